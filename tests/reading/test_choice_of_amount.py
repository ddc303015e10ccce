"""Which column is the amount, and which other columns need no doubt. All data are synthetic."""

import numpy as np
import openpyxl
import pytest

import largeloss as ll
from largeloss.reading.values.names import hints

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.errors.LargeLossWarning")

COUNT = 120
RANDOM = np.random.default_rng(1)
AMOUNTS = np.round(1e5 * (1 + RANDOM.pareto(1.5, COUNT)))
DATES = [f"{2015 + i % 10}-{1 + i % 12:02}-{1 + i % 28:02}" for i in range(COUNT)]
LISTING = {"Date of loss": DATES, "Loss": AMOUNTS}


def doubts(columns):
    return [each.code for each in ll.read_claims(LISTING | columns).origin.warnings]


@pytest.mark.parametrize(
    "others",
    [
        {"tz": [3] * COUNT, "ns": [1, 2] * 60, "sg": [2, 1] * 60},
        {"Net loss (barrels)": AMOUNTS[::-1] / 7},
        {"Other amount": [0] * COUNT},
    ],
)
def test_codes_quantities_and_zeros_are_not_the_amount(others):
    assert ll.read_claims(LISTING | others).amounts.sum() == AMOUNTS.sum()


def test_a_long_running_number_is_no_rival():
    amounts = RANDOM.integers(100, 500, 5000)
    claims = ll.read_claims({"Siniestro": np.arange(1, 5001), "Importe": amounts})
    assert claims.amounts.sum() == amounts.sum()


def test_scattered_ids_are_not_money():
    assert "unused-money" not in doubts({"CERT": RANDOM.choice(400_000, COUNT, replace=False)})


def test_nil_claims_need_no_doubt_beside_no_other_money():
    assert "many-without-amount" not in doubts(
        {
            "Loss": AMOUNTS * (np.arange(COUNT) % 3 > 0),
            "Town": ["A"] * COUNT,
            "Cause": ["B"] * COUNT,
        }
    )


@pytest.mark.parametrize(("name", "is_doubted"), [("Ignition", False), ("Omit", True)])
def test_flags_are_doubted_only_if_they_bear_on_counting(name, is_doubted):
    assert ("unused-flags" in doubts({name: ["yes", "no", "no"] * 40})) == is_doubted


@pytest.mark.parametrize(
    ("remark", "is_doubted"),
    [("Duplicate Call Exploit", False), ("Duplicate entry", True), ("Duplicate", True)],
)
def test_a_duplicate_thing_is_not_a_duplicate_claim(remark, is_doubted):
    assert ("remark-withdraws" in doubts({"Remarks": [remark] + ["Fire"] * 119})) == is_doubted


def test_stacked_tables_by_year_are_no_listing(tmp_path):
    book = openpyxl.Workbook()
    for row in [list(LISTING), *zip(DATES, AMOUNTS.tolist(), strict=True)]:
        book.active.append(row)
    stats = book.create_sheet("Stats")
    years = range(2015, 2026)
    premium = [[year, 1e4 * year, 6e3 * year] for year in years]
    index = [[year, 0.03] for year in years]
    for row in [["Year", "GNPI", "Total incurred"], *premium, [], ["Year", "CPI"], *index]:
        stats.append(row)
    book.save(tmp_path / "book.xlsx")
    origin = ll.read_claims(tmp_path / "book.xlsx").origin
    assert "unread-listing" not in [each.code for each in origin.warnings]


@pytest.mark.parametrize("name", ["eval", "eval dt", "evaluation"])
def test_names_for_a_valuation_date(name):
    assert "valued" in hints(name)


@pytest.mark.parametrize("name", ["AMOUNT SOUGHT", "Total demanded"])
def test_what_was_sought_is_not_the_amount(name):
    claims = ll.read_claims({"Date of loss": DATES, name: AMOUNTS * 3, "AMOUNT PAID": AMOUNTS})
    assert claims.amounts.sum() == AMOUNTS.sum()
    assert not claims.origin.warnings


def test_fees_and_costs_are_unused_expenses():
    assert "unused-expenses" in doubts({"FEES & COSTS": np.round(AMOUNTS[::-1] / 7)})


@pytest.mark.parametrize(
    ("columns", "remedy"),
    [
        ({"DAMAGE_NUM": AMOUNTS.round(-3), "END_TIME": AMOUNTS[::-1]}, 'amount="DAMAGE_NUM"'),
        ({"LNW": -AMOUNTS / 1e6}, "amount=."),
    ],
)
def test_a_refusal_offers_only_what_may_be_money(columns, remedy):
    with pytest.raises(ll.InputError) as refusal:
        ll.read_claims(columns | {"BEGIN_RANGE": AMOUNTS[::-1] / 3 * (np.arange(COUNT) % 2)})
    assert remedy in str(refusal.value)


def test_prose_is_not_tried_as_the_amount():
    with pytest.raises(ll.InputError, match="Date of loss"):
        ll.read_claims({"Date of loss": DATES, "Nature of case": ["False arrest"] * COUNT})


def test_several_columns_of_types_do_not_stop_the_reading():
    assert not doubts({"Event type": ["Hail", "Wind"] * 60, "Zone type": ["C", "Z"] * 60})


@pytest.mark.parametrize(
    "codes",
    [
        {"ROUTE": [5, 8, 78, 8051, 94, 9051, 15, 163] * 15},
        {"PSGC": np.repeat(AMOUNTS[:24] * 1001, 5)},
    ],
)
def test_recurring_codes_are_not_money(codes):
    assert "unused-money" not in doubts(codes)


def test_a_run_together_case_number_is_an_id():
    assert hints("CASENUM") == {"id"}


@pytest.mark.parametrize(("opening", "is_doubted"), [("", False), ("Duplicate entry. ", True)])
def test_narrative_is_no_instruction(opening, is_doubted):
    story = "The crew came to the site at noon and found that the valve had been removed by others"
    assert (
        "remark-withdraws" in doubts({"Story": [opening + story] + [story] * 119})
    ) == is_doubted


def test_a_column_in_euros_is_converted():
    columns = {"Date": DATES, "Loss (euro)": AMOUNTS, "Currency": ["USD", "GBP"] * 60}
    assert not ll.read_claims(columns).origin.warnings
