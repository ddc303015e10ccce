"""Whether two listings are last year's and this year's of one portfolio, in one unit of money."""

from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.period import Period
from largeloss.errors import InputError

#: So many of the largest claims of one listing are looked for in the other.
_LARGEST = 40
#: They are looked for among this many times as many, since claims move.
_WIDER = 2
#: Listings are related if this share of those claims is in both. Chance gives far less.
_SHARED = 0.3
#: With fewer claims than this in the years that both cover, nothing can be told.
_TOO_FEW = 5
#: Two amounts are the same if their logarithms agree to so many places.
_PLACES = 4
#: Claims that differ by more than this factor are in two units of money.
_OTHER_UNIT = 30


def check_related(last: Claims, this: Claims, names: tuple[str, str]) -> None:
    """Refuse two listings that no bridge can join. ``names`` are those of their jobs."""
    _check_calendars(last, this, names)
    _check_order(last, this, names)
    last_rows = _as_listed(last, this)
    this_rows = _as_listed(this, last)
    if min(len(last_rows), len(this_rows)) >= _TOO_FEW:
        _check_same_claims(last_rows, this_rows, names)
    elif last_rows.empty or this_rows.empty:
        raise InputError(
            f"{names[0]} and {names[1]} have no claims from the same time, so they cannot be two "
            "renewals of one portfolio. Give this year's job a listing that covers last year's "
            "period too."
        )
    # Claims of the same rank, so that neither one huge late claim nor a new floor decides.
    ratio = (this_rows["amount"] / last_rows["amount"]).head(_LARGEST).median()
    _check_money(last, this, ratio, names)


def observed_in(period: Period, rows: pd.DataFrame) -> Array:
    """Whether each row's claim occurred in a period: by its date, or else by its year."""
    in_years = rows["year"].isin(period.calendar[period.is_recorded]).to_numpy(bool)
    days = rows["date"].to_numpy("datetime64[D]")
    is_outside = (days < np.datetime64(period.start)) | (days > np.datetime64(period.end))
    return in_years & ~is_outside


def _check_calendars(last: Claims, this: Claims, names: tuple[str, str]) -> None:
    if (last.resolution is None) != (this.resolution is None):
        undated = names[0] if last.resolution is None else names[1]
        raise InputError(
            f"The claims of {undated} have no dates, and those of the other job have. Name their "
            f"column with {option('date')}, or read both without dates."
        )
    if last.year_starts != this.year_starts:
        raise InputError(
            f"The years of {names[0]} start in month {last.year_starts}, and those of {names[1]} "
            f"in month {this.year_starts}. Give both the same {option('year_starts')}."
        )


def _check_order(last: Claims, this: Claims, names: tuple[str, str]) -> None:
    """Refuse jobs of which the first is the later in some respect, and the earlier in none."""

    def times(claims: Claims) -> dict[str, Any]:
        return {
            "its period ends": claims.period and claims.period.end,
            "its listing is valued": claims.as_at,
            "its forecast is": claims.forecast_year,
        }

    pairs = {
        what: (first, times(this)[what])
        for what, first in times(last).items()
        if first and times(this)[what]
    }
    later = [what for what, (first, second) in pairs.items() if first > second]
    if later and not any(first < second for first, second in pairs.values()):
        first, second = pairs[later[0]]
        raise InputError(
            f"{names[0]} is the later renewal: {later[0]} later than that of {names[1]} ({first} "
            f"against {second}). Give last year's job first."
        )


def _as_listed(claims: Claims, other: Claims) -> pd.DataFrame:
    """The claims of the time that the ``other`` listing covers too, as listed and largest first."""
    rows = claims.rows.assign(amount=claims.listed_amounts)
    if claims.history is not None:
        ids = claims.history.claims.drop_duplicates(["year", "amount"])[["year", "amount", "id"]]
        rows["id"] = claims.rows.merge(ids, "left", ["year", "amount"])["id"].to_numpy()
    if other.period is not None and claims.resolution is not None:
        rows = rows[observed_in(other.period, rows)]
    rows = rows.assign(year=rows["year"].fillna(0))
    return rows.sort_values("amount", ascending=False, ignore_index=True)


def _check_same_claims(last: pd.DataFrame, this: pd.DataFrame, names: tuple[str, str]) -> None:
    """Refuse listings whose largest claims share neither their dates nor their amounts."""
    shorter, longer = sorted([last, this], key=len)
    sought = shorter.head(_LARGEST)
    among = longer.head(_WIDER * len(sought))
    shared = _with_same_amount(sought, among)
    if sought["date"].notna().any() and among["date"].notna().any():
        shared = max(shared, _with_same("date", sought, among))
    elif "id" in sought and "id" in among:
        shared = max(shared, _with_same("id", sought, among))
    if shared < _SHARED * len(sought):
        raise InputError(
            f"The listings of {names[0]} and {names[1]} look unrelated: of the {len(sought)} "
            f"largest claims of the time that both cover, only {shared} can be recognised in both, "
            "by date or by amount. A bridge needs two renewals of one portfolio. Check the file "
            f"and the {option('sheet')} that each job names."
        )


def _with_same(column: str, sought: pd.DataFrame, among: pd.DataFrame) -> int:
    """The number of claims with a counterpart of the same year and the same value in a column."""
    keys = ["year", column]
    return len(sought[keys].dropna().merge(among[keys].drop_duplicates()))


def _with_same_amount(sought: pd.DataFrame, among: pd.DataFrame) -> int:
    """The most claims whose amounts recur in their year, after any one factor on them all."""
    keys = ["year", "amount"]
    pairs = sought[keys].drop_duplicates().merge(among[keys].drop_duplicates(), on="year")
    if pairs.empty:
        return 0
    factors = (pairs["amount_x"] / pairs["amount_y"]).map(np.log).round(_PLACES)
    recurring = pairs[factors == factors.mode().iloc[0]]
    return len(sought[keys].merge(recurring[["year", "amount_x"]].set_axis(keys, axis=1)))


def _check_money(last: Claims, this: Claims, ratio: float, names: tuple[str, str]) -> None:
    """Refuse two currencies or two units. ``ratio`` is that of the listings' largest claims."""
    currencies = last.origin.currency, this.origin.currency
    if all(currencies) and currencies[0] != currencies[1]:
        raise InputError(
            f"{names[0]} is in {currencies[0]}, and {names[1]} is in {currencies[1]}. Convert last "
            "year's listing and treaties, so that both jobs are in one currency."
        )
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        raise InputError(
            f"In the time that both cover, the largest claims of {names[1]} are "
            f"{figure(ratio, 2)} times those of {names[0]}, so they seem to be in different units "
            "of money. Put both listings and their treaties in one unit."
        )
