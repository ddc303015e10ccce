"""A listing in several parts: where they are on one sheet, and how their columns match."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import Cells, filled, is_figure, label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Area
from largeloss.reading.listing.proposal import times
from largeloss.reading.listing.proposal.money import choose_amount
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.names import hints, is_usual

#: A longer sheet is not searched for a second header.
_LONGEST = 20_000
_MONEY = {"amount", "total", "paid", "reserve"}


def find_ranges(cells: Cells, header: Sequence[int], length: int) -> list[str]:
    """Tables that stand beside or under each other, each with a header; none if there is one."""
    if not header or length > _LONGEST:
        return []
    names = [fold(label(cell)) for cell in cells.head[header[-1]]]
    areas = _beside(names, header[-1]) or _under(cells, names, header)
    return list(map(str, areas)) if len(areas) > 1 else []


def _is_listing(names: Sequence[str]) -> bool:
    said = [hints(name) for name in names if is_usual(name)]
    return any(h & _MONEY and "date" not in h for h in said) and any("date" in h for h in said)


def _beside(names: list[str], row: int) -> list[Area]:
    """The same names again and again, with a date of loss among them."""
    places = [i for i, name in enumerate(names) if name]
    size = len(set(names) - {""})
    groups = [places[start : start + size] for start in range(0, len(places), size)]
    own = [[names[i] for i in group] for group in groups]
    if len(groups) < 2 or any(each != own[0] for each in own) or not _is_listing(own[0]):
        return []
    return [Area(row, None, group[0], group[-1] + 1) for group in groups]


def _under(cells: Cells, names: list[str], header: Sequence[int]) -> list[Area]:
    """A later header that shares some names with the first, and not all."""
    rows = cells.rows
    starts = [header[0]]
    differs = False
    for place in range(header[-1] + 2, len(rows)):
        own = filled(rows[place])
        if len(own) > 2 and isinstance(own[-1], str) and not any(map(is_figure, own)):
            texts = [fold(label(cell)) for cell in rows[place]]
            if len({*texts} & {*names} - {""}) > 1 and _is_listing(texts):
                starts.append(place)
                differs |= texts[: len(names)] != names
    ends = [*starts[1:], len(rows)]
    return [Area(a, b, 0, len(rows[0])) for a, b in zip(starts, ends, strict=True) if differs]


def matched(grids: Sequence[Grid], notes: list[str]) -> list[Grid]:
    """Where a part calls its amount or its date of loss otherwise, under the first part's name."""
    if len({frozenset(map(fold, grid.names)) for grid in grids}) == 1:
        return list(grids)
    try:
        chosen = list(map(_chosen, grids))
    except InputError:
        return list(grids)
    amounts, date = max(chosen, key=lambda each: each[0][0][1])
    found = []
    for grid, (own, own_date) in zip(grids, chosen, strict=True):
        renamed = {own_date: date}
        if len(own) == 1:
            renamed[own[0][0]] = amounts[0][0]
        elif len(amounts) == 1:
            total = sum(pd.Series(_numbers(grid, name)) for name, _ in own)
            grid = grid.plus(amounts[0][0], total.where(total != 0))  # type: ignore[union-attr]
        taken = set(map(fold, grid.names))
        renamed = {
            old: new for old, new in renamed.items() if old and new and fold(new) not in taken
        }
        notes += [f"In one part, {old!r} is taken as {new!r}." for old, new in renamed.items()]
        found.append(replace(grid, names=[renamed.get(name, name) for name in grid.names]))
    return found


def _chosen(grid: Grid) -> tuple[list[tuple[str, int]], str]:
    """The amount's columns, each with how fit it is to name the others; and the date's."""
    columns = gather(grid, None)
    money = choose_amount([column for column in columns if not column.dates], grid.names)
    date = None
    with suppress(InputError):
        date, _ = times.choose_loss(times.read_times(columns, None)[0])
    fitness = [(len(money.parts) == 1) * (1 + ("total" in c.hints)) for c in money.parts]
    names = [column.name for column in money.parts]
    return list(zip(names, fitness, strict=True)), date.column.name if date else ""


def _numbers(grid: Grid, name: str) -> Array:
    position = grid.names.index(name)
    return np.nan_to_num(Evidence(position, grid[position]).numbers)
