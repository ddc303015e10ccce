"""The labels of a table by year, and its values as price levels or as yearly changes."""

import datetime as dt
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from largeloss.reading.values.dates import named_year
from largeloss.reading.values.titles import days_of

_YEARS = range(1900, 2101)


def year_of(cell: Any, year_starts: int = 1) -> int | None:
    """From 2019, "2019/20", "2027 (estimate)", a date, or a period of dates."""
    if isinstance(cell, dt.date):
        return cell.year - (cell.month < year_starts) if cell.year in _YEARS else None
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return int(float(cell)) if cell in _YEARS else None
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = cell.strip()
    if re.fullmatch(r"[\d,. ]+%?", text) and not re.fullmatch(
        r"\d{4}(\.0)?|\d\d?\.\d\d?\.\d+", text
    ):
        return None
    if re.fullmatch(r"[\d./-]{8,10}", text) and not named_year(text) and (days := days_of(text)):
        return year_of(days[0], year_starts)
    if found := re.search(r"(?<!\d)(19|20)\d\d(?!\d)", text):
        return int(found[0])
    if found := re.match(r"\d\d?[./]\d\d?[./]\d\d(?!\d)|\d\d?-\w{3}-\d\d(?!\d)", text):
        return 2000 + int(found[0][-2:])
    short = re.match(r"(?i)([a-z]{2,3} ?)?(\d\d)(/\d\d)?(?!\d)", text)
    return 2000 + int(short[2]) if short and named_year(short[0]) else None


def is_split(cell: Any) -> bool:
    """Whether a label names a year that does not start in January."""
    if isinstance(cell, dt.date):
        return cell.day == 1 and cell.month != 1
    years = {*re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", str(cell))}
    short = re.search(r"(?<![\d/.-])(\d{4}|\d\d)[/-]\d\d(?![\d/.-])", str(cell))
    return (len(years) == 2 and not re.search(r"0?1[./]0?1[./]", str(cell))) or bool(
        short and named_year(short[0])
    )


def as_levels(table: Mapping[int, float], values: str) -> dict[int, float]:
    """Price levels, from values of one of a layout's kinds."""
    if values == "levels":
        return dict(table)
    if values == "to_date":
        return {year: 100 / factor for year, factor in table.items()}
    changes = as_changes(table, values)
    # The first change tells the level of the year before it. A gap ends what is known.
    levels = {min(changes) - 1: 100.0}
    for year in sorted(changes):
        if year - 1 in levels:
            levels[year] = levels[year - 1] * (1 + changes[year])
    return levels


def as_changes(table: Mapping[int, float], values: str) -> dict[int, float]:
    """Each year's change on the year before."""
    if values in ("levels", "to_date"):
        levels = as_levels(table, values)
        return {year: levels[year] / levels[year - 1] - 1 for year in levels if year - 1 in levels}
    shift = 1.0 if values == "factors" else 0.0
    scale = 100.0 if values == "percents" else 1.0
    if values == "factors" and np.median(list(table.values())) > 10:
        scale = 100.0
    return {year: value / scale - shift for year, value in table.items()}
