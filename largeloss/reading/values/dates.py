"""Dates as people write them. A column has one order, decided from all its cells."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import LAST_YEAR
from largeloss.errors import InputError, unknown
from largeloss.notation.words import unaccented
from largeloss.reading.cells.grid import TEXT, Column
from largeloss.reading.values.amounts import MISSING, NO_VALUE, refuse_broken

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: English, German, French, Spanish, Italian, Dutch, Portuguese and Scandinavian.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
#: A time of day and whatever follows it. The date is kept as written, whatever the zone.
_TIME = (
    r"(?i)(T|,?\s+(at\s+|kl\.?\s*)?)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?"
    r"\s*([a-z/_]*\s*([+-]\d\d?(:?\d\d)?)?)$"
)
#: A time that is joined to its date, as in 20191023T1030 and SAS's 23OCT2019:10:30:00.
_JOINED_TIME = r"(?i)(\d)T\d{4,6}Z?$|([a-z]{3}\d{2,4}):\d\d:[\d:.]+$"
#: From so many dates up, their spread alone tells which part is the year.
_MANY = 12
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d")
_EXCEL_DAY_0 = dt.date(1899, 12, 30)
_DAY_0 = dt.date(1970, 1, 1)
_ONE_DAY = np.timedelta64(1, "D")
#: Letters that may name an era. Those for year, month and day alone do not.
_OTHER_SCRIPT = r"[^\W\da-z_年月日\u1100-\u11ff]"
_SERIALS = (LAST_YEAR + 1, 80_000)

type When = dt.date | int


class Dates(NamedTuple):
    """Each claim's day (None if only years are known) and year, and how they were read."""

    days: Array | None
    years: Array
    notes: list[str]
    warnings: list[str]


def _distinct(column: Column) -> tuple[Array, list[str], pd.Index]:
    """Each cell's place among the distinct texts, those without any time of day, and the cells."""
    cells = column.cells
    if cells.dtype.kind == "M":
        column = column._replace(cells=cells.dt.tz_localize(None).dt.floor("D"))
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    bare = pd.Series(distinct).astype(TEXT).fillna("").str.strip()
    bare = bare.str.replace(_JOINED_TIME, r"\1\2", regex=True).str.replace(_TIME, "", regex=True)
    recodes, texts = pd.factorize(bare)
    return recodes[codes], texts.tolist(), distinct


class Glimpse(NamedTuple):
    """Dates as days since 1970, NaN where a cell is none; and the orders that read the most."""

    days: Array
    only_years: bool
    orders: tuple[str, ...]


def glimpse(column: Column, orders: Sequence[str] = tuple(_ORDERS)) -> Glimpse:
    """A forgiving reading, to tell what a column is for. A plain year counts as its first day."""
    codes, texts, _ = _distinct(column)
    if (iso := _iso_days(texts)) is not None:
        return Glimpse(iso.astype(float)[codes], False, tuple(orders))
    readings = {order: [_read(text, order) for text in texts] for order in orders}
    least = min(found.count(None) for found in readings.values())
    best = {order: found for order, found in readings.items() if found.count(None) == least}
    likely = _likely(best, texts)
    found = best[likely[0]]
    days = [dt.date(when, 1, 1) if isinstance(when, int) else when for when in found]
    numbers = np.array([np.nan if day is None else (day - _DAY_0).days for day in days])
    only_years = 2 * sum(isinstance(when, int) for when in found) > len(found) - least
    return Glimpse(numbers[codes], only_years, tuple(likely))


def parse_period_ends(column: Column, order: str | None) -> Array:
    """Days, where a year, a quarter or a month stands for its last day; NaT for an empty cell."""
    codes, texts, _ = _distinct(column)
    ends = np.array([_period_end(text) for text in texts], dtype="datetime64[D]")[codes]
    full = np.isnat(ends) & np.array([text.lower() not in MISSING for text in texts])[codes]
    if full.any():
        dated = column.where(full)
        days, years, *_ = parse_dates(dated, order or _order_of_month_ends(dated))
        ends[full] = (years - 1969).astype("datetime64[Y]") - _ONE_DAY if days is None else days
    return ends


def _order_of_month_ends(column: Column) -> str | None:
    """31-Dec-20 could be a day in 1931, but only one reading makes every date a month's last."""
    for order in _ORDERS:
        after = (np.unique(glimpse(column, [order]).days) + 1).astype("datetime64[D]")
        if (after == after.astype("datetime64[M]")).all():
            return order
    return None


def _period_end(text: str) -> Any:
    if quarter := re.fullmatch(r"(?i)(?=.*(\d{4}))(?=.*q([1-4]))[\dq /-]{6,7}", text):
        month = np.datetime64(f"{quarter[1]}-{3 * int(quarter[2]):02}")
    elif plain := re.fullmatch(r"(?=.*((?:19|20)\d\d))(?:\1[/.M-]?(\d\d)|(\d\d?)[/.-]\1)", text):
        number = int(plain[2] or plain[3])
        if not 1 <= number <= 12:
            return None
        month = np.datetime64(f"{plain[1]}-{number:02}")
    elif named := re.fullmatch(r"([^\W\d]+)[ ./'-]+(\d{4}|\d\d)", text):
        if (number := _month(unaccented(named[1])) or 0) == 0:
            return None
        month = np.datetime64(f"{_year(named[2])}-{number:02}")
    else:
        return None
    return month + np.timedelta64(1, "M") - _ONE_DAY


def from_parts(year: Column, month: Column, day: Column) -> pd.Series:
    """One column of text from three, for `parse_dates`."""
    first, middle, last = (
        c.text().str.replace(r"\.0$", "", regex=True) for c in (year, month, day)
    )
    return (first + "-" + middle.str.zfill(2) + "-" + last.str.zfill(2)).mask(first == "", "")


def parse_dates(column: Column, order: str | None = None) -> Dates:
    """The column's dates or years. A cell that has neither is an error."""
    if order is not None and order not in _ORDERS:
        raise unknown("date order", order, _ORDERS)
    codes, texts, distinct = _distinct(column)

    def cite(index: int) -> str:
        return column.cite(int(np.argmax(codes == index)))

    if (iso := _iso_days(texts)) is not None:
        days = iso[codes]
        years = (iso.astype("datetime64[Y]").astype(np.int64) + 1970)[codes]
        return Dates(days, years, [], _half_converted(column.name, distinct))
    readings = {o: [_read(text, o) for text in texts] for o in ([order] if order else _ORDERS)}
    for index in (i for i, text in enumerate(texts) if text == NO_VALUE or text[:1] == "#"):
        refuse_broken(column, int(np.argmax(codes == index)))
    chosen = _choose_order(readings, texts, cite)
    found = readings[chosen]
    notes = []
    if any(_read(text, "dmy") != _read(text, "mdy") for text in texts):
        notes.append(f"Dates are read {_ORDERS[chosen]}.")
    if any(_serial(text) for text in texts):
        notes.append("Numbers among the dates are read as Excel's day numbers (1900 system).")
    years = np.array([w if isinstance(w, int) else w.year for w in found])  # type: ignore[union-attr]
    plain = [isinstance(when, int) for when in found]
    if all(plain):
        _check_years(years, column.name)
        if not all(
            text.replace(".", "").isdecimal() and len(text.partition(".")[0]) <= 4 for text in texts
        ):
            notes.append("The dates have no days, so only their years are used.")
        return Dates(None, years[codes], notes, [])
    months = {
        i: _period_end(texts[i])
        for i in np.flatnonzero(plain).tolist()
        if "q" not in texts[i].lower()
    }
    for index, end in months.items() if np.mean(np.array(plain)[codes]) < 0.2 else ():
        if end is not None:
            found[index] = end.item().replace(day=15)
            plain[index] = False
            notes.append(f"{cite(index)}, which is taken as the middle of that month.")
    if any(plain):
        raise InputError(
            f"{cite(plain.index(True))}, which has no day, while other rows have full dates. "
            "Complete it, or give only years in the whole column."
        )
    days = np.array(found, dtype="datetime64[D]")
    return Dates(days[codes], years[codes], notes, _half_converted(column.name, distinct))


def _iso_days(texts: list[str]) -> Array | None:
    """The days of a clean column, quickly; None for any other."""
    try:
        if all(map(_ISO.fullmatch, texts)):
            return np.array(texts, dtype="datetime64[D]")
    except ValueError:
        pass
    return None


def _choose_order(
    readings: dict[str, list[When | None]], texts: list[str], cite: Callable[[int], str]
) -> str:
    whole = {order: found for order, found in readings.items() if None not in found}
    if not whole:
        best = min(readings, key=lambda order: readings[order].count(None))
        bad = readings[best].index(None)
        if any(found[bad] is not None for found in readings.values()):
            raise InputError(
                f"{cite(bad)}, but other dates are {_ORDERS[best]}. Write all in one order."
            )
        as_asked = f" with the {_ORDERS[best]}" if len(readings) == 1 else ""
        raise InputError(
            f"{cite(bad)}, which is not a date or a year{as_asked}. Write it as 1990-12-31, in the "
            "western calendar, or read the claims without dates (date=False)."
        )
    likely = _likely(whole, texts)
    for other in likely[1:]:
        for index, (one, two) in enumerate(zip(whole[likely[0]], whole[other], strict=True)):
            if one != two:
                raise InputError(
                    f"{cite(index)}, which could be {one} or {two}, and no row settles it. Set "
                    f"{option('date_order')} to {' or '.join(map(repr, likely))}."
                )
    return likely[0]


def _likely(readings: dict[str, list[When | None]], texts: list[str]) -> list[str]:
    """Two-digit years also fit year-first, but days read as years scatter over decades."""
    spans = {
        order: np.ptp([getattr(when, "year", when) for when in found if when] or [0]) + 1
        for order, found in readings.items()
    }
    likely = [order for order in readings if spans[order] < 2 * min(spans.values()) + 5]
    if likely != ["ymd"] or len(texts) >= _MANY:
        return likely
    # A few days can lie close by chance. Points, or rows in order of time, speak against it.
    dotted = any("." in text for text in texts)
    ordered = {o for o, found in readings.items() if (days := [*map(str, found)]) == sorted(days)}
    return [o for o in readings if o == "ymd" or dotted or (o in ordered and "ymd" not in ordered)]


@lru_cache(maxsize=20_000)
def _read(text: str, order: str) -> When | None:
    """A date, a year, or None. ``order`` matters only where the text leaves it open."""
    try:
        if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
            return _from_number(text)
        if partial := re.fullmatch(r"(?i)(\d{4})[ /-]?[qm]\d\d?|q\d[ /-]?(\d{4})", text):
            return int(partial[1] or partial[2])
        if (year := named_year(text)) is not None:
            return year
        plain = unaccented(text)
        if re.search(_OTHER_SCRIPT, plain):
            return None
        numbers = re.findall(r"[0-9]+", plain)
        words = re.findall(r"[a-z]+", plain)
        # A weekday comes first, and "mar" may be one, so the last name is the month.
        month = next(filter(None, map(_month, reversed(words))), None)
        if month is None:
            return None if words else _from_parts(numbers, order)
        if len(numbers) == 1:
            return int(numbers[0]) if len(numbers[0]) == 4 else None
        first, second = numbers
        year_first = len(first) == 4 or (order == "ymd" and len(second) <= 2 and plain[0].isdigit())
        year, day = (first, second) if year_first else (second, first)
        return dt.date(_year(year), month, int(day))
    except (ValueError, OverflowError):
        return None


def named_year(text: str) -> int | None:
    """``2019/20`` and ``FY2019``, which are named by the year in which they start."""
    found = re.fullmatch(
        r"(?i)(fy|ay|uy|uwy?|ty|py|cy)? ?(\d{4}|\d\d)(?: ?[/-] ?(\d{4}|\d\d))?", text
    )
    if found is None or not (found[1] or found[3]):
        return None
    year = _year(found[2])
    follows = found[3] is None or int(found[3]) in (year + 1, (year + 1) % 100)
    return year if follows and (found[1] or len(found[2]) == 4 or "/" in text) else None


def _serial(text: str) -> bool:
    number = re.fullmatch(r"([0-9]{4,5})([.,][0-9]+)?", text)
    return number is not None and _SERIALS[0] <= int(number[1]) <= _SERIALS[1]


def _from_number(text: str) -> When | None:
    digits, fraction = re.split("[.,]", text + ".")[:2]
    if _serial(text):
        return _EXCEL_DAY_0 + dt.timedelta(int(digits))
    if fraction.strip("0"):
        return None
    if len(digits) == 8:
        return dt.date(_year(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if len(digits) == 6 and digits[:2] in ("19", "20") and 1 <= int(digits[4:]) <= 12:
        return int(digits[:4])
    return int(digits) if 1 <= int(digits) <= LAST_YEAR else None


def _from_parts(parts: list[str], order: str) -> When | None:
    if len(parts) == 2:
        month, year = sorted(parts, key=len)
        return int(year) if len(year) == 4 and 1 <= int(month) <= 12 else None
    if len(parts) != 3:
        return None
    named = dict(zip("ymd" if len(parts[0]) == 4 else order, parts, strict=True))
    return dt.date(_year(named["y"]), int(named["m"]), int(named["d"]))


def _year(digits: str) -> int:
    """Two digits mean the latest such year that is not in the future."""
    if len(digits) == 2:
        now = dt.date.today().year
        return now - (now - int(digits)) % 100
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


@cache
def _month(word: str) -> int | None:
    found = [
        n for n, names in enumerate(_MONTHS, 1) if any(m.startswith(word) for m in names.split())
    ]
    return found[0] if len(word) >= 3 and len(found) == 1 else None


def _check_years(years: Array, name: str) -> None:
    """Years may be coded 1, 2, 3; but 98, 99, 01 must not pass for a century."""
    if years.min() < 100 and np.diff(np.unique(years), prepend=years.min()).max() > 30:
        raise InputError(f"The column {name!r} seems to hold two-digit years. Write them in full.")


def _half_converted(name: str, distinct: pd.Index) -> list[str]:
    """Excel in another locale swaps day and month where it can, and leaves the rest as text."""
    if distinct.dtype != object:
        return []
    typed = [cell for cell in distinct if isinstance(cell, dt.date)]
    if len(typed) < 5 or len(typed) == len(distinct) or max(cell.day for cell in typed) > 12:
        return []
    return [
        f"In {name!r} only days up to the 12th are real dates, and the rest are text. Excel may "
        "have swapped day and month: read the original file instead."
    ]
