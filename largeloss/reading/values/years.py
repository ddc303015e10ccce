"""The labels of a table by year, and its values as price levels or as yearly changes."""

import datetime as dt
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from largeloss.reading.values.date_text import named_year
from largeloss.reading.values.titles import days_of

_YEARS = range(1900, 2101)
#: A longer cell is a remark, and no label of a year.
_LONGEST_LABEL = 60
#: A year from 1900 to 2099, written in full.
FULL_YEAR = r"(?<!\d)(?:19|20)\d\d(?!\d)"
#: 31.12.23 or 31-Dec-23
_DATE_WITH_SHORT_YEAR = r"\d\d?[./]\d\d?[./]\d\d(?!\d)|\d\d?-\w{3}-\d\d(?!\d)"
#: UY 23 or 23/24
_SHORT_YEAR = r"(?i)(?:[a-z]{2,3} ?)?(?P<year>\d\d)(?:/\d\d)?(?!\d)"
#: 2023/24 or 23-24, and no part of a longer date.
_TWO_YEARS = r"(?<![\d/.-])(\d{4}|\d\d)[/-]\d\d(?![\d/.-])"
#: Factors on the year before that are larger than this are in per cent, as 104 is.
_LARGEST_FACTOR = 10


def year_of(cell: Any, year_starts: int = 1) -> int | None:
    """Return the year in a label such as 2019, "2019/20", "2027 (estimate)" or a date; or None.

    A date before the month ``year_starts`` belongs to the year before.
    """
    if isinstance(cell, dt.date):
        if cell.year not in _YEARS:
            return None
        return cell.year - 1 if cell.month < year_starts else cell.year
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return int(float(cell)) if cell in _YEARS else None
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL:
        return None
    return _year_of_text(cell.strip(), year_starts)


def _year_of_text(text: str, year_starts: int) -> int | None:
    is_figure = re.fullmatch(r"[\d,. ]+%?", text)
    is_year_or_date = re.fullmatch(r"\d{4}(\.0)?|\d\d?\.\d\d?\.\d+", text)
    if is_figure and not is_year_or_date:
        return None
    may_be_date = re.fullmatch(r"[\d./-]{8,10}", text) and not named_year(text)
    if may_be_date and (days := days_of(text)):
        return year_of(days[0], year_starts)
    if match := re.search(FULL_YEAR, text):
        return int(match[0])
    if match := re.match(_DATE_WITH_SHORT_YEAR, text):
        return 2000 + int(match[0][-2:])
    match = re.match(_SHORT_YEAR, text)
    return 2000 + int(match["year"]) if match and named_year(match[0]) else None


def is_split(cell: Any) -> bool:
    """Whether a label names a year that does not start in January, as "2019/20" does."""
    if isinstance(cell, dt.date):
        return cell.day == 1 and cell.month != 1
    text = str(cell)
    has_two_years = len(set(re.findall(FULL_YEAR, text))) == 2
    has_first_of_january = re.search(r"0?1[./]0?1[./]", text)
    if has_two_years and not has_first_of_january:
        return True
    match = re.search(_TWO_YEARS, text)
    return bool(match and named_year(match[0]))


def as_levels(table: Mapping[int, float], form: str) -> dict[int, float]:
    """Return a table by year as price levels. ``form`` is a layout's ``values``."""
    if form == "levels":
        return dict(table)
    if form == "to_date":
        return {year: 100 / factor for year, factor in table.items()}
    changes = as_changes(table, form)
    # The first change tells the level of the year before it. A gap ends what is known.
    levels = {min(changes) - 1: 100.0}
    for year in sorted(changes):
        if year - 1 in levels:
            levels[year] = levels[year - 1] * (1 + changes[year])
    return levels


def as_changes(table: Mapping[int, float], form: str) -> dict[int, float]:
    """Return each year's change on the year before. ``form`` is a layout's ``values``."""
    if form in ("levels", "to_date"):
        levels = as_levels(table, form)
        return {year: levels[year] / levels[year - 1] - 1 for year in levels if year - 1 in levels}
    if form == "factors":
        base = 100.0 if np.median(list(table.values())) > _LARGEST_FACTOR else 1.0
        return {year: factor / base - 1.0 for year, factor in table.items()}
    base = 100.0 if form == "percents" else 1.0
    return {year: change / base for year, change in table.items()}
