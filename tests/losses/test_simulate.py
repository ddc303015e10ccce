import numpy as np
import pytest
from helpers import assert_near, assert_posterior
from scipy import integrate, stats

import largeloss as ll
from largeloss.distributions import Empirical
from largeloss.losses.chunks import Plan

# By FFT, averaged over the exact posterior at threshold 10.
TOTALS = {
    1: {0.5: "645.3", 0.9: "838.7", 0.99: "1383.9", 0.995: "1784.3", 0.999: "4046"},
    5: {0.5: "3307", 0.9: "3896", 0.99: "5686", 0.995: "7041"},
    10: {0.5: "6653", 0.9: "7667", 0.99: "10785", 0.995: "13140"},
}


@pytest.mark.parametrize(
    ("sampler", "threshold", "horizon", "exact"),
    [
        *(("nuts", 10, horizon, exact) for horizon, exact in TOTALS.items()),
        ("nuts", 5, 1, {0.995: "2542"}),
        ("nuts", 20, 1, {0.995: "3280"}),
        ("metropolis", 10, 1, TOTALS[1]),
    ],
)
def test_danish_totals(danish_fit, sampler, threshold, horizon, exact):
    losses = ll.simulate(danish_fit(threshold, sampler), 200_000, horizon, seed=1)
    for q, value in exact.items():
        assert_near(losses.quantile(q), value, losses.quantile_error(q))
        assert losses.quantile_error(q) < 0.08 * float(value)


def test_exponential_claims_match_the_gamma_mixture():
    losses = ll.simulate(ll.Compound(3, ll.GPD(2, 0)), 400_000, seed=1)
    counts = np.arange(1, 60)

    def survival(x):
        return stats.poisson.pmf(counts, 3) @ stats.gamma.sf(x, counts, scale=2)

    assert_near(losses.exceedance(15), survival(15), losses.exceedance_error(15))
    assert_near(losses.mean(), 6, losses.mean_error())
    level = losses.quantile(0.99)
    tvar = level + integrate.quad(survival, level, np.inf)[0] / 0.01
    assert_near(losses.tvar(0.99), tvar, losses.tvar_error(0.99))
    some = losses.largest[losses.largest > 0]
    cdf = lambda x: (np.exp(-3 * np.exp(-x / 2)) - np.exp(-3)) / (1 - np.exp(-3))  # noqa: E731
    assert stats.kstest(some, cdf).pvalue > 1e-4


@pytest.mark.parametrize("xi", [-0.5, -1e-12, 1e-12, 5e-4, 1, 1.5])
def test_claims_follow_the_gpd(xi):
    largest = ll.simulate(ll.Compound(1, ll.GPD(2, xi, 3)), 30_000, seed=1).largest
    cdf = lambda x: (np.exp(-stats.genpareto.sf(x, xi, 3, 2)) - np.exp(-1)) / (1 - np.exp(-1))  # noqa: E731
    assert stats.kstest(largest[largest > 0], cdf).pvalue > 1e-4


def test_resampled_claims_are_independent_and_even():
    total = ll.simulate(ll.Compound(6, Empirical([[1, 1000, 1e6]])), 50_000, seed=1).total
    counts = np.array([total % 1000, total // 1000 % 1000, total // 1e6])
    assert np.abs(counts.mean(axis=1) - 2).max() < 4 * np.sqrt(2 / 50_000)
    assert np.abs(np.corrcoef(counts) - np.eye(3)).max() < 4 / np.sqrt(50_000)


@pytest.mark.parametrize("rate", [2, 16, 190])
def test_resampled_totals_are_the_sums_of_their_claims(rate):
    pool = np.random.default_rng(1).lognormal(size=50)
    known = ll.Compound(rate, Empirical([[1e9, 2e9], pool], pool=1))
    chunk = Plan.of(known.future(), 2000, seed=1).chunk(0, keep_over=0)
    assert set(chunk.amounts) == set(pool)
    sums = np.bincount(chunk.cells, chunk.amounts, 2000)
    np.testing.assert_allclose(chunk.totals.ravel(), sums, rtol=1e-13)
    largest = np.zeros(2000)
    np.maximum.at(largest, chunk.cells, chunk.amounts)
    assert np.array_equal(chunk.largest, largest)


def test_rare_claims_and_empty_chunks():
    losses = ll.simulate(ll.Compound(0.05, ll.GPD(1, 0.5)), 1_000_000, seed=1)
    assert_near(np.mean(losses.total == 0), "0.9512", losses.exceedance_error(0))
    assert losses.quantile(0.9) == 0
    for rate in (0, 1e-12):
        nothing = ll.simulate(ll.Compound(rate, ll.GPD(1, 0.5)), 300_000, seed=1)
        assert not nothing.total.any() and not nothing.largest.any()
        assert nothing.mean() == pytest.approx(2 * rate, abs=1e-15)
        assert "1 in 200" in repr(nothing)


def test_threads_do_not_change_the_result(danish_fit):
    one, two = (ll.simulate(danish_fit(), 50_000, seed=1, threads=t).total for t in (1, 3))
    np.testing.assert_array_equal(one, two)
    assert len(np.unique(one)) == len(one)


def test_the_years_of_a_horizon_share_a_draw():
    total = ll.simulate(ll.Compound([0, 5], ll.GPD(1, 0)), 1000, horizon=10, seed=1).total
    assert np.mean(total == 0) == 0.5


def test_the_error_includes_the_finite_posterior_sample():
    def run(seed):
        sigma = np.random.default_rng(seed).lognormal(0, 0.5, 400)
        losses = ll.simulate(ll.Compound(20, ll.GPD(sigma, 0.1)), 20_000, seed=seed)
        return losses.quantile(0.9), losses.quantile_error(0.9), losses.mean(), losses.mean_error()

    runs = np.array([run(seed) for seed in range(60)])
    # The sd of 60 runs is itself uncertain by 1 / sqrt(2 * 59).
    for value, error in (runs.T[:2], runs.T[2:]):
        assert_near(value.std(ddof=1) / np.sqrt(np.mean(error**2)), 1, 1 / np.sqrt(118))


def test_an_infinite_mean_is_said_once(danish_fit):
    losses = ll.simulate(danish_fit(), 10_000, seed=1)
    with pytest.warns(ll.LargeLossWarning, match=r"xi >= 1 \(probability 0.00.*max_claim") as said:
        assert losses.mean() == losses.tvar(0.99) == np.inf
    assert len(said) == 1
    assert np.isfinite(ll.interval(losses.expected).iloc[0, :3]).all()


def test_the_priors_support_decides_not_the_draws():
    draws = ll.GPD(1, [0.1, 0.2])
    assert np.isfinite(ll.simulate(ll.Compound(1, draws), 1000).mean())
    assert ll.simulate(ll.Compound(1, draws, max_xi=1), 10_000).table()["tvar"].eq(np.inf).all()


def test_a_bounded_prior_gives_a_finite_mean(danish):
    model = ll.PointProcess(10, priors={"xi": ll.Prior("Uniform", lower=0, upper=0.9)})
    fit = ll.fit(model, danish, seed=1)
    losses, p = ll.simulate(fit, seed=1), fit.idata.posterior
    small = danish.amounts[danish.amounts <= 10].mean() * p["small_rate"]
    exact = p["rate"] * (10 + p["sigma"] / (1 - p["xi"])) + small
    np.testing.assert_allclose(losses.expected, exact)
    assert_near(losses.mean(), float(exact.mean()), losses.mean_error())


def test_the_mean_is_right_where_a_plain_average_is_far_too_low():
    losses = ll.simulate(ll.Compound(2, ll.GPD(1, 0.95)), seed=1)
    assert_near(losses.mean(), 40, losses.mean_error())
    assert losses.mean_error() < 2


def test_max_claim_makes_everything_finite():
    losses = ll.simulate(ll.Compound(2, ll.GPD(1, 1)), seed=1, max_claim=9)
    assert losses.largest.max() == 9
    assert_near(losses.mean(), 2 * np.log(10), losses.mean_error())
    assert losses.quantile(0.99) < losses.tvar(0.99) < np.inf


def test_a_quantile_beyond_the_sample_warns():
    with pytest.warns(ll.LargeLossWarning, match="at least 10,000"):
        ll.simulate(ll.Compound(1, ll.GPD(1, 0)), 500, seed=1).quantile(0.999)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "n must be at least 1"),
        ({"horizon": 1.5}, "whole number"),
        ({"max_claim": 1}, "under 5"),
        ({"max_clam": 10}, "Did you mean 'max_claim'"),
        ({"exposure": [1, 2]}, "has 2 values"),
        ({"type": "fire"}, "ByType"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ll.InputError, match=message):
        ll.simulate(ll.Compound(1, ll.GPD(1, 0, 5)), **options)


def test_small_claims_are_their_own_poisson_series(danish_fit):
    assert_posterior(danish_fit().idata.posterior["small_rate"], 2058 / 11, np.sqrt(2058) / 11)
