"""Some completions of a listing, as one table."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.claims.claims_table import Claims
from largeloss.claims.period import year_start
from largeloss.claims.policies import POLICY
from largeloss.development import entrants
from largeloss.development.movement import Steps, is_at_limit
from largeloss.development.positions import Positions
from largeloss.development.sizes import SizeLaw, late_limits

#: The weight of a calendar year's experience halves in so many years. Reserving habits change.
HALF_LIFE = 3.0
#: The ``claim`` of a late claim, which has no row in the listing.
_LATE = -1
#: The step at which a claim enters if it is in the listing already: the one before the first.
_ENTERED = -1


class Batch(NamedTuple):
    """A number of completions that are made together, and their random stream."""

    size: int
    rng: np.random.Generator


@dataclass
class _Developing:
    """The claims of a batch while they develop, with one place per claim and completion."""

    completion: Array
    #: The row of the listing that the claim is, or copies if it is late.
    source: Array
    #: The claim's place in the calendar.
    year: Array
    amount: Array
    is_open: Array
    #: The most that the claim can reach.
    limit: Array
    #: The yearly step at which a late claim enters; or `_ENTERED`.
    enters: Array


@dataclass(frozen=True, eq=False)
class FromHistory:
    """Completes a listing as its own history shows: with late claims, and any movement.

    Attributes
    ----------
    positions, steps
        The history, and its claims' yearly steps. Without steps, no claim moves.
    later
        The yearly dates through which the listing is developed.
    tail
        The factor on claims that are still open at the end.
    sizes
        Carries a late claim's size from its donor's year to its own.
    """

    positions: Positions
    steps: Steps | None
    later: Array
    tail: float
    sizes: SizeLaw

    def __call__(self, batch: Batch) -> pd.DataFrame:
        """Make a batch of completions, as rows of `Developed.completions`."""
        size, rng = batch
        positions = self.positions
        # The Bayesian bootstrap: each completion learns from the claims under its own weights.
        weights = rng.standard_exponential((size, len(positions.listed)))
        claims, written_limits = self._with_late_claims(weights, rng)
        if self.steps is not None:
            self._move(claims, self.steps, weights, rng)
        takes_tail = self._is_unsettled(claims) & ~is_at_limit(claims.amount, claims.limit)
        amount = np.where(takes_tail, self.tail * claims.amount, claims.amount)
        rows = positions.listed.iloc[claims.source].assign(
            amount=np.minimum(amount, claims.limit),
            censored=amount >= claims.limit * (1 - ROUNDING),
        )
        claim = np.where(claims.enters == _ENTERED, claims.source, _LATE)
        return _table(
            positions.claims, rows, claims.completion, claims.year, claim, written_limits, rng
        )

    def _is_unsettled(self, claims: _Developing) -> Array:
        """Whether each claim is open. If the listing shows no status, any claim may be."""
        return (claims.is_open == 1) | (not self.positions.looks.is_open.any())

    @cached_property
    def _steps_from_limit(self) -> Steps | None:
        """The steps of claims that stood at their limits; None if no such claim ever fell."""
        steps = Steps(self.positions, HALF_LIFE, from_limit=True)
        return steps if (steps.ratio < 1).any() else None

    def _with_late_claims(
        self, weights: Array, rng: np.random.Generator
    ) -> tuple[_Developing, Array]:
        """Each completion's listed claims as last known, followed by the late ones as they enter.

        The second result is the late claims' policy limits as they were written.
        """
        positions = self.positions
        listed = positions.listed
        looks = positions.looks
        exposure = positions.claims.weights().ravel() * self.sizes.shares
        late = entrants.from_history(positions, self.later, exposure, weights, HALF_LIFE, rng)
        at_entry = late.donor, looks.entry[late.donor]
        donated = looks.amounts[at_entry]
        was_capped = donated >= positions.limits[late.donor] * (1 - ROUNDING)
        amounts = self.sizes.moved(donated, was_capped, positions.year[late.donor], late.year, rng)
        limits = late_limits(positions.claims, listed, positions.limits, late.donor, late.year, rng)

        size = len(weights)
        entered = np.flatnonzero(np.isfinite(looks.amounts[:, -1]))

        def both(of_listed: Array, of_late: Array) -> Array:
            return np.concatenate([np.tile(of_listed[entered], size), of_late])

        claims = _Developing(
            completion=np.append(np.repeat(np.arange(size), len(entered)), late.completion),
            source=both(np.arange(len(listed)), late.donor),
            year=both(positions.year, late.year),
            amount=both(looks.amounts[:, -1], amounts),
            is_open=both(looks.is_open[:, -1], looks.is_open[at_entry]).astype(np.int64),
            limit=both(positions.limits, limits.restated),
            enters=both(np.full(len(listed), _ENTERED), late.step),
        )
        return claims, limits.written

    def _move(
        self, claims: _Developing, steps: Steps, weights: Array, rng: np.random.Generator
    ) -> None:
        """Move the claims in place, a year at a time, until each reaches the oldest age."""
        positions = self.positions
        age = len(positions.dates) - 1 - positions.first_date[claims.year]
        next_move = claims.enters + 1
        for step in range(len(self.later)):
            is_of_age = (age >= 0) & (age < positions.oldest)
            is_due = (next_move <= step) & is_of_age
            if step == 0:
                # Part of the first step is behind us.
                is_due &= rng.random(len(is_due)) >= positions.into_year
            is_capped = is_at_limit(claims.amount, claims.limit)
            groups = [(steps, is_due & ~is_capped)]
            if self._steps_from_limit is not None:
                may_fall = is_due & is_capped & self._is_unsettled(claims)
                groups.append((self._steps_from_limit, may_fall))
            for past_steps, moving in groups:
                moved = past_steps.take(
                    np.minimum(claims.amount, claims.limit)[moving],
                    claims.is_open[moving],
                    age[moving],
                    claims.completion[moving],
                    weights,
                    rng,
                )
                claims.amount[moving] = moved.amount
                claims.is_open[moving] = moved.is_open
                next_move[moving] = step + moved.years
            age = age + 1


@dataclass(frozen=True, eq=False)
class FromPattern:
    """Completes a listing with the late claims that the user's ``pattern`` expects.

    They are those that become known between the two ``days``. No listed claim moves.
    """

    claims: Claims
    pattern: Array
    days: Array
    sizes: SizeLaw

    def __call__(self, batch: Batch) -> pd.DataFrame:
        """Make a batch of completions, as rows of `Developed.completions`."""
        size, rng = batch
        claims = self.claims
        weights = rng.standard_exponential((size, len(claims)))
        exposure = claims.weights().ravel() * self.sizes.shares
        late = entrants.from_pattern(claims, self.pattern, self.days, exposure, weights, rng)
        years, _ = claims.cells()
        donor = late.donor
        amount = self.sizes.moved(
            claims.amounts[donor], claims.censored[donor], years[donor], late.year, rng
        )
        caps = np.where(claims.censored, claims.amounts, np.inf)
        limits = late_limits(claims, claims.rows, caps, donor, late.year, rng)
        listed = np.tile(np.arange(len(claims)), size)
        rows = claims.rows.iloc[np.append(listed, donor)].assign(
            amount=np.append(claims.amounts[listed], np.minimum(amount, limits.restated)),
            censored=np.append(claims.censored[listed], amount >= limits.restated * (1 - ROUNDING)),
        )
        completion = np.append(np.repeat(np.arange(size), len(claims)), late.completion)
        year = np.append(years[listed], late.year)
        claim = np.append(listed, np.full(len(late.year), _LATE))
        return _table(claims, rows, completion, year, claim, limits.written, rng)


def _table(
    claims: Claims,
    rows: pd.DataFrame,
    completion: Array,
    year: Array,
    claim: Array,
    late_limit: Array,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Turn developed ``rows`` into the table of completions, less those under the floor.

    ``completion``, ``year`` (a place in the calendar) and ``claim`` have a value for each row. A
    late claim's row is a copy of its donor's, so here it gets a date in its own year, and
    ``late_limit`` as its policy limit.
    """
    assert claims.period is not None
    late = claim == _LATE
    dates = rows["date"].to_numpy("datetime64[D]", copy=True)
    if claims.resolution == "day":
        dates[late] = _dates(
            claims, dates[late], rows["year"].to_numpy(np.int64)[late], year[late], rng
        )
    table = pd.DataFrame(
        {
            "completion": completion,
            "year": pd.array(claims.calendar[year], "Int64"),
            "amount": rows["amount"].to_numpy(),
            "date": dates.astype("datetime64[s]"),
            "type": rows["type"].array,
            "censored": rows["censored"].to_numpy(),
            "claim": claim,
            **{name: cells.to_numpy() for name, cells in rows.filter(POLICY).items()},
        }
    )
    if "policy_limit" in table:
        table.loc[late, "policy_limit"] = late_limit
    least = claims.complete_from if claims.floor is None else claims.floors[year]
    counted = (table["amount"] >= least * (1 - ROUNDING)) & (table["amount"] > 0)
    return table.assign(amount=np.maximum(table["amount"], least))[counted]


def _dates(
    claims: Claims, days: Array, from_year: Array, year: Array, rng: np.random.Generator
) -> Array:
    """Dates for late claims in their own ``year``, from their donors' ``days``.

    A claim keeps its donor's time of year, which keeps any season. If that day is outside the
    observed period, it takes any observed day of its year. ``from_year`` has the donors' calendar
    years, and ``year`` has places in the calendar.
    """
    assert claims.period is not None
    start = year_start(claims.calendar[year], claims.year_starts)
    moved = start + (days - year_start(from_year, claims.year_starts))
    first = np.maximum(start, np.datetime64(claims.period.start))
    after = year_start(claims.calendar[year] + 1, claims.year_starts)
    after = np.minimum(after, np.datetime64(claims.period.end) + np.timedelta64(1, "D"))
    observed_days = (after - first).astype(float)
    anywhere = first + (rng.random(len(year)) * observed_days).astype("timedelta64[D]")
    return np.where((moved >= first) & (moved < after), moved, anywhere)
