"""The rows of a risk profile as a table of numbers, with one row for each band."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.notation.amounts import Amount, Context, written_amount
from largeloss.notation.shares import Bare
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.cells.shown import stored_unit
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.amounts import looks_numeric, parse_figures
from largeloss.reading.values.bands import OPEN_ENDED, Band, band_of
from largeloss.reading.values.column_evidence import gather
from largeloss.reading.values.titles import unit_size_in

#: The columns of a profile that hold money.
MONEY_ROLES = ("lower", "upper", "total", "sum_insured", "premium", "limit", "deductible")
TOTAL_ROW = note(
    "The profile's row of totals is not counted as a band.", "profile", code="profile-total-row"
)
#: A sum of rounded figures may miss their total by this share.
_ROUNDED_SUM = 2e-3
#: The signs around an amount that leave its size as it is, as in "> 5m", "~5m" and "5m+".
_AROUND_AMOUNT = r"^[>≥]? ?[^\w.,-]?|\+$"


class BandTable(NamedTuple):
    """The bands, with all their money in one unit; and that unit, if the sheet states one."""

    bands: pd.DataFrame
    unit: float | None


class _Scale(NamedTuple):
    """How one column's amounts are put into the unit of the whole table."""

    #: The factor for a bare number, which is in the column's unit.
    of_column: float = 1.0
    #: What 1 stands for in the whole table.
    unit: float = 1.0

    def applied(self, amount: Amount | None) -> float:
        """Return an amount in the table's unit, or NaN for a missing or unlimited one."""
        if amount is None or np.isinf(amount.value):
            return np.nan
        return amount.value / self.unit if amount.is_whole else amount.value * self.of_column


def refuse_rows(table: pd.DataFrame, is_wrong: pd.Series | Array, name: str, what: str) -> None:
    """Raise an error for the first row that ``is_wrong``: "Row 7 of <name> <what>."."""
    if len(rows := table["row"][is_wrong]):
        raise InputError(f"Row {rows.iloc[0]} of {name} {what}.")


def read_bands(
    grid: Grid, roles: Mapping[str, int], given_unit: float | None, log: ReadingLog
) -> BandTable:
    """Return the bands of a profile, without its headings, notes and totals.

    ``roles`` has the position of each column, which the result names after its role.
    """
    decimal = next(filter(None, (column.mark for column in gather(grid, None))), None)
    grid = _band_rows(grid, roles, log)
    unit_of_title = given_unit or unit_size_in(grid.titles)
    units = {
        role: stored_unit(
            grid.cells[position], unit_size_in([grid.full_name(position)]) or unit_of_title
        )
        for role, position in roles.items()
        if role in (*MONEY_ROLES, "band")
    }
    # Columns in several units are put in ones.
    unit = units["premium"] if len(set(units.values())) == 1 else 1.0
    scales = {role: _Scale((size or 1) / (unit or 1), unit or 1) for role, size in units.items()}
    bands = pd.DataFrame({"row": grid.rows})
    for role, position in roles.items():
        if role != "band":
            bands[role] = _numbers(grid[position], decimal, role, scales.get(role, _Scale()))
        elif not {"lower", "upper"} & roles.keys():
            bands = _with_ends(bands, grid[position], scales[role])
    has_only_tops = "upper" in bands and "lower" not in bands
    if has_only_tops and bands["upper"].dropna().is_monotonic_increasing:
        bands["lower"] = bands["upper"].shift(fill_value=0)
    is_bare = "loss_ratio" in roles and not grid[roles["loss_ratio"]].text().str.endswith("%").any()
    if is_bare and Bare.LOSS_RATIO.is_per_cent(bands["loss_ratio"].min()):
        bands["loss_ratio"] /= 100
    if _ends_in_total(bands, grid):
        text = f"Row {grid.rows[-1]} is the total of the profile, and not a band."
        log.note(text, "profile", code="profile-unlabelled-total")
        bands = bands.iloc[:-1]
    return BandTable(bands, unit)


def _band_rows(grid: Grid, roles: Mapping[str, int], log: ReadingLog) -> Grid:
    """Return the rows that have a premium or two figures, except those labelled as totals."""
    figures = {role: grid[i].text().str.contains(r"\d").to_numpy(bool) for role, i in roles.items()}
    is_band = figures["premium"] | (np.sum(list(figures.values()), axis=0) > 1)
    is_total = total_rows(grid)
    if is_total.any():
        log.notes.append(TOTAL_ROW)
    return grid.where(is_band & ~is_total)


def _ends_in_total(bands: pd.DataFrame, grid: Grid) -> bool:
    """Whether the last row is a total without a label.

    Its premium must be the sum of the others. As that can happen by chance, the row must also have
    an empty cell or add up in another column, and must not be the highest band.
    """
    premium = bands["premium"]
    if len(bands) <= 2:
        return False
    if not np.isclose(premium.iloc[-1], premium.iloc[:-1].sum(), rtol=_ROUNDED_SUM):
        return False
    if "lower" in bands and bands["lower"].iloc[-1] >= bands["lower"].iloc[:-1].max():
        return False
    others = bands.filter(["risks", "total", "sum_insured"])
    adds_up = np.isclose(others.iloc[-1], others.iloc[:-1].sum(), rtol=_ROUNDED_SUM).any()
    has_gap = any(
        grid[i].text().eq("").tolist()[-2:] == [False, True] for i in range(len(grid.names))
    )
    return bool(has_gap or (adds_up and "risks" in bands))


def _numbers(column: Column, decimal: str | None, role: str, scale: _Scale) -> Array:
    """Return a column's numbers in the table's unit. The top of an open band is NaN."""
    text = column.text()
    is_open = np.zeros(len(text), dtype=bool)
    if role == "upper":
        is_open |= text.str.count(OPEN_ENDED).gt(0).to_numpy()
        is_open[-1:] |= ~text[-1:].str.contains(r"\d").to_numpy(bool)
    worded = _worded_amounts(column) if role in MONEY_ROLES else {}
    is_worded = np.isin(np.arange(len(text)), list(worded))
    cells = column.cells.astype(object).mask(is_worded | is_open, "")
    values = scale.of_column * parse_figures(column._replace(cells=cells), decimal, role == "upper")
    for position, amount in worded.items():
        if not is_open[position]:
            values[position] = scale.applied(amount)
    return values


def _worded_amounts(column: Column) -> dict[int, Amount]:
    """Return, by position, the finite amounts that are more than a number, such as "> 5m"."""
    text = column.text()
    amounts = {}
    for position in np.flatnonzero(~looks_numeric(column)).tolist():
        amount = written_amount(re.sub(_AROUND_AMOUNT, "", text.iloc[position]), Context.SHEET)
        if amount is not None and np.isfinite(amount.value):
            amounts[position] = amount
    return amounts


def _with_ends(bands: pd.DataFrame, column: Column, scale: _Scale) -> pd.DataFrame:
    """Add ``lower`` and ``upper`` from bands that are written as text, if all can be read."""
    ends = []
    for text in column.text():
        band = band_of(text) if text else Band(None, None)
        if band is None:
            return bands
        ends.append(band)
    lower = np.array([scale.applied(band.lower) for band in ends])
    upper = np.array([scale.applied(band.upper) for band in ends])
    # A band "up to 5m" starts where the one before it ends.
    below = np.append(0, upper[:-1])
    has_only_top = np.isnan(lower) & np.isfinite(upper)
    lower = np.where(has_only_top, np.where(below < upper, below, 0), lower)
    return bands.assign(lower=lower, upper=upper)
