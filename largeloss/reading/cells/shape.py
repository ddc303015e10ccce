"""Following a `Layout`, from cells to named columns. Nothing here guesses."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold, named, plain
from largeloss.reading.cells.cells import Cells, Rows, filled, is_figure, label, line_of, transposed
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Area, Layout
from largeloss.reading.cells.totals import is_total_label
from largeloss.reading.values.titles import is_unit

DITTO = ('"', "''", "〃", "”", '-"-', "do.", "dto.", "ditto", "idem", "as above")
#: Under such a heading, "Loss" and "Report" need it to be understood.
_DATES = r"\b(date|dt|day|fecha|data)s?\b|datum\b|dato\b"
#: The column that says from which sheet or file a stacked row came.
SOURCE = "the sheet or file"


def view(cells: Cells, layout: Layout) -> tuple[Rows, int]:
    """The rows of a layout's range, turned if it runs across; and the number of the first."""
    area = layout.area
    first = 0 if cells.is_frame else 1
    if area is None and not layout.across:
        return cells.head, first
    rows = cells.rows
    if area is not None:
        rows = [row[area.left : area.right] for row in rows[area.top : area.bottom]]
    if layout.across:
        return transposed(rows), 1 + (area.left if area else 0)
    return rows, first + (area.top if area else 0)


def columns_of(cells: Cells, layout: Layout) -> Grid:
    """The range, under its header. Without a header, one column is taken as the amounts."""
    rows, first = view(cells, layout)
    header = [first] if layout.header is None else layout.header
    places = [number - first for number in header]
    if any(not 0 <= place < len(rows) for place in places):
        raise InputError(
            f"The header, {comma_list(header)}, lies outside {cells.name or 'the table'}"
            f"{f' ({layout.range})' if layout.range else ''}. Correct the layout."
        )
    skip = max(places, default=-1) + 1
    width = max(map(len, rows), default=0)
    names, beside = _names([rows[place] for place in places] or [[""] * width])
    names = ["amount"] if not places and width == 1 else names
    if rows is cells.head and cells.below and not (cells.is_frame and skip != 1):
        body = cells.below(skip, len(names))
    else:
        every = cells.every_row() if rows is cells.head else rows
        columns = zip_longest(*every[skip:], fillvalue="")
        body = [pd.Series(column, dtype=object) for column in columns] or [
            pd.Series([], dtype=object) for _ in names
        ]
    above = [line_of(row) for row in rows[: min(places, default=0)] if filled(row)]
    titles = [*above, *(_around(cells.rows, layout.area) if layout.area else ())]
    numbers = np.arange(len(body[0]) if body else 0) + skip + first
    return Grid(names, body[: len(names)], numbers, cells.notes, tuple(titles), beside)


def _names(header: Rows) -> tuple[list[str], dict[str, str]]:
    """The lowest names, with what is above in front wherever that tells them apart."""
    *upper, lowest = (list(map(label, row)) for row in transposed(transposed(header)))
    groups = [""] * len(lowest)
    tops = [""] * len(lowest)
    for row in upper:
        group = ""
        for i, text in enumerate(row):
            # A merged cell stands over the empty ones to its right.
            group = text or (group if lowest[i] and not tops[i] else "")
            groups[i] = f"{groups[i]} {group}".strip()
            tops[i] = f"{tops[i]} {text}".strip()
    names = []
    beside = {}
    for i, (group, top, name) in enumerate(zip(groups, tops, lowest, strict=True)):
        is_vague = lowest.count(name) > 1 or re.search(_DATES, plain(group))
        if top and is_unit(name):
            names.append(f"{top} {name}" if tops.count(top) > 1 else top)
            beside[names[-1]] = name
        elif name and is_vague:
            names.append(f"{group} {name}".strip())
        else:
            names.append(name or top or f"unnamed {i + 1}")
            beside[names[-1]] = group if name else ""
    return names, beside


def _around(rows: Rows, area: Area) -> list[str]:
    """A range's own title and footnotes, and then the sheet's. They are rows of one text."""

    def lines(some: Rows) -> list[str]:
        found = []
        for cells in filter(None, map(filled, some)):
            if len(cells) > 2 or (len(cells) == 2 and any(map(is_figure, cells))):
                break
            found.append(line_of(cells))
        return found

    own = [row[area.left : area.right] for row in rows]
    below = lines(own[area.bottom :]) if area.bottom else []
    # Text that stands just over another table is that table's title.
    if area.bottom and len(below) < sum(map(bool, map(filled, own[area.bottom :]))):
        below = below[:-1]
    found = [*lines(own[: area.top][::-1]), *lines(rows[: area.top]), *below]
    return list(dict.fromkeys(found))


def unmerged(cells: Cells, across: bool = False) -> Cells:
    """With a merged cell's value in each row that it spans; and ``across``, in each column."""
    rows = [list(row) for row in cells.rows]
    for area in cells.merged:
        for row in rows[area.top + 1 : area.bottom]:
            if area.left < len(row):
                row[area.left] = rows[area.top][area.left]
        for row in rows[area.top : area.bottom] if across and area.left else ():
            spanned = row[area.left : area.right]
            row[area.left : area.right] = spanned[:1] * len(spanned)
    return replace(cells, head=rows, every_row=lambda: rows, merged=())


def stacked(grids: Sequence[Grid], labels: Sequence[str], renumbered: bool = True) -> Grid:
    """Tables under each other, with columns matched by name. ``labels`` say where each is from."""
    if len(grids) == 1:
        return grids[0]
    step = 10 ** max(3, *(len(str(grid.rows.max(initial=0))) for grid in grids))
    is_apart = sum(len(grid.rows) for grid in grids) == len(
        {*np.concatenate([g.rows for g in grids])}
    )
    step = step if renumbered and not is_apart else 0
    keyed = [
        {(fold(n), grid.names[:i].count(n)): i for i, n in enumerate(grid.names)} for grid in grids
    ]
    names = {
        key: grid.names[i] for grid, own in zip(grids, keyed, strict=True) for key, i in own.items()
    }
    cells = []
    for key in names:
        parts = [
            grid.cells[own[key]] if key in own else pd.Series("", range(len(grid.rows)))
            for grid, own in zip(grids, keyed, strict=True)
        ]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        cells.append(pd.concat(parts, ignore_index=True))
    note = (
        f"{comma_list(labels)} are stacked, and {step:,} is added to the row "
        "numbers of each in turn: "
        f"row {step + 5} is row 5 of {labels[1]!r}."
    )
    return Grid(
        list(names.values()),
        cells,
        np.concatenate([grid.rows + place * step for place, grid in enumerate(grids)]),
        (*[note] * bool(step), *dict.fromkeys(text for grid in grids for text in grid.notes)),
        tuple(dict.fromkeys(line for grid in grids for line in grid.titles)),
        {name: text for grid in grids for name, text in grid.beside.items()},
    ).plus(SOURCE, pd.Series(np.repeat(labels, [len(grid.rows) for grid in grids]), dtype=object))


def texts(grid: Grid) -> Array:
    """The cells as text, by ``(row, column)``."""
    columns = [grid[i].text().to_numpy(object) for i in range(len(grid.names))]
    return np.column_stack(columns) if columns else np.empty((0, 0), object)


def heading_rows(text: Array) -> Array:
    """Which rows hold one cell alone."""
    return (text != "").sum(axis=1) == 1 if text.shape[1] > 1 else np.zeros(len(text), bool)


def year_rows(text: Array) -> Array:
    """In a pivot table, the rows that have a year where the others have a claim."""
    first = pd.Series(text[:, int(np.argmax((text != "").any(axis=0)))], dtype="str")
    is_year = first.str.fullmatch(r"(19|20)\d\d(\.0|/\d\d)?").to_numpy(bool)
    is_pivot = is_year[:1].all() and is_year.mean() <= 0.5 and first[~is_year].ne("").mean() > 0.8
    return is_year & is_pivot


def with_headings(grid: Grid, name: str) -> Grid:
    """The heading over each block of rows, or the sheet of each row, as the column ``name``."""
    if SOURCE in grid.names:
        return replace(grid, names=[name if own == SOURCE else own for own in grid.names])
    text = texts(grid)
    is_heading = heading_rows(text)
    is_heading |= year_rows(text)
    first = text[np.arange(len(text)), np.argmax(text != "", axis=1)]
    headings = pd.Series(first, dtype=object).where(is_heading).ffill()
    headings = headings.fillna(grid.titles[-1] if grid.titles else "")
    bare = np.char.replace(text.astype(str), ".0", "")
    is_header = (bare == np.array(grid.names)).mean(axis=1) > 0.5
    cells = headings.mask((text == "").all(axis=1) | total_rows(grid, may_be_item=True), "")
    return grid.plus(name, cells).where(~is_heading & ~is_header)


def total_rows(grid: Grid, may_be_item: bool = False) -> Array:
    """Rows with the word for a total. It ``may_be_item`` if it comes as often as another word."""
    found = np.zeros(len(grid.rows), dtype=bool)
    for position in range(len(grid.names)):
        labelled = is_total_label(grid[position])
        if labelled.any():
            text = grid[position].text()
            others = text[~labelled & (text != "")].value_counts()
            is_item = labelled.sum() > 2 and (abs(others / labelled.sum() - 1) < 0.1).any()
            is_everywhere = labelled.sum() > 1 and others.empty and labelled.mean() > 0.8
            found |= labelled & (not is_everywhere and not (may_be_item and is_item))
    return found


def filled_down(grid: Grid, names: Sequence[str], totals: Array | bool = False) -> Grid:
    """Empty cells and ditto marks as the cell above, until a column to the left starts afresh.

    Rows that are labelled as totals stay as they are, and so do the further ``totals``.
    """
    cells = list(grid.cells)
    text = texts(grid)
    skipped = totals | total_rows(grid, may_be_item=True) | ((text != "").sum(axis=1) == 0)
    afresh = np.zeros(len(grid.rows), dtype=bool)
    for position in sorted(named(grid.names, name, "fill_down") for name in names):
        own = grid[position].text().str.lower()
        is_ditto = own.isin(DITTO).to_numpy()
        is_own = ~is_ditto & (own.ne("").to_numpy() | afresh) & ~skipped
        above = np.maximum.accumulate(np.where(is_own, np.arange(len(own)), 0))
        taken = np.where(skipped, np.arange(len(own)), above)
        cells[position] = cells[position].iloc[taken].reset_index(drop=True)
        afresh |= is_own
    return replace(grid, cells=cells)


def side_by_side(grid: Grid, item: str, values: Sequence[int]) -> Grid:
    """A claim's rows for Paid, Outstanding and so on as one row, with the ``values`` of each."""
    position = named(grid.names, item, "items")
    items = grid[position].text().to_numpy(object)
    kinds = [kind for kind in dict.fromkeys(items) if kind and fold(kind) != fold(item)]
    has_item = np.isin(items, kinds)
    others = [i for i in range(len(grid.names)) if i != position and i not in values]
    text = texts(grid)
    keys = [i for i in others if (text[has_item, i] != "").mean() > 0.8] or others[:1]
    frame = pd.DataFrame(text[:, keys]).assign(item=items)
    frame["turn"] = frame.groupby(list(frame.columns)).cumcount()
    claim = frame.groupby([c for c in frame.columns if c != "item"], sort=False).ngroup().to_numpy()
    first = np.unique(claim, return_index=True)[1]
    wide = replace(
        grid, names=[grid.names[i] for i in others], cells=[grid.cells[i] for i in others]
    ).where(first)
    for kind in kinds:
        # A row without an item is a total or a note, and stays a row to be accounted for.
        own = (items == kind) | (~has_item & (kind == kinds[0]))
        for i in values:
            cells: Any = np.full(len(first), "", dtype=object)
            cells[claim[own]] = grid.cells[i].to_numpy(object)[own]
            name = kind if len(values) == 1 else f"{kind} {grid.names[i]}"
            wide = wide.plus(name, pd.Series(cells, dtype=object))
    return wide


def small_table(cells: Cells, layout: Layout) -> Grid:
    """A table by year, a profile or a programme."""
    grids = [columns_of(cells, part) for part in layout.parts()]
    grid = stacked(grids, list(map(str, layout.ranges)), renumbered=False)
    if len(grids) > 1 and not layout.headings:
        grid = replace(grid, names=grid.names[:-1], cells=grid.cells[:-1])
    if layout.headings:
        grid = with_headings(grid, str(layout.headings))
    if layout.fill_down:
        grid = filled_down(grid, layout.fill_down)
    return grid.where(~grid.blank(np.arange(len(grid.rows))))
