"""A bad year is bad for claims of all sizes, if the claims say so."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows, quietly

import largeloss as ll

YEARS = range(1980, 2020)
EFFECTS = np.random.default_rng(1).normal(0, 0.4, (2, len(YEARS)))
THRESHOLD = 1.4


def rows(effects):
    return pareto_rows(dict(zip(YEARS, 500 * np.exp(effects), strict=True)), alpha=3)


@cache
def brute_force(shared):
    """The 99.5% total, with factors like those drawn on the small claims and the large."""
    rng = np.random.default_rng(2)
    n = 40_000
    noise = rng.standard_normal((2, n))
    factors = [np.exp(e.mean() + e.std() * z) for e, z in zip(EFFECTS, noise, strict=True)]
    share = THRESHOLD**-3
    small = rng.poisson(500 * (1 - share) * factors[0])
    large = rng.poisson(500 * share * factors[0 if shared else 1])
    totals = [
        (rng.uniform(share, 1, a) ** (-1 / 3)).sum() + (rng.uniform(0, share, b) ** (-1 / 3)).sum()
        for a, b in zip(small, large, strict=True)
    ]
    return np.quantile(totals, 0.995)


@pytest.mark.parametrize(
    ("make", "shared"), [(ll.PointProcess, True), (ll.PointProcess, False), (ll.Pareto, True)]
)
@pytest.mark.slow
def test_the_annual_tail(shared, make):
    small, large = rows(EFFECTS[0]), rows(EFFECTS[0 if shared else 1])
    frame = pd.concat([small[small["amount"] < THRESHOLD], large[large["amount"] >= THRESHOLD]])
    claims = ll.read_claims(frame, floor=1, period=(1980, 2019))
    fit = ll.fit(make(THRESHOLD, effects=[ll.YearAR1()]), claims, seed=1)
    correlation = fit.tree.posterior["small_correlation"]
    assert correlation.mean() > 0.95 if shared else abs(correlation.mean()) < 2 * correlation.std()
    large_rate, small_rate = (np.log(stream.rate.ravel()) for stream in fit.future().streams)
    drawn = np.corrcoef(EFFECTS[0], EFFECTS[0 if shared else 1])[0, 1]
    assert np.corrcoef(large_rate, small_rate)[0, 1] == pytest.approx(drawn, abs=0.1)
    # The posterior also doubts the spread of the years, which the brute force knows.
    assert quietly(ll.simulate, fit, 20_000, seed=1).quantile(0.995) > brute_force(shared)
