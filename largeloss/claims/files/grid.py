"""A table's cells before they are understood, and the search for its header."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.files.names import fold, hints, is_usual
from largeloss.errors import InputError

#: The header is looked for in this many rows.
HEAD = 200
_VALUE = re.compile(r"\W*(?:[^\W\d]{1,3}\W*)?\d[\d\s.,'’:/+eE-]*\W*(?:[^\W\d]{1,3}\W*)?")  # noqa: RUF001

_CODE = re.compile(r"(?!(?:kr|fr|rs)\d|[A-Z]{3}\d)[A-Za-z]{1,3}\d{1,2}( \d{4})?|[A-Za-z]{2} ?\d{4}")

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
        return Column(self.name, self.cells.iloc[chosen].reset_index(drop=True), self.rows[chosen])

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
    #: The text above the header.
    title: str = ""

    def where(self, chosen: Array) -> "Grid":
        """Some of the rows."""
        if chosen.dtype == bool and chosen.all():
            return self
        cells = [cells.iloc[chosen].reset_index(drop=True) for cells in self.cells]
        return replace(self, cells=cells, rows=self.rows[chosen])

    def plus(self, name: str, cells: pd.Series) -> "Grid":
        """With one more column."""
        return replace(self, names=[*self.names, name], cells=[*self.cells, cells])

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


def _is_figure(cell: Any) -> bool:
    """A value, and not a short name such as ``Q1`` or ``col3``."""
    return is_value(cell) and not (isinstance(cell, str) and _CODE.fullmatch(cell.strip()))


def _years_in_a_row(cells: Sequence[Any]) -> int:
    """The number of cells that head valuations: years, or dates a year apart, after a name."""
    found = (re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", label(c)) for c in cells if _is_figure(c))
    years = [int(each[0]) if len(each) == 1 else 0 for each in found]
    named = len(cells) > len(years)
    in_steps = len(years) > 1 and all(years) and set(np.abs(np.diff(years))) <= {0, 1}
    return len(years) if named and in_steps and len(set(years)) > 1 else 0


def label(cell: Any) -> str:
    """A cell as a name. A spreadsheet holds the code 7 as 7.0."""
    if is_blank(cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).split())


def find_header(head: Sequence[Sequence[Any]], amount: str | None) -> int | None:
    """The position of the row that reads most like column names; None if none does."""
    rows = [(i, cells) for i, row in enumerate(head) if (cells := filled(row))]
    best = None
    best_merit: tuple[int, ...] = ()
    for (position, cells), (_, after) in zip(rows, [*rows[1:], (0, [])], strict=False):
        values = sum(map(_is_figure, cells))
        values -= _years_in_a_row(cells) if 1 < values < len(cells) else 0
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


class Header(NamedTuple):
    """The column names, the number of rows before the first claim, and what stood above."""

    names: list[str]
    skip: int
    notes: tuple[str, ...] = ()
    title: str = ""


def read_header(head: Sequence[Sequence[Any]], header: int | None, name: str) -> Header:
    """The header at this position. Refuses to skip what looks like a claim."""
    rows = [(i, row) for i, row in enumerate(head) if filled(row)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a header and a row for each claim.")
    if header is None and all(len(row) == 1 for _, row in rows):
        note = "There is no header, so the one column is taken as the amounts."
        return Header(["amount"], 0, (note,))
    first = last = header
    if (
        header is not None
        and header + 1 < len(head)
        and _one_header(head[header], head[header + 1])
    ):
        last = header + 1
    elif header and _one_header(head[header - 1], head[header], lower_is_known=True):
        first = header - 1
    width = 0 if header is None else len(filled(head[header]))
    above = [(i, filled(row)) for i, row in rows if first is None or i < first]
    for position, cells in above:
        labelled = (
            width > 1 and not is_value(cells[0]) and (len(above) < 6 or str(cells[0]).endswith(":"))
        )
        if header is None or (len(cells) >= width and any(map(is_value, cells)) and not labelled):
            raise InputError(
                f"Row {position + 1} of {name} has no header above it. Put the column names "
                "in a row above the first claim."
            )
    assert first is not None and last is not None
    names = list(map(label, head[first])) if first == last else _joined(head[first], head[last])
    notes = [f"The header is row {first + 1}; the rows above it are taken as titles."] * bool(above)
    notes += [f"Rows {first + 1} and {last + 1} are one header."] * (first != last)
    title = " ".join(label(cell) for _, cells in above for cell in cells)
    names = [text or f"unnamed {i + 1}" for i, text in enumerate(names)]
    return Header(names, last + 1, tuple(notes), title)


def _one_header(upper: Sequence[Any], lower: Sequence[Any], lower_is_known: bool = False) -> bool:
    """Whether two rows are one header: a merged cell in the upper spans names in the lower."""
    pairs = [(label(a), label(b)) for a, b in zip_longest(upper, lower, fillvalue="")]
    names = filled(lower)
    if len(names) < 2 or sum(map(_is_figure, names)) > _years_in_a_row(["year", *names]):
        return False
    spans = any(a and b and not c and d for (a, b), (c, d) in pairwise(pairs))
    if not lower_is_known:
        return spans
    # One cell above a header is a title. Several are part of it if it is incomplete without them.
    incomplete = any(a and not b for a, b in pairs) or len(set(names)) < len(names)
    return spans and len(filled(upper)) > 1 and incomplete


def _joined(upper: Sequence[Any], lower: Sequence[Any]) -> list[str]:
    """The lower names, with the one above in front wherever that tells them apart."""
    below = list(map(label, lower))
    names = []
    group = ""
    for top, name in zip_longest(map(label, upper), below, fillvalue=""):
        group = top or group
        vague = below.count(name) > 1 or "date" in hints(group)
        names.append(f"{group} {name}".strip() if name and vague else name or top)
    return names
