"""Which sheets of a workbook list the claims."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import HEAD, Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.shape import columns_of
from largeloss.reading.listing.proposal.blocks import are_items, year_in
from largeloss.reading.listing.proposal.triangle import find_triangle
from largeloss.reading.log import ReadingLog
from largeloss.reading.table_names import table_of
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.names import hints, is_usual

NO_LISTING, AMOUNTS, DATED_LISTING = range(3)
_MONEY = {"total", "paid", "amount", "reserve"}


class Merit(NamedTuple):
    """How like a listing a sheet is. A summary by year has only `AMOUNTS`."""

    kind: int
    rows: int = 0
    names: frozenset[str] = frozenset()
    #: Its dates of loss, where it has days.
    days: frozenset[str] = frozenset()


_merits: WeakKeyDictionary[Cells, dict[str | None, Merit]] = WeakKeyDictionary()


def claims_sheets(book: Workbook, amount: str | None, log: ReadingLog) -> list[str]:
    """The one sheet that looks most like a listing, or those that are parts of one."""
    if len(book.sheets) == 1:
        return book.sheets
    if not book.used:
        raise InputError(f"{book.name} is empty. It needs a header and a row for each claim.")
    used = [s for s in book.used if not log.ignores(s)] or book.used
    merits = {sheet: merit(book.cells(sheet), amount) for sheet in used}
    best, length = max(each[:2] for each in merits.values())
    # A longer table is never passed over for its looks alone.
    found = [s for s, m in merits.items() if m.kind == best or (m.kind and m.rows > length)]
    found = [sheet for sheet in found if sheet not in book.hidden] or found
    alike = [s for s, m in merits.items() if m.names and m.names == merits[found[0]].names]
    if len(alike) > 1 and set(found) <= set(alike) and _are_parts(alike):
        return alike
    days = [day for sheet in found for day in merits[sheet].days]
    are_apart = all(merits[sheet].days for sheet in found) and len(set(days)) > 0.85 * len(days)
    shared = frozenset.intersection(*(merits[sheet].names for sheet in found))
    if len(found) > 1 and are_apart and len(shared) > 1:
        if not _are_parts(found):
            log.doubt(
                f"The sheets {comma_list(found)} list different claims, and are stacked. If the "
                f"treaties cover only some, name those, as in {option('sheet', found[0])}.",
                "claims",
            )
        return found
    if len(found) > 1:
        stack = f", or stack them with {option('sheet', found)}" if best else ""
        raise InputError(
            f"Several sheets of {book.name} could hold the claims: {comma_list(found)}. Name one "
            f"with {option('sheet')}{stack}."
        )
    return found


def _are_parts(sheets: Sequence[str]) -> bool:
    """Whether they are named by year, or as paid and outstanding, or as open and closed."""
    years = list(map(year_in, sheets))
    rest = {sheet.replace(year, "") for sheet, year in zip(sheets, years, strict=True)}
    return (all(years) and len(rest) == 1) or _by_status(sheets) or are_items(sheets)


def _by_status(sheets: Sequence[str]) -> bool:
    said = " | ".join(
        sorted(map(fold, sheets), key=lambda name: "closed" in name or "settled" in name)
    )
    return bool(re.fullmatch(r"[^|]*(open|outstanding)[^|]*\|[^|]*(closed|settled)[^|]*", said))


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
    columns = gather(grid, None)
    kind = _kind(grid, columns, cells.sheet, amount)
    dated = [c for c in columns if kind == DATED_LISTING and c.dates and not c.dates.only_years]
    losses = [c for c in dated if "occurred" in c.hints] or dated
    return Merit(
        kind, len(grid.rows), names, frozenset(losses[0].text[losses[0].filled] if losses else ())
    )


def _kind(grid: Grid, columns: list[Evidence], sheet: str, amount: str | None) -> int:
    known = fold(amount) in map(fold, grid.names) if amount else any(map(is_usual, grid.names))
    if not len(grid.rows) or not known:
        return NO_LISTING
    dates = [c for c in columns if c.dates or "date" in c.hints]
    has_claims = any(hints(name) & {"claim", "paid", "reserve"} for name in grid.names)
    has_claims = has_claims and any("occurred" in c.hints and "date" in c.hints for c in dates)
    of_claims = any(hints(name) & {"claim", *_MONEY} and not table_of(name) for name in grid.names)
    is_other = table_of(sheet) or (
        not of_claims and any(map(table_of, [*grid.names, *grid.titles]))
    )
    is_said = has_claims or "claim" in hints(sheet)
    has_amounts = any((c.is_numeric and not c.dates) or c.is_unstored for c in columns)
    if not has_amounts or (is_other and not is_said):
        return NO_LISTING
    # A table with its years across looks like a triangle, but has few rows.
    if find_triangle(grid, columns) is None:
        if is_other and not of_claims:
            return NO_LISTING
    elif len(grid.rows) < 4 and not is_said:
        return NO_LISTING
    for column in dates:
        text = column.text[column.filled]
        years = text[text.str.fullmatch(r"\D*\d{4}(\.0|/\d\d(\d\d)?)?\D*")]
        is_by_year = len(years) > len(text) / 2 and years.is_unique
        if not is_by_year and not (text.nunique() == 1 and "valued" in column.hints):
            return DATED_LISTING
    return AMOUNTS
