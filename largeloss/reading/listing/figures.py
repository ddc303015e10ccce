"""Whatever numbers a column holds, for adding up. No cell is an error here."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.values.amounts import looks_numeric, parse_amounts

#: The end of a number that shows its own decimal mark, as "1.234,50" and "1,234.5" do.
_DECIMALS = {
    ",": r"(,\d\d?|\.\d{3},\d+)\D*$",
    ".": r"(\.\d\d?|,\d{3}\.\d+)\D*$",
}
#: The search for the cells that spoil a column is given up after so many tries.
_MOST_TRIES = 200


def figures_in(
    choice: ColumnChoice, position: int, options: Options, column: Column | None = None
) -> Array:
    """Return the numbers in a column of the listing's grid, with 0 for each other cell.

    ``column`` may give the same column's cells as the file has them, before any reshaping.
    """
    column = choice.grid[position] if column is None else column
    shown = next((each.mark for each in choice.columns if each.position == position), None)
    mark = options.get("decimal") or shown
    values = _plain_numbers(column, mark)
    if values is None:
        values = _numbers(column, mark, choice.decimal or ".")
    return nan_as_nil(values)


def nan_as_nil(values: Array) -> Array:
    """Return the values with 0 in place of each one that is not a finite number."""
    is_figure = np.isfinite(values)
    return values if is_figure.all() else np.where(is_figure, values, 0.0)


def _plain_numbers(column: Column, mark: str | None) -> Array | None:
    """Return the numbers of a column that Arrow reads as it stands, which is quick; or None."""
    cells = column.cells
    if not isinstance(cells.dtype, pd.StringDtype):
        return None
    if mark != "." and cells.str.contains(".", regex=False).any():
        return None
    is_empty = cells == ""
    with suppress(pa.ArrowException):
        text = pa.array(cells.mask(is_empty) if is_empty.any() else cells)
        return np.asarray(text.cast(pa.float64()), float)
    return None


def _numbers(column: Column, mark: str | None, usual_mark: str) -> Array:
    """Parse a column, with NaN for each cell that is no number.

    If the decimal ``mark`` is not known and the cells do not settle it, the ``usual_mark`` serves.
    """
    with suppress(InputError):
        return parse_amounts(column, mark).values
    values = np.full(len(column.rows), np.nan)
    is_numeric = looks_numeric(column)
    with suppress(InputError):
        values[is_numeric] = parse_amounts(column.where(is_numeric), mark).values
        return values
    # The column mixes its decimal marks, or has cells that only look like numbers.
    text = column.text()
    marks = np.full(len(text), mark or usual_mark)
    for shown, ending in _DECIMALS.items():
        marks[text.str.count(ending).to_numpy() > 0] = shown
    for each in _DECIMALS:
        positions = np.flatnonzero(is_numeric & (marks == each))
        values[positions] = _around_faults(column.where(positions), each)
    return values


def _around_faults(column: Column, mark: str) -> Array:
    """Parse a column by halving each run of cells that fails, until the faulty ones stand alone."""
    values = np.full(len(column.rows), np.nan)
    runs = [np.arange(len(values))]
    for _ in range(_MOST_TRIES):
        if not runs:
            break
        run = runs.pop(0)
        try:
            values[run] = parse_amounts(column.where(run), mark).values
        except InputError:
            if len(run) > 1:
                runs += np.array_split(run, 2)
    return values
