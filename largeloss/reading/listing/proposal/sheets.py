"""Which sheets of a workbook list the claims."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import HEAD, Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.shape import columns_of
from largeloss.reading.listing.proposal.blocks import are_items, year_in
from largeloss.reading.listing.proposal.triangle import find_triangle
from largeloss.reading.listing.vocabulary import MONEY_HINTS
from largeloss.reading.log import ReadingLog
from largeloss.reading.table_names import table_of
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.names import hints, is_usual

#: How like a listing a sheet is, from least to most. A summary by year has only `AMOUNTS`.
NO_LISTING, AMOUNTS, DATED_LISTING = range(3)
#: Sheets list different claims if more than this share of all their dates of loss are distinct.
_MOSTLY_DISTINCT = 0.85
#: A table with its years across looks like a triangle, but has fewer rows than this.
_FEWEST_ROWS_IN_TRIANGLE = 4
#: Each of several tables by year on one sheet has at least so many years.
_FEWEST_YEARS = 4
#: A cell such as 2021, 2021/22 or "UY 2021".
_YEAR_CELL = r"\D*\d{4}(\.0|/\d\d(\d\d)?)?\D*"


class Merit(NamedTuple):
    """How like a listing a sheet's first rows are."""

    #: `NO_LISTING`, `AMOUNTS` or `DATED_LISTING`.
    kind: int
    rows: int = 0
    #: The names of the sheet's columns, folded.
    names: frozenset[str] = frozenset()
    #: The sheet's dates of loss as written, if they are full dates.
    days: frozenset[str] = frozenset()


_merits: WeakKeyDictionary[Cells, dict[str | None, Merit]] = WeakKeyDictionary()


def claims_sheets(book: Workbook, amount: str | None, log: ReadingLog) -> list[str]:
    """Return the sheet that looks most like a listing, or the sheets that are parts of one.

    ``amount`` is the name of the column of amounts, if the user has given it.
    """
    if len(book.sheets) == 1:
        return book.sheets
    if not book.used:
        raise InputError(f"{book.name} is empty. It needs a header and a row for each claim.")
    considered = [sheet for sheet in book.used if not log.ignores(sheet)] or book.used
    merits = {sheet: merit(book.cells(sheet), amount) for sheet in considered}
    best = max(merits.values(), key=lambda each: (each.kind, each.rows))
    # A longer table is never passed over for its looks alone.
    likely = [
        sheet
        for sheet, each in merits.items()
        if each.kind == best.kind or (each.kind != NO_LISTING and each.rows > best.rows)
    ]
    likely = [sheet for sheet in likely if sheet not in book.hidden] or likely
    header = merits[likely[0]].names
    alike = [sheet for sheet, each in merits.items() if header and each.names == header]
    if len(alike) > 1 and set(likely) <= set(alike) and _are_named_as_parts(alike):
        return alike
    if len(likely) == 1:
        return likely
    if not _list_different_claims(likely, merits):
        stack = "" if best.kind == NO_LISTING else f", or stack them with {option('sheet', likely)}"
        raise InputError(
            f"Several sheets of {book.name} could hold the claims: {comma_list(likely)}. Name one "
            f"with {option('sheet')}{stack}."
        )
    if not _are_named_as_parts(likely):
        remedy = Remedy({"sheet": likely[0]})
        log.doubt(
            f"The sheets {comma_list(likely)} list different claims, and are stacked. If the "
            f"treaties cover only some, name those, as in {remedy}.",
            "claims",
            code="sheets-stacked",
            remedy=remedy,
        )
    return likely


def _list_different_claims(sheets: Sequence[str], merits: Mapping[str, Merit]) -> bool:
    """Whether the sheets share some columns, but hardly any dates of loss."""
    if not all(merits[sheet].days for sheet in sheets):
        return False
    days = [day for sheet in sheets for day in merits[sheet].days]
    shared_names = frozenset.intersection(*(merits[sheet].names for sheet in sheets))
    return len(shared_names) > 1 and len(set(days)) > _MOSTLY_DISTINCT * len(days)


def _are_named_as_parts(sheets: Sequence[str]) -> bool:
    """Whether sheets are named by year, or as open and closed, or as paid and outstanding."""
    years = list(map(year_in, sheets))
    without_years = {sheet.replace(year, "") for sheet, year in zip(sheets, years, strict=True)}
    are_by_year = all(years) and len(without_years) == 1
    return are_by_year or _are_open_and_closed(sheets) or are_items(sheets)


def _are_open_and_closed(sheets: Sequence[str]) -> bool:
    """Whether there are two sheets, one named for open claims and the other for closed ones."""
    if len(sheets) != 2:
        return False

    def is_closed(name: str) -> bool:
        return bool(re.search("closed|settled", name))

    first, second = sorted(map(fold, sheets), key=is_closed)
    return bool(re.search("open|outstanding", first)) and is_closed(second)


def merit(cells: Cells, amount: str | None = None) -> Merit:
    """Judge how like a listing a sheet is. The result is kept for as long as the sheet is."""
    known = _merits.setdefault(cells, {})
    if amount not in known:
        known[amount] = _merit(cells, amount)
    return known[amount]


def _merit(cells: Cells, amount: str | None) -> Merit:
    first_rows = replace(cells, every_row=lambda: cells.every_row()[: 2 * HEAD])
    try:
        header = header_rows(cells.head, amount, cells.name)
        grid = columns_of(first_rows, Layout(header=[position + 1 for position in header]))
    except InputError:
        return Merit(NO_LISTING)
    grid = grid.where(~grid.blank(np.arange(len(grid.rows))))
    names = frozenset(fold(name) for name in grid.names if not name.startswith("unnamed"))
    columns = gather(grid, None)
    kind = _kind_of_sheet(grid, columns, cells.sheet, amount)
    days = _days_of_loss(columns) if kind == DATED_LISTING else frozenset()
    return Merit(kind, len(grid.rows), names, days)


def _days_of_loss(columns: Sequence[Evidence]) -> frozenset[str]:
    """Return the cells of the column of full dates that is likeliest to be of the losses."""
    dated = [column for column in columns if column.dates and not column.dates.only_years]
    of_loss = [column for column in dated if "occurred" in column.hints] or dated
    return frozenset(of_loss[0].text[of_loss[0].filled] if of_loss else ())


def _kind_of_sheet(grid: Grid, columns: list[Evidence], sheet: str, amount: str | None) -> int:
    """Return `NO_LISTING`, `AMOUNTS` or `DATED_LISTING` for a sheet's first rows."""
    if amount:
        has_known_name = fold(amount) in map(fold, grid.names)
    else:
        has_known_name = any(map(is_usual, grid.names))
    if not len(grid.rows) or not has_known_name:
        return NO_LISTING
    has_amounts = any((c.is_numeric and not c.dates) or c.is_unstored for c in columns)
    dates = [column for column in columns if column.dates or "date" in column.hints]
    if not has_amounts or _is_another_table(grid, columns, dates, sheet):
        return NO_LISTING
    return DATED_LISTING if any(map(_dates_single_claims, dates)) else AMOUNTS


def _is_another_table(
    grid: Grid, columns: list[Evidence], dates: list[Evidence], sheet: str
) -> bool:
    """Whether a sheet of figures is a table such as the premium, and not of claims."""
    has_claim_column = any(hints(name) & {"claim", "paid", "reserve"} for name in grid.names)
    has_date_of_loss = any(column.hints >= {"occurred", "date"} for column in dates)
    speaks_of_claims = (has_claim_column and has_date_of_loss) or "claim" in hints(sheet)
    has_claims_money = any(
        hints(name) & {"claim", *MONEY_HINTS} and not table_of(name) for name in grid.names
    )
    is_headed_otherwise = not has_claims_money and any(map(table_of, [*grid.names, *grid.titles]))
    names_another_table = bool(table_of(sheet)) or is_headed_otherwise
    if names_another_table and not speaks_of_claims:
        return True
    if find_triangle(grid, columns) is None:
        return names_another_table and not has_claims_money
    return len(grid.rows) < _FEWEST_ROWS_IN_TRIANGLE and not speaks_of_claims


def _are_runs(years: pd.Series) -> bool:
    """Whether cells are runs of consecutive years, as in tables by year one below another."""
    numbers = years.str.extract(r"(\d{4})", expand=False).astype(int).to_numpy()
    runs = np.split(numbers, np.flatnonzero(np.abs(np.diff(numbers)) != 1) + 1)
    return all(len(set(run)) == len(run) >= _FEWEST_YEARS for run in runs)


def _dates_single_claims(column: Evidence) -> bool:
    """Whether a column of dates is neither a summary's one row a year, nor one as-at date."""
    text = column.text[column.filled]
    years = text[text.str.fullmatch(_YEAR_CELL)]
    is_one_row_a_year = len(years) > len(text) / 2 and (years.is_unique or _are_runs(years))
    is_as_at = text.nunique() == 1 and "valued" in column.hints
    return not is_one_row_a_year and not is_as_at
