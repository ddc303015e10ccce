"""Rows that add up other rows, and so are not claims."""

import numpy as np
import pandas as pd
import pyarrow as pa

from largeloss._arguments import Array
from largeloss.claims.grid import Column, Grid
from largeloss.errors import listing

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


def is_total_label(column: Column, bare: bool = False) -> Array:
    """Which cells read like the label of a total."""
    if column.cells.dtype.kind == "O":
        text = column.cells.astype("str")
        if _has_stem(text):
            return text.str.fullmatch(_BARE if bare else _LOOSE, na=False).to_numpy(bool)
    return np.zeros(len(column.cells), dtype=bool)


def _has_stem(text: pd.Series) -> bool:
    """A search of the column's raw bytes, ten times quicker than matching each cell."""
    array = pa.array(text)
    chunks = getattr(array, "chunks", [array])
    codes = (np.frombuffer(chunk.buffers()[2], np.uint8) for chunk in chunks if len(chunk))
    raw = ((part | _LOWER_CASE).tobytes() for part in codes if part.max(initial=0) >= ord("A"))
    return any(all(c in part for c in stem) and stem in part for part in raw for stem in _STEMS)


def find_totals(
    grid: Grid, amounts: Array, labels: list[Array], date: Column | None
) -> tuple[Array, list[str]]:
    """Which rows are totals, and warnings about rows that may be.

    ``labels`` holds `is_total_label` of each column.
    A labelled row is a total if it has no date where dates are expected, or if its amount is the
    sum of the rows above. A last row needs no label if it has no date and is the sum.
    """
    columns = [grid[i] for i in range(len(grid.names))]
    labelled = np.logical_or.reduce(labels)
    values = np.nan_to_num(amounts)
    totals = np.zeros(len(amounts), dtype=bool)
    doubtful = []
    last = int(np.flatnonzero(values)[-1]) if values.any() else 0
    places = np.union1d(np.flatnonzero(labelled), [last])
    bare = np.logical_or.reduce([is_total_label(c.where(places), bare=True) for c in columns])
    undated = np.zeros(len(places), dtype=bool)
    if date is not None:
        cells = date.where(places)
        undated = is_total_label(cells) | ~cells.text().str.contains(r"\d").to_numpy(bool)
    running = np.cumsum(values) - values
    counted = 0.0
    since = 0.0
    for place, is_bare, no_date in zip(places, bare, undated, strict=True):
        above = running[place] - counted
        value = values[place]
        whole = abs(above - value) <= _TOLERANCE * abs(value) and place >= 2
        adds_up = whole or (is_bare and abs(above - since - value) <= _TOLERANCE * abs(value))
        only_footer = is_bare and place == last and bare.sum() == 1 and date is None
        if (labelled[place] and (no_date or adds_up or only_footer)) or (whole and no_date):
            totals[place] = True
            counted = counted + value
            since = above
        elif is_bare or (whole and place >= 10):
            doubtful.append(int(grid.rows[place]))
    if not doubtful:
        return totals, []
    return totals, [
        f"Kept as claims, but they may be totals: rows {listing(doubtful, 5)}. Delete any that is."
    ]
