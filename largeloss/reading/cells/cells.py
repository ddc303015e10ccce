"""The cells of a sheet, a text file or a DataFrame, before anything is known of them."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

import pandas as pd

from largeloss.reading.cells.layout import Area

#: The header is looked for in this many rows.
HEAD = 200
_VALUE = re.compile(r"\W*(?:[^\W\d]{1,3}\W*)?\d[\d\s.,'’:/+eE-]*\W*(?:[^\W\d]{1,3}\W*)?")  # noqa: RUF001
_CODE = re.compile(
    r"(?!(?:kr|fr|rs)\d|[A-Z]{3}\d)[A-Za-z]{1,3}\d{1,2}( \d{4})?|[A-Za-z]{2} ?\d{4}|\d(st|nd|rd|th)"
)

type Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Cells:
    """``head`` is the first rows. A large table is never needed as ``rows``."""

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


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def is_value(cell: Any) -> bool:
    """Whether a cell looks like a number or a date rather than a name."""
    if isinstance(cell, str):
        return len(cell) < 60 and bool(_VALUE.fullmatch(cell.strip()))
    return not is_blank(cell) and (isinstance(cell, dt.date) or pd.api.types.is_number(cell))


def is_figure(cell: Any) -> bool:
    """A value, and not a short name such as ``Q1`` or ``col3``."""
    return is_value(cell) and not (isinstance(cell, str) and _CODE.fullmatch(cell.strip()))


def filled(row: Sequence[Any]) -> list[Any]:
    """The cells that hold something."""
    return [cell for cell in row if not is_blank(cell)]


def label(cell: Any) -> str:
    """A cell as a name. A spreadsheet holds the code 7 as 7.0."""
    if is_blank(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).split())


def line_of(row: Sequence[Any]) -> str:
    """A row as a line of text."""
    return " ".join(map(label, filled(row)))
