"""A table's cells before they are understood, and the search for its header."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.names import fold, is_usual
from largeloss.errors import InputError

#: The header is looked for in this many rows.
HEAD = 200
_VALUE = re.compile(r"\W*(?:[^\W\d]{1,3}\W*)?\d[\d\s.,'’:/+eE-]*\W*(?:[^\W\d]{1,3}\W*)?")  # noqa: RUF001

#: Text in Arrow's storage, whatever pandas's options say. The patterns are for its regex engine.
TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


class Column(NamedTuple):
    """Cells, with the name and row numbers that an error needs."""

    name: str
    cells: pd.Series
    rows: Array

    def where(self, chosen: Array) -> "Column":
        """Some of the cells."""
        if chosen.dtype == bool and chosen.all():
            return self
        return Column(self.name, self.cells[chosen].reset_index(drop=True), self.rows[chosen])

    def text(self) -> pd.Series:
        """The cells as trimmed text; a missing one is empty."""
        return self.cells.astype(TEXT).fillna("").str.strip()

    def cite(self, position: int) -> str:
        """``Row 7 of 'Paid' has 'abc'``."""
        cell = self.cells.iloc[position]
        shown = "nothing" if is_blank(cell) else repr(str(cell)[:60])
        return f"Row {self.rows[position]} of {self.name!r} has {shown}"


@dataclass(frozen=True, eq=False)
class Grid:
    """Named columns of cells. ``rows`` numbers them as a spreadsheet would show them."""

    names: list[str]
    cells: list[pd.Series]
    rows: Array
    notes: tuple[str, ...] = ()

    def __getitem__(self, position: int) -> Column:
        return Column(self.names[position], self.cells[position], self.rows)

    def blank(self, positions: Array) -> Array:
        """Which of the rows at ``positions`` hold nothing at all."""
        empty = np.ones(len(positions), dtype=bool)
        for cells in self.cells:
            empty &= cells.iloc[positions].astype("str").fillna("").str.strip().eq("").to_numpy()
        return empty


def is_blank(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def is_value(cell: Any) -> bool:
    """Whether a cell looks like a number or a date rather than a name."""
    if isinstance(cell, str):
        return len(cell) < 60 and bool(_VALUE.fullmatch(cell.strip()))
    return not is_blank(cell) and (isinstance(cell, dt.date) or pd.api.types.is_number(cell))


def filled(row: Sequence[Any]) -> list[Any]:
    """The cells that hold something."""
    return [cell for cell in row if not is_blank(cell)]


def find_header(head: Sequence[Sequence[Any]], amount: str | None) -> int | None:
    """The position of the row that reads most like column names; None if none does."""
    rows = [(i, cells) for i, row in enumerate(head) if (cells := filled(row))]
    best = None
    best_merit: tuple[int, ...] = ()
    for (position, cells), (_, after) in zip(rows, [*rows[1:], (0, [])], strict=False):
        values = sum(map(is_value, cells))
        usual = sum(isinstance(c, str) and not is_value(c) and is_usual(c) for c in cells)
        asked = amount is not None and fold(amount) in map(fold, cells)
        if values and not asked and usual <= values:
            continue
        merit = (
            len(cells) > 1 and asked,
            len(cells) > 1,
            asked,
            usual,
            len(cells),
            any(map(is_value, after)),
        )
        if merit > best_merit:
            best = position
            best_merit = merit
    return best


def header_names(
    head: Sequence[Sequence[Any]], header: int | None, name: str
) -> tuple[list[str], list[str]]:
    """The column names, and a note on the title lines. Refuses to skip what looks like a claim."""
    rows = [(i, row) for i, row in enumerate(head) if filled(row)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a header and a row for each claim.")
    if header is None and all(len(row) == 1 for _, row in rows):
        return ["amount"], ["There is no header, so the one column is taken as the amounts."]
    width = 0 if header is None else len(filled(head[header]))
    above = [(i, filled(row)) for i, row in rows if header is None or i < header]
    for position, cells in above:
        labelled = (
            width > 1 and not is_value(cells[0]) and (len(above) < 6 or str(cells[0]).endswith(":"))
        )
        if header is None or (len(cells) >= width and any(map(is_value, cells)) and not labelled):
            raise InputError(
                f"Row {position + 1} of {name} has no header above it. Put the column names "
                "in a row above the first claim."
            )
    assert header is not None
    names = [
        " ".join(str(cell).split()) or f"unnamed {i + 1}" for i, cell in enumerate(head[header])
    ]
    titles = f"The header is row {header + 1}; the rows above it are taken as titles."
    return names, [titles] if above else []
