"""A history as positions: each claim's amount and status at dates about a year apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.claims.claims_table import Claims
from largeloss.claims.period import MONTHS, year_start
from largeloss.claims.valuation_days import snapped

DAYS = 365.25
#: A listing is valued throughout the year if this share of its valuations is in the last's month.
_THROUGHOUT = 0.04
#: Two days so near to a year apart are a year apart.
_LEEWAY = np.timedelta64(31, "D")
_YEAR = np.timedelta64(365, "D")
#: If so many claims never change their status, it is today's.
_UNCHANGED = 10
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
        """From the valuations; or ``by_report``, with each claim always at its latest amount."""
        history = claims.history
        assert history is not None
        rows = _as_reported(claims) if by_report else _as_valued(claims)
        start = year_start(claims.calendar[0], claims.year_starts)
        known = history.as_at
        if by_report or not len(history.calendar.days):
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

    def ages(self, year: Array, days: Array) -> Array:
        """Years since a year's first yearly date, to the month."""
        first = _anniversaries(self.dates[-1], self.first_date[year] - len(self.dates) + 1)
        return np.maximum(years_between(first, days), 0)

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

    def later_dates(self, count: int) -> Array:
        """The next so many yearly dates."""
        return _anniversaries(self.dates[-1], np.arange(1, count + 1))

    def recency(self, half_life: float) -> Array:
        """A weight for each of the looks."""
        return 0.5 ** (years_between(self.looks.days, self.looks.days[-1]) / half_life)


def years_between(first: Array, second: Array) -> Array:
    """To the month."""
    return np.round((second - first).astype(float) / DAYS * MONTHS) / MONTHS


class _Rows(NamedTuple):
    claim: Array
    day: Array
    amount: Array
    is_open: Array


def _as_valued(claims: Claims) -> _Rows:
    assert claims.history is not None
    rows = claims.history.valuations
    is_open = np.nan_to_num(rows["open"].to_numpy())
    status = rows["open"].groupby(rows["claim"]).agg(["size", "nunique", "first"])
    status = status[status["size"] > 1]
    # A status that is the same in all of a claim's rows is today's, and says nothing of the past.
    is_todays = (status["nunique"] > 1).mean() < 0.02 and status["first"].nunique() > 1
    if is_todays and len(status) >= _UNCHANGED:
        is_open = np.zeros(len(rows))
    days = rows["valued"].to_numpy("datetime64[D]")
    return _Rows(rows["claim"].to_numpy(), days, rows["amount"].to_numpy(), is_open)


def _as_reported(claims: Claims) -> _Rows:
    assert claims.history is not None
    listed = claims.history.claims
    reported = listed["reported"].fillna(listed["date"]).to_numpy("datetime64[D]")
    days = np.where(np.isnat(reported), year_start(listed["year"], claims.year_starts), reported)
    days = np.minimum(days, claims.history.as_at)
    return _Rows(np.arange(len(listed)), days, listed["amount"].to_numpy(), np.zeros(len(listed)))


def _looks(claims: Claims, rows: _Rows, days: Array) -> Looks:
    """A claim stands at its last position until its next."""
    assert claims.history is not None
    listed = claims.history.claims
    column = np.searchsorted(days, rows.day)
    latest = np.full((len(listed), len(days) + 1), -1)
    np.maximum.at(latest, (rows.claim, column), np.arange(len(column)))
    latest = np.maximum.accumulate(latest, axis=1)
    year = listed["year"].to_numpy(np.int64) - claims.calendar[0]
    reached = rows.amount >= floors_of(claims)[year][rows.claim] * (1 - ROUNDING)
    entry = np.full(len(listed), len(days) + 1)
    np.minimum.at(entry, rows.claim[reached], column[reached])
    entered = np.arange(len(days) + 1) >= entry[:, None]
    return Looks(days, np.where(entered, rows.amount[latest], np.nan), rows.is_open[latest])


def _a_year_apart(days: Array) -> Array:
    """Counted back from the last day. One that ends only a part of a year is passed over."""
    is_in_step = (np.abs(days[-1] - _YEAR - days) <= _LEEWAY).any()
    is_part = len(days) > 2 and not is_in_step and days[-1] - days[-2] < _YEAR
    chosen = [days[-2] if is_part else days[-1]]
    while len(earlier := days[days <= chosen[-1] - _YEAR + _LEEWAY]):
        chosen.append(earlier[np.abs(chosen[-1] - _YEAR - earlier).argmin()])
    return np.array(chosen[::-1])


def _are_month_ends(days: Array) -> Array:
    return days + _ONE_DAY == (days + _ONE_DAY).astype("datetime64[M]")


def _anniversaries(day: np.datetime64, years: Array) -> Array:
    after = day + _ONE_DAY
    month = after.astype("datetime64[M]")
    months = month + (MONTHS * years).astype("timedelta64[M]")
    return months.astype("datetime64[D]") + (after - month) - _ONE_DAY


def _anchor(days: Array, known: np.datetime64, throughout: bool) -> np.datetime64:
    """For rows without a calendar: the last day, unless none is ever dated at that time of year."""
    months = days[days < known - np.timedelta64(300, "D")].astype("datetime64[M]").astype(np.int64)
    last = known.astype("datetime64[M]")
    shares = np.bincount(months % MONTHS, minlength=MONTHS) / max(len(months), 1)
    anchor = known
    if not throughout and len(months) and shares[last.astype(np.int64) % MONTHS] < _THROUGHOUT:
        back = (last.astype(np.int64) - shares.argmax()) % MONTHS
        anchor = (last + np.timedelta64(1 - back, "M")).astype("datetime64[D]") - _ONE_DAY
    return anchor


def _yearly(anchor: np.datetime64, start: Array) -> Array:
    count = int((anchor - start).astype(float) / DAYS) + 2
    dates = _anniversaries(anchor, np.arange(-count, 1))
    return dates[(dates >= start) | (dates == dates[-1])]
