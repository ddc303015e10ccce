"""The listing's columns of money as the file has them, with the fate of each cell.

The reader's grid may have another shape than the file. A triangle's columns have become rows, a
claim's rows for paid and outstanding have become columns, and the columns of stacked sheets have
been given common names. This module follows each of the grid's cells back to where it stood.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.places import Place, column_keys
from largeloss.reading.listing.figures import figures_in
from largeloss.reading.listing.ledger import Fate
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import Options

#: A value for each cell of the grid's column at a position.
type ByCell = Callable[[int], Array]


class FileColumn(NamedTuple):
    """One column of the file. Each array has a value for each row under the header."""

    name: str
    rows: Array
    #: 0 where a cell holds no number.
    figures: Array
    fates: Array


class _Source(NamedTuple):
    """Some cells of one of the grid's columns, which all came from one column of one table."""

    #: Which of the grid's tables that is, and the column's position in the table.
    table: int
    column: int
    #: The position of the grid's column, and the cells' positions in it.
    position: int
    cells: Array
    #: The cells' positions among the rows of the table.
    lines: Array


def file_columns(
    choice: ColumnChoice, figures_of: ByCell, fates_of: ByCell, options: Options
) -> list[FileColumn]:
    """Return the file's columns of money from left to right, given the grid's figures and fates."""
    grid = choice.grid
    money = [column.position for column in choice.money_columns]
    layout = choice.layout
    is_reshaped = bool(grid.moved or layout.headings or layout.fill_down)
    if len(grid.places) <= 1 and not is_reshaped:
        return [FileColumn(grid.names[i], grid.rows, figures_of(i), fates_of(i)) for i in money]

    # A column of the file may have given its cells to several of the grid's, not all of money.
    moved = [position for position, name in enumerate(grid.names) if name in grid.moved]
    fates = {position: fates_of(position) for position in dict.fromkeys([*money, *moved])}
    by_column: dict[tuple[int, int], list[_Source]] = {}
    for position in fates:
        for source in _sources(grid, position):
            by_column.setdefault((source.table, source.column), []).append(source)

    parts: dict[str, list[FileColumn]] = {}
    for (table, column), sources in sorted(by_column.items()):
        if not any(source.position in money for source in sources):
            continue
        place = grid.places[table]
        rows = np.arange(place.body.start, place.body.stop) + place.shift
        # Without reshaping, the grid still has the file's cells, and is far quicker to read.
        intact = [each for each in sources if _is_copy(grid, each) and not is_reshaped]
        if intact:
            figures = figures_of(intact[0].position)[intact[0].cells]
        else:
            figures = figures_in(choice, sources[0].position, options, _cells(place, column, rows))
        of_cells = _fates_before_reading(choice, rows)
        for source in sources:
            np.maximum.at(of_cells, source.lines, fates[source.position][source.cells])
        part = FileColumn(place.names[column], rows, figures, of_cells)
        parts.setdefault(column_keys(place.names)[column], []).append(part)
    return list(map(_stacked, parts.values()))


def _sources(grid: Grid, position: int) -> Iterator[_Source]:
    """Follow the cells of one of the grid's columns back to the columns of the file."""
    rows, keys = grid.source_of(position)
    codes, distinct = pd.factorize(keys)
    for table, place in enumerate(grid.places):
        is_in_table = place.holds(rows)
        for code, key in enumerate(distinct):
            cells = np.flatnonzero(is_in_table & (codes == code))
            lines = rows[cells] - place.shift - place.body.start
            for column in place.columns.get(key, ()):
                yield _Source(table, column, position, cells, lines)


def _is_copy(grid: Grid, source: _Source) -> bool:
    """Whether the grid's column is the file's own, and not a total that was made of several."""
    key = column_keys(grid.names)[source.position]
    return list(grid.places[source.table].columns.get(key, ())) == [source.column]


def _cells(place: Place, column: int, rows: Array) -> Column:
    """Return one column of a table, straight from its sheet."""
    sheet = place.cells.rows
    down, along = place.on_sheet(rows, np.array(column))
    cells = [sheet[i][j] for i, j in zip(down.tolist(), along.tolist(), strict=True)]
    return Column(place.names[column], pd.Series(cells, dtype=object), rows)


def _fates_before_reading(choice: ColumnChoice, rows: Array) -> Array:
    """Return the fates that reshaping gave to some rows of the file.

    It takes out the headings of blocks, with any subtotals beside them. Of a claim's rows for its
    items it keeps the first, and the others only repeat what that row says of the claim.
    """
    fates = np.full(len(rows), Fate.UNKNOWN, np.int8)
    if choice.layout.headings or choice.layout.items:
        fates[~np.isin(rows, choice.grid.rows)] = Fate.NOT_CLAIM
    return fates


def _stacked(parts: list[FileColumn]) -> FileColumn:
    """Return the columns of one name in several tables as one."""
    return FileColumn(
        parts[0].name,
        rows=np.concatenate([part.rows for part in parts]),
        figures=np.concatenate([part.figures for part in parts]),
        fates=np.concatenate([part.fates for part in parts]),
    )
