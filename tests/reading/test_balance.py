"""``claims.balance``, the trace of each row set aside, and ``exclude`` as a way past a bad row.

Every listing here is synthetic.
"""

import datetime as dt
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from books import AMOUNTS, DAYS, HEAD, IDS, ROWS, YEARS, record, with_column, workbook

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.inference import saved_claims
from largeloss.reading import stages

PARTS = ["used", "set_aside", "not_claims", "unused"]
X = np.array(AMOUNTS)
TOTAL = X.sum()
YEAR = np.array([day.year for day in DAYS])
COSTS = (X * np.linspace(0.01, 0.2, len(X))).round()


def codes(claims):
    return [each.code for each in claims.origin.warnings]


def read(source, **options):
    """Read a listing, and check that its balance adds up."""
    claims = with_findings(lambda: ll.read_claims(source, **options)).result
    balance = claims.balance
    assert list(balance) == ["in_file", *PARTS]
    np.testing.assert_allclose(balance[PARTS].sum(axis=1), balance["in_file"], atol=1e-6)
    assert not {"does-not-balance", "claims-do-not-balance"} & set(codes(claims))
    return claims


def shows(claims, column, **sums):
    """Check a row of the balance. A part that is not named is nil."""
    expected = [sums.get(part, 0) for part in PARTS]
    assert claims.balance.loc[column, PARTS].tolist() == pytest.approx(expected, abs=1e-6)


def listing(**columns):
    return pd.DataFrame(ROWS, columns=HEAD).assign(**columns)


def history(shares=(0.5, 0.8, 1.0), **columns):
    """Each claim at three year ends, with these shares of its amount."""
    valuations = [
        listing(Incurred=X * share, Valued=dt.date(2023 + i, 12, 31), **columns)
        for i, share in enumerate(shares)
    ]
    return pd.concat(valuations, ignore_index=True).rename(columns={"Valued": "Valuation date"})


@pytest.fixture
def book(tmp_path):
    return lambda **sheets: workbook(tmp_path / "claims.xlsx", **sheets)


def test_subtotals_are_not_claims_in_any_column(book):
    rows = [[*HEAD, "Fees"]]
    for year in YEARS:
        of_year = np.flatnonzero(year == YEAR)
        rows += [[*ROWS[i], COSTS[i]] for i in of_year]
        rows.append([f"Total {year}", None, X[of_year].sum(), COSTS[of_year].sum()])
    claims = read(book(Claims=[*rows, ["Total", None, TOTAL, COSTS.sum()]]))
    shows(claims, "Incurred", used=TOTAL, not_claims=2 * TOTAL)
    shows(claims, "Fees", unused=COSTS.sum(), not_claims=2 * COSTS.sum())


@pytest.mark.parametrize(
    ("options", "is_out"),
    [
        ({"floor": 8e5}, X < 8e5),
        ({"exclude": [IDS[3]]}, np.arange(40) == 3),
        ({"period": (2018, 2023), "outside": "drop"}, YEAR < 2018),
        ({"as_at": "2021-12-31"}, YEAR > 2021),
        ({"floor": 8e5, "index": {year: 1.1**year for year in range(2016, 2025)}}, X < 8e5),
    ],
)
def test_claims_that_are_left_out_take_their_expenses_with_them(options, is_out):
    claims = read(listing(Fees=COSTS), expenses="Fees", **options)
    shows(claims, "Incurred", used=X[~is_out].sum(), set_aside=X[is_out].sum())
    shows(claims, "Fees", used=COSTS[~is_out].sum(), set_aside=COSTS[is_out].sum())


def test_undated_rows_are_set_aside():
    frame = listing()
    frame.loc[[4, 9], "Date of loss"] = None
    lost = X[[4, 9]].sum()
    shows(read(frame, undated="drop"), "Incurred", used=TOTAL - lost, set_aside=lost)


def test_negative_amounts_keep_their_sign():
    shows(read(listing(Incurred=-X)), "Incurred", used=-TOTAL)
    one_negative = read(listing(Incurred=[-500, *X[1:]]))
    shows(one_negative, "Incurred", used=X[1:].sum(), set_aside=-500)


def test_the_figures_are_before_exchange_rates():
    frame = listing(Currency=["EUR", "USD"] * 20)
    claims = read(frame, rates={"EUR": 1, "USD": 0.5}, floor=5e5)
    is_out = X * np.tile([1, 0.5], 20) < 5e5
    shows(claims, "Incurred", used=X[~is_out].sum(), set_aside=X[is_out].sum())


def test_an_event_is_kept_or_set_aside_whole():
    claims = read(listing(Event=[f"E{i // 2}" for i in range(40)]), event="Event", floor=2e6)
    events = X.reshape(-1, 2).sum(axis=1)
    shows(
        claims, "Incurred", used=events[events >= 2e6].sum(), set_aside=events[events < 2e6].sum()
    )


def test_claims_merged_by_day_meet_the_floor_singly():
    frame = listing(**{"Date of loss": [DAYS[i // 2 * 2] for i in range(40)]})
    claims = read(frame, merge="day", floor=8e5)
    shows(claims, "Incurred", used=X[X >= 8e5].sum(), set_aside=X[X < 8e5].sum())


def test_earlier_valuations_are_not_claims():
    claims = read(history(), floor=8e5)
    kept = X[X >= 8e5].sum()
    shows(claims, "Incurred", used=kept, set_aside=TOTAL - kept, not_claims=1.3 * TOTAL)
    earlier = read(history(), as_at="2024-12-31")
    shows(earlier, "Incurred", used=0.8 * TOTAL, set_aside=TOTAL, not_claims=0.5 * TOTAL)


def test_movements_all_count_but_a_reserve_or_limit_counts_once():
    frame = history((0.5, 0.3, 0.2), Reserve=COSTS, Limit=1e9).rename(columns={"Incurred": "Paid"})
    claims = read(frame, amount=["Paid", "Reserve"], movements=True, limit="Limit")
    shows(claims, "Paid", used=TOTAL)
    shows(claims, "Reserve", used=COSTS.sum(), not_claims=2 * COSTS.sum())
    shows(claims, "Limit", used=40e9, not_claims=80e9)


def test_each_part_of_a_claim_brings_its_own_reserve():
    parts = [listing(Coverage=name, Outstanding=COSTS) for name in ("Buildings", "Contents")]
    claims = read(pd.concat(parts, ignore_index=True).rename(columns={"Incurred": "Paid"}))
    assert claims.amounts.sum() == pytest.approx(2 * (TOTAL + COSTS.sum()))
    shows(claims, "Outstanding", used=2 * COSTS.sum())


@pytest.mark.parametrize("by_age", [False, True])
def test_a_triangle_has_a_row_for_each_of_its_columns(by_age):
    frame = listing(**{"Sum insured": 20 * X[::-1]}).drop(columns="Incurred")
    for age in range(8):
        valued = YEAR + age if by_age else np.full(40, 2016 + age)
        amounts = np.where((valued >= YEAR) & (valued <= 2023), X * 0.9 ** (2023 - valued), np.nan)
        frame[f"Incurred {12 * (age + 1)} months" if by_age else f"Incurred {2016 + age}"] = amounts
    claims = read(frame)
    assert list(claims.balance.index) == list(frame.columns[2:])
    np.testing.assert_allclose(claims.balance["in_file"], frame.iloc[:, 2:].sum())
    assert claims.balance["used"].sum() == pytest.approx(TOTAL)
    shows(claims, "Sum insured", unused=20 * TOTAL)


def test_an_unread_column_is_added_up_whatever_else_it_holds():
    cells = [f"{cost:,.2f}" for cost in COSTS]
    cells[:4] = ["tbc", "#REF!", "1.234,50", "1.2.3"]
    claims = read(listing(Fees=cells, Broker="A"))
    shows(claims, "Fees", unused=COSTS[4:].sum() + 1234.5)
    assert claims.origin.unread == ("Claim no", "Fees", "Broker")


def test_a_row_that_a_stage_loses_is_doubted(monkeypatch):
    def lose_a_claim(listing):
        listing.frame = listing.frame.iloc[1:]

    monkeypatch.setattr(stages, "audit_pile", lose_a_claim)
    claims = with_findings(lambda: ll.read_claims(listing())).result
    assert codes(claims) == ["does-not-balance"]
    assert claims.origin.warnings[0].rows == (1,)
    assert claims.balance.loc["Incurred", PARTS].sum() == TOTAL - X[0]


def test_an_amount_that_a_stage_changes_is_doubted(monkeypatch):
    def double(listing):
        listing.frame["amount"] *= 2

    monkeypatch.setattr(stages, "audit_pile", double)
    claims = with_findings(lambda: ll.read_claims(listing())).result
    assert codes(claims) == ["claims-do-not-balance"]


def test_the_balance_is_saved_and_an_old_fit_has_none():
    claims = read(listing(Fees=COSTS), floor=8e5)
    tree = saved_claims.to_tree(claims)
    again = saved_claims.from_tree(tree)
    pd.testing.assert_frame_equal(again.balance, claims.balance)
    pd.testing.assert_frame_equal(again.origin.set_aside, claims.origin.set_aside)
    old = replace(claims, origin=replace(claims.origin, balance={}))
    stored = json.loads(tree.attrs["record"])
    del stored["origin"]["balance"], stored["origin"]["unread"]
    tree.attrs["record"] = json.dumps(stored)
    assert old.balance.empty
    pd.testing.assert_frame_equal(saved_claims.from_tree(tree).balance, old.balance)


def test_check_finds_each_claim_that_was_set_aside(book):
    path = book(Early=[HEAD, *ROWS[:20]], Late=[HEAD, *ROWS[20:]])
    shown = record("check", path, "--floor", 8e5)
    assert shown["balance"][0]["column"] == "Incurred"
    assert shown["balance"][0]["set_aside"] == X[X < 8e5].sum()
    assert shown["unread"] == ["Claim no"]
    places = [(row["sheet"], row["sheet_row"], row["id"]) for row in shown["set_aside"]]
    under = np.flatnonzero(X < 8e5)
    assert places == [("Early" if i < 20 else "Late", i % 20 + 2, IDS[i]) for i in under]
    assert list(read(path, floor=8e5).set_aside) == ["row", "reason", "value"]


@pytest.mark.parametrize(
    ("column", "cell", "options"),
    [
        ("Incurred", "tbc", {}),
        ("Incurred", "1.2.3", {}),
        ("Incurred", "#REF!", {}),
        ("Incurred", None, {}),
        ("Date of loss", "unknown", {}),
        ("Date of loss", "1019-03-04", {}),
        ("Limit", "see policy", {"limit": "Limit"}),
        ("Fees", "tbc", {"expenses": "Fees"}),
        ("Fees", -5, {"expenses": "Fees"}),
        ("Capped", "perhaps", {"censored": "Capped"}),
        ("Currency", "XAU", {"rates": {"EUR": 1}}),
    ],
)
def test_an_excluded_row_does_not_stop_the_reading(tmp_path, column, cell, options):
    frame = listing(Limit=1e9, Fees=COSTS, Capped=0, Currency="EUR").astype(object)
    frame.loc[7, column] = cell
    frame.to_csv(tmp_path / "claims.csv", index=False)
    claims = read(tmp_path / "claims.csv", exclude={"rows": [9]}, **options)
    assert claims.amounts.sum() == TOTAL - X[7]
    assert claims.set_aside[["row", "reason"]].to_numpy().tolist() == [[9, "excluded"]]
    assert claims.origin.taken_out


def test_other_excluded_rows_still_show_that_their_year_was_observed():
    frame = listing().astype(object)
    frame.loc[20, "Incurred"] = "tbc"
    claims = read(frame, exclude={"rows": [1, 2, 3, 4, 5, 21]})
    assert claims.calendar[0] == 2016
    shows(claims, "Incurred", used=TOTAL - X[:5].sum() - X[20], set_aside=X[:5].sum())


def test_an_unreadable_valuation_takes_its_whole_claim_out():
    frame = history().astype(object)
    frame.loc[87, "Incurred"] = "tbc"
    claims = read(frame, exclude={"rows": [88]})
    assert claims.amounts.sum() == pytest.approx(TOTAL - X[7])


def test_a_total_still_counts_an_unreadable_row(book):
    rows = with_column("Limit", [*[1e9] * 7, "see policy", *[1e9] * 32])
    path = book(Claims=[*rows, ["Total", None, TOTAL, None]])
    claims = read(path, limit="Limit", exclude={"rows": [9]})
    shows(claims, "Incurred", used=TOTAL - X[7], set_aside=X[7], not_claims=TOTAL)
    assert not codes(claims)


def test_a_refusal_is_of_a_row_that_is_not_excluded():
    frame = listing().astype(object)
    frame.loc[[3, 30], "Incurred"] = "tbc"
    with pytest.raises(ll.InputError, match="Row 31"):
        read(frame, exclude={"rows": [4]})


def test_a_column_of_items_is_one_column_as_in_the_file():
    items = {"Paid": X - COSTS, "Outstanding": COSTS, "Incurred": X}
    rows = [
        listing(Item=item, Amount=sums).drop(columns="Incurred") for item, sums in items.items()
    ]
    claims = read(pd.concat(rows).sort_index(kind="stable").reset_index(drop=True))
    assert list(claims.balance.index) == ["Amount"]
    shows(claims, "Amount", used=TOTAL, unused=TOTAL)


def test_stacked_sheets_keep_their_own_names(book):
    pieces = [[*ROWS[i][:2], X[i] - COSTS[i], COSTS[i]] for i in range(20, 40)]
    path = book(Closed=[HEAD, *ROWS[:20]], Open=[[*HEAD[:2], "Paid", "Outstanding"], *pieces])
    claims = read(path, sheet=["Closed", "Open"])
    shows(claims, "Incurred", used=X[:20].sum())
    shows(claims, "Paid", used=(X - COSTS)[20:].sum())
    shows(claims, "Outstanding", used=COSTS[20:].sum())


def test_the_subtotals_of_a_pivot_table_are_in_the_file(book):
    rows = [["Row Labels", "Sum of Incurred"]]
    for year in YEARS:
        rows.append([year, X[year == YEAR].sum()])
        rows += [[IDS[i], X[i]] for i in np.flatnonzero(year == YEAR)]
    claims = read(book(Claims=[*rows, ["Grand Total", TOTAL]]))
    shows(claims, "Sum of Incurred", used=TOTAL, not_claims=2 * TOTAL)


def test_a_gap_sets_its_claims_aside():
    is_out = YEAR == 2019
    shows(
        read(listing(), gaps=[2019], outside="drop"),
        "Incurred",
        used=X[~is_out].sum(),
        set_aside=X[is_out].sum(),
    )
