"""``largeloss init`` for a workbook with a listing for each of several lines of business."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import doubt
from largeloss.jobs.job_page import JobPage
from largeloss.jobs.sheets.readers import kinds_by_sheet
from largeloss.notation.words import fold, unaccented
from largeloss.options.routes import flag, quoted
from largeloss.reading.by_year.choice import INDICES
from largeloss.reading.by_year.proposal import YearlyColumn, named_for, series_on
from largeloss.reading.cells.cells import Cells, label
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.shape import unmerged
from largeloss.reading.growths import Growth
from largeloss.reading.lines import Lines, line_of_sheet
from largeloss.reading.listing.proposal.sheets import DATED_LISTING, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.sheet_kinds import BY_YEAR

#: The code of the doubt that no table of some kind is plainly the line's.
NOT_OF_LINE = "no-table-of-line"


def listings_by_line(book: Workbook) -> dict[str, list[str]]:
    """The sheets that list claims, by the line that each seems to be named after."""
    listings: dict[str, list[str]] = {}
    for sheet in book.used:
        name = line_of_sheet(sheet)
        if re.search(r"[^\W_]", name) and merit(book.cells(sheet)).kind == DATED_LISTING:
            name = next((each for each in listings if fold(each) == fold(name)), name)
            listings.setdefault(name, []).append(sheet)
    return listings


def lines_in(book: Workbook) -> dict[str, list[str]]:
    """The sheets of each line's claims. It is empty unless the workbook holds several lines.

    Listings can be parted by other things than lines. So at least two of their names must come
    again: in the programme, over the columns of a table by year, or in the names of such sheets.
    """
    listings = listings_by_line(book)
    if len(listings) < 2:
        return {}
    first, *others = listings
    lines = Lines(first, tuple(others))
    named_again: set[str] = set()
    for sheet, kinds in kinds_by_sheet(book, [], ReadingLog(), Lines()).items():
        cells = book.cells(sheet)
        labels = [sheet] if kinds else []
        if "programme" in kinds:
            labels += [label(cell) for row in cells.head for cell in row if isinstance(cell, str)]
        for kind in BY_YEAR.keys() & kinds:
            labels += [column.name for column in _columns_for(cells, kind)]
        named_again.update(*map(lines.named_in, labels))
    return listings if len(named_again) > 1 else {}


def settle_line(book: Workbook, options: dict[str, Any]) -> None:
    """Put into ``options`` whichever of the line, the other lines and the sheet the rest imply."""
    wanted = options.get("sheet")
    if options.get("line") is None:
        if wanted is None:
            return
        sheets = set(map(book.find, wanted if isinstance(wanted, list) else [wanted]))
        for name, of_line in lines_in(book).items():
            if sheets <= set(of_line):
                options["line"] = name
        if options.get("line") is None:
            return
    this_line = Lines(Lines.of(options).line)
    listings = listings_by_line(book)
    if wanted is None and len(listings) > 1:
        of_line = next((each for name, each in listings.items() if this_line.called(name)), [])
        if not of_line:
            raise unknown("line", this_line.line, listings)
        options["sheet"] = of_line[0] if len(of_line) == 1 else of_line
    others = [name for name in listings if not this_line.called(name)]
    if options.get("other_lines") is None and len(listings) > 1:
        options["other_lines"] = _without_lines_read(book, others, listings, options)


def _without_lines_read(
    book: Workbook, names: list[str], listings: Mapping[str, list[str]], options: Mapping[str, Any]
) -> list[str]:
    """The lines whose sheets are not read. The job's line may be named otherwise than its sheet."""
    wanted = options["sheet"]
    sheets = set(map(book.find, wanted if isinstance(wanted, list) else [wanted]))
    if len(names) < len(listings):
        # The line has a sheet of its own name, so any other sheet is another line's, even if read.
        return names
    return [name for name in names if sheets.isdisjoint(listings[name])]


def commands_for_lines(source: Path, listings: Mapping[str, list[str]]) -> list[str]:
    """The commands that write a job for each line, and then the company's job."""
    stems = ["company"]
    commands = []
    for name, sheets in listings.items():
        stem = "-".join(re.findall(r"[^\W_]+", unaccented(name)))
        stems.append(f"{stem}-{len(stems)}" if stem in stems else stem)
        out = flag("out", f"{stems[-1]}.toml")
        commands.append(f"largeloss init {quoted(str(source))} {flag('sheet', sheets)} {out}")
    jobs = " ".join(quoted(f"{stem}.toml") for stem in stems[1:])
    return [*commands, f"largeloss init {jobs} --out company.toml"]


def _columns_for(cells: Cells, kind: str) -> list[YearlyColumn]:
    """The columns of a sheet that could be a table by year of this kind."""
    with suppress(InputError):
        return named_for(series_on(unmerged(cells), Layout()), kind)
    return []


def table_of_line(kind: str, sheets: Sequence[Cells], lines: Lines, page: JobPage) -> str | None:
    """The address of the line's table by year among ``sheets``; or None, with a doubt.

    A sheet or a column must be named after the line. Only an index can be shared by all lines.
    """
    addresses = []
    shared = []
    headings = []
    for cells in sheets:
        columns = _columns_for(cells, kind)
        headings += [f"{cells.sheet}#{column.name}" for column in columns]
        if any(lines.named_in(column.name) for column in columns):
            is_its_label = lines.includes_line if kind in INDICES else lines.is_only_of_line
            of_line = [column for column in columns if is_its_label(column.name)]
            addresses += [f"{cells.sheet}#{column.name}" for column in of_line]
        elif lines.is_only_of_line(cells.sheet):
            addresses.append(cells.sheet)
        elif kind in INDICES and not lines.named_in(cells.sheet):
            shared.append(cells.sheet)
    choices = addresses or shared[:1]
    if len(choices) == 1:
        return choices[0]
    text = (
        f"The {kind.replace('_', ' ')} is not set, since it is not plain which of "
        f"{comma_list(choices or headings)} is that of {lines.line!r}. If one is, name it with "
        f"`{kind} = ...` (or init's {flag(kind)})."
    )
    page.findings.append(doubt(text, kind, code=NOT_OF_LINE))
    return None


def growths_of_line(growths: Sequence[Growth], lines: Lines) -> list[Growth]:
    """The growths that name the line; or for a table that has none, those that name no business."""
    if not lines:
        return list(growths)
    of_line = [growth for growth in growths if lines.includes_line(growth.line)]
    # A growth that names the line in unclear words must not give way to a general one.
    spoken_for = {growth.table for growth in growths if lines.line in lines.named_in(growth.line)}
    shared = [growth for growth in growths if lines.is_of_every_line(growth.line)]
    return of_line + [growth for growth in shared if growth.table not in spoken_for]
