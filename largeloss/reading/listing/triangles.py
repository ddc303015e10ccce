"""Claim triangles: a column for each valuation, as a row for each; and ages as dates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import MONTHS, month_ends, months_of
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Grid

VALUED, CLAIM = "the headers' valuation dates", "the row's claim number"
_WHEN = re.compile(
    r"\d{4}-\d\d-\d\d( 00:00:00)?|\d\d?[./-]\d\d?[./-](\d{4}|\d\d)|(\d\d?[./-]|Q[1-4] ?)\d{4}"
    r"|(\d\d?[ -])?(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ -]\d{4}"
    r"|\d\d?[ -](?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ -]\d\d(?!\d)"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ '-]+\d\d(?![\d,])"
    r"|\d{4}[ -]?Q[1-4]|(?<!\d)(19|20)\d\d(-\d\d)?(?!\d)"
)
_AGE = re.compile(r"(?<![\d.,'])\d{1,3}(?![\d,%]|\.\d)")
AGE_WORDS = (
    r"(?i)(?<![^\W\d_])(dev\w*|dy|dq|dm|years?|yrs?|y|months?|mths?|mos?|m|quarters?|qtrs?|q|lag|age"
    r"|[nt] ?\+|after|end|st|nd|rd|th|abwicklungsjahr|jahr|aj|ann[eé]e)(?![^\W\d_])"
)
_ONE_DAY = np.timedelta64(1, "D")

#: For each name that columns share, the position of its column at each date or age as written.
type Stems = dict[str, dict[str, int]]


def stems_of(grid: Grid, positions: Sequence[int], by_age: bool) -> Stems:
    """Those of the columns whose names differ only in a date, or else in an age."""
    groups: Stems = defaultdict(dict)
    for position in positions:
        # The year N comes before N+1.
        name = re.sub(r"\b([NT])$", r"\1+0", grid.names[position])
        if (when := (_AGE if by_age else _WHEN).search(name)) and "unnamed" not in name:
            stem = name.replace(when[0], " ", 1)
            stem = re.sub(AGE_WORDS, " ", stem) if by_age else stem
            stem = re.sub(r"(?i)\b(as at|as of|at|ye|per)\b|[@_()]", " ", stem)
            groups[" ".join(stem.split()).strip("-/:+. ") or "amount"][when[0]] = position
    return {stem: group for stem, group in groups.items() if len(group) > 1}


def steps_of(stems: Stems) -> list[str]:
    """The dates or ages, which every stem must have."""
    written = max((list(group) for group in stems.values()), key=len)
    if any(set(group) != set(written) for group in stems.values()):
        raise InputError(
            "The columns by year do not all cover the same years. Name the latest amount with "
            f"{option('amount')}, or give each year the same columns."
        )
    return written


def lengthened(grid: Grid, stems: Stems, steps: Sequence[str], cells: Array) -> Grid:
    """A row for each row and step that has a figure. ``cells`` are the steps, for `VALUED`."""
    count = len(steps)
    rows = np.repeat(np.arange(len(grid.rows)), count)
    # The columns are laid end to end, and read across.
    across = rows + len(grid.rows) * np.tile(np.arange(count), len(grid.rows))
    taken = {position for group in stems.values() for position in group.values()}
    others = [i for i in range(len(grid.names)) if i not in taken]
    long = replace(
        grid, names=[grid.names[i] for i in others], cells=[grid.cells[i] for i in others]
    )
    long = long.where(rows)
    has_figure = np.zeros(len(rows), dtype=bool)
    for stem, group in stems.items():
        values = pd.concat([grid.cells[group[step]] for step in steps], ignore_index=True)
        long = long.plus(stem, values.iloc[across].reset_index(drop=True))
        has_figure |= ~long[len(long.names) - 1].text().isin(["", "-"]).to_numpy()
    by_row = has_figure.reshape(-1, count)
    # A row without any figure stays once, to be set aside.
    by_row[~by_row.any(axis=1), -1] = True
    long = long.plus(VALUED, pd.Series(np.tile(cells, len(grid.rows))))
    return long.plus(CLAIM, pd.Series(rows)).where(has_figure)


def on_day_of(months: Array, day: np.datetime64) -> Any:
    """That day of each month. A month's last day stays the last."""
    ends = month_ends(months)
    if day == month_ends(months_of(day)):
        return ends
    gone = day - day.astype("datetime64[M]")
    return np.minimum(np.asarray(months, np.int64).astype("datetime64[M]") + gone, ends)


def aged(origins: Array, ages: Array, year_starts: int) -> Array:
    """The month in which a year is so many months old."""
    return (origins - 1970) * MONTHS + year_starts - 1 + ages - 1
