"""The pieces that a section is made of: text, tables, pictures, code and notes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from largeloss._display import Block
from largeloss.reporting import labels

#: The page shows at most so many rows of a table that has a file.
_MOST_ROWS = 60
_MOST_COLUMNS = 10
#: The characters that fit across a phone and across a printed page.
_PHONE_CHARACTERS = 42
_PAGE_CHARACTERS = 115
#: A table that is still wider than this, once turned, is cut into pieces.
_PIECE_CHARACTERS = 100
#: The room between two columns, in characters.
_GUTTER = 2


@dataclass(frozen=True, eq=False)
class TableFile:
    """Where a table's unrounded figures go: to ``name``.csv, and perhaps to the workbook."""

    name: str
    _: KW_ONLY
    #: The workbook's sheet for it, which may be a new one, and its heading there.
    sheet: str = ""
    heading: str = ""
    #: A sheet has its tables in the order of the sections, but those of a higher rank come later.
    rank: int = 0
    #: Whether its figures come from the model. The workbook marks those as fixed.
    is_modelled: bool = True
    #: False for a table that the workbook alone has.
    has_csv: bool = True
    #: The headings of columns that mean something else here than in other tables.
    labels: Mapping[str, str] = field(default_factory=dict)

    def label(self, column: str) -> str:
        """The heading of one of this table's columns."""
        return self.labels.get(column) or labels.label(column)


@dataclass(frozen=True, eq=False)
class Data:
    """A table's unrounded figures. Among a section's parts, they are saved and not shown."""

    file: TableFile
    table: pd.DataFrame


class Failure(str):
    """The text of a cell that reports a failed check. The page makes it stand out."""


@dataclass(frozen=True)
class Table:
    """A table on the page: ``columns`` has the cells under each heading.

    ``data`` holds the unrounded figures, which are saved as ``file`` says.
    """

    caption: str
    columns: Mapping[str, Iterable[Any]]
    file: TableFile | None = None
    data: pd.DataFrame | None = None
    #: Whether the cells are sentences, and not figures.
    prose: bool = False

    def _rows(self) -> list[tuple[str, ...]]:
        columns = (
            [cell if isinstance(cell, Failure) else str(cell) for cell in cells]
            for cells in self.columns.values()
        )
        return list(zip(*columns, strict=True))

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The rows that the page has room for."""
        has_csv = self.file is not None and self.file.has_csv and self.data is not None
        return self._rows()[:_MOST_ROWS] if has_csv else self._rows()

    @property
    def rows_left(self) -> int:
        """The number of rows that only the file has."""
        return len(self._rows()) - len(self.rows)

    def blocks(self) -> list[Block]:
        """The table for a terminal, with a column for each row."""
        if self.prose:
            return ["\n".join(map(": ".join, self.rows))]
        heading, *names = self.columns
        cells = {name: self.columns[name] for name in names}
        return [self.caption, pd.DataFrame(cells, list(self.columns[heading])).T]

    def turned(self) -> "Table":
        """The table with a column for each row, if it is too wide for a page and has few rows."""
        rows = self.rows
        fits = len(self.columns) <= _MOST_COLUMNS and self._characters <= _PAGE_CHARACTERS
        if fits or self.prose:
            return self
        _, *headings = self.columns
        columns = {"": headings} | {name: cells for name, *cells in rows}
        has_few_rows = len(rows) <= _MOST_COLUMNS / 2
        has_distinct_rows = len(columns) > len(rows)
        return replace(self, columns=columns) if has_few_rows and has_distinct_rows else self

    def pieces(self) -> list["Table"]:
        """The table as several that each fit across a printed page. Each repeats the rows' names.

        A browser shrinks every printed page to fit the widest table, the first page included.
        """
        if self.prose or self._characters <= _PIECE_CHARACTERS:
            return [self]
        columns = {heading: list(cells) for heading, cells in self.columns.items()}
        names = [row[0] for row in self.rows]
        # Rows such as an option's treaties need two columns to tell them apart.
        keys = list(columns)[: 1 if len(set(names)) == len(names) else 2]
        start = {key: columns.pop(key) for key in keys}
        pieces = [replace(self, columns=start)]
        for heading, cells in columns.items():
            last = pieces[-1]
            wider = replace(last, columns={**last.columns, heading: cells})
            if wider._characters <= _PIECE_CHARACTERS or len(last.columns) == len(keys):
                pieces[-1] = wider
            else:
                pieces.append(replace(self, caption="Continued.", columns=start | {heading: cells}))
        return pieces

    @property
    def wide(self) -> bool:
        """Whether a phone has no room for the columns side by side."""
        return self._characters > _PHONE_CHARACTERS

    @property
    def _characters(self) -> int:
        """The least width of the table, with each cell broken at its spaces."""
        columns = zip(self.columns, *self.rows, strict=True)
        longest = (max(map(len, " ".join(cells).split()), default=0) for cells in columns)
        return sum(length + _GUTTER for length in longest)


@dataclass(frozen=True)
class Picture:
    """A plot, drawn when the page is made, and how to read it."""

    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Code:
    """Text to show as it is typed."""

    text: str


@dataclass(frozen=True)
class Note:
    """A highlighted paragraph: a reservation, or the reason that something is missing."""

    text: str


@dataclass(frozen=True)
class Items:
    """A list of sentences."""

    texts: Sequence[str]


@dataclass(frozen=True)
class Heading:
    """The title of a section, among the others that answer one question."""

    text: str


#: A string is a paragraph.
type Part = str | Table | Picture | Code | Note | Items | Heading


def not_made(why_not: str) -> list[Part]:
    """The parts of a section that the claims do not allow."""
    return [Note(f"Not made. {why_not}")]


def first_sentence(message: str) -> str:
    """The start of a model's message. The remedy after it is for someone who chose that model."""
    return message.partition(". ")[0].rstrip(".") + "."


def marked(name: str, converged: bool) -> str:
    """The name of a fit, with a mark if it did not converge."""
    return name if converged else f"{name} (not converged)"
