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


def _listings_by_name(book: Workbook) -> dict[str, list[str]]:
    """The sheets that list claims, by the line that each seems to be named after."""
    listings: dict[str, list[str]] = {}
    for sheet in book.used:
        name = line_of_sheet(sheet)
        if re.search(r"[^\W_]", name) and merit(book.cells(sheet)).kind == DATED_LISTING:
            name = next((each for each in listings if fold(each) == fold(name)), name)
            listings.setdefault(name, []).append(sheet)
    return listings


def lines_in(book: Workbook, fewest_named_again: int = 2) -> dict[str, list[str]]:
    """The sheets of each line's claims. It is empty unless the workbook holds several lines.

    Listings can be parted by other things than lines, so some of their names must come again
    on the other sheets.
    """
    listings = _listings_by_name(book)
    if len(listings) < 2:
        return {}
    named_again = _named_again(book, list(listings))
    if len(named_again) < fewest_named_again:
        return {}

    def is_line(name: str) -> bool:
        # "Property late" beside "Property" is more of that line, unless the other sheets know it.
        has_another_name = any(Lines(other).named_in(name) for other in listings if other != name)
        return name in named_again or not has_another_name

    return {name: sheets for name, sheets in listings.items() if is_line(name)}


def _named_again(book: Workbook, names: list[str]) -> set[str]:
    """The names that stand in a programme, over a table by year, or in such a sheet's name."""
    first, *others = names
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
    return named_again


def settle_line(book: Workbook, options: dict[str, Any]) -> None:
    """Put into ``options`` whichever of the line, the other lines and the sheet the rest imply."""
    line = Lines.of(options).line
    wanted = options.get("sheet")
    if not line and wanted is None:
        return
    # A user who names a line has said that the workbook has lines.
    listings = lines_in(book, fewest_named_again=0) if line else lines_in(book)
    if not listings:
        return
    first, *others = listings
    of_workbook = Lines(first, tuple(others))
    name = of_workbook.called(line)
    if wanted is None:
        if not name:
            raise unknown("line", line, listings)
        sheets = listings[name]
        options["sheet"] = sheets[0] if len(sheets) == 1 else sheets
    elif not name:
        sheets = list(map(book.find, wanted if isinstance(wanted, list) else [wanted]))
        named = [of_workbook.named_in(sheet) for sheet in sheets]
        if len(named[0]) == 1 and all(each == named[0] for each in named):
            name = min(named[0])
        elif not line:
            return
    options["line"] = line or name
    if options.get("other_lines") is None:
        options["other_lines"] = [each for each in listings if each != name]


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
