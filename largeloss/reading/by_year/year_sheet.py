"""A table by year from a sheet, a file or a DataFrame: its layout is proposed, and followed."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Remedy
from largeloss.notation.currencies import currency_in
from largeloss.notation.words import fold, named
from largeloss.reading.by_year.choice import CHANGING, INDICES, Picked, pick
from largeloss.reading.by_year.closing import audit_columns, audit_outside
from largeloss.reading.by_year.proposal import ON_LEVEL, YearlyColumn, series_on, tables_on
from largeloss.reading.by_year.value_kinds import are_changes_though_large
from largeloss.reading.by_year.year_rows import (
    audit_rows,
    joined_by_year,
    matches,
    proposed_repeats,
    year_rows,
)
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Column
from largeloss.reading.cells.layout import BY_YEAR, Layout, layout_of, setting
from largeloss.reading.cells.shape import unmerged
from largeloss.reading.cells.shown import stored_unit
from largeloss.reading.cells.sources import located
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.table_names import table_of
from largeloss.reading.values.amounts import parse_figures
from largeloss.reading.values.titles import unit_size_in

#: What stands in a cell whose figure is not known yet, or in the base year of some changes.
_TO_COME = r"(?i)tb[acd]|t\.b\.[acd]\.?|\?+|pending|to follow|not (yet )?(known|available)|base"
#: The options whose tables hold money.
MONEY_TABLES = ("premium", "floor")
_ROLES = ("year", "value", "estimate")
#: A column that is named for the second of a pair of options also serves the first.
_ALSO_SERVED_BY = {"premium_index": "index", "exposure": "premium"}


@dataclass
class YearSheet:
    """A table by year as it is written, with all that its header and its titles say of it."""

    #: Each year with its value. Neither has been checked yet.
    pairs: list[tuple[Any, Any]]
    layout: Layout
    #: The name of the column, and the title if the sheet has no other column of values.
    name: str = ""
    unit: float | None = None
    currency: str = ""
    #: The years whose values are estimates, each with the column that the estimate is from.
    estimated: dict[int, str] = field(default_factory=dict)
    #: The years that have a row but no value.
    empty: list[int] = field(default_factory=list)


def sheet_for(book: Workbook, table: str, by_contents: list[str]) -> Cells:
    """Return a workbook's only sheet, or else the only one that is named after a table.

    Failing that, it is the only one of the sheets that seem to hold the table ``by_contents``.
    """
    sheets = book.used
    if len(sheets) > 1:
        by_name = [sheet for sheet in sheets if table_of(sheet) == table]
        sheets = by_name if len(by_name) == 1 else by_contents
    if len(sheets) != 1:
        raise InputError(
            f"Name the sheet of {book.name} that holds the {table}, as in '{book.name}#Sheet'. It "
            f"has {comma_list(book.used)}."
        )
    return book.cells(sheets[0])


def read_year_sheet(
    table: str,
    source: Any,
    given: Layout,
    options: Mapping[str, Any],
    beside: Any,
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    """Read one series by year, up to the year ``until``.

    ``table`` is an option's name, or describes some other table. ``source`` may name a sheet of
    ``beside``, the claims' own file. ``given`` is what the user has said of the layout.
    """
    cells, column = _located(table, source, beside)
    if unexpected := given.columns.keys() - set(_ROLES):
        raise unknown(f"column in the layout of the {table}:", min(unexpected), _ROLES)
    every_series = series_on(cells, given, options.get("decimal"))
    picked, is_named = _picked(table, cells, every_series, given, column)
    if table == "premium" and options.get("exposure") is None:
        _audit_restated(picked.best[0], options, log)
    if table in BY_YEAR:
        _audit_choice(table, picked, is_named, log)
        _audit_line(table, picked, Lines.of(options), log)
        used = {table: [*picked.best, *picked.estimates, *picked.rivals]}
        if len(every_series) > 1:
            used = _used_on_sheet(cells, source, every_series, options, beside) | used
        audit_columns(table, every_series, used, is_named, options, log)
        if not given.is_placed and table == next(name for name in BY_YEAR if name in used):
            audit_outside(table, every_series, log)
    series = picked.best[0]
    year_sheet = _follow(table, series, _layout_of(picked, given), options, until, log)
    headings = [*series.grid.titles, cells.sheet]
    year_sheet.name = f"{series.name} {headings[0]}" if len(every_series) == 1 else series.name
    if table in CHANGING and series.column.text[series.column.filled].str.endswith("%").any():
        _keep_percentages(table, year_sheet)
    if table in MONEY_TABLES:
        lines = [series.name, series.year.name, *headings]
        year_sheet.unit = stored_unit(series.column.sample.cells, unit_size_in(lines))
        year_sheet.currency = currency_in(lines)
    return year_sheet


def _keep_percentages(table: str, sheet: YearSheet) -> None:
    """Make sure that values whose cells have a per cent sign are divided by 100 only once."""
    values = np.array([value for _, value in sheet.pairs], float)
    form = sheet.layout.values
    if form == "percents" or (form is None and are_changes_though_large(values, table, sheet.name)):
        sheet.pairs = [(year, 100 * value) for year, value in sheet.pairs]
        sheet.layout = replace(sheet.layout, values="percents")


def _located(table: str, source: Any, beside: Any) -> tuple[Cells, str]:
    """Return the cells that hold a table, and any column that its source names."""
    cells, sheet, column = located(source, beside)
    return unmerged(
        _sheet_of(cells, sheet, table) if isinstance(cells, Workbook) else cells
    ), column


def _picked(
    table: str, cells: Cells, every_series: list[YearlyColumn], given: Layout, column: str
) -> tuple[Picked, bool]:
    """Return the series to read for a table, and whether the user has named them."""
    wanted = [name for name in _as_list(given.columns.get("value", column)) if name != ""]
    if wanted:
        return Picked([_called(every_series, name, table) for name in wanted]), True
    picked = pick(every_series, table)
    if len(picked.best) != 1 and not picked.are_parts:
        raise _undecided(table, cells, picked.best)
    return picked, False


def _as_list(names: Any) -> list[Any]:
    return names if isinstance(names, list) else [names]


def _sheet_of(book: Workbook, sheet: str, table: str) -> Cells:
    """Return the sheet that the user named, or else the one that holds the table."""
    if sheet:
        return book.cells(sheet)
    return sheet_for(book, table, [s for s in book.used if table in tables_on(book.cells(s))])


def _layout_of(picked: Picked, given: Layout) -> Layout:
    """Return the whole layout of a table, with the columns that were picked or ``given``."""
    series = picked.best[0]
    values = [each.column.name for each in picked.best]
    columns = {"year": series.year.name, "value": values}
    if picked.estimates:
        columns["estimate"] = [each.column.name for each in picked.estimates]
    return replace(
        series.layout,
        columns={**columns, **given.columns, "value": values},
        repeats=given.repeats or picked.repeats,
    )


def _called(every_series: list[YearlyColumn], wanted: Any, table: str) -> YearlyColumn:
    """Return the one series that has the name which the user gave."""
    called = [s for s in every_series if fold(wanted) in (fold(s.name), fold(s.column.name))]
    if not called:
        raise unknown(f"{table} column", wanted, [each.column.name for each in every_series])
    if len(called) > 1:
        raise _undecided(table, called[0].cells, called)
    return called[0]


def _undecided(table: str, cells: Cells, candidates: list[YearlyColumn]) -> InputError:
    """Return the error for a sheet on which no series, or more than one, could be the table."""
    spelt = option(table) if table in BY_YEAR else table
    names = [each.column.name for each in candidates]
    remedy = "With more, name one after the file or sheet, as in 'Premium#Earned'."
    if table in BY_YEAR and len(set(names)) < len(names):
        places = comma_list(each.layout.range for each in candidates)
        example = setting(table, range=candidates[0].layout.range)
        remedy = f"They are in {places}: choose as in {example}."
    elif table in BY_YEAR and candidates:
        remedy = f"With more, name one, as in {option(table, candidates[0].address)}."
        if table in ("premium", "exposure"):
            remedy += f" To add them up, give {setting(table, columns={'value': names})}."
    return InputError(
        f"{spelt} needs a table of two columns, the year and then its value; "
        f"{cells.name or 'this one'} has {comma_list(names) or 'no values'}. {remedy}"
    )


def _audit_choice(table: str, picked: Picked, is_named: bool, log: ReadingLog) -> None:
    """Note which column is read, and doubt the choice if another column could be meant."""
    series = picked.best[0]
    name = series.column.name
    parts = " + ".join(repr(each.name) for each in picked.best)
    place = f" of {series.place!r}" if series.cells.name else ""
    log.note(f"The {table.replace('_', ' ')} is {parts}{place}.", table, code="column-of-table")
    for rival in picked.rivals:
        remedy = Remedy({table: rival.address})
        log.doubt(
            f"{option(table)} is read from {name!r}, and not from {rival.column.name!r}. For that "
            f"one, give {remedy}.",
            f"{table}#{rival.column.name}",
            rival.column.name,
            code="rival-column-of-table",
            remedy=remedy,
        )
    fits = series.table not in BY_YEAR or series.table in (table, _ALSO_SERVED_BY.get(table))
    if not is_named and not fits:
        log.doubt(
            f"{option(table)} is read from {name!r}, which seems to be for {option(series.table)}. "
            "Name the right sheet and column.",
            table,
            code="column-of-other-table",
        )


def _audit_line(table: str, picked: Picked, lines: Lines, log: ReadingLog) -> None:
    """Doubt a column that is read for the job's line, but is named after another."""
    for series in picked.best:
        if lines.is_of_others(f"{series.cells.sheet} | {series.name}"):
            log.doubt(
                f"{option(table)} is read from {series.address!r}, which is named after another "
                f"line than {lines.line!r}. Name the right sheet and column.",
                series.column.name,
                code="table-of-other-line",
            )


def _audit_restated(premium: YearlyColumn, options: Mapping[str, Any], log: ReadingLog) -> None:
    """Doubt a premium that would be restated twice."""
    is_corrected = any(options.get(each) is not None for each in ("index", "rate_change"))
    if is_corrected and premium.says(ON_LEVEL):
        log.doubt(
            f"The premium in {premium.column.name!r} seems to be restated already, and is restated "
            "again. Give the premium in the money and at the rates of its day.",
            "premium",
            code="premium-restated-twice",
        )


def _used_on_sheet(
    cells: Cells,
    frame: Any,
    every_series: list[YearlyColumn],
    options: Mapping[str, Any],
    beside: Any,
) -> dict[str, list[YearlyColumn]]:
    """Return the series of a sheet that each option by year reads, if it reads that sheet.

    A DataFrame has no name, so it is known by being the ``frame`` itself.
    """
    used = {}
    for table in BY_YEAR:
        source = options.get(table)
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            continue
        # An option that cannot be followed is refused when its own turn comes.
        with suppress(InputError):
            its_cells, column = _located(table, source, beside)
            if its_cells.name == cells.name and (not cells.is_frame or source is frame):
                picked, _ = _picked(table, cells, every_series, layout_of(options, table), column)
                used[table] = [*picked.best, *picked.estimates, *picked.rivals]
    return used


def _follow(
    table: str,
    series: YearlyColumn,
    layout: Layout,
    options: Mapping[str, Any],
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    """Read the years and the values that a complete layout names."""
    grid = series.grid
    year_starts = options.get("year_starts") or 1
    labels = grid[named(grid.names, layout.columns["year"], "year")]
    rows = year_rows(table, grid, labels, year_starts, until)
    years = rows.years[rows.is_used]
    decimal = options.get("decimal") or series.column.decimal

    def figures(name: str) -> Array:
        return _figures(grid[named(grid.names, name, table)].where(rows.is_used), decimal)

    values = _combined(table, np.array(list(map(figures, layout.columns["value"]))), layout)
    estimated: dict[int, str] = {}
    for name in _as_list(layout.columns.get("estimate", [])):
        estimates = figures(name)
        is_estimated = np.isnan(values) & np.isfinite(estimates)
        estimated |= dict.fromkeys(years[is_estimated].astype(int).tolist(), name)
        values = np.where(is_estimated, estimates, values)
    known = np.isfinite(values)
    empty = sorted({*years[~known].astype(int).tolist()} - {*years[known]})
    by_year = pd.Series(values[known], years[known])
    if table in BY_YEAR:
        audit_rows(table, series, rows, year_starts, log)
    if table in BY_YEAR and not by_year.index.is_unique:
        valued = grid.where(rows.is_used).where(known)
        how = layout.repeats or proposed_repeats(
            table, valued, by_year.index, layout.columns["year"]
        )
        by_year = joined_by_year(table, by_year, how, log)
        layout = replace(layout, repeats=how)
    return YearSheet(list(by_year.items()), layout, estimated=estimated, empty=empty)


def _figures(column: Column, decimal: str | None) -> Array:
    """Return a column's numbers, with NaN where a figure is still to come."""
    cells = column.cells.astype(object).mask(matches(column, _TO_COME), "")
    return parse_figures(column._replace(cells=cells), decimal)


def _combined(table: str, columns: Array, layout: Layout) -> Array:
    """Return several columns as one: seasons averaged, an index's bases linked, the rest added."""
    sums = np.where(np.isnan(columns).all(axis=0), np.nan, np.nansum(columns, axis=0))
    if layout.repeats == "mean":
        return sums / np.maximum(np.isfinite(columns).sum(axis=0), 1)
    return reduce(_linked, columns) if table in INDICES else sums


def _linked(earlier: Array, later: Array) -> Array:
    """Return an index on two bases as one, joined in the last year that both have."""
    common = np.flatnonzero(np.isfinite(earlier + later))
    if not len(common):
        raise InputError("The columns of an index have no year in common. Name only one of them.")
    return np.where(np.isfinite(later), later, earlier * (later / earlier)[common[-1]])
