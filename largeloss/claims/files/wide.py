"""A listing with a column for each valuation, turned into a row for each."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.files.column_evidence import Evidence
from largeloss.claims.files.dates import parse_period_ends
from largeloss.claims.files.grid import Column, Grid
from largeloss.errors import InputError

VALUED, CLAIM = "the headers' valuation dates", "the row's claim number"
_WHEN = re.compile(
    r"\d{4}-\d\d-\d\d( 00:00:00)?|\d\d?[./-]\d\d?[./-](\d{4}|\d\d)|(\d\d?[./-]|Q[1-4] ?)\d{4}"
    r"|\d{4}[ -]?Q[1-4]|(?<!\d)(19|20)\d\d(-\d\d)?(?!\d)"
)


class Wide(NamedTuple):
    """The valuation dates in order, and for each name that they share, its column at each."""

    dates: Array
    stems: dict[str, list[int]]

    @property
    def positions(self) -> list[int]:
        """Every column that is a valuation."""
        return [position for columns in self.stems.values() for position in columns]


def find_valuations(columns: Sequence[Evidence]) -> Wide | None:
    """Columns of numbers whose names differ only in a year or a date."""
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for column in columns:
        if (when := _WHEN.search(column.name)) and column.is_numeric:
            stem = re.sub(
                r"(?i)\b(as at|as of|at|ye|per)\b|[@_()]", " ", column.name.replace(when[0], "")
            )
            groups[" ".join(stem.split()).strip("-/: ") or "amount"][when[0]] = column.position
    groups = {stem: group for stem, group in groups.items() if len(group) > 1}
    if not groups:
        return None
    written = max((list(group) for group in groups.values()), key=len)
    if any(set(group) != set(written) for group in groups.values()):
        raise InputError(
            "The columns by year do not all cover the same years. Name the latest amount with "
            f"{option('amount')}, or give each year the same columns."
        )
    header = Column("the header", pd.Series(written), np.ones(len(written), int))
    dates = parse_period_ends(header, None)
    order = np.argsort(dates)
    return Wide(dates[order], {stem: [g[written[i]] for i in order] for stem, g in groups.items()})


def lengthened(grid: Grid, wide: Wide) -> Grid:
    """A row for each row and valuation that has a figure."""
    count = len(wide.dates)
    rows = np.repeat(np.arange(len(grid.rows)), count)
    # The columns are laid end to end, and read across.
    across = rows + len(grid.rows) * np.tile(np.arange(count), len(grid.rows))
    others = [i for i in range(len(grid.names)) if i not in wide.positions]
    long = replace(
        grid, names=[grid.names[i] for i in others], cells=[grid.cells[i] for i in others]
    )
    long = long.where(rows)
    has_figure = np.zeros(len(rows), dtype=bool)
    for stem, columns in wide.stems.items():
        cells = pd.concat([grid.cells[i] for i in columns], ignore_index=True)
        long = long.plus(stem, cells.iloc[across].reset_index(drop=True))
        has_figure |= ~long[len(long.names) - 1].text().isin(["", "-"]).to_numpy()
    by_row = has_figure.reshape(-1, count)
    # A row without any figure stays once, to be set aside.
    by_row[~by_row.any(axis=1), -1] = True
    long = long.plus(VALUED, pd.Series(np.tile(wide.dates, len(grid.rows)).astype("datetime64[s]")))
    return long.plus(CLAIM, pd.Series(rows)).where(has_figure)
