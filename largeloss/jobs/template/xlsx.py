"""Plain tables as an Excel file: on each sheet a line of help, a header and the rows."""

import datetime as dt
import io
import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

from largeloss._toml import as_toml

#: Counted from 0. The help and an empty row stand above the header.
_HEADER_ROW = 2
_FIRST_ROW = _HEADER_ROW + 1
#: Excel's rows, less those above the table's first.
MOST_ROWS = 2**20 - _FIRST_ROW
#: A column is as wide as the longest text in its first rows, within these bounds.
_ROWS_MEASURED = 200
_NARROWEST = 17
_WIDEST = 120
#: The column of the settings' values, in which a number under `_YEARS_END` may be a year.
_SETTING = "Value"
_YEARS_END = 3000

_GENERAL = "General"
_DATE = "yyyy-mm-dd"
_PER_CENT = "0.0#%"
_WHOLE = "#,##0"
_CENTS = "#,##0.00"


class TemplateSheet(NamedTuple):
    """One sheet of the standard workbook."""

    name: str
    help: str
    table: pd.DataFrame
    #: The columns that are shown as percentages.
    shares: Collection[str] = ()


def as_xlsx(sheets: Iterable[TemplateSheet]) -> bytes:
    """The content of a workbook with these sheets. No text in it becomes a formula or a link."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, options) as book:
        # With a fixed date, one job always gives the same bytes.
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        help_style = book.add_format({"italic": True, "font_color": "#555555"})
        header_style = book.add_format({"bold": True, "bottom": 1, "align": "left"})
        styles = {
            code: book.add_format({"num_format": code, "align": "left"})
            for code in (_GENERAL, _DATE, _PER_CENT, _WHOLE, _CENTS)
        }
        for sheet in sheets:
            worksheet = book.add_worksheet(sheet.name)
            worksheet.set_landscape()
            worksheet.fit_to_pages(1, 0)
            worksheet.write_string(0, 0, sheet.help, help_style)
            worksheet.write_row(_HEADER_ROW, 0, list(sheet.table.columns), header_style)
            worksheet.freeze_panes(_FIRST_ROW, 0)
            _write_columns(worksheet, sheet, styles)
    return buffer.getvalue()


def _write_columns(worksheet: Any, sheet: TemplateSheet, styles: Mapping[str, Any]) -> None:
    """Write the table's cells under its header. ``styles`` has a style for each number format."""
    for place, column in enumerate(sheet.table.columns):
        cells = list(map(_as_cell, sheet.table[column].tolist()))
        texts = [cell for cell in (column, *cells[:_ROWS_MEASURED]) if isinstance(cell, str)]
        width = max(map(len, texts)) + 2
        worksheet.set_column(place, place, min(max(width, _NARROWEST), _WIDEST))
        for row, cell in enumerate(cells, _FIRST_ROW):
            if isinstance(cell, str):
                worksheet.write_string(row, place, cell)
            elif cell is not None:
                worksheet.write(row, place, cell, styles[_number_format(sheet, column, cell)])


def _as_cell(value: Any) -> Any:
    """A value as a cell can hold it: text, a number, a date, or None for an empty cell."""
    if isinstance(value, Mapping | list | tuple | bool):
        return as_toml(value)
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value):
        return None
    return "unlimited" if value == math.inf else value


def _number_format(sheet: TemplateSheet, column: str, cell: Any) -> str:
    """Excel's code for how to show a number or a date. Years and ids get no separator."""
    if isinstance(cell, dt.date):
        return _DATE
    if column in sheet.shares:
        return _PER_CENT
    may_be_year = abs(cell) < _YEARS_END if column == _SETTING else isinstance(cell, int)
    if may_be_year:
        return _GENERAL
    return _WHOLE if abs(cell) >= 1000 or cell == round(cell) else _CENTS
