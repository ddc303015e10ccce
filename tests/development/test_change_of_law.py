"""A change of law: the caution that names it, and ``revalue=``, which restates the history."""

import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest
from make_change_of_law import CHANGE, FLOOR, READING, YEARS, listing

import largeloss as ll
from largeloss.claims.revaluation import floor_factors
from largeloss.findings import has_code, with_findings
from largeloss.jobs.init_job import write_job
from largeloss.jobs.template.workbook import write_template
from largeloss.options.job import Job, find
from largeloss.options.routes import flag
from largeloss.pricing.burning_costs import as_listed_by_year

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")

#: No claim is settled between a valuation and these days, so restating undoes a change exactly.
NEW_YEAR = {"2023-01-01": 1.4}
LAYER = ll.ExcessOfLoss(3e6, 2e6)


def read(rows, **options):
    return ll.read_claims(rows, **READING | options)


def jump_in(claims):
    return next((each for each in claims.warnings if has_code(each, "calendar-jump")), None)


def histories(paths, **columns):
    """Claims of 2020, each with (incurred, reserve) at the end of 2021, 2022 and 2023."""
    rows = [
        (name, "2020-06-01", f"{2021 + age}-12-31", *position)
        for name, path in paths.items()
        for age, position in enumerate(path)
    ]
    names = ["Claim", "Loss date", "Valued at", "Incurred", "Outstanding"]
    return pd.DataFrame(rows, columns=names).assign(**columns)


def read_small(rows, **options):
    return read(rows, **{"floor": 10, "index": None, "period": None} | options)


def paths_of(claims):
    return claims.history.valuations.groupby("claim")["amount"].agg(list).tolist()


PATHS = {
    "open": [(100, 50), (110, 40), (170, 30)],
    "closed": [(200, 50), (220, 0), (220, 0)],
    "closed, and no longer shown": [(300, 0)],
    "settled after the change": [(400, 90), (400, 90), (600, 0)],
}
DAY = {"2023-03-01": 1.5}


def test_positions_before_the_day_rise_and_closed_claims_keep_the_factor():
    claims = read_small(histories(PATHS), revalue=DAY)
    assert paths_of(claims) == [[150, 165, 170], [300, 330, 330], [450], [600, 600, 600]]
    assert claims.amounts.tolist() == [170, 330, 450, 600]
    assert claims.listed_amounts == pytest.approx([170, 220, 300, 600])
    assert claims.balance.equals(read_small(histories(PATHS)).balance)
    assert not claims.origin.warnings
    assert sum(has_code(each, "revalued") for each in claims.notes) == 1


def test_without_a_status_a_claim_that_stands_still_had_closed():
    rows = histories(PATHS).drop(columns="Outstanding")
    claims = read_small(rows, revalue=DAY, outstanding=False)
    assert claims.amounts.tolist() == [170, 330, 450, 600]
    assert any(has_code(each, "closed-by-standing-still") for each in claims.origin.notes)


def test_a_valuation_on_the_day_itself_has_the_new_value():
    claims = read_small(histories(PATHS), revalue={dt.date(2022, 12, 31): 2})
    assert paths_of(claims)[:2] == [[200, 110, 170], [400, 220, 220]]


def test_a_loss_grows_from_the_ground_up_to_its_limit_and_expenses_follow():
    rows = histories(PATHS, Limit=[1000] * 3 + [300] * 3 + [1000] * 4, ALAE=22)
    claims = read_small(rows, revalue=DAY, limit="Limit", deductible=20, expenses="ALAE")
    assert paths_of(claims)[:3] == [[160, 175, 170], [300, 300, 300], [460]]
    assert claims.censored.tolist() == [False, True, False, False]
    assert claims.frame["expenses"][1] == pytest.approx(30)
    assert claims.listed_amounts == pytest.approx([170, 220, 300, 600])


def test_an_event_adds_up_claims_that_were_revalued_one_by_one():
    rows = histories(PATHS, Event=["A"] * 6 + ["B"] * 4)
    claims = read_small(rows, revalue=DAY, event="Event", index=0.1, money_year=2021)
    assert claims.amounts == pytest.approx([1.1 * (170 + 330), 1.1 * (450 + 600)])
    assert claims.listed_amounts == pytest.approx([390, 900])


@pytest.mark.parametrize(
    ("changes", "floors"),
    [
        (NEW_YEAR, [1.4] * 11 + [1] * 4),
        ({"2018-01-01": 1.25, "2023-01-01": 1.2}, [1.5] * 6 + [1.2] * 5 + [1] * 4),
        # A claim that is open across a fall is listed only from the floor of today.
        ({"2023-01-01": 0.8}, [1] * 15),
        ({"2018-01-01": 0.8, "2023-01-01": 1.4}, [1.4] * 11 + [1] * 4),
        ({"2027-01-01": 1.2}, [1.2] * 15),
    ],
)
def test_a_restated_listing_is_its_twin_over_the_restated_floors(changes, floors):
    claims = read(listing(3, changes), revalue=changes)
    twin = read(listing(3, {}), floor=dict(zip(YEARS, FLOOR * np.array(floors), strict=True)))
    assert floor_factors(claims) == pytest.approx(floors)
    assert claims.floors == pytest.approx(twin.floors)
    assert claims.amounts == pytest.approx(twin.amounts, rel=1e-5)
    ours, theirs = (each.history.valuations["amount"].to_numpy() for each in (claims, twin))
    assert ours == pytest.approx(theirs, rel=1e-4)
    assert jump_in(claims) is None


def test_development_no_longer_repeats_the_jump_in_the_latest_years():
    def developed_losses(rows, **options):
        claims = ll.develop(read(rows, **options), seed=1, completions=25)
        return claims.totals(LAYER).mean(axis=0)

    twin = developed_losses(listing(2, {}))
    as_listed = developed_losses(listing(2))
    revalued = developed_losses(listing(2), revalue=CHANGE)
    assert revalued.sum() == pytest.approx(twin.sum(), rel=0.12)
    assert abs((revalued - twin)[-4:].sum()) < (as_listed - twin)[-4:].sum() / 3


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        (CHANGE, {}),
        (CHANGE, {"outstanding": False}),
        ({"2020-01-01": 0.8}, {}),
        ({"2021-01-01": 1.3, "2026-01-01": 1.25}, {}),
    ],
)
def test_a_jump_is_named_with_its_year_and_size(changes, options):
    rows = listing(2, changes)
    claims = read(rows, **options)
    jump = jump_in(claims)
    proposed = jump.remedy.options["revalue"]
    assert list(proposed) == [f"{day[:4]}-01-01" for day in changes]
    assert list(proposed.values()) == pytest.approx(list(changes.values()), rel=0.05)
    assert jump in ll.develop(claims, seed=1, completions=2).notes
    assert jump_in(read(rows, revalue=proposed, **options)) is None


def test_a_wrong_factor_is_corrected_and_a_jump_can_be_ignored():
    rows = listing(2)
    proposed = jump_in(read(rows, revalue={"2023-03-01": 1.1})).remedy.options["revalue"]
    assert proposed == pytest.approx(CHANGE, rel=0.05)
    assert jump_in(read(rows, ignore="jump")) is None


def test_the_proposed_day_follows_a_valuation_that_was_dated_late():
    rows = listing(2)
    rows.loc[rows["Valued at"] == "2022-12-31", "Valued at"] = pd.Timestamp("2023-01-03")
    assert list(jump_in(read(rows)).remedy.options["revalue"]) == ["2023-01-04"]


@pytest.mark.parametrize("terms", [{}, {"reserve_inflation": 0.15}, {"noise": 0.3}])
def test_steady_inflation_and_noise_are_no_jump(terms):
    assert jump_in(read(listing(2, {}, **terms))) is None


def test_a_missing_floor_is_assumed_and_a_gap_year_takes_the_floor_before_it():
    rows = listing(2)
    rows = rows[rows["Loss date"].dt.year != 2023]
    claims = read(rows, revalue=CHANGE, floor=None, index=None, gaps=[2023])
    least = rows.groupby("Claim")["Incurred"].max().min()
    assert claims.floors == pytest.approx([1.4 * least] * 12 + [least] * 3)


LATEST = pd.DataFrame(
    {
        "Loss date": ["2020-02-01", "2021-02-01", "2022-02-01"],
        "Incurred": [100, 200, 300],
        "Set on": ["2022-05-01", "2023-06-01", "2022-11-01"],
    }
)


def test_without_a_history_each_amount_needs_its_day():
    options = {"amount": "Incurred", "date": "Loss date", "floor": 10, "revalue": DAY}
    assert ll.read_claims(LATEST, valued="Set on", **options).amounts.tolist() == [150, 200, 450]
    rows = LATEST.drop(columns="Set on")
    assert ll.read_claims(rows, as_at="2022-12-31", **options).amounts.tolist() == [150, 300, 450]
    with pytest.raises(ll.InputError, match="no dates of valuation"):
        ll.read_claims(rows, **options)
    with pytest.raises(ll.InputError, match="which claims had closed"):
        ll.read_claims(rows, as_at="2023-12-31", **options)
    with pytest.raises(ll.InputError, match="needs dated claims"):
        ll.read_claims([1, 2, 3], revalue=DAY)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (1.4, "a factor for each date"),
        ({"March 2023": 1.4}, "Cannot read 'March 2023'"),
        ({"2023-03-01": 40}, "1.4 for a rise of 40%"),
        ({"2023-03-01": "40%"}, "1.4 for a rise of 40%"),
        ({"2023-03-01": 0}, "Give a factor"),
        ({"2023-03-01": np.nan}, "Give a factor"),
        ({"2023-03-01": True}, "Give a factor"),
        ({2023: 1.4, "2023-01-01": 1.2}, "twice"),
        ({"2020-01-01": 1.4}, "before the first year of loss"),
        ({"2021-06-01": 1.4}, "which claims had closed"),
        ({"2032-03-01": 1.4}, "long after the last valuation"),
    ],
)
def test_bad_changes_are_refused(given, message):
    with pytest.raises(ll.InputError, match=message):
        read_small(histories(PATHS), revalue=given)


def test_the_flag_reads_what_a_remedy_writes():
    changes = {"2018-01-01": 0.9, "2023-03-01": 1.4}
    words = flag("revalue", changes).split()
    from_flag = find("revalue").option.kind.from_flag
    assert words[::2] == ["--revalue"] * 2
    assert from_flag("revalue", words[1::2]) == changes
    with pytest.raises(ll.InputError, match="for a rise of 40%"):
        from_flag("revalue", ["1.4"])


def test_init_names_the_jump_and_guesses_the_floor_as_it_was_written(tmp_path):
    listing(2).to_csv(tmp_path / "claims.csv", index=False)
    _, findings = with_findings(lambda: write_job(tmp_path / "claims.csv", tmp_path / "a.toml", {}))
    assert any(has_code(each, "calendar-jump") for each in findings)
    changes = {"2023-03-01": 1.4, "2027-01-01": 1.2}
    write_job(tmp_path / "claims.csv", tmp_path / "b.toml", {"revalue": changes})
    written = tomllib.loads((tmp_path / "b.toml").read_text(encoding="utf-8"))["claims"]
    assert (written["revalue"], written["floor"]) == (changes, FLOOR)


@pytest.mark.slow
def test_the_standard_workbook_holds_the_listing_and_the_change(tmp_path):
    rows = listing(2)
    rows = rows[rows["Loss date"].dt.year >= 2020]
    options = READING | {"period": (2020, "2026-09-30"), "revalue": CHANGE}
    write_template(Job(rows, claims=options), tmp_path / "book.xlsx")
    claims = ll.read_claims(rows, **options)
    again = ll.read_claims(tmp_path / "book.xlsx")
    assert again.revaluation == claims.revaluation
    assert again.amounts == pytest.approx(claims.amounts)
    assert again.listed_amounts == pytest.approx(claims.listed_amounts)


@pytest.mark.slow
def test_a_saved_fit_reports_the_claims_as_they_were_reported(tmp_path):
    rows = listing(2)
    claims = read(rows, revalue=CHANGE)
    fit = ll.fit(ll.PointProcess(claims.complete_from), claims, "direct", 100, seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = ll.load(tmp_path / "fit.nc")
    assert loaded.claims.revaluation == claims.revaluation
    assert loaded.claims.origin.revalued == claims.origin.revalued
    by_year = as_listed_by_year(loaded, loaded.claims, ll.Programme([LAYER]), loaded.future())
    latest = rows.groupby("Claim")["Incurred"].last()
    assert by_year.sum() == pytest.approx(np.clip(latest - 2e6, 0, 3e6).sum())
