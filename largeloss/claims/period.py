"""The observed period: the stretch of time in which a claim would have been recorded."""

import datetime as dt
from calendar import month_name
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, whole
from largeloss._display import count
from largeloss._spelling import option
from largeloss.errors import InputError

#: A longer period, or a later year, comes from a mistyped date.
MAX_YEARS = 300
LAST_YEAR = 2999
MONTHS_A_YEAR = 12
#: NumPy counts months and days from the start of this year.
EPOCH = 1970


@dataclass(frozen=True)
class Period:
    """The stretch of time in which a claim would have been recorded.

    It runs from ``start`` to ``end``, both days included. ``stated`` is False if it was guessed
    from the claims' dates. Its years start in the month ``year_starts``, and each is named by the
    calendar year in which it starts.

    ``gaps`` are years in which claims were not recorded. They stay in the ``calendar``, since time
    runs on through them, but they add nothing to ``years`` or ``shares``. A period that is cut
    short keeps the gaps that are still inside it, and so may end in one.
    """

    start: dt.date
    end: dt.date
    stated: bool = True
    year_starts: int = 1
    gaps: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(
                f"{option('period')} ends ({self.end}) before it starts ({self.start}). Give the "
                "start first."
            )
        if self.end.year - self.start.year >= MAX_YEARS:
            raise InputError(
                f"The period from {self.start.year} to {self.end.year} is over the limit of "
                f"{MAX_YEARS} years. Look for a mistyped date, or leave the oldest claims out."
            )
        inside = sorted({int(year) for year in self.gaps if year in self.calendar})
        object.__setattr__(self, "gaps", tuple(inside))

    @classmethod
    def of(cls, period: Any, year_starts: int = 1) -> "Period":
        """A period from two years or two dates, both included; or from another `Period`."""
        if isinstance(period, Period):
            return replace(period, year_starts=year_starts) if year_starts != 1 else period
        if isinstance(period, str) or not hasattr(period, "__len__") or len(period) != 2:
            raise InputError(f"{option('period')} takes two years or two dates, not {period!r}.")
        first, last = period
        start = read_day(option("period"), first, month=year_starts, day=1)
        end = read_day(option("period"), last, month=12, day=31)
        ends_with_plain_year = isinstance(last, Real) or str(last).strip().isdecimal()
        if year_starts != 1 and ends_with_plain_year:
            end = dt.date(end.year + 1, year_starts, 1) - dt.timedelta(1)
        return cls(start, end, True, year_starts)

    @property
    def calendar(self) -> Array:
        """The years that the period touches."""
        first, last = (day.year - (day.month < self.year_starts) for day in (self.start, self.end))
        return np.arange(first, last + 1)

    @property
    def is_recorded(self) -> Array:
        """For each year of the calendar, whether it is no gap."""
        return ~np.isin(self.calendar, self.gaps)

    @property
    def years(self) -> float:
        """The observed length in years. A part year counts by its days, and a gap not at all."""
        return float(self.shares().sum())

    def shares(self, steps: int = 1) -> Array:
        """The observed part of a year in each ``(year, step)``, for 1 or 12 steps a year."""
        return self.spans(steps) * self.is_recorded[:, None]

    def spans(self, steps: int = 1) -> Array:
        """The time that passes in each ``(year, step)``, whether it was recorded or not."""
        first_months = (self.calendar[:, None] - EPOCH) * MONTHS_A_YEAR + self.year_starts - 1
        months = first_months + np.arange(0, MONTHS_A_YEAR + 1, MONTHS_A_YEAR // steps)
        # By year: the day on which each step starts, and that on which the next year does.
        edges = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        start, end = (np.datetime64(day, "D").astype(np.int64) for day in (self.start, self.end))
        return np.diff(np.clip(edges, start, end + 1)) / (edges[:, -1:] - edges[:, :1])

    def __str__(self) -> str:
        whole_years = self.spans().sum() == len(self.calendar)
        first, last = self.calendar[[0, -1]] if whole_years else (self.start, self.end)
        treaty = f", each from 1 {month_name[self.year_starts]}" if self.year_starts != 1 else ""
        gaps = f"; {in_runs(self.gaps)} not recorded" if self.gaps else ""
        return f"{first} to {last} ({count(self.years, 'year')}{treaty}{gaps})"


def runs_of(years: Iterable[int]) -> list[Array]:
    """Split rising years into runs of years that follow each other."""
    every = np.fromiter(years, np.int64)
    return np.split(every, np.flatnonzero(np.diff(every) > 1) + 1) if len(every) else []


def in_runs(years: Iterable[int]) -> str:
    """Rising years in words, such as "2008, 2011 to 2013"."""
    runs = runs_of(years)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def read_day(name: str, value: Any, *, month: int, day: int) -> dt.date:
    """Read the date that the option ``name`` was given. A plain year gets ``month`` and ``day``."""
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, Real):
        year = whole(f"A year in {name}", value)
        if year > LAST_YEAR:
            raise InputError(f"{year} in {name} is no year. Write a date as 1990-12-31.")
        return dt.date(year, month, day)
    try:
        return dt.date.fromisoformat(str(value).strip()[:10])
    except ValueError:
        raise InputError(
            f"Cannot read {value!r} in {name}. Write a year as 1990, or a date as 1990-12-31."
        ) from None


def treaty_years(days: Array, year_starts: int) -> Array:
    """The year to which each day belongs, where a year starts in the month ``year_starts``."""
    return (
        days.astype("datetime64[M]").astype(np.int64) - year_starts + 1
    ) // MONTHS_A_YEAR + EPOCH


def year_start(years: ArrayLike, year_starts: int) -> Array:
    """The first day of each year, where a year starts in the month ``year_starts``."""
    months = (np.asarray(years, np.int64) - EPOCH) * MONTHS_A_YEAR + year_starts - 1
    return months.astype("datetime64[M]").astype("datetime64[D]")


def month_shares(year_starts: int = 1) -> Array:
    """Each month's share of a year that is no leap year, from the month ``year_starts`` on."""
    return Period.of((2001, 2001), year_starts).shares(MONTHS_A_YEAR)[0]


def month_ends(months: ArrayLike) -> Any:
    """The last day of each month, where the months are counted from January 1970."""
    return (np.asarray(months, np.int64) + 1).astype("datetime64[M]") - np.timedelta64(1, "D")


def months_of(days: ArrayLike) -> Any:
    """Each day's month, counted from January 1970."""
    return np.asarray(days).astype("datetime64[M]").astype(np.int64)
