"""How a listing's rows hang together: headings, cells that mean "as above", and rows of items.

An *item* is one part of a claim's money: what is paid, what is outstanding, or their total.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import DITTO, SOURCE, heading_rows, texts, total_rows, year_rows
from largeloss.reading.cells.totals import Signs, find_totals
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.proposal.triangle import numeric_positions
from largeloss.reading.listing.triangles import stems_of
from largeloss.reading.listing.vocabulary import MONEY_HINTS
from largeloss.reading.values.column_evidence import SAMPLE, Evidence
from largeloss.reading.values.date_text import named_year
from largeloss.reading.values.names import hints, words

#: The names for a column that is made of headings.
TREATY_YEAR = "Treaty year (heading)"
ITEM = "Item (heading)"
YEAR = "Year (heading)"
AS_AT = "As at (heading)"

#: Blocks are looked for in so many rows, of which at least so many must have figures.
_LOOKED_AT = 2000
_FEWEST_ROWS_IN_BLOCKS = 3
#: The key of a block of rows is among so many leading columns.
_LEADING = 4
#: A column means "as above" only if at least this share of its cells is empty.
_OFTEN_EMPTY = 0.2
#: Sheets list the same claims if more than this share of their ids repeats an earlier one.
_OFTEN_REPEATED = 0.2
#: Shares of rows on which a pattern must hold, since totals and remarks break it on a few.
_MOST = 0.8
_NEARLY_ALL = 0.9
_ALL_BUT_A_FEW = 0.95
#: A claim has at most so many items, each named in at most so many words.
_MOST_ITEMS = 6
_MOST_WORDS_IN_ITEM = 5
#: Two claims with two items each are the least that shows a pattern.
_FEWEST_ITEM_ROWS = 4
_ITEM_LETTERS = {"p": "paid", "o": "reserve", "r": "reserve", "i": "total"}
#: A year such as 2021, 2021/22 or 2021-2022.
_YEAR = r"(?<!\d)(?:19|20)\d\d(?:[/-]\d\d(?:\d\d)?)?(?!\d)"


def item_kind(text: str) -> str:
    """Return "paid", "reserve" or "total" if a short text names that item, and otherwise ""."""
    if len(words(text)) <= _MOST_WORDS_IN_ITEM:
        for kind in ("reserve", "paid", "total"):
            if kind in hints(text):
                return kind
    return _ITEM_LETTERS.get(text.lower(), "")


def are_items(names: Sequence[str]) -> bool:
    """Whether most of a few names are those of items, and of more than one kind."""
    if len(names) > _MOST_ITEMS:
        return False
    kinds = list(filter(None, map(item_kind, names)))
    return len(kinds) > len(names) / 2 and len(set(kinds)) > 1


def year_in(text: str) -> str:
    """Return the one year that a heading names, as it is written; or "" if there is none."""
    years = re.findall(_YEAR, text)
    if len(years) == 1 and (years[0].isdecimal() or named_year(years[0])):
        return years[0]
    return ""


def _first_rows(grid: Grid, rows: int = _LOOKED_AT) -> Grid:
    return grid.where(np.arange(min(len(grid.rows), rows)))


def _figure_columns(columns: Sequence[Evidence]) -> list[Evidence]:
    """Return the columns of numbers that are neither dates nor claim numbers."""
    return [c for c in columns if c.is_numeric and not c.dates and not is_named_claim(c)]


def find_headings(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """Return a name for a column of the blocks' headings, or None if they would tell nothing.

    The names of stacked sheets count as headings.
    """
    are_sheets = SOURCE in grid.names
    if are_sheets:
        headings = list(dict.fromkeys(grid.cells[grid.names.index(SOURCE)]))
    elif not any(c.dates for c in columns) and year_rows(texts(_first_rows(grid))).sum() > 1:
        return YEAR
    elif all(column.filled.all() for column in columns):
        return None
    else:
        headings = _block_headings(grid)
    if are_items(list(dict.fromkeys(headings))):
        return ITEM
    if len(headings) < 2 or not all(map(year_in, headings)):
        return None
    in_file = [column for column in columns if column.name != SOURCE]
    dates = [column for column in in_file if column.dates]
    if are_sheets and _list_same_claims(grid, in_file):
        return None if any("valued" in column.hints for column in dates) else AS_AT
    if dates and not any(year_in(text).isdecimal() for text in headings):
        return TREATY_YEAR
    # Headings that stand in a column make it look like years, although no claim has one there.
    return None if any(column.filled.mean() > 0.5 for column in dates) else YEAR


def _block_headings(grid: Grid) -> list[str]:
    """Return the lines that head blocks of rows. The first may stand above the header."""
    text = texts(_first_rows(grid))
    is_over_a_claim = np.append((text[1:] != "").sum(axis=1) > 1, False)
    is_heading = heading_rows(text) & is_over_a_claim
    headings = list(text[is_heading].sum(axis=1))
    if headings and not is_heading[0]:
        return [grid.titles[-1] if grid.titles else "", *headings]
    return headings


def _list_same_claims(grid: Grid, columns: Sequence[Evidence]) -> bool:
    """Whether stacked sheets often repeat a claim's number together with its date."""
    date = next((c for c in columns if c.dates and "valued" not in c.hints), None)
    if date is None:
        return False
    for column in filter(is_named_claim, columns):
        ids = grid[column.position].text()
        keys = pd.concat([ids, grid[date.position].text()], axis=1)
        if keys[ids != ""].duplicated().mean() > _OFTEN_REPEATED:
            return True
    return False


def find_fill_down(grid: Grid, columns: Sequence[Evidence]) -> list[str]:
    """Return the names of the columns that have ditto marks, or are written once for a block."""
    with_dittos = [c.name for c in columns if c.text.str.lower().isin(DITTO).any()]
    if all(column.filled.all() for column in columns):
        return with_dittos
    start = _first_rows(grid)
    text = texts(start)
    is_header = (text == np.array(grid.names, object)).any(axis=1)
    figures = [column.position for column in _figure_columns(columns)]
    has_figure = (text[:, figures] != "").any(axis=1) & ~is_header
    if has_figure.sum() < _FEWEST_ROWS_IN_BLOCKS:
        return with_dittos
    is_heading = heading_rows(text)
    is_last_heading = is_heading & ~np.roll(is_heading, -1)
    is_total = total_rows(start, may_be_item=True) | unlabelled_totals(start, columns)
    is_in_block = (has_figure | is_last_heading) & ~is_total
    # Whatever follows the last figure is a footnote.
    is_in_block[np.flatnonzero(has_figure).max() + 1 :] = False
    names = {*with_dittos, *(c.name for c in _written_once_a_block(text[is_in_block], columns))}
    return [name for name in grid.names if name in names and grid.names.count(name) == 1]


def unlabelled_totals(grid: Grid, columns: Sequence[Evidence]) -> Array:
    """Mark the rows that have only figures, if most of them add up other rows.

    Otherwise they are further lines of the claim above, and none is marked.
    """
    figures = _figure_columns(columns)
    is_written = texts(grid) != ""
    has_text = np.delete(is_written, [column.position for column in figures], axis=1).any(axis=1)
    is_bare = is_written.any(axis=1) & ~has_text
    sample = _first_rows(grid, SAMPLE)
    bare = is_bare[:SAMPLE]
    never = np.zeros_like(bare)
    signs = Signs(labelled=never, bare=never, undated=bare, gappy=bare, like_claim=~bare)
    for column in figures:
        amounts = column.numbers[: len(bare)]
        may_be_total = bare & (np.nan_to_num(amounts) != 0)
        if may_be_total.any():
            is_total, _ = find_totals(sample, amounts, signs, True)
            if is_total[may_be_total].mean() >= _MOST:
                return is_bare
    return np.zeros_like(is_bare)


def _written_once_a_block(text: Array, columns: Sequence[Evidence]) -> list[Evidence]:
    """Return the columns that are filled only on the first row of a claim, a year or a type."""
    is_written = {column: text[:, column.position] != "" for column in columns}
    sparse = [column for column in columns if _may_mean_as_above(column, is_written[column])]
    chosen: list[Evidence] = []
    for place, key in enumerate(columns[:_LEADING]):
        values = text[is_written[key], key.position]
        changes = values[1:] != values[:-1]
        if is_named_claim(key) and len(values):
            # A claim's first row has its number, or has another number than the row above.
            starts_claim = is_written[key].copy()
            starts_claim[is_written[key]] = np.append(True, changes)
            on_first_rows = [c for c in sparse if not (is_written[c] & ~starts_claim).any()]
            is_dated_once = any(
                c.dates and (is_written[c] == starts_claim).mean() > _ALL_BUT_A_FEW
                for c in on_first_rows
            )
            if is_dated_once or (key in sparse and _repeat_dates(text, columns, ~starts_claim)):
                chosen += on_first_rows
        elif key in sparse and changes.all():
            is_outermost = all(column in chosen for column in columns[:place])
            if is_outermost and _may_head_blocks(key, text, columns):
                chosen += [c for c in sparse if (is_written[c] == is_written[key]).all()]
    return chosen


def _may_mean_as_above(column: Evidence, is_written: Array) -> bool:
    """Whether a column starts filled and is often empty, and is no money for which empty is nil."""
    if not is_written[0] or is_written[:-1].all() or 1 - is_written.mean() < _OFTEN_EMPTY:
        return False
    is_claims_money = column.is_numeric and not column.hints & {"other_money", "cap", "id"}
    return bool(column.dates) or is_named_claim(column) or not is_claims_money


def _may_head_blocks(key: Evidence, text: Array, columns: Sequence[Evidence]) -> bool:
    """Whether a column holds years or types, or the listing has a row for each item."""
    if "type" in key.hints or (key.dates is not None and key.dates.only_years):
        return True
    return any(are_items(sorted(set(text[:, column.position]) - {""})) for column in columns)


def _repeat_dates(text: Array, columns: Sequence[Evidence], is_later: Array) -> bool:
    """Whether each of a claim's later rows has the date of loss of the row above."""
    is_as_above = (text == np.roll(text, 1, axis=0))[is_later]
    of_loss = (column for column in columns if column.dates and "occurred" in column.hints)
    return any(is_as_above[:, column.position].all() for column in of_loss)


def find_items(grid: Grid, columns: Sequence[Evidence]) -> str | None:
    """Return the name of the column that gives each row's item, if each claim has each item."""
    for column in columns:
        text = column.text[column.filled]
        if len(text) < _FEWEST_ITEM_ROWS or not are_items(list(text.unique())):
            continue
        cells = grid[column.position].text()
        is_item = cells.isin(text.unique())
        counts = cells[is_item].value_counts()
        values = item_values(grid, columns)
        others = [c for c in columns if c is not column and c.position not in values]
        keys = [c for c in others if c.filled[column.filled].mean() > _MOST]
        are_equally_common = counts.min() >= _MOST * counts.max()
        if values and keys and are_equally_common:
            claims = pd.concat([grid[key.position].text() for key in keys], axis=1)
            if claims[is_item].duplicated(keep=False).mean() > _NEARLY_ALL:
                return column.name
    return None


def item_values(grid: Grid, columns: Sequence[Evidence]) -> list[int]:
    """Return the positions of the columns with an item's figures: a triangle's, or the amounts."""
    numeric = numeric_positions(grid, columns)
    stems = stems_of(grid, numeric, by_age=False) or stems_of(grid, numeric, by_age=True)
    if stems:
        return sorted(position for by_step in stems.values() for position in by_step.values())
    figures = _figure_columns(columns)
    money = [column for column in figures if column.hints & MONEY_HINTS] or figures[-1:]
    return [column.position for column in money]
