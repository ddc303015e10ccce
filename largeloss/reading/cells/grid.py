"""A table as named columns, before their cells are understood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.cells import LONG_TEXT, is_blank
from largeloss.reading.cells.places import Moved, Place, column_keys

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
    #: Where on their sheets the tables stand that the rows came from.
    places: tuple[Place, ...] = ()
    #: By name, the columns that reshaping made of cells from other rows or columns.
    moved: Mapping[str, Moved] = field(default_factory=dict)

    def full_name(self, position: int) -> str:
        """All that the header says of a column."""
        name = self.names[position]
        return f"{self.beside.get(name, '')} {name}".strip()

    def where(self, chosen: Array) -> "Grid":
        """The table with only the rows that a mask or a list of positions has ``chosen``."""
        if chosen.dtype == bool and chosen.all():
            return self
        cells = [cells.iloc[chosen].reset_index(drop=True) for cells in self.cells]
        moved = {name: each.where(chosen) for name, each in self.moved.items()}
        return replace(self, cells=cells, rows=self.rows[chosen], moved=moved)

    def only(self, positions: Sequence[int]) -> "Grid":
        """The table with only the columns at these positions."""
        names = [self.names[position] for position in positions]
        cells = [self.cells[position] for position in positions]
        moved = {name: each for name, each in self.moved.items() if name in names}
        return replace(self, names=names, cells=cells, moved=moved)

    def plus(self, name: str, cells: pd.Series, moved: Moved | None = None) -> "Grid":
        """The table with one more column, on the right. Its cells may have been ``moved`` there."""
        wider = replace(self, names=[*self.names, name], cells=[*self.cells, cells])
        return wider if moved is None else replace(wider, moved={**self.moved, name: moved})

    def every_number(self) -> Array:
        """The number of each row under the tables' headers, whether or not the grid has kept it."""
        bodies = (np.arange(p.body.start, p.body.stop) + p.shift for p in self.places)
        return np.concatenate([self.rows[:0], *bodies])

    def source_of(self, position: int) -> Moved:
        """The row and the column that each cell of a column had before any reshaping."""
        name = self.names[position]
        # A column that reshaping made stands to the right of any other of the same name.
        if name in self.moved and name not in self.names[position + 1 :]:
            return self.moved[name]
        key = column_keys(self.names)[position]
        return Moved(self.rows, np.full(len(self.rows), key, dtype=object))

    def __getitem__(self, position: int) -> Column:
        return Column(self.names[position], self.cells[position], self.rows)

    def blank(self, positions: Array) -> Array:
        """Which of the rows at ``positions`` hold nothing at all."""
        empty = np.ones(len(positions), dtype=bool)
        for cells in self.cells:
            if not empty.any():
                break
            empty &= cells.iloc[positions].astype("str").fillna("").str.strip().eq("").to_numpy()
        return empty
