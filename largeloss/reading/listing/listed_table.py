"""From a source to the listing's one plain table.

Each part of the layout is as the user gave it, or else is proposed from the cells.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells import shape
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import Layout, setting
from largeloss.reading.listing import triangles
from largeloss.reading.listing.audit.sheets import Books, names_in
from largeloss.reading.listing.proposal import blocks
from largeloss.reading.listing.proposal.triangle import (
    find_triangle,
    is_age,
    money_stems,
    numeric_positions,
)
from largeloss.reading.listing.stacking import find_parts, stack_parts
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.dates import parse_period_ends
from largeloss.reading.values.titles import as_at_in


@dataclass
class ListedTable:
    """The listing's cells, with a row for each claim or for each of its valuations."""

    grid: Grid
    layout: Layout
    #: The name of the file or files.
    name: str
    books: Books
    #: The notes that say how the rows of stacked sheets were renumbered.
    renumbering: Sequence[str]
    #: The decimal mark, if the user gave one.
    decimal: str | None
    #: The evidence on each column of the grid that holds anything.
    columns: list[Evidence] = field(default_factory=list)
    #: Every name that a column has had, before and after reshaping.
    column_names: list[str] = field(default_factory=list)
    #: The names that a triangle's columns go by once it is lengthened.
    stems: list[str] = field(default_factory=list)
    #: Whether a triangle's valuations are headed by plain years.
    is_valued_by_year: bool = False

    def use(self, grid: Grid, **layout: Any) -> None:
        """Go on with this grid, and record the parts of the layout that gave it its shape."""
        self.grid = grid
        self.layout = replace(self.layout, **layout)
        self.column_names += grid.names
        columns = gather(grid, self.decimal)
        self.columns = [column for column in columns if column.name != triangles.CLAIM]

    def every_name(self) -> list[str]:
        """The names of the listing's columns, of the sheets, and of the other sheets' columns."""
        return [*self.column_names, *names_in(self.books)]


def read_listed(source: Any, options: ReadOptions, log: ReadingLog) -> ListedTable:
    """Find the listing's cells in a source, and reshape them into one plain table."""
    # 1. Find the files, sheets and ranges that hold claims, and put them under each other.
    parts = find_parts(source, options, log)
    stack = stack_parts(parts, log)
    table = ListedTable(
        stack.grid, parts.layout, parts.name, parts.books, stack.renumbering, options.get("decimal")
    )
    table.use(stack.grid)

    # 2. Make a column of the headings of blocks, or of the names of the stacked sheets.
    _headings_into_column(table, dict(zip(parts.labels, parts.grids, strict=True)), options, log)

    # 3. Fill the cells that mean "as above".
    _fill_down(table, log)

    # 4. Put a claim's rows for paid, outstanding and total side by side.
    _items_into_columns(table, options, log)

    # 5. Give each valuation of a triangle its own row.
    _triangle_into_rows(table, options, log)
    return table


def _headings_into_column(
    table: ListedTable, parts: Mapping[str, Grid], options: Options, log: ReadingLog
) -> None:
    """Give each row the heading of its block or sheet, if the headings tell anything."""
    grid = table.grid
    name = table.layout.headings
    if name is None:
        name = blocks.find_headings(grid, table.columns)
        is_dated_by_user = options.get("date") is not None or options.get("years") is not None
        if name == blocks.YEAR and is_dated_by_user:
            name = None
    if not name:
        if shape.SOURCE in grid.names:
            table.use(replace(grid, names=grid.names[:-1], cells=grid.cells[:-1]))
        return
    grid = shape.with_headings(grid, str(name))
    headings = [text for text in grid.cells[-1].unique() if text]
    if all(map(blocks.year_in, headings)) and not blocks.are_items(headings):
        times = {text: _time_in(text, parts.get(text), name == blocks.AS_AT) for text in headings}
        grid = replace(grid, cells=[*grid.cells[:-1], grid.cells[-1].map(times).fillna("")])
    log.note(
        f"The column {name!r} is made of {comma_list(headings, 4)}.", str(name), code="headings"
    )
    table.use(grid, headings=name)


def _time_in(heading: str, part: Grid | None, is_as_at: bool) -> str:
    """Return a heading's year; or the exact as-at date, if the heading or its titles give one."""
    if is_as_at:
        lines = [heading, *(() if part is None else part.titles)]
        days = next(filter(None, map(as_at_in, lines)), [])
        if len(days) == 1:
            return str(days[0])
    return blocks.year_in(heading)


def _fill_down(table: ListedTable, log: ReadingLog) -> None:
    """Fill each empty cell from above, in the columns that are written once for a block of rows."""
    names = table.layout.fill_down
    if names is None:
        names = blocks.find_fill_down(table.grid, table.columns)
    if names:
        log.note(
            f"An empty cell in {comma_list(names)} is taken to be as above.",
            *names,
            code="filled-down",
        )
        totals = blocks.unlabelled_totals(table.grid, table.columns)
        table.use(shape.filled_down(table.grid, names, totals), fill_down=names)


def _amount_is_a_column(options: Options, grid: Grid) -> bool:
    """Whether the user has named the amount among the columns as they stand."""
    wanted = options.get("amount")
    names = wanted if isinstance(wanted, list | tuple) else [wanted]
    return any(name is not None and fold(name) in map(fold, grid.names) for name in names)


def _items_into_columns(table: ListedTable, options: Options, log: ReadingLog) -> None:
    """Where a claim has a row for each item, such as paid and outstanding, make those columns."""
    grid = table.grid
    name = table.layout.items
    if name is None and not options.get("movements"):
        name = blocks.find_items(grid, table.columns)
        if name and _amount_is_a_column(options, grid):
            log.doubt(
                f"The column {name!r} shows that a claim has a row for each of its parts, and each "
                f"row is read as it stands. Leave {option('amount')} out.",
                name,
                code="items-read-as-claims",
            )
            return
    if name:
        values = blocks.item_values(grid, table.columns)
        log.note(
            f"Each claim has a row for each of its parts, named in {name!r}.",
            str(name),
            code="items",
        )
        table.use(shape.side_by_side(grid, str(name), values), items=name)


def _triangle_into_rows(table: ListedTable, options: Options, log: ReadingLog) -> None:
    """Where a claim has a column for each valuation, give it a row for each instead."""
    if options.get("valued") is not None:
        return
    grid = table.grid
    kind = table.layout.triangle
    if kind is None and not _amount_is_a_column(options, grid):
        kind = find_triangle(grid, table.columns)
    if not kind:
        return
    stems = _stems(table, str(kind))
    if not stems:
        return
    steps = triangles.steps_of(stems)
    if kind == "dates":
        values = _days_of(steps, options)
        latest = values.max().astype("datetime64[D]")
        table.is_valued_by_year = all(step.isdecimal() for step in steps)
    else:
        values = np.array(list(map(int, steps)))
        latest = f"{values.max()} {kind}"
    log.note(f"Each row has {len(steps)} valuations, up to {latest}.", *stems, code="triangle")
    order = np.argsort(values)
    long = triangles.lengthened(grid, stems, [steps[i] for i in order], values[order])
    # What the header says over a stem's first column, such as its unit, holds for the stem.
    beside_stems = {
        stem: grid.beside.get(grid.names[min(columns.values())], "")
        for stem, columns in stems.items()
    }
    table.stems = list(stems)
    table.use(replace(long, beside={**grid.beside, **beside_stems}), triangle=kind)


def _stems(table: ListedTable, kind: str) -> triangles.Stems:
    """Return the triangle's columns by stem; none if the ages stand in a column of their own."""
    grid = table.grid
    by_age = kind != "dates"
    stems = triangles.stems_of(grid, numeric_positions(grid, table.columns), by_age)
    if not stems and not any(map(is_age, table.columns)):
        raise InputError(
            f"{setting('claims', triangle=kind)} is given, but no columns of numbers differ only "
            f"in such a heading: {comma_list(grid.names)}. Leave it out."
        )
    return (money_stems(stems) or stems) if by_age else stems


def _days_of(steps: list[str], options: Options) -> Array:
    header = Column("the header", pd.Series(steps), np.ones(len(steps), int))
    return parse_period_ends(header, options.get("date_order")).astype("datetime64[s]")
