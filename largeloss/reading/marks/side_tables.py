"""The marks of the tables beside the claims: those by year, the profile and the programme."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.words import named
from largeloss.reading.by_year.proposal import tables_on
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.by_year.year_rows import year_rows
from largeloss.reading.by_year.year_sheet import sheet_for
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, layout_of
from largeloss.reading.cells.shape import small_table, total_rows, unmerged
from largeloss.reading.cells.sources import located
from largeloss.reading.log import ReadingLog
from largeloss.reading.marks.sheets import Mark, Marking, Use, paint
from largeloss.reading.profile.band_table import MONEY_ROLES
from largeloss.reading.profile.proposal import propose_profile
from largeloss.reading.profile.risk_profile import cells_of, read_profile
from largeloss.reading.programme.programme_sheet import programme_rows, read_programme
from largeloss.reading.programme.programme_table import amount_roles
from largeloss.reading.programme.proposal import propose_programme
from largeloss.reading.programme.row_kinds import is_layer

_TOTAL = Mark(Use.SUBTOTAL, "total row")


def mark_by_year(marking: Marking, tables: Tables) -> None:
    """Mark each table by year that was read from a sheet or a file."""
    for name, written in tables.sheets.items():
        if "year" not in written.layout.columns or isinstance(tables.options[name], Mapping):
            continue
        original = _sheet_by_year(marking, name, tables)
        grid = small_table(marking.add_copy(unmerged(original), original), written.layout)
        columns = written.layout.columns
        labels = grid[named(grid.names, columns["year"], "year")]
        rows = year_rows(name, grid, labels, tables.options.get("year_starts") or 1, None)
        is_used = rows.is_used & np.isin(rows.years, list(tables.used.get(name, ())))
        words = name.replace("_", " ")
        marks = {"year": Mark(Use.DATE, "year"), "value": Mark(Use.AMOUNT, words)}
        marking.add_table(name, grid)
        left_out = Mark(Use.SET_ASIDE, f"not read as a year's {words}")
        _mark_rows(marking, grid, written.layout, marks, is_used, left_out)
        # An estimate is read only for a year that has no other value.
        for position, column in enumerate(grid.names):
            is_estimate = [written.estimated.get(year) == column for year in rows.years]
            cells = grid.source_of(position).where(is_used & is_estimate)
            paint(marking.of_source(grid, cells), Mark(Use.AMOUNT, "estimate"))


def _sheet_by_year(marking: Marking, name: str, tables: Tables) -> Cells:
    """Return the cells that an option's table by year is on, and add their file to the marking."""
    content, sheet, _ = located(tables.options[name], tables.source)
    marking.add(content)
    if not isinstance(content, Workbook):
        return content
    if sheet:
        return content.cells(sheet)
    holding = [each for each in content.used if name in tables_on(content.cells(each))]
    return sheet_for(content, name, holding)


def mark_profile(marking: Marking, source: Any, options: Mapping[str, Any]) -> None:
    """Mark the risk profile of one sheet or file."""
    cells = _cells_of(marking, source, "profile")
    layout = propose_profile(cells, layout_of(options, "profile"))
    grid = small_table(cells, layout)
    marking.add_table("profile", grid)
    is_band = np.isin(grid.rows, read_profile(source, options).bands["row"])
    marks = {role: _mark_of(role, role in MONEY_ROLES) for role in layout.columns}
    _mark_rows(marking, grid, layout, marks, is_band, Mark(Use.SET_ASIDE, "not read as a band"))


def mark_curve(marking: Marking, source: Any) -> None:
    """Mark the points of an exposure curve, which are all the rows under its header."""
    cells = _cells_of(marking, source, "curve")
    header = None if cells.is_frame else [row + 1 for row in header_rows(cells.head, None, "")]
    grid = small_table(cells, Layout(header=header))
    marking.add_table("curve", grid)
    paint(marking.in_rows(grid, grid.rows), Mark(Use.OTHER, "point of the curve"))


def _cells_of(marking: Marking, source: Any, table: str) -> Cells:
    """Return the cells of a "profile" or a "curve", and add their file to the marking."""
    content = located(source).source
    marking.add(content)
    cells = cells_of(source, table)
    original = content.cells(cells.sheet) if isinstance(content, Workbook) else content
    return marking.add_copy(cells, original)


def mark_programme(marking: Marking, original: Cells, options: Mapping[str, Any]) -> None:
    """Mark a sheet of layers, with which a job's own treaties are compared."""
    layout = propose_programme(unmerged(original), layout_of(options, "programme"))
    grid = small_table(unmerged(original, across=bool(layout.across)), layout)
    for place in grid.places:
        marking.add_copy(place.cells, original)
    marking.add_table("programme", grid)
    marking.sheet_of(original).remark = "only compared with the job's own treaties"
    is_layer = np.isin(grid.rows, _layer_rows(original, options))
    marks = {role: _mark_of(role, role in amount_roles()) for role in layout.columns}
    table = programme_rows(original, options, ReadingLog()).table
    labels = {role: table.grid.names[position] for role, position in table.labels.items()}
    layout = replace(layout, columns={**layout.columns, **labels})
    marks |= {role: Mark(Use.OTHER, role) for role in labels}
    treaties = read_programme(original, options, None, ReadingLog())
    if not labels and is_layer.sum() != len(treaties):
        # Some of these rows are other kinds of treaty, so no mark may say that one is a layer.
        marks = dict.fromkeys(marks, Mark(Use.OTHER, "searched for layers"))
    why = "not read as a layer of this line" if options.get("line") else "not read as a layer"
    _mark_rows(marking, grid, layout, marks, is_layer, Mark(Use.SET_ASIDE, why))


def _layer_rows(cells: Cells, options: Mapping[str, Any]) -> Array:
    """Return the numbers of the line's rows that give both ends of a layer, and are no totals."""
    labelled = programme_rows(cells, options, ReadingLog())
    table = labelled.table
    in_options = {row for rows in labelled.by_option.values() for row in rows}
    placed = in_options.intersection(labelled.of_line)
    are_layers = [row in placed and is_layer(table, row) for row in range(len(table.grid.rows))]
    return table.grid.rows[np.array(are_layers, dtype=bool) & ~total_rows(table.grid)]


def _mark_of(role: str, is_money: bool) -> Mark:
    return Mark(Use.AMOUNT if is_money else Use.OTHER, role.replace("_", " "))


def _mark_rows(
    marking: Marking,
    grid: Grid,
    layout: Layout,
    marks: Mapping[str, Mark],
    is_used: Array,
    left_out: Mark,
) -> None:
    """Mark a table's rows. ``marks`` has one for the cells of each role in the layout."""
    is_total = total_rows(grid) & ~is_used
    paint(marking.in_rows(grid, grid.rows[is_total]), _TOTAL)
    heading = Mark(Use.OTHER, "heading")
    for role in marks:
        names = layout.columns[role]
        for name in names if isinstance(names, list) else [names]:
            source = grid.source_of(named(grid.names, name, role))
            for spots in marking.of_source(grid, source.where(~is_used & ~is_total)):
                # Two tables can share a column of years, and the other one may use this cell.
                spots.unmarked().paint(left_out)
            paint(marking.of_source(grid, source.where(is_used)), marks[role])
            if name == layout.headings:
                heading = marks[role]
    if layout.headings:
        marking.mark_headings(grid, np.setdiff1d(grid.every_number(), grid.rows), heading)
