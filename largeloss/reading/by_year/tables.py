"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._spelling import option
from largeloss.claims.yearly import in_years, table_name
from largeloss.errors import InputError
from largeloss.reading.by_year.value_kinds import Kind, kind_of_values
from largeloss.reading.by_year.year_sheet import YearSheet, read_year_sheet
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.sense import audit_currency, audit_levels, into_listings_unit
from largeloss.reading.values.years import as_changes, as_levels

_KINDS = {
    "levels": "levels",
    "changes": "yearly changes",
    "percents": "yearly changes in per cent",
    "factors": "factors on the year before",
    "to_date": "factors that restate to the latest year",
}
GROWTH = re.compile(r"\s*([+-]?\d*[.,]?\d+)\s*(%?)\s*")


@dataclass(frozen=True)
class Tables:
    """The tables among the options of one reading.

    ``source`` is the claims' own file, and ``unit`` and ``currency`` are what it says of its money.
    Rows after the year ``until`` are not read.
    """

    options: Mapping[str, Any]
    calendar: Array
    source: Any
    log: ReadingLog
    until: int | None = None
    unit: float = 1.0
    currency: str = ""
    #: Each table that has been read, as it was found.
    found: dict[str, YearSheet] = field(default_factory=dict)
    #: And as it is used: levels, changes, and money in the claims' unit.
    used: dict[str, dict[int, float]] = field(default_factory=dict)

    def read(self, name: str, every_year: bool = True, **bounds: Any) -> dict[int, float] | None:
        """An option's table, if it is given."""
        if not self._is_given(name):
            return None
        layout = layout_of(self.options, name)
        found = self.found[name] = _found(
            name, self.options[name], layout, self.options, self.source, self.until, self.log
        )
        table = _by_year(name, found, self.until)
        if name in ("index", "premium_index", "rate_change") and table:
            table = self._converted(name, table)
        table = {y: number(f"{option(name)} for {y}", x, **bounds) for y, x in table.items()}
        if every_year:
            in_years(name, table, self.calendar)
        self.used[name] = table
        return table

    def money(
        self, name: str, makes_sense: Callable[[Array], bool], **bounds: Any
    ) -> dict[int, float] | None:
        """A table in the claims' own unit. ``makes_sense`` judges its values for the period."""
        table = self.read(name, **bounds)
        if table is None:
            return None
        found = self.found[name]
        what = f"The {name}"
        if self.options.get("rates") is None:
            audit_currency(what, name, found.currency, self.currency, self.log)
        values = in_years(name, table, self.calendar)
        factor = 1.0
        if found.layout.unit is not None:
            factor = found.layout.unit / self.unit
        elif found.name:
            factor = into_listings_unit(
                what, name, found.unit, self.unit, lambda f: makes_sense(f * values), self.log
            )
        self.used[name] = {year: value * factor for year, value in table.items()}
        return self.used[name]

    def _converted(self, name: str, table: dict[int, float]) -> dict[int, float]:
        """Levels for an index, and changes for the rates."""
        found = self.found[name]
        values = np.array([table[year] for year in sorted(table)])
        given = found.layout.values
        kind, is_sure, other = Kind(given) if given else kind_of_values(values, name, found.name)
        usual = "changes" if name == "rate_change" else "levels"
        said = f"The values of {option(name)} are taken as {_KINDS[kind]}."
        if kind == "changes" and values.max() > 1:
            raise InputError(
                f"{option(name)} has {values.max():g}. Write a rise of 5% as 0.05, or give "
                f"{setting(name, values='percents')}."
            )
        if not is_sure:
            self.log.doubt(
                f"{said} If they are {_KINDS[other]}, give {setting(name, values=other)}.", name
            )
        elif kind != usual:
            self.log.notes.append(said)
        if kind in ("levels", "to_date"):
            table = {y: number(f"{option(name)} for {y}", x, above=0) for y, x in table.items()}
        if usual == "changes":
            return as_changes(table, kind)
        levels = as_levels(table, kind)
        if is_sure and min(levels.values()) > 0:
            in_use = {year: x for year, x in levels.items() if year >= self.calendar[0]}
            audit_levels(name, in_use, self.log)
        return levels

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
            if layout_of(self.options, name).written():
                raise InputError(
                    f"The {name} has a layout, but {option(name)} is not given. Give it."
                )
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


def read_by_year(name: str, table: Any) -> dict[int, float]:
    """``{year: value}`` from a mapping, a Series, a DataFrame, a file or a workbook's sheet."""
    return _by_year(name, _found(name, table, Layout(), {}, None, None, ReadingLog()), None)


def _found(
    name: str,
    table: Any,
    layout: Layout,
    options: Mapping[str, Any],
    beside: Any,
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    spelt = table_name(name)
    if isinstance(table, str | os.PathLike | Real) and re.fullmatch(r"[\d.,]+", str(table)):
        hint = ""
        if name == "exposure":
            hint = f" A forecast takes next year's multiple as {option('forecast.exposure')}."
        raise InputError(f"{spelt} takes a file of years and values, not the number {table}.{hint}")
    if isinstance(table, str | os.PathLike | pd.DataFrame):
        return read_year_sheet(name, table, layout, options, beside, until, log)
    if not isinstance(table, Mapping | pd.Series):
        raise InputError(
            f"{spelt} takes {{year: value}} or a file of years and values, not {table!r}."
        )
    return YearSheet(list(table.items()), layout)


def _by_year(name: str, found: YearSheet, until: int | None) -> dict[int, float]:
    spelt = table_name(name)
    values: dict[int, float] = {}
    for key, value in found.pairs:
        year = whole(
            f"A year in {spelt}", int(key) if isinstance(key, str) and key.isdecimal() else key
        )
        if until is not None and year > until:
            continue
        if year in values:
            raise InputError(f"{spelt} has the year {year} twice. Keep one of them.")
        values[year] = number(f"{spelt} for {year}", value)
    return values
