"""Where on a sheet the tables by year lie. Each is found by its run of years."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from largeloss.reading.cells.cells import (
    Cells,
    Rows,
    filled,
    is_blank,
    is_figure,
    label,
    transposed,
)
from largeloss.reading.cells.header import count_valuations, header_rows
from largeloss.reading.cells.layout import Area, Layout
from largeloss.reading.cells.shape import small_table, view
from largeloss.reading.values.titles import is_unit
from largeloss.reading.values.years import year_of

#: A label of a year is shorter than the first. Alone in its row, one over the second is a title.
_SHORT_LABEL, _LONG_LABEL = 12, 20
#: A longer cell above a header is a title, and no further row of the header.
_LONGEST_NAME = 40
#: The years of a table usually follow each other by no more than this.
_WIDEST_STEP = 2
#: A header that ends a run of years is looked for in so many cells, starting with the years'.
_CELLS_OF_HEADER = 3
#: A header ends at most so many rows above the first year, and has at most so many rows.
_FURTHEST_HEADER, _HIGHEST_HEADER = 4, 3


class _Run(NamedTuple):
    """Years under each other in one column, from the row ``first`` to the row ``last``."""

    column: int
    first: int
    last: int

    def is_level_with(self, other: "_Run") -> bool:
        """Whether the two runs have a row in common."""
        return self.first <= other.last and other.first <= self.last


class _Table(NamedTuple):
    """Where a table lies with its header, and how many rows the header has."""

    area: Area
    header_height: int

    @property
    def length(self) -> int:
        """The number of rows under the header."""
        return (self.area.bottom or 0) - self.area.top - self.header_height


def layouts_on(cells: Cells, given: Layout) -> list[Layout]:
    """Return a layout for each table by year on a sheet, with the parts that are ``given``.

    The years run down or across, whichever finds more of them. Without any run of years, the whole
    sheet is one table.
    """
    if not given.is_placed:
        down = _tables(cells.rows)
        across = _tables(transposed(cells.rows))
        is_across = sum(each.length for each in across) > sum(each.length for each in down)
        layouts = [_layout(cells, table, is_across) for table in (across if is_across else down)]
        if layouts:
            return [given.over(layout) for layout in _joined(cells, layouts)]
    if given.header is not None or given.range or given.across or cells.is_frame:
        return [given]
    header = header_rows(cells.head, None, cells.name, "index")
    return [replace(given, header=[position + 1 for position in header])]


def _layout(cells: Cells, table: _Table, is_across: bool) -> Layout:
    """Return the layout of a table. One that ``is_across`` was found in the transposed sheet."""
    area = table.area
    if is_across:
        area = Area(area.left, area.right, area.top, area.bottom or 0)
    layout = Layout(range=str(area), across=is_across or None)
    _, first_row = view(cells, layout)
    return replace(layout, header=list(range(first_row, first_row + table.header_height)))


def _joined(cells: Cells, layouts: list[Layout]) -> list[Layout]:
    """Return tables with the same names and different years as one, which was wrapped to fit."""
    grids = [small_table(cells, layout) for layout in layouts]
    years = [{*filter(None, map(year_of, grid.cells[0]))} for grid in grids]
    share_no_year = sum(map(len, years)) == len(set().union(*years))
    if len(layouts) > 1 and share_no_year and all(grid.names == grids[0].names for grid in grids):
        return [replace(layouts[0], range=[str(layout.range) for layout in layouts])]
    return layouts


def _tables(rows: Rows) -> list[_Table]:
    """Return each table whose years run down."""
    width = len(rows[0]) if rows else 0
    runs = [run for column in range(width) for run in _runs(rows, column)]
    leading = [run for run in runs if _starts_table(rows, run, runs)]
    first_rows = {run.first for run in runs}
    tables = []
    for run in leading:
        left, right = _sides(rows, run, leading)
        inside = [row[left:right] for row in rows]
        # Rows of figures under the last year, such as a total, still belong to the table.
        bottom = run.last + 1
        while bottom < len(rows) and bottom not in first_rows and _has_figure(inside[bottom]):
            bottom += 1
        header = _header_over(inside, run.first, run.column - left)
        tables.append(_Table(Area(header.start, bottom, left, right), len(header)))
    return tables


def _runs(rows: Rows, column: int) -> Iterator[_Run]:
    """Yield each run of years in a column.

    A header ends a run. So does a line of text, unless the next year follows on from the last.
    """
    years: dict[int, int] = {}
    is_interrupted = False
    for place, row in enumerate(rows):
        year = _year_in(row, column) if years or _has_figure_beside(row, column) else None
        if year is None:
            ends = _is_header(row[column : column + _CELLS_OF_HEADER])
        else:
            ends = is_interrupted and bool(years) and abs(year - years[max(years)]) != 1
        if ends:
            yield from _run_of(years, column)
            years = {}
        if year is not None:
            years[place] = year
            is_interrupted = False
        elif not is_blank(row[column]) and not _has_figure_beside(row, column):
            is_interrupted = True
    yield from _run_of(years, column)


def _run_of(years: dict[int, int], column: int) -> Iterator[_Run]:
    """Yield the run of these years by row, if they are several and lie close together."""
    distinct = np.unique(list(years.values()))
    if len(distinct) > 1 and np.median(np.diff(distinct)) <= _WIDEST_STEP:
        yield _Run(column, min(years), max(years))


def _year_in(row: Sequence[object], column: int) -> int | None:
    """Return the year of a row's cell, unless the cell is a title that mentions a year."""
    is_title = len(filled(row)) == 1 and len(label(row[column])) > _LONG_LABEL
    return None if is_title else year_of(row[column])


def _has_figure(cells: Sequence[object]) -> bool:
    return any(map(is_figure, cells))


def _has_figure_beside(row: Sequence[object], column: int) -> bool:
    """Whether a cell has a figure beside it. A word such as "tbc" counts beside a short label."""
    others = [*row[:column], *row[column + 1 :]]
    return bool(filled(others)) and (_has_figure(others) or len(label(row[column])) < _SHORT_LABEL)


def _is_header(cells: Sequence[object]) -> bool:
    return len(filled(cells)) > 1 and not _has_figure(cells)


def _beside(rows: Rows, run: _Run, start: int, stop: int) -> list[object]:
    """Return the filled cells in the rows of a run, from the column ``start`` up to ``stop``."""
    return filled([cell for row in rows[run.first : run.last + 1] for cell in row[start:stop]])


def _starts_table(rows: Rows, run: _Run, runs: Sequence[_Run]) -> bool:
    """Whether a run is a table's own years, and no further dates in it, as of an expiry."""
    before = [each.column for each in runs if run.is_level_with(each) and each.column < run.column]
    if not before:
        return True
    between = _beside(rows, run, max(before) + 1, run.column)
    after = _beside(rows, run, run.column + 1, len(rows[0]))
    return _has_figure(between) and _has_figure(after)


def _sides(rows: Rows, run: _Run, leading: Sequence[_Run]) -> tuple[int, int]:
    """Return the first column of a run's table, and the column just after its last."""
    starts = [other.column for other in leading if run.is_level_with(other)]
    left = run.column
    if min(starts) == run.column:
        while left and _beside(rows, run, left - 1, left):
            left -= 1
    right = min((column for column in starts if column > run.column), default=len(rows[0]))
    while right > run.column + 1 and not _beside(rows, run, right - 1, right):
        right -= 1
    return left, right


def _header_over(rows: Rows, first: int, year_column: int) -> range:
    """Return the rows of the header over the row ``first``. Without any, the range starts there."""

    def names(place: int) -> list[object]:
        return filled([cell for i, cell in enumerate(rows[place]) if i != year_column])

    def is_header(place: int) -> bool:
        cells = names(place)
        if not cells:
            return False
        if count_valuations(["year", *cells]) == sum(map(is_figure, cells)):
            return True
        return sum(is_figure(cell) and not is_unit(label(cell)) for cell in cells) <= len(cells) / 2

    above = reversed(range(max(first - _FURTHEST_HEADER, 0), first))
    lowest = next(filter(is_header, above), None)
    if lowest is None:
        return range(first, first)
    top = lowest
    while top and lowest - top + 1 < _HIGHEST_HEADER and is_header(top - 1):
        has_names = not all(is_unit(label(cell)) for cell in names(top))
        if has_names and len(label(names(top - 1)[0])) > _LONGEST_NAME:
            break
        top -= 1
    return range(top, lowest + 1)
