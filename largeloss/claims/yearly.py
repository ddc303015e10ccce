"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss.claims.amounts import Undecided, parse_amounts
from largeloss.claims.sources import read_grid
from largeloss.errors import InputError, listing


def read_by_year(
    name: str, table: Any, decimal: str | None = None, **bounds: Any
) -> dict[int, float]:
    """``{year: value}`` from a mapping, a Series, or a file or DataFrame of two columns."""
    if isinstance(table, str | os.PathLike) and re.fullmatch(r"[\d.,]+", str(table)):
        hint = " The report takes next year's volume as next_exposure=." * name.startswith(
            "exposure"
        )
        raise InputError(f"{name} takes a file of years and values, not the number {table}.{hint}")
    if isinstance(table, str | os.PathLike | pd.DataFrame):
        pairs = _two_columns(name, table, decimal)
    elif isinstance(table, Mapping | pd.Series):
        pairs = list(table.items())
    else:
        raise InputError(
            f"{name} takes {{year: value}} or a file of years and values, not {table!r}."
        )
    values: dict[int, float] = {}
    for key, value in pairs:
        year = whole(
            f"A year in {name}", int(key) if isinstance(key, str) and key.isdecimal() else key
        )
        if year in values:
            raise InputError(f"{name} has the year {year} twice. Keep one of them.")
        values[year] = number(f"{name} for {year}", value, **bounds)
    return values


def in_years(name: str, table: Mapping[int, float], years: Array) -> Array:
    """The values of ``years``, all of which the table must have."""
    missing = [int(year) for year in years if year not in table]
    if missing:
        raise InputError(
            f"{name} lacks the year {listing(missing, 10)}. It needs every year from {years[0]} "
            f"to {years[-1]}."
        )
    return np.array([table[year] for year in years])


def _two_columns(name: str, source: Any, decimal: str | None) -> list[tuple[Any, Any]]:
    grid, file = read_grid(source, {})
    used = ~grid.blank(np.arange(len(grid.rows)))
    columns = [grid[i].where(used) for i in range(len(grid.names))]
    columns = [column for column in columns if column.text().ne("").any()]
    if len(columns) != 2:
        raise InputError(
            f"{name} needs a table of two columns, the year and then its value; "
            f"{file or 'this one'} has {listing(column.name for column in columns) or 'none'}."
        )
    try:
        values = parse_amounts(columns[1]).values
    except Undecided:
        values = parse_amounts(columns[1], decimal).values
    return list(zip(parse_amounts(columns[0]).values, values, strict=True))
