"""Where on its sheet each cell of a table stands, so that it can be shown to the user."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import Cells


def column_keys(names: Sequence[str]) -> list[str]:
    """A key for each column, by which it is matched with the same column of another table.

    A repeated name is matched by its turn: the second "Paid" with the second "Paid".
    """
    return [f"{fold(name)}#{names[:i].count(name)}" for i, name in enumerate(names)]


@dataclass(frozen=True, eq=False)
class Place:
    """One table on one sheet. Its size in memory does not depend on the number of rows.

    Rows and columns are the table's. If it runs ``across``, its rows are the sheet's columns.
    """

    cells: Cells
    across: bool
    #: How many of the sheet's columns come before the table's first.
    indent: int
    #: The numbers of the rows of the header, and of the rows under it.
    header: Sequence[int]
    body: range
    #: The names of the columns, as the header has them.
    names: Sequence[str]
    #: For each of the `column_keys`, the positions of the columns that it is read from.
    columns: Mapping[str, Sequence[int]]
    #: What stacking has added to the numbers of the rows.
    shift: int = 0

    def holds(self, numbers: Array) -> Array:
        """Which of a grid's row numbers are of this table."""
        unshifted = numbers - self.shift
        return (unshifted >= self.body.start) & (unshifted < self.body.stop)

    def on_sheet(self, numbers: Array, positions: Array) -> tuple[Array, Array]:
        """The sheet's rows and columns, counted from 0, of the cells at these rows and columns."""
        first = 0 if self.cells.is_frame and not self.across else 1
        lines, places = np.broadcast_arrays(numbers - self.shift - first, positions + self.indent)
        return (places, lines) if self.across else (lines, places)


class Moved(NamedTuple):
    """Where each cell of a column stood, before reshaping gathered it from several columns."""

    #: The number of the cell's row; or -1 if the cell was made up as an empty one.
    rows: Array
    #: The key of the cell's column.
    keys: Array

    def where(self, chosen: Array) -> "Moved":
        """Only the cells that a mask or a list of positions has ``chosen``."""
        return Moved(self.rows[chosen], self.keys[chosen])
