"""A sheet of tables, one under another. Numbers are numbers, and the user's text stays text."""

import datetime as dt
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from largeloss.reporting.excel.formulas import Formula
from largeloss.reporting.labels import label
from largeloss.reporting.parts import rounded

#: An input may be changed. What is fixed comes from the model, and no change here moves it.
type Kind = Literal["plain", "input", "fixed"]
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "input": {"font_color": "#0000CC", "bg_color": "#FFFBE6"},
    "fixed": {"bg_color": "#EDEDED"},
}
SHARE, FACTOR = "0.00%", "0.0000"
_SHARES = ("rate_on_", "prob", "chance_", "weight", "volume", "effect")
#: A sheet holds a little over a million rows, and is slow long before that.
_MOST_ROWS = 100_000
#: The widest column, and the characters that surely fit on one of its lines.
_WIDEST, _WRAPPED = 110, 100
#: A line of text runs over so many columns. The height of a line is in points.
_ACROSS, _LINE = 8, 15


class Sheet:
    """Start a table, and then add its columns from the left."""

    def __init__(self, book: Any, name: str) -> None:
        self._book = book
        self._name = name
        self._sheet = book.add_worksheet(name)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.hide_gridlines(2)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, float] = {}
        #: The current table's row of headings, its next column, and the first row that is free.
        self._top = 0
        self._column = 0
        self._free = 0

    def _format(self, **style: Any) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **style})
        return self._formats[key]

    def title(self, text: str) -> None:
        """Start a table, or some lines of text."""
        row = self._free + bool(self._free)
        self._sheet.write_string(row, 0, text, self._format(bold=True, font_size=13))
        self._top = self._free = row + 1
        self._column = 0

    def say(self, *lines: str) -> None:
        """Text under whatever was written last."""
        style = self._format(text_wrap=True)
        for text in lines:
            self._sheet.merge_range(self._free, 0, self._free, _ACROSS - 1, "", style)
            self._sheet.write_string(self._free, 0, text, style)
            self._sheet.set_row(self._free, math.ceil(len(text) / _WRAPPED) * _LINE)
            self._free += 1

    def add(
        self, heading: str, cells: Iterable[Any], kind: Kind = "plain", code: str | None = None
    ) -> list[Formula]:
        """Write a column, and return a reference to each cell. ``code`` is its number format."""
        cells = list(cells)
        values = [cell.value if isinstance(cell, Formula) else cell for cell in cells]
        style = {"num_format": code} if code else _style(heading, values)
        self._heading(heading, "num_format" in style)
        looks = [self._format(**style, **_LOOKS[own]) for own in (kind, "plain")]
        references = []
        for row, (cell, value) in enumerate(zip(cells, values, strict=True), self._top + 1):
            if isinstance(cell, Formula) and np.isfinite(value):
                text = cell.text.replace(f"'{self._name}'!", "")
                self._sheet.write_formula(row, self._column, text, looks[1], float(value))
                self._widen(len(f"{float(value):,.0f}") + 1)
            else:
                self._value(
                    row, np.asarray(value).item() if isinstance(cell, Formula) else cell, looks[0]
                )
            place = f"'{self._name}'!{xl_rowcol_to_cell(row, self._column)}"
            references.append(Formula(place, value))
        self._free = max(self._free, self._top + 1 + len(cells))
        self._column += 1
        return references

    def table(self, title: str, table: pd.DataFrame, name: str = "", kind: Kind = "plain") -> None:
        """A whole table of values. ``name`` is that of its CSV file."""
        cut = f" (the first {_MOST_ROWS:,} of {len(table):,})" if len(table) > _MOST_ROWS else ""
        self.title(title + cut)
        rows = table.iloc[:_MOST_ROWS].reset_index(allow_duplicates=True, drop=not table.index.name)
        for column, cells in rows.items():
            is_number = cells.dtype.kind == "f"
            code = SHARE if is_number and str(column).startswith(_SHARES) else None
            self.add(label(str(column), name), cells, kind if is_number else "plain", code)

    def close(self) -> None:
        """Set the columns' widths."""
        if not self._free:
            self._sheet.write_string(0, 0, "This report has none.")
        for column in range(max([_ACROSS - 1, *self._widths]) + 1):
            self._sheet.set_column(column, column, min(self._widths.get(column, 11) + 2, _WIDEST))

    def _heading(self, text: str, is_figure: bool) -> None:
        side = {"align": "right"} if is_figure else {"align": "left", "indent": 1}
        look = {"bold": True, "bottom": 1, "bg_color": "#EEF5FA", "valign": "bottom"}
        style = self._format(text_wrap=True, **look, **side)
        self._sheet.set_row(self._top, 3 * _LINE)
        self._sheet.write_string(self._top, self._column, text, style)
        self._widen(max([len(text) / 3 + 4, *map(len, text.split())]) + 1)

    def _value(self, row: int, cell: Any, style: Any) -> None:
        if pd.isna(cell):
            return
        if isinstance(cell, bool | np.bool_):
            self._sheet.write_boolean(row, self._column, bool(cell), style)
        elif isinstance(cell, dt.date):
            self._sheet.write_datetime(row, self._column, cell, style)
            self._widen(11)
        elif isinstance(cell, Real) and math.isfinite(cell):
            self._sheet.write_number(row, self._column, cell, style)
            self._widen(len(f"{cell:,.0f}") + 1)
        else:
            text = rounded(float(cell)) if isinstance(cell, Real) else str(cell)
            self._sheet.write_string(row, self._column, text, style)
            self._widen(len(text) + 1)
            # Not every spreadsheet makes room for wrapped text by itself.
            if len(text) > _WRAPPED:
                self._sheet.set_row(row, min(math.ceil(len(text) / _WRAPPED), 27) * _LINE)

    def _widen(self, width: float) -> None:
        self._widths[self._column] = max(self._widths.get(self._column, 11), width)


def _style(heading: str, values: list[Any]) -> dict[str, Any]:
    known = [
        np.asarray(x).item() if isinstance(x, np.ndarray) else x
        for x in values[:2000]
        if not pd.isna(x)
    ]
    if known and isinstance(known[0], dt.date):
        return {"num_format": "yyyy-mm-dd"}
    if heading in ("Year", "Row"):
        return {"align": "left", "indent": 1}
    if any(isinstance(x, bool | np.bool_) or not isinstance(x, Real) for x in known):
        return {"text_wrap": True, "align": "left", "indent": 1}
    size = max((abs(x) for x in known if x and math.isfinite(x)), default=1000)
    is_whole = size >= 1000 or all(isinstance(x, int | np.integer) for x in known)
    return {"num_format": "#,##0" if is_whole else "#,##0.00" if size >= 1 else FACTOR}
