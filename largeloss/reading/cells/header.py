"""Which rows are the header."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import Rows, filled, is_figure, is_value, label
from largeloss.reading.cells.layout import setting
from largeloss.reading.values.names import is_usual
from largeloss.reading.values.titles import is_unit

#: No triangle starts at a greater age, in years or in months.
_FIRST_AGE = 24


def count_valuations(cells: Sequence[Any]) -> int:
    """The number of figures that head valuations: years, dates or ages in steps, after a name."""
    figures = [label(cell) for cell in cells if is_figure(cell) and not is_unit(label(cell))]
    if len(figures) < 2 or len(figures) == len(cells):
        return 0
    once = list(dict.fromkeys(figures))
    found = [re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)|(?<=\D)\d\d$", text) for text in once]
    years = [int(each[0]) if each else 0 for each in found]
    if all(years) and len(set(years)) > 1 and set(np.abs(np.diff(years))) <= {0, 1}:
        return len(figures)
    ages = [re.fullmatch(r"\D*(\d{1,3})\D*", text) for text in once]
    numbers = list(dict.fromkeys(int(age[1]) for age in ages if age))
    in_steps = len(numbers) > 2 and set(np.diff(numbers)) in ({1}, {3}, {6}, {12})
    return len(figures) if all(ages) and in_steps and numbers[0] <= _FIRST_AGE else 0


def _figures(cells: Sequence[Any]) -> int:
    """The number of cells that no header would hold."""
    return sum(is_figure(c) and not is_unit(label(c)) for c in cells) - count_valuations(cells)


def find_header(head: Rows, amount: str | None) -> int | None:
    """The position of the row that reads most like column names; None if none does."""
    rows = [(i, cells) for i, row in enumerate(head) if (cells := filled(row))]
    widest = max((len(cells) for _, cells in rows), default=0)
    best = None
    best_merit: tuple[int, ...] = ()
    for (position, cells), (_, after) in zip(rows, [*rows[1:], (0, [])], strict=False):
        usual = sum(isinstance(c, str) and not is_value(c) and is_usual(c) for c in cells)
        asked = amount is not None and fold(amount) in map(fold, cells)
        merit = (
            len(cells) > 1 and asked,
            len(cells) > 1,
            asked,
            # Two cells over a wide table are a label and its value.
            len(cells) > 2 or widest < 6,
            usual,
            len(cells),
            any(map(is_value, after)),
        )
        # A header may hold figures, if it has more usual names than figures.
        if merit > best_merit and (asked or _figures(cells) < max(usual, 1)):
            best = position
            best_merit = merit
    return best


def header_rows(head: Rows, amount: str | None, name: str, table: str = "claims") -> list[int]:
    """The header's positions. Refuses to skip what looks like a claim."""
    rows = [(i, row) for i, row in enumerate(head) if filled(row)]
    if not rows:
        raise InputError(f"{name} is empty. It needs a header and a row for each claim.")
    header = find_header(head, amount)
    if header is None and all(len(row) == 1 for _, row in rows):
        return []
    found = [] if header is None else with_neighbours(head, header)
    width = 0 if header is None else len(filled(head[header]))
    above = [(i, filled(row)) for i, row in rows if not found or i < found[0]]
    for position, cells in above:
        labelled = (
            width > 1 and not is_value(cells[0]) and (len(above) < 6 or str(cells[0]).endswith(":"))
        )
        if not found or (len(cells) >= width and any(map(is_value, cells)) and not labelled):
            raise InputError(
                f"Row {position + 1} of {name} has no header above it. Put the column names in a "
                "row above the first claim; or if the header is further down, name its row as in "
                f"{setting(table, header=found[0] + 1 if found else 3)}."
            )
    return found


def with_neighbours(head: Rows, header: int) -> list[int]:
    """The header's row, with those next to it that are part of it."""
    found = [header]
    while found[-1] + 1 < len(head) and _goes_on(head, found[-1]) and len(found) < 3:
        found.append(found[-1] + 1)
    if header and len(found) < 3 and _stands_over(head[header - 1], head[header]):
        found.insert(0, header - 1)
    return found


def _pairs(upper: Sequence[Any], lower: Sequence[Any]) -> list[tuple[str, str]]:
    return [(label(a), label(b)) for a, b in zip_longest(upper, lower, fillvalue="")]


def _spans(pairs: list[tuple[str, str]]) -> bool:
    """Whether a merged cell in the upper row spans names in the lower."""
    return any(a and b and not c and d for (a, b), (c, d) in pairwise(pairs))


def _goes_on(head: Rows, position: int) -> bool:
    """Whether the next row holds names under merged cells, units, or the rest of wrapped names."""
    lower = head[position + 1]
    names = filled(lower)
    if not names or _figures(["year", *names]):
        return False
    if all(is_unit(label(name)) for name in names):
        return True
    if len(names) < 2:
        return False
    after = head[position + 2] if position + 2 < len(head) else []
    over_figures = [a for a, b in _pairs(lower, after) if is_figure(b)]
    is_wrapped = bool(over_figures) and all(over_figures) and any(map(is_usual, over_figures))
    return _spans(_pairs(head[position], lower)) or is_wrapped or any(map(is_unit, over_figures))


def _stands_over(upper: Sequence[Any], lower: Sequence[Any]) -> bool:
    """One cell above a header is a title. Several are part of it if it needs them."""
    pairs = _pairs(upper, lower)
    names = filled(lower)
    if len(names) < 2 or len(filled(upper)) < 2 or _figures(["year", *names]):
        return False
    is_repeated = len(set(names)) < len(names)
    if _spans(pairs):
        return is_repeated or any(a and not b for a, b in pairs)
    # Names that are written over every column, and not merged.
    return is_repeated and all(a for a, b in pairs if [b for _, b in pairs].count(b) > 1 and b)
