"""Panels: tables of totals with a row for each class and year, of which some may be missing."""

import re

import numpy as np
import pandas as pd

from largeloss.notation.words import plain
from largeloss.reading.listing.record import Listing

#: In a smaller grid, claims may fall one in each cell by chance.
_FEWEST_YEARS, _FEWEST_CELLS = 3, 30
#: A panel has an amount in at least this share of its cells; the others had no loss.
_FILLED = 0.8
#: Names under which the numbers 1, 2, 3 are keys, and do not number each year's claims.
_KEY = r"\b(cl|class|group|state|region|zone|territory|segment|line)\b"


def key_of_panel(listing: Listing) -> str | None:
    """Return the name of a column with each value once in nearly every year; or None."""
    frame = listing.frame
    years = frame["year"].to_numpy(np.int64)
    year_count = len(np.unique(years))
    if listing.valuations is not None or year_count < _FEWEST_YEARS or len(frame) < _FEWEST_CELLS:
        return None
    choice = listing.choice
    grid = choice.grid.where(np.isin(choice.grid.rows, frame["row"]))
    for column in choice.columns:
        if column.position in choice.amount:
            continue
        by_row = grid[column.position].text().groupby(grid.rows).first()
        cells = pd.DataFrame({"year": years, "key": by_row.reindex(frame["row"]).to_numpy()})
        if cells.duplicated().any() or len(cells) < _FILLED * year_count * cells["key"].nunique():
            continue
        if re.search(_KEY, plain(column.name)) or not _numbers_each_year(cells):
            return column.name
    return None


def _numbers_each_year(cells: pd.DataFrame) -> bool:
    """Whether most years' keys run 1, 2, 3 without a gap, as ranks and running numbers do."""
    numbers = pd.to_numeric(cells["key"].str.extract(r"(\d+)")[0])
    by_year = numbers.groupby(cells["year"])
    return bool((by_year.max() == by_year.size()).mean() > 0.5)
