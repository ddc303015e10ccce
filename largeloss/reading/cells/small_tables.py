"""Where on a sheet a profile or a programme is, by the names in its header."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from largeloss.reading.cells.cells import Cells, Rows, filled, is_figure, label, transposed
from largeloss.reading.cells.layout import Area, Layout
from largeloss.reading.cells.shape import view
from largeloss.reading.values.titles import is_unit

#: Neither table has more rows or columns than this before its header.
_FURTHEST = 200


def placed(
    cells: Cells,
    role_of: Callable[[str], str],
    is_header: Callable[[set[str]], bool],
    is_table: Callable[[Layout], bool] = bool,
) -> list[Layout]:
    """A layout for each table whose names have such roles. They run down, or else across."""
    for across in (False, True):
        rows = transposed(cells.rows[:_FURTHEST]) if across else cells.rows
        found = []
        for area, height in _areas(rows, role_of, is_header):
            if across:
                area = Area(area.left, area.right, area.top, area.bottom or 0)
            layout = Layout(range=str(area), across=across or None)
            first = view(cells, layout)[1]
            found.append(replace(layout, header=list(range(first, first + height))))
        if found := list(filter(is_table, found)):
            return found
    return []


def _are_names(row: Rows) -> bool:
    return bool(filled(row)) and not any(is_figure(c) and not is_unit(label(c)) for c in row)


def _areas(
    rows: Rows, role_of: Callable[[str], str], is_header: Callable[[set[str]], bool]
) -> Iterator[tuple[Area, int]]:
    def roles(*places: int) -> set[str]:
        texts = [cell for place in places for cell in filled(rows[place]) if isinstance(cell, str)]
        return {role_of(text) for text in texts if len(text) < 60}

    def has_digits(place: int) -> bool:
        texts = [label(cell) for cell in filled(rows[place])]
        return len(texts) > 1 and any(is_figure(t) or " xs " in t.lower() for t in texts)

    headers: list[list[int]] = []
    for place in range(min(len(rows) - 1, _FURTHEST)):
        if (headers and place <= headers[-1][-1]) or len(filled(rows[place])) < 2:
            continue
        goes_on = (
            place + 2 < len(rows) and _are_names(rows[place + 1]) and not has_digits(place + 1)
        )
        goes_on = goes_on and (
            len(filled(rows[place + 1])) > 1 or is_unit(label(filled(rows[place + 1])[0]))
        )
        places = [place, place + 1] if goes_on else [place]
        is_named = sum(map(is_figure, filled(rows[place]))) <= len(filled(rows[place])) / 3
        if is_named and is_header(roles(*places)):
            headers.append(places)
    for header, following in zip(headers, [*headers[1:], [len(rows)]], strict=False):
        body = [place for place in range(header[-1] + 1, following[0]) if has_digits(place)]
        used = [i for i in range(len(rows[0])) if any(label(rows[p][i]) for p in body)]
        if body:
            yield Area(header[0], body[-1] + 1, used[0], used[-1] + 1), len(header)
