"""From a source to the listing's table: each part of its layout is proposed, and then followed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold
from largeloss.reading.cells import shape
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.cells.limits import MAX_ROWS, amount_name, too_large
from largeloss.reading.cells.sources import each_source, read_source
from largeloss.reading.listing import triangles
from largeloss.reading.listing.proposal import blocks
from largeloss.reading.listing.proposal.parts import find_ranges, matched
from largeloss.reading.listing.proposal.sheets import claims_sheets
from largeloss.reading.listing.proposal.triangle import (
    find_triangle,
    is_age,
    money_stems,
    of_numbers,
)
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.dates import parse_period_ends
from largeloss.reading.values.titles import as_at_in, unit_in


@dataclass
class Listed:
    """The listing's cells, with a row for each claim or for each of its valuations."""

    grid: Grid
    layout: Layout
    name: str
    #: The sheets that were read, of each workbook.
    books: dict[Workbook, list[str]]
    columns: list[Evidence] = field(default_factory=list)
    #: Every name that the header has had; and those that a triangle's columns now go by.
    names: list[str] = field(default_factory=list)
    stems: list[str] = field(default_factory=list)
    #: Whether a triangle's valuations are headed by plain years.
    by_year: bool = False


def read_listed(source: Any, options: Mapping[str, Any], log: ReadingLog) -> Listed:
    """What the user has said of the layout holds, and the rest is proposed."""
    given = layout_of(options, "claims")
    parts, books = _parts(source, options, log)
    amount = amount_name(options)  # type: ignore[arg-type]
    layouts = []
    grids = []
    labels = []
    for label, cells in parts:
        layout, own = _ranges(cells, given, amount)
        layouts.append(layout)
        grids += own
        labels += [label] if len(own) == 1 else [f"{label} {each}" for each in layout.ranges]
    if len(grids) > 1 and amount is None:
        grids = matched(grids, log.notes)
    names = [book.name for book in books] or [cells.name for _, cells in parts if cells.name]
    name = ", ".join(dict.fromkeys(names))
    if sum(len(grid.rows) for grid in grids) > MAX_ROWS:
        raise too_large(name or "The table", f"{MAX_ROWS:,} rows")
    _check_stack(grids, labels, log)
    grid = shape.stacked(grids, labels)
    if all(grid.blank(np.arange(n)).all() for n in (min(len(grid.rows), 1), len(grid.rows))):
        raise InputError(f"{name or 'The table'} is empty. It needs a row for each claim.")
    log.notes += [*grid.notes, *_header_notes(layouts[0], grids[0])]
    listed = Listed(grid, layouts[0], name, books)
    _become(listed, grid, options)
    _headings(listed, dict(zip(labels, grids, strict=True)), options, log)
    _fill_down(listed, options, log)
    _items(listed, options, log)
    _triangle(listed, options, log)
    return listed


def _become(listed: Listed, grid: Grid, options: Mapping[str, Any], **parts: Any) -> None:
    listed.grid = grid
    listed.layout = replace(listed.layout, **parts)
    listed.names += grid.names
    columns = gather(grid, options.get("decimal"))
    listed.columns = [column for column in columns if column.name != triangles.CLAIM]


def _parts(
    source: Any, options: Mapping[str, Any], log: ReadingLog
) -> tuple[list[tuple[str, Cells]], dict[Workbook, list[str]]]:
    """The sheets and files to stack, each with its label."""
    parts = []
    books: dict[Workbook, list[str]] = {}
    sources = each_source(source)
    wanted = options.get("sheet")
    for place, each in enumerate(sources, 1):
        found = read_source(each, options)  # type: ignore[arg-type]
        if isinstance(found, Cells):
            parts.append((found.name or f"table {place}", found))
            continue
        if wanted is None:
            sheets = claims_sheets(found, amount_name(options), log)  # type: ignore[arg-type]
        else:
            sheets = list(map(found.find, wanted if isinstance(wanted, list | tuple) else [wanted]))
        books[found] = sheets
        log.proposed.setdefault("sheet", sheets)
        if len(sheets) == 1 and (wanted is not None or len(found.used) > 1):
            others = [sheet for sheet in found.used if sheet not in sheets]
            rest = f"; not read as claims: {comma_list(others)}" if wanted is None else ""
            log.notes.append(f"The sheet is {sheets[0]!r}{rest}.")
        for sheet in sheets:
            label = found.name if len(sheets) == 1 else f"{found.name}#{sheet}"
            parts.append((sheet if len(sources) == 1 else label, found.cells(sheet)))
    labels = [label for label, _ in parts]
    if not parts or len(set(map(str, sources if len(sources) > 1 else labels))) < len(sources):
        raise InputError("Name each sheet or file of claims once, and at least one.")
    if len(sources) == 1 and len(set(labels)) < len(labels):
        raise InputError(f"{option('sheet')} names a sheet twice. Name each once.")
    return parts, books


def _ranges(cells: Cells, given: Layout, amount: str | None) -> tuple[Layout, list[Grid]]:
    """The table on one sheet, or each of its parts."""
    layouts = [_with_header(cells, part, amount) for part in given.parts()]
    grids = [shape.columns_of(cells, layout) for layout in layouts]
    if given.is_placed or cells.is_frame:
        return layouts[0] if len(layouts) == 1 else given, grids
    header = [row - 1 for row in layouts[0].header or ()]
    if ranges := find_ranges(cells, header, len(grids[0].rows)):
        return _ranges(cells, replace(given, range=ranges), amount)
    return layouts[0], grids


def _with_header(cells: Cells, given: Layout, amount: str | None) -> Layout:
    if given.header is not None or (cells.is_frame and not given.is_placed):
        return given
    rows, first = shape.view(cells, given)
    found = header_rows(rows[: len(cells.head) + 200], amount, cells.name or "The table")
    return replace(given, header=[first + position for position in found])


def _header_notes(layout: Layout, grid: Grid) -> list[str]:
    if len(layout.ranges) > 1:
        return [f"The listing is in several parts: {comma_list(layout.ranges, 5)}."]
    if layout.header is None:
        return []
    if not layout.header:
        return ["There is no header, so the one column is taken as the amounts."]
    notes = []
    if grid.titles:
        notes.append(
            f"The header is row {layout.header[0]}; the rows above it are taken as titles."
        )
    if len(layout.header) > 1:
        notes.append(f"Rows {' and '.join(map(str, layout.header))} are one header.")
    return notes


def _check_stack(grids: list[Grid], labels: list[str], log: ReadingLog) -> None:
    """Stacked tables must have one unit, and should have the same columns."""
    if len(grids) == 1:
        return
    units = [getattr(unit_in(grid.titles), "size", 1.0) for grid in grids]
    if len(set(units)) > 1:
        other = labels[next(i for i, unit in enumerate(units) if unit != units[0])]
        raise InputError(
            f"The titles of {labels[0]!r} and {other!r} give different units of money. Write both "
            "in one unit."
        )
    everywhere = set.intersection(*({*map(fold, grid.names)} for grid in grids))
    for grid, label in zip(grids, labels, strict=True):
        for column in gather(grid, None):
            is_figures = column.dates or column.is_numeric
            is_figures = is_figures and not column.hints & {"paid", "reserve", "closed", "reported"}
            if (
                is_figures
                and fold(column.name) not in everywhere
                and not re.search(r"\d", column.name)
            ):
                log.doubt(
                    f"{label!r} has the column {column.name!r}, which another part of the listing "
                    "lacks. If it has another name there, give both the same.",
                    column.name,
                )


def _headings(
    listed: Listed, parts: Mapping[str, Grid], options: Mapping[str, Any], log: ReadingLog
) -> None:
    name = listed.layout.headings
    if name is None:
        name = blocks.find_headings(listed.grid, listed.columns)
        is_dated = name == blocks.YEAR and any(
            options.get(o) is not None for o in ("date", "years")
        )
        name = None if is_dated else name
    grid = listed.grid
    if not name:
        if shape.SOURCE in grid.names:
            _become(listed, replace(grid, names=grid.names[:-1], cells=grid.cells[:-1]), options)
        return
    grid = shape.with_headings(grid, str(name))
    headings = {text: text for text in grid.cells[-1].unique() if text}
    if all(map(blocks.year_in, headings)) and not blocks.are_items(list(headings)):
        for text in headings:
            lines = [text, *(parts[text].titles if text in parts else ())]
            days = next(filter(None, map(as_at_in, lines)), []) if name == blocks.AS_AT else []
            headings[text] = str(days[0]) if len(days) == 1 else blocks.year_in(text)
        grid = replace(grid, cells=[*grid.cells[:-1], grid.cells[-1].map(headings).fillna("")])
    log.notes.append(f"The column {name!r} is made of {comma_list(headings, 4)}.")
    _become(listed, grid, options, headings=name)


def _fill_down(listed: Listed, options: Mapping[str, Any], log: ReadingLog) -> None:
    names = listed.layout.fill_down
    if names is None:
        names = blocks.find_fill_down(listed.grid, listed.columns)
    if names:
        log.notes.append(f"An empty cell in {comma_list(names)} is taken to be as above.")
        totals = blocks.unlabelled_totals(listed.grid, listed.columns)
        _become(listed, shape.filled_down(listed.grid, names, totals), options, fill_down=names)


def _names_a_column(options: Mapping[str, Any], grid: Grid) -> bool:
    """Whether the user has named the amount among the columns as they stand."""
    wanted = options.get("amount")
    names = wanted if isinstance(wanted, list | tuple) else [wanted]
    return any(name is not None and fold(name) in map(fold, grid.names) for name in names)


def _items(listed: Listed, options: Mapping[str, Any], log: ReadingLog) -> None:
    name = listed.layout.items
    grid = listed.grid
    if name is None and not options.get("movements"):
        name = blocks.find_items(grid, listed.columns)
        if name and _names_a_column(options, grid):
            log.doubt(
                f"The column {name!r} shows that a claim has a row for each of its parts, and each "
                f"row is read as it stands. Leave {option('amount')} out.",
                name,
            )
            return
    if name:
        values = blocks.item_values(grid, listed.columns)
        log.notes.append(f"Each claim has a row for each of its parts, named in {name!r}.")
        _become(listed, shape.side_by_side(grid, str(name), values), options, items=name)


def _triangle(listed: Listed, options: Mapping[str, Any], log: ReadingLog) -> None:
    kind = listed.layout.triangle
    grid = listed.grid
    if options.get("valued") is not None:
        return
    if kind is None and not _names_a_column(options, grid):
        kind = find_triangle(grid, listed.columns)
    if not kind:
        return
    stems = triangles.stems_of(grid, of_numbers(grid, listed.columns), by_age=kind != "dates")
    stems = stems if kind == "dates" else money_stems(stems) or stems
    if not stems:
        if any(map(is_age, listed.columns)):
            return
        raise InputError(
            f"{setting('claims', triangle=kind)} is given, but no columns of numbers differ only "
            f"in such a heading: {comma_list(grid.names)}. Leave it out."
        )
    steps = triangles.steps_of(stems)
    if kind == "dates":
        header = Column("the header", pd.Series(steps), np.ones(len(steps), int))
        cells = parse_period_ends(header, options.get("date_order")).astype("datetime64[s]")
        listed.by_year = all(step.isdecimal() for step in steps)
    else:
        cells = np.array(list(map(int, steps)))
    order = np.argsort(cells)
    last = cells.max().astype("datetime64[D]") if kind == "dates" else f"{cells.max()} {kind}"
    log.notes.append(f"Each row has {len(steps)} valuations, up to {last}.")
    said = {stem: grid.beside.get(grid.names[min(g.values())], "") for stem, g in stems.items()}
    long = triangles.lengthened(grid, stems, [steps[i] for i in order], cells[order])
    listed.stems = list(stems)
    _become(listed, replace(long, beside={**grid.beside, **said}), options, triangle=kind)
