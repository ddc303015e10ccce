"""Rows that add up other rows, and so are not claims."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from largeloss._arguments import Array
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.values.dates import glimpse

_WORD = (
    r"((grand|sub)[ -]?)?(totals?|totaal|totale|totalt|sum|summe|summa|somme|gesamt(summe)?|i alt)"
)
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


def is_total_label(column: Column, bare: bool = False) -> Array:
    """Which cells read like the label of a total."""
    if column.cells.dtype.kind == "O":
        text = column.cells.astype("str")
        if _has_stem(text):
            return text.str.fullmatch(_BARE if bare else _LOOSE, na=False).to_numpy(bool)
    return np.zeros(len(column.cells), dtype=bool)


def _lettered(text: pd.Series) -> Iterator[Array]:
    """Those parts of a column's raw bytes that hold any letter."""
    array = pa.array(text)
    chunks = getattr(array, "chunks", [array])
    codes = (np.frombuffer(chunk.buffers()[2], np.uint8) for chunk in chunks if len(chunk))
    return (part for part in codes if part.max(initial=0) >= ord("A"))


def _has_stem(text: pd.Series) -> bool:
    """A search of the column's raw bytes, ten times quicker than matching each cell."""
    raw = ((part | _LOWER_CASE).tobytes() for part in _lettered(text))
    return any(all(c in part for c in stem) and stem in part for part in raw for stem in _STEMS)


def _are_bare_dates(column: Column) -> bool:
    """Whether no cell has a letter or is too short for a date, which spares a look at each."""
    text = column.cells.astype("str")
    return next(_lettered(text), None) is None and bool((text.str.len() >= 8).all())


class Signs(NamedTuple):
    """By row: a label with the word for a total, or only that; no date; other cells empty.

    A row is ``like_claim`` if it has a date, no gap and no bare label, as one of "Total Oil" has.
    """

    labelled: Array
    bare: Array
    undated: Array
    gappy: Array
    like_claim: Array


def signs_of(grid: Grid, labels: list[Array], date: Column | None, keys: list[Column]) -> Signs:
    """``labels`` holds `is_total_label` of each column. A claim has something in the ``keys``."""
    labelled = np.logical_or.reduce(labels)
    bare = np.zeros(len(labelled), dtype=bool)
    for i in (i for i, label in enumerate(labels) if label.any()):
        bare[labels[i]] |= is_total_label(grid[i].where(labels[i]), bare=True)
    undated = np.zeros(len(labelled), dtype=bool)
    if date is not None and date.cells.dtype.kind != "O":
        undated = date.cells.isna().to_numpy()
    elif date is not None and not _are_bare_dates(date):
        codes, distinct = pd.factorize(date.cells, use_na_sentinel=False)
        texts = Column(date.name, pd.Series(distinct), date.rows[: len(distinct)])
        wordy = texts.text().str.contains(r"[^\x00-\x40]{3}").to_numpy(bool, copy=True)
        wordy[wordy] = np.isnan(glimpse(texts.where(wordy)).days) if wordy.any() else []
        undated = (wordy | ~texts.text().str.contains(r"\d").to_numpy(bool))[codes]
    gaps = [key.cells.isna() | key.cells.eq("") for key in keys]
    gappy = np.logical_or.reduce([undated, *gaps])
    return Signs(labelled, bare, undated, gappy, ~(gappy | bare) & (date is not None))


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
    if (signs.labelled | signs.gappy)[~totals & (rest != 0)].any() or not totals.any():
        above, _ = _totals_below(rest[::-1], Signs(*(sign[::-1] for sign in signs)))
        totals = above[::-1] if above.sum() > totals.sum() else totals
    totals = totals | grand
    totals |= signs.labelled & signs.undated
    last = len(values) - 1 - _first(values[::-1])
    totals[last] |= signs.bare[last] and signs.bare.sum() == 1 and not dated
    return totals, grid.rows[(doubtful | signs.bare) & ~totals & (values != 0)]


def _grand_total(values: Array, signs: Signs) -> Array:
    """A first or last row that is the sum of the others, which subtotals may count again."""
    found = np.zeros(len(values), dtype=bool)
    rows = np.count_nonzero(values)
    for edge in {_first(values), len(values) - 1 - _first(values[::-1])}:
        marked = signs.bare[edge] or signs.undated[edge]
        rest = values.sum() - values[edge]
        if rows > (2 if marked else _SURE) and any(
            _equal(values[edge], rest / times, exactly=True) for times in (1, 2, 3, 4)
        ):
            found[edge] = True
    return found


def _first(values: Array) -> int:
    return int(np.argmax(values != 0))


def _equal(value: float, total: float, exactly: bool) -> bool:
    """A printed total may be rounded; without a label it may be off by no more than a unit.

    One that shows its cents was not rounded to a unit.
    """
    unit = 1.0 if round(value, 1) == value else 0.1
    slack = min(unit, 1e-4 * abs(value)) if exactly else _TOLERANCE * abs(value)
    return value != 0 and abs(value - total) <= slack


def _totals_below(values: Array, signs: Signs) -> tuple[Array, Array]:
    parting, is_whole = _parting_rows(values)
    marked = signs.labelled | signs.gappy | (parting if is_whole else False)
    totals, groups = _sums(values, marked, signs, singles=True)
    if groups < 2:
        totals, _ = _sums(values, marked, signs, singles=False)
    return totals, parting & (parting.sum() > 1) & (len(values) > _SURE)


def _sums(values: Array, marked: Array, signs: Signs, singles: bool) -> tuple[Array, int]:
    """The marked rows that add up earlier ones, and how many of them add up more than one."""
    totals = np.zeros(len(values), dtype=bool)
    if not marked.any():
        return totals, 0
    running = np.cumsum(values) - values
    counts = np.cumsum(values != 0) - (values != 0)
    # The sum and the count of the claims before each place at which a group may start.
    starts = [(0.0, 0)]
    in_totals = 0.0
    found = groups = 0
    for row in np.flatnonzero(marked | (values == 0)).tolist():
        value = values[row]
        here = running[row] - in_totals, int(counts[row]) - found
        clear = signs.bare[row] or signs.undated[row]
        exactly = signs.like_claim[row] or not (signs.labelled[row] or signs.undated[row])
        near = bisect_left(starts, (here[0] - value, 0))
        sizes = [
            here[1] - count
            for start, count in (starts[0], *starts[max(near - 1, 0) : near + 1])
            if _equal(value, here[0] - start, exactly)
        ]
        if max(sizes, default=0) > (0 if singles or (clear and here[1]) else 1):
            totals[row] = True
            in_totals += value
            found += 1
            groups += max(sizes) > 1
        if (totals[row] or value == 0) and here != starts[-1]:
            insort(starts, here)
    return totals, groups


def _parting_rows(values: Array) -> tuple[Array, bool]:
    """The rows that each add up all since the one before, and whether they part the listing."""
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
        while start < len(values) and any(
            _equal(values[start], starts[-1] - earlier, exactly=True)
            for earlier in (*starts[:-2][-_DEEPEST:], *starts[:-2][:1])
        ):
            parting[rows[start]] = True
            start += 1
    return parting & (groups > singles / 2), start >= len(values) and groups >= 2


def _next_sum(values: Array, running: Array, start: int) -> int | None:
    before = running[start] - values[start]
    width = 64
    low = start + 1
    while low < len(values):
        own = values[low : low + width]
        gap = np.abs(running[low : low + width] - before - 2 * own)
        near = np.flatnonzero(gap <= 1.0)
        if (hits := near[gap[near] <= 1e-4 * np.abs(own[near])]).size:
            return low + int(hits[0])
        low += width
        width = min(4 * width, _BLOCK)
    return None


def summary_start(values: Array, numbers: list[Array], breaks: Array) -> int | None:
    """The row from which a last block only sums up the claims before it.

    ``numbers`` are the columns of numbers, and ``breaks`` the empty rows and headings.
    """
    for start in np.flatnonzero(breaks & ~np.append(False, breaks[:-1]))[-_DEEPEST:].tolist():
        total = np.nansum(values[:start])
        if np.count_nonzero(np.nan_to_num(values[:start])) < 2:
            continue
        for column in numbers:
            running = np.nancumsum(column[start:])
            if (
                np.isclose(running, total, rtol=1e-5).any()
                and np.isfinite(column[start:]).sum() > 1
            ):
                # What follows may be its own total, or another summary.
                turns = running[-1] / total
                if abs(turns - round(turns)) < 1e-4:
                    return start
    return None
