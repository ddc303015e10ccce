"""Late entrants: claims that are not yet reported, or not yet large."""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.claims.development.positions import Positions, floors_of, maturity

#: A late claim takes its size from at least so many entrants of about its age.
_DONORS = 20


class Entrants(NamedTuple):
    """A row per late claim. It copies the claim ``donor``, times ``scale``."""

    completion: Array
    year: Array
    #: Counts the yearly dates from the next one, 0, on.
    step: Array
    donor: Array
    scale: Array


def exposures(claims: Claims) -> Array:
    """Each year's volume and time, times the share of claims that reach its floor.

    Where the floor varies, that share follows a Pareto, with Hill's estimate of alpha.
    """
    floors = floors_of(claims)
    exposure = claims.weights().ravel()
    if not np.ptp(floors) or not floors.all():
        return exposure
    excess = np.log(np.maximum(claims.amounts / floors[claims.cells()[0]], 1))
    alpha = (~claims.censored).sum() / excess.sum()
    return exposure * (floors / floors[-1]) ** -alpha


def _scales(claims: Claims, year: Array, donor_year: Array) -> Array:
    floors = floors_of(claims)
    return floors[year] / floors[donor_year] if floors.all() else np.ones(len(year))


def _drawn(counts: Array) -> tuple[Array, ...]:
    """For each claim that the counts hold, its index along each axis."""
    return np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)


def pick(weights: Array, rows: Array, rng: np.random.Generator) -> Array:
    """For each of ``rows``, a column of ``weights`` in proportion to that row's."""
    running = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
    found = np.searchsorted(running, rows + rng.random(len(rows))) - rows * weights.shape[1]
    return np.clip(found, 0, weights.shape[1] - 1)


def from_history(
    positions: Positions, later: Array, weights: Array, half_life: float, rng: np.random.Generator
) -> Entrants:
    """The claims that enter by each of the ``later`` dates.

    ``weights`` are the Bayesian bootstrap's, by ``(completion, claim)``. They make each age's rate
    of entry a Gamma draw.
    """
    claims = positions.claims
    exposure = exposures(claims)
    recency = positions.recency(half_life)
    dates = len(positions.dates)
    ages = positions.oldest + 1

    # An entry shows its age only if the listing was valued at the date before, too.
    age = np.arange(dates) - positions.first_date[:, None]
    seen = positions.valued & ((age == 0) | ((age > 0) & np.append(False, positions.valued[:-1])))
    whole = claims.weights().ravel() / claims.volumes > 0.99
    seen &= whole[:, None] | (age > 1) | (whole.sum() < 2)
    at_risk = np.bincount(age[seen], np.outer(exposure, recency)[seen], ages)
    timed = np.flatnonzero(positions.entry < dates)
    timed = timed[seen[positions.year[timed], positions.entry[timed]]]
    entry_age = age[positions.year[timed], positions.entry[timed]]
    own = weights[:, timed] * recency[positions.entry[timed]]
    rates = own @ (entry_age[:, None] == np.arange(ages)) / np.maximum(at_risk, 1e-300)

    # The share that is known goes by the mean age of a year's losses, which serves part years too.
    occurred, knots = (
        x[0, positions.first_date[0] :] for x in maturity(claims, positions.dates, True)
    )
    known = np.cumsum(rates, axis=1) / occurred
    known = np.minimum.accumulate(known[:, ::-1], axis=1)[:, ::-1]
    share, mean_age = maturity(claims, np.append(positions.known, later))
    mean_age = _snapped(mean_age, knots)
    listed = np.array([share * np.interp(mean_age, [0, *knots], [0, *row]) for row in known])
    expected = exposure[:, None] * np.maximum(np.diff(listed, axis=2), 0)
    completion, year, step = _drawn(rng.poisson(expected))

    donor = np.zeros(len(year), np.int64)
    late_age = np.maximum(dates + step - positions.first_date[year], 0)
    for wanted in np.unique(late_age):
        distance = np.abs(np.log1p(entry_age) - np.log1p(wanted))
        near = np.flatnonzero(distance <= np.sort(distance)[:_DONORS].max())
        here = late_age == wanted
        donor[here] = timed[near[pick(own[:, near], completion[here], rng)]]
    return Entrants(completion, year, step, donor, _scales(claims, year, positions.year[donor]))


def _snapped(ages: Array, knots: Array) -> Array:
    """Leap days must not leave a trace of late claims in a year that is complete."""
    nearest = knots[np.abs(ages[..., None] - knots).argmin(axis=-1)]
    return np.where(np.abs(ages - nearest) < 0.01, nearest, ages)


def from_pattern(
    claims: Claims, pattern: Array, days: Array, weights: Array, rng: np.random.Generator
) -> Entrants:
    """The claims that become known between two ``days``. The rate is that of all years together."""
    knots = np.arange(len(pattern)) + 0.5
    share, mean_age = maturity(claims, days)
    known = share * np.interp(_snapped(mean_age, knots), [0, *knots], [0, *pattern])
    exposure = exposures(claims)
    rates = weights.sum(axis=1) / (exposure @ known[:, 0])
    completion, year = _drawn(rng.poisson(np.outer(rates, exposure * np.diff(known)[:, 0])))
    donor = pick(weights, completion, rng)
    scale = _scales(claims, year, claims.cells()[0][donor])
    return Entrants(completion, year, np.zeros(len(year), np.int64), donor, scale)
