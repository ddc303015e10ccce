"""The sheets of a workbook that were not read as claims."""

from collections.abc import Mapping, Sequence

from largeloss._spelling import option
from largeloss.reading.cells.cells import Cells, filled, is_figure, label, line_of
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.listing.proposal.sheets import DATED_LISTING, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.standard_workbook import SETTINGS

type Books = Mapping[Workbook, Sequence[str]]


def audit_sheets(books: Books, log: ReadingLog) -> None:
    """Doubt a second sheet that is like a listing."""
    for book, read in books.items():
        others = [s for s in book.used if s not in read and not log.ignores(s)]
        names = merit(book.cells(read[0])).names if others else None
        for sheet in others:
            found = merit(book.cells(sheet))
            if any(book.cells(sheet).every_row() == book.cells(s).every_row() for s in read):
                log.notes.append(f"The sheet {sheet!r} is a copy of the claims.")
            elif found.kind == DATED_LISTING or (found.rows and found.names == names):
                hidden = "hidden " if sheet in book.hidden else ""
                log.doubt(
                    f"The {hidden}sheet {sheet!r} looks like a listing too, and is not read. If it "
                    f"holds more claims, give {option('sheet', [*read, sheet])}.",
                    sheet,
                )


def is_cover(cells: Cells) -> bool:
    """Whether a sheet holds only lines of text, or labels with one value each."""
    rows = list(filter(None, map(filled, cells.head)))
    pairs = [row for row in rows if len(row) > 1]
    return all(len(row) == 2 for row in pairs) and sum(is_figure(row[0]) for row in pairs) < 2


def cover_lines(books: Books, log: ReadingLog) -> list[str]:
    """The lines of every cover or sheet of notes."""
    return [
        line_of(row)
        for book, read in books.items()
        for sheet in book.used
        if sheet not in (*read, SETTINGS) and not log.ignores(sheet)
        if is_cover(book.cells(sheet))
        for row in book.cells(sheet).head
        if filled(row)
    ]


def names_in(books: Books) -> list[str]:
    """The sheets, and every text in them that could head a column."""
    names = [sheet for book in books for sheet in book.sheets]
    for book, read in books.items():
        for sheet in (sheet for sheet in book.used if sheet not in read):
            cells = (cell for row in book.cells(sheet).head for cell in filled(row))
            names += [label(cell) for cell in cells if isinstance(cell, str)]
    return names
