"""The files, sheets and ranges that hold a listing, stacked into one grid."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import has_code
from largeloss.notation.words import fold
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells import shape
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.cells.limits import MAX_ROWS, amount_name, too_large
from largeloss.reading.cells.places import column_keys
from largeloss.reading.cells.sources import each_source, read_source
from largeloss.reading.listing.audit.sheets import Books
from largeloss.reading.listing.proposal.money import choose_amount
from largeloss.reading.listing.proposal.parts import find_ranges, with_matched_names
from largeloss.reading.listing.proposal.sheets import claims_sheets
from largeloss.reading.listing.vocabulary import first_few
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.column_evidence import gather
from largeloss.reading.values.titles import unit_in

#: The header is looked for in a sheet's head, and in so many rows after it.
_ROWS_AFTER_HEAD = 200
#: A sheet of closed claims rightly lacks some columns that one of open claims has, and vice versa.
_MAY_BE_LACKING = {"paid", "reserve", "closed", "reported"}


class Parts(NamedTuple):
    """The tables that together make a listing. Most listings have only one."""

    grids: list[Grid]
    #: What each grid is called in a message: its file, sheet or range.
    labels: list[str]
    #: The layout of the first sheet.
    layout: Layout
    #: The name of the file or files.
    name: str
    books: Books


class Stack(NamedTuple):
    """A listing's parts under each other, and the notes on how their rows were renumbered."""

    grid: Grid
    renumbering: list[str]


class _LabelledCells(NamedTuple):
    """One sheet or plain file, and what it is called in a message."""

    label: str
    cells: Cells


def find_parts(source: Any, options: ReadOptions, log: ReadingLog) -> Parts:
    """Find each table of claims in the source, with its header."""
    given = layout_of(options, "claims")
    sheets, books = _sheets_and_files(source, options, log)
    amount = amount_name(options)
    layouts = []
    grids = []
    labels = []
    for label, cells in sheets:
        layout, on_sheet = _tables_on(cells, given, amount)
        layouts.append(layout)
        grids += on_sheet
        labels += [label] if len(on_sheet) == 1 else [f"{label} {area}" for area in layout.ranges]
    if len(grids) > 1 and amount is None:
        grids = list(map(_with_new_keys, grids, with_matched_names(grids, log)))
    files = [book.name for book in books] or [s.cells.name for s in sheets if s.cells.name]
    return Parts(grids, labels, layouts[0], ", ".join(dict.fromkeys(files)), books)


def _with_new_keys(written: Grid, matched: Grid) -> Grid:
    """Return a part whose names were ``matched`` to the others', with its place under those names.

    A column that the part has gained is the total of the pieces of its amount.
    """
    width = len(written.names)
    keys = column_keys(matched.names)
    columns = {key: [position] for position, key in enumerate(keys[:width])}
    if len(keys) > width:
        undated = [column for column in gather(written, None) if not column.dates]
        pieces = choose_amount(undated, written.names).parts
        columns[keys[width]] = [piece.position for piece in pieces]
    return replace(matched, places=(replace(written.places[0], columns=columns),))


def stack_parts(parts: Parts, log: ReadingLog) -> Stack:
    """Check that the parts belong together, and put them under each other."""
    name = parts.name or "The table"
    if sum(len(grid.rows) for grid in parts.grids) > MAX_ROWS:
        raise too_large(name, f"{MAX_ROWS:,} rows")
    if len(parts.grids) > 1:
        if parts.layout.unit is None:
            _refuse_mixed_units(parts)
        _doubt_unshared_columns(parts, log)
    grid = shape.stacked(parts.grids, parts.labels)
    if _is_empty(grid):
        raise InputError(f"{name} is empty. It needs a row for each claim.")
    log.notes += grid.notes
    _note_header(parts.layout, parts.grids[0], log)
    return Stack(grid, [note for note in grid.notes if has_code(note, shape.STACKED)])


def _is_empty(grid: Grid) -> bool:
    # The first row nearly always settles it, and is much quicker to look at than all of them.
    rows = np.arange(len(grid.rows))
    return bool(grid.blank(rows[:1]).all() and grid.blank(rows).all())


def _sheets_and_files(
    source: Any, options: ReadOptions, log: ReadingLog
) -> tuple[list[_LabelledCells], Books]:
    """Return the sheets and plain files to stack, and the sheets chosen in each workbook."""
    chosen = []
    books: dict[Workbook, list[str]] = {}
    sources = each_source(source)
    for place, each in enumerate(sources, 1):
        content = read_source(each, options)
        if isinstance(content, Cells):
            chosen.append(_LabelledCells(content.name or f"table {place}", content))
            continue
        sheets = books[content] = _choose_sheets(content, options, log)
        for sheet in sheets:
            if len(sources) == 1:
                label = sheet
            else:
                label = content.name if len(sheets) == 1 else f"{content.name}#{sheet}"
            chosen.append(_LabelledCells(label, content.cells(sheet)))
    repeats_a_source = len(sources) > 1 and len(set(map(str, sources))) < len(sources)
    if not chosen or repeats_a_source:
        raise InputError("Name each sheet or file of claims once, and at least one.")
    if len(sources) == 1 and len({each.label for each in chosen}) < len(chosen):
        raise InputError(f"{option('sheet')} names a sheet twice. Name each once.")
    return chosen, books


def _choose_sheets(book: Workbook, options: ReadOptions, log: ReadingLog) -> list[str]:
    """Return the sheets that the user names, or else those that look most like a listing."""
    wanted: Any = options.get("sheet")
    if wanted is None:
        sheets = claims_sheets(book, amount_name(options), log)
    else:
        sheets = list(map(book.find, wanted if isinstance(wanted, list | tuple) else [wanted]))
    log.proposed.setdefault("sheet", sheets)
    if len(sheets) == 1 and (wanted is not None or len(book.used) > 1):
        others = [sheet for sheet in book.used if sheet not in sheets]
        rest = f"; not read as claims: {comma_list(others)}" if wanted is None else ""
        log.note(f"The sheet is {sheets[0]!r}{rest}.", sheets[0], code="claims-sheet")
    return sheets


def _tables_on(cells: Cells, given: Layout, amount: str | None) -> tuple[Layout, list[Grid]]:
    """Return one sheet's layout, and a grid for each of its tables of claims."""
    layouts = [_with_header(cells, part, amount) for part in given.parts()]
    grids = [shape.columns_of(cells, layout) for layout in layouts]
    if given.is_placed or cells.is_frame:
        return layouts[0] if len(layouts) == 1 else given, grids
    header = [row - 1 for row in layouts[0].header or ()]
    if ranges := find_ranges(cells, header, len(grids[0].rows)):
        return _tables_on(cells, replace(given, range=ranges), amount)
    return layouts[0], grids


def _with_header(cells: Cells, given: Layout, amount: str | None) -> Layout:
    """Return the layout with the rows of its header, which are found if they are not given."""
    if given.header is not None or (cells.is_frame and not given.is_placed):
        return given
    rows, first_row = shape.view(cells, given)
    searched = rows[: len(cells.head) + _ROWS_AFTER_HEAD]
    positions = header_rows(searched, amount, cells.name or "The table")
    return replace(given, header=[first_row + position for position in positions])


def _note_header(layout: Layout, grid: Grid, log: ReadingLog) -> None:
    """Note where the table was found, unless it simply starts with a header of one row."""
    if len(layout.ranges) > 1:
        text = f"The listing is in several parts: {first_few(layout.ranges)}."
        log.note(text, "claims", code="several-ranges")
        return
    if layout.header is None:
        return
    if not layout.header:
        text = "There is no header, so the one column is taken as the amounts."
        log.note(text, "claims", code="no-header")
        return
    if grid.titles:
        text = f"The header is row {layout.header[0]}; the rows above it are taken as titles."
        log.note(text, "claims", code="header-row")
    if len(layout.header) > 1:
        text = f"Rows {' and '.join(map(str, layout.header))} are one header."
        log.note(text, "claims", code="header-of-several-rows")


def _refuse_mixed_units(parts: Parts) -> None:
    units = [unit_in(grid.titles) for grid in parts.grids]
    scales = [1.0 if unit is None else unit.size for unit in units]
    for label, scale in zip(parts.labels, scales, strict=True):
        if scale != scales[0]:
            raise InputError(
                f"The titles of {parts.labels[0]!r} and {label!r} give different units of money. "
                "Read the parts of one unit at a time, by naming only their files, their sheets in "
                f"{option('sheet')}, or their ranges in the layout. If a title is wrong and all "
                f"are in one unit, give that, as in {setting('claims', unit=max(scales))}."
            )


def _doubt_unshared_columns(parts: Parts, log: ReadingLog) -> None:
    """Doubt each column of dates or numbers that only some of the parts have."""
    shared = set.intersection(*({*map(fold, grid.names)} for grid in parts.grids))
    for grid, label in zip(parts.grids, parts.labels, strict=True):
        for column in gather(grid, None):
            has_figures = column.dates or column.is_numeric
            # A name with a digit may be a triangle's valuation, which younger years lack.
            may_be_lacking = column.hints & _MAY_BE_LACKING or re.search(r"\d", column.name)
            if has_figures and not may_be_lacking and fold(column.name) not in shared:
                log.doubt(
                    f"{label!r} has the column {column.name!r}, which another part of the listing "
                    "lacks. If it has another name there, give both the same.",
                    column.name,
                    code="unshared-column",
                )
