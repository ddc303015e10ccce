"""`Marking`: the sheets of a submission, with a mark on each cell that a reading used."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import HEAD, Cells, Rows, filled, label, line_of
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.places import Moved, Place
from largeloss.reading.log import TITLE


class Use(StrEnum):
    """What a reading did with a cell, in the order of the legend."""

    HEADER = "header"
    AMOUNT = "amount"
    DATE = "date"
    ID = "id"
    OTHER = "other use"
    EARLIER = "earlier valuation"
    SET_ASIDE = "set aside"
    SUBTOTAL = "subtotal"
    UNUSED = "unused"


class Mark(NamedTuple):
    """A cell's use, with the role that the cell has or the reason why it was set aside."""

    use: Use
    detail: str = ""


UNUSED = Mark(Use.UNUSED)
HEADER = Mark(Use.HEADER)
TITLE_LINE = Mark(Use.OTHER, TITLE)


@dataclass(eq=False)
class MarkedSheet:
    """One sheet or plain file. Its rows and columns are counted from 0."""

    file: str
    cells: Cells
    is_hidden: bool = False
    #: What the user must know of the whole sheet's use.
    remark: str = ""
    #: Each mark that a cell has had. `codes` holds positions in this list.
    marks: list[Mark] = field(default_factory=lambda: [UNUSED])

    @property
    def name(self) -> str:
        """The sheet's name, or that of a file which has no sheets."""
        return self.cells.sheet or self.file

    @cached_property
    def rows(self) -> Rows:
        """The cells. The rows of a text file may differ in length."""
        with suppress(InputError):
            return self.cells.every_row()
        return self.cells.head

    @cached_property
    def codes(self) -> Array:
        """The mark of each cell, by ``(row, column)``."""
        return np.zeros((len(self.rows), max(map(len, self.rows), default=0)), np.int16)

    def mark_at(self, row: int, column: int) -> Mark:
        """The mark of one cell."""
        return self.marks[self.codes[row, column]]


class Spots(NamedTuple):
    """Some cells of one sheet, as a row and a column for each."""

    sheet: MarkedSheet
    rows: Array
    columns: Array

    def unmarked(self) -> "Spots":
        """Those of the cells that have no mark yet."""
        is_free = self.sheet.codes[self.rows, self.columns] == 0
        return Spots(self.sheet, self.rows[is_free], self.columns[is_free])

    def paint(self, mark: Mark) -> None:
        """Give the cells a mark, in place of any that they had."""
        if mark not in self.sheet.marks:
            self.sheet.marks.append(mark)
        self.sheet.codes[self.rows, self.columns] = self.sheet.marks.index(mark)


@dataclass(eq=False)
class Marking:
    """Every sheet of a submission, and the tables that were read from them."""

    sheets: list[MarkedSheet] = field(default_factory=list)
    #: The grids of each kind of table, such as "claims" or "premium".
    tables: dict[str, list[Grid]] = field(default_factory=dict)
    #: The sheet of each set of cells, which may be a sheet's own or an unmerged copy.
    _homes: dict[Cells, MarkedSheet] = field(default_factory=dict)
    #: The workbooks are held, so that a reading opens the very same ones.
    _books: list[Workbook] = field(default_factory=list)

    def add(self, content: Cells | Workbook) -> None:
        """Add a plain file, or each sheet of a workbook, unless it is here already."""
        if isinstance(content, Cells):
            self.sheet_of(content)
        elif content not in self._books:
            self._books.append(content)
            for name in content.sheets:
                sheet = MarkedSheet(content.name, content.cells(name), name in content.hidden)
                self.sheets.append(sheet)
                self._homes[sheet.cells] = sheet

    def sheet_of(self, cells: Cells) -> MarkedSheet:
        """The sheet that holds these cells. A plain file that is read twice is shown once."""
        if cells not in self._homes:
            sheet = next((each for each in self.sheets if _is_same(each.cells, cells)), None)
            if sheet is None:
                sheet = MarkedSheet(cells.name, cells)
                self.sheets.append(sheet)
            self._homes[cells] = sheet
        return self._homes[cells]

    def add_copy(self, copy: Cells, original: Cells) -> Cells:
        """Record that marks on a ``copy`` belong to the sheet of the ``original``; return it."""
        self._homes[copy] = self.sheet_of(original)
        return copy

    def spots(self, place: Place, numbers: Array, positions: Sequence[int]) -> Spots:
        """The cells of a table at each of these row numbers, in each of these columns."""
        sheet = self.sheet_of(place.cells)
        rows, columns = place.on_sheet(numbers[:, None], np.array(positions, dtype=int))
        height, width = sheet.codes.shape
        is_inside = (rows < height) & (columns < width)
        return Spots(sheet, rows[is_inside], columns[is_inside])

    def in_rows(self, grid: Grid, numbers: Array) -> Iterator[Spots]:
        """Every cell of the rows of a grid's tables that have these numbers."""
        for place in grid.places:
            yield self.spots(place, numbers[place.holds(numbers)], range(len(place.names)))

    def of_source(self, grid: Grid, source: Moved) -> Iterator[Spots]:
        """The cells on the sheets from which some cells of a grid came."""
        for key in dict.fromkeys(source.keys):
            numbers = source.rows[source.keys == key]
            for place in grid.places:
                yield self.spots(place, numbers[place.holds(numbers)], place.columns.get(key, ()))

    def add_table(self, kind: str, grid: Grid) -> None:
        """Record a table, and mark its header and the lines of text around it."""
        self.tables.setdefault(kind, []).append(grid)
        for place in grid.places:
            header = np.array(place.header, dtype=int) + place.shift
            self.spots(place, header, range(len(place.names))).paint(HEADER)
            self._mark_titles(place, set(grid.titles))

    def _mark_titles(self, place: Place, titles: set[str]) -> None:
        """Mark each of a table's ``titles`` that stands above it, or under it as a footnote."""
        sheet = self.sheet_of(place.cells)
        numbers = np.array([min(place.header, default=place.body.start), place.body.stop - 1])
        rows, columns = place.on_sheet(numbers + place.shift, np.array([0, len(place.names) - 1]))
        under = range(rows[1] + 1, min(rows[1] + HEAD, len(sheet.rows)))
        for row in (*range(rows[0]), *under):
            cells = sheet.rows[row]
            for span in (range(len(cells)), range(columns[0], min(columns[1] + 1, len(cells)))):
                if line_of([cells[column] for column in span]) in titles:
                    mark_text(sheet, row, span, TITLE_LINE)

    def mark_headings(self, grid: Grid, numbers: Array, mark: Mark) -> None:
        """Mark the rows that head a table's blocks. Such a row may instead repeat the header."""
        for place in grid.places:
            names = set(map(fold, place.names))
            for number in numbers[place.holds(numbers)]:
                line = self.spots(place, np.array([number]), range(len(place.names)))
                _mark_heading(line, names, mark)


def _mark_heading(line: Spots, names: set[str], mark: Mark) -> None:
    """Give the first cell of a heading a ``mark``. Any figures beside it are the block's totals."""
    sheet = line.sheet
    cells = (sheet.rows[i][j : j + 1] for i, j in zip(line.rows, line.columns, strict=True))
    texts = np.array([fold(line_of(cell)) for cell in cells], dtype=object)
    written = np.flatnonzero(texts != "")
    if len(written) > 1 and sum(text in names for text in texts) > len(texts) / 2:
        line.paint(HEADER)
        return
    Spots(sheet, line.rows[written], line.columns[written]).paint(Mark(Use.SUBTOTAL, "total row"))
    Spots(sheet, line.rows[written[:1]], line.columns[written[:1]]).paint(mark)


def mark_text(sheet: MarkedSheet, row: int, columns: Iterable[int], mark: Mark) -> None:
    """Mark those cells of a row that hold something, and have no mark yet."""
    cells = sheet.rows[row]
    free = [column for column in columns if label(cells[column]) and not sheet.codes[row, column]]
    Spots(sheet, np.full(len(free), row), np.array(free, dtype=int)).paint(mark)


def mark_lines(sheet: MarkedSheet, mark: Mark) -> None:
    """Mark all that a sheet of notes or settings holds in its head."""
    for row, cells in enumerate(sheet.cells.head):
        if filled(cells):
            mark_text(sheet, row, range(len(cells)), mark)


def paint(spots: Iterable[Spots], mark: Mark) -> None:
    """Give one mark to cells on any number of sheets."""
    for each in spots:
        each.paint(mark)


def _is_same(first: Cells, second: Cells) -> bool:
    """Whether two readings are of one file. Files in two folders may share a name."""
    if first.name != second.name:
        return False
    return list(map(line_of, first.head)) == list(map(line_of, second.head))
