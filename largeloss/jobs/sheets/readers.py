"""The reader of each kind of sheet, and what they recognise in a workbook."""

from collections.abc import Sequence
from functools import cache
from pkgutil import resolve_name

from largeloss.jobs.sheets.reader import SheetReader, SideSheet
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.shape import unmerged
from largeloss.reading.lines import Lines
from largeloss.reading.listing.proposal.sheets import DATED_LISTING, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.sheet_kinds import SIDE_KINDS
from largeloss.reading.standard_workbook import SETTINGS, settings_on

#: A sheet with more rows is no table of ours, and is not searched.
_MOST_ROWS = 2000


@cache
def readers() -> dict[str, SheetReader]:
    """The reader of each kind of table beside the claims, by the kind's name."""
    return {kind.name: resolve_name(kind.reader)(kind) for kind in SIDE_KINDS}


def kinds_by_sheet(
    book: Workbook, claims_sheets: Sequence[str], log: ReadingLog, lines: Lines
) -> dict[str, list[str]]:
    """The names of the kinds of table on each sheet, which may be none.

    Listings, the standard workbook's settings, other lines' sheets and the sheets that the user
    ignores are left out.
    """
    kinds = {}
    for sheet in book.used:
        is_settings = sheet == SETTINGS and settings_on(book) is not None
        if sheet in claims_sheets or is_settings or log.ignores(sheet) or lines.is_of_others(sheet):
            continue
        cells = book.cells(sheet)
        if merit(cells).kind != DATED_LISTING:
            kinds[sheet] = _kinds_on(cells)
    return kinds


def _kinds_on(cells: Cells) -> list[str]:
    if len(cells.every_row()) > _MOST_ROWS:
        return []
    sheet = SideSheet(unmerged(cells))
    for name, reader in readers().items():
        if reader.kind.fills_sheet and reader.is_on(sheet):
            return [name]
    for name, reader in readers().items():
        if not reader.kind.fills_sheet and reader.is_on(sheet):
            sheet.kinds.append(name)
    return sheet.kinds
