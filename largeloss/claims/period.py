"""The observed period: the stretch of time in which a claim would have been recorded."""

import datetime as dt
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._display import count
from largeloss.errors import InputError

MAX_YEARS = 300
LAST_YEAR = 2999
MONTHS = 12


@dataclass(frozen=True)
class Period:
    """From ``start`` to ``end``, both days included. ``stated`` is False for the default."""

    start: dt.date
    end: dt.date
    stated: bool = True

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(
                f"period= ends ({self.end}) before it starts ({self.start}). Give the start first."
            )
        if self.end.year - self.start.year >= MAX_YEARS:
            raise InputError(
                f"The period from {self.start.year} to {self.end.year} is over the limit of "
                f"{MAX_YEARS} years. Look for a mistyped date, or leave the oldest claims out."
            )

    @classmethod
    def of(cls, period: Any) -> "Period":
        """From two years (inclusive) or two dates."""
        if isinstance(period, Period):
            return period
        if isinstance(period, str) or not hasattr(period, "__len__") or len(period) != 2:
            raise InputError(f"period= takes two years or two dates, not {period!r}.")
        first, last = period
        return cls(_day(first, month=1, day=1), _day(last, month=12, day=31))

    @property
    def calendar(self) -> Array:
        """The calendar years that the period touches."""
        return np.arange(self.start.year, self.end.year + 1)

    @property
    def years(self) -> float:
        """The length in years; a part year counts by its days."""
        return float(self.shares().sum())

    def shares(self, steps: int = 1) -> Array:
        """The observed part of a year in each ``(year, step)``, for 1 or 12 steps a year."""
        months = (self.calendar[:, None] - 1970) * MONTHS + np.arange(
            0, MONTHS + 1, MONTHS // steps
        )
        edges = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        start, end = (np.datetime64(day, "D").astype(np.int64) for day in (self.start, self.end))
        return np.diff(np.clip(edges, start, end + 1)) / (edges[:, -1:] - edges[:, :1])

    def __str__(self) -> str:
        whole_years = self.years == len(self.calendar)
        first, last = (self.start.year, self.end.year) if whole_years else (self.start, self.end)
        return f"{first} to {last} ({count(self.years, 'year')})"


def _day(value: Any, *, month: int, day: int) -> dt.date:
    """A date, or the given day of a plain year."""
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, Real):
        year = whole("A year in period=", value)
        if year > LAST_YEAR:
            raise InputError(f"{year} in period= is no year. Write a date as 1990-12-31.")
        return dt.date(year, month, day)
    try:
        return dt.date.fromisoformat(str(value).strip()[:10])
    except ValueError:
        raise InputError(
            f"Cannot read {value!r} in period=. Write a year as 1990, or a date as 1990-12-31."
        ) from None


def month_shares() -> Array:
    """Each month's share of a common year."""
    return Period(dt.date(2001, 1, 1), dt.date(2001, 12, 31)).shares(MONTHS)[0]
