"""A sheet of tables, one under another. Numbers are numbers, and the user's text stays text."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any, BinaryIO, Literal

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from largeloss.reporting.excel.formulas import Cells, Formula
from largeloss.reporting.labels import SHARE_COLUMNS
from largeloss.reporting.parts import TableFile
from largeloss.reporting.rounding import rounded

#: An input may be changed. What is fixed comes from the model, and no change here moves it.
type CellRole = Literal["plain", "input", "fixed"]
_LOOKS: dict[CellRole, dict[str, Any]] = {
    "plain": {},
    "input": {"font_color": "#0000CC", "bg_color": "#FFFBE6"},
    "fixed": {"bg_color": "#EDEDED"},
}
#: Number formats.
SHARE = "0.00%"
FACTOR = "0.0000"
#: The columns whose numbers name a row, and so get no separator of thousands.
_KEY_COLUMNS = ("year", "row")
_AS_TEXT = {"align": "left", "indent": 1}
#: A column's format is chosen from so many of its first cells.
_SAMPLED_CELLS = 2000
#: A column whose largest number reaches this is shown without decimals.
_LARGE = 1000
#: A sheet holds a little over a million rows, and is slow long before that.
_MOST_ROWS = 100_000
#: In characters: the narrowest column, which holds a date; the widest; and what surely fits on one
#: line of the widest.
_NARROWEST = 11
_WIDEST = 110
_WRAPPED = 100
#: A line of text runs over so many columns.
_ACROSS = 8
#: The height of a line, in points. Excel's tallest row holds so many lines.
_LINE = 15
_MOST_LINES = 27
_HEADING_LINES = 3
#: A fixed address such as $F$12, unless it starts a range such as $F$12:$F$40.
_ONE_CELL = r"\$([A-Z]+)\$(\d+)(?![\d:])"
#: With one date of creation for all, the same report is the same file.
_CREATED = dt.datetime(2000, 1, 1)


class SheetWriter:
    """Writes one sheet. Start a table with `title`, and then `add` its columns from the left."""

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
        row = self._free + 1 if self._free else 0
        self._sheet.write_string(row, 0, text, self._format(bold=True, font_size=13))
        self._top = self._free = row + 1
        self._column = 0

    def say(self, *lines: str) -> None:
        """Write lines of text under whatever was written last."""
        style = self._format(text_wrap=True)
        for text in lines:
            self._sheet.merge_range(self._free, 0, self._free, _ACROSS - 1, "", style)
            self._sheet.write_string(self._free, 0, text, style)
            self._sheet.set_row(self._free, math.ceil(len(text) / _WRAPPED) * _LINE)
            self._free += 1

    def add(
        self, heading: str, cells: Iterable[Any], role: CellRole = "plain", code: str | None = None
    ) -> Cells:
        """Write a column, and return a reference to each cell.

        ``role`` colours the cells that are not formulas. ``code`` is the number format.
        """
        cells = list(cells)
        style = {"num_format": code} if code else _style(list(map(_value_of, cells)))
        return self._add(heading, cells, role, style)

    def add_keys(self, heading: str, cells: Iterable[Any], role: CellRole = "plain") -> Cells:
        """Like `add`, for numbers that name their rows, such as years."""
        return self._add(heading, list(cells), role, _AS_TEXT)

    def _add(self, heading: str, cells: list[Any], role: CellRole, style: dict[str, Any]) -> Cells:
        self._heading(heading, is_figure="num_format" in style)
        of_value = self._format(**style, **_LOOKS[role])
        of_formula = self._format(**style)
        references = []
        for row, cell in enumerate(cells, self._top + 1):
            value = _value_of(cell)
            if not isinstance(cell, Formula):
                self._value(row, value, of_value)
            elif np.isfinite(value):
                text = self._as_written_here(cell)
                self._sheet.write_formula(row, self._column, text, of_formula, float(value))
                self._widen(len(f"{float(value):,.0f}") + 1)
            else:
                self._value(row, np.asarray(value).item(), of_value)
            address = xl_rowcol_to_cell(row, self._column, row_abs=True, col_abs=True)
            references.append(Formula(f"'{self._name}'!{address}", value))
        self._free = max(self._free, self._top + 1 + len(cells))
        self._column += 1
        return references

    def _as_written_here(self, formula: Formula) -> str:
        """A formula's text, in a form that stays right when the user copies its row.

        A reference to a single cell of this sheet moves with the copy. Ranges, and the cells of
        other sheets, stay where they are.
        """
        this_sheet = f"'{self._name}'!"
        one_cell = re.escape(this_sheet) + _ONE_CELL
        return re.sub(one_cell, r"\1\2", formula.text).replace(this_sheet, "")

    def table(self, file: TableFile, table: pd.DataFrame) -> None:
        """Write a whole table of values. The figures of a modelled table are marked as fixed."""
        title = f"{file.heading} (fixed)" if file.is_modelled else file.heading
        if len(table) > _MOST_ROWS:
            title += f" (the first {_MOST_ROWS:,} of {len(table):,})"
        self.title(title)
        rows = table.head(_MOST_ROWS).reset_index(allow_duplicates=True, drop=not table.index.name)
        for column, cells in rows.items():
            heading = file.label(str(column))
            is_figure = cells.dtype.kind == "f"
            role: CellRole = "fixed" if is_figure and file.is_modelled else "plain"
            if column in _KEY_COLUMNS:
                self.add_keys(heading, cells, role)
            else:
                is_share = is_figure and column in SHARE_COLUMNS
                self.add(heading, cells, role, SHARE if is_share else None)

    def close(self) -> None:
        """Set the columns' widths. A sheet that has nothing says so."""
        if not self._free:
            self._sheet.write_string(0, 0, "This report has none.")
        for column in range(max([_ACROSS - 1, *self._widths]) + 1):
            width = self._widths.get(column, _NARROWEST) + 2
            self._sheet.set_column(column, column, min(width, _WIDEST))

    def _heading(self, text: str, is_figure: bool) -> None:
        side = {"align": "right"} if is_figure else _AS_TEXT
        look = {"bold": True, "bottom": 1, "bg_color": "#EEF5FA", "valign": "bottom"}
        style = self._format(text_wrap=True, **look, **side)
        self._sheet.set_row(self._top, _HEADING_LINES * _LINE)
        self._sheet.write_string(self._top, self._column, text, style)
        self._widen(max([len(text) / _HEADING_LINES + 4, *map(len, text.split())]) + 1)

    def _value(self, row: int, cell: Any, style: Any) -> None:
        """Write a cell that is no formula, as the type that it is. A missing value stays empty."""
        if pd.isna(cell):
            return
        if isinstance(cell, bool | np.bool_):
            self._sheet.write_boolean(row, self._column, bool(cell), style)
        elif isinstance(cell, dt.date):
            self._sheet.write_datetime(row, self._column, cell, style)
            self._widen(_NARROWEST)
        elif isinstance(cell, Real) and math.isfinite(cell):
            self._sheet.write_number(row, self._column, cell, style)
            self._widen(len(f"{cell:,.0f}") + 1)
        else:
            text = rounded(float(cell)) if isinstance(cell, Real) else str(cell)
            self._sheet.write_string(row, self._column, text, style)
            self._widen(len(text) + 1)
            # Not every spreadsheet makes room for wrapped text by itself.
            if len(text) > _WRAPPED:
                self._sheet.set_row(row, min(math.ceil(len(text) / _WRAPPED), _MOST_LINES) * _LINE)

    def _widen(self, width: float) -> None:
        self._widths[self._column] = max(self._widths.get(self._column, _NARROWEST), width)


@contextmanager
def open_sheets(file: BinaryIO, names: Iterable[str]) -> Iterator[dict[str, SheetWriter]]:
    """Yield the sheets of a new workbook by name. It is written to ``file`` when the block ends."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(file, options) as book:
        book.set_properties({"created": _CREATED})
        sheets = {name: SheetWriter(book, name) for name in dict.fromkeys(names)}
        yield sheets
        for sheet in sheets.values():
            sheet.close()


def _value_of(cell: Any) -> Any:
    return cell.value if isinstance(cell, Formula) else cell


def _style(values: list[Any]) -> dict[str, Any]:
    """The format that suits a column's values: dates, text, or numbers of their size."""
    known = [
        value.item() if isinstance(value, np.ndarray) else value
        for value in values[:_SAMPLED_CELLS]
        if not pd.isna(value)
    ]
    if known and isinstance(known[0], dt.date):
        return {"num_format": "yyyy-mm-dd"}
    if any(isinstance(value, bool | np.bool_) or not isinstance(value, Real) for value in known):
        return {"text_wrap": True, **_AS_TEXT}
    size = max((abs(value) for value in known if value and math.isfinite(value)), default=_LARGE)
    if size >= _LARGE or all(isinstance(value, int | np.integer) for value in known):
        return {"num_format": "#,##0"}
    return {"num_format": "#,##0.00" if size >= 1 else FACTOR}
