"""What each of a workbook's other sheets seems to hold."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from largeloss.notation.words import plain
from largeloss.reading.by_year.proposal import CLASSES, tables_on
from largeloss.reading.cells.cells import Cells, filled, label, line_of
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.shape import unmerged
from largeloss.reading.listing.proposal.blocks import year_in
from largeloss.reading.listing.proposal.sheets import DATED_LISTING, merit
from largeloss.reading.profile.proposal import holds_limits, holds_profile
from largeloss.reading.programme.proposal import holds_programme
from largeloss.reading.standard_workbook import SETTINGS, settings_on
from largeloss.reading.table_names import table_of
from largeloss.reading.values.titles import amounts_in

#: No yearly growth that a submission selects is as high.
_HIGHEST_GROWTH = 0.3
#: A longer sheet is no table of ours, and is not searched.
_LONGEST = 2000


def tables_by_sheet(book: Workbook, claims: Sequence[str]) -> dict[str, list[str]]:
    """For each sheet that is no listing, the tables that it has; perhaps none."""
    found: dict[str, list[str]] = {}
    for sheet in book.used:
        cells = book.cells(sheet)
        if sheet in claims or (sheet == SETTINGS and settings_on(book) is not None):
            continue
        if merit(cells).kind == DATED_LISTING:
            continue
        found[sheet] = []
        if len(cells.every_row()) > _LONGEST:
            continue
        cells = unmerged(cells)
        has_rows = sum(len(filled(row)) > 1 for row in cells.head) > 1
        if (
            holds_profile(cells)
            or _is_of_policies(cells)
            or (table_of(sheet) == "profile" and has_rows)
        ):
            found[sheet] = ["profile"]
            continue
        found[sheet] = tables_on(cells)
        has_figures = any(re.search(r"\d ?\w* xs ", line_of(row).lower()) for row in cells.head)
        is_named = table_of(sheet) == "programme" and not found[sheet] and (has_rows or has_figures)
        if is_named or holds_programme(cells):
            found[sheet].append("programme")
    return found


def _is_of_policies(cells: Cells) -> bool:
    """Whether its limits and premiums are those of policies, and not of layers."""
    said = plain(" ".join(map(line_of, cells.head[:10])))
    is_said = re.search(r"\b(profile|in force|policies|policy (count|limits?))\b", said)
    has_terms = re.search(r"\b(layers?|reinst\w*|deposit|brokerage|xs)\b", said)
    if table_of(cells.sheet) == "programme" or has_terms or not holds_limits(cells):
        return False
    return bool(is_said) or not holds_programme(cells)


def profiles_among(sheets: Sequence[str]) -> list[str]:
    """All of them, if they are named by class; or else the latest, or the first."""
    if all(re.search(CLASSES, plain(sheet)) for sheet in sheets) and not any(map(year_in, sheets)):
        return list(sheets)
    return [max(sheets, key=year_in)]


class Growth(NamedTuple):
    """A yearly growth that a line selects, for ``index`` or ``premium_index``."""

    table: str
    rate: float
    line: str


def growth_in(row: Sequence[object]) -> Growth | None:
    """From a row such as "Selected severity trend" and 7%."""
    cells = filled(row)
    line = line_of(row)
    if not 0 < len(cells) <= 3 or not isinstance(cells[0], str) or len(line) > 100:
        return None
    table = table_of(cells[0])
    is_growth = re.search(r"(?i)trend|inflation|teuerung", cells[0])
    if (
        table not in ("index", "premium_index")
        or not is_growth
        or re.search("(?i)freq|clause", line)
    ):
        return None
    rates = [cell for cell in cells if isinstance(cell, float)]
    rates += [
        a.value for c in cells if isinstance(c, str) for a in amounts_in(label(c)) if a.is_share
    ]
    if len(rates) != 1 or not 0 < rates[0] < _HIGHEST_GROWTH:
        return None
    return Growth(table, round(rates[0], 9), line)


def growths_in(book: Workbook, sheets: Sequence[str]) -> dict[str, list[Growth]]:
    """By sheet."""
    return {s: list(filter(None, map(growth_in, book.cells(s).head))) for s in sheets}
