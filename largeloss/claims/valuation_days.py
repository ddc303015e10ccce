"""The days on which a listing was valued. A claim is seen to enter or move only between two."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import month_ends, months_of, read_day
from largeloss.errors import InputError

#: A day this near to a month's end, such as its last working day, is that end.
NEAR = np.timedelta64(7, "D")
#: A listing was valued on a day if this share of its live claims has a row then. A listing of
#: changes at the ends of periods has fewer.
_MOST, _SOME = 0.5, 0.15
#: An early day is a stray if it has under this share of the claims that had occurred.
_STRAY = 0.05
#: The days hold this share of the rows; with less than the second, the rows have no calendar.
_CLEAR, _NONE = 0.8, 0.3


class Calendar(NamedTuple):
    """A listing with no ``days`` has a row whenever a claim changes, so any day serves."""

    days: Array
    is_clear: bool = True

    def describe(self) -> str:
        """One sentence."""
        if not len(self.days):
            return "The rows are dated throughout the year, so they are taken to show every change."
        days = list(map(str, self.days))
        shown = days if len(days) <= 16 else [*days[:8], "...", *days[-7:]]
        return f"The listing was valued on {len(days)} days: {', '.join(shown)}."

    def doubts(self) -> list[str]:
        """If the days could not be told."""
        if self.is_clear:
            return []
        return [
            "The days on which the listing was valued cannot be told, since many of its rows have "
            "dates of their own. It is taken to show every change in a claim. If it shows the "
            f"claims only on some days, give those as {option('valuations')}."
        ]


def snapped(days: Array) -> Array:
    """With each day that is near a month's end moved to it."""
    days = np.asarray(days, "datetime64[D]")
    ends = month_ends(months_of(days + NEAR + np.timedelta64(1, "D")) - 1)
    return np.where(np.abs(days - ends) <= NEAR, ends, days)


def given_calendar(given: Any, as_at: np.datetime64) -> Calendar:
    """The user's days. Those after the as-at date have not come yet."""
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
    by_claim = rows.groupby("claim")
    first = by_claim["place"].min().to_numpy()
    # A claim lives from its first row to its last, and beyond that if it was open.
    last = np.where(by_claim["open"].last() == 1, len(days) - 1, by_claim["place"].max())
    ended = np.bincount(last + 1, minlength=len(days) + 1)[:-1]
    live = np.cumsum(np.bincount(first, minlength=len(days)) - ended)

    is_end = days == month_ends(months_of(days))
    is_periodic = np.average(is_end, weights=counts) > _CLEAR and len(days) <= 4.5 * _years(days)
    is_valued = counts >= np.where(is_end & is_periodic, _SOME, _MOST) * live
    is_valued &= counts >= _STRAY * (_occurred(claims, days) - np.cumsum(ended))
    # One claim's row shows nothing, unless it keeps the others' calendar.
    usual = np.isin(months_of(days) % 12, months_of(days[is_valued & (counts > 1)]) % 12)
    is_valued &= (counts > 1) | (is_end & usual)
    share = counts[is_valued].sum() / counts.sum()
    if share >= _CLEAR and is_valued.sum() > 1:
        return Calendar(days[is_valued])
    return Calendar(days[:0], is_clear=bool(share < _NONE))


def _years(days: Array) -> float:
    return 1 + float((days[-1] - days[0]).astype(float)) / 365.25


def _occurred(claims: pd.DataFrame, days: Array) -> Array:
    """How many of the claims had occurred by each day."""
    middles = (claims["year"].to_numpy(np.int64) - 1970) * 12 + 6
    losses = claims["date"].to_numpy("datetime64[D]")
    losses = np.where(np.isnat(losses), month_ends(middles), losses)
    return np.searchsorted(np.sort(losses), days, side="right")
