"""``read_claims``: a listing, put into its period and into one year's money."""

import datetime as dt
from collections.abc import Mapping
from numbers import Real
from typing import Any, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._display import count, figure
from largeloss.claims.listing import ROUNDING, Listing, read_listing
from largeloss.claims.options import MAX_ROWS, ReadOptions, too_large
from largeloss.claims.period import MAX_YEARS, Period
from largeloss.claims.sources import read_grid
from largeloss.claims.table import Claims, Origin
from largeloss.claims.yearly import in_years, read_by_year
from largeloss.errors import InputError, listing, unknown, warn

#: So many uncapped claims at one round value, with fewer above it, suggest a limit.
_PILE = 4


def read_claims(source: Any, **options: Unpack[ReadOptions]) -> Claims:
    """Read claims from a CSV, TSV, Excel or Parquet file, a DataFrame, or a list of amounts.

    The encoding, separator, header row, and number and date formats are found from the content.
    What cannot be decided is refused, with the option that settles it. Rows that are not claims
    are listed in ``claims.set_aside``.

    Parameters
    ----------
    amount, date, type
        Column names. By default each is found by its usual names. ``date`` holds dates or plain
        years. ``date=False`` and ``type=False`` read without them.
    period
        The observed period: two years, inclusive, or two dates. The default is whole calendar
        years from the first claim to the last.
    years
        The length of the observed period, for claims without dates.
    floor
        The reporting threshold, in the money of its day: one number, or a table by year.
    index, money_year
        Price levels by year. Amounts, floors and limits are multiplied by
        ``index[money_year] / index[year]``. ``money_year`` defaults to the index's latest year.
    exposure
        Business volume by year, in any unit. For a part year, give the full year's volume.
    censored, limit
        A column that flags capped claims; or a column of limits, or one limit for all.
    merge, event
        ``merge="day"`` adds up the claims of one type and day. ``event`` names a column of ids,
        and adds up the claims of each.
    decimal, date_order
        ``"."`` or ``","``; and ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    sheet, encoding, separator
        The Excel sheet, by name or position from 0; and a text file's encoding and separator.

    Notes
    -----
    A table by year is ``{year: value}``, a Series, or a file with a header and two columns.
    """
    for option in options.keys() - ReadOptions.__annotations__.keys():
        raise unknown("option", option, ReadOptions.__annotations__)
    grid, name = read_grid(source, options)
    if len(grid.rows) > MAX_ROWS:
        raise too_large(name or "The table", f"{MAX_ROWS:,} rows")
    if (
        grid.blank(np.arange(min(len(grid.rows), 1))).all()
        and grid.blank(np.arange(len(grid.rows))).all()
    ):
        raise InputError(f"{name or 'The table'} is empty. It needs a row for each claim.")
    found = read_listing(grid, options)
    found.warnings += _piled_at_top(found.frame)
    period, years = _observed(found.frame, options)
    calendar = period.calendar if period and "date" in found.columns else np.zeros(0, dtype=int)
    floors = _apply_floor(found, calendar, options)
    factors, money_year = _restate(found, calendar, options)
    _merge(found, options)
    exposure = _table("exposure", options, calendar, above=0)
    floor: float | dict[int, float] | None = None
    if floors is not None:
        floors = floors * factors
        floor = _by_year(calendar, floors) if np.ptp(floors) else float(floors[0])
    set_aside = pd.concat(found.set_aside).astype(Origin().set_aside.dtypes)
    set_aside = set_aside.sort_values("row", ignore_index=True)
    origin = Origin(name, "", found.columns, set_aside, tuple(found.notes), tuple(found.warnings))
    volumes = exposure and _by_year(calendar, in_years("exposure=", exposure, calendar))
    frame = found.frame[["amount", "date", "year", "type", "censored"]].reset_index(drop=True)
    claims = Claims(frame, period, years, floor, volumes, money_year, origin)
    for message in (*origin.describe_set_aside(), *origin.warnings):
        warn(message)
    return claims


def _by_year(calendar: Array, values: Array) -> dict[int, float]:
    return dict(zip(calendar.tolist(), values.tolist(), strict=True))


def _observed(frame: pd.DataFrame, options: ReadOptions) -> tuple[Period | None, float | None]:
    given = options.get("period")
    length = options.get("years")
    period = None if given is None else Period.of(given)
    dated = frame["year"].notna().any()
    if length is not None:
        if dated or period:
            raise InputError("years= is for claims without dates or a period. Use period= alone.")
        return None, number("years", length, above=0, most=MAX_YEARS)
    if not dated:
        return period, period.years if period else None
    years = frame["year"].to_numpy(np.int64)
    if period is None:
        if np.ptp(years) >= MAX_YEARS:
            first, last = (frame["row"].iloc[i] for i in (years.argmin(), years.argmax()))
            raise InputError(
                f"The claims run from {years.min()} (row {first}) to {years.max()} (row {last}), "
                f"over the limit of {MAX_YEARS} years. Look for a mistyped date."
            )
        period = Period(dt.date(years.min(), 1, 1), dt.date(years.max(), 12, 31), stated=False)
        return period, period.years
    days = frame["date"].to_numpy("datetime64[D]")
    outside = (years < period.start.year) | (years > period.end.year)
    outside |= (days < np.datetime64(period.start)) | (days > np.datetime64(period.end))
    for i in np.flatnonzero(outside)[:1]:
        raise InputError(
            f"Row {frame['row'].iloc[i]} is dated {years[i] if np.isnat(days[i]) else days[i]}, "
            f"outside the period {period}; in all that holds for {count(outside.sum(), 'claim')}. "
            "Widen period=, or take those claims out."
        )
    return period, period.years


def _table(
    name: str, options: Mapping[str, Any], calendar: Array, **bounds: float
) -> dict[int, float] | None:
    if options.get(name) is None:
        return None
    if not len(calendar):
        raise InputError(f"{name}= by year needs claims with dates or years. Name them with date=.")
    table = read_by_year(f"{name}=", options[name], options.get("decimal"), **bounds)
    in_years(f"{name}=", table, calendar)
    return table


def _of_claims(values: Array, frame: pd.DataFrame, calendar: Array) -> Array:
    """Each claim's value, from one a year or one for all."""
    if len(values) == 1:
        return np.full(len(frame), values[0])
    return values[frame["year"].to_numpy(np.int64) - calendar[0]]


def _apply_floor(found: Listing, calendar: Array, options: ReadOptions) -> Array | None:
    """Set aside the claims under the floor; return the floors in the money of their day."""
    given = options.get("floor")
    frame = found.frame
    if given is None:
        return None
    if isinstance(given, Real):
        floors = np.array([number("floor", given, least=0)])
    else:
        floors = in_years("floor=", _table("floor", options, calendar, least=0) or {}, calendar)
    own = _of_claims(floors, frame, calendar)
    under = frame["amount"] < own * (1 - ROUNDING)
    if under.all():
        raise InputError(
            f"Every claim is under the floor; the largest is {figure(frame['amount'].max())}. "
            "Give floor= in the same unit of money as the amounts."
        )
    rows = frame[under]
    reason = {
        "row": rows["row"],
        "reason": "under the floor",
        "value": rows["amount"].astype("str"),
    }
    found.set_aside.append(pd.DataFrame(reason))
    found.frame = frame.assign(amount=np.maximum(frame["amount"], own))[~under]
    return floors


def _restate(found: Listing, calendar: Array, options: ReadOptions) -> tuple[Array, int | None]:
    """Put the amounts into one year's money; return each year's factor, and that year."""
    index = _table("index", options, calendar, above=0)
    chosen = options.get("money_year")
    if index is None:
        if chosen is not None:
            raise InputError("money_year= needs index=, the price level of each year.")
        return np.ones(1), None
    money_year = max(index) if chosen is None else whole("money_year", chosen)
    if money_year not in index:
        raise InputError(f"index= lacks the year {money_year}, which money_year= asks for. Add it.")
    factors = index[money_year] / in_years("index=", index, calendar)
    if factors[0] < 0.8 * factors[-1]:
        found.warnings.append(
            "index= falls over the period, so old claims are made smaller. It should hold price "
            "levels; if it holds factors to multiply by, give their reciprocals."
        )
    amounts = found.frame["amount"] * _of_claims(factors, found.frame, calendar)
    found.frame = found.frame.assign(amount=amounts)
    return factors, money_year


def _merge(found: Listing, options: ReadOptions) -> None:
    frame = found.frame
    how = options.get("merge")
    if how is not None:
        if how != "day":
            raise InputError(f"merge= takes 'day', not {how!r}. To merge by an id, use event=.")
        if "event" in frame:
            raise InputError("Give merge= or event=, not both.")
        if frame["date"].isna().any():
            raise InputError("Merging by day needs full dates. Name their column with date=.")
        frame = frame.assign(event=frame.groupby(["date", "type"], dropna=False).ngroup())
    if "event" not in frame:
        return
    events = frame.sort_values("amount", ascending=False, kind="stable").groupby("event")
    rules = {
        "amount": "sum",
        "date": "min",
        "year": "min",
        "type": "first",
        "censored": "max",
        "row": "min",
    }
    merged = events.agg(rules)
    spread = (events["year"].max() - merged["year"] > 1).fillna(False)
    if spread.any():
        found.warnings.append(
            f"The events that start in rows {listing(merged['row'][spread], 5)} span more than two "
            "calendar years. Check that ids are not reused from year to year."
        )
    what = "type and day" if how else "event"
    found.notes.append(
        f"Merged by {what}: {count(len(frame), 'row')} became {count(len(merged), 'claim')}."
    )
    found.frame = merged.sort_values("row")


def _piled_at_top(frame: pd.DataFrame) -> list[str]:
    """Found before restating, which would spread a pile out."""
    amounts = frame["amount"].to_numpy()[~frame["censored"].to_numpy()]
    if len(amounts) < _PILE:
        return []
    rank = int(0.95 * (len(amounts) - 1))
    values, counts = np.unique(
        amounts[amounts >= np.partition(amounts, rank)[rank]], return_counts=True
    )
    above = counts.sum() - np.cumsum(counts)
    for i in np.flatnonzero((counts >= _PILE) & (counts > above) & (values > amounts.min()))[::-1]:
        if float(f"{values[i]:.3g}") == values[i]:
            return [
                f"{counts[i]:,} of the largest claims are exactly {figure(values[i])}. If that is "
                "a policy limit, say so with limit=, or the tail will look too light."
            ]
    return []
