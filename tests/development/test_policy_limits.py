"""Development among claims with policy limits, on listings whose ultimates are known."""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import largeloss as ll

LAST = 2025
FLOOR = 3e5
AGES = 10
HIGH = ll.ExcessOfLoss(4e6, 1e6)


def developed_from(year, paths, limit, open_years, **options):
    """Develop the listing of claims that follow ``paths``, by (claim, age), up to their limits."""
    claim, age = np.nonzero(year[:, None] + np.arange(AGES) <= LAST)
    rows = {
        "claim": claim,
        "year": year[claim],
        "valued": year[claim] + age,
        "amount": np.minimum(paths[claim, age], limit[claim]).round(),
        "reserve": 1.0 * (age < open_years),
        "limit": limit[claim],
    }
    columns = {name: name for name in ("amount", "claim", "valued", "limit")}
    claims = quietly(
        ll.read_claims, pd.DataFrame(rows), **columns, outstanding="reserve", floor=FLOOR, **options
    )
    return ll.develop(claims, seed=1, completions=25)


def listed_ultimates(developed, layer):
    """By year, the mean loss to the layer from the claims that are listed already."""
    return pd.Series(developed.totals(layer, late=False).mean(axis=0), developed.calendar)


@pytest.mark.parametrize(
    ("early_share", "late_share", "index"), [(0.7, 0.7, 0), (0.9, 0.3, 0), (0.7, 0.7, 0.06)]
)
def test_claims_with_room_grow_in_full_beside_claims_that_reach_their_limits(
    early_share, late_share, index
):
    """Every claim grows by 40% a year for three years. The shares are those of the low limit."""
    rng = np.random.default_rng(1)
    year = rng.integers(LAST - AGES + 1, LAST + 1, 1000)
    first = FLOOR * rng.random(1000) ** -0.7
    limit = np.where(rng.random(1000) < np.where(year < 2022, early_share, late_share), 1e6, 5e6)
    paths = first[:, None] * 1.4 ** np.minimum(np.arange(AGES), 3)
    options = {"index": index, "forecast_year": LAST + 1} if index else {}
    developed = developed_from(year, paths, limit, 3, **options)
    ultimate = np.minimum(paths[:, -1] * (1 + index) ** (LAST + 1 - year), limit)
    truth = pd.Series(np.clip(ultimate - 1e6, 0, 4e6)).groupby(year).sum()
    assert developed.table(HIGH)["ultimate"].tolist() == pytest.approx(truth.tolist(), rel=1e-3)


def test_steps_that_a_limit_cuts_short_keep_the_chance_of_a_large_step():
    """Half of the claims stay, and half grow fourfold, which the low limit nearly always hides."""
    rng = np.random.default_rng(2)
    year = rng.integers(LAST - 4, LAST + 1, 3000)
    first = rng.uniform(4e5, 9e5, 3000)
    limit = rng.choice([1e6, 5e6], 3000, p=[0.8, 0.2])
    paths = first[:, None] * np.where(np.arange(AGES) > 0, rng.choice([1, 4], (3000, 1)), 1)
    expected = 0.5 * (4 * first - 1e6)[(year == LAST) & (limit == 5e6)].sum()
    ultimates = listed_ultimates(developed_from(year, paths, limit, 1), HIGH)
    assert ultimates[LAST] == pytest.approx(expected, rel=0.12)


def test_open_claims_at_their_limit_fall_as_such_claims_have():
    """Every claim is first reserved at its limit, and a year later settles at 60% of it."""
    year = np.repeat(np.arange(LAST - 4, LAST + 1), 20)
    limit = np.tile([1e6, 5e6], 50)
    paths = limit[:, None] * np.where(np.arange(AGES) > 0, 0.6, 1)
    paths[::5] = 4e5 + 100 * np.arange(20)[:, None]
    paths = np.vstack([paths, np.full((40, AGES), 5e5)])
    year = np.append(year, np.full(40, LAST - 4))
    limit = np.append(limit, np.full(40, 5e6))
    ultimates = listed_ultimates(developed_from(year, paths, limit, 1), HIGH)
    assert ultimates.tolist() == pytest.approx([8 * 2e6] * 5)
