"""Looking up the years of a period in a table by year."""

from collections.abc import Mapping

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list


def in_years(name: str, table: Mapping[int, float], years: Array) -> Array:
    """The values of ``years``, all of which the table must have."""
    missing = [int(year) for year in years if year not in table]
    if missing:
        raise InputError(
            f"{table_name(name)} lacks the year {comma_list(missing, 10)}. It "
            "needs every year from "
            f"{years[0]} to {years[-1]}."
        )
    return np.array([table[year] for year in years])


def index_factors(index: Mapping[int, float] | None, money_year: int | None, years: Array) -> Array:
    """What restates each year's amounts; a single 1 without an index."""
    if index is None or money_year is None:
        return np.ones(1)
    return index[money_year] / in_years("index", index, years)


def table_name(name: str) -> str:
    """``name`` is an option's, or a description of some other table."""
    return option(name) if name.isidentifier() else name
