"""A one-off jump in all open claims, such as a change of law brings.

Development takes such a jump for a pattern by age, and applies it again to the latest years. It is
found by fitting each step's log ratio as an effect of the claim's age plus one of the interval
between two valuations, and testing each interval's effect against those of the others.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.claims.valuation_days import snapped
from largeloss.development.positions import Positions, years_between

#: An interval is judged if it has so many steps, and if so many intervals in all have.
_LEAST_STEPS = 8
_LEAST_INTERVALS = 3
#: The ages at which a new band starts. The claims of one band are taken to move alike.
_AGE_BANDS = (0.5, 1.5, 2.5, 4.5, 7.5)
#: A mean leaves out this share of the steps at each end, so that a few claims cannot make a jump.
_TRIMMED = 0.2
#: A standard deviation pulls in this share of the steps at each end.
_CLIPPED = 0.05
#: Rounds of estimating the effects of age and of the intervals, each given the other.
_ROUNDS = 5
#: A jump is at least this factor, up or down, and lies so many standard errors from the others.
_LEAST_FACTOR = 1.1
_CLEAR_ERRORS = 4
#: Ordinary years differ by at least this much, through inflation and reserving habits.
_LEAST_SPREAD = 0.015
#: A normal distribution's standard deviation, over its median absolute deviation.
_SD_OVER_MAD = 1.4826
_ONE_DAY = np.timedelta64(1, "D")


class Jump(NamedTuple):
    """Between two valuations, open claims moved by ``factor`` times as much as is usual."""

    start: np.datetime64
    end: np.datetime64
    factor: float
    #: The number of claims that show it.
    claims: int
    #: The first day after every row of the earlier valuation.
    first_day: np.datetime64

    def describe(self) -> str:
        """One sentence with the jump's time and size."""
        when = f"Between the valuations of {self.start} and {self.end}"
        year = self.end.astype("datetime64[Y]")
        if (self.start + _ONE_DAY).astype("datetime64[Y]") == year:
            when = f"In {year}"
        return (
            f"{when}, the {self.claims:,} open claims {'rose' if self.factor > 1 else 'fell'} "
            f"together by about {abs(self.factor - 1):.0%}, beyond what is usual at their ages."
        )


class _Steps(NamedTuple):
    """The steps of open claims from one valuation to the next, with one place for each step."""

    log_ratio: Array
    interval: Array
    band: Array
    #: The length of the step's interval.
    years: Array


def calendar_jumps(claims: Claims) -> list[Jump]:
    """The intervals between yearly valuations in which open claims moved unlike in the others."""
    if claims.history is None or not len(claims.history) or not claims.history.has_movement:
        return []
    positions = Positions.of(claims, by_report=False)
    days = np.append(positions.looks.days, positions.known)
    steps = _open_steps(positions, days)
    intervals = np.unique(steps.interval)
    if len(intervals) < _LEAST_INTERVALS:
        return []
    beyond_age = _beyond_age(steps)
    samples = [beyond_age[steps.interval == interval] for interval in intervals]
    effects = np.array([_trimmed_mean(sample) for sample in samples])
    pooled = _clipped_deviation(beyond_age - effects[np.searchsorted(intervals, steps.interval)])
    sizes = np.array([len(sample) for sample in samples])
    errors = np.maximum(pooled, [_clipped_deviation(sample) for sample in samples]) / np.sqrt(sizes)
    jumps = []
    for place, (interval, sample) in enumerate(zip(intervals, samples, strict=True)):
        others = np.delete(effects, place)
        usual = np.median(others)
        spread = _SD_OVER_MAD * np.median(np.abs(others - usual))
        # Part of the others' spread is only chance, which each interval has in its own measure.
        between_years = max(spread**2 - np.median(np.delete(errors, place)) ** 2, _LEAST_SPREAD**2)
        error = np.sqrt(errors[place] ** 2 + between_years)
        size = effects[place] - usual
        if abs(size) > max(np.log(_LEAST_FACTOR), _CLEAR_ERRORS * error):
            start = days[interval]
            first_day = _day_after(claims, start)
            jumps.append(Jump(start, days[interval + 1], np.exp(size), len(sample), first_day))
    return jumps


def with_jumps(factors: Mapping[str, float], jumps: list[Jump]) -> dict[str, float]:
    """The value of ``revalue=`` that allows for ``jumps`` as well as for the ``factors`` given.

    A jump in an interval that has a factor already corrects that factor.
    """
    factors = dict(factors)
    for jump in jumps:
        given = [day for day in factors if jump.start < np.datetime64(day) <= jump.end]
        day = given[0] if given else str(jump.first_day)
        factors[day] = round(float(factors.get(day, 1.0) * jump.factor), 2)
    return dict(sorted(factors.items()))


def _open_steps(positions: Positions, days: Array) -> _Steps:
    """The steps of claims that were open and under their limits, in intervals that have enough."""
    looks = positions.looks
    before = looks.amounts[:, :-1]
    after = looks.amounts[:, 1:]
    # Without a status, only a claim that moves shows that it was open.
    was_open = looks.is_open[:, :-1] > 0 if looks.is_open.any() else after != before
    years = years_between(days[:-1], days[1:])
    usable = was_open & (before > 0) & (after > 0) & (before < positions.limits[:, None])
    usable &= (years > 0) & (usable.sum(axis=0) >= _LEAST_STEPS)
    claim, interval = np.nonzero(usable)
    band = np.searchsorted(_AGE_BANDS, positions.ages(positions.year[claim], days[interval]))
    return _Steps(np.log(after[usable] / before[usable]), interval, band, years[interval])


def _beyond_age(steps: _Steps) -> Array:
    """Each step's log ratio, less what is usual for a step of its age and length."""
    _, interval = np.unique(steps.interval, return_inverse=True)
    _, band = np.unique(steps.band, return_inverse=True)
    beyond_age = steps.log_ratio
    for _ in range(_ROUNDS):
        effects = _means_by(interval, beyond_age)
        # What all intervals share, such as steady inflation, belongs to the ages.
        effects -= np.median(effects)
        by_age = _means_by(band, (steps.log_ratio - effects[interval]) / steps.years)
        beyond_age = steps.log_ratio - by_age[band] * steps.years
    return beyond_age


def _means_by(group: Array, values: Array) -> Array:
    """The trimmed mean of the values in each group. Groups are numbered from 0, without a gap."""
    return np.array([_trimmed_mean(values[group == each]) for each in range(group.max() + 1)])


def _trimmed_mean(values: Array) -> float:
    # SciPy has this too, but `largeloss check` would take a third longer to load it.
    cut = int(_TRIMMED * len(values))
    return float(np.sort(values)[cut : len(values) - cut].mean())


def _clipped_deviation(values: Array) -> float:
    """The standard deviation, once the most extreme values are pulled in."""
    return float(np.clip(values, *np.quantile(values, [_CLIPPED, 1 - _CLIPPED])).std(ddof=1))


def _day_after(claims: Claims, valuation: np.datetime64) -> np.datetime64:
    """The first day after a valuation, some of whose rows may be dated a few days late."""
    assert claims.history is not None
    last = valuation
    if len(claims.history.calendar.days):
        days = claims.history.valuations["valued"].to_numpy("datetime64[D]")
        last = np.append(days[snapped(days) == valuation], valuation).max()
    return last + _ONE_DAY
