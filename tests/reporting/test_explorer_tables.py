"""The tables behind "Try a layer", against closed forms and sums over a pool of claims."""

import json

import numpy as np
import pytest

import largeloss as ll
from largeloss.distributions.empirical import Empirical
from largeloss.reporting.html.explorer_tables import size_tables

POOL = np.array([2.0, 3.0, 3.0, 4.5, 7.0])


def tables(xi, draws=200, **options):
    """Five small claims a year from the pool, and two on average from a Pareto over 10."""
    tail = ll.GPD(sigma=10 * xi, xi=xi, threshold=10)
    future = ll.Compound(np.linspace(1, 3, draws), tail, small=(5.0, Empirical([POOL])), **options)
    return size_tables(future, start=2.0, threshold=10.0, top=min(1000.0, future.max_claim))


# Of many draws, only a sample shapes the bands under the threshold.
@pytest.mark.parametrize(("draws", "tolerance"), [(200, 1e-4), (1000, 1e-3)])
def test_each_resampled_amount_has_an_edge_and_each_band_its_loss(draws, tolerance):
    mean = tables(0.5, draws)["mean"]
    edges = np.array(mean["edges"])
    assert set(POOL) <= set(edges)
    small = np.maximum(POOL[:, None] - edges, 0).sum(axis=0)
    large = 2 * np.where(edges < 10, 20 - edges, 100 / edges)
    assert mean["loss"] == pytest.approx(-np.diff(small + large), rel=tolerance)
    assert mean["beyond"] == pytest.approx(2 * 100 / 1000, rel=1e-4)
    at_three = mean["edges"].index(3.0)
    assert mean["end_count"][at_three - 1] == pytest.approx(2 + 4, rel=tolerance)
    assert mean["start_count"][at_three] == pytest.approx(2 + 2, rel=tolerance)


def test_an_infinite_mean_is_null_and_a_cap_leaves_nothing_beyond():
    endless = tables(1.25)
    assert endless["mean"]["beyond"] is None
    assert json.loads(json.dumps(endless, allow_nan=False)) == endless
    assert tables(1.25, max_claim=500)["mean"]["beyond"] == 0


def test_a_cap_under_the_threshold_ends_the_tables():
    mean = tables(0.5, max_claim=5)["mean"]
    assert mean["edges"][-1] == 5
    assert sum(mean["loss"]) == pytest.approx(2 * 3 + (0 + 1 + 1 + 2.5 + 3), rel=1e-4)
