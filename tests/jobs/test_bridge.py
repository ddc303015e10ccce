"""The bridge: each kind of change lands in its own step, and each stage is a job's own price."""

import itertools
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import quietly
from typer.testing import CliRunner

import largeloss as ll
from largeloss._toml import as_toml
from largeloss.cli import app
from largeloss.jobs.bridge import fits
from largeloss.jobs.bridge.matching import matched
from largeloss.jobs.bridge.options import OPTIONS_OF_STEP, STEP_OF
from largeloss.jobs.bridge.terms import of_loading, of_terms
from largeloss.options.job import Job, fields_of

STEPS = ["old_claims", "new_claims", "inflation", "volume", "assumptions", "terms"]
YEARS = np.arange(2015, 2028)
LAST_END = "2025-09-30"
THIS_END = "2026-09-30"
LOW = {"layer": "3000 xs 2000", "name": "Low"}
HIGH = {"layer": "5000 xs 5000", "name": "High"}
BASE = {
    "claims": {"period": ["2015-01-01", LAST_END], "floor": 500, "outside": "drop"},
    "model": {"threshold": 1000, "year_effects": False},
    "sampling": {"sampler": "direct", "draws": 100},
}
RUNS_ON = {"period": ["2015-01-01", THIS_END]}
NUMBERS = itertools.count()


def listing(seed=1, size=240):
    """Synthetic Pareto claims over 500, up to this year's end."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.integers(0, 4290, size))
    amounts = np.round(500 * rng.random(size) ** (-1 / 1.5), 1)
    return pd.DataFrame({"date": np.datetime64("2015-01-01") + days, "amount": amounts})


def reported(rows):
    lags = np.random.default_rng(2).exponential(200, len(rows)).astype(int)
    return rows.assign(reported=rows["date"] + pd.to_timedelta(lags, "D"))


def grown(rate, until=2026, start=100.0):
    """A table by year with steady growth."""
    years = YEARS[: until - YEARS[0] + 1]
    return pd.Series(start * (1 + rate) ** (years - 2015), years)


def revised(table, year, factor):
    return table * np.where(table.index == year, factor, 1)


CLAIMS = listing()
MOVED = CLAIMS.assign(amount=CLAIMS["amount"].where(CLAIMS.index % 3 > 0, 1.5 * CLAIMS["amount"]))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refits(monkeypatch):
    """The claims of each fit that is made between the two jobs' own."""
    made = []
    sample = fits.sample

    def watched(model, claims, *rest, **more):
        made.append(claims)
        return sample(model, claims, *rest, **more)

    monkeypatch.setattr(fits, "sample", watched)
    return made


def job(rows=CLAIMS, treaty=(LOW, HIGH), seed=1, **changes):
    """Write a job and its files. A Series among its options is a table by year; None unsets."""
    name = f"job{next(NUMBERS)}"
    rows.to_csv(f"{name}.csv", index=False)
    tables = {each: BASE.get(each, {}) | changes.get(each, {}) for each in BASE | changes}
    tables["claims"]["file"] = f"{name}.csv"
    lines = [] if seed is None else [f"seed = {seed}"]
    sections = [(f"[{each}]", table) for each, table in tables.items()]
    for heading, table in [*sections, *(("[[treaty]]", each) for each in treaty)]:
        lines.append(heading)
        for key, value in table.items():
            written = value
            if isinstance(value, pd.Series | pd.DataFrame):
                written = f"{name}-{key}.csv"
                if isinstance(value, pd.Series):
                    value.rename(key).rename_axis("year").to_csv(written)
                else:
                    value.to_csv(written, index=False)
            if written is not None:
                lines.append(f"{key} = {as_toml(written)}")
    Path(f"{name}.toml").write_text("\n".join(lines), encoding="utf-8")
    return f"{name}.toml"


def run(*arguments):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)


def quoted(file, column="expected_recovery"):
    """What the command ``price`` gives for a job."""
    assert run("price", file, "--out", "quote.csv").exit_code == 0
    return pd.read_csv("quote.csv", index_col=0)[column].to_numpy()


def bridge(last, this, **options):
    result = quietly(ll.bridge, last, this, **options)
    table = result.table
    assert list(table) == list(result.errors) == ["last", *STEPS, "this"]
    finite = table[np.isfinite(table[["last", "this"]]).all(axis=1)]
    np.testing.assert_allclose(finite[["last", *STEPS]].sum(axis=1), finite["this"], 1e-12)
    return result


def codes(result):
    return {note.code for note in result.notes}


def after(result, step):
    return result.table.loc[:, :step].sum(axis=1).to_numpy()


PREMIUM = grown(0.06, start=200_000)
INDEXED = {"index": grown(0.03), "premium": PREMIUM}
WITH_REPORTS = {"rows": reported(CLAIMS).query("reported <= @THIS_END")}
DEVELOPED = {"as_at": THIS_END, "reported": "reported"}
UNDEVELOPED = {"development": {"develop": False}}

#: Each pair has its step, what both jobs have, and what the second has in its place.
PAIRS = {
    "claims move": ("old_claims", {}, {"rows": MOVED}),
    "claims come late": ("old_claims", {"rows": CLAIMS[CLAIMS.index % 9 > 0]}, {"rows": CLAIMS}),
    "all claims rise": ("old_claims", {}, {"rows": CLAIMS.assign(amount=1.1 * CLAIMS["amount"])}),
    "the floor rises": (
        "old_claims",
        {},
        {"claims": {"floor": 1200}, "model": {"threshold": 1200}},
    ),
    "a huge claim comes late": (
        "old_claims",
        {},
        {"rows": pd.concat([CLAIMS, CLAIMS.head(1).assign(amount=50 * CLAIMS["amount"].max())])},
    ),
    "the period runs on": ("new_claims", {}, {"claims": RUNS_ON}),
    "with tables": (
        "new_claims",
        {"claims": {"index": grown(0.03, 2027), "premium": grown(0.06, 2027, 200_000)}},
        {"claims": RUNS_ON},
    ),
    "a later start": ("new_claims", {}, {"claims": {"period": ["2017-01-01", LAST_END]}}),
    "an earlier start": (
        "new_claims",
        {"claims": {"period": ["2017-01-01", LAST_END]}},
        {"claims": {"period": ["2015-01-01", LAST_END]}},
    ),
    "a gap": (
        "new_claims",
        {},
        {"rows": CLAIMS[CLAIMS["date"].dt.year != 2018], "claims": {"gaps": [2018]}},
    ),
    "forecast inflation": ("inflation", {}, {"forecast": {"inflation": 0.1}}),
    "a restated index": ("inflation", {"claims": INDEXED}, {"claims": {"index": grown(0.05)}}),
    "a first index": (
        "inflation",
        {"claims": {"premium": PREMIUM}},
        {"claims": {"index": grown(0.03)}},
    ),
    "next year's money": (
        "inflation",
        {"claims": {"index": grown(0.04, 2027), "money_year": 2026}},
        {"claims": {"money_year": 2027}, "model": {"threshold": 1040}},
    ),
    "forecast exposure": ("volume", {}, {"forecast": {"exposure": 1.2}}),
    "next year's premium": (
        "volume",
        {"claims": INDEXED},
        {"claims": {"premium": revised(PREMIUM, 2026, 1.2)}},
    ),
    "a past premium": (
        "volume",
        {"claims": INDEXED},
        {"claims": {"premium": revised(PREMIUM, 2020, 1.3)}},
    ),
    "rate changes": (
        "volume",
        {"claims": INDEXED},
        {"claims": {"rate_change": grown(0, start=0.02)}},
    ),
    "exposures beside premiums": (
        "volume",
        {"claims": INDEXED},
        {"claims": {"exposure": grown(0.05)}},
    ),
    "exposures": ("volume", {}, {"claims": {"exposure": grown(0.05)}}),
    "the threshold": ("assumptions", {}, {"model": {"threshold": 1500}}),
    "the cap": ("assumptions", {}, {"forecast": {"max_claim": 4000}}),
    "the seed": ("assumptions", {}, {"seed": 2}),
    "a selection": ("assumptions", {}, {"selection": {"alpha": 1.8, "over": 1500}}),
    "limits and attachments": (
        "terms",
        {},
        {"treaty": [LOW | {"layer": "2500 xs 2500"}, HIGH | {"layer": "9000 xs 5000"}]},
    ),
}
PROFILE = pd.DataFrame({"Sum insured": [4000, 20_000], "Premium": [9000, 12_000]})
RATED = {
    "exposure_rating": {"profile": PROFILE, "curve": 3, "loss_ratio": 0.6},
    "sampling": {"sampler": "nuts", "chains": 1, "tune": 100},
}
SLOW_PAIRS = {
    "volume under a profile": ("volume", RATED, {"forecast": {"exposure": 1.2}}),
    "the period of developed claims rolls on": (
        "new_claims",
        WITH_REPORTS | {"claims": DEVELOPED},
        {"claims": {"period": ["2016-01-01", THIS_END]}},
    ),
    "development": ("assumptions", WITH_REPORTS | {"claims": DEVELOPED}, UNDEVELOPED),
}


def pair(both, second):
    merged = both | second
    for name in both.keys() & second.keys() & {"claims", "model"}:
        merged[name] = both[name] | second[name]
    return job(**both), job(**merged)


@pytest.mark.parametrize(
    "name", [*PAIRS, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW_PAIRS)]
)
def test_one_kind_of_change_is_all_in_its_own_step(name, refits):
    step, both, second = (PAIRS | SLOW_PAIRS)[name]
    result = bridge(*pair(both, second))
    table = result.table
    others = [each for each in STEPS if each != step]
    assert (table[step] != 0).all()
    assert (table[others] == 0).all(axis=None)
    assert (result.errors[others] == 0).all(axis=None)
    assert list(result.changes[others]) == ["Nothing changed."] * 5
    assert "already held" not in result.changes["old_claims"]
    assert not refits


@pytest.mark.slow
def test_each_stage_is_the_price_of_a_job_that_is_written_by_hand(refits):
    """Everything changes, and this year's listing is read with last year's tables."""
    index = revised(grown(0.03, 2027), 2021, 1.04)
    premium = revised(grown(0.06, 2027, 200_000), 2019, 1.1)
    last_forecast = {"max_claim": 9000}
    last = job(claims=INDEXED, forecast=last_forecast, quote={"loading": ["expected_value", 0.1]})
    this_year = {"rows": MOVED, "claims": RUNS_ON | {"index": index, "premium": premium}}
    assumed = {"model": {"threshold": 1300}, "seed": 2}
    treaties = [LOW | {"layer": "2500 xs 2500"}, HIGH | {"brokerage": 0.1}]
    this = job(treaty=treaties, quote={"loading": ["expected_value", 0.3]}, **this_year, **assumed)
    result = bridge(last, this)

    held = {"forecast": last_forecast, "model": {"threshold": 1030}}

    def premium_with_2026_again(levels):
        """Last year's premiums, and for 2027 the volume that last year's forecast had."""
        return pd.concat([PREMIUM, pd.Series({2027: PREMIUM[2026] * levels[2027] / levels[2026]})])

    in_last_money = {"index": grown(0.03, 2027), "money_year": 2026}
    in_last_money["premium"] = premium_with_2026_again(grown(0.03, 2027))
    in_this_money = {"index": index, "premium": premium_with_2026_again(index)}
    by_hand = {
        "old_claims": job(MOVED, claims=INDEXED, forecast=last_forecast),
        "new_claims": job(MOVED, claims=RUNS_ON | in_last_money, forecast=last_forecast),
        "inflation": job(MOVED, claims=RUNS_ON | in_this_money, **held),
        "volume": job(**this_year, **held),
        "assumptions": job(**this_year, **assumed),
    }
    for step, file in by_hand.items():
        np.testing.assert_allclose(after(result, step), quoted(file), 1e-6, err_msg=step)
    assert len(refits) == 4
    prices = result.prices
    for end, file in {"last": last, "this": this}.items():
        ours = [result.table[end], result.errors[end], prices[end]]
        theirs = quoted(file, ["expected_recovery", "error", "price"])
        np.testing.assert_allclose(np.transpose(ours), theirs, 1e-13)
    loading = result.table["this"] * [0.3, 1.3 / 0.9 - 1] - 0.1 * result.table["last"]
    np.testing.assert_allclose(prices["loading"], loading)
    np.testing.assert_allclose(prices.drop(columns="this").sum(axis=1), prices["this"])


def test_new_money_and_volume_rescale_a_fit(refits):
    """A rebased index and a longer premium table need no fit of their own."""
    tables = {"index": grown(0.03, 2027, 71.3), "premium": grown(0.06, 2027, 200_000)}
    this_year = {"rows": MOVED, "claims": RUNS_ON | tables}
    result = bridge(job(claims=INDEXED), job(model={"threshold": 1300}, **this_year))
    assert len(refits) == 2
    growth = 1.06 / 1.03 - 1
    np.testing.assert_allclose(result.table["volume"], growth * after(result, "inflation"))
    refitted = quoted(job(model={"threshold": 1030}, **this_year))
    np.testing.assert_allclose(after(result, "volume"), refitted, 1e-6)


def test_a_full_selection_moves_by_the_paretos_closed_form():
    def cost(count, alpha, attachment, limit):
        ends = np.array([attachment, attachment + limit]) ** (1 - alpha)
        return count * 1000**alpha * (ends[0] - ends[1]) / (alpha - 1)

    last = job(treaty=[LOW], selection={"alpha": 1.5, "count": 6, "over": 1000})
    selection = {"alpha": 1.8, "count": 5, "over": 1000}
    treaty = [LOW | {"layer": "2500 xs 2500"}]
    this = job(MOVED, treaty, claims=RUNS_ON, selection=selection, forecast={"inflation": 0.1})
    row = bridge(last, this).table.loc["Low"]
    costs = [cost(6, 1.5, 2000, 3000), cost(5, 1.8, 2000, 3000), cost(5, 1.8, 2500, 2500)]
    np.testing.assert_allclose(row[STEPS], [0, 0, 0, 0, *np.diff(costs)], 1e-6, 1e-6)


def test_claims_net_of_a_deductible_are_restated_from_the_ground_up():
    reading = {"deductible": 300, "limit": 6000, "index": grown(0.03)}
    rows, moved = (each.assign(amount=each["amount"].clip(upper=6000)) for each in (CLAIMS, MOVED))
    last = job(rows, claims=reading)
    result = bridge(last, job(moved, claims=reading | {"index": grown(0.05)}))
    np.testing.assert_allclose(
        after(result, "old_claims"), quoted(job(moved, claims=reading)), 1e-6
    )


@pytest.mark.slow
def test_triangles_are_valued_again_at_this_years_date():
    rng = np.random.default_rng(3)
    days = pd.to_datetime([f"{year}-09-30" for year in range(2015, 2027)])
    rows = CLAIMS.assign(id="C" + CLAIMS.index.astype(str))
    rows = rows.merge(pd.DataFrame({"valued": days}), "cross").query("valued >= date")
    age = (rows["valued"] - rows["date"]).dt.days / 365
    unsettled = (1 - age / 4).clip(0) * rng.normal(-0.3, 0.2, len(rows))
    rows = rows.assign(amount=(rows["amount"] * np.exp(unsettled)).round(1))
    reading = {"claim": "id", "valued": "valued", "index": grown(0.03)}
    last = job(rows.query("valued <= @LAST_END"), claims=reading)
    # A change of law restates the old claims too.
    reading["revalue"] = {"2020-03-01": 1.2}
    result = bridge(last, job(rows, claims=reading | {"index": grown(0.05)}))
    np.testing.assert_allclose(after(result, "old_claims"), quoted(job(rows, claims=reading)), 1e-6)
    assert "already held the development that was expected" in result.changes["old_claims"]


def test_a_step_has_the_noise_of_both_fits_or_only_that_of_its_difference():
    this = job(MOVED, [LOW | {"layer": "2500 xs 2500"}])
    errors = bridge(job(treaty=[LOW]), this).errors.loc["Low"]
    # The terms take away the cover from 2,000 to 2,500, whose price has an error of its own.
    (of_strip,) = quoted(job(MOVED, [{"layer": "500 xs 2000"}]), "error")
    assert errors["terms"] == pytest.approx(of_strip, rel=0.3)
    (of_second_fit,) = quoted(job(MOVED, [LOW]), "error")
    assert errors["old_claims"] == pytest.approx(np.hypot(errors["last"], of_second_fit))


def test_every_option_has_one_step():
    assert {each.path for each in fields_of()} <= STEP_OF.keys()
    names = [names for tables in OPTIONS_OF_STEP.values() for names in tables.values()]
    assert len(" ".join(names).split()) == len(STEP_OF)


def test_our_share_and_options_move_nothing():
    last = job()
    this = job(treaty=[LOW | {"our_share": 0.1}, HIGH])
    with Path(this).open("a", encoding="utf-8") as file:
        file.write('\n[[option]]\nname = "Higher"\ntreaty = [{layer = "2000 xs 3000"}]')
    assert (bridge(last, this).table[STEPS] == 0).all(axis=None)


def test_a_loading_and_a_discount_that_offset_each_other_are_both_named():
    terms = LOW | {"payments": [1.0], "brokerage": 0.1}
    last = job(treaty=[terms], quote={"loading": ["expected_value", 0.1]})
    quote = {"loading": ["expected_value", 0.2], "discount": 0.21}
    result = bridge(last, job(treaty=[terms | {"brokerage": 0.2}], quote=quote))
    # All is paid after half a year, so the discount divides by 1.1.
    parts = result.loading_parts.loc["Low"] / result.table.loc["Low", "last"]
    assert parts["discount"] == pytest.approx(1 / 1.1 - 1)
    assert parts["risk_loading"] == pytest.approx(0.1)
    assert result.loading_parts.sum(axis=1).item() == pytest.approx(result.prices["loading"].item())
    text = result.changes["loading"]
    assert "risk loading goes from 0.1 (expected value) to 0.2 (expected value)" in text
    assert "discount goes from none to 21%" in text and "brokerage goes from 10% to 20%" in text
    assert result.changes["terms"] == "Nothing changed."
    assert "of which discount" in result.in_words(parts=True).index
    assert "Rate on premium" not in repr(result) and "Offer" not in repr(result)


def test_rates_and_offers_are_set_side_by_side():
    last = job(treaty=[LOW | {"premium": 4000}, HIGH], claims=INDEXED)
    treaties = [LOW | {"premium": 5000}, HIGH | {"premium": 900}]
    result = bridge(last, job(treaty=treaties, claims=INDEXED | {"premium": 2 * PREMIUM}))
    last_price, this_price = result.prices.loc["Low", ["last", "this"]]
    rates = [last_price / PREMIUM[2026], this_price / (2 * PREMIUM[2026])]
    np.testing.assert_allclose(
        result.ratios.loc["Low"], [*rates, 4000 / last_price, 5000 / this_price]
    )
    assert result.in_words().loc["Offer, over the price", "High"].startswith("none to ")
    assert result.changes["terms"] == "Nothing changed."


@pytest.mark.parametrize(
    ("last", "this", "of_recovery", "of_price"),
    [
        (
            {"aggregate_deductible": 1e6},
            {"aggregate_deductible": 2e6},
            "aggregate deductible goes from 1,000,000 to 2,000,000",
            "",
        ),
        ({}, {"limit": np.inf}, "limit goes from 3,000,000 to unlimited", ""),
        ({}, {"share": 0.5}, "share goes from 100% to 50%", ""),
        ({}, {"types": ["Fire"]}, 'claim types go from all to "Fire"', ""),
        (
            {"reinstatements": [0]},
            {"reinstatements": [0, 0]},
            'reinstatements go from "1 free" to "2 free"',
            "",
        ),
        (
            {"reinstatements": [0]},
            {"reinstatements": [1]},
            "",
            'reinstatements go from "1 free" to "1 at 100%"',
        ),
        ({}, {"commission": 0.2}, "", "commission goes from 0% to 20%"),
        ({"premium": 1e5}, {"premium": 2e5, "our_share": 0.1, "payments": [1]}, "", ""),
    ],
)
def test_a_term_is_named_with_its_values_where_it_acts(last, this, of_recovery, of_price):
    layer = {"limit": 3e6, "attachment": 2e6, "name": "Low"}
    jobs = [
        Job(quote={"programme": ll.Programme([ll.ExcessOfLoss(**layer | terms)])})
        for terms in (last, this)
    ]
    sentences = [of_terms(*jobs, {"Low": "Low"}), of_loading(*jobs, {"Low": "Low"}, pd.DataFrame())]
    assert sentences == [[f"For 'Low', the {x}."] if x else [] for x in (of_recovery, of_price)]


def test_an_error_of_mere_rounding_is_not_shown():
    result = bridge(job(treaty=[LOW]), job(treaty=[LOW]))
    exact = replace(result, errors=1e-16 * result.table)
    assert "±" not in exact.in_words().to_string()


def test_jobs_without_a_seed_share_one():
    result = bridge(job(seed=None), job(seed=None))
    assert result.seeds[0] == result.seeds[1] and (result.table[STEPS] == 0).all(axis=None)
    assert bridge(job(seed=None), job(seed=7)).seeds == (7, 7)


def test_treaties_are_matched_and_the_others_named():
    last = job(treaty=[{"layer": "3000 xs 2000"}, HIGH, {"layer": "9000 xs 20000", "name": "Top"}])
    treaties = [{"layer": "500 xs 1000"}, {"layer": "2500 xs 2500"}, HIGH | {"name": "Second"}]
    result = bridge(last, job(treaty=treaties))
    assert list(result.matched) == [ll.ExcessOfLoss(3000, 2000).name, "High"]
    assert list(result.table.index) == [ll.ExcessOfLoss(2500, 2500).name, "Second"]
    assert result.table["terms"].iloc[0] < 0 == result.table["terms"].iloc[1]
    assert list(result.only_last.index) == ["Top"]
    assert list(result.only_this.index) == [ll.ExcessOfLoss(500, 1000).name]
    assert "Priced only in" in repr(result) and "'Top'" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


@pytest.mark.parametrize(
    ("last", "this", "is_match"),
    [
        (ll.ExcessOfLoss(3, 2, name="A"), ll.ExcessOfLoss(2, 3, name="B"), False),
        (ll.ExcessOfLoss(3, 2), ll.ExcessOfLoss(5, 5), False),
        (ll.ExcessOfLoss(np.inf, 10), ll.ExcessOfLoss(np.inf, 12), True),
        (ll.QuotaShare(0.2), ll.QuotaShare(0.3), True),
        (ll.StopLoss(5, 5), ll.ExcessOfLoss(5, 5), False),
        (ll.StopLoss(5, 5), ll.StopLoss(5, 50), False),
    ],
)
def test_what_counts_as_a_renewal(last, this, is_match):
    assert bool(matched([last], [this]).last_names) == is_match


def test_an_unlimited_price_is_not_split():
    treaties = [LOW, {"layer": "unlimited xs 5000", "name": "Top"}]
    result = bridge(job(treaty=treaties), job(MOVED, treaties, forecast={"max_claim": 50_000}))
    assert np.isfinite(result.table.loc["Low"]).all()
    assert result.table.loc["Top", ["old_claims", "assumptions"]].isna().all()
    assert "bridge-of-unlimited-price" in codes(result)
    assert "unlimited" in result.in_words()["Top"].to_list()
    assert not result.in_words().stack().str.contains("inf|nan").any()


def test_a_layer_under_this_years_floor_has_its_steps_joined():
    last = job(treaty=[LOW | {"layer": "4000 xs 1000"}, HIGH])
    result = bridge(last, job(claims={"floor": 1500}, model={"threshold": 1500}))
    assert result.table.loc["Low", STEPS[:-1]].isna().all()
    assert np.isfinite(result.table.loc["High"]).all()
    assert "step-not-measured" in codes(result)


def test_a_threshold_that_was_lowered_to_a_layer_stays_under_it():
    """Inflation lifts the restated floors over the layer, which then needs the fitted tail."""
    options = {"claims": {"index": grown(0.08), "floor": 700}, "model": {"threshold": None}}
    options |= {"rows": CLAIMS.query("amount >= 700"), "treaty": [{"layer": "1000 xs 1000"}]}
    table = bridge(job(**options), job(forecast={"inflation": 0.1}, **options)).table
    assert table["inflation"].item() == pytest.approx(table["this"].item() - table["last"].item())


def test_claims_with_years_alone_keep_the_part_year_with_the_old_claims():
    def by_year(end):
        rows = CLAIMS[CLAIMS["date"] <= end]
        return rows.assign(date=rows["date"].dt.year)

    result = bridge(job(by_year(LAST_END)), job(by_year(THIS_END), claims=RUNS_ON))
    whole_years = job(by_year("2025-12-31"), claims={"period": [2015, 2025]})
    np.testing.assert_allclose(after(result, "old_claims"), quoted(whole_years), 1e-6)
    assert "bridge-part-year" in codes(result)


def test_claims_without_dates_are_new_if_the_period_is_longer():
    def undated(size, years):
        reading = {"period": None, "outside": None, "years": years}
        return job(CLAIMS[["amount"]].head(size), claims=reading)

    result = bridge(undated(200, 10), undated(240, 11))
    assert (result.table["old_claims"] == 0).all() and (result.table["new_claims"] != 0).all()
    assert "bridge-without-dates" in codes(result)


IN_UNITS = {"claims": {"floor": 500_000}, "model": {"threshold": 1e6}}
REFUSED = {
    "look unrelated": ({}, {"rows": listing(5)}),
    "no claims from the same time": (
        {"claims": {"period": [2015, 2019]}},
        {"claims": {"period": [2020, 2025]}},
    ),
    "Give last year's job first": ({"claims": RUNS_ON}, {}),
    "different units": ({}, IN_UNITS | {"rows": CLAIMS.assign(amount=1000 * CLAIMS["amount"])}),
    "in one currency": (
        {"rows": CLAIMS.rename(columns={"amount": "Incurred (EUR)"})},
        {"rows": CLAIMS.rename(columns={"amount": "Incurred (USD)"})},
    ),
    "the same year_starts": ({}, {"claims": {"year_starts": 7}}),
    "No treaty is priced in both": ({"treaty": [LOW]}, {"treaty": [HIGH]}),
    "has no treaty": ({}, {"treaty": []}),
}


@pytest.mark.parametrize("words", REFUSED)
def test_jobs_that_no_bridge_joins_are_refused(words):
    last, this = REFUSED[words]
    with pytest.raises(ll.InputError, match=words):
        bridge(job(**last), job(**this))


@pytest.mark.slow
@pytest.mark.forks
def test_the_command_prints_and_writes():
    treaties = [LOW | {"name": "<b>$Low$"}]
    last = job(treaty=treaties)
    this = job(
        treaty=treaties, forecast={"exposure": 1.2}, quote={"loading": ["expected_value", 0.2]}
    )
    printed = run("bridge", last, this, "--out", "b.csv", "--page", "b.html")
    assert printed.exit_code == 0 and "Change in loading" in printed.stdout
    record = json.loads(run("bridge", last, this, "--json").stdout)
    (row,) = record["bridge"]
    assert row["volume"] == pytest.approx(0.2 * row["last"])
    written = pd.read_csv("b.csv").iloc[0]
    assert written["loading"] == pytest.approx(record["prices"][0]["loading"])
    assert written["volume_error"] == pytest.approx(0.2 * written["last_error"])
    page = Path("b.html").read_text(encoding="utf-8")
    assert "Change in loading" in page and page.count("<img") == 1 and "<b>" not in page
    refused = run("bridge", last, "claims.csv")
    assert refused.exit_code == 2 and "joins two job files" in refused.stderr
