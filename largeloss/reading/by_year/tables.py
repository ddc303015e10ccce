"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._spelling import option
from largeloss.claims.yearly import in_years, table_name
from largeloss.errors import InputError
from largeloss.notation.amounts import as_amount
from largeloss.notation.shares import as_number, as_shares
from largeloss.reading.by_year.choice import CHANGING
from largeloss.reading.by_year.value_kinds import ValueForm, form_of_values
from largeloss.reading.by_year.year_sheet import MONEY_TABLES, YearSheet, read_year_sheet
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.sense import (
    audit_currency,
    audit_levels,
    into_listings_unit,
    layout_remedy,
)
from largeloss.reading.values.years import as_changes, as_levels

_FORMS_IN_WORDS = {
    "levels": "levels",
    "changes": "yearly changes",
    "percents": "yearly changes in per cent",
    "factors": "factors on the year before",
    "to_date": "factors that restate to the latest year",
}


@dataclass(frozen=True)
class Tables:
    """The tables by year among the options of one reading.

    ``calendar`` has the years of the claims. ``source`` is the claims' own file, and ``unit`` and
    ``currency`` are what that file says of its money. Rows after the year ``until`` are not read.
    """

    options: Mapping[str, Any]
    calendar: Array
    source: Any
    log: ReadingLog
    until: int | None = None
    unit: float = 1.0
    currency: str = ""
    #: Each table that has been read, as it is written.
    sheets: dict[str, YearSheet] = field(default_factory=dict)
    #: Each table as it is used: levels, changes, and money in the claims' unit.
    used: dict[str, dict[int, float]] = field(default_factory=dict)
    #: What 1 is taken to stand for in each table of money.
    units: dict[str, float] = field(default_factory=dict)

    def read(self, name: str, every_year: bool = True, **bounds: Any) -> dict[int, float] | None:
        """Return an option's values by year, or None if the option is not given.

        The values must lie within the ``bounds`` that `number` takes. With ``every_year``, each
        year of the claims must have one.
        """
        if not self._is_given(name):
            return None
        layout = layout_of(self.options, name)
        self.sheets[name] = _year_sheet(
            name, self.options[name], layout, self.options, self.source, self.until, self.log
        )
        table = _by_year(name, self.sheets[name], self.until)
        if name in CHANGING and table:
            table = self._converted(name, table)
        table = _checked(name, table, **bounds)
        if every_year:
            in_years(name, table, self.calendar)
        self.used[name] = table
        return table

    def money(
        self, name: str, makes_sense: Callable[[Array], bool], **bounds: Any
    ) -> dict[int, float] | None:
        """Return a table of money in the claims' unit, or None if the option is not given.

        ``makes_sense`` says whether values for the claims' years could be in the claims' unit.
        """
        table = self.read(name, **bounds)
        if table is None:
            return None
        sheet = self.sheets[name]
        what = f"The {name}"
        if self.options.get("rates") is None:
            audit_currency(what, name, sheet.currency, self.currency, self.log)
        values = in_years(name, table, self.calendar)
        factor = 1.0
        if sheet.layout.unit is not None:
            factor = sheet.layout.unit / self.unit
        elif sheet.name:
            factor = into_listings_unit(
                what, name, sheet.unit, self.unit, lambda f: makes_sense(f * values), self.log
            )
        self.units[name] = factor * self.unit
        self.used[name] = {year: value * factor for year, value in table.items()}
        return self.used[name]

    def levels(self, name: str, years: Sequence[int]) -> dict[int, float] | None:
        """Return an index's price levels by year, or None if the option is not given.

        An index that is given as a yearly growth gets levels for the claims' years and ``years``.
        """
        if not self._is_given(name):
            return None
        growth = yearly_growth(name, self.options[name])
        if growth is None:
            return self.read(name, above=0)
        first = min(int(self.calendar[0]), *years)
        return {year: 100 * (1 + growth) ** (year - first) for year in range(first, max(years) + 1)}

    def _converted(self, name: str, table: dict[int, float]) -> dict[int, float]:
        """Return an index as price levels, and the rates as yearly changes."""
        form, is_sure, _ = self._form_of(name, table)
        if form in ("levels", "to_date"):
            table = _checked(name, table, above=0)
        if name == "rate_change":
            return as_changes(table, form)
        levels = as_levels(table, form)
        if is_sure and min(levels.values()) > 0:
            in_use = {year: level for year, level in levels.items() if year >= self.calendar[0]}
            audit_levels(name, in_use, self.log, from_factors=form == "to_date")
        return levels

    def _form_of(self, name: str, table: dict[int, float]) -> ValueForm:
        """Return what a table's values are, and tell the user unless that is sure and usual."""
        sheet = self.sheets[name]
        values = np.array([table[year] for year in sorted(table)])
        given = sheet.layout.values
        taken = ValueForm(given) if given else form_of_values(values, name, sheet.name)
        if taken.form == "changes" and values.max() > 1:
            raise InputError(
                f"{option(name)} has {values.max():g}. Write a rise of 5% as 0.05, or give "
                f"{setting(name, values='percents')}."
            )
        text = f"The values of {option(name)} are taken as {_FORMS_IN_WORDS[taken.form]}."
        usual = "changes" if name == "rate_change" else "levels"
        if not taken.is_sure:
            remedy = layout_remedy(name, values=taken.other)
            text += f" If they are {_FORMS_IN_WORDS[taken.other]}, give {remedy}."
            self.log.doubt(text, name, code="form-of-values-unsure", remedy=remedy)
        elif taken.form != usual:
            self.log.note(text, name, code="form-of-values")
        return taken

    def _is_given(self, name: str) -> bool:
        """Whether an option is given. Its layout without it is an error, as are undated claims."""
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
    """Return the growth of an index that is given as 0.07 or "7%"; None if it is a table."""
    given = as_shares(given)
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
    """Return ``{year: value}`` from a mapping, a Series, a DataFrame, a file or a sheet."""
    return _by_year(name, _year_sheet(name, table, Layout(), {}, None, None, ReadingLog()), None)


def _year_sheet(
    name: str,
    table: Any,
    layout: Layout,
    options: Mapping[str, Any],
    beside: Any,
    until: int | None,
    log: ReadingLog,
) -> YearSheet:
    """Return a table as it is written, whether it is a mapping or is read by `read_year_sheet`."""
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


def _by_year(name: str, sheet: YearSheet, until: int | None) -> dict[int, float]:
    """Check a table's years and values, and return those up to the year ``until``."""
    spelt = table_name(name)
    from_notation = as_amount if name in MONEY_TABLES else as_number
    values: dict[int, float] = {}
    for key, value in sheet.pairs:
        # The keys of a table in a job file are text.
        is_text = isinstance(key, str) and key.isdecimal()
        year = whole(f"A year in {spelt}", int(key) if is_text else key)
        if until is not None and year > until:
            continue
        if year in values:
            raise InputError(f"{spelt} has the year {year} twice. Keep one of them.")
        values[year] = number(f"{spelt} for {year}", from_notation(value))
    return values


def _checked(name: str, table: Mapping[int, float], **bounds: Any) -> dict[int, float]:
    return {year: number(f"{option(name)} for {year}", x, **bounds) for year, x in table.items()}
