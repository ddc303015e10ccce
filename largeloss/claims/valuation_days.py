"""The days on which a listing was valued. A claim is seen to enter or move only between two."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import EPOCH, MONTHS_A_YEAR, month_ends, months_of, read_day
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy, doubt

#: A day this near to a month's end, such as its last working day, is that end.
NEAR = np.timedelta64(7, "D")
#: A listing was valued on a day if this share of its live claims has a row then.
_MOST = 0.5
#: A smaller share is enough in a listing that shows only the changes at the ends of its periods.
_SOME = 0.15
#: Such a listing has at most about four days a year: the ends of quarters.
_MOST_DAYS_A_YEAR = 4.5
#: An early day is a stray if it has under this share of the claims that had occurred.
_STRAY = 0.05
#: The calendar is clear if its days hold this share of the rows.
_CLEAR = 0.8
#: If they hold less than this share, the rows clearly follow no calendar.
_NONE = 0.3
#: A longer calendar is shown by its first and last days.
_MOST_SHOWN = 16


class Calendar(NamedTuple):
    """The days on which a listing was valued, and whether its rows showed those clearly.

    A listing with no ``days`` has a row whenever a claim changes, so any day serves.
    """

    days: Array
    is_clear: bool = True

    def describe(self) -> str:
        """One sentence that lists the days."""
        if not len(self.days):
            return "The rows are dated throughout the year, so they are taken to show every change."
        days = list(map(str, self.days))
        shown = days if len(days) <= _MOST_SHOWN else [*days[:8], "...", *days[-7:]]
        return f"The listing was valued on {len(days)} days: {', '.join(shown)}."

    def doubts(self) -> list[Finding]:
        """One doubt if the days could not be told from the rows; or none."""
        if self.is_clear:
            return []
        remedy = Remedy({"valuations": None})
        text = (
            "The days on which the listing was valued cannot be told, since many of its rows have "
            "dates of their own. It is taken to show every change in a claim. If it shows the "
            f"claims only on some days, give those as {remedy}."
        )
        return [doubt(text, "valuations", code="unclear-valuation-days", remedy=remedy)]


def snapped(days: Array) -> Array:
    """The days, with each one that is near a month's end moved to that end."""
    days = np.asarray(days, "datetime64[D]")
    ends = month_ends(months_of(days + NEAR + np.timedelta64(1, "D")) - 1)
    return np.where(np.abs(days - ends) <= NEAR, ends, days)


def given_calendar(given: Any, as_at: np.datetime64) -> Calendar:
    """The calendar of the days that the user gave, less any after the as-at date."""
    name = option("valuations")
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise InputError(f"{name} takes a list of dates, not {given!r}.")
    days = np.unique(snapped(np.array([read_day(name, day, month=12, day=31) for day in given])))
    days = days[days <= max(snapped(np.array(as_at)), as_at)]
    if len(days) < 2:
        raise InputError(f"{name} needs two dates or more, up to {as_at}.")
    return Calendar(days)


def find_calendar(claims: pd.DataFrame, valuations: pd.DataFrame) -> Calendar:
    """The days on which most live claims have a row. The tables are those of a `History`."""
    days, place = np.unique(snapped(valuations["valued"].to_numpy()), return_inverse=True)
    rows = valuations.assign(place=place).drop_duplicates(["claim", "place"], keep="last")
    counts = np.bincount(rows["place"])
    started, ended = _started_and_ended(rows, len(days))

    is_month_end = days == month_ends(months_of(days))
    is_periodic = np.average(is_month_end, weights=counts) > _CLEAR and len(
        days
    ) <= _MOST_DAYS_A_YEAR * _years_covered(days)
    needed_share = np.where(is_month_end & is_periodic, _SOME, _MOST)
    is_valued = counts >= needed_share * (started - ended)
    is_valued &= counts >= _STRAY * (_occurred(claims, days) - ended)
    # One claim's row shows nothing, unless it keeps the others' calendar.
    month = months_of(days) % MONTHS_A_YEAR
    in_usual_month = np.isin(month, month[is_valued & (counts > 1)])
    is_valued &= (counts > 1) | (is_month_end & in_usual_month)
    share = counts[is_valued].sum() / counts.sum()
    if share >= _CLEAR and is_valued.sum() > 1:
        return Calendar(days[is_valued])
    return Calendar(days[:0], is_clear=bool(share < _NONE))


def _started_and_ended(rows: pd.DataFrame, days: int) -> tuple[Array, Array]:
    """For each day, the number of claims that have had a row, and of those that are over.

    A row's ``place`` is the number of its day. A claim lives from its first row to its last, and
    beyond that if it was open then.
    """
    by_claim = rows.groupby("claim")
    first = by_claim["place"].min().to_numpy()
    last = np.where(by_claim["open"].last() == 1, days - 1, by_claim["place"].max())
    started = np.bincount(first, minlength=days)
    ended = np.bincount(last + 1, minlength=days + 1)[:-1]
    return np.cumsum(started), np.cumsum(ended)


def _years_covered(days: Array) -> float:
    """The years from the first day to the last, and one more, which the first day closes."""
    return 1 + float((days[-1] - days[0]).astype(float)) / 365.25


def _occurred(claims: pd.DataFrame, days: Array) -> Array:
    """How many of the claims had occurred by each day. One without a date did in mid-year."""
    middles = (claims["year"].to_numpy(np.int64) - EPOCH) * MONTHS_A_YEAR + MONTHS_A_YEAR // 2
    losses = claims["date"].to_numpy("datetime64[D]")
    losses = np.where(np.isnat(losses), month_ends(middles), losses)
    return np.searchsorted(np.sort(losses), days, side="right")
