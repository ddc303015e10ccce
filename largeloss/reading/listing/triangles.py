"""Claim triangles: turning a column for each valuation into a row for each.

A header such as "Paid 2021" has a *stem*, "Paid", and a *step*, "2021". A step is a date or an age.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import MONTHS_A_YEAR, month_ends, months_of
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.places import Moved

#: The names of the two columns that `lengthened` adds.
VALUED = "the headers' valuation dates"
CLAIM = "the row's claim number"

#: A month's name, as in "Dec" or "December".
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_STEP = re.compile(
    rf"""
      \d{{4}}-\d\d-\d\d (\ 00:00:00)?           # 2021-12-31
    | \d\d? [./-] \d\d? [./-] (\d{{4}}|\d\d)    # 31.12.2021
    | (\d\d?[./-] | Q[1-4]\ ?) \d{{4}}          # 12/2021, Q4 2021
    | (\d\d?[ -])? {_MONTH} [ -] \d{{4}}        # 31 December 2021
    | \d\d? [ -] {_MONTH} [ -] \d\d (?!\d)      # 31-Dec-21
    | {_MONTH} [ '-]+ \d\d (?![\d,])            # Dec '21
    | \d{{4}} [ -]? Q[1-4]                      # 2021 Q4
    | (?<!\d) (19|20)\d\d (-\d\d)? (?!\d)       # 2021, 2021-12
    """,
    re.VERBOSE,
)
#: A whole number of up to three digits, such as the 24 of "24 months".
_AGE_STEP = re.compile(r"(?<![\d.,'])\d{1,3}(?![\d,%]|\.\d)")
#: The words that stand beside an age in a header.
AGE_WORDS = re.compile(
    r"""
    (?<![^\W\d_])                                       # no letter before
    ( dev\w* | dy | dq | dm | lag | age                 # Dev 3, DY3
    | years? | yrs? | y | months? | mths? | mos? | m    # 24 months, 24m
    | quarters? | qtrs? | q                             # Q5
    | [nt]\ ?\+ | after | end | st | nd | rd | th       # N+1, after 2nd year
    | abwicklungsjahr | jahr | aj | ann[eé]e            # German and French
    ) (?![^\W\d_])                                      # no letter after
    """,
    re.IGNORECASE | re.VERBOSE,
)
#: What joins a name to its date, as in "Incurred as at 2024" or "Paid @ 2024".
_JOINING_WORDS = r"(?i)\b(as at|as of|at|ye|per)\b|[@_()]"

#: For each stem, the position of its column at each step as written.
type Stems = dict[str, dict[str, int]]


def stems_of(grid: Grid, positions: Sequence[int], by_age: bool) -> Stems:
    """Group the columns at ``positions`` whose names differ only in a date, or only in an age."""
    stems: Stems = defaultdict(dict)
    for position in positions:
        # The year N comes before N+1.
        name = re.sub(r"\b([NT])$", r"\1+0", grid.names[position])
        step = (_AGE_STEP if by_age else _DATE_STEP).search(name)
        if step is None or "unnamed" in name:
            continue
        stem = name.replace(step[0], " ", 1)
        if by_age:
            stem = AGE_WORDS.sub(" ", stem)
        stem = " ".join(re.sub(_JOINING_WORDS, " ", stem).split()).strip("-/:+. ")
        stems[stem or "amount"][step[0]] = position
    return {stem: columns for stem, columns in stems.items() if len(columns) > 1}


def steps_of(stems: Stems) -> list[str]:
    """Return the triangle's dates or ages as written, and check that every stem has them all."""
    steps = max((list(columns) for columns in stems.values()), key=len)
    if any(set(columns) != set(steps) for columns in stems.values()):
        raise InputError(
            "The columns by year do not all cover the same years. Name the latest amount with "
            f"{option('amount')}, or give each year the same columns."
        )
    return steps


def lengthened(grid: Grid, stems: Stems, steps: Sequence[str], values: Array) -> Grid:
    """Return a grid with a column for each stem, and a row for each claim and step with a figure.

    ``values`` are the steps as days or numbers. They fill the new column `VALUED`, and the new
    column `CLAIM` numbers the rows of the triangle.
    """
    claims = len(grid.rows)
    claim_of_row = np.repeat(np.arange(claims), len(steps))
    step_of_row = np.tile(np.arange(len(steps)), claims)
    in_triangle = {position for columns in stems.values() for position in columns.values()}
    others = [i for i in range(len(grid.names)) if i not in in_triangle]
    long = grid.only(others).where(claim_of_row)
    has_figure = np.zeros(len(claim_of_row), dtype=bool)
    for stem, columns in stems.items():
        end_to_end = pd.concat([grid.cells[columns[step]] for step in steps], ignore_index=True)
        sources = [grid.source_of(columns[step]) for step in steps]
        moved = Moved(*map(np.concatenate, zip(*sources, strict=True)))
        order = claim_of_row + claims * step_of_row
        long = long.plus(stem, end_to_end.iloc[order].reset_index(drop=True), moved.where(order))
        has_figure |= ~long[-1].text().isin(["", "-"]).to_numpy()
    is_kept = has_figure.reshape(claims, len(steps))
    # A row without any figure stays once, to be set aside.
    is_kept[~is_kept.any(axis=1), -1] = True
    long = long.plus(VALUED, pd.Series(np.tile(values, claims)))
    return long.plus(CLAIM, pd.Series(claim_of_row)).where(is_kept.ravel())


def on_day_of(months: Array, day: np.datetime64) -> Any:
    """Return the same day of the month as ``day`` in each month. A last day stays the last."""
    ends = month_ends(months)
    if day == month_ends(months_of(day)):
        return ends
    since_first = day - day.astype("datetime64[M]")
    return np.minimum(np.asarray(months, np.int64).astype("datetime64[M]") + since_first, ends)


def month_before_year(years: Array, year_starts: int) -> Array:
    """Return the last month before each year starts, numbered from January 1970."""
    first_months = (years - 1970) * MONTHS_A_YEAR + year_starts - 1
    return first_months - 1
