"""In which month a column of treaty years starts, as the dates of loss show."""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.period import MONTHS, treaty_years
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.dates import parse_dates

#: Where the claims leave it open, a treaty starts with a quarter.
_LIKELIEST = (1, 7, 4, 10, *range(2, MONTHS + 1))


def years_in(column: Column, year_starts: int) -> Array | None:
    """Each cell's year, 0 where it has none; or None if the column is not of years or dates."""
    has_digits = column.text().str.contains(r"\d").to_numpy(bool)
    years = np.zeros(len(has_digits), np.int64)
    try:
        found = parse_dates(column.where(has_digits)) if has_digits.mean() > 0.5 else None
    except InputError:
        return None
    if found is None:
        return None
    years[has_digits] = found.years if found.days is None else treaty_years(found.days, year_starts)
    return years


def first_month(years: Array, days: Array) -> int | None:
    """The month from which the years follow from the days; they may be named by their ends."""
    for month in _LIKELIEST:
        if np.unique(years - treaty_years(days, month)).tolist() in ([0], [1]):
            return month
    return None
