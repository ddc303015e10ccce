"""The forecast's year, money and volume: no growth is applied twice, or lost, in silence."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_near, pareto_rows, quietly

import largeloss as ll

YEARS = range(2014, 2024)
ROWS = pareto_rows(dict.fromkeys(YEARS, 20))
LAYER = ll.ExcessOfLoss(5, 5)


def levels(last, growth=0.05):
    return {year: (1 + growth) ** (year - 2014) for year in range(2014, last + 1)}


def premium(last):
    return {year: 1000 * level for year, level in levels(last, 0.1).items()}


def fitted(**options):
    claims = quietly(ll.read_claims, ROWS, floor=1, **options)
    return quietly(ll.fit, ll.Pareto(claims.complete_from), claims, "direct", 200, seed=1)


@pytest.mark.parametrize(
    ("options", "year", "money", "volume"),
    [
        ({}, 2024, None, 1),
        ({"index": levels(2030)}, 2024, 2030, 1),
        ({"index": 0.05}, 2024, 2024, 1),
        ({"index": "5%", "money_year": 2020}, 2024, 2020, 1),
        ({"index": levels(2030), "forecast_year": 2026}, 2026, 2026, 1),
        ({"index": levels(2030), "forecast_year": 2026, "money_year": 2028}, 2026, 2028, 1),
        ({"index": levels(2030), "premium": premium(2025)}, 2025, 2025, (1.1 / 1.05) ** 2),
        ({"index": 0.05, "premium": premium(2025), "premium_index": 0}, 2025, 2025, 1.1**2),
        ({"index": 0.05, "premium": premium(2030), "forecast_year": 2024}, 2024, 2024, 1.1 / 1.05),
        ({"exposure": levels(2030), "forecast_year": 2026}, 2026, None, 1.05**3),
    ],
)
def test_the_year_the_money_and_the_volume(options, year, money, volume, tmp_path):
    fit = ll.load(fitted(**options).save(tmp_path / "fit.nc"))
    assert (fit.claims.forecast_year, fit.claims.money_year) == (year, money)
    growth = 1.05 ** (money - ROWS["year"]) if money else 1
    assert fit.claims.amounts == pytest.approx(ROWS["amount"] * growth)
    assert fit.future().rate.mean() == pytest.approx(volume * fit.draws()["rate"].mean())
    assert f"the year {year}" in ll.price(fit, LAYER).basis


def test_rows_after_the_forecast_year_do_not_matter(tmp_path):
    later = pd.DataFrame({"year": [*levels(2025), 2026], "index": [*levels(2025).values(), "tbc"]})
    later.to_csv(tmp_path / "i.csv", index=False)
    short = fitted(index=levels(2025), premium=premium(2025))
    long = fitted(
        index=tmp_path / "i.csv", premium=premium(2025) | {2026: np.nan}, forecast_year=2025
    )
    assert repr(ll.price(long, LAYER, 1)) == repr(ll.price(short, LAYER, 1))


@pytest.mark.parametrize(
    ("options", "scenario", "words"),
    [
        ({}, {"inflation": 0.05, "exposure": 1.1}, None),
        ({"index": levels(2024)}, {}, None),
        ({"index": levels(2023)}, {"inflation": 0.05}, None),
        ({"index": 0.05, "premium": premium(2026)}, {}, None),
        ({"index": levels(2023)}, {}, "growth of 1 year is missing"),
        ({"index": levels(2030)}, {}, "for 2024, but in the money of 2030"),
        ({"index": 0.05, "money_year": 2022}, {"inflation": 0.1}, "them all: 0.21"),
        ({"index": 0.05}, {"inflation": 0.05}, "twice"),
        ({"index": 0.05, "premium": premium(2024)}, {"exposure": 1.1}, "counts twice"),
        ({"index": 0.05, "forecast_year": 2026}, {}, "No volume is given for 2026"),
        ({"exposure": levels(2026), "forecast_year": 2026}, {}, "not indexed"),
    ],
)
def test_a_growth_that_is_lost_or_doubled_has_a_note(options, scenario, words):
    fit = fitted(**options)
    notes = quietly(ll.loss_quantiles, fit, 0.5, **scenario).notes
    added = [note for note in notes if note not in fit.notes]
    assert [words in note for note in added] == ([True] if words else [])


def test_a_trend_holds_its_growth_already():
    model = ll.PointProcess(1, [ll.Trend(on=["rate", "sigma"])])
    fit = quietly(ll.fit, model, ll.read_claims(ROWS, floor=1), draws=100, chains=1, seed=1)
    for scenario in ({"exposure": 1.1}, {"inflation": 0.05}):
        assert "count it twice" in " ".join(ll.price(fit, LAYER, **scenario).notes)


def test_every_result_prints_the_line():
    fit = fitted(index=0.05, premium=premium(2025))
    line = (
        "Basis: the year 2025, in the money of 2025, at 1.1 times the volume of 2023, with a "
        f"subject premium of {1000 * 1.1**11:,.0f}."
    )
    results = [
        fit,
        ll.price(fit, LAYER),
        ll.simulate(fit, 1000),
        ll.simulate(fit, 1000, programme=LAYER),
        ll.loss_quantiles(fit, 0.9),
        ll.compare_programmes(fit, {"one": LAYER}, n=2000, q=0.9),
        ll.ruin_probability(fit, 100, 100, horizon=1, n=1000),
    ]
    for result in results:
        assert line in repr(result).splitlines() and line not in getattr(result, "notes", ())
    assert ll.return_level(fit, 100).attrs["basis"] == line
    assert "the years 2025 to 2027" in ll.simulate(fit, 100, horizon=3).basis


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forecast_year": 2023}, "run to 2023"),
        ({"forecast_year": 20270}, "run to 2023"),
        ({"forecast_year": 2026, "index": levels(2025)}, "lacks the year 2026"),
        ({"forecast_year": 2026, "date": False}, "needs claims with dates"),
        ({"index": 7}, "as 0.07"),
        ({"index": 1.07}, "as 0.07"),
    ],
)
def test_a_slip_is_refused(options, message):
    with pytest.raises(ll.InputError, match=message):
        ll.read_claims(ROWS, **options)


def test_a_profile_is_not_grown_twice():
    """With a near-certain benchmark, next year's price is the exposure rate."""
    claims = ll.read_claims(ROWS, floor=1)
    rating = {"profile": {"sum_insured": [20], "premium": [60]}, "curve": 3, "loss_ratio": 0.5}
    rated = ll.exposure_rate(rating["profile"], ll.MBBEFD(c=3), loss_ratio=0.5)
    right = ll.price(rated, LAYER).table["expected_recovery"].item()
    scenario = {"exposure": 1.3, "inflation": 0.2, "max_claim": 20}
    options = {"year_effects": False, "programme": LAYER, "within": 1.01, **rating, **scenario}
    fit = quietly(ll.fit, ll.default_model(claims, 1, **options), claims, chains=2, seed=1)
    quote = ll.price(fit, LAYER, **scenario)
    assert quote.table["expected_recovery"].item() == pytest.approx(right, rel=0.01)
    assert fit.draws()["benchmark_cost"].mean() == pytest.approx(right, rel=0.01)
    assert "counts twice" not in " ".join(quote.notes)
    untold = ll.PointProcess(1, benchmarks=rated.benchmarks(LAYER))
    fit = quietly(ll.fit, untold, claims, draws=100, chains=1, seed=1)
    assert "counts twice" in " ".join(ll.price(fit, LAYER, **scenario).notes)


@pytest.mark.parametrize("inflation", [0.0, 0.1])
def test_floors_that_the_index_lifts_over_a_layer(inflation):
    """In the money of 2024, 40 claims a year are Pareto from 1; the old floors lie over 1.5."""
    rows = pareto_rows(dict.fromkeys(YEARS, 40), seed=3)
    rows["amount"] *= 1.07 ** (rows["year"] - 2024.0)
    claims = ll.read_claims(rows[rows["amount"] >= 1], floor=1, index=0.07, period=(2014, 2023))
    layer = ll.ExcessOfLoss(1.5, 1.5)
    model = ll.default_model(claims, year_effects=False, programme=layer, inflation=inflation)
    assert model.threshold < claims.complete_from
    fit = ll.fit(model, claims, "direct", seed=1)
    row = quietly(ll.price, fit, layer, inflation=inflation).table.iloc[0]
    truth = 40 * (1 + inflation) ** 2 * (1 / 1.5 - 1 / 3)
    assert_near(row["expected_recovery"], truth, (row["upper"] - row["lower"]) / 3.29)


@pytest.mark.parametrize(("bands", "right"), [(1, 180), (2, 180 + 0.15 * 700)])
def test_a_benchmark_counts_a_claim_at_the_franchise(bands, right):
    """With total losses only, 600 of premium at 60% is 1.8 claims of 200, and each recovers 100."""
    profile = {"sum_insured": [200, 800][:bands], "premium": [600, 200][:bands]}
    rated = ll.exposure_rate(profile, ll.MBBEFD(c=0), loss_ratio=0.6)
    (view,) = rated.benchmarks(ll.ExcessOfLoss(700, 100, franchise=200))
    assert view.expected == pytest.approx(right)


def test_an_index_clause_leaves_a_written_aggregate_limit():
    """The cover is always used up. Of its 400, all but the indexed limit is reinstated."""
    known = ll.Compound(rate=2000, severity=ll.GPD(50, 0.5, 100))
    clause = ll.IndexClause([0.1, 0.2, 0.3, 0.4], growth=0.1)
    layer = ll.ExcessOfLoss(200, 200, aggregate_limit=400, reinstatements=[1], index_clause=clause)
    row = ll.price(known, layer, seed=1).table.iloc[0]
    premiums = 400 / (200 * clause.factor)
    assert (row["expected_recovery"], row["pure_premium"]) == pytest.approx((400, 400 / premiums))
    assert ll.simulate(known, 100, programme=layer).ceded.total == pytest.approx(400)
    assert layer.indexed.reinstated(np.array([400.0])) == pytest.approx(premiums - 1)
