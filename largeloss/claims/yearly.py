"""Looking up the years of a period in a table by year."""

from collections.abc import Mapping

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list


def in_years(name: str, table: Mapping[int, float], years: Array) -> Array:
    """Look up each of ``years`` in a table. If one is missing, the error names the table."""
    missing = [int(year) for year in years if year not in table]
    if missing:
        but_for_gaps = ", apart from the gaps" if (np.diff(years) > 1).any() else ""
        raise InputError(
            f"{table_name(name)} lacks the year {comma_list(missing, 10)}. It "
            f"needs every year from {years[0]} to {years[-1]}{but_for_gaps}."
        )
    return np.array([table[year] for year in years])


def index_factors(index: Mapping[int, float] | None, money_year: int | None, years: Array) -> Array:
    """The factor that restates each year's amounts to ``money_year``; one 1 without an index."""
    if index is None or money_year is None:
        return np.ones(1)
    return index[money_year] / in_years("index", index, years)


def table_name(name: str) -> str:
    """A table's name for a message: spelt as an option if it is one word, and else as it is."""
    return option(name) if name.isidentifier() else name
