"""A table by year from a sheet, a file or a DataFrame: its layout is proposed, and followed."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.words import fold, named, plain
from largeloss.reading.by_year.proposal import (
    ON_LEVEL,
    Picked,
    Series,
    pick,
    series_on,
    tables_on,
    unexplained,
)
from largeloss.reading.cells.cells import Cells, label
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import BY_YEAR, Layout, setting
from largeloss.reading.cells.shape import texts, total_rows, unmerged
from largeloss.reading.cells.sources import located
from largeloss.reading.log import ReadingLog
from largeloss.reading.table_names import table_of
from largeloss.reading.values.amounts import parse_figures
from largeloss.reading.values.names import hints
from largeloss.reading.values.titles import currency_in, unit_in
from largeloss.reading.values.years import is_split, year_of

_TO_COME = r"(?i)tb[acd]|t\.b\.[acd]\.?|\?+|pending|to follow|not (yet )?(known|available)|base"
_STATISTIC = (
    r"(?i).*\b(average|avg|mean|cagr|median|all years|durchschnitt|moyenne|source|note)\b.*"
)
_PART_YEAR = (
    r"(?i)\b(ytd|to date|\d+ ?(months?|mths?|m)\b(?<!12 months)|q[1-3]|h1|part|(up )?to \d)"
)
_MONEY = ("premium", "floor")
_CHANGING = ("index", "premium_index", "rate_change")


@dataclass
class YearSheet:
    """What was read, with all that the header and the titles say of it."""

    pairs: list[tuple[Any, float]]
    layout: Layout
    name: str = ""
    unit: float | None = None
    currency: str = ""
    #: The years whose values are estimates, with their columns; and those that have no value.
    estimated: dict[int, str] = field(default_factory=dict)
    empty: list[int] = field(default_factory=list)


def sheet_for(book: Workbook, table: str, by_contents: list[str]) -> Cells:
    """The only sheet, or the only one that is named after a table, or that seems to hold it."""
    found = book.used
    if len(found) > 1:
        found = [sheet for sheet in found if table_of(sheet) == table]
        found = found if len(found) == 1 else by_contents
    if len(found) != 1:
        raise InputError(
            f"Name the sheet of {book.name} that holds the {table}, as in '{book.name}#Sheet'. It "
            f"has {comma_list(book.used)}."
        )
    return book.cells(found[0])


def read_year_sheet(
    table: str,
    source: Any,
    given: Layout,
    options: Mapping[str, Any],
    beside: Any,
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    """``table`` is an option's name, or describes some other table. ``beside`` holds the claims."""
    cells, sheet, column = located(source, beside)
    if isinstance(cells, Workbook) and sheet:
        cells = cells.cells(sheet)
    elif isinstance(cells, Workbook):
        holding = [s for s in cells.used if table in tables_on(cells.cells(s))]
        cells = sheet_for(cells, table, holding)
    cells = unmerged(cells)
    if unexpected := given.columns.keys() - {"year", "value", "estimate"}:
        raise unknown(
            f"column in the layout of the {table}:", min(unexpected), ["year", "value", "estimate"]
        )
    found = series_on(cells, given, options.get("decimal"))
    wanted = given.columns.get("value", column)
    wanted = [name for name in (wanted if isinstance(wanted, list) else [wanted]) if name != ""]
    picked = (
        Picked([_called(found, name, table) for name in wanted]) if wanted else pick(found, table)
    )
    if not wanted and len(picked.best) != 1 and not picked.are_parts:
        raise _which(table, cells, picked.best)
    series = picked.best[0]
    grid = series.grid
    columns = {"year": series.year.name, "value": [each.column.name for each in picked.best]}
    if picked.estimates:
        columns["estimate"] = [each.column.name for each in picked.estimates]
    layout = replace(series.layout, columns={**columns, **given.columns, "value": columns["value"]})
    layout = replace(layout, repeats=given.repeats or picked.repeats)
    _audit_choice(table, picked, bool(wanted), options, log)
    for other, kind in unexplained(found, picked) if table == "premium" else ():
        if not wanted if kind == "premium" else options.get(kind) is None:
            name = other.column.name
            log.doubt(
                f"The column {name!r} beside the premium is not used. If it is the "
                f"{kind.replace('_', ' ')}, give {option(kind, f'{_where(other)}#{name}')}.",
                f"premium#{name}",
                name,
            )
    read = _follow(table, series, layout, options, until, log)
    said = [series.name, series.year.name, *grid.titles, cells.sheet]
    read.name = " ".join([series.name, *(said[2:3] if len(found) == 1 else ())])
    if table in _MONEY:
        read.unit = getattr(unit_in(said), "size", None)
        read.currency = currency_in(said)
    return read


def _called(found: list[Series], wanted: Any, table: str) -> Series:
    own = [each for each in found if fold(wanted) in (fold(each.name), fold(each.column.name))]
    if not own:
        raise unknown(f"{table} column", wanted, [each.column.name for each in found])
    if len(own) > 1:
        raise _which(table, own[0].cells, own)
    return own[0]


def _which(table: str, cells: Cells, found: list[Series]) -> InputError:
    spelt = option(table) if table in BY_YEAR else table
    names = [each.column.name for each in found]
    remedy = "With more, name one after the file or sheet, as in 'Premium#Earned'."
    if table in BY_YEAR and len(set(names)) < len(names):
        places = comma_list(each.layout.range for each in found)
        remedy = (
            f"They are in {places}: choose as in {setting(table, range=found[0].layout.range)}."
        )
    elif table in BY_YEAR and found:
        address = f"{cells.sheet or cells.name or 'file'}#{names[0]}"
        remedy = f"With more, name one, as in {option(table, address)}."
        if table in ("premium", "exposure"):
            remedy += f" To add them up, give {setting(table, columns={'value': names})}."
    return InputError(
        f"{spelt} needs a table of two columns, the year and then its value; "
        f"{cells.name or 'this one'} has {comma_list(names) or 'no values'}. {remedy}"
    )


def _where(series: Series) -> str:
    return series.cells.sheet or series.cells.name or "file"


def _audit_choice(
    table: str, picked: Picked, is_named: bool, options: Mapping[str, Any], log: ReadingLog
) -> None:
    series = picked.best[0]
    name = series.column.name
    where = _where(series)
    if table not in BY_YEAR:
        return
    log.notes.append(
        f"The {table.replace('_', ' ')} is {' + '.join(repr(e.name) for e in picked.best)}"
        f"{f' of {where!r}' if series.cells.name else ''}."
    )
    for rival in picked.rivals:
        log.doubt(
            f"{option(table)} is read from {name!r}, and not from {rival.column.name!r}. For that "
            f"one, give {option(table, f'{where}#{rival.column.name}')}.",
            f"{table}#{rival.column.name}",
            rival.column.name,
        )
    fitting = {"", table, *{"premium_index": ["index"], "exposure": ["premium"]}.get(table, [])}
    if not is_named and series.table in BY_YEAR and series.table not in fitting:
        log.doubt(
            f"{option(table)} is read from {name!r}, which seems to be for {option(series.table)}. "
            "Name the right sheet and column.",
            table,
        )
    is_corrected = any(options.get(each) is not None for each in ("index", "rate_change"))
    if table == "premium" and is_corrected and series.says(ON_LEVEL):
        log.doubt(
            f"The premium in {name!r} seems to be restated already, and is restated again. Give "
            "the premium in the money and at the rates of its day.",
            table,
        )


def _match(column: Column, pattern: str) -> Array:
    return column.text().str.fullmatch(pattern).to_numpy(bool)


def _figures(column: Column, decimal: str | None) -> Array:
    cells = column.cells.astype(object).mask(_match(column, _TO_COME), "")
    return parse_figures(column._replace(cells=cells), decimal)


def _follow(
    table: str,
    series: Series,
    layout: Layout,
    options: Mapping[str, Any],
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    grid = series.grid
    starts = options.get("year_starts") or 1
    labels = grid[named(grid.names, layout.columns["year"], "year")]
    years = np.array([year_of(cell, starts) or np.nan for cell in labels.cells], float)
    # A change "2016 to 2017" is that of 2017.
    years += _match(labels, r"(?i)\d{4} ?(to|->|→) ?\d{4}") * (table in _CHANGING and starts == 1)
    if np.isnan(years).all():
        # Years may be coded 1, 2, 3.
        years = pd.to_numeric(labels.text(), errors="coerce").to_numpy(float)
    is_year = np.isfinite(years) & ~_match(labels, _STATISTIC)
    is_total = total_rows(grid)
    used = is_year & ~is_total & ~(years > (until or np.inf))
    used &= ~_are_superseded(grid, years, used)
    decimal = options.get("decimal") or series.column.decimal

    def figures(name: str) -> Array:
        return _figures(grid[named(grid.names, name, table)].where(used), decimal)

    parts = np.array(list(map(figures, layout.columns["value"])))
    values = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    if layout.repeats == "mean":
        values = values / np.maximum(np.isfinite(parts).sum(axis=0), 1)
    elif table in ("index", "premium_index"):
        values = reduce(_linked, parts)
    found = YearSheet([], layout)
    names = layout.columns.get("estimate", [])
    for name in names if isinstance(names, list) else [names]:
        estimates = figures(name)
        is_estimated = np.isnan(values) & np.isfinite(estimates)
        found.estimated |= dict.fromkeys(years[used][is_estimated].astype(int).tolist(), name)
        values = np.where(is_estimated, estimates, values)
    known = np.isfinite(values)
    found.empty = sorted({*years[used][~known].astype(int).tolist()} - {*years[used][known]})
    found.pairs = list(zip(years[used][known].tolist(), values[known].tolist(), strict=True))
    if table in BY_YEAR:
        _audit_rows(table, series, labels, ~is_year & ~is_total, used, starts, log)
        _join_repeats(table, found, grid.where(used).where(known), log)
    return found


def _linked(earlier: Array, later: Array) -> Array:
    """One index on two bases, joined in the last year that both have."""
    common = np.flatnonzero(np.isfinite(earlier + later))
    if not len(common):
        raise InputError("The columns of an index have no year in common. Name only one of them.")
    return np.where(np.isfinite(later), later, earlier * (later / earlier)[common[-1]])


def _are_superseded(grid: Grid, years: Array, used: Array) -> Array:
    """A part year's row, or a first estimate's, where the same year has just one other."""
    is_early = (
        pd.Series(map(" ".join, texts(grid)), dtype="str")
        .str.count(rf"{_PART_YEAR}|\b(original|initial)\b")
        .gt(0)
        .to_numpy()
        & used
    )
    counts = pd.Series(years).map(pd.Series(years[used & ~is_early]).value_counts())
    return is_early & counts.eq(1).to_numpy()


def _audit_rows(
    table: str,
    series: Series,
    labels: Column,
    others: Array,
    used: Array,
    year_starts: int,
    log: ReadingLog,
) -> None:
    """Doubt a figure without a year, a part year, and years that are not the claims' own."""
    column = series.grid[series.column.position]
    numbers = pd.to_numeric(column.text().str.replace(r"[,% ]", "", regex=True), errors="coerce")
    is_sum = np.isclose(numbers, numbers[used].sum(), rtol=2e-3)
    stray = others & column.text().str.contains(r"\d").to_numpy(bool) & ~is_sum
    stray &= ~_match(labels, _STATISTIC) & ~_match(
        labels, "(?i).*(base|date|after|release|weight).*"
    )
    if stray.any():
        log.doubt(
            f"{column.cite(int(stray.argmax()))}, with no year beside it, so {option(table)} "
            "leaves it out. Write its year.",
            table,
        )
    written = list(labels.cells[used])
    is_of_two = bool(written) and all(
        isinstance(c, str) and is_split(c) and " to " not in c for c in written
    )
    if table in ("index", "premium_index") and is_of_two and year_starts == 1:
        log.doubt(
            f"The row {label(written[0])!r} of {option(table)} is taken as the year "
            f"{year_of(written[0])}. If it is the change into the next year, write that year "
            "alone.",
            table,
        )
    days = [cell for cell in written if isinstance(cell, dt.date)]
    if table == "rate_change" and any((day.month, day.day) != (year_starts, 1) for day in days):
        log.doubt(
            f"Some changes in {option(table)} took effect during a year, and each is taken to hold "
            "for the whole of it. Give the change in each year's average rate.",
            table,
        )
    if table not in ("premium", "exposure") or not written:
        return
    remarks = list(map(" ".join, texts(series.grid.where(used))))
    partial = [text for text in remarks if re.search(_PART_YEAR, text)]
    if 0 < len(partial) <= 2 < len(written):
        log.doubt(
            f"The row {partial[-1][:80]!r} of {option(table)} seems to be of a part year. Give "
            "the whole year's: the period allows for the part.",
            table,
        )
    if year_starts == 1 and all(map(is_split, written)):
        log.doubt(
            f"{option(table)} is by years such as {label(written[0])!r}, but the claims are "
            f"counted by calendar year. Give their first month, as in {option('year_starts', 7)}.",
            table,
        )


def _join_repeats(table: str, found: YearSheet, grid: Grid, log: ReadingLog) -> None:
    """Months or classes of one year, as that year's."""
    values = pd.Series([value for _, value in found.pairs], [year for year, _ in found.pairs])
    if values.index.is_unique:
        return
    how = found.layout.repeats or _proposed_repeats(table, grid, found)
    if how is None:
        year = int(values.index[values.index.duplicated()][0])
        raise InputError(
            f"{option(table)} has the year {year} twice. Keep one of them; or to join each year's "
            f"rows, give {setting(table, repeats='sum')} or {setting(table, repeats='mean')}."
        )
    years = values.groupby(level=0)
    sizes = years.size()
    if how == "sum" and sizes.nunique() > 1:
        log.doubt(
            f"{option(table)} has fewer rows for {int(sizes.idxmin())} than for other years, so "
            "its sum may be short. Give the whole year's.",
            table,
        )
    log.notes.append(f"Each year's {table} is the {how} of its rows.")
    found.pairs = list(years.agg(how).items())
    found.layout = replace(found.layout, repeats=how)


def _proposed_repeats(table: str, grid: Grid, found: YearSheet) -> str | None:
    years = [year for year, _ in found.pairs]
    for position, name in enumerate(grid.names):
        keys = pd.DataFrame({"year": years, "key": grid[position].text()})
        is_dated = name == found.layout.columns["year"] or re.search(
            "month|q(uar)?te?r", plain(name)
        )
        is_part = bool(is_dated) and len(years) > 3 * len(set(years))
        is_named = "type" in hints(name) or re.search("segment|region|branch|product", plain(name))
        is_of_bases = (
            keys["key"].str.contains(r"(?i)\b(?:gross|net|earned|written|est\w*|all)\b").any()
        )
        is_class = bool(is_named) and not is_of_bases
        if not keys.duplicated().any() and (is_part or is_class):
            if table == "premium" or (table == "exposure" and is_class):
                return "sum"
            if table in ("index", "premium_index") and is_part:
                return "mean"
    return None
