"""In which month a column of treaty years starts, as the dates of loss show."""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.period import MONTHS_A_YEAR, treaty_years
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.dates import parse_dates

#: The months in which treaties usually start, the commonest first.
QUARTER_STARTS = (1, 7, 4, 10)


def years_in(column: Column, year_starts: int) -> Array | None:
    """Return each cell's year, 0 where it has none; or None if the column is not of dates."""
    has_digits = column.text().str.contains(r"\d").to_numpy(bool)
    if not has_digits.mean() > 0.5:
        return None
    try:
        dates = parse_dates(column.where(has_digits))
    except InputError:
        return None
    years = np.zeros(len(has_digits), np.int64)
    years[has_digits] = dates.years if dates.days is None else treaty_years(dates.days, year_starts)
    return years


def first_month(years: Array, days: Array) -> int | None:
    """Return the likeliest month for the ``years`` to start in, so that each holds its row's day.

    A treaty year may be named by the year in which it starts, or by the one in which it ends.
    """
    for month in (*QUARTER_STARTS, *range(2, MONTHS_A_YEAR + 1)):
        if np.unique(years - treaty_years(days, month)).tolist() in ([0], [1]):
            return month
    return None
