"""A refit keeps the meaning of the user's priors."""

import numpy as np
import pytest
from helpers import assert_near, pareto_rows, portfolio, quietly, short_fit
from scipy import stats

import largeloss as ll
from largeloss import Prior
from largeloss.diagnostics.variants import at_threshold, without_effects


def tight(value):
    return Prior("LogNormal", mu=np.log(value), sigma=0.02)


def test_a_prior_on_the_rate_follows_the_threshold(danish):
    fit = ll.fit(ll.PointProcess(10, priors={"rate": tight(10)}), danish, "direct", 250, seed=1)
    found = ll.sensitivity(fit)
    same = ll.fit(
        ll.PointProcess(20, priors={"rate": tight(10 * 36 / 109)}), danish, "direct", seed=2
    )
    right, row = ll.loss_quantiles(same, 0.995).table.iloc[0], found.table.loc["threshold 20"]
    assert_near(row["loss"], right["loss"], np.hypot(row["loss_error"], right["error"]))
    assert any(note.startswith("threshold 20: The prior for rate") for note in found.notes)


def test_a_prior_on_sigma_follows_the_gpd(danish):
    priors = {"sigma": tight(7), "xi": Prior("Normal", mu=0.5, sigma=0.001)}
    fit = ll.fit(ll.PointProcess(10, priors=priors), danish, "direct", seed=1)
    for threshold, sigma in ((5, 4.5), (20, 12)):
        moved = at_threshold(fit.model, threshold, fit.draws(), fit.claims)[0].priors
        assert np.exp(moved["sigma"].parameters["mu"]) == pytest.approx(sigma, rel=0.01)
        assert moved["xi"] == priors["xi"]


@pytest.mark.parametrize(
    "prior",
    [
        Prior("Gamma", alpha=3, beta=2),
        Prior("InverseGamma", alpha=3, beta=2),
        Prior("Beta", alpha=3, beta=2, lower=1, upper=4),
        Prior("TruncatedNormal", mu=2, sigma=3, lower=1),
        Prior("StudentT", nu=3, mu=2),
        Prior("HalfCauchy", beta=2),
        Prior("Exponential", lam=2),
        Prior("Laplace", mu=2, b=3),
        Prior("Logistic", mu=2, s=3),
    ],
    ids=str,
)
def test_any_prior_can_be_scaled(prior):
    x = np.array([1.5, 3.5])
    assert prior.scaled(7).logpdf(7 * x) == pytest.approx(prior.logpdf(x) - np.log(7))


def test_a_typical_types_rate_becomes_that_of_all():
    model = ll.PointProcess(1, [ll.ByType()], priors={"rate": tight(6), "rate_sd": tight(0.05)})
    pooled = without_effects(model, short_fit(model, portfolio(1, [6, 6, 6]), chains=1).draws())
    assert list(pooled.priors) == ["rate"]
    assert np.exp(pooled.priors["rate"].parameters["mu"]) == pytest.approx(18, rel=0.03)


@pytest.mark.parametrize("by", ["exposure", "trend"])
def test_a_backtest_keeps_a_prior_at_its_own_volume_and_time(by):
    volume = {year: 1.25 ** (year - 2023) for year in range(2009, 2024)}
    rows = pareto_rows({year: 400 * v for year, v in volume.items()})
    priors = {"sigma": tight(1), "xi": Prior("Normal", mu=0.5, sigma=0.01), "rate": tight(100)}
    if by == "trend":
        # The middle of the period is 2016, and a unit of time is 7.5 years.
        slope = Prior("Normal", mu=7.5 * np.log(1.25), sigma=0.01)
        priors |= {"rate": tight(100 * volume[2016]), "trend": slope}
    model = ll.PointProcess(2, [ll.Trend()] * (by == "trend"), priors=priors)
    claims = ll.read_claims(rows, floor=1, exposure=volume if by == "exposure" else None)
    for year, row in ll.backtest(model, claims, 11, seed=1, n=4000, chains=2).table.iterrows():
        counts = stats.poisson.rvs(100 * volume[year], size=4000, random_state=1)
        amounts = stats.pareto.rvs(2, scale=2, size=counts.sum(), random_state=2)
        totals = np.bincount(np.repeat(np.arange(4000), counts), amounts)
        assert row["median"] == pytest.approx(np.median(totals), rel=0.04)


def test_a_backtest_of_a_part_year_follows_the_season():
    rows = portfolio(1, [100], season=1.0).frame.query("date < '2015-03-01'")
    claims = ll.read_claims(rows[["date", "amount"]], period=("2001-01-01", "2015-02-28"))
    row = ll.backtest(ll.PointProcess(1, [ll.Season()]), claims, 14, seed=1, n=4000).table.iloc[0]
    winters = rows[rows["date"].dt.month < 3].groupby("year")["amount"].sum()
    assert row["median"] == pytest.approx(winters.mean(), rel=0.15)


def test_a_backtest_says_that_the_last_year_is_incomplete(danish):
    claims = ll.read_claims(danish.frame.query("date < '1990-04-01'")[["date", "amount"]])
    found = quietly(ll.backtest, ll.PointProcess(5), claims, 10, seed=1, n=1000)
    assert "1990, looks incomplete" in found.notes[0]
