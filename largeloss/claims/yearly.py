"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss.claims.files.amounts import Undecided, parse_amounts
from largeloss.claims.files.evidence import gather
from largeloss.claims.files.names import TABLES, named, named_after
from largeloss.claims.files.sources import read_table
from largeloss.claims.files.totals import is_total_label
from largeloss.errors import InputError, listing

#: "2019", "FY2019", "2019/20" and "2027 (estimate)".
_YEAR = r"^[A-Za-z ]*((?:19|20)\d\d)(?:\.0|[/-]\d\d(?:\d\d)?)?\D*$"


@dataclass(frozen=True)
class Tables:
    """The tables among the options of one reading. ``source`` is the claims' own file."""

    options: Mapping[str, Any]
    calendar: Array
    source: Any

    def read(self, name: str, every_year: bool = True, **bounds: float) -> dict[int, float] | None:
        """An option's table, if it is given."""
        if self.options.get(name) is None:
            return None
        if not len(self.calendar):
            raise InputError(
                f"{name}= by year needs claims with dates or years. Name them with date=."
            )
        decimal = self.options.get("decimal")
        table = read_by_year(f"{name}=", self.options[name], decimal, self.source, **bounds)
        if every_year:
            in_years(f"{name}=", table, self.calendar)
        return table


def read_by_year(
    name: str, table: Any, decimal: str | None = None, beside: Any = None, **bounds: Any
) -> dict[int, float]:
    """``{year: value}`` from a mapping, a Series, a DataFrame, a file or a workbook's sheet."""
    if isinstance(table, str | os.PathLike) and re.fullmatch(r"[\d.,]+", str(table)):
        hint = " The report takes next year's volume as next_exposure=." * name.startswith(
            "exposure"
        )
        raise InputError(f"{name} takes a file of years and values, not the number {table}.{hint}")
    if isinstance(table, str | os.PathLike | pd.DataFrame):
        pairs = _two_columns(name, table, decimal, beside)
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


def _two_columns(name: str, source: Any, decimal: str | None, beside: Any) -> list[tuple[Any, Any]]:
    role = name.removesuffix("=").replace("premium_index", "index")
    grid, file, wanted = read_table(source, role, beside)
    columns = gather(grid, decimal)
    dated = [c for c in columns if c.text[c.filled].str.fullmatch(_YEAR).mean() > 0.5]
    year = next(iter([c for c in dated if "year" in c.hints] or dated or columns), None)
    others = [c for c in columns if c is not year]
    found = [c.name for c in others if c.is_numeric or c.text.str.endswith("%").any()]
    if wanted is not None:
        found = [grid.names[named(grid.names, wanted, role)]]
    elif len(others) == 1:
        found = [others[0].name]
    elif len(found) > 1:
        found = named_after(role, found) or found
        # "Premium index" is an index, and not the premium.
        plain = [n for n in found if not any(named_after(r, [n]) for r in TABLES if r != role)]
        found = plain if plain and name != "premium_index=" else found
    if year is None or len(found) != 1:
        raise InputError(
            f"{name} needs a table of two columns, the year and then its value; "
            f"{file or 'this one'} has {listing(c.name for c in columns) or 'none'}. With more, "
            "name one after the file or sheet, as in 'Premium#Earned'."
        )
    years = grid[year.position]
    values = grid[grid.names.index(found[0])]
    used = ~is_total_label(years) & values.text().ne("").to_numpy()
    years = years.where(used)
    values = values.where(used)
    written = years.text().str.replace(_YEAR, r"\1", regex=True)
    percent = values.text().str.endswith("%").to_numpy(bool)
    if percent.any():
        values = values._replace(cells=values.text().str.rstrip("% "))
    try:
        numbers = parse_amounts(values).values
    except Undecided:
        numbers = parse_amounts(values, decimal).values
    keys = parse_amounts(years._replace(cells=written)).values
    return list(zip(keys, numbers / np.where(percent, 100, 1), strict=True))
