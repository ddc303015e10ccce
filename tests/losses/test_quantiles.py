import numpy as np
import pytest
from helpers import assert_near
from scipy import optimize, stats

import largeloss as ll
from largeloss.distributions import Empirical

LEVELS = [0.5, 0.9, 0.995, 0.9999]


@pytest.mark.parametrize("rate", [0.8, 20, 50_000])
def test_exponential_claims_against_the_closed_form(rate):
    n = np.arange(1, int(rate + 12 * rate**0.5 + 30))
    chances = stats.poisson.pmf(n, rate)
    table = ll.loss_quantiles(ll.Compound(rate, ll.GPD(3, 0)), LEVELS).table
    for q, row in table.iterrows():
        exact = optimize.brentq(
            lambda x, q=q: chances @ stats.gamma.sf(x, n, scale=3) - (1 - q), 0, 9 * rate + 99
        )
        assert abs(row["loss"] - exact) <= row["error"] + 1e-5 * exact <= 1e-3 * exact


def test_shevchenkos_lognormal():
    table = ll.loss_quantiles(ll.Compound(100, ll.LognormalSeverity(0, 2)), 0.999).table
    assert_near(table["loss"].item(), "5853.1", table["error"].item() / 4)


def test_the_danish_draws_against_panjers_recursion(danish_fit):
    future = danish_fit().future().thinned(10)
    (rate, tail), (small_rate, small) = future.streams
    step, size = 0.25, 10_000
    edges = step * (np.arange(size + 1) - 0.5)
    sigma, xi = tail.sigma.reshape(-1, 1), tail.xi.reshape(-1, 1)
    claims = rate.reshape(-1, 1) * np.diff(stats.genpareto.cdf(edges, xi, 10, sigma))
    cell, part = np.divmod(small.pools[0] / step, 1)
    shares = np.bincount(cell.astype(int), 1 - part, size) + np.bincount(
        cell.astype(int) + 1, part, size
    )
    claims += small_rate.reshape(-1, 1) * shares / len(cell)
    chance, weighted = np.zeros_like(claims), claims * np.arange(size)
    chance[:, 0] = np.exp(-(rate + small_rate).ravel())
    for k in range(1, size):
        chance[:, k] = np.einsum("ij,ij->i", weighted[:, k:0:-1], chance[:, :k]) / k
    exact = np.interp([0.5, 0.995], chance.mean(axis=0).cumsum(), edges[1:])
    assert ll.loss_quantiles(future, [0.5, 0.995]).table["loss"].tolist() == pytest.approx(
        exact, rel=1e-4
    )


def test_the_published_ten_year_totals(danish_fit):
    table = ll.loss_quantiles(danish_fit(), [0.5, 0.995], horizon=10).table
    for (_, row), exact in zip(table.iterrows(), ("6653", "13140"), strict=True):
        assert_near(row["loss"], exact, row["error"])


RNG = np.random.default_rng(1)
SIMULATED = {
    "rare and very heavy": (ll.Compound(0.5, ll.GPD(80, 1.5, 10)), {}),
    "capped and inflated": (
        ll.Compound(8, ll.GPD(7, 0.9, 10)),
        {"max_claim": 300, "inflation": 0.1, "horizon": 2},
    ),
    "bounded": (ll.Compound(3, ll.GPD(5, -0.5, 1000)), {}),
    "small claims of one amount": (
        ll.Compound(20, ll.GPD(8, 0.3, 2), small=(12, Empirical([[2.0]]))),
        {},
    ),
    "capped under the threshold": (
        ll.Compound(20, ll.GPD(8, 0.3, 9), small=(99, Empirical([[1, 2.3, 8]]))),
        {"max_claim": 7.77},
    ),
    "enormous": (ll.Compound(30, ll.GPD(1, 4)), {}),
    "tiny money": (ll.Compound(3, ll.WeibullSeverity(0.5, 1e-7)), {}),
    "types": (
        ll.Compound(
            RNG.gamma(9, 1, (7, 3, 2, 2)), ll.GPD(RNG.gamma(9, 1, (7, 1, 2, 2)), 0.4), types="ab"
        ),
        {"horizon": 3, "exposure": [1, 2, 0]},
    ),
}


@pytest.mark.parametrize("case", SIMULATED)
def test_it_agrees_with_the_simulator(case):
    source, scenario = SIMULATED[case]
    losses = ll.simulate(source, 210_000, seed=1, **scenario)
    for q, row in ll.loss_quantiles(source, [0.7, 0.9, 0.995], **scenario).table.iterrows():
        assert_near(
            row["loss"], losses.quantile(q), np.hypot(row["fft_error"], losses.quantile_error(q))
        )


def test_a_ripple_beside_a_jump_is_not_taken_for_the_quantile():
    # At most three claims come in 49.9% of years, so the median year has four.
    with pytest.warns(ll.LargeLossWarning, match="not precise"):
        row = ll.loss_quantiles(ll.Compound(3.679, ll.GPD(0.6, -0.7, 1000)), 0.5).table.iloc[0]
    assert row["loss"] == pytest.approx(4000.5, rel=0.02)


def test_years_without_claims_jumps_and_refusals():
    rare = ll.Compound(0.1, ll.GPD(5, 0.5, 10))
    assert ll.loss_quantiles(rare, 0.9).table["loss"].item() == 0
    assert ll.loss_quantiles(rare, 0.9, exposure=0).table["loss"].item() == 0
    row = ll.loss_quantiles(rare, 0.99, max_claim=12).table.iloc[0]
    assert abs(row["loss"] - 12) <= 2 * row["error"] < 0.1
    with pytest.raises(ll.InputError, match="rounding hides"):
        ll.loss_quantiles(rare, 1 - 1e-9)
