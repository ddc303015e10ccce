"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._spelling import option
from largeloss.claims.files.amounts import Undecided, parse_amounts
from largeloss.claims.files.column_evidence import gather
from largeloss.claims.files.names import TABLES, named, named_after
from largeloss.claims.files.sources import read_table
from largeloss.claims.files.totals import is_total_label
from largeloss.errors import InputError, listing

#: "2019", "FY2019", "2019/20" and "2027 (estimate)".
_YEAR = r"^[A-Za-z ]*((?:19|20)\d\d)(?:\.0|[/-]\d\d(?:\d\d)?)?\D*$"
GROWTH = re.compile(r"\s*([+-]?\d*[.,]?\d+)\s*(%?)\s*")


@dataclass(frozen=True)
class Tables:
    """The tables among the options of one reading.

    ``source`` is the claims' own file. Rows after the year ``until`` are not read.
    """

    options: Mapping[str, Any]
    calendar: Array
    source: Any
    until: int | None = None

    def read(self, name: str, every_year: bool = True, **bounds: float) -> dict[int, float] | None:
        """An option's table, if it is given."""
        if not self._is_given(name):
            return None
        decimal = self.options.get("decimal")
        table = read_by_year(name, self.options[name], decimal, self.source, self.until, **bounds)
        if every_year:
            in_years(name, table, self.calendar)
        return table

    def levels(self, name: str, years: Sequence[int]) -> dict[int, float] | None:
        """An index: its table, or from its yearly growth the levels of the period and ``years``."""
        if not self._is_given(name):
            return None
        growth = yearly_growth(name, self.options[name])
        if growth is None:
            return self.read(name, above=0)
        first = min(int(self.calendar[0]), *years)
        return {year: 100 * (1 + growth) ** (year - first) for year in range(first, max(years) + 1)}

    def _is_given(self, name: str) -> bool:
        if self.options.get(name) is None:
            return False
        if not len(self.calendar):
            raise InputError(
                f"{option(name)} by year needs claims with dates or years. Name them with "
                f"{option('date')}."
            )
        return True


def yearly_growth(name: str, given: Any) -> float | None:
    """The growth of an index that is given as 0.07 or "7%"; None if it is given as a table."""
    if isinstance(given, str) and (written := GROWTH.fullmatch(given)):
        given = float(Decimal(written[1].replace(",", ".")) / (100 if written[2] else 1))
    if not isinstance(given, Real):
        return None
    growth = number(option(name), given)
    if abs(growth) >= 1:
        raise InputError(
            f"{option(name)} as one number is a yearly growth, so {growth:g} means {growth:.0%} a "
            "year. Write a growth of 7% as 0.07, or give a table of price levels."
        )
    return growth


def read_by_year(
    name: str,
    table: Any,
    decimal: str | None = None,
    beside: Any = None,
    until: int | None = None,
    **bounds: Any,
) -> dict[int, float]:
    """``{year: value}`` from a mapping, a Series, a DataFrame, a file or a workbook's sheet."""
    spelt = _spelt(name)
    if isinstance(table, str | os.PathLike | Real) and re.fullmatch(r"[\d.,]+", str(table)):
        hint = ""
        if name == "exposure":
            hint = f" A forecast takes next year's multiple as {option('forecast.exposure')}."
        raise InputError(f"{spelt} takes a file of years and values, not the number {table}.{hint}")
    if isinstance(table, str | os.PathLike | pd.DataFrame):
        pairs = _two_columns(name, table, decimal, beside, until)
    elif isinstance(table, Mapping | pd.Series):
        pairs = list(table.items())
    else:
        raise InputError(
            f"{spelt} takes {{year: value}} or a file of years and values, not {table!r}."
        )
    values: dict[int, float] = {}
    for key, value in pairs:
        year = whole(
            f"A year in {spelt}", int(key) if isinstance(key, str) and key.isdecimal() else key
        )
        if until is not None and year > until:
            continue
        if year in values:
            raise InputError(f"{spelt} has the year {year} twice. Keep one of them.")
        values[year] = number(f"{spelt} for {year}", value, **bounds)
    return values


def in_years(name: str, table: Mapping[int, float], years: Array) -> Array:
    """The values of ``years``, all of which the table must have."""
    missing = [int(year) for year in years if year not in table]
    if missing:
        raise InputError(
            f"{_spelt(name)} lacks the year {listing(missing, 10)}. It needs every year from "
            f"{years[0]} to {years[-1]}."
        )
    return np.array([table[year] for year in years])


def index_factors(index: Mapping[int, float] | None, money_year: int | None, years: Array) -> Array:
    """What restates each year's amounts; a single 1 without an index."""
    if index is None or money_year is None:
        return np.ones(1)
    return index[money_year] / in_years("index", index, years)


def _spelt(name: str) -> str:
    """``name`` is an option's, or a description of some other table."""
    return option(name) if name.isidentifier() else name


def _two_columns(
    name: str, source: Any, decimal: str | None, beside: Any, until: int | None
) -> list[tuple[Any, Any]]:
    role = name.replace("premium_index", "index")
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
        found = plain if plain and name != "premium_index" else found
    if year is None or len(found) != 1:
        raise InputError(
            f"{_spelt(name)} needs a table of two columns, the year and then its value; "
            f"{file or 'this one'} has {listing(c.name for c in columns) or 'none'}. With more, "
            "name one after the file or sheet, as in 'Premium#Earned'."
        )
    years = grid[year.position]
    values = grid[grid.names.index(found[0])]
    used = ~is_total_label(years) & values.text().ne("").to_numpy()
    written = years.text().str.replace(_YEAR, r"\1", regex=True)
    if until is not None:
        used = used & ~(pd.to_numeric(written, errors="coerce") > until).to_numpy(bool)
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
