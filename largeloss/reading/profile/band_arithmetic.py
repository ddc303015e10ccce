"""The columns of a risk profile that its figures show, whatever their names."""

from collections.abc import Mapping
from itertools import permutations

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.values.bands import band_of
from largeloss.reading.values.column_evidence import gather

#: Premium seldom lies outside these shares of the sum insured.
LEAST_RATE, MOST_RATE = 2e-5, 0.1


def _numbers(grid: Grid) -> dict[int, Array]:
    return {c.position: c.numbers for c in gather(grid, None) if c.is_numeric and not c.dates}


def limits_of(grid: Grid) -> dict[str, int]:
    """Two columns in which each band starts where the one before it ends."""
    numbers = _numbers(grid.where(~total_rows(grid)))
    for lower, upper in permutations(numbers, 2):
        gaps = numbers[lower][1:] - numbers[upper][:-1]
        is_wide = np.nanmax(numbers[upper] - numbers[lower], initial=0) > 2
        if (
            0 < upper - lower <= 2
            and len(gaps) > 1
            and is_wide
            and ((gaps >= 0) & (gaps <= 1)).all()
        ):
            return {"lower": lower, "upper": upper}
    return {}


def _ends(grid: Grid, numbers: Mapping[int, Array]) -> tuple[dict[str, int], Array | None]:
    """The columns of the bands' limits, and those limits by ``(band, end)``."""
    if found := limits_of(grid):
        return found, np.column_stack([numbers[found["lower"]], numbers[found["upper"]]])
    for position in range(len(grid.names)):
        bands = list(map(band_of, grid[position].text()))
        if len(bands) > 2 and None not in bands:
            ends = [[end.value if end else 0 for end in band or ()] for band in bands]
            return {"band": position}, np.array(ends)
    return {}, None


def by_arithmetic(grid: Grid, known: Mapping[str, int]) -> dict[str, int]:
    """The total over the risks lies in each band, and the premium is a small part of the total."""
    grid = grid.where(~total_rows(grid))
    numbers = _numbers(grid)
    found, ends = _ends(grid, numbers)
    if ends is None or (
        {"premium", "risks"} <= known.keys() and known.keys() & {"total", "sum_insured"}
    ):
        return {}
    free = [i for i in numbers if i not in (*found.values(), *known.values())]

    def candidates(role: str) -> list[int]:
        own = known.get(role, known.get("sum_insured") if role == "total" else None)
        return free if own is None else [own] if own in numbers else []

    def is_inside(total: int, risks: int) -> bool:
        means = numbers[total] / np.where(numbers[risks] > 0, numbers[risks], np.nan)
        return bool(((means >= ends[:, 0]) & ~(means > ends[:, 1])).all())

    pairs = [
        (t, r)
        for t in candidates("total")
        for r in candidates("risks")
        if t != r and is_inside(t, r)
    ]
    if len(pairs) != 1:
        return {}
    total, risks = pairs[0]
    premiums = [
        i
        for i in candidates("premium")
        if i not in pairs[0]
        and LEAST_RATE < np.nansum(numbers[i]) / np.nansum(numbers[total]) < MOST_RATE
    ]
    found |= {"total": total, "risks": risks} | (
        {"premium": premiums[0]} if len(premiums) == 1 else {}
    )
    return {role: i for role, i in found.items() if role not in known and i not in known.values()}
