"""Whether a listing is a triangle, and of which kind."""

import re
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.triangles import AGE_WORDS, Stems, stems_of
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.names import hints

_MONEY = {"amount", "total", "paid", "reserve"}
_DEVELOPMENT = r"(?i)\b(dev|d[yqm]\b|d[yqm]\d|abwicklung|triang|matur|age in|valuation (y|no|m))"


def of_numbers(grid: Grid, columns: Sequence[Evidence]) -> list[int]:
    """The columns that hold numbers, or nothing."""
    others = {c.position for c in columns if c.filled.any() and not c.is_numeric}
    return [i for i in range(len(grid.names)) if i not in others]


def find_triangle(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """One of the kinds that a layout knows."""
    positions = of_numbers(grid, columns)
    if any(_has_figures(grid, g) for g in stems_of(grid, positions, by_age=False).values()):
        return "dates"
    stems = money_stems(stems_of(grid, positions, by_age=True))
    if not stems:
        return None
    group = max(stems.values(), key=len)
    ages = np.sort(list(map(int, group)))
    names = " ".join(map(grid.full_name, group.values()))
    is_said = bool(re.search(_DEVELOPMENT, " ".join([names, *grid.titles])))
    if len(set(np.diff(ages)[:-1])) > 1 or ages[0] > 24 or not _has_figures(grid, group):
        return None
    first, last = (grid[group[step]].text() for step in (min(group, key=int), max(group, key=int)))
    is_stepped = last.isin(["", "-", "0", "0.0"]).mean() > first.isin(["", "-"]).mean() / 2 + 0.1
    is_aged = bool(re.search(AGE_WORDS, names)) or np.diff(ages)[0] == 12
    if not (is_said or (len(ages) > 2 and (is_stepped or is_aged))):
        return None
    return kind_of_ages(ages, names)


def money_stems(stems: Stems) -> Stems:
    """Those that could be parts of a claim."""
    return {stem: group for stem, group in stems.items() if hints(stem) & _MONEY}


def _has_figures(grid: Grid, group: dict[str, int]) -> bool:
    return sum(grid[position].text().ne("").any() for position in group.values()) > 1


def kind_of_ages(ages: Array, name: str) -> str:
    """By the name, or else by the steps between the ages."""
    if re.search(r"(?i)quarter|qtr|(?<![a-z])d?q(?![a-z])", name):
        return "quarters"
    steps = np.diff(np.unique(ages))
    is_monthly = re.search(r"(?i)month|mth|monat|mois|(?<![a-z])d?mo?s?(?![a-z])", name)
    return "months" if is_monthly or (len(steps) and np.median(steps) > 2) else "years"


def is_age(column: Evidence) -> bool:
    """Whether a column counts the years or months since a claim's year began."""
    is_named = re.search(_DEVELOPMENT, column.name.replace("_", " "))
    return bool(is_named) and column.whole_between(0, 600)
