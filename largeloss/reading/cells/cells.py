"""The cells of a sheet, a text file or a DataFrame, before anything is known of them."""

import datetime as dt
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

import pandas as pd

from largeloss.reading.cells.layout import Area
from largeloss.reading.cells.shown import Shown

#: The header is looked for in this many rows.
HEAD = 200
#: No number, date or column's name has as many characters.
LONG_TEXT = 60
#: Text that may be a number or a date. It tells values from names, and reads neither.
_VALUE = re.compile(
    r"""
    \W* (?:[^\W\d]{1,3} \W*)?     # a sign, a bracket or up to three letters: "(", "EUR "
    \d [\d\s.,'\u2019:/+eE-]*     # 1,234.50   1'234   1e+06   31/12/2020 10:30
    \W* (?:[^\W\d]{1,3} \W*)?     # the same after the digits: " kr.", "m", "%"
    """,
    re.VERBOSE,
)
#: Short names that `_VALUE` would take for values.
_CODE = re.compile(
    r"""
    (?! (?:kr|fr|rs)\d | [A-Z]{3}\d )         # not money, such as kr50 or EUR50, but
    [A-Za-z]{1,3} \d{1,2} ([ ]\d{4})?         # Q1, col3, Q1 2020
    | [A-Za-z]{2} [ ]? \d{4}                  # UY 2020
    | \d (st|nd|rd|th)                        # 2nd
    """,
    re.VERBOSE,
)

type Rows = Sequence[Sequence[Any]]
#: A row and a column, each counted from 0.
type Place = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Cells:
    """The raw cells of one table or sheet.

    ``head`` has the first `HEAD` rows, in which a header is looked for. The other rows are made
    only on request, because a large listing is read column by column through ``below``.
    """

    name: str
    head: Rows
    every_row: Callable[[], Rows]
    #: The quick way to the columns: given how many rows to skip, and how many columns there are.
    below: Callable[[int, int], list[pd.Series]] | None = None
    sheet: str = ""
    notes: tuple[str, ...] = ()
    merged: Sequence[Area] = ()
    #: A DataFrame's first row is its names, and counts as row 0.
    is_frame: bool = False

    @cached_property
    def rows(self) -> list[list[Any]]:
        """Every row, at one width."""
        rows = self.every_row()
        width = max(map(len, rows), default=0)
        return [[*row, *[""] * (width - len(row))] for row in rows]

    @property
    def is_empty(self) -> bool:
        """Whether the first rows hold nothing."""
        return not any(map(filled, self.head))


def transposed(rows: Rows) -> list[list[Any]]:
    """The columns, as rows."""
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def write_cells(rows: list[list[Any]], cells: Mapping[Place, Any]) -> None:
    """Put cells at their places. The rows grow to hold them, and get one width."""
    if not cells:
        return
    height = 1 + max(row for row, _ in cells)
    width = max(1 + max(column for _, column in cells), len(rows[0]) if rows else 0)
    rows.extend([] for _ in range(height - len(rows)))
    for each in rows:
        each.extend([""] * (width - len(each)))
    for (row, column), cell in cells.items():
        rows[row][column] = cell


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    if isinstance(cell, str):
        return not cell.strip()
    # A sheet's numbers and days need no call to pandas, which takes several times as long.
    if isinstance(cell, float):
        return math.isnan(cell)
    return type(cell) is not dt.date and pd.isna(cell) is True


def is_value(cell: Any) -> bool:
    """Whether a cell looks like a number or a date rather than a name."""
    if isinstance(cell, str):
        return len(cell) < LONG_TEXT and bool(_VALUE.fullmatch(cell.strip()))
    return not is_blank(cell) and (isinstance(cell, dt.date) or pd.api.types.is_number(cell))


def is_figure(cell: Any) -> bool:
    """Whether a cell is a value, and not a short name such as ``Q1`` or ``col3``."""
    return is_value(cell) and not (isinstance(cell, str) and _CODE.fullmatch(cell.strip()))


def filled(row: Sequence[Any]) -> list[Any]:
    """The cells that hold something."""
    return [cell for cell in row if not is_blank(cell)]


def label(cell: Any) -> str:
    """A cell as tidy text. The code 7, which a spreadsheet holds as 7.0, becomes "7"."""
    if is_blank(cell):
        return ""
    if isinstance(cell, Shown) and (text := cell.with_unit()):
        return text
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).split())


def line_of(row: Sequence[Any]) -> str:
    """A row as a line of text."""
    return " ".join(map(label, filled(row)))
