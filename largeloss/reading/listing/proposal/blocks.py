"""How a listing's rows hang together: cells that mean "as above", headings, and rows of items."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import DITTO, SOURCE, heading_rows, texts, total_rows, year_rows
from largeloss.reading.cells.totals import Signs, find_totals
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.proposal.triangle import of_numbers
from largeloss.reading.listing.triangles import stems_of
from largeloss.reading.values.column_evidence import SAMPLE, Evidence
from largeloss.reading.values.dates import named_year
from largeloss.reading.values.names import hints, words

#: Blocks are looked for in so many rows.
_LOOKED_AT = 2000
#: A column means "as above" only if at least this share of its cells is empty.
_OFTEN = 0.2
#: Rows of figures alone are totals if this share of them adds up.
_NEARLY_ALL = 0.8
_MONEY = {"amount", "total", "paid", "reserve"}
TREATY_YEAR = "Treaty year (heading)"
ITEM, YEAR, AS_AT = "Item (heading)", "Year (heading)", "As at (heading)"


def item_kind(text: str) -> str:
    """``paid``, ``reserve`` or ``total``, if a short text names that part of a claim."""
    letter = {"p": "paid", "o": "reserve", "r": "reserve", "i": "total"}.get(text.lower(), "")
    found = hints(text) if len(words(text)) <= 5 else frozenset()
    return next((kind for kind in ("reserve", "paid", "total") if kind in found), letter)


def are_items(names: Sequence[str]) -> bool:
    """Whether the names are different parts of a claim."""
    kinds = list(map(item_kind, names))
    return len(names) <= 6 and kinds.count("") < len(names) / 2 and len({*kinds} - {""}) > 1


def year_in(text: str) -> str:
    """The year that a heading names, or nothing."""
    found = re.findall(r"(?<!\d)(?:19|20)\d\d(?:[/-]\d\d(?:\d\d)?)?(?!\d)", text)
    return found[0] if len(found) == 1 and (found[0].isdecimal() or named_year(found[0])) else ""


def _start(grid: Grid, rows: int = _LOOKED_AT) -> Grid:
    return grid.where(np.arange(min(len(grid.rows), rows)))


def find_headings(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """A name for the headings of blocks, or for the stacked sheets, if they tell anything."""
    if SOURCE in grid.names:
        headings = list(dict.fromkeys(grid.cells[grid.names.index(SOURCE)]))
    elif not any(c.dates for c in columns) and year_rows(texts(_start(grid))).sum() > 1:
        return YEAR
    elif all(column.filled.all() for column in columns):
        return None
    else:
        text = texts(_start(grid))
        is_heading = heading_rows(text) & np.append((text[1:] != "").sum(axis=1) > 1, False)
        headings = list(text[is_heading].sum(axis=1))
        if headings and not is_heading[0]:
            headings = [*(grid.titles[-1:] or [""]), *headings]
    if are_items(list(dict.fromkeys(headings))):
        return ITEM
    if len(headings) < 2 or not all(map(year_in, headings)):
        return None
    own = [c for c in columns if c.name != SOURCE]
    for column in filter(is_named_claim, own):
        ids = grid[column.position].text()
        if SOURCE in grid.names and ids[ids != ""].duplicated().mean() > _OFTEN:
            dated = [c for c in own if c.dates and "valued" not in c.hints]
            keys = pd.concat([ids, *(grid[c.position].text() for c in dated[:1])], axis=1)
            if dated and keys[ids != ""].duplicated().mean() > _OFTEN:
                return None if any(c.dates and "valued" in c.hints for c in own) else AS_AT
    if all(len(year_in(text)) > 4 for text in headings) and any(c.dates for c in own):
        return TREATY_YEAR
    # Headings that stand in a column make it look like years, although no claim has one there.
    return None if any(c.dates and c.filled.mean() > 0.5 for c in own) else YEAR


def find_fill_down(grid: Grid, columns: Sequence[Evidence]) -> list[str]:
    """Leading columns that are written once for a block of rows, and any with ditto marks."""
    marked = [c.name for c in columns if c.text.str.lower().isin(DITTO).any()]
    if all(column.filled.all() for column in columns):
        return marked
    start = _start(grid)
    text = texts(start)
    money = [c.position for c in _figures(columns)]
    is_total = total_rows(start, may_be_item=True) | unlabelled_totals(start, columns)
    has_money = (text[:, money] != "").any(axis=1) & (text != np.array(grid.names, object)).all(
        axis=1
    )
    is_row = (has_money | (heading_rows(text) & ~np.roll(heading_rows(text), -1))) & ~is_total
    is_row &= np.arange(len(text)) <= np.flatnonzero(has_money).max(initial=-1)
    if has_money.sum() < 3:
        return marked
    found = _once_a_block(text[is_row], columns)
    names = {*marked, *(c.name for c in found)}
    return [name for name in grid.names if name in names and grid.names.count(name) == 1]


def _figures(columns: Sequence[Evidence]) -> list[Evidence]:
    return [c for c in columns if c.is_numeric and not c.dates and not is_named_claim(c)]


def unlabelled_totals(grid: Grid, columns: Sequence[Evidence]) -> Array:
    """The rows of figures alone, if nearly all of them add up other rows.

    Otherwise they are further lines of the claim above, and none is marked.
    """
    figures = _figures(columns)
    written = texts(grid) != ""
    others = np.delete(written, [c.position for c in figures], axis=1)
    is_bare = written.any(axis=1) & ~others.any(axis=1)
    start = _start(grid, SAMPLE)
    bare = is_bare[:SAMPLE]
    none = np.zeros_like(bare)
    signs = Signs(labelled=none, bare=none, undated=bare, gappy=bare, like_claim=~bare)
    for column in figures:
        amounts = column.numbers[: len(bare)]
        tried = bare & (np.nan_to_num(amounts) != 0)
        if tried.any() and find_totals(start, amounts, signs, True)[0][tried].mean() >= _NEARLY_ALL:
            return is_bare
    return np.zeros_like(is_bare)


def _once_a_block(text: Array, columns: Sequence[Evidence]) -> list[Evidence]:
    written = {c: text[:, c.position] != "" for c in columns}
    sparse = [c for c in columns if written[c][0] and 1 - written[c].mean() >= _OFTEN]
    sparse = [c for c in sparse if not written[c][:-1].all()]
    sparse = [c for c in sparse if c.dates or is_named_claim(c) or not _is_money(c)]
    found = []
    for column in columns[:4]:
        own = text[written[column], column.position]
        if is_named_claim(column) and len(own):
            # A claim's first row has its number, or has another number than the row above.
            starts = written[column].copy()
            starts[written[column]] = np.append(True, own[1:] != own[:-1])
            alike = [c for c in sparse if not (written[c] & ~starts).any()]
            is_dated_once = any(c.dates and (written[c] == starts).mean() > 0.95 for c in alike)
            if is_dated_once or (column in sparse and _repeat_dates(text, columns, ~starts)):
                found += alike
        elif column in sparse and (own[1:] != own[:-1]).all():
            is_first = all(c in found for c in columns[: columns.index(column)])
            is_year = column.dates is not None and column.dates.only_years
            has_items = any(are_items(sorted({*text[:, c.position]} - {""})) for c in columns)
            if is_first and (is_year or "type" in column.hints or has_items):
                found += [c for c in sparse if c is column or (written[c] == written[column]).all()]
    return found


def _is_money(column: Evidence) -> bool:
    return column.is_numeric and not column.hints & {"other_money", "cap", "id"}


def _repeat_dates(text: Array, columns: Sequence[Evidence], later: Array) -> bool:
    """Whether each of the ``later`` rows has the date of the row above."""
    same = (text == np.roll(text, 1, axis=0))[later]
    return any(c.dates and "occurred" in c.hints and same[:, c.position].all() for c in columns)


def find_items(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """The column that says which part of a claim each row holds, if each claim has each part."""
    for column in columns:
        text = column.text[column.filled]
        if len(text) < 4 or text.nunique() > 6 or not are_items(list(text.unique())):
            continue
        every = grid[column.position].text()
        counts = every[every.isin(text.unique())].value_counts()
        values = item_values(grid, columns)
        keys = [c for c in columns if c is not column and c.position not in values]
        keys = [c for c in keys if c.filled[column.filled].mean() > 0.8]
        if values and keys and counts.min() >= 0.8 * counts.max():
            rows = pd.concat([grid[c.position].text() for c in keys], axis=1)
            if rows[every.isin(counts.index)].duplicated(keep=False).mean() > 0.9:
                return column.name
    return None


def item_values(grid: Grid, columns: Sequence[Evidence]) -> list[int]:
    """The columns that hold an item's figures: a triangle's, or the amounts."""
    numbers = of_numbers(grid, columns)
    stems = stems_of(grid, numbers, by_age=False) or stems_of(grid, numbers, by_age=True)
    if stems:
        return sorted(position for group in stems.values() for position in group.values())
    money = _figures(columns)
    return [c.position for c in [c for c in money if c.hints & _MONEY] or money[-1:]]
