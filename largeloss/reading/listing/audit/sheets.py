"""The sheets of a workbook that were not read as claims."""

from collections.abc import Mapping, Sequence

from largeloss.errors import comma_list
from largeloss.findings import Remedy
from largeloss.reading.cells.cells import Cells, filled, is_figure, label, line_of
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.lines import Lines
from largeloss.reading.listing.proposal.sheets import DATED_LISTING, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.standard_workbook import SETTINGS

#: The sheets that were read as claims, in each workbook.
type Books = Mapping[Workbook, Sequence[str]]


def audit_sheets(books: Books, lines: Lines, log: ReadingLog) -> None:
    """Doubt each listing that was not read, unless it is only a copy or is another line's."""
    for book, read in books.items():
        unread = [sheet for sheet in book.used if sheet not in read and not log.ignores(sheet)]
        of_others = list(filter(lines.is_of_others, unread))
        if of_others:
            text = f"These sheets are named after other lines: {comma_list(of_others)}."
            log.note(text, *of_others, code="sheets-of-other-lines")
        for sheet in unread:
            if sheet not in of_others:
                _audit_sheet(book, sheet, read, log)


def _audit_sheet(book: Workbook, sheet: str, read: Sequence[str], log: ReadingLog) -> None:
    cells = book.cells(sheet)
    if any(cells.every_row() == book.cells(other).every_row() for other in read):
        log.note(f"The sheet {sheet!r} is a copy of the claims.", sheet, code="copied-sheet")
        return
    looks = merit(cells)
    has_same_columns = looks.rows > 0 and looks.names == merit(book.cells(read[0])).names
    if looks.kind == DATED_LISTING or has_same_columns:
        hidden = "hidden " if sheet in book.hidden else ""
        remedy = Remedy({"sheet": [*read, sheet]})
        log.doubt(
            f"The {hidden}sheet {sheet!r} looks like a listing too, and is not read. If it "
            f"holds more claims, give {remedy}.",
            sheet,
            code="unread-listing",
            remedy=remedy,
        )


def is_cover(cells: Cells) -> bool:
    """Whether a sheet holds only lines of text, or labels with one value each."""
    rows = [row for row in map(filled, cells.head) if len(row) > 1]
    # Figures on the left of two rows make a table by year.
    return all(len(row) == 2 for row in rows) and sum(is_figure(row[0]) for row in rows) < 2


def cover_lines(books: Books, lines: Lines, log: ReadingLog) -> list[str]:
    """Return the text of every cover or sheet of notes that the user does not ignore.

    Sheets and rows that name only other lines of business are left out.
    """
    texts = []
    for book, read in books.items():
        others = [s for s in book.used if s not in (*read, SETTINGS) and not log.ignores(s)]
        for cover in filter(is_cover, map(book.cells, others)):
            if not lines.is_of_others(cover.sheet):
                texts += [line_of(row) for row in cover.head if filled(row)]
    return [text for text in texts if not lines.is_of_others(text)]


def names_in(books: Books) -> list[str]:
    """Return the sheets' names, and each text that could head a column of an unread sheet."""
    names = [sheet for book in books for sheet in book.sheets]
    for book, read in books.items():
        for sheet in book.used:
            if sheet not in read:
                cells = (cell for row in book.cells(sheet).head for cell in filled(row))
                names += [label(cell) for cell in cells if isinstance(cell, str)]
    return names
