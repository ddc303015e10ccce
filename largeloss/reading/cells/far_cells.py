"""Cells that lie far from the rest of their sheet.

A sheet is held as a full rectangle, so a single cell in the last row would cost as much as a
million claims. A lone far cell is a stray: it is taken out, and named. A far block of cells may be
a table, so it is kept, and brought nearer if the gap before it is vast.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import comma_list
from largeloss.findings import Finding, WithFindings, doubt, note
from largeloss.notation.amounts import Context, written_amount
from largeloss.reading.cells.cells import LONG_TEXT, Place, is_blank, label, write_cells
from largeloss.reading.cells.layout import cell_name


class _Gaps(NamedTuple):
    """The lengths of a run of empty rows, or of empty columns, that matter."""

    #: No table has so wide a gap in it.
    wide: int
    #: Reading so many empty rows or columns takes about a second.
    vast: int


DOWN = _Gaps(wide=500, vast=10_000)
ACROSS = _Gaps(wide=50, vast=200)
#: A block that is brought nearer starts so many rows or columns after the cells before it.
_CLOSED_GAP = 3
_CELLS_NAMED = 5


class FarCells(NamedTuple):
    """Where a sheet's far cells go, and the size of the rectangle that is left."""

    #: The new place of each cell that moves. Each stray has a row under all the other cells.
    moves: dict[Place, Place]
    #: The places of the strays, in the order of their new rows.
    strays: list[Place]
    height: int
    width: int

    def take_strays(self, rows: list[list[Any]], name: str) -> list[Finding]:
        """Take the strays out of the moved ``rows``, and say what became of the far cells."""
        cells = [row[0] for row in rows[self.height :]]
        del rows[self.height :]
        strays = {
            place: cell
            for place, cell in zip(self.strays, cells, strict=False)
            if not is_blank(cell)
        }
        return [*_name_strays(strays, name), *self._note_blocks(name)]

    def _note_blocks(self, name: str) -> list[Finding]:
        moved = self.moves.keys() - set(self.strays)
        if not moved:
            return []
        first = min(moved)
        text = (
            f"The cells of {name!r} from {cell_name(*first)} on lie far from the rest. They are "
            f"read and numbered as if they began at {cell_name(*self.moves[first])}."
        )
        return [note(text, name, code="far-cells-moved")]


def find_far_cells(rows: Array, columns: Array) -> FarCells:
    """Plan what to do with the far cells of a sheet, given each filled cell's row and column."""
    is_stray = _are_lone(rows, DOWN) | _are_lone(columns, ACROSS)
    strays = list(zip(rows[is_stray].tolist(), columns[is_stray].tolist(), strict=True))
    old = np.column_stack([rows, columns])[~is_stray]
    new = np.column_stack([_closed_up(old[:, 0], DOWN), _closed_up(old[:, 1], ACROSS)])
    height, width = (new.max(axis=0, initial=-1) + 1).tolist()
    has_moved = (old != new).any(axis=1)
    pairs = zip(old[has_moved].tolist(), new[has_moved].tolist(), strict=True)
    moves = {tuple(before): tuple(after) for before, after in pairs}
    moves |= {place: (height + turn, 0) for turn, place in enumerate(strays)}
    return FarCells(moves, strays, height, width)


def without_far_cells(rows: Iterable[Sequence[Any]], name: str) -> WithFindings[list[list[Any]]]:
    """The rows of a sheet or file, without its strays and with its far blocks brought nearer."""
    cells = {
        (row, column): cell
        for row, each in enumerate(rows)
        if each.count("") < len(each)
        for column, cell in enumerate(each)
        if cell != ""
    }
    far = find_far_cells(*np.array(list(cells), np.int64).reshape(-1, 2).T)
    near: list[list[Any]] = []
    write_cells(near, {far.moves.get(place, place): cell for place, cell in cells.items()})
    return WithFindings(near, far.take_strays(near, name))


def _are_lone(lines: Array, gaps: _Gaps) -> Array:
    """Which cells lie beyond a wide gap, with no other cell in their line or in one next to it.

    ``lines`` has the row of each cell, or the column of each.
    """
    used, line_of_cell, counts = np.unique(lines, return_inverse=True, return_counts=True)
    before = np.diff(used, prepend=-1)
    after = np.append(before[1:], gaps.wide)
    is_far = np.logical_or.accumulate(before > gaps.wide)
    return (is_far & (counts == 1) & (before > 1) & (after > 1))[line_of_cell]


def _closed_up(lines: Array, gaps: _Gaps) -> Array:
    """Each cell's row, or each cell's column, once the vast gaps are closed."""
    used, line_of_cell = np.unique(lines, return_inverse=True)
    steps = np.diff(used, prepend=-1)
    return (np.cumsum(np.where(steps > gaps.vast, _CLOSED_GAP, steps)) - 1)[line_of_cell]


def _name_strays(strays: dict[Place, Any], name: str) -> list[Finding]:
    """One finding that names the strays, if there are any. It is a doubt if one is a number."""
    if not strays:
        return []
    is_number = {
        place: written_amount(label(cell).lstrip("-"), Context.SHEET) is not None
        for place, cell in strays.items()
    }
    places = sorted(strays, key=lambda place: not is_number[place])
    cells = [f"{cell_name(*place)}: {label(strays[place])[:LONG_TEXT]}" for place in places]
    text = (
        f"Stray cells lie far from the rest of {name!r}, and are not read: "
        f"{comma_list(cells, _CELLS_NAMED)}."
    )
    if any(is_number.values()):
        return [doubt(f"{text} Move any that belongs to a table.", name, code="stray-number")]
    return [note(text, name, code="stray-cells")]
