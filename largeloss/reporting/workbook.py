"""The report's figures as a workbook. Numbers are numbers, and the user's text stays text."""

import datetime as dt
import io
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

#: Each sheet's tables, by their names in the report, with a heading.
SHEETS = {
    "Quote": {
        "quote": "From the expected recovery to the price",
        "prices": "Each treaty's recovery",
        "offers": "The reinsurer's result on the offered premiums",
        "blend": "Experience and exposure: expected losses before annual terms",
    },
    "As-if years": {"as-if": "Each year as if it came next year"},
    "Development": {
        "with-and-without": "With and without development",
        "development": "The number of claims",
        "development-layer": "The loss to the first layer, before annual terms",
        "open-claims": "The largest claims that are not known to be closed",
        "hindsight": "The test on the listing's own past",
        "triangle": "The number of claims, by age in years",
        "triangle-layer": "The loss to the first layer, by age in years",
    },
    "Losses": {
        "losses": "Next year's total, and its largest claim",
        "net": "The total before and after reinsurance",
        "headline": "Under other thresholds and models",
    },
    "Assumptions": {"assumptions": "What was assumed and chosen, and what to distrust"},
    "Claims": {"claims": "The claims used, as reported and restated"},
    "Set aside": {"set-aside": "The rows that are not claims"},
}
_SHARES = ("rate_on_", "prob", "chance_", "weight", "volume")
#: A sheet holds a little over a million rows, and is slow long before that.
_MOST_ROWS = 100_000
#: The widest column, and the characters that surely fit on one of its lines.
_WIDEST, _WRAPPED = 110, 100
#: The height of a line, in points.
_LINE = 15


def workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each group of tables. One that has none says so."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        for name, wanted in SHEETS.items():
            found = {title: tables[key] for key, title in wanted.items() if key in tables}
            _Sheet(book, name).fill(found)
    return buffer.getvalue()


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._book = book
        self._sheet = book.add_worksheet(name)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.hide_gridlines(2)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, float] = {}
        self._row = 0

    def _format(self, **style: Any) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format({"valign": "top", **style})
        return self._formats[key]

    def fill(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """The tables, one under another."""
        if not tables:
            self._sheet.write_string(0, 0, "This report has none.")
        for title, table in tables.items():
            cut = ""
            if len(table) > _MOST_ROWS:
                cut = f" (the first {_MOST_ROWS:,} of {len(table):,})"
            self._sheet.write_string(
                self._row, 0, title + cut, self._format(bold=True, font_size=13)
            )
            self._row += 1
            self._table(
                table.iloc[:_MOST_ROWS].reset_index(
                    allow_duplicates=True, drop=not table.index.name
                )
            )
            self._row += 1
        for column, width in self._widths.items():
            self._sheet.set_column(column, column, min(width + 2, _WIDEST))

    def _table(self, table: pd.DataFrame) -> None:
        styles = [_style(str(name), table.iloc[:, i]) for i, name in enumerate(table.columns)]
        self._sheet.set_row(self._row, 2 * _LINE)
        for column, (name, style) in enumerate(zip(table.columns, styles, strict=True)):
            text = str(name).replace("_", " ")
            side = "right" if "num_format" in style else "left"
            heading = self._format(
                bold=True,
                bottom=1,
                bg_color="#EEF5FA",
                text_wrap=True,
                align=side,
                indent=int(side == "left"),
            )
            self._sheet.write_string(self._row, column, text[:1].upper() + text[1:], heading)
            self._widen(column, max(len(text) / 2 + 3, *map(len, text.split())) + 1)
        formats = [self._format(**style) for style in styles]
        for cells in table.itertuples(index=False):
            self._row += 1
            # Not every spreadsheet makes room for wrapped text by itself.
            if (
                longest := max((len(c) for c in cells if isinstance(c, str)), default=0)
            ) > _WRAPPED:
                self._sheet.set_row(self._row, min(math.ceil(longest / _WRAPPED), 27) * _LINE)
            self._cells(cells, formats)
        self._row += 1

    def _cells(self, cells: Iterable[Any], formats: list[Any]) -> None:
        for column, (cell, style) in enumerate(zip(cells, formats, strict=True)):
            if pd.isna(cell):
                continue
            if isinstance(cell, bool | np.bool_):
                self._sheet.write_boolean(self._row, column, bool(cell), style)
            elif isinstance(cell, dt.date):
                self._sheet.write_datetime(self._row, column, cell, style)
            elif isinstance(cell, Real) and math.isfinite(cell):
                self._sheet.write_number(self._row, column, cell, style)
            else:
                cell = "infinite" if isinstance(cell, Real) else str(cell)
                self._sheet.write_string(self._row, column, cell, style)
            self._widen(column, len(f"{cell:,.0f}" if isinstance(cell, Real) else str(cell)) + 1)

    def _widen(self, column: int, width: float) -> None:
        self._widths[column] = max(self._widths.get(column, 9), width)


def _style(name: str, cells: pd.Series) -> dict[str, Any]:
    if cells.dtype.kind == "M":
        return {"num_format": "yyyy-mm-dd"}
    if name in ("year", "row"):
        return {"align": "left", "indent": 1}
    if cells.dtype.kind not in "iuf":
        return {"text_wrap": True, "indent": 1}
    if name.startswith(_SHARES):
        return {"num_format": "0.00%"}
    values = cells.abs().replace([np.inf, 0], np.nan).dropna()
    size = values.max() if len(values) else 1000
    whole = size >= 1000 or cells.dtype.kind != "f"
    return {"num_format": "#,##0" if whole else "#,##0.00" if size >= 1 else "0.0000"}
