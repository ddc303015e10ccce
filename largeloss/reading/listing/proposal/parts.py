"""A listing in several parts: where they are on one sheet, and how their columns match."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import Cells, filled, is_figure, label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Area
from largeloss.reading.listing.proposal import times
from largeloss.reading.listing.proposal.money import choose_amount
from largeloss.reading.listing.proposal.sums import added
from largeloss.reading.listing.vocabulary import MONEY_HINTS
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.names import hints, is_usual

#: A longer sheet is not searched for a second header.
_LONGEST = 20_000


def find_ranges(cells: Cells, header: Sequence[int], length: int) -> list[str]:
    """Return the ranges of tables that stand beside or under each other; none for one table.

    ``header`` has the first table's header rows, from 0, and ``length`` counts the rows under it.
    """
    if not header or length > _LONGEST:
        return []
    names = [fold(label(cell)) for cell in cells.head[header[-1]]]
    areas = _side_by_side(names, header[-1]) or _under_each_other(cells, names, header)
    return list(map(str, areas)) if len(areas) > 1 else []


def _heads_a_listing(names: Sequence[str]) -> bool:
    """Whether a header names both a column of money and a column of dates."""
    meanings = [hints(name) for name in names if is_usual(name)]
    has_money = any(meaning & MONEY_HINTS and "date" not in meaning for meaning in meanings)
    return has_money and any("date" in meaning for meaning in meanings)


def _side_by_side(names: list[str], header_row: int) -> list[Area]:
    """Return an area for each run of columns, if the header repeats one listing's names."""
    positions = [position for position, name in enumerate(names) if name]
    width = len(set(names) - {""})
    runs = [positions[start : start + width] for start in range(0, len(positions), width)]
    first, *others = ([names[position] for position in run] for run in runs)
    if not others or any(other != first for other in others) or not _heads_a_listing(first):
        return []
    return [Area(header_row, None, run[0], run[-1] + 1) for run in runs]


def _under_each_other(cells: Cells, names: list[str], header: Sequence[int]) -> list[Area]:
    """Return an area for each header, if a later one shares some of the first's names, not all."""
    rows = cells.rows
    tops = [header[0]]
    headers_differ = False
    for place in range(header[-1] + 2, len(rows)):
        # A claim's row mostly ends in a figure, so the search is quickest from the end.
        if any(map(is_figure, reversed(rows[place]))) or len(filled(rows[place])) <= 2:
            continue
        texts = [fold(label(cell)) for cell in rows[place]]
        shared = set(texts) & (set(names) - {""})
        if len(shared) > 1 and _heads_a_listing(texts):
            tops.append(place)
            headers_differ |= texts[: len(names)] != names
    if not headers_differ:
        return []
    bottoms = [*tops[1:], len(rows)]
    return [Area(top, bottom, 0, len(rows[0])) for top, bottom in zip(tops, bottoms, strict=True)]


class _KeyNames(NamedTuple):
    """What one part of a listing calls its amount and its date of loss."""

    amount: list[str]
    #: Empty if the part has no date of loss.
    date: str

    def rank(self) -> tuple[bool, bool]:
        """The fittest part to name the others has one column for its amount, called a total."""
        is_single = len(self.amount) == 1
        return is_single, is_single and "total" in hints(self.amount[0])


def with_matched_names(grids: Sequence[Grid], log: ReadingLog) -> list[Grid]:
    """Return a listing's parts with one name for their amounts, and one for their dates of loss."""
    if len({frozenset(map(fold, grid.names)) for grid in grids}) == 1:
        return list(grids)
    try:
        key_names = list(map(_key_names, grids))
    except InputError:
        return list(grids)
    wanted = max(key_names, key=_KeyNames.rank)
    return [_renamed(grid, has, wanted, log) for grid, has in zip(grids, key_names, strict=True)]


def _key_names(grid: Grid) -> _KeyNames:
    """Choose one part's amount and date of loss, as if it were the whole listing."""
    columns = gather(grid, None)
    money = choose_amount([column for column in columns if not column.dates], grid.names)
    loss = None
    with suppress(InputError):
        loss = times.choose_loss(times.read_times(columns, None).dates)
    return _KeyNames([part.name for part in money.parts], loss.dates.column.name if loss else "")


def _renamed(grid: Grid, has: _KeyNames, wanted: _KeyNames, log: ReadingLog) -> Grid:
    """Return a part under the ``wanted`` names. It gains a total if it has only the pieces."""
    new_names = {has.date: wanted.date}
    if len(has.amount) == 1:
        new_names[has.amount[0]] = wanted.amount[0]
    elif len(wanted.amount) == 1:
        positions = map(grid.names.index, has.amount)
        total = pd.Series(added(Evidence(position, grid[position]) for position in positions))
        grid = grid.plus(wanted.amount[0], total.where(total != 0))
    taken = set(map(fold, grid.names))
    new_names = {
        old: new for old, new in new_names.items() if old and new and fold(new) not in taken
    }
    for old, new in new_names.items():
        log.note(f"In one part, {old!r} is taken as {new!r}.", old, code="column-renamed")
    return replace(grid, names=[new_names.get(name, name) for name in grid.names])
