"""Which sheets of a workbook list the claims."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from largeloss._spelling import option
from largeloss.claims.files.cells import HEAD, Cells
from largeloss.claims.files.excel import Workbook
from largeloss.claims.files.grid import Grid
from largeloss.claims.files.layout import Layout
from largeloss.claims.files.shape import columns_of
from largeloss.claims.files.words import fold
from largeloss.claims.proposal.blocks import are_items, year_in
from largeloss.claims.proposal.column_evidence import gather
from largeloss.claims.proposal.header import header_rows
from largeloss.claims.proposal.names import hints, is_usual
from largeloss.claims.proposal.table_names import table_of
from largeloss.claims.proposal.triangle import find_triangle
from largeloss.errors import InputError, listing

NO_LISTING, AMOUNTS, DATED_LISTING = range(3)
_MONEY = {"total", "paid", "amount", "reserve"}


class Merit(NamedTuple):
    """How like a listing a sheet is. A summary by year has only `AMOUNTS`."""

    kind: int
    rows: int = 0
    names: frozenset[str] = frozenset()


_merits: WeakKeyDictionary[Cells, dict[str | None, Merit]] = WeakKeyDictionary()


def claims_sheets(book: Workbook, amount: str | None, ignored: Sequence[str] = ()) -> list[str]:
    """The one sheet that looks most like a listing, or those that are parts of one."""
    if len(book.sheets) == 1:
        return book.sheets
    if not book.used:
        raise InputError(f"{book.name} is empty. It needs a header and a row for each claim.")
    used = [s for s in book.used if fold(s) not in map(fold, ignored)] or book.used
    merits = {sheet: merit(book.cells(sheet), amount) for sheet in used}
    best, length = max(each[:2] for each in merits.values())
    # A longer table is never passed over for its looks alone.
    found = [s for s, m in merits.items() if m.kind == best or (m.kind and m.rows > length)]
    found = [sheet for sheet in found if sheet not in book.hidden] or found
    alike = [s for s, m in merits.items() if m.names and m.names == merits[found[0]].names]
    if len(alike) > 1 and set(found) <= set(alike) and _are_parts(alike):
        return alike
    if len(found) > 1:
        stack = f", or stack them with {option('sheet', found)}" if best else ""
        raise InputError(
            f"Several sheets of {book.name} could hold the claims: {listing(found)}. Name one "
            f"with {option('sheet')}{stack}."
        )
    return found


def _are_parts(sheets: Sequence[str]) -> bool:
    """Whether they are named by year, or as paid and outstanding, or as open and closed."""
    years = list(map(year_in, sheets))
    rest = {sheet.replace(year, "") for sheet, year in zip(sheets, years, strict=True)}
    statuses = {frozenset(fold(sheet).split()) & {"open", "closed"} for sheet in sheets}
    by_status = len(sheets) == 2 and statuses == {frozenset({"open"}), frozenset({"closed"})}
    return (all(years) and len(rest) == 1) or by_status or are_items(sheets)


def merit(cells: Cells, amount: str | None = None) -> Merit:
    """Judged by a sheet's first rows, once."""
    known = _merits.setdefault(cells, {})
    if amount not in known:
        known[amount] = _merit(cells, amount)
    return known[amount]


def _merit(cells: Cells, amount: str | None) -> Merit:
    start = replace(cells, every_row=lambda: cells.every_row()[: 2 * HEAD])
    try:
        header = header_rows(cells.head, amount, cells.name)
        grid = columns_of(start, Layout(header=[position + 1 for position in header]))
    except InputError:
        return Merit(NO_LISTING)
    grid = grid.where(~grid.blank(np.arange(len(grid.rows))))
    names = frozenset(fold(name) for name in grid.names if not name.startswith("unnamed"))
    return Merit(_kind(grid, cells.sheet, amount), len(grid.rows), names)


def _kind(grid: Grid, sheet: str, amount: str | None) -> int:
    known = fold(amount) in map(fold, grid.names) if amount else any(map(is_usual, grid.names))
    if not len(grid.rows) or not known:
        return NO_LISTING
    columns = gather(grid, None)
    dates = [c for c in columns if c.dates or "date" in c.hints]
    has_claims = any(hints(name) & {"claim", "paid", "reserve"} for name in grid.names)
    has_claims = has_claims and any("occurred" in c.hints and "date" in c.hints for c in dates)
    of_claims = any(hints(name) & {"claim", *_MONEY} and not table_of(name) for name in grid.names)
    is_other = table_of(sheet) or (not of_claims and any(map(table_of, grid.names)))
    if is_other and "claim" not in hints(sheet) and not has_claims:
        return NO_LISTING
    if not any(c.is_numeric and not c.dates for c in columns) and not any(
        c.is_unstored for c in columns
    ):
        return NO_LISTING
    if is_other and not of_claims and not find_triangle(grid, columns):
        return NO_LISTING
    for column in dates:
        text = column.text[column.filled]
        years = text[text.str.fullmatch(r"\D*\d{4}(\.0|/\d\d(\d\d)?)?\D*")]
        is_by_year = len(years) > len(text) / 2 and years.is_unique
        if not is_by_year and not (text.nunique() == 1 and "valued" in column.hints):
            return DATED_LISTING
    return AMOUNTS
