"""Whether a listing is a triangle, and of which kind."""

import re
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.triangles import AGE_WORDS, Stems, stems_of
from largeloss.reading.listing.vocabulary import MONEY_HINTS
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.names import hints

#: In months: no claim is valued at a greater age, and a triangle's first age is at most this.
OLDEST_AGE = 600
_LATEST_FIRST_AGE = 24
#: Beyond what the first age's gaps explain, a triangle's last age lacks this share of its figures.
_MORE_OFTEN_EMPTY = 0.1
#: Ages that typically rise by more than this are months.
_LONGEST_STEP_IN_YEARS = 2
#: Over this share of days lie in a month's second half, where a quarter of ages up to 31 do.
_LATE_IN_MONTH = 1 / 3
_LONGEST_MONTH = 31
#: A heading over the ages of a triangle, as in "Development year" or "DY1".
_DEVELOPMENT = r"(?i)\b(dev|d[yqm]\b|d[yqm]\d|abwicklung|triang|matur|age in|valuation (y|no|m))"
_QUARTERS = r"(?i)quarter|qtr|(?<![a-z])d?q(?![a-z])"
#: A heading of ages in months, as in "12 months", "24m" or "DM".
_MONTHS = r"(?i)month|mth|monat|mois|(?<![a-z])d?mo?s?(?![a-z])"


def numeric_positions(grid: Grid, columns: Sequence[Evidence]) -> list[int]:
    """Return the positions of the columns that hold numbers, or nothing at all."""
    of_text = {c.position for c in columns if c.filled.any() and not c.is_numeric}
    return [position for position in range(len(grid.names)) if position not in of_text]


def find_triangle(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """Return what heads a triangle's columns: "dates", "years", "quarters" or "months"; or None."""
    positions = numeric_positions(grid, columns)
    by_date = stems_of(grid, positions, by_age=False)
    if any(_has_figures(grid, by_step) for by_step in by_date.values()):
        return "dates"
    stems = money_stems(stems_of(grid, positions, by_age=True))
    if not stems:
        return None
    by_age = max(stems.values(), key=len)
    ages = np.sort(list(map(int, by_age)))
    steps = np.diff(ages)
    # The last step may be short, if the latest valuation falls within a year.
    is_regular = len(set(steps[:-1])) <= 1 and ages[0] <= _LATEST_FIRST_AGE
    if not is_regular or not _has_figures(grid, by_age):
        return None
    names = " ".join(map(grid.full_name, by_age.values()))
    is_called_one = re.search(_DEVELOPMENT, " ".join([names, *grid.titles]))
    is_headed_by_ages = AGE_WORDS.search(names) or steps[0] == MONTHS_A_YEAR
    looks_like_one = len(ages) > 2 and (is_headed_by_ages or _thins_out(grid, by_age))
    return kind_of_ages(ages, names) if is_called_one or looks_like_one else None


def _thins_out(grid: Grid, by_age: dict[str, int]) -> bool:
    """Whether the last age often has no figure, as in a triangle, whose young claims lack it."""
    first = grid[by_age[min(by_age, key=int)]].text()
    last = grid[by_age[max(by_age, key=int)]].text()
    empty_at_first = first.isin(["", "-"]).mean()
    empty_at_last = last.isin(["", "-", "0", "0.0"]).mean()
    return bool(empty_at_last > empty_at_first / 2 + _MORE_OFTEN_EMPTY)


def money_stems(stems: Stems) -> Stems:
    """Return the stems that are named as a claim's money, such as "Paid" or "Incurred"."""
    return {stem: by_step for stem, by_step in stems.items() if hints(stem) & MONEY_HINTS}


def _has_figures(grid: Grid, by_step: dict[str, int]) -> bool:
    """Whether at least two of a stem's columns hold anything."""
    return sum(grid[position].text().ne("").any() for position in by_step.values()) > 1


def kind_of_ages(ages: Array, name: str) -> str:
    """Return "years", "quarters" or "months": by the ages' name, or else by the steps between."""
    if re.search(_QUARTERS, name):
        return "quarters"
    steps = np.diff(np.unique(ages))
    has_long_steps = len(steps) > 0 and np.median(steps) > _LONGEST_STEP_IN_YEARS
    return "months" if re.search(_MONTHS, name) or has_long_steps else "years"


def is_age(column: Evidence) -> bool:
    """Whether a column counts the years or months since a claim's year began."""
    is_named = re.search(_DEVELOPMENT, column.name.replace("_", " "))
    return bool(is_named) and column.whole_between(0, OLDEST_AGE) and not _holds_days(column)


def _holds_days(column: Evidence) -> bool:
    """Whether a column such as "dy" holds days of the month, which do not thin out as ages do."""
    if "day" not in column.hints or not column.whole_between(1, _LONGEST_MONTH):
        return False
    return bool(np.mean(column.values > _LONGEST_MONTH / 2) > _LATE_IN_MONTH)
