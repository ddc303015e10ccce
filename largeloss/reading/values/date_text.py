"""One cell's text as a date or a year. `dates` decides among the readings of a whole column."""

import datetime as dt
import re
from functools import cache, lru_cache

import numpy as np

from largeloss.claims.period import LAST_YEAR
from largeloss.notation.words import unaccented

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
#: Fewer letters do not name a month.
_SHORTEST_MONTH = 3
_EXCEL_DAY_0 = dt.date(1899, 12, 30)
#: Numbers that are too large for years are Excel's day numbers, up to the year 2119.
_SERIALS = range(LAST_YEAR + 1, 80_001)
#: Letters that may name an era. Those for year, month and day alone do not.
_OTHER_SCRIPT = r"[^\W\da-z_年月日\u1100-\u11ff]"
#: 2019Q3, 2019M07 or Q3 2019
_PART_OF_YEAR = r"(?i)(?P<first>\d{4})[ /-]?[qm]\d\d?|q\d[ /-]?(?P<last>\d{4})"
_NAMED_YEAR = r"""(?ix)
    (?P<prefix>fy|ay|uy|uwy?|ty|py|cy)?\ ?     # the FY of FY2019
    (?P<start>\d{4}|\d\d)
    (?:\ ?[/-]\ ?(?P<end>\d{4}|\d\d))?         # the /20 of 2019/20
"""
#: 2019Q3 or Q3 2019
_QUARTER = r"(?i)(?=.*(?P<year>\d{4}))(?=.*q(?P<quarter>[1-4]))[\dq /-]{6,7}"
_MONTH_IN_FIGURES = r"""(?x)
    (?=.*(?P<year>(?:19|20)\d\d))
    (?: (?P=year)[/.M-]?(?P<after>\d\d)        # 2019-07, 201907 or 2019M07
      | (?P<before>\d\d?)[/.-](?P=year) )      # 7/2019
"""
#: July 2019 or Jul-19
_MONTH_BY_NAME = r"(?P<month>[^\W\d]+)[ ./'-]+(?P<year>\d{4}|\d\d)"

#: A day, or only a year.
type When = dt.date | int


@lru_cache(maxsize=20_000)
def read_when(text: str, order: str) -> When | None:
    """Return the date or the year in a text, or None if it has neither.

    ``order`` is "dmy", "mdy" or "ymd", and matters only where the text leaves the order open.
    """
    try:
        if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
            return _from_number(text)
        if match := re.fullmatch(_PART_OF_YEAR, text):
            return int(match["first"] or match["last"])
        if (year := named_year(text)) is not None:
            return year
        return _from_words_and_numbers(unaccented(text), order)
    except (ValueError, OverflowError):
        return None


def named_year(text: str) -> int | None:
    """Return the year in which "2019/20" or "FY2019" starts; None for any other text."""
    match = re.fullmatch(_NAMED_YEAR, text)
    if match is None or not (match["prefix"] or match["end"]):
        return None
    year = full_year(match["start"])
    if match["end"] and int(match["end"]) not in (year + 1, (year + 1) % 100):
        return None
    # A bare 19-20 could as well be a range of ages or of days.
    is_clearly_year = match["prefix"] or len(match["start"]) == 4 or "/" in text
    return year if is_clearly_year else None


def period_end(text: str) -> np.datetime64 | None:
    """Return the last day of the quarter or month that a text names; None if it names neither."""
    if match := re.fullmatch(_QUARTER, text):
        month = 3 * int(match["quarter"])
    elif match := re.fullmatch(_MONTH_IN_FIGURES, text):
        month = int(match["after"] or match["before"])
    elif match := re.fullmatch(_MONTH_BY_NAME, text):
        month = _month(unaccented(match["month"])) or 0
    else:
        return None
    if not 1 <= month <= 12:
        return None
    start = np.datetime64(f"{full_year(match['year'])}-{month:02}")
    return start + np.timedelta64(1, "M") - np.timedelta64(1, "D")


def is_day_number(text: str) -> bool:
    """Whether a text is one of the numbers by which Excel counts days, such as 43831."""
    match = re.fullmatch(r"([0-9]{4,5})([.,][0-9]+)?", text)
    return match is not None and int(match[1]) in _SERIALS


def _from_number(text: str) -> When | None:
    """Read a bare number as Excel's day number, as 20191023, as 201910 or as a year."""
    digits, _, fraction = text.replace(",", ".").partition(".")
    if is_day_number(text):
        return _EXCEL_DAY_0 + dt.timedelta(int(digits))
    if fraction.strip("0"):
        return None
    if len(digits) == len("20191023"):
        return dt.date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", digits):
        return int(digits[:4])
    return int(digits) if 1 <= int(digits) <= LAST_YEAR else None


def _from_words_and_numbers(text: str, order: str) -> When | None:
    """Read a lower-case text such as "23/10/2019" or "wed 23 oct 19". It may raise ValueError."""
    if re.search(_OTHER_SCRIPT, text):
        return None
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]+", text)
    # A weekday comes first, and "mar" may be one, so the last name is the month.
    month = next(filter(None, map(_month, reversed(words))), None)
    if month is None:
        return None if words else _from_numbers(numbers, order)
    if len(numbers) == 1:
        return int(numbers[0]) if len(numbers[0]) == 4 else None
    first, second = numbers
    may_start_with_year = order == "ymd" and len(second) <= 2 and text[0].isdigit()
    year, day = (first, second) if len(first) == 4 or may_start_with_year else (second, first)
    return dt.date(full_year(year), month, int(day))


def _from_numbers(numbers: list[str], order: str) -> When | None:
    """Read three numbers as a date. A month and a year give only the year."""
    if len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        return int(year) if len(year) == 4 and 1 <= int(month) <= 12 else None
    if len(numbers) != 3:
        return None
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return dt.date(full_year(parts["y"]), int(parts["m"]), int(parts["d"]))


def full_year(digits: str) -> int:
    """Return a year of two or four digits. Two mean the latest such year that has begun."""
    if len(digits) == 2:
        now = dt.date.today().year
        return now - (now - int(digits)) % 100
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


@cache
def _month(word: str) -> int | None:
    """Return the number of the one month whose name, in any language, starts with this word."""
    months = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return months[0] if len(word) >= _SHORTEST_MONTH and len(months) == 1 else None
