"""Where to find each row that was set aside: its sheet, and its claim's id."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.places import Place
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.triangles import CLAIM


def traced(set_aside: pd.DataFrame, choice: ColumnChoice) -> pd.DataFrame:
    """Return the rows set aside, with ``sheet``, ``sheet_row`` and ``id`` where they are known."""
    if set_aside.empty:
        return set_aside
    rows = set_aside["row"].to_numpy()
    return set_aside.assign(**_sheets(rows, choice.grid.places), **_ids(rows, choice))


def reference_column(choice: ColumnChoice) -> int | None:
    """Return the position of the column in which the file names each claim, if it has one."""
    if "claim" in choice.roles and choice.name_of("claim") != CLAIM:
        return choice.roles["claim"]
    return next((column.position for column in choice.free if is_named_claim(column)), None)


def _sheets(rows: Array, places: Sequence[Place]) -> dict[str, pd.Series]:
    """Return the columns that say where these rows are, as far as their numbers do not.

    ``sheet`` names the file, if the names of sheets do not tell several files apart.
    ``sheet_row`` is for stacked tables, whose rows have been renumbered.
    """
    tables = np.zeros(len(rows), dtype=int)
    for table, place in enumerate(places):
        tables[place.holds(rows)] = table
    names = [place.cells.sheet for place in places]
    with_files = [place.cells.name for place in places]
    if len(set(with_files)) > len(set(names) - {""}) and len(set(with_files)) > 1:
        names = with_files
    shifts = np.array([place.shift for place in places])
    columns = {}
    if any(names):
        columns["sheet"] = pd.Series(names, dtype="str").iloc[tables].reset_index(drop=True)
    if shifts.any():
        columns["sheet_row"] = pd.Series(rows - shifts[tables])
    return columns


def _ids(rows: Array, choice: ColumnChoice) -> dict[str, pd.Series]:
    """Return the column ``id`` for these rows; or no column, if the file has no ids."""
    position = reference_column(choice)
    if position is None:
        return {}
    order = np.argsort(choice.grid.rows, kind="stable")
    positions = order[np.searchsorted(choice.grid.rows, rows, sorter=order)]
    ids = choice.grid[position].where(positions).text().str.removesuffix(".0")
    return {"id": ids.astype("str")}
