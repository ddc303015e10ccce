"""Where on a sheet a profile or a programme is, by the names in its header."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from largeloss.notation.layers import has_layer
from largeloss.reading.cells.cells import (
    LONG_TEXT,
    Cells,
    Rows,
    filled,
    is_figure,
    label,
    transposed,
)
from largeloss.reading.cells.layout import Area, Layout
from largeloss.reading.cells.shape import view
from largeloss.reading.values.titles import is_unit

#: Neither table has more rows or columns than this before its header.
_FURTHEST = 200
#: At most one in so many of a header's cells is a figure, such as a year.
_CELLS_PER_FIGURE = 3


def placed(
    cells: Cells,
    role_of: Callable[[str], str],
    is_header: Callable[[set[str]], bool],
    is_table: Callable[[Layout], bool] = bool,
) -> list[Layout]:
    """A layout for each table of one kind on a sheet. Tables that run down are looked for first.

    ``role_of`` gives the role that a column's name suggests, ``is_header`` says whether a row with
    such roles heads this kind of table, and ``is_table`` is a last test of each layout.
    """
    for across in (False, True):
        rows = transposed(cells.rows[:_FURTHEST]) if across else cells.rows
        layouts = []
        for area, height in _areas(rows, _headers(rows, role_of, is_header)):
            if across:
                area = Area(area.left, area.right, area.top, area.bottom or 0)
            layout = Layout(range=str(area), across=across or None)
            first = view(cells, layout).first
            layouts.append(replace(layout, header=list(range(first, first + height))))
        if tables := list(filter(is_table, layouts)):
            return tables
    return []


def _headers(
    rows: Rows, role_of: Callable[[str], str], is_header: Callable[[set[str]], bool]
) -> list[list[int]]:
    """The positions of the one or two rows of each header."""
    headers: list[list[int]] = []
    for place in range(min(len(rows) - 1, _FURTHEST)):
        cells = filled(rows[place])
        is_in_last_header = bool(headers) and place <= headers[-1][-1]
        if is_in_last_header or len(cells) < 2:
            continue
        if sum(map(is_figure, cells)) > len(cells) / _CELLS_PER_FIGURE:
            continue
        has_second_row = place + 2 < len(rows) and _continues_header(rows[place + 1])
        places = [place, place + 1] if has_second_row else [place]
        names = [cell for each in places for cell in filled(rows[each]) if isinstance(cell, str)]
        if is_header({role_of(name) for name in names if len(name) < LONG_TEXT}):
            headers.append(places)
    return headers


def _continues_header(row: Sequence[Any]) -> bool:
    """Whether a row under a header's first holds more names, or one unit."""
    cells = filled(row)
    has_figure = any(is_figure(cell) and not is_unit(label(cell)) for cell in cells)
    if not cells or has_figure or _is_body(row):
        return False
    return len(cells) > 1 or is_unit(label(cells[0]))


def _is_body(row: Sequence[Any]) -> bool:
    """Whether a row has several cells, with a figure or a layer such as "5m xs 3m" among them."""
    texts = [label(cell) for cell in filled(row)]
    return len(texts) > 1 and any(is_figure(text) or has_layer(text) for text in texts)


def _areas(rows: Rows, headers: list[list[int]]) -> Iterator[tuple[Area, int]]:
    """Each table's area, down to its last row of figures, and the height of its header."""
    ends = [*(header[0] for header in headers[1:]), len(rows)]
    for header, end in zip(headers, ends, strict=False):
        body = [place for place in range(header[-1] + 1, end) if _is_body(rows[place])]
        used = [i for i in range(len(rows[0])) if any(label(rows[place][i]) for place in body)]
        if body:
            yield Area(header[0], body[-1] + 1, used[0], used[-1] + 1), len(header)
