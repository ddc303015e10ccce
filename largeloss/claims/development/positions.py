"""A history as yearly positions: each claim's amount and status at dates a year apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.claims.listing import ROUNDING
from largeloss.claims.period import MONTHS, year_start

DAYS = 365.25
#: A listing is valued throughout the year if this share of its valuations is in the last's month.
_THROUGHOUT = 0.04
_ONE_DAY = np.timedelta64(1, "D")


def floors_of(claims: Claims) -> Array:
    """By year, the amount at which a claim enters the listing.

    Without a floor, that is the least that any claim has ever reached, in the money of its day.
    """
    if claims.floor is not None:
        return claims.floors
    factors = claims.index_factors
    if claims.history is None:
        return factors * (claims.amounts / factors[claims.cells()[0]]).min()
    year = claims.history.claims["year"].to_numpy(np.int64) - claims.calendar[0]
    peaks = claims.history.valuations.groupby("claim")["amount"].max().to_numpy()
    return factors * (peaks / factors[year]).min()


def maturity(claims: Claims, day: Array, whole_years: bool = False) -> tuple[Array, Array]:
    """By ``(year, day)``: the share of a year's losses that has occurred, and their mean age."""
    assert claims.period is not None
    start = year_start(claims.calendar, claims.year_starts)
    end = year_start(claims.calendar + 1, claims.year_starts)
    if not whole_years:
        start = np.maximum(start, np.datetime64(claims.period.start))
        end = np.minimum(end, np.datetime64(claims.period.end) + _ONE_DAY)
    elapsed = (np.atleast_1d(day) + _ONE_DAY - start[:, None]).astype(float)
    length = (end - start).astype(float)[:, None]
    occurred = np.clip(elapsed, 0, length)
    return occurred / length, np.maximum(elapsed - occurred / 2, 0) / DAYS


@dataclass(frozen=True, eq=False)
class Positions:
    """The claims of a history at yearly ``dates``, and last at the day up to which it is ``known``.

    Attributes
    ----------
    amounts, is_open
        By ``(claim, date)``, with one more column for ``known``. An amount is NaN until the claim
        has reached its floor: what came before was selected by what came later.
    """

    claims: Claims
    dates: Array
    known: np.datetime64
    #: The first day on which the listing was valued.
    first: np.datetime64
    amounts: Array
    is_open: Array

    @classmethod
    def of(cls, claims: Claims, by_report: bool) -> "Positions":
        """From the valuations; or ``by_report``, with each claim always at its latest amount."""
        history = claims.history
        assert history is not None
        listed = history.claims
        rows = history.valuations
        claim = rows["claim"].to_numpy()
        days = rows["valued"].to_numpy("datetime64[D]")
        amount = rows["amount"].to_numpy()
        is_open = np.nan_to_num(rows["open"].to_numpy())
        start = year_start(claims.calendar[0], claims.year_starts)
        known = history.as_at
        first = days.min()
        if by_report:
            claim = np.arange(len(listed))
            amount = listed["amount"].to_numpy()
            is_open = np.zeros(len(listed))
            reported = listed["reported"].fillna(listed["date"]).to_numpy("datetime64[D]")
            days = np.where(
                np.isnat(reported), year_start(listed["year"], claims.year_starts), reported
            )
            days = np.minimum(days, known)
            first = start
        elif _are_month_ends(days).all():
            known = days.max()
        dates = _yearly(days, known, start, by_report)

        column = np.searchsorted(dates, days)
        shape = len(listed), len(dates) + 1
        latest = np.full(shape, -1)
        np.maximum.at(latest, (claim, column), np.arange(len(claim)))
        latest = np.maximum.accumulate(latest, axis=1)
        amounts = np.where(latest >= 0, amount[latest], np.nan)
        year = listed["year"].to_numpy(np.int64) - claims.calendar[0]
        reached = amount >= floors_of(claims)[year][claim] * (1 - ROUNDING)
        entry = np.full(len(listed), shape[1])
        np.minimum.at(entry, claim[reached], column[reached])
        entered = np.arange(shape[1]) >= entry[:, None]
        return cls(claims, dates, known, first, np.where(entered, amounts, np.nan), is_open[latest])

    @cached_property
    def year(self) -> Array:
        """Each claim's place in the calendar."""
        assert self.claims.history is not None
        return self.claims.history.claims["year"].to_numpy(np.int64) - self.claims.calendar[0]

    @cached_property
    def first_date(self) -> Array:
        """For each year, the place of the date at which its age is 0."""
        return np.searchsorted(
            self.dates, year_start(self.claims.calendar, self.claims.year_starts)
        )

    @cached_property
    def entry(self) -> Array:
        """The column in which each claim enters; past the last if it never does."""
        return np.isnan(self.amounts).sum(axis=1)

    @cached_property
    def limits(self) -> Array:
        """The most that each claim can reach."""
        assert self.claims.history is not None
        listed = self.claims.history.claims
        return np.where(listed["censored"], listed["amount"], listed["limit"])

    @property
    def oldest(self) -> int:
        """The greatest age that any year has reached."""
        return int(len(self.dates) - 1 - self.first_date[0])

    @property
    def into_year(self) -> float:
        """The part of a year from the last date to ``known``."""
        return float((self.known - self.dates[-1]).astype(float) / DAYS)

    @cached_property
    def valued(self) -> Array:
        """Which dates lie within the history, and so show every claim's position."""
        return self.dates >= self.first

    def later_dates(self, count: int) -> Array:
        """The next so many yearly dates."""
        return _anniversaries(self.dates[-1], np.arange(1, count + 1))

    def recency(self, half_life: float) -> Array:
        """A weight for each date."""
        return 0.5 ** (np.arange(len(self.dates))[::-1] / half_life)


def _are_month_ends(days: Array) -> Array:
    return days + _ONE_DAY == (days + _ONE_DAY).astype("datetime64[M]")


def _anniversaries(day: np.datetime64, years: Array) -> Array:
    after = day + _ONE_DAY
    month = after.astype("datetime64[M]")
    months = month + (MONTHS * years).astype("timedelta64[M]")
    return months.astype("datetime64[D]") + (after - month) - _ONE_DAY


def _yearly(days: Array, known: np.datetime64, start: Array, throughout: bool) -> Array:
    """The anniversaries of the last day, unless the listing is valued only at some other time."""
    months = days[days < known - np.timedelta64(300, "D")].astype("datetime64[M]").astype(np.int64)
    last = known.astype("datetime64[M]")
    shares = np.bincount(months % MONTHS, minlength=MONTHS) / max(len(months), 1)
    anchor = known
    if not throughout and len(months) and shares[last.astype(np.int64) % MONTHS] < _THROUGHOUT:
        back = (last.astype(np.int64) - shares.argmax()) % MONTHS
        anchor = (last + np.timedelta64(1 - back, "M")).astype("datetime64[D]") - _ONE_DAY
    count = int((anchor - start).astype(float) / DAYS) + 2
    dates = _anniversaries(anchor, np.arange(-count, 1))
    return dates[(dates >= start) | (dates == dates[-1])]
