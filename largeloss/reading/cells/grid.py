"""A table as named columns, before their cells are understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.cells import LONG_TEXT, is_blank

#: Text in Arrow's storage, whatever pandas's options say. The patterns are for its regex engine.
TEXT = pd.StringDtype("pyarrow", na_value=np.nan)


class Column(NamedTuple):
    """Cells, with the name and row numbers that an error needs."""

    name: str
    cells: pd.Series
    rows: Array

    def where(self, chosen: Array) -> "Column":
        """The column with only the cells that a mask or a list of positions has ``chosen``."""
        if chosen.dtype == bool and chosen.all():
            return self
        return Column(self.name, self.cells.iloc[chosen].reset_index(drop=True), self.rows[chosen])

    def text(self) -> pd.Series:
        """The cells as trimmed text; a missing one is empty."""
        return self.cells.astype(TEXT).fillna("").str.strip()

    def cite(self, position: int) -> str:
        """The start of an error about one cell, such as ``Row 7 of 'Paid' has 'abc'``."""
        cell = self.cells.iloc[position]
        shown = "nothing" if is_blank(cell) else repr(str(cell)[:LONG_TEXT])
        return f"Row {self.rows[position]} of {self.name!r} has {shown}"


@dataclass(frozen=True, eq=False)
class Grid:
    """Named columns of cells. ``rows`` numbers them as a spreadsheet would show them."""

    names: list[str]
    cells: list[pd.Series]
    rows: Array
    notes: tuple[str, ...] = ()
    #: The lines of text above the header, and any that follow the table.
    titles: tuple[str, ...] = ()
    #: What a header of several rows has over or under a name, where the name stands without it.
    beside: Mapping[str, str] = field(default_factory=dict)

    def full_name(self, position: int) -> str:
        """All that the header says of a column."""
        name = self.names[position]
        return f"{self.beside.get(name, '')} {name}".strip()

    def where(self, chosen: Array) -> "Grid":
        """The table with only the rows that a mask or a list of positions has ``chosen``."""
        if chosen.dtype == bool and chosen.all():
            return self
        cells = [cells.iloc[chosen].reset_index(drop=True) for cells in self.cells]
        return replace(self, cells=cells, rows=self.rows[chosen])

    def plus(self, name: str, cells: pd.Series) -> "Grid":
        """The table with one more column, on the right."""
        return replace(self, names=[*self.names, name], cells=[*self.cells, cells])

    def __getitem__(self, position: int) -> Column:
        return Column(self.names[position], self.cells[position], self.rows)

    def blank(self, positions: Array) -> Array:
        """Which of the rows at ``positions`` hold nothing at all."""
        empty = np.ones(len(positions), dtype=bool)
        for cells in self.cells:
            empty &= cells.iloc[positions].astype("str").fillna("").str.strip().eq("").to_numpy()
        return empty
