"""A column of dates. It has one order of day, month and year, decided from all its cells."""

import datetime as dt
import re
from calendar import monthrange
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.findings import Finding, doubt, note
from largeloss.reading.cells.grid import TEXT, Column
from largeloss.reading.values.amounts import MISSING, NO_VALUE, refuse_broken
from largeloss.reading.values.date_text import When, full_year, is_day_number, period_end, read_when

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: A time of day and whatever follows it. The date is kept as written, whatever the zone.
#: Arrow's regex engine has no verbose mode, so the examples stand beside the pieces.
_TIME = (
    r"(?i)(T|,?\s{1,9}(at\s+|kl\.?\s*)?)"  # "T", " " or ", at "
    r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?"  # 10:30:00.5 or 10:30 p.m.
    r"\s*([a-z/_]*\s*([+-]\d\d?(:?\d\d)?)?)$"  # Europe/Paris or UTC+01:00
)
#: A time that is joined to its date, as in 20191023T1030 and SAS's 23OCT2019:10:30:00.
_JOINED_TIME = r"(?i)(\d)T\d{4,6}Z?$|([a-z]{3}\d{2,4}):\d\d:[\d:.]+$"
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d")
_DAY_0 = dt.date(1970, 1, 1)
_ONE_DAY = np.timedelta64(1, "D")
#: From so many dates up, their spread alone tells which part is the year.
_MANY = 12
#: An order is unlikely if its years span this much more than twice the shortest span.
_SPARE_YEARS = 5
#: Under this share of the rows, those that give only a month are put in the middle of it.
_FEW_WITHOUT_DAY = 0.2
_MIDDLE_OF_MONTH = 15
#: Small years with a wider gap between them are of two centuries, as 99 and 01 are.
_WIDEST_GAP = 30
#: With fewer real dates, chance alone may keep all of their days under 13.
_FEWEST_TYPED = 5
#: An order that reads this share of what the best order reads may be right, with a few mistyped.
_MOST = 0.9
#: Among full dates, a smaller number is a code for "unknown", and no year.
_EARLIEST_YEAR = 1901
#: Years that are only numbered start at 1, or soon after. Those in this range lack a century.
_TWO_DIGITS = range(8, 100)

#: By order, each distinct text as it reads in that order; None where it does not.
type Readings = Mapping[str, list[When | None]]


class UndecidedOrder(InputError):
    """The dates can be read in two orders, and only ``date_order`` can say which is meant."""


class Dates(NamedTuple):
    """Each claim's day (None if only years are known) and year, and how they were read."""

    days: Array | None
    years: Array
    notes: list[Finding]
    warnings: list[Finding]


class Glimpse(NamedTuple):
    """Dates as days since 1970, NaN where a cell is none; and the orders that read the most."""

    days: Array
    only_years: bool
    orders: tuple[str, ...]


class DistinctTexts(NamedTuple):
    """A column by its distinct texts, so that each is read only once."""

    column: Column
    #: For each row, the position of its text among ``texts``.
    codes: Array
    #: The distinct texts, without any time of day.
    texts: list[str]
    #: The distinct cells as they are stored.
    cells: pd.Index
    #: Whether the texts are two-digit years that were written out in full.
    has_added_centuries: bool

    def first_row(self, index: int) -> int:
        """Return the position of the first row that has the text at this index."""
        return int(np.argmax(self.codes == index))

    def cite(self, index: int) -> str:
        """Return the words that point a user to the text at this index."""
        return self.column.cite(self.first_row(index))


def distinct_texts(column: Column) -> DistinctTexts:
    """Return a column by its distinct texts, each without its time of day."""
    cells = column.cells
    if cells.dtype.kind == "M":
        cells = _as_days(cells)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    bare = pd.Series(distinct).astype(TEXT).fillna("").str.strip()
    bare = bare.str.replace(_JOINED_TIME, r"\1\2", regex=True).str.replace(_TIME, "", regex=True)
    recodes, texts = pd.factorize(bare)
    in_full = _with_centuries(texts.tolist()) if len(codes) >= _MANY else None
    return DistinctTexts(column, recodes[codes], in_full or texts.tolist(), distinct, bool(in_full))


def _with_centuries(texts: list[str]) -> list[str] | None:
    """Return years such as 98, 99, 00, 01 in full; None unless they plainly cross a century."""
    digits = [text.removesuffix(".0") for text in texts]
    if any(len(each) > 2 and each[0].isdecimal() for each in digits):
        return None
    years = {each: full_year(each.zfill(2)) for each in digits if each.isdecimal()}
    centuries = {year // 100 for year in years.values()}
    if len(centuries) < 2 or np.diff(sorted(map(int, years))).max() <= _WIDEST_GAP:
        return None
    if np.diff(sorted(years.values())).max() > _SPARE_YEARS:
        return None
    return [str(years.get(each, text)) for each, text in zip(digits, texts, strict=True)]


def _as_days(cells: pd.Series) -> pd.Series:
    """Return NumPy's or Arrow's dates and times as days, by the clock of their own time zone."""
    stored = getattr(cells.dtype, "pyarrow_dtype", cells.dtype)
    if getattr(stored, "tz", None) is not None:
        cells = cells.dt.tz_localize(None)
    if isinstance(cells.dtype, pd.ArrowDtype):
        cells = pd.Series(cells.array.__arrow_array__().to_numpy())
    return cells.dt.floor("D")


def _readings(texts: list[str], orders: Sequence[str]) -> Readings:
    return {order: [read_when(text, order) for text in texts] for order in orders}


def best_reading(distinct: DistinctTexts, order: str | None) -> list[When | None]:
    """Return each distinct text as it reads in ``order``, or else in the order that suits most."""
    _check_order(order)
    readings = _readings(distinct.texts, [order] if order else list(_ORDERS))
    rows = np.bincount(distinct.codes)
    rows_read = {
        name: rows[[when is not None for when in reading]].sum()
        for name, reading in readings.items()
    }
    most = max(rows_read.values())
    nearly_best = {name: readings[name] for name in readings if rows_read[name] >= _MOST * most}
    return readings[max(_likely_orders(nearly_best, distinct.texts), key=rows_read.__getitem__)]


def _check_order(order: str | None) -> None:
    if order is not None and order not in _ORDERS:
        raise unknown("date order", order, _ORDERS)


def glimpse(column: Column, orders: Sequence[str] = tuple(_ORDERS)) -> Glimpse:
    """Read a column as dates without raising errors, to tell what the column is for.

    A plain year counts as its first day.
    """
    distinct = distinct_texts(column)
    if (iso := _iso_days(distinct.texts)) is not None:
        return Glimpse(iso.astype(float)[distinct.codes], False, tuple(orders))
    readings = _readings(distinct.texts, orders)
    unread = min(reading.count(None) for reading in readings.values())
    best = {order: reading for order, reading in readings.items() if reading.count(None) == unread}
    if list(best) == ["ymd"] and len(readings) > 1:
        # A mistyped 32/03/19 can be read only year first, but that does not make it the order.
        likeliest = best_reading(distinct, None)
        best = {order: reading for order, reading in readings.items() if reading == likeliest}
    likely = _likely_orders(best, distinct.texts)
    reading = best[likely[0]]
    days = [dt.date(when, 1, 1) if isinstance(when, int) else when for when in reading]
    numbers = np.array([np.nan if day is None else (day - _DAY_0).days for day in days])
    only_years = 2 * sum(isinstance(when, int) for when in reading) > len(reading) - unread
    return Glimpse(numbers[distinct.codes], only_years, tuple(likely))


def parse_period_ends(column: Column, order: str | None) -> Array:
    """Return each cell's day, or NaT. A year, a quarter or a month stands for its last day."""
    distinct = distinct_texts(column)
    ends = np.array(list(map(period_end, distinct.texts)), dtype="datetime64[D]")[distinct.codes]
    is_filled = np.array([text.lower() not in MISSING for text in distinct.texts])[distinct.codes]
    others = np.isnat(ends) & is_filled
    if others.any():
        dated = column.where(others)
        dates = parse_dates(dated, order or _order_of_month_ends(dated))
        if dates.days is None:
            ends[others] = (dates.years + 1 - _DAY_0.year).astype("datetime64[Y]") - _ONE_DAY
        else:
            ends[others] = dates.days
    return ends


def _order_of_month_ends(column: Column) -> str | None:
    """Return the order in which every date ends a month, if any does.

    31-Dec-20 could be a day in 1931, but a valuation date is far more likely to end a month.
    """
    for order in _ORDERS:
        after = (np.unique(glimpse(column, [order]).days) + 1).astype("datetime64[D]")
        if (after == after.astype("datetime64[M]")).all():
            return order
    return None


def from_parts(year: Column, month: Column, day: Column) -> pd.Series:
    """Join three columns into one of texts such as "2019-10-23", for `parse_dates`."""
    years, months, days = (
        column.text().str.replace(r"\.0$", "", regex=True) for column in (year, month, day)
    )
    return (years + "-" + months.str.zfill(2) + "-" + days.str.zfill(2)).mask(years == "", "")


def parse_dates(column: Column, order: str | None = None) -> Dates:
    """Return a column's dates or years. A cell that has neither is an error."""
    _check_order(order)
    distinct = distinct_texts(column)
    codes = distinct.codes
    texts = distinct.texts
    if (iso := _iso_days(texts)) is not None:
        years = iso.astype("datetime64[Y]").astype(np.int64) + _DAY_0.year
        return Dates(iso[codes], years[codes], [], _doubt_half_converted(distinct))
    readings = _readings(texts, [order] if order else list(_ORDERS))
    for index, text in enumerate(texts):
        if text == NO_VALUE or text.startswith("#"):
            refuse_broken(column, distinct.first_row(index))
    chosen = _choose_order(readings, distinct)
    reading = [when for when in readings[chosen] if when is not None]
    notes = _notes_on_order(distinct, chosen)
    years = np.array([when if isinstance(when, int) else when.year for when in reading])
    lacks_day = np.array([isinstance(when, int) for when in reading])
    if is_read_by_year(lacks_day[codes], years[codes]):
        _check_years(years, column.name)
        if not all(map(_is_bare_year, texts)):
            text = "The dates have no days, so only their years are used."
            if not lacks_day.all():
                text = "Many of the dates have no day, so only the years are used."
            notes.append(note(text, column.name, code="dates-without-days"))
        return Dates(None, years[codes], notes, _doubt_short_years(years, column.name))
    days = _with_days(reading, distinct, notes)
    return Dates(days[codes], years[codes], notes, _doubt_half_converted(distinct))


def is_read_by_year(lacks_day: Array, years: Array) -> bool:
    """Whether only the rows' years are used: no row has a day, or too many lack one to guess it."""
    if lacks_day.all():
        return True
    are_many = lacks_day.sum() >= _MANY and not may_guess_days(lacks_day)
    return bool(are_many and years[lacks_day].min() >= _EARLIEST_YEAR)


def may_guess_days(lacks_day: Array) -> bool:
    """Whether so few rows lack a day that those with a month may be put in its middle."""
    return bool(lacks_day.mean() < _FEW_WITHOUT_DAY)


def is_month(text: str) -> bool:
    """Whether a text names a month of a year, and no day."""
    return "q" not in text.lower() and period_end(text) is not None


def _is_bare_year(text: str) -> bool:
    return text.replace(".", "").isdecimal() and len(text.partition(".")[0]) <= len("2019")


def _notes_on_order(distinct: DistinctTexts, order: str) -> list[Finding]:
    """Return notes on whatever in a column could have been read in another way."""
    name = distinct.column.name
    notes = []
    if any(read_when(text, "dmy") != read_when(text, "mdy") for text in distinct.texts):
        notes.append(note(f"Dates are read {_ORDERS[order]}.", name, code="date-order"))
    if distinct.has_added_centuries:
        text = "The years have two digits, and are taken to run from one century into the next."
        notes.append(note(text, name, code="two-digit-years"))
    if any(map(is_day_number, distinct.texts)):
        text = "Numbers among the dates are read as Excel's day numbers (1900 system)."
        notes.append(note(text, name, code="dates-as-day-numbers"))
    return notes


def _with_days(reading: list[When], distinct: DistinctTexts, notes: list[Finding]) -> Array:
    """Return a day for each distinct text, in a column where some rows have full dates.

    A few rows that give only a month are put in its middle, and ``notes`` gains a note for each.
    Any other row without a day is an error.
    """
    days = list(reading)
    lacks_day = np.array([isinstance(when, int) for when in reading])
    are_few = may_guess_days(lacks_day[distinct.codes])
    for index in np.flatnonzero(lacks_day).tolist():
        text = distinct.texts[index]
        month_end = period_end(text) if is_month(text) else None
        if month_end is None or not are_few:
            raise InputError(
                f"{distinct.cite(index)}, which has no day, while other rows have full dates."
            )
        days[index] = month_end.astype(dt.date).replace(day=_MIDDLE_OF_MONTH)
        message = f"{distinct.cite(index)}, which is taken as the middle of that month."
        notes.append(note(message, distinct.column.name, code="month-without-day"))
    return np.array(days, dtype="datetime64[D]")


def _iso_days(texts: list[str]) -> Array | None:
    """Return the days of texts that are all like 2019-10-23, which is quick; or else None."""
    try:
        if all(map(_ISO.fullmatch, texts)):
            return np.array(texts, dtype="datetime64[D]")
    except ValueError:
        pass
    return None


def _choose_order(readings: Readings, distinct: DistinctTexts) -> str:
    """Return the order that reads every text. It is an error if none does, or if two disagree."""
    complete = {order: reading for order, reading in readings.items() if None not in reading}
    if list(complete) == ["ymd"] and len(readings) > 1:
        # A mistyped 32/03/19 can be read only year first, but that does not make it the order.
        best = best_reading(distinct, None)
        if None in best:
            raise InputError(f"{distinct.cite(best.index(None))}, which is not a date.")
    if not complete:
        raise _unreadable(readings, distinct)
    likely = _likely_orders(complete, distinct.texts)
    for other in likely[1:]:
        for index, (one, two) in enumerate(zip(complete[likely[0]], complete[other], strict=True)):
            if one != two:
                raise UndecidedOrder(
                    f"{distinct.cite(index)}, which could be {one} or {two}, and no row settles "
                    f"it. Set {option('date_order')} to {' or '.join(map(repr, likely))}."
                )
    return likely[0]


def _unreadable(readings: Readings, distinct: DistinctTexts) -> InputError:
    """Return the error that cites the first text which the best order cannot read."""
    best = min(readings, key=lambda order: readings[order].count(None))
    bad = readings[best].index(None)
    if any(reading[bad] is not None for reading in readings.values()):
        return InputError(
            f"{distinct.cite(bad)}, but other dates are {_ORDERS[best]}. Write all in one order."
        )
    as_asked = f" with the {_ORDERS[best]}" if len(readings) == 1 else ""
    return InputError(
        f"{distinct.cite(bad)}, which is not a date or a year{as_asked}. A date is written as "
        "1990-12-31, in the western calendar."
    )


def _likely_orders(readings: Readings, texts: list[str]) -> list[str]:
    """Return the orders whose years lie close together.

    Two-digit years also fit year first, but days that are read as years scatter over decades.
    """
    spans = {
        order: np.ptp([getattr(when, "year", when) for when in reading if when] or [0]) + 1
        for order, reading in readings.items()
    }
    likely = [order for order in readings if spans[order] < 2 * min(spans.values()) + _SPARE_YEARS]
    on_month_ends = [order for order, reading in readings.items() if _ends_months(reading)]
    if "ymd" in likely and on_month_ends and "ymd" not in on_month_ends:
        # 31-Dec-19 and 31-Dec-20 are the ends of two years, and not two days of 1931.
        return on_month_ends
    if likely != ["ymd"] or len(texts) >= _MANY:
        return likely
    # A few days can lie close by chance. Points, or rows in order of time, speak against it.
    if any("." in text for text in texts):
        return list(readings)
    in_time_order = {order for order, reading in readings.items() if _is_sorted(reading)}
    if "ymd" in in_time_order:
        return likely
    return [order for order in readings if order == "ymd" or order in in_time_order]


def _ends_months(reading: list[When | None]) -> bool:
    """Whether there are several dates, and each is the last day of a month."""
    days = [when for when in reading if isinstance(when, dt.date)]
    return len(days) > 1 and all(day.day == monthrange(day.year, day.month)[1] for day in days)


def _is_sorted(reading: list[When | None]) -> bool:
    days = list(map(str, reading))
    return days == sorted(days)


def _check_years(years: Array, name: str) -> None:
    """Refuse years such as 98, 99, 01, which would span a century. Codes 1, 2, 3 are allowed."""
    gaps = np.diff(np.unique(years), prepend=years.min())
    if years.min() < 100 and gaps.max() > _WIDEST_GAP:
        raise InputError(f"The column {name!r} seems to hold two-digit years. Write them in full.")


def _doubt_short_years(years: Array, name: str) -> list[Finding]:
    """Return a doubt if years such as 11 to 24 seem to lack their century."""
    first = int(years.min())
    last = int(years.max())
    if first not in _TWO_DIGITS or last not in _TWO_DIGITS:
        return []
    text = (
        f"The years in {name!r} are read as they stand, from {first} to {last}, but may mean "
        f"{full_year(f'{first:02}')} to {full_year(f'{last:02}')}. Name a column that has them in "
        f"full with {option('date')}, or write every other year in the same way."
    )
    return [doubt(text, name, code="years-without-century")]


def _doubt_half_converted(distinct: DistinctTexts) -> list[Finding]:
    """Return a doubt if only the days up to the 12th are stored as dates.

    Excel in another locale swaps day and month where it can, and leaves the rest as text.
    """
    if distinct.cells.dtype != object:
        return []
    typed = [cell for cell in distinct.cells if isinstance(cell, dt.date)]
    is_mixed = _FEWEST_TYPED <= len(typed) < len(distinct.cells)
    if not is_mixed or max(cell.day for cell in typed) > 12:
        return []
    name = distinct.column.name
    text = (
        f"In {name!r} only days up to the 12th are real dates, and the rest are text. Excel may "
        "have swapped day and month: read the original file instead."
    )
    return [doubt(text, name, code="dates-half-converted")]
