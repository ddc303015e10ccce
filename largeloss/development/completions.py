"""Some completions of a listing, as one table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.claims.claims_table import Claims
from largeloss.claims.period import year_start
from largeloss.claims.policies import POLICY
from largeloss.development import entrants
from largeloss.development.movement import Steps
from largeloss.development.positions import Positions
from largeloss.development.sizes import Tail, late_limits

#: The weight of a calendar year's experience halves in so many years. Reserving habits change.
HALF_LIFE = 3.0


@dataclass(frozen=True, eq=False)
class FromHistory:
    """Late entrants and any movement, up to the last of the ``later`` dates."""

    positions: Positions
    steps: Steps | None
    later: Array
    tail: float
    sizes: Tail

    def __call__(self, batch: tuple[int, np.random.Generator]) -> pd.DataFrame:
        size, rng = batch
        positions = self.positions
        assert positions.claims.history is not None
        listed = positions.claims.history.claims
        looks = positions.looks
        entered = np.flatnonzero(np.isfinite(looks.amounts[:, -1]))
        weights = rng.standard_exponential((size, len(listed)))
        exposure = positions.claims.weights().ravel() * self.sizes.shares
        late = entrants.from_history(positions, self.later, exposure, weights, HALF_LIFE, rng)
        at_entry = late.donor, looks.entry[late.donor]
        first = looks.amounts[at_entry]
        was_capped = first >= positions.limits[late.donor] * (1 - ROUNDING)
        first = self.sizes.moved(first, was_capped, (positions.year[late.donor], late.year), rng)
        written, own_limit = late_limits(
            positions.claims, listed, positions.limits, late.donor, late.year, rng
        )

        def both(own: Array, of_late: Array) -> Array:
            return np.concatenate([np.tile(own[entered], size), of_late])

        completion = np.append(np.repeat(np.arange(size), len(entered)), late.completion)
        source = both(np.arange(len(listed)), late.donor)
        year = both(positions.year, late.year)
        amount = both(looks.amounts[:, -1], first)
        is_open = both(looks.is_open[:, -1], looks.is_open[at_entry]).astype(np.int64)
        limit = both(positions.limits, own_limit)
        enters = both(np.full(len(listed), -1), late.step)
        age = len(positions.dates) - 1 - positions.first_date[year]
        # The step at which each claim next moves.
        waits = enters + 1
        for step in range(len(self.later) if self.steps else 0):
            moving = (waits <= step) & (age >= 0) & (age < positions.oldest) & (amount < limit)
            if step == 0:
                # Part of the first step is behind us.
                moving &= rng.random(len(moving)) >= positions.into_year
            state = amount[moving], is_open[moving], age[moving], completion[moving]
            amount[moving], is_open[moving], years = self.steps.take(*state, weights, rng)  # type: ignore[union-attr]
            waits[moving] = step + years
            age = age + 1
        unsettled = (is_open == 1) | (not looks.is_open.any())
        amount = np.where(unsettled & (amount < limit), self.tail * amount, amount)
        capped = amount >= limit * (1 - ROUNDING)
        rows = listed.iloc[source].assign(amount=np.minimum(amount, limit), censored=capped)
        claim = np.where(enters < 0, source, -1)
        return _table(positions.claims, rows, completion, year, claim, written, rng)


@dataclass(frozen=True, eq=False)
class FromPattern:
    """Late claims by the user's pattern, between two ``days``."""

    claims: Claims
    pattern: Array
    days: Array
    sizes: Tail

    def __call__(self, batch: tuple[int, np.random.Generator]) -> pd.DataFrame:
        size, rng = batch
        claims = self.claims
        weights = rng.standard_exponential((size, len(claims)))
        exposure = claims.weights().ravel() * self.sizes.shares
        late = entrants.from_pattern(claims, self.pattern, self.days, exposure, weights, rng)
        years = claims.cells()[0]
        donors = claims.amounts[late.donor], claims.censored[late.donor]
        amount = self.sizes.moved(*donors, (years[late.donor], late.year), rng)
        caps = np.where(claims.censored, claims.amounts, np.inf)
        written, limit = late_limits(claims, claims.rows, caps, late.donor, late.year, rng)
        own = np.tile(np.arange(len(claims)), size)
        rows = claims.rows.iloc[np.append(own, late.donor)].assign(
            amount=np.append(claims.amounts[own], np.minimum(amount, limit)),
            censored=np.append(claims.censored[own], amount >= limit * (1 - ROUNDING)),
        )
        completion = np.append(np.repeat(np.arange(size), len(claims)), late.completion)
        year = np.append(years[own], late.year)
        claim = np.append(own, np.full(len(late.year), -1))
        return _table(claims, rows, completion, year, claim, written, rng)


def _table(
    claims: Claims,
    rows: pd.DataFrame,
    completion: Array,
    year: Array,
    claim: Array,
    late_limit: Array,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Late claims, whose ``claim`` is -1, move to their own year. Those under the floor go."""
    assert claims.period is not None
    late = claim < 0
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
    least = (
        claims.floors
        if claims.floor is not None
        else np.full(len(claims.calendar), claims.complete_from)
    )[year]
    counted = (table["amount"] >= least * (1 - ROUNDING)) & (table["amount"] > 0)
    return table.assign(amount=np.maximum(table["amount"], least))[counted]


def _dates(
    claims: Claims, days: Array, from_year: Array, year: Array, rng: np.random.Generator
) -> Array:
    """The donor's time of year, which keeps any season; or any day, if that was not observed."""
    assert claims.period is not None
    start = year_start(claims.calendar[year], claims.year_starts)
    moved = start + (days - year_start(from_year, claims.year_starts))
    first = np.maximum(start, np.datetime64(claims.period.start))
    after = year_start(claims.calendar[year] + 1, claims.year_starts)
    after = np.minimum(after, np.datetime64(claims.period.end) + np.timedelta64(1, "D"))
    anywhere = first + (rng.random(len(year)) * (after - first).astype(float)).astype(
        "timedelta64[D]"
    )
    return np.where((moved >= first) & (moved < after), moved, anywhere)
