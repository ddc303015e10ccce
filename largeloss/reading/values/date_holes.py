"""Which cells of a column of dates are empty, or cannot be read."""

import datetime as dt

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.period import LAST_YEAR
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.date_text import When, period_end
from largeloss.reading.values.dates import (
    best_reading,
    distinct_texts,
    is_month,
    is_read_by_year,
    may_guess_days,
)

#: What databases and spreadsheets store for a date that nobody entered.
_PLACEHOLDERS = {
    dt.date(1, 1, 1),
    dt.date(1753, 1, 1),
    dt.date(1899, 12, 30),
    dt.date(1899, 12, 31),
    dt.date(1900, 1, 1),
}


def lacks_date(column: Column, order: str | None) -> Array:
    """Mark the cells that give no date of loss, in the ``order`` that suits the other cells.

    Among full dates, a year alone is no date, unless so many rows have one that only years are
    read.
    """
    distinct = distinct_texts(column)
    reading = best_reading(distinct, order)
    is_hole = np.array([_is_no_date(when) for when in reading])
    is_year = np.array([isinstance(when, int) for when in reading])
    codes = distinct.codes[~is_hole[distinct.codes]]
    years = np.array([when if isinstance(when, int) else 0 for when in reading])
    if is_year.any() and not is_read_by_year(is_year[codes], years[codes]):
        is_guessed = np.array(list(map(is_month, distinct.texts))) & may_guess_days(is_year[codes])
        is_hole |= is_year & ~is_guessed
    return is_hole[distinct.codes]


def lacks_period_end(column: Column, order: str | None) -> Array:
    """Mark the cells that give neither a day, nor a month, a quarter or a year."""
    distinct = distinct_texts(column)
    reading = best_reading(distinct, order)
    is_hole = [
        _is_no_date(when) and period_end(text) is None
        for when, text in zip(reading, distinct.texts, strict=True)
    ]
    return np.array(is_hole)[distinct.codes]


def _is_no_date(when: When | None) -> bool:
    if isinstance(when, dt.date):
        return when in _PLACEHOLDERS or when.year > LAST_YEAR
    return when is None
