"""Following a `Layout`, from cells to named columns. Nothing here guesses."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError, comma_list
from largeloss.findings import note
from largeloss.notation.words import fold, named, plain
from largeloss.reading.cells.cells import Cells, Rows, filled, is_figure, label, line_of, transposed
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Area, Layout
from largeloss.reading.cells.places import Moved, Place, column_keys
from largeloss.reading.cells.totals import is_total_label
from largeloss.reading.values.titles import is_unit

#: The marks that mean "the same as the cell above".
DITTO = ('"', "''", "〃", "”", '-"-', "do.", "dto.", "ditto", "idem", "as above")
#: Under a heading with such a word, names like "Loss" and "Report" keep the heading in front.
_DATES = r"\b(date|dt|day|fecha|data)s?\b|datum\b|dato\b"
#: The column that says from which sheet or file a stacked row came.
SOURCE = "the sheet or file"
#: The code of the note that says how the rows of stacked tables are numbered.
STACKED = "stacked"
#: The row numbers of stacked tables lie at least 1,000 apart.
_LEAST_STEP_DIGITS = 3
#: A column counts as filled throughout if more than this share of its cells is filled.
_NEARLY_ALL = 0.8
#: Two words come equally often if their counts differ by less than this share.
_SAME_COUNT = 0.1


class View(NamedTuple):
    """The rows of a table, and the number by which a layout's ``header`` knows the first."""

    rows: Rows
    first: int


def view(cells: Cells, layout: Layout) -> View:
    """The rows of a layout's range. Those of a table that runs across are its columns."""
    area = layout.area
    first = 0 if cells.is_frame else 1
    if area is None and not layout.across:
        return View(cells.head, first)
    rows = cells.rows
    if area is not None:
        rows = [row[area.left : area.right] for row in rows[area.top : area.bottom]]
    if layout.across:
        return View(transposed(rows), 1 + (area.left if area else 0))
    return View(rows, first + (area.top if area else 0))


def columns_of(cells: Cells, layout: Layout) -> Grid:
    """A layout's range as named columns. One column without a header is called "amount"."""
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
    body = _body(cells, rows, skip, len(names))
    above = [line_of(row) for row in rows[: min(places, default=0)] if filled(row)]
    titles = [*above, *(_around(cells.rows, layout.area) if layout.area else ())]
    numbers = range(skip + first, skip + first + (len(body[0]) if body else 0))
    return Grid(
        names,
        body[: len(names)],
        rows=np.arange(numbers.start, numbers.stop),
        notes=cells.notes,
        titles=tuple(titles),
        beside=beside,
        places=(_place(cells, layout, header, numbers, names),),
    )


def _place(
    cells: Cells, layout: Layout, header: Sequence[int], body: range, names: list[str]
) -> Place:
    """The record of where a layout's table stands, given the numbers of its rows."""
    area = layout.area or Area(0, None, 0, 0)
    indent = area.top if layout.across else area.left
    columns = {key: [position] for position, key in enumerate(column_keys(names))}
    return Place(cells, bool(layout.across), indent, header, body, names, columns)


def _body(cells: Cells, rows: Rows, skip: int, width: int) -> list[pd.Series]:
    """The columns under the first ``skip`` rows of a view, which has these ``rows``."""
    is_whole_table = rows is cells.head
    # The quick way to a DataFrame's columns can skip its names, and nothing else.
    can_skip = skip == 1 or not cells.is_frame
    if is_whole_table and cells.below and can_skip:
        return cells.below(skip, width)
    every = cells.every_row() if is_whole_table else rows
    columns = list(zip_longest(*every[skip:], fillvalue="")) or [()] * width
    return [pd.Series(column, dtype=object) for column in columns]


def _names(header: Rows) -> tuple[list[str], dict[str, str]]:
    """The name of each column, and by name whatever else the header's rows say of the column.

    A name is from the lowest row, with the text above in front wherever that is needed to tell
    columns apart.
    """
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
    """The lines of text around a range: its title, the sheet's title, and its footnotes."""
    in_columns = [row[area.left : area.right] for row in rows]
    footnotes: list[str] = []
    if area.bottom:
        under = in_columns[area.bottom :]
        footnotes = _leading_lines(under)
        # Text that stands just over another table is that table's title.
        if len(footnotes) < sum(bool(filled(row)) for row in under):
            footnotes = footnotes[:-1]
    title = _leading_lines(in_columns[: area.top][::-1])
    return list(dict.fromkeys([*title, *_leading_lines(rows[: area.top]), *footnotes]))


def _leading_lines(rows: Rows) -> list[str]:
    """The text of each row, up to the first row that looks like part of a table."""
    lines = []
    for cells in filter(None, map(filled, rows)):
        if len(cells) > 2 or (len(cells) == 2 and any(map(is_figure, cells))):
            break
        lines.append(line_of(cells))
    return lines


def unmerged(cells: Cells, across: bool = False) -> Cells:
    """The cells with each merged value repeated down its rows; and if ``across``, sideways too."""
    rows = [list(row) for row in cells.rows]
    for area in cells.merged:
        for row in rows[area.top + 1 : area.bottom]:
            if area.left < len(row):
                row[area.left] = rows[area.top][area.left]
        # A merged cell that starts in the first column is a title or a label.
        if across and area.left:
            for row in rows[area.top : area.bottom]:
                spanned = row[area.left : area.right]
                row[area.left : area.right] = spanned[:1] * len(spanned)
    return replace(cells, head=rows, every_row=lambda: rows, merged=())


def stacked(grids: Sequence[Grid], labels: Sequence[str], renumbered: bool = True) -> Grid:
    """Several tables as one, with their columns matched by name.

    A last column, `SOURCE`, has the label of each row's table. If ``renumbered``, row numbers that
    would clash are moved apart, and a note says how.
    """
    if len(grids) == 1:
        return grids[0]
    step = _row_step(grids) if renumbered else 0
    notes = list(dict.fromkeys(text for grid in grids for text in grid.notes))
    if step:
        text = (
            f"{comma_list(labels)} are stacked, and {step:,} is added to the row numbers of each "
            f"in turn: row {step + 5} is row 5 of {labels[1]!r}."
        )
        notes.insert(0, note(text, *labels, code=STACKED))
    names, cells = _matched_columns(grids)
    sources = np.repeat(labels, [len(grid.rows) for grid in grids])
    return Grid(
        names,
        cells,
        rows=np.concatenate([grid.rows + place * step for place, grid in enumerate(grids)]),
        notes=tuple(notes),
        titles=tuple(dict.fromkeys(line for grid in grids for line in grid.titles)),
        beside={name: text for grid in grids for name, text in grid.beside.items()},
        places=tuple(
            replace(place, shift=turn * step)
            for turn, grid in enumerate(grids)
            for place in grid.places
        ),
    ).plus(SOURCE, pd.Series(sources, dtype=object))


def _row_step(grids: Sequence[Grid]) -> int:
    """A power of ten above every row number; or 0 if no two tables share a row number."""
    numbers = np.concatenate([grid.rows for grid in grids])
    if len(np.unique(numbers)) == len(numbers):
        return 0
    return 10 ** max(_LEAST_STEP_DIGITS, len(str(numbers.max())))


def _matched_columns(grids: Sequence[Grid]) -> tuple[list[str], list[pd.Series]]:
    """The name and the joined cells of each column that any table has. Gaps are empty cells."""
    names: dict[str, str] = {}
    columns_by_table = []
    for grid in grids:
        keys = column_keys(grid.names)
        names.update(zip(keys, grid.names, strict=True))
        columns_by_table.append({key: grid.cells[i] for i, key in enumerate(keys)})
    cells = []
    for key in names:
        parts = [
            columns[key] if key in columns else pd.Series("", range(len(grid.rows)))
            for grid, columns in zip(grids, columns_by_table, strict=True)
        ]
        if len({part.dtype for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        cells.append(pd.concat(parts, ignore_index=True))
    return list(names.values()), cells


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
    years_head_blocks = is_year[:1].all() and is_year.mean() <= 0.5
    is_pivot = years_head_blocks and first[~is_year].ne("").mean() > _NEARLY_ALL
    return is_year & is_pivot


def with_headings(grid: Grid, name: str) -> Grid:
    """The table with a column ``name`` for the heading over each row, or for each row's sheet.

    The rows of the headings themselves, and any repeats of the header, are dropped.
    """
    if SOURCE in grid.names:
        return replace(grid, names=[name if each == SOURCE else each for each in grid.names])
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
    """Which rows have the word for a total in some column.

    If it ``may_be_item``, a "Total" that comes as often as another word of its column is taken for
    an item of each claim, like "Paid", and does not count.
    """
    is_total = np.zeros(len(grid.rows), dtype=bool)
    for position in range(len(grid.names)):
        labelled = is_total_label(grid[position])
        if not labelled.any():
            continue
        text = grid[position].text()
        others = text[~labelled & (text != "")].value_counts()
        is_item = labelled.sum() > 2 and (abs(others / labelled.sum() - 1) < _SAME_COUNT).any()
        is_everywhere = labelled.sum() > 1 and others.empty and labelled.mean() > _NEARLY_ALL
        if not is_everywhere and not (may_be_item and is_item):
            is_total |= labelled
    return is_total


def filled_down(grid: Grid, names: Sequence[str], totals: Array | bool = False) -> Grid:
    """The table with each empty cell or ditto mark in the named columns set to the cell above.

    A cell stays empty if a named column to its left has a new value in that row. Rows
    that are labelled as totals stay as they are, and so do the further ``totals``.
    """
    cells = list(grid.cells)
    text = texts(grid)
    skipped = totals | total_rows(grid, may_be_item=True) | ((text != "").sum(axis=1) == 0)
    afresh = np.zeros(len(grid.rows), dtype=bool)
    for position in sorted(named(grid.names, name, "fill_down") for name in names):
        column = grid[position].text().str.lower()
        is_ditto = column.isin(DITTO).to_numpy()
        is_written = ~is_ditto & (column.ne("").to_numpy() | afresh) & ~skipped
        above = np.maximum.accumulate(np.where(is_written, np.arange(len(column)), 0))
        taken = np.where(skipped, np.arange(len(column)), above)
        cells[position] = cells[position].iloc[taken].reset_index(drop=True)
        afresh |= is_written
    return replace(grid, cells=cells)


def side_by_side(grid: Grid, item: str, values: Sequence[int]) -> Grid:
    """The table with a claim's rows for Paid, Outstanding and so on joined into one row.

    The column ``item`` says which of those a row is. Each item gets its own copy of the columns at
    the positions ``values``.
    """
    position = named(grid.names, item, "items")
    items = grid[position].text().to_numpy(object)
    item_names = [each for each in dict.fromkeys(items) if each and fold(each) != fold(item)]
    has_item = np.isin(items, item_names)
    others = [i for i in range(len(grid.names)) if i != position and i not in values]
    text = texts(grid)
    keys = [i for i in others if (text[has_item, i] != "").mean() > _NEARLY_ALL] or others[:1]
    frame = pd.DataFrame(text[:, keys]).assign(item=items)
    frame["turn"] = frame.groupby(list(frame.columns)).cumcount()
    claim = frame.groupby([c for c in frame.columns if c != "item"], sort=False).ngroup().to_numpy()
    first = np.unique(claim, return_index=True)[1]
    wide = grid.only(others).where(first)
    for item_name in item_names:
        # A row without an item is a total or a note, and stays a row to be accounted for.
        of_item = (items == item_name) | (~has_item & (item_name == item_names[0]))
        rows = np.full(len(first), -1)
        rows[claim[of_item]] = grid.rows[of_item]
        for i in values:
            moved = Moved(rows, np.full(len(first), column_keys(grid.names)[i], dtype=object))
            cells: Any = np.full(len(first), "", dtype=object)
            cells[claim[of_item]] = grid.cells[i].to_numpy(object)[of_item]
            name = item_name if len(values) == 1 else f"{item_name} {grid.names[i]}"
            wide = wide.plus(name, pd.Series(cells, dtype=object), moved)
    return wide


def small_table(cells: Cells, layout: Layout) -> Grid:
    """Any table but the listing as named columns, by its layout and without its empty rows."""
    grids = [columns_of(cells, part) for part in layout.parts()]
    grid = stacked(grids, list(map(str, layout.ranges)), renumbered=False)
    if len(grids) > 1 and not layout.headings:
        grid = replace(grid, names=grid.names[:-1], cells=grid.cells[:-1])
    if layout.headings:
        grid = with_headings(grid, str(layout.headings))
    if layout.fill_down:
        grid = filled_down(grid, layout.fill_down)
    return grid.where(~grid.blank(np.arange(len(grid.rows))))
