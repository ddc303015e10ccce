"""The columns of a risk profile that its figures show, whatever their names."""

from collections.abc import Mapping
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.values.bands import band_of
from largeloss.reading.values.column_evidence import gather

#: Premium seldom lies outside these shares of the sum insured.
LEAST_RATE, MOST_RATE = 2e-5, 0.1
#: The upper ends stand at most so many columns after the lower ones: "to" may lie between.
_FURTHEST_UPPER = 2
#: Columns whose rows are never further apart than this only number the bands.
_NARROWEST = 2
#: With fewer bands, the figures could fit by chance.
_FEWEST_BANDS = 3


class _Ends(NamedTuple):
    """The two ends of each band, and by role the position of each column that gives them."""

    columns: dict[str, int]
    lower: Array
    upper: Array


def _numbers(grid: Grid) -> dict[int, Array]:
    """Return the numbers of each column that holds figures and no dates, by its position."""
    return {c.position: c.numbers for c in gather(grid, None) if c.is_numeric and not c.dates}


def limits_of(grid: Grid) -> dict[str, int]:
    """Return the positions of ``lower`` and ``upper``, if two columns behave like them.

    Each band must start where the one before it ends, or one higher.
    """
    numbers = _numbers(grid.where(~total_rows(grid)))
    for lower, upper in permutations(numbers, 2):
        if not 0 < upper - lower <= _FURTHEST_UPPER or len(numbers[lower]) < _FEWEST_BANDS:
            continue
        gaps = numbers[lower][1:] - numbers[upper][:-1]
        is_wide = np.nanmax(numbers[upper] - numbers[lower], initial=0) > _NARROWEST
        if is_wide and ((gaps >= 0) & (gaps <= 1)).all():
            return {"lower": lower, "upper": upper}
    return {}


def _ends(grid: Grid, numbers: Mapping[int, Array]) -> _Ends | None:
    """Return the ends of the bands, from two columns of numbers or one of text; or else None."""
    if columns := limits_of(grid):
        return _Ends(columns, numbers[columns["lower"]], numbers[columns["upper"]])
    for position in range(len(grid.names)):
        bands = [band for band in map(band_of, grid[position].text()) if band is not None]
        if len(bands) == len(grid.rows) >= _FEWEST_BANDS:
            lower = [band.lower.value if band.lower else 0 for band in bands]
            upper = [band.upper.value if band.upper else 0 for band in bands]
            return _Ends({"band": position}, np.array(lower), np.array(upper))
    return None


def by_arithmetic(grid: Grid, known: Mapping[str, int]) -> dict[str, int]:
    """Return the positions of the roles that the figures show, beyond those ``known`` by name.

    The total sum insured over the number of risks lies inside each band, and the premium is a small
    part of that total. A role is returned only if just one column fits it.
    """
    if {"premium", "risks"} <= known.keys() and known.keys() & {"total", "sum_insured"}:
        return {}
    grid = grid.where(~total_rows(grid))
    numbers = _numbers(grid)
    ends = _ends(grid, numbers)
    if ends is None:
        return {}
    free = [i for i in numbers if i not in (*ends.columns.values(), *known.values())]

    def candidates(position: int | None) -> list[int]:
        """Return the position that a role is known to have, or else all that are free."""
        if position is None:
            return free
        return [position] if position in numbers else []

    def is_inside(total: int, risks: int) -> bool:
        means = numbers[total] / np.where(numbers[risks] > 0, numbers[risks], np.nan)
        return total != risks and bool(((means >= ends.lower) & ~(means > ends.upper)).all())

    totals = candidates(known.get("total", known.get("sum_insured")))
    pairs = [pair for pair in product(totals, candidates(known.get("risks"))) if is_inside(*pair)]
    if len(pairs) != 1:
        return {}
    total, risks = pairs[0]
    roles = ends.columns | {"total": total, "risks": risks}
    others = [i for i in candidates(known.get("premium")) if i not in (total, risks)]
    whole = np.nansum(numbers[total])
    premiums = [i for i in others if LEAST_RATE < np.nansum(numbers[i]) / whole < MOST_RATE]
    if len(premiums) == 1:
        roles["premium"] = premiums[0]
    return {role: i for role, i in roles.items() if role not in known and i not in known.values()}
