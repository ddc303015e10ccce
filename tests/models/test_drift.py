"""`Drift`: its posterior, its forecast, and where the default model has it."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_near, quietly
from scipy import stats

import largeloss as ll

COUNTS = dict(zip(range(2015, 2021), [9, 14, 12, 22, 25, 31], strict=True))
RATE = ll.Prior("LogNormal", mu=3, sigma=0.5)


def listed(**options):
    year = np.repeat(list(COUNTS), list(COUNTS.values()))
    rows = pd.DataFrame(
        {"year": year, "amount": np.random.default_rng(1).random(len(year)) ** -0.4}
    )
    return quietly(ll.read_claims, rows, floor=1, **options)


@pytest.fixture(scope="module")
def fit():
    model = ll.PointProcess(1, [ll.Drift()], priors={"rate": RATE})
    return ll.fit(model, listed(forecast_year=2023), draws=2000, seed=1)


def test_the_posterior_is_that_of_importance_sampling(fit):
    rng = np.random.default_rng(1)
    sd = 0.2 * np.abs(rng.standard_normal(400_000))
    walk = np.cumsum(sd[:, None] * rng.standard_normal((len(sd), len(COUNTS))), axis=1)
    rates = rng.lognormal(3, 0.5, (len(sd), 1)) * np.exp(walk - walk.mean(axis=1, keepdims=True))
    weights = np.exp(stats.poisson.logpmf(list(COUNTS.values()), rates).sum(axis=1))
    draws = fit.draws()
    last = draws["rate"] * np.exp(draws["drift"][:, -1])
    assert draws["drift_sd"].mean() == pytest.approx(np.average(sd, weights=weights), rel=0.03)
    assert last.mean() == pytest.approx(np.average(rates[:, -1], weights=weights), rel=0.015)
    assert fit.converged


def test_a_forecast_steps_across_the_gap_and_widens(fit):
    draws = fit.draws()
    last = draws["rate"] * np.exp(draws["drift"][:, -1])
    rates = fit.future(3).streams[0].rate.reshape(len(last), 3)
    steps = np.log(rates / last[:, None]) / draws["drift_sd"][:, None]
    assert steps.var(axis=0) == pytest.approx([3, 4, 5], rel=0.06)
    assert_near(steps[:, 0].mean(), 0, (3 / len(last)) ** 0.5)


def test_the_fit_says_how_next_year_compares_and_shows_it(fit, tmp_path):
    draws = fit.draws()
    coming = draws["rate"] * np.exp(draws["drift"][:, -1] + 1.5 * draws["drift_sd"] ** 2)
    usual = draws["rate"] * np.exp(draws["drift"]).mean(axis=1)
    (sentence,) = ll.load(fit.save(tmp_path / "fit.nc")).describe_level()
    said = int(sentence.partition("to be ")[2].partition("% more")[0])
    assert said == pytest.approx(100 * (coming.mean() / usual.mean() - 1), abs=3)
    assert "2023" in sentence and sentence in repr(fit)
    observed, forecast = ll.plots.year_effects(fit, 3).axes[0].lines[:2]
    assert observed.get_ydata() == pytest.approx(np.median(np.exp(draws["drift"]), axis=0), 1e-3)
    assert forecast.get_xdata()[-1] == 2023


def test_a_near_certain_benchmark_is_next_years_price():
    layer = ll.ExcessOfLoss(3, 2)
    model = ll.PointProcess(1, [ll.Drift()], benchmarks=[ll.Benchmark(layer, 6.0, 1.02)])
    fit = quietly(ll.fit, model, listed(forecast_year=2023), seed=1)
    quote = quietly(ll.price, fit, layer, seed=1)
    assert quote.table["expected_recovery"].item() == pytest.approx(6, rel=0.03)


def test_drift_in_the_shape_leaves_the_mean_infinite():
    bounded = {"xi": ll.Prior("Uniform", lower=0, upper=0.6)}
    for on, is_finite in (("rate", True), ("xi", False)):
        model = ll.PointProcess(1, [ll.Drift(on=on)], priors=bounded)
        fit = quietly(ll.fit, model, listed(), draws=100, chains=1, seed=1)
        assert fit.future().has_moment(1) == is_finite


@pytest.mark.parametrize(
    ("options", "effects"),
    [
        ({}, ["YearAR1", "Drift"]),
        ({"trend": False}, ["YearAR1", "Drift"]),
        ({"drift": False}, ["YearAR1"]),
        ({"year_effects": True}, ["YearAR1"]),
        ({"year_effects": False}, []),
        ({"trend": True}, ["YearAR1", "Trend"]),
        ({"year_effects": False, "drift": True}, ["Drift"]),
    ],
)
def test_the_default_model(options, effects):
    model = ll.default_model(listed(), 1, **options)
    assert [type(effect).__name__ for effect in model.effects] == effects
