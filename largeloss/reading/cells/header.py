"""Which rows are the header."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np

from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import Rows, filled, is_figure, is_value, label
from largeloss.reading.cells.layout import setting
from largeloss.reading.values.names import is_usual
from largeloss.reading.values.titles import is_unit

#: No triangle starts at a greater age, in years or in months.
_FIRST_AGE = 24
#: The steps between a triangle's ages: years, or 3, 6 or 12 months.
_AGE_STEPS = ({1}, {3}, {6}, {12})
_YEAR = re.compile(
    r"""
    (?<!\d) (?:19|20)\d\d (?!\d)    # 2020, 31/12/2020
    | (?<=\D) \d\d $                # Dec-20
    """,
    re.VERBOSE,
)
#: A table with so many columns is wide. Two cells over it are a label and its value.
_WIDE = 6
#: With fewer rows than this over a header, those that start with a name are taken for titles.
_FEW_TITLES = 6
#: No header has more rows.
_TALLEST = 3


def count_valuations(cells: Sequence[Any]) -> int:
    """How many of a row's cells head the valuations of a triangle; 0 if it heads no triangle.

    Such cells are years, dates or ages in steps, and the row has a name as well.
    """
    figures = [label(cell) for cell in cells if is_figure(cell) and not is_unit(label(cell))]
    if len(figures) < 2 or len(figures) == len(cells):
        return 0
    distinct = list(dict.fromkeys(figures))
    return len(figures) if _are_years_in_turn(distinct) or _are_ages(distinct) else 0


def _are_years_in_turn(texts: list[str]) -> bool:
    """Whether each text has a year, which is that of the text before or next to it."""
    years = [int(match[0]) if (match := _YEAR.search(text)) else 0 for text in texts]
    return all(years) and len(set(years)) > 1 and set(np.abs(np.diff(years))) <= {0, 1}


def _are_ages(texts: list[str]) -> bool:
    """Whether each text has one small number, and those rise in even steps from an early age."""
    matches = [re.fullmatch(r"\D*(\d{1,3})\D*", text) for text in texts]
    ages = list(dict.fromkeys(int(match[1]) for match in matches if match))
    if not all(matches) or len(ages) < 3:
        return False
    return set(np.diff(ages)) in _AGE_STEPS and ages[0] <= _FIRST_AGE


class _Merit(NamedTuple):
    """How like a header a row is. Rows are compared by these fields, in this order."""

    has_amount_among_others: bool
    has_several_cells: bool
    has_amount: bool
    is_wide_enough: bool
    usual_names: int
    cells: int
    is_over_values: bool


def _figures(cells: Sequence[Any]) -> int:
    """The number of cells that no header would hold."""
    return sum(is_figure(c) and not is_unit(label(c)) for c in cells) - count_valuations(cells)


def find_header(head: Rows, amount: str | None) -> int | None:
    """The position of the row that reads most like column names; None if none does.

    ``amount`` is the name that the user gave for the column of amounts, if any.
    """
    rows = [(i, cells) for i, row in enumerate(head) if (cells := filled(row))]
    widest = max((len(cells) for _, cells in rows), default=0)
    best = None
    best_merit = None
    for (position, cells), (_, below) in zip(rows, [*rows[1:], (0, [])], strict=False):
        usual = sum(isinstance(c, str) and not is_value(c) and is_usual(c) for c in cells)
        has_amount = amount is not None and fold(amount) in map(fold, cells)
        merit = _Merit(
            has_amount_among_others=len(cells) > 1 and has_amount,
            has_several_cells=len(cells) > 1,
            has_amount=has_amount,
            is_wide_enough=len(cells) > 2 or widest < _WIDE,
            usual_names=usual,
            cells=len(cells),
            is_over_values=any(map(is_value, below)),
        )
        if best_merit is not None and merit <= best_merit:
            continue
        # A header may hold figures, if it has more usual names than figures.
        if has_amount or _figures(cells) < max(usual, 1):
            best = position
            best_merit = merit
    return best


def header_rows(head: Rows, amount: str | None, name: str, table: str = "claims") -> list[int]:
    """The positions of the header's rows; none for a bare column of amounts.

    A row above the header that looks like a claim is refused, and not skipped. ``name`` and
    ``table`` say in that error which file and which layout are meant.
    """
    rows = {position: row for position, row in enumerate(head) if filled(row)}
    if not rows:
        raise InputError(f"{name} is empty. It needs a header and a row for each claim.")
    header = find_header(head, amount)
    if header is None:
        if all(len(row) == 1 for row in rows.values()):
            return []
        raise _no_header_above(min(rows), name, table, example=3)
    positions = with_neighbours(head, header)
    width = len(filled(head[header]))
    above = {position: filled(row) for position, row in rows.items() if position < positions[0]}
    for position, cells in above.items():
        is_like_claim = len(cells) >= width and any(map(is_value, cells))
        starts_with_name = width > 1 and not is_value(cells[0])
        is_title = starts_with_name and (len(above) < _FEW_TITLES or str(cells[0]).endswith(":"))
        if is_like_claim and not is_title:
            raise _no_header_above(position, name, table, example=positions[0] + 1)
    return positions


def _no_header_above(position: int, name: str, table: str, example: int) -> InputError:
    return InputError(
        f"Row {position + 1} of {name} has no header above it. Put the column names in a row above "
        "the first claim; or if the header is further down, name its row as in "
        f"{setting(table, header=example)}. If there is none, give {setting(table, header=[])}."
    )


def with_neighbours(head: Rows, header: int) -> list[int]:
    """The position ``header``, with those of the rows next to it that are part of the header."""
    rows = [header]
    while len(rows) < _TALLEST and rows[-1] + 1 < len(head) and _goes_on(head, rows[-1]):
        rows.append(rows[-1] + 1)
    if header and len(rows) < _TALLEST and _stands_over(head[header - 1], head[header]):
        rows.insert(0, header - 1)
    return rows


def _has_only_names(cells: Sequence[Any]) -> bool:
    """Whether a lower row of a header has no stray figure. It may be all years or ages."""
    # `count_valuations` wants a name in the row, and here that name may stand in the row above.
    return not _figures(["year", *cells])


def _pairs(upper: Sequence[Any], lower: Sequence[Any]) -> list[tuple[str, str]]:
    """For each column, the text of the upper row and that of the lower."""
    return [(label(a), label(b)) for a, b in zip_longest(upper, lower, fillvalue="")]


def _spans(pairs: list[tuple[str, str]]) -> bool:
    """Whether a merged cell in the upper row spans names in the lower."""
    return any(
        top and name and not next_top and next_name
        for (top, name), (next_top, next_name) in pairwise(pairs)
    )


def _goes_on(head: Rows, position: int) -> bool:
    """Whether the next row holds names under merged cells, units, or the rest of wrapped names."""
    lower = head[position + 1]
    names = filled(lower)
    if not names or not _has_only_names(names):
        return False
    if all(is_unit(label(name)) for name in names):
        return True
    if len(names) < 2:
        return False
    after = head[position + 2] if position + 2 < len(head) else []
    over_figures = [name for name, below in _pairs(lower, after) if is_figure(below)]
    is_wrapped = bool(over_figures) and all(over_figures) and any(map(is_usual, over_figures))
    return _spans(_pairs(head[position], lower)) or is_wrapped or any(map(is_unit, over_figures))


def _stands_over(upper: Sequence[Any], lower: Sequence[Any]) -> bool:
    """Whether the row above a header is part of the header.

    One cell there is a title. Several belong to the header if they tell its repeated names apart,
    or name a column that it leaves empty.
    """
    pairs = _pairs(upper, lower)
    names = filled(lower)
    if len(names) < 2 or len(filled(upper)) < 2 or not _has_only_names(names):
        return False
    is_repeated = len(set(names)) < len(names)
    if _spans(pairs):
        return is_repeated or any(top and not name for top, name in pairs)
    # Names that are written over every column, and not merged.
    labels = [name for _, name in pairs]
    return is_repeated and all(top for top, name in pairs if name and labels.count(name) > 1)
