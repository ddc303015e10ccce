"""Checks that a listing holds the claims of the job's line, and of no other."""

from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.reading.cells.grid import Grid
from largeloss.reading.lines import Lines
from largeloss.reading.listing.audit.sheets import Books
from largeloss.reading.log import ReadingLog

#: A column with more labels than this does not name lines.
_MOST_LABELS = 30


def audit_line(grid: Grid, books: Books, lines: Lines, log: ReadingLog) -> None:
    """Doubt claims that seem to be another line's. Naming a line picks no rows of a listing."""
    if not lines:
        return
    text = f"Every claim that is read is taken to be of the line {lines.line!r}."
    log.note(text, "line", code="line-of-claims")
    for sheet in (sheet for read in books.values() for sheet in read):
        if lines.is_of_others(sheet):
            log.doubt(
                f"The sheet {sheet!r} is named after another line, but its claims are read as "
                f"those of {lines.line!r}. Correct {option('sheet')} or {option('line')}.",
                sheet,
                code="claims-of-other-line",
            )
    for position, heading in enumerate(grid.names):
        labels = [label for label in grid[position].text().unique() if label]
        if len(labels) > _MOST_LABELS:
            continue
        is_of_line = [lines.called(label) == lines.line for label in labels]
        if any(is_of_line) and not all(is_of_line):
            log.doubt(
                f"The column {heading!r} has {comma_list(labels)}, but all of its rows are read "
                f"as claims of {lines.line!r}. Give each line's claims a sheet of their own.",
                heading,
                code="claims-of-other-line",
            )
