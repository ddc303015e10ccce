"""The cells that a finding is about."""

from collections.abc import Iterator

import numpy as np

from largeloss._arguments import Array
from largeloss.findings import Finding
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.log import TITLE
from largeloss.reading.marks.sheets import TITLE_LINE, MarkedSheet, Marking, Spots

_CLAIMS = "claims"


def cells_about(finding: Finding, marking: Marking) -> list[Spots]:
    """The cells in a finding's rows and columns; or failing that, its table or its sheet.

    A whole sheet is given as no cells of that sheet.
    """
    kinds = _tables_named(finding, marking)
    grids = [grid for kind in kinds or [_CLAIMS] for grid in marking.tables.get(kind, ())]
    names = {fold(part) for name in finding.subject for part in (name, name.partition("#")[2])}
    rows = np.array(finding.rows, dtype=int)
    sheets = [sheet for sheet in marking.sheets if fold(sheet.name) in names]
    searches = [
        (spots for grid in grids for spots in _in_columns(marking, grid, names, rows)),
        (spots for grid in grids for spots in marking.in_rows(grid, rows)),
        _titles(marking.sheets if TITLE in finding.subject else []),
        (spots for grid in grids if kinds for spots in _whole_table(marking, grid)),
    ]
    for search in searches:
        if cells := [spots for spots in search if len(spots.rows)]:
            return cells
    if not sheets and (cells := list(_named_cells(marking, names))):
        return cells
    of_tables = [marking.sheet_of(place.cells) for grid in grids for place in grid.places]
    nowhere = np.zeros(0, dtype=int)
    return [Spots(sheet, nowhere, nowhere) for sheet in sheets or of_tables[:1]]


def _tables_named(finding: Finding, marking: Marking) -> list[str]:
    """The kinds of table beside the claims that a finding names, as "premium#Earned" does."""
    # The listing itself may have a column that is called "premium".
    columns = {name for grid in marking.tables.get(_CLAIMS, ()) for name in grid.names}
    named = [name.partition("#")[0] for name in finding.subject if name not in columns]
    return [kind for kind in marking.tables if kind in named and kind != _CLAIMS]


def _in_columns(marking: Marking, grid: Grid, names: set[str], rows: Array) -> Iterator[Spots]:
    """The cells of the columns with these folded names: in the ``rows``, or else in every row."""
    is_chosen = np.isin(grid.rows, rows) if len(rows) else np.ones(len(grid.rows), dtype=bool)
    for position, name in enumerate(grid.names):
        if fold(name) in names:
            yield from marking.of_source(grid, grid.source_of(position).where(is_chosen))
    # Reshaping renames columns, and a finding may use the name that the sheet has.
    numbers = rows if len(rows) else grid.every_number()
    for place in grid.places:
        positions = [position for position, name in enumerate(place.names) if fold(name) in names]
        yield marking.spots(place, numbers[place.holds(numbers)], positions)


def _whole_table(marking: Marking, grid: Grid) -> Iterator[Spots]:
    return marking.in_rows(grid, grid.rows)


def _titles(sheets: list[MarkedSheet]) -> Iterator[Spots]:
    """The lines of text that were read as titles."""
    for sheet in sheets:
        if TITLE_LINE in sheet.marks:
            yield Spots(sheet, *np.nonzero(sheet.codes == sheet.marks.index(TITLE_LINE)))


def _named_cells(marking: Marking, names: set[str]) -> Iterator[Spots]:
    """The cells near the top of any sheet that hold one of these folded names."""
    for sheet in marking.sheets:
        places = [
            (row, column)
            for row, cells in enumerate(sheet.cells.head)
            for column, cell in enumerate(cells)
            if label(cell) and fold(label(cell)) in names
        ]
        if places:
            yield Spots(sheet, *np.array(places).T)
