"""Late entrants: claims that are not yet reported, or not yet large."""

from typing import NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.development.levels import Levels
from largeloss.development.positions import Positions, maturity

#: A late claim takes its size from at least so many entrants of about its age.
_DONORS = 20
#: Rounds of sharing the entrants of each interval among the ages that it spans.
_ROUNDS = 40
#: Rounds of estimating the pattern of ages and the years' levels, each given the other.
_LEVEL_ROUNDS = 3
#: An age within this many years of a knot differs from it only by leap days.
_LEAP_DAYS = 0.01


class Entrants(NamedTuple):
    """A row per late claim. It copies the claim ``donor``."""

    completion: Array
    year: Array
    #: Counts the yearly dates from the next one, 0, on.
    step: Array
    donor: Array


def _drawn(counts: Array) -> tuple[Array, ...]:
    """Expand an array of counts into claims, and return each claim's index along each axis."""
    return np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)


def pick(weights: Array, rows: Array, rng: np.random.Generator) -> Array:
    """For each of ``rows``, draw a column of ``weights`` with chances in proportion to that row."""
    # Each row sums to 1, so in the running sum of all of them, row r covers r to r + 1.
    running = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
    columns = np.searchsorted(running, rows + rng.random(len(rows))) - rows * weights.shape[1]
    return np.clip(columns, 0, weights.shape[1] - 1)


def from_history(
    positions: Positions,
    later: Array,
    exposure: Array,
    weights: Array,
    half_life: float,
    rng: np.random.Generator,
) -> Entrants:
    """Draw the claims that enter by each of the ``later`` dates, as the listing's history shows.

    A year's claims come at its own level, and enter by a pattern of ages that all years share.
    ``exposure`` is by year. ``weights`` are the Bayesian bootstrap's, by ``(completion, claim)``.
    The weight of past entries halves every ``half_life`` years.
    """
    claims = positions.claims
    looks = positions.looks
    # The mean age of a whole year's losses at each of its yearly dates.
    knots = maturity(claims, positions.dates, whole_years=True).mean_age[
        0, positions.first_date[0] :
    ]
    entries = _Entries.of(positions, exposure, knots, half_life)
    entry_weights = weights[:, entries.claim] * entries.recency

    # By (year, date, age): the exposure that has had time to enter, now and at each later date.
    ahead = exposure[:, None, None] * _known(claims, np.append(positions.known, later), knots)
    has_entered = looks.entry <= len(looks.days)
    counts = np.bincount(positions.year[has_entered], minlength=len(exposure))
    level = np.ones(len(exposure))
    for _ in range(_LEVEL_ROUNDS):
        (rates,) = entries.rates(entries.recency[None], level)
        levels = Levels.of(counts, ahead[:, 0] @ rates)
        level = levels.likeliest
    # By (completion, year, date): the claims that are due to have entered, at a level of 1.
    due = np.einsum("ck,ydk->cyd", entries.rates(entry_weights, level), ahead)
    expected = levels.draw(due[..., 0], rng)[..., None] * np.maximum(np.diff(due), 0)
    completion, year, step = _drawn(rng.poisson(expected))

    late_age = positions.ages(year, later[step])
    donor = _donors(entries.age, entry_weights, late_age, completion, rng)
    return Entrants(completion, year, step, entries.claim[donor])


class _Entries(NamedTuple):
    """The listed claims whose age at entry is known, and the exposure from which they came.

    A cell is one year of loss in the interval before one valuation day.
    """

    #: For each entry: its row in the listing, its cell, its age, and its weight for being recent.
    claim: Array
    cell: Array
    age: Array
    recency: Array
    #: By ``(year, day, age)``: the exposure that could enter, weighted for being recent too.
    at_risk: Array

    @classmethod
    def of(cls, positions: Positions, exposure: Array, knots: Array, half_life: float) -> Self:
        """Collect the entries of a history. For ``knots``, see `_known`."""
        days = positions.looks.days
        entry = positions.looks.entry
        recency = positions.recency(half_life)
        # An entry shows its age only between two days, or in a year just begun at the first.
        shows_age = np.ones((len(exposure), len(days)), dtype=bool)
        shows_age[:, 0] = positions.ages(np.arange(len(exposure)), days[0]) < 1
        at_risk = np.diff(_known(positions.claims, days, knots), axis=1, prepend=0)
        at_risk = (
            np.maximum(at_risk, 0) * np.where(shows_age, np.outer(exposure, recency), 0)[..., None]
        )
        claim = np.flatnonzero(entry < len(days))
        claim = claim[shows_age[positions.year[claim], entry[claim]]]
        year = positions.year[claim]
        day = entry[claim]
        age = positions.ages(year, days[day])
        return cls(claim, year * len(days) + day, age, recency[day], at_risk)

    def rates(self, weights: Array, level: Array) -> Array:
        """The rates of entry by ``(completion, age)``, given each year's ``level``.

        ``weights`` are by ``(completion, entry)``.
        """
        years, days, _ = self.at_risk.shape
        entered = np.array([np.bincount(self.cell, row, years * days) for row in weights])
        return _rates(entered, (self.at_risk * level[:, None, None]).reshape(years * days, -1))


def _donors(
    entry_age: Array, weights: Array, late_age: Array, completion: Array, rng: np.random.Generator
) -> Array:
    """For each late claim, draw the number of a past entry of about its age.

    ``weights`` are by ``(completion, entry)``.
    """
    donor = np.zeros(len(late_age), np.int64)
    for age in np.unique(late_age):
        distance = np.abs(np.log1p(entry_age) - np.log1p(age))
        near = np.flatnonzero(distance <= np.sort(distance)[:_DONORS].max())
        of_age = late_age == age
        donor[of_age] = near[pick(weights[:, near], completion[of_age], rng)]
    return donor


def _known(claims: Claims, days: Array, knots: Array) -> Array:
    """By ``(year, day, age)``: of the claims that enter at an age, the share known by a day.

    The ages are the intervals that end at the ``knots``. A year passes through them by the mean age
    of its losses, which serves part years too.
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
    """The ages, with each that is within leap days of a knot moved to that knot.

    Leap days must not leave a trace of late claims in a year that is complete.
    """
    nearest = knots[np.abs(ages[..., None] - knots).argmin(axis=-1)]
    return np.where(np.abs(ages - nearest) < _LEAP_DAYS, nearest, ages)


def from_pattern(
    claims: Claims,
    pattern: Array,
    days: Array,
    exposure: Array,
    weights: Array,
    rng: np.random.Generator,
) -> Entrants:
    """Draw the claims that become known between two ``days``, by the user's ``pattern``.

    Each year has its own level. ``exposure`` is by year. A late claim copies any listed claim, by
    the bootstrap's ``weights``, which are by ``(completion, claim)``.
    """
    # At the end of its first year, a year's losses are half a year old on average.
    knots = np.arange(len(pattern)) + 0.5
    occurred, mean_age = maturity(claims, days)
    known = occurred * np.interp(_snapped(mean_age, knots), [0, *knots], [0, *pattern])
    due = exposure * known[:, 0]
    levels = Levels.of(np.bincount(claims.cells()[0], minlength=len(due)), due)
    level = levels.draw(np.tile(due, (len(weights), 1)), rng)
    completion, year = _drawn(rng.poisson(level * exposure * np.diff(known)[:, 0]))
    return Entrants(completion, year, np.zeros(len(year), np.int64), pick(weights, completion, rng))
