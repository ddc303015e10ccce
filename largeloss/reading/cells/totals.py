"""Rows that add up other rows, and so are not claims."""

import re
from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.values.dates import glimpse

#: The word for a total, as in "Subtotal", "Summe" or "I alt".
_WORD = (
    r"((grand|sub)[ -]?)?(totals?|totaal|totale|totalt|sum|summe|summa|somme|gesamt(summe)?|i alt)"
)
#: Every word for a total has one of these in it.
_STEMS = (b"tota", b"sum", b"somme", b"gesamt", b" alt")
#: The bit by which ASCII's small letters differ from its capitals.
_LOWER_CASE = 0x20
_BARE = rf"(?i)\W*{_WORD}\W*"
#: "Total 2019" and "Fire total" too. "Total loss" may be a real claim, so more is then asked.
_LOOSE = rf"(?i)\W*{_WORD}(\W.*)?|.*\W{_WORD}\W*"
#: A printed total may be rounded.
_TOLERANCE = 1e-3
#: So many amounts do not add up to another by chance.
_SURE = 10
#: The most groups that an outer total is tried over, and the most breaks before a summary.
_DEEPEST = 50
#: Rows that are searched at once, which keeps the work in the processor's cache.
_BLOCK = 2**14
_FIRST_BLOCK = 64
#: An unlabelled total may be off by this share of itself, and by one unit at most.
_EXACT = 1e-4
#: A summary repeats the sum of the claims to within this share.
_SUMMARY_TOLERANCE = 1e-5
#: With up to three levels of subtotals, a listing's rows count each claim so many times.
_TIMES_COUNTED = (1, 2, 3, 4)
#: No date with a day, a month and a year has fewer characters than 31.12.20 has.
_SHORTEST_DATE = 8
#: A claim with an id or a description fills at least this share of the cells that others fill.
_MOSTLY_FILLED = 0.7
#: Among so many claims, one may look like a total by coincidence.
_LONG = 100
#: A sum that chance would give this often in a listing is no sign of a total.
_OFTEN_BY_CHANCE = 0.1


def is_total_label(column: Column, bare: bool = False) -> Array:
    """Which cells read like the label of a total. A ``bare`` label has no other word."""
    if column.cells.dtype.kind == "O":
        text = column.cells.astype("str")
        if _has_stem(text):
            return text.str.fullmatch(_BARE if bare else _LOOSE, na=False).to_numpy(bool)
    return np.zeros(len(column.cells), dtype=bool)


def is_bare_total(cell: object) -> bool:
    """Whether one cell has the word for a total, and no other word."""
    return isinstance(cell, str) and bool(re.fullmatch(_BARE, cell))


def _lettered(text: pd.Series) -> Iterator[Array]:
    """Those parts of a column's raw bytes that hold any letter."""
    array = pa.array(text)
    chunks = getattr(array, "chunks", [array])
    codes = (np.frombuffer(chunk.buffers()[2], np.uint8) for chunk in chunks if len(chunk))
    return (part for part in codes if part.max(initial=0) >= ord("A"))


def _has_stem(text: pd.Series) -> bool:
    """Whether any cell may have the word for a total.

    This searches the column's raw bytes, which is ten times quicker than matching each cell.
    """
    raw = ((part | _LOWER_CASE).tobytes() for part in _lettered(text))
    return any(all(c in part for c in stem) and stem in part for part in raw for stem in _STEMS)


def _are_bare_dates(column: Column) -> bool:
    """Whether no cell has a letter or is too short for a date, which spares a look at each."""
    text = column.cells.astype("str")
    return next(_lettered(text), None) is None and bool((text.str.len() >= _SHORTEST_DATE).all())


class Signs(NamedTuple):
    """The signs that a row may be a total. Each field has a flag for each row."""

    #: Some cell has the word for a total, as in "Total 2019".
    labelled: Array
    #: Some cell has that word alone.
    bare: Array
    undated: Array
    #: It lacks its date, or another cell that every claim has.
    gappy: Array
    #: It has a date, no gap and no bare label, as a claim of "Total Oil" has.
    like_claim: Array


def signs_of(grid: Grid, labels: list[Array], date: Column | None, keys: list[Column]) -> Signs:
    """The signs of a total in each row of a listing.

    ``labels`` holds `is_total_label` of each column. ``keys`` are the columns that a claim fills.
    """
    labelled = np.logical_or.reduce(labels)
    bare = np.zeros(len(labelled), dtype=bool)
    for position, is_label in enumerate(labels):
        if is_label.any():
            bare[is_label] |= is_total_label(grid[position].where(is_label), bare=True)
    undated = np.zeros(len(labelled), dtype=bool) if date is None else _undated(date)
    gaps = [key.cells.isna() | key.cells.eq("") for key in keys]
    gappy = np.logical_or.reduce([undated, *gaps])
    return Signs(labelled, bare, undated, gappy, ~(gappy | bare) & (date is not None))


def _undated(date: Column) -> Array:
    """Which cells of the column of dates have no digit, or have words that make no date."""
    if date.cells.dtype.kind != "O":
        return date.cells.isna().to_numpy()
    if _are_bare_dates(date):
        return np.zeros(len(date.cells), dtype=bool)
    codes, distinct = pd.factorize(date.cells, use_na_sentinel=False)
    texts = Column(date.name, pd.Series(distinct), date.rows[: len(distinct)])
    # Three letters in a row are a word, which may still be a month.
    wordy = texts.text().str.contains(r"[^\x00-\x40]{3}").to_numpy(bool, copy=True)
    if wordy.any():
        wordy[wordy] = np.isnan(glimpse(texts.where(wordy)).days)
    return (wordy | ~texts.text().str.contains(r"\d").to_numpy(bool))[codes]


def find_totals(grid: Grid, amounts: Array, signs: Signs, dated: bool) -> tuple[Array, Array]:
    """Which rows are totals, and the numbers of the rows that may be.

    A total is the sum of the claims since some earlier total or heading, at any depth. Totals may
    stand above their claims too. A row that merely adds up needs a further sign: a label, an empty
    cell, or that such rows part the whole listing.
    """
    values = np.nan_to_num(amounts)
    grand = _grand_total(values, signs)
    rest = np.where(grand, 0.0, values)
    totals, doubtful = _totals_below(rest, signs)
    has_unexplained_signs = (signs.labelled | signs.gappy)[~totals & (rest != 0)].any()
    if has_unexplained_signs or not totals.any():
        above, _ = _totals_below(rest[::-1], Signs(*(sign[::-1] for sign in signs)))
        totals = above[::-1] if above.sum() > totals.sum() else totals
    by_chance = _lone_total_like_a_claim(grid, values, totals, signs)
    if not _is_expected(values, by_chance):
        doubtful = doubtful | by_chance
    totals = (totals & ~by_chance) | grand
    totals |= signs.labelled & signs.undated
    # Without dates, a lone "Total" in the last row is believed even if it does not add up.
    last = _last(values)
    totals[last] |= signs.bare[last] and signs.bare.sum() == 1 and not dated
    is_kept = ~totals & (values != 0)
    has_label = signs.bare & is_kept
    has_label &= ~_namesakes(grid, values, has_label & ~signs.undated & dated)
    return totals, grid.rows[(doubtful & is_kept) | has_label]


def _is_expected(values: Array, is_sum: Array) -> bool:
    """Whether the one flagged sum is so round that a long listing would have one by chance.

    An amount of 719,000 is one of about 719 that are as round and no larger, and each claim of the
    listing is one try at matching its neighbours.
    """
    claims = np.count_nonzero(values)
    if claims < _LONG or not is_sum.any():
        return False
    digits = f"{abs(values[is_sum][0]):.2f}".replace(".", "").rstrip("0")
    return bool(claims >= _OFTEN_BY_CHANCE * int(digits or 0))


def _namesakes(grid: Grid, values: Array, has_label: Array) -> Array:
    """Flag the few claims of a long listing in which a word for a total is a name, as Somme is.

    Such a row is filled in as claims are, and has other words that no other row has.
    """
    is_namesake = np.zeros_like(has_label)
    if not 0 < has_label.sum() <= _SURE or np.count_nonzero(values) < _LONG:
        return is_namesake
    texts, filled = _texts_and_filled(grid)
    usual = np.median(filled[values != 0])
    for row in np.flatnonzero(has_label & (filled >= usual * _MOSTLY_FILLED)).tolist():
        others = [text for text in texts if not is_bare_total(text.iloc[row])]
        is_namesake[row] = _is_described(others, row)
    return is_namesake


def _texts_and_filled(grid: Grid) -> tuple[list[pd.Series], Array]:
    """Each column's text, and how many cells each row fills."""
    texts = [grid[position].text() for position in range(len(grid.names))]
    return texts, np.sum([text.ne("").to_numpy(bool) for text in texts], axis=0)


def _is_described(texts: list[pd.Series], row: int) -> bool:
    """Whether some cell of a row has letters, and a text that no other row has."""
    return any(
        re.search(r"[^\W\d_]", text.iloc[row]) and text.eq(text.iloc[row]).sum() == 1
        for text in texts
    )


def _lone_total_like_a_claim(grid: Grid, values: Array, totals: Array, signs: Signs) -> Array:
    """Flag the only total with no label and no lack of a date, if it is filled in as claims are.

    Among round amounts, a claim is now and then the sum of its neighbours by chance.
    """
    is_lone = totals & ~signs.labelled & ~signs.undated
    if is_lone.sum() != 1:
        return np.zeros_like(totals)
    row = int(np.argmax(is_lone))
    texts, filled = _texts_and_filled(grid)
    usual = np.median(filled[~totals & (values != 0)])
    is_described = _is_described(texts, row)
    return is_lone & (filled[row] >= usual * (_MOSTLY_FILLED if is_described else 1))


def _grand_total(values: Array, signs: Signs) -> Array:
    """Flag a first or last row that is the sum of the others, which subtotals may count again."""
    is_grand = np.zeros(len(values), dtype=bool)
    rows = np.count_nonzero(values)
    for edge in {_first(values), _last(values)}:
        is_marked = signs.bare[edge] or signs.undated[edge]
        rest = values.sum() - values[edge]
        if rows > (2 if is_marked else _SURE):
            sums = (rest / times for times in _TIMES_COUNTED)
            is_grand[edge] = any(_equal(values[edge], total, exactly=True) for total in sums)
    return is_grand


def _first(values: Array) -> int:
    """The position of the first value that is not zero."""
    return int(np.argmax(values != 0))


def _last(values: Array) -> int:
    """The position of the last value that is not zero."""
    return len(values) - 1 - _first(values[::-1])


def _equal(value: float, total: float, exactly: bool) -> bool:
    """Whether a row's ``value`` is the ``total`` of other rows, allowing for rounding.

    To be equal ``exactly`` it may be off by one unit at most, or by a tenth if it shows its cents.
    """
    unit = 1.0 if round(value, 1) == value else 0.1
    slack = min(unit, _EXACT * abs(value)) if exactly else _TOLERANCE * abs(value)
    return value != 0 and abs(value - total) <= slack


def _totals_below(values: Array, signs: Signs) -> tuple[Array, Array]:
    """Which rows are totals of the rows above them, and which merely may be."""
    parting, is_whole = _parting_rows(values)
    marked = signs.labelled | signs.gappy | (parting if is_whole else False)
    totals, groups = _sums(values, marked, signs, singles=True)
    if groups < 2:
        totals, _ = _sums(values, marked, signs, singles=False)
    return totals, parting & (parting.sum() > 1) & (len(values) > _SURE)


def _sums(values: Array, marked: Array, signs: Signs, singles: bool) -> tuple[Array, int]:
    """Which ``marked`` rows add up earlier ones, and how many of them add up more than one.

    With ``singles``, a row that repeats the one claim before it is a total too.
    """
    totals = np.zeros(len(values), dtype=bool)
    if not marked.any():
        return totals, 0
    running = np.cumsum(values) - values
    counts = np.cumsum(values != 0) - (values != 0)
    # The sum and the count of the claims before each place at which a group may start.
    starts = [(0.0, 0)]
    in_totals = 0.0
    total_count = 0
    groups = 0
    for row in np.flatnonzero(marked | (values == 0)).tolist():
        value = values[row]
        claims_sum = running[row] - in_totals
        if value > 0 and claims_sum - starts[-1][0] > 2 * value:
            # Even the smallest group that ends here is far too large. Most claims stop at this.
            continue
        claims_count = int(counts[row]) - total_count
        is_clear = signs.bare[row] or signs.undated[row]
        exactly = signs.like_claim[row] or not (signs.labelled[row] or signs.undated[row])
        near = bisect_left(starts, (claims_sum - value, 0))
        sizes = [
            claims_count - count
            for start, count in (starts[0], *starts[max(near - 1, 0) : near + 1])
            if _equal(value, claims_sum - start, exactly)
        ]
        smallest_group = 1 if singles or (is_clear and claims_count) else 2
        if max(sizes, default=0) >= smallest_group:
            totals[row] = True
            in_totals += value
            total_count += 1
            groups += max(sizes) > 1
        here = (claims_sum, claims_count)
        if (totals[row] or value == 0) and here != starts[-1]:
            insort(starts, here)
    return totals, groups


def _parting_rows(values: Array) -> tuple[Array, bool]:
    """Unlabelled subtotals: which rows equal the sum of all the rows since the last such row.

    The second result says whether those rows divide the whole listing into groups.
    """
    parting = np.zeros(len(values), dtype=bool)
    rows = np.flatnonzero(values)
    values = values[rows]
    running = np.cumsum(values)
    starts = [0.0]
    start = singles = groups = 0
    while start < len(values) and singles <= groups + _SURE:
        end = _next_sum(values, running, start)
        if end is None:
            break
        groups += end - start > 1
        singles += end - start == 1
        starts.append(starts[-1] + values[end])
        parting[rows[end]] = True
        start = end + 1
        # A subtotal may be followed by outer totals, each of several groups.
        while start < len(values) and any(
            _equal(values[start], starts[-1] - earlier, exactly=True)
            for earlier in (*starts[:-2][-_DEEPEST:], *starts[:-2][:1])
        ):
            parting[rows[start]] = True
            start += 1
    return parting & (groups > singles / 2), start >= len(values) and groups >= 2


def _next_sum(values: Array, running: Array, start: int) -> int | None:
    """The first row that equals the sum of the rows from ``start`` up to it, or None."""
    before = running[start] - values[start]
    width = _FIRST_BLOCK
    low = start + 1
    while low < len(values):
        block = values[low : low + width]
        gap = np.abs(running[low : low + width] - before - 2 * block)
        near = np.flatnonzero(gap <= 1.0)
        if (hits := near[gap[near] <= _EXACT * np.abs(block[near])]).size:
            return low + int(hits[0])
        low += width
        width = min(4 * width, _BLOCK)
    return None


def summary_start(values: Array, numbers: list[Array], breaks: Array) -> int | None:
    """The row from which a last block only sums up the claims before it; None if none does.

    ``numbers`` are the columns of numbers, and ``breaks`` the empty rows and headings.
    """
    for start in np.flatnonzero(breaks & ~np.append(False, breaks[:-1]))[-_DEEPEST:].tolist():
        total = np.nansum(values[:start])
        if np.count_nonzero(np.nan_to_num(values[:start])) < 2:
            continue
        for column in numbers:
            running = np.nancumsum(column[start:])
            reaches_total = np.isclose(running, total, rtol=_SUMMARY_TOLERANCE).any()
            if reaches_total and np.isfinite(column[start:]).sum() > 1:
                # What follows may be the summary's own total, or another summary.
                turns = running[-1] / total
                if abs(turns - round(turns)) < _EXACT:
                    return start
    return None
