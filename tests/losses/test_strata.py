"""The numerical error of a developed fit holds the luck of its completions."""

from functools import cache

import numpy as np
import pytest
import scipy

import largeloss as ll
from largeloss.distributions.strata import Strata, blocks_of
from largeloss.losses.chunks import BLOCKS, block_error

LAYER = ll.ExcessOfLoss(2e6, 2e6)


@pytest.mark.parametrize(
    ("fitted", "made", "correlation", "noise"),
    [(20, 100, 0, 1), (20, 100, 0.8, 3), (20, 100, 1, 0), (20, 20, 0.8, 1), (7, 7, 0, 5)],
)
def test_the_error_is_the_spread_over_seeds(fitted, made, correlation, noise):
    """Completions are chosen by a weight, with which their mean has some ``correlation``."""
    rng = np.random.default_rng(1)
    rank = np.tile(np.arange(500) * fitted // 500, 4)
    strata = Strata(rank, fitted, made)
    block = blocks_of(len(rank), BLOCKS, strata)
    chosen = ((np.arange(fitted) + 0.5) * made / fitted).astype(int)
    means = []
    errors = []
    for _ in range(1000):
        weight = np.sort(rng.normal(size=made))[chosen]
        of_completion = correlation * weight + rng.normal(0, np.sqrt(1 - correlation**2), fitted)
        draws = of_completion[rank] + rng.normal(0, noise, len(rank))
        means.append(draws.mean())
        errors.append(block_error(np.bincount(block, draws), np.bincount(block), strata))
    assert np.std(means) / np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.12)


@cache
def developed_fit(completions):
    """A fit whose completions differ by far more than its draws' noise can explain."""
    claims = ll.develop(
        ll.datasets.renewal(), seed=2, pattern=[0.01, 0.02, 0.05, 0.1, 1], completions=completions
    )
    return ll.fit(ll.PointProcess(1e6), claims, "direct", seed=1)


def by_completion(fit, by_draw):
    """The mean of a figure over the draws of each fitted completion."""
    completion = fit.idata["sample_stats"]["completion"].values.ravel()
    return np.bincount(completion, by_draw) / np.bincount(completion)


def layer_cost(fit):
    """The layer's expected loss under each draw, by the GPD's closed form."""
    rate, sigma, xi = (fit.draws()[name].ravel() for name in ("rate", "sigma", "xi"))
    bottom, top = (np.maximum(1 + xi * x / sigma, 0) ** (1 - 1 / xi) for x in (1e6, 3e6))
    return rate * sigma / (1 - xi) * (bottom - top)


def test_a_price_has_the_standard_error_of_the_completions_when_all_are_fitted():
    fit = developed_fit(10)
    costs = by_completion(fit, layer_cost(fit))
    relative = scipy.stats.sem(costs) / costs.mean()
    for source in (fit, ll.average({"a": fit, "b": fit}, weights={"a": 0.5, "b": 0.5})):
        row = ll.price(source, LAYER, seed=1).table.iloc[0]
        assert row["error"] / row["expected_recovery"] == pytest.approx(relative, rel=1e-6)


def test_quantiles_and_simulations_have_that_error_too():
    fit = developed_fit(10)
    future = fit.future().capped(2e7)
    completion = fit.idata["sample_stats"]["completion"].values.ravel()
    alone = [future.of_draws(np.flatnonzero(completion == each)) for each in range(10)]
    medians = [ll.loss_quantiles(each, [0.5]).table["loss"].item() for each in alone]
    costs = by_completion(fit, future.slices(np.array([0, 2e7])).ravel())

    years = ll.simulate(future, 200_000, seed=1)
    error = scipy.stats.sem(medians)
    assert ll.loss_quantiles(future, [0.5]).table["error"].item() == pytest.approx(error, rel=0.15)
    assert years.quantile_error(0.5) == pytest.approx(error, rel=0.15)
    assert years.mean_error() == pytest.approx(scipy.stats.sem(costs), rel=0.15)


def test_the_strata_run_from_light_to_heavy_and_survive_saving(tmp_path):
    fit = developed_fit(30)
    strata = fit.future().strata
    assert (strata.fitted, strata.made) == (20, 30)
    costs = np.bincount(strata.rank, layer_cost(fit))
    assert scipy.stats.spearmanr(np.arange(20), costs).statistic > 0.7
    fit.save(tmp_path / "fit.nc")
    assert np.array_equal(ll.load(tmp_path / "fit.nc").future().strata.rank, strata.rank)
