"""Words among the figures of a part of a claim, such as "Closed" in a column of reserves."""

import re
from dataclasses import replace

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Column
from largeloss.reading.cells.totals import is_total_label
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.values.amounts import MISSING, NO_VALUE, are_accounting_zeros, looks_numeric


def empty_the_words(choice: ColumnChoice) -> None:
    """Empty each cell of words in a part of a claim whose row has a figure in another part.

    The cells are kept in ``choice.words_as_nil``, so that the audit can say what was taken as nil.
    A cell with a digit in it, an error cell and a lone column of amounts are left to be refused.
    """
    parts = [*choice.expenses, *(choice.amount if len(choice.amount) > 1 else [])]
    of_history = {choice.roles.get("outstanding"), choice.roles.get("paid")} - {*choice.amount}
    parts += [c.position for c in choice.columns if c.position in of_history and c.is_numeric]
    grid = choice.grid
    cells = list(grid.cells)
    for position in parts:
        worded = _positions_of_words(grid[position])
        if not len(worded):
            continue
        rows = grid.where(worded)
        is_claim = np.logical_or.reduce([looks_numeric(rows[i]) for i in choice.amount])
        if "date" in choice.roles:
            is_claim &= rows[choice.roles["date"]].text().str.contains(r"\d").to_numpy(bool)
        if is_claim.any():
            choice.words_as_nil.append(rows[position].where(is_claim))
            is_emptied = np.isin(np.arange(len(grid.rows)), worded[is_claim])
            cells[position] = cells[position].mask(is_emptied)
    if choice.words_as_nil:
        choice.grid = replace(grid, cells=cells)


def _positions_of_words(column: Column) -> Array:
    """Return the positions of the cells that hold words alone, and are no labels or errors."""
    if column.cells.dtype.kind != "O":
        return np.array([], dtype=int)
    positions = np.flatnonzero(column.text().str.fullmatch(r"[^0-9#]+").to_numpy(bool))
    cells = column.where(positions)
    text = cells.text()
    is_read_otherwise = text.str.lower().isin([*MISSING, NO_VALUE, "inf", column.name.lower()])
    # A digit of any script makes the cell a figure, which must be read or refused.
    is_read_otherwise |= text.isin([each for each in text.unique() if re.search(r"\d", each)])
    is_words = ~is_read_otherwise.to_numpy() & ~are_accounting_zeros(text) & ~is_total_label(cells)
    return positions[is_words]
