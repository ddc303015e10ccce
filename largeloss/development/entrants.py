"""Late entrants: claims that are not yet reported, or not yet large."""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.development.levels import Levels
from largeloss.development.positions import Positions, maturity

#: A late claim takes its size from at least so many entrants of about its age.
_DONORS = 20
#: Rounds of sharing the entrants of each interval among the ages that it spans.
_ROUNDS = 40


class Entrants(NamedTuple):
    """A row per late claim. It copies the claim ``donor``."""

    completion: Array
    year: Array
    #: Counts the yearly dates from the next one, 0, on.
    step: Array
    donor: Array


def _drawn(counts: Array) -> tuple[Array, ...]:
    """For each claim that the counts hold, its index along each axis."""
    return np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)


def pick(weights: Array, rows: Array, rng: np.random.Generator) -> Array:
    """For each of ``rows``, a column of ``weights`` in proportion to that row's."""
    running = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
    found = np.searchsorted(running, rows + rng.random(len(rows))) - rows * weights.shape[1]
    return np.clip(found, 0, weights.shape[1] - 1)


def from_history(
    positions: Positions,
    later: Array,
    exposure: Array,
    weights: Array,
    half_life: float,
    rng: np.random.Generator,
) -> Entrants:
    """The claims that enter by each of the ``later`` dates.

    A year's claims come at its own level, and enter by a pattern of ages that all years share.
    ``weights`` are the Bayesian bootstrap's, by ``(completion, claim)``.
    """
    claims = positions.claims
    looks = positions.looks
    knots = maturity(claims, positions.dates, True)[1][0, positions.first_date[0] :]
    recency = positions.recency(half_life)

    # An entry shows its age only between two looks, or in a year that had just begun at the first.
    seen = np.ones((len(exposure), len(looks.days)), dtype=bool)
    seen[:, 0] = positions.ages(np.arange(len(exposure)), looks.days[0]) < 1
    at_risk = np.diff(_known(claims, looks.days, knots), axis=1, prepend=0)
    at_risk = np.maximum(at_risk, 0) * (np.outer(exposure, recency) * seen)[..., None]
    entry = looks.entry
    timed = np.flatnonzero(entry < len(looks.days))
    timed = timed[seen[positions.year[timed], entry[timed]]]
    cell = positions.year[timed] * len(looks.days) + entry[timed]
    own = weights[:, timed] * recency[entry[timed]]

    def rates_of(own: Array, level: Array) -> Array:
        entered = np.array([np.bincount(cell, row, seen.size) for row in own])
        return _rates(entered, (at_risk * level[:, None, None]).reshape(seen.size, -1))

    ahead = exposure[:, None, None] * _known(claims, np.append(positions.known, later), knots)
    counts = np.bincount(positions.year[entry <= len(looks.days)], minlength=len(exposure))
    level = np.ones(len(exposure))
    for _ in range(3):
        levels = Levels.of(counts, ahead[:, 0] @ rates_of(recency[None, entry[timed]], level)[0])
        level = levels.likeliest
    listed = np.einsum("ck,ydk->cyd", rates_of(own, level), ahead)
    expected = levels.draw(listed[..., 0], rng)[..., None] * np.maximum(np.diff(listed), 0)
    completion, year, step = _drawn(rng.poisson(expected))

    donor = np.zeros(len(year), np.int64)
    entry_age = positions.ages(positions.year[timed], looks.days[entry[timed]])
    late_age = positions.ages(year, later[step])
    for wanted in np.unique(late_age):
        distance = np.abs(np.log1p(entry_age) - np.log1p(wanted))
        near = np.flatnonzero(distance <= np.sort(distance)[:_DONORS].max())
        here = late_age == wanted
        donor[here] = timed[near[pick(own[:, near], completion[here], rng)]]
    return Entrants(completion, year, step, donor)


def _known(claims: Claims, days: Array, knots: Array) -> Array:
    """By ``(year, day, age)``: the share of the claims that enter at an age, and have by a day.

    It goes by the mean age of a year's losses, which serves part years too.
    """
    occurred, mean_age = maturity(claims, days)
    ends = np.append(0, knots)
    passed = (_snapped(mean_age, knots)[..., None] - ends[:-1]) / np.diff(ends)
    return occurred[..., None] * np.clip(passed, 0, 1)


def _rates(entered: Array, at_risk: Array) -> Array:
    """Poisson rates by ``(completion, age)``, from counts by cell and exposure by ``(cell, age)``.

    The EM algorithm. Where every cell spans one age, it gives the count over the exposure at once.
    """
    total = np.maximum(at_risk.sum(axis=0), 1e-300)
    rates = np.ones((len(entered), len(total)))
    for _ in range(_ROUNDS):
        rates = rates * ((entered / np.maximum(rates @ at_risk.T, 1e-100)) @ at_risk) / total
    return rates


def _snapped(ages: Array, knots: Array) -> Array:
    """Leap days must not leave a trace of late claims in a year that is complete."""
    nearest = knots[np.abs(ages[..., None] - knots).argmin(axis=-1)]
    return np.where(np.abs(ages - nearest) < 0.01, nearest, ages)


def from_pattern(
    claims: Claims,
    pattern: Array,
    days: Array,
    exposure: Array,
    weights: Array,
    rng: np.random.Generator,
) -> Entrants:
    """The claims that become known between two ``days``. Each year has its own level."""
    knots = np.arange(len(pattern)) + 0.5
    share, mean_age = maturity(claims, days)
    known = share * np.interp(_snapped(mean_age, knots), [0, *knots], [0, *pattern])
    due = exposure * known[:, 0]
    levels = Levels.of(np.bincount(claims.cells()[0], minlength=len(due)), due)
    level = levels.draw(np.tile(due, (len(weights), 1)), rng)
    completion, year = _drawn(rng.poisson(level * exposure * np.diff(known)[:, 0]))
    return Entrants(completion, year, np.zeros(len(year), np.int64), pick(weights, completion, rng))
