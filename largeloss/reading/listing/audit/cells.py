"""What a workbook shows of a listing beside its values: struck rows, empty formulas and strays."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.findings import Finding, Level, Remedy, has_code
from largeloss.reading.cells.as_shown import STRUCK_CELLS, UNSTORED_FORMULAS
from largeloss.reading.cells.shown import style_of
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import EXCLUDED, MONEY_HINTS, first_few
from largeloss.reading.log import TITLE, ReadingLog
from largeloss.reading.values.amounts import NO_VALUE


def audit_cells(listing: Listing) -> None:
    """Raise the doubts that come from the cells themselves, as the notes on their sheets tell."""
    log = listing.log
    _raise_doubts_of_sheets(log)
    if any(has_code(each, STRUCK_CELLS) for each in log.notes):
        _audit_struck(listing)
    if any(has_code(each, UNSTORED_FORMULAS) for each in log.notes):
        _audit_unstored(listing)


def _raise_doubts_of_sheets(log: ReadingLog) -> None:
    """Move each doubt that came among the notes of a sheet to the doubts."""
    doubts = [each for each in log.notes if isinstance(each, Finding) and each.level is Level.DOUBT]
    for finding in doubts:
        log.notes.remove(finding)
        log.doubt(finding.text, TITLE, *finding.subject, code=finding.code)


def _rows_in_use(listing: Listing) -> Array:
    """Mark the rows of the listing's grid that belong to a claim which is kept."""
    choice = listing.choice
    is_used = np.isin(choice.grid.rows, listing.frame["row"])
    if "claim" not in choice.roles:
        return is_used
    ids = choice.grid[choice.roles["claim"]].text()
    return is_used | (ids.isin(ids[is_used]) & ids.ne("")).to_numpy()


def _audit_struck(listing: Listing) -> None:
    """Doubt the claims that are struck through: in their first cell, or in one that is read."""
    choice = listing.choice
    grid = choice.grid
    positions = {choice.columns[0].position, *choice.amount, *choice.roles.values()}
    marks = [[style_of(cell).is_struck for cell in grid.cells[each]] for each in positions]
    rows = np.unique(grid.rows[np.any(marks, axis=0) & _rows_in_use(listing)]).tolist()
    if not rows:
        return
    set_aside = pd.concat(listing.set_aside)
    excluded = set_aside["row"][set_aside["reason"] == EXCLUDED].tolist()
    remedy = Remedy({"exclude": {"rows": sorted({*excluded, *rows})}})
    listing.log.doubt(
        f"Rows {first_few(rows)} are struck through, and are read as claims. To take them out, "
        f"give {remedy}.",
        choice.amount_name,
        code="struck-rows",
        remedy=remedy,
        rows=rows,
    )


def _audit_unstored(listing: Listing) -> None:
    """Doubt formulas without values in a column that is read, or that may hold the amount."""
    choice = listing.choice
    is_used = _rows_in_use(listing)
    has_total = any("total" in column.hints for column in choice.amount_columns)
    for column in choice.columns:
        is_read = column.position in (*choice.roles.values(), *choice.expenses)
        # Reading chooses a total without values, unless the user names other columns.
        may_be_part = column.hints & MONEY_HINTS and "total" not in column.hints
        may_be_amount = not has_total and (may_be_part or not column.hints)
        is_unstored = choice.grid[column.position].text().eq(NO_VALUE).to_numpy() & is_used
        if (is_read or may_be_amount) and is_unstored.any():
            rows = np.unique(choice.grid.rows[is_unstored]).tolist()
            listing.log.doubt(
                f"The column {column.name!r} has formulas whose values were not stored, in rows "
                f"{first_few(rows)}. Open the workbook in Excel and save it, or name the columns "
                f"that make up a claim with {option('amount')}.",
                column.name,
                code="unstored-column",
                rows=rows,
            )
