"""The figures on a sheet that stand outside its tables, and that nothing explains."""

import datetime as dt
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.notation.amounts import Context, read_amount
from largeloss.notation.shares import is_percentage, read_share
from largeloss.notation.words import plain
from largeloss.reading.cells.cells import Cells, is_figure, line_of
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout, cell_name
from largeloss.reading.growths import growth_in
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.titles import is_unit
from largeloss.reading.values.years import year_of

#: The label of a figure that tells about the document, or that only sums up its table.
_HARMLESS = (
    r"\b(version|page|ref\w*|(contract|treaty|policy|table|exhibit|account|client) (no|number|id)"
    r"|exhibit|appendix|tel\w*|phone|fax|dated?|as at|period|months|base|basis|units?|code|id"
    r"|weights?|average|avg|mean|median|cagr|source|check|stand|seite)\b"
)
#: A figure that repeats another, or sums up a column, may be out by this share for rounding.
_ROUNDED = 2e-3
#: The same figure may be written in per cent, or in another unit.
_SCALES = (1, 1e2, 1e3, 1e6, 1e-2, 1e-3, 1e-6)
#: A whole number up to this, before some words, numbers a footnote or a section.
_LAST_FOOTNOTE = 20
#: A doubt quotes so many characters of a line.
_QUOTED = 80


class Line(NamedTuple):
    """The cells of one row that lie outside the tables, and the name of its first figure's cell."""

    text: str
    cell: str

    def cited(self, lines: int) -> str:
        """The line for a message, as the first of so many ``lines``."""
        more = f" and figures in {lines - 1:,} more of its rows" if lines > 1 else ""
        return f"{self.text[:_QUOTED]!r} at {self.cell}{more}"


def figures_of(column: Evidence) -> Array:
    """Return a column's numbers, with "5%" as 0.05 and NaN where a cell holds none."""
    shares = [read_share(text) if is_percentage(text) else None for text in column.text]
    is_share = [share is not None for share in shares]
    return np.where(is_share, np.array(shares, dtype=float), column.numbers)


def lines_outside(
    cells: Cells, layouts: Sequence[Layout], grid: Grid, known: Sequence[float] = ()
) -> list[Line]:
    """Return each line with a figure that lies in none of the ``layouts``, and is not explained.

    A figure is explained if its label is harmless, if it repeats or sums up the table ``grid``, or
    if it is among the ``known`` ones.
    """
    areas = [part.area for layout in layouts for part in layout.parts()]
    if not areas or None in areas:
        return []
    lines = []
    explained = None
    for place, row in enumerate(cells.rows):
        outside = list(row)
        for area in filter(None, areas):
            if area.holds(place, area.left):
                outside[area.left : area.right] = [""] * len(outside[area.left : area.right])
        figures = _figures_in(outside)
        if not figures:
            continue
        if explained is None:
            explained = np.outer(_SCALES, [*_summaries(grid), *known])
        for position, value in figures.items():
            if not np.isclose(explained, value, rtol=_ROUNDED, atol=0).any():
                lines.append(Line(line_of(outside), cell_name(place, position)))
                break
    return lines


def _figures_in(row: Sequence[Any]) -> dict[int, float]:
    """Return by position the figures of a row that could matter."""
    values = {position: _value_of(cell) for position, cell in enumerate(row)}
    figures = {position: value for position, value in values.items() if value}
    if not figures:
        return {}
    words = {i: cell for i, cell in enumerate(row) if isinstance(cell, str) and cell.strip()}
    words = {position: cell for position, cell in words.items() if position not in figures}
    if re.search(_HARMLESS, plain(" ".join(words.values()))) or growth_in(row):
        return {}
    first = min(figures)
    if words and first < min(words) and figures[first] in range(_LAST_FOOTNOTE + 1):
        del figures[first]
    return figures


def _value_of(cell: Any) -> float | None:
    """Return the number in a cell; None for words, a year, a date or a unit."""
    if isinstance(cell, dt.date | bool) or not is_figure(cell) or year_of(cell):
        return None
    if isinstance(cell, Real):
        return float(cell)
    text = str(cell).strip()
    if is_unit(text):
        return None
    return read_share(text) if is_percentage(text) else read_amount(text, Context.SHEET)


def _summaries(grid: Grid) -> list[float]:
    """Return a table's own figures, and each column's sum, mean, count and growth."""
    summaries: list[float] = []
    sums = []
    for column in gather(grid, None):
        values = figures_of(column)
        values = values[np.isfinite(values)]
        if not len(values):
            continue
        # The last figure may be the column's total.
        for part in (values, values[:-1]):
            if len(part) > 1:
                sums.append(part.sum())
                summaries += [part.mean(), len(part), *_growths(part)]
        summaries += values.tolist()
    ratios = [first / second for first in sums for second in sums if second and first != second]
    return [*summaries, *sums, *ratios]


def _growths(values: Array) -> list[float]:
    """Return the growth from the first value to the last, in all and for each step."""
    if values[0] <= 0 or values[-1] <= 0:
        return []
    factor = values[-1] / values[0]
    return [factor, factor - 1, factor ** (1 / (len(values) - 1)) - 1]
