"""Values by year, for claims whose period has gaps: years that were not recorded.

An array by year has a place for each year of the calendar, because time runs on through a gap. A
gap year has no weight. So whatever counts years, compares them or shows them leaves it out.
"""

from typing import Any

import numpy as np

from largeloss._arguments import Array

#: A `Claims`, which imports this module.
type Claims = Any


def gaps_of(claims: Claims) -> tuple[int, ...]:
    """The years of the claims' period that were not recorded."""
    return claims.period.gaps if claims.period else ()


def is_recorded(claims: Claims) -> Array:
    """Whether each year of the calendar was recorded. Claims without dates count as one year."""
    return claims.period.is_recorded if claims.resolution else np.ones(1, dtype=bool)


def recorded_years(claims: Claims) -> Array:
    """The years of the calendar that were recorded; empty for claims without dates."""
    return without_gaps(claims, claims.calendar)


def without_gaps(claims: Claims, by_year: Array, axis: int = 0) -> Array:
    """An array less its gap years. Its ``axis`` runs over the years of the calendar."""
    return np.compress(is_recorded(claims), by_year, axis) if gaps_of(claims) else by_year


def carried_over_gaps(claims: Claims, by_year: Array, axis: int = 0) -> Array:
    """An array in which each gap year repeats the last recorded year.

    A gap year then holds a harmless value, and is never the least or the greatest. An ``axis`` of
    length 1 has one value for all years, and stays so.
    """
    if not gaps_of(claims) or by_year.shape[axis] == 1:
        return by_year
    return np.take(by_year, last_recorded(is_recorded(claims)), axis)


def last_recorded(recorded: Array) -> Array:
    """For each place of a mask that starts with a true value, the last true place up to it."""
    return np.maximum.accumulate(np.where(recorded, np.arange(len(recorded)), 0))
