"""A history as positions: each claim's amount and status at dates about a year apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.claims.claims_table import Claims
from largeloss.claims.gaps import carried_over_gaps
from largeloss.claims.history import past_status
from largeloss.claims.period import MONTHS_A_YEAR, year_start
from largeloss.claims.valuation_days import snapped

DAYS = 365.25
#: A listing is valued throughout the year if this share of its valuations is in the last's month.
_THROUGHOUT = 0.04
#: Two days so near to a year apart are a year apart.
_LEEWAY = np.timedelta64(31, "D")
_YEAR = np.timedelta64(365, "D")
#: The rows at least this long before the last day show at which times of year rows are dated.
_EARLIER = np.timedelta64(300, "D")
_ONE_DAY = np.timedelta64(1, "D")


def floors_of(claims: Claims) -> Array:
    """By year, the amount at which a claim enters the listing.

    Without a floor, that is the least that any claim has ever reached, in the money of its day.
    """
    if claims.floor is not None:
        return claims.floors
    factors = carried_over_gaps(claims, claims.index_factors)
    if claims.history is None:
        return factors * (claims.amounts / factors[claims.cells()[0]]).min()
    year = claims.history.claims["year"].to_numpy(np.int64) - claims.calendar[0]
    peaks = claims.history.valuations.groupby("claim")["amount"].max().to_numpy()
    return factors * (peaks / factors[year]).min()


class Maturity(NamedTuple):
    """By ``(year, day)``: the share of a year's losses that has occurred, and their mean age."""

    occurred: Array
    mean_age: Array


def maturity(claims: Claims, day: Array, whole_years: bool = False) -> Maturity:
    """How far each year's losses have got by each ``day``, if they occur evenly.

    Only the observed part of a year counts, unless ``whole_years`` is set.
    """
    assert claims.period is not None
    start = year_start(claims.calendar, claims.year_starts)
    end = year_start(claims.calendar + 1, claims.year_starts)
    if not whole_years:
        start = np.maximum(start, np.datetime64(claims.period.start))
        end = np.minimum(end, np.datetime64(claims.period.end) + _ONE_DAY)
    elapsed = (np.atleast_1d(day) + _ONE_DAY - start[:, None]).astype(float)
    length = (end - start).astype(float)[:, None]
    occurred = np.clip(elapsed, 0, length)
    return Maturity(occurred / length, np.maximum(elapsed - occurred / 2, 0) / DAYS)


class Looks(NamedTuple):
    """The claims on some ``days``, and in one more column as they are last known.

    ``amounts`` and ``is_open`` are by ``(claim, day)``. An amount is NaN until the claim has
    reached its floor: what came before was selected by what came later.
    """

    days: Array
    amounts: Array
    is_open: Array

    @property
    def entry(self) -> Array:
        """The column in which each claim enters; past the last if it never does."""
        return np.isnan(self.amounts).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Positions:
    """The claims of a history, up to the day on which it is last ``known``.

    Attributes
    ----------
    looks
        On the listing's own valuation days, at least a year apart. Development learns from these.
    dates, valued, amounts
        For triangles: the anniversaries of the last of those days, whether the listing was valued
        on each, and the amounts as in `Looks`.
    """

    claims: Claims
    known: np.datetime64
    looks: Looks
    dates: Array
    valued: Array
    amounts: Array

    @classmethod
    def of(cls, claims: Claims, by_report: bool) -> "Positions":
        """The positions of claims that have a history, from their valuations.

        With ``by_report``, a claim instead enters on its report date, at its latest amount.
        """
        history = claims.history
        assert history is not None
        rows = _as_reported(claims) if by_report else _as_valued(claims)
        start = year_start(claims.calendar[0], claims.year_starts)
        known = history.as_at
        if by_report or not len(history.calendar.days):
            # The rows follow no calendar, so they are looked at on yearly dates of our choosing.
            if not by_report and _are_month_ends(rows.day).all():
                known = rows.day.max()
            dates = _yearly(_anchor(rows.day, known, by_report), start)
            days = dates[dates >= (start if by_report else min(rows.day.min(), dates[-1]))]
        else:
            rows = rows._replace(day=snapped(rows.day))
            known = history.calendar.days[-1]
            days = _a_year_apart(history.calendar.days)
            dates = _yearly(days[-1], start)
        gaps = np.abs(dates[:, None] - days)
        valued = gaps.min(axis=1) <= _LEEWAY
        yearly = _looks(claims, rows, np.where(valued, days[gaps.argmin(axis=1)], dates))
        return cls(claims, known, _looks(claims, rows, days), dates, valued, yearly.amounts)

    @property
    def listed(self) -> pd.DataFrame:
        """A row for each claim of the history."""
        assert self.claims.history is not None
        return self.claims.history.claims

    @cached_property
    def year(self) -> Array:
        """Each claim's place in the calendar."""
        return self.listed["year"].to_numpy(np.int64) - self.claims.calendar[0]

    @cached_property
    def first_date(self) -> Array:
        """For each year, the place of the date at which its age is 0."""
        return np.searchsorted(
            self.dates, year_start(self.claims.calendar, self.claims.year_starts)
        )

    def ages(self, year: Array, days: Array) -> Array:
        """The age on ``days`` of each ``year`` (a place in the calendar), in years to the month.

        A year's age is 0 on its first yearly date.
        """
        first = _anniversaries(self.dates[-1], self.first_date[year] - len(self.dates) + 1)
        return np.maximum(years_between(first, days), 0)

    @cached_property
    def limits(self) -> Array:
        """The most that each claim can reach."""
        listed = self.listed
        return np.where(listed["censored"], listed["amount"], listed["limit"])

    @property
    def oldest(self) -> int:
        """The greatest age that any year has reached."""
        return int(len(self.dates) - 1 - self.first_date[0])

    @property
    def into_year(self) -> float:
        """The part of a year from the last date to ``known``."""
        return float((self.known - self.dates[-1]).astype(float) / DAYS)

    def later_dates(self, count: int) -> Array:
        """The next ``count`` yearly dates after the last of ``dates``."""
        return _anniversaries(self.dates[-1], np.arange(1, count + 1))

    def recency(self, half_life: float) -> Array:
        """A weight for each valuation day: 1 for the last, halving every ``half_life`` years."""
        return 0.5 ** (years_between(self.looks.days, self.looks.days[-1]) / half_life)


def years_between(first: Array, second: Array) -> Array:
    """The years from the ``first`` days to the ``second``, rounded to whole months."""
    return np.round((second - first).astype(float) / DAYS * MONTHS_A_YEAR) / MONTHS_A_YEAR


class _Rows(NamedTuple):
    """What was known of claims: one place for each claim and day, in that order."""

    claim: Array
    day: Array
    amount: Array
    is_open: Array


def _as_valued(claims: Claims) -> _Rows:
    """The rows of the history's valuations. An unknown status counts as closed."""
    assert claims.history is not None
    rows = claims.history.valuations
    is_open = np.nan_to_num(past_status(rows).to_numpy())
    days = rows["valued"].to_numpy("datetime64[D]")
    return _Rows(rows["claim"].to_numpy(), days, rows["amount"].to_numpy(), is_open)


def _as_reported(claims: Claims) -> _Rows:
    """One row for each claim, at its latest amount, on the day on which it was reported.

    Without a report date, that is its date of loss, or else the start of its year.
    """
    assert claims.history is not None
    listed = claims.history.claims
    reported = listed["reported"].fillna(listed["date"]).to_numpy("datetime64[D]")
    days = np.where(np.isnat(reported), year_start(listed["year"], claims.year_starts), reported)
    days = np.minimum(days, claims.history.as_at)
    return _Rows(np.arange(len(listed)), days, listed["amount"].to_numpy(), np.zeros(len(listed)))


def _looks(claims: Claims, rows: _Rows, days: Array) -> Looks:
    """The claims as they stood on each of ``days``, and as they are last known.

    A claim stands at its last row until its next.
    """
    assert claims.history is not None
    listed = claims.history.claims
    column = np.searchsorted(days, rows.day)
    latest_row = np.full((len(listed), len(days) + 1), -1)
    np.maximum.at(latest_row, (rows.claim, column), np.arange(len(column)))
    latest_row = np.maximum.accumulate(latest_row, axis=1)
    year = listed["year"].to_numpy(np.int64) - claims.calendar[0]
    reached = rows.amount >= floors_of(claims)[year][rows.claim] * (1 - ROUNDING)
    entry = np.full(len(listed), len(days) + 1)
    np.minimum.at(entry, rows.claim[reached], column[reached])
    entered = np.arange(len(days) + 1) >= entry[:, None]
    return Looks(days, np.where(entered, rows.amount[latest_row], np.nan), rows.is_open[latest_row])


def _a_year_apart(days: Array) -> Array:
    """Choose valuation days that are about a year apart, counting back from the last.

    A last day that ends only a part of a year is passed over.
    """
    is_in_step = (np.abs(days[-1] - _YEAR - days) <= _LEEWAY).any()
    is_part = len(days) > 2 and not is_in_step and days[-1] - days[-2] < _YEAR
    chosen = [days[-2] if is_part else days[-1]]
    while len(earlier := days[days <= chosen[-1] - _YEAR + _LEEWAY]):
        chosen.append(earlier[np.abs(chosen[-1] - _YEAR - earlier).argmin()])
    return np.array(chosen[::-1])


def _are_month_ends(days: Array) -> Array:
    """Whether each day is the last of its month."""
    return days + _ONE_DAY == (days + _ONE_DAY).astype("datetime64[M]")


def _anniversaries(day: np.datetime64, years: Array) -> Array:
    """The same day of the year, each number of ``years`` later. A month's end stays one."""
    after = day + _ONE_DAY
    month = after.astype("datetime64[M]")
    months = month + (MONTHS_A_YEAR * years).astype("timedelta64[M]")
    return months.astype("datetime64[D]") + (after - month) - _ONE_DAY


def _anchor(days: Array, known: np.datetime64, throughout: bool) -> np.datetime64:
    """The last yearly date for rows that follow no calendar, and are dated on ``days``.

    That is the day ``known``, unless earlier rows are hardly ever dated in its month. It is then
    the latest end of the month in which most of them are. ``throughout`` says that any day will do.
    """
    months = days[days < known - _EARLIER].astype("datetime64[M]").astype(np.int64)
    last = known.astype("datetime64[M]")
    shares = np.bincount(months % MONTHS_A_YEAR, minlength=MONTHS_A_YEAR) / max(len(months), 1)
    anchor = known
    if (
        not throughout
        and len(months)
        and shares[last.astype(np.int64) % MONTHS_A_YEAR] < _THROUGHOUT
    ):
        back = (last.astype(np.int64) - shares.argmax()) % MONTHS_A_YEAR
        anchor = (last + np.timedelta64(1 - back, "M")).astype("datetime64[D]") - _ONE_DAY
    return anchor


def _yearly(anchor: np.datetime64, start: Array) -> Array:
    """The ``anchor`` and its earlier anniversaries back to ``start``, from the earliest."""
    count = int((anchor - start).astype(float) / DAYS) + 2
    dates = _anniversaries(anchor, np.arange(-count, 1))
    return dates[(dates >= start) | (dates == dates[-1])]
