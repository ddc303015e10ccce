"""Tables by year: floors, a price index, exposure, covariates."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._spelling import option
from largeloss.claims.period import in_runs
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
#: The tables that measure volume, in which a 0 suggests that the year was not recorded.
_VOLUMES = ("exposure", "premium")


@dataclass(frozen=True)
class Tables:
    """The tables by year among the options of one reading.

    ``calendar`` has the years of the claims. ``source`` is the claims' own file, and ``unit`` and
    ``currency`` are what that file says of its money. Rows after the year ``until`` are not read.

    ``gaps`` are the years that were not recorded, which need no row. Prices and rates move on in
    them, so the row of an index or of rate changes is still used if it has a value.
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
    gaps: tuple[int, ...] = ()

    @property
    def is_recorded(self) -> Array:
        """For each year of the calendar, whether it is no gap."""
        return ~np.isin(self.calendar, self.gaps)

    @property
    def recorded(self) -> Array:
        """The years of the calendar that are no gaps."""
        return self.calendar[self.is_recorded]

    def filled(self, table: Mapping[int, float]) -> dict[int, float]:
        """Return a table in which each gap year without a value repeats the year before.

        Arrays by year have a place for a gap year, but nothing depends on its value.
        """
        filled = dict(table)
        for year in self.gaps:
            filled.setdefault(year, filled[year - 1])
        return dict(sorted(filled.items())) if self.gaps else filled

    def bridged(self, table: Mapping[int, float]) -> dict[int, float]:
        """Return a table of positive values that grows evenly across the gap years it lacks."""
        years = sorted(table)
        lacking = [year for year in self.gaps if year not in table and years[0] < year < years[-1]]
        if not lacking:
            return dict(table)
        logs = np.interp(lacking, years, np.log([table[year] for year in years]))
        return {**table, **dict(zip(lacking, np.exp(logs).tolist(), strict=True))}

    def read(self, name: str, every_year: bool = True, **bounds: Any) -> dict[int, float] | None:
        """Return an option's values by year, or None if the option is not given.

        The values must lie within the ``bounds`` that `number` takes. With ``every_year``, each
        recorded year of the claims must have one.
        """
        if not self._is_given(name):
            return None
        layout = layout_of(self.options, name)
        self.sheets[name] = _year_sheet(
            name, self.options[name], layout, self.options, self.source, self.until, self.log
        )
        pairs = [pair for pair in self.sheets[name].pairs if self._is_needed(name, *pair)]
        table = _by_year(name, replace(self.sheets[name], pairs=pairs), self.until)
        if name in CHANGING and table:
            table = self._converted(name, table)
        if name in _VOLUMES:
            self._refuse_empty_years(name, table)
        table = _checked(name, table, **bounds)
        if every_year:
            in_years(name, table, self.recorded)
        self.used[name] = table
        return table

    def _is_needed(self, name: str, year: Any, value: Any) -> bool:
        """Whether to read a row. That of a gap year is read only for a price or a rate in it."""
        if _as_year(table_name(name), year) not in self.gaps:
            return True
        try:
            number(name, as_number(value))
        except InputError:
            return False
        return name in CHANGING

    def _refuse_empty_years(self, name: str, volumes: Mapping[int, float]) -> None:
        """Refuse a volume of 0 inside the period, and name the gaps that it seems to mean."""
        empty = [year for year in self.calendar[1:-1].tolist() if volumes.get(year) == 0]
        if empty:
            gaps = option("gaps", sorted([*self.gaps, *empty]))
            raise InputError(
                f"{option(name)} for {in_runs(empty)} must be above 0. For years without business, "
                f"or whose claims were not recorded, give {gaps}."
            )

    def money(
        self,
        name: str,
        makes_sense: Callable[[Array], bool],
        every_year: bool = True,
        **bounds: Any,
    ) -> dict[int, float] | None:
        """Return a table of money in the claims' unit, or None if the option is not given.

        ``makes_sense`` says whether values for the claims' years could be in the claims' unit.
        Without ``every_year``, the table may lack some of those years, and all its values are used.
        """
        table = self.read(name, every_year, **bounds)
        if table is None:
            return None
        if not table:
            reach = f" up to {self.until}" if self.until else ""
            raise InputError(f"{option(name)} has no year{reach}. Add one, or leave it out.")
        sheet = self.sheets[name]
        what = f"The {name}"
        if self.options.get("rates") is None:
            audit_currency(what, name, sheet.currency, self.currency, self.log)
        values = in_years(name, table, self.recorded if every_year else np.array(list(table)))
        factor = 1.0
        if sheet.layout.unit is not None:
            factor = sheet.layout.unit / self.unit
        elif sheet.name:
            factor = into_listings_unit(
                what,
                name,
                sheet.unit,
                self.unit,
                lambda factor: makes_sense(factor * values),
                self.log,
                names_currency=bool(sheet.currency),
            )
        self.units[name] = factor * self.unit
        self.used[name] = {year: value * factor for year, value in table.items()}
        return self.filled(self.used[name]) if every_year else self.used[name]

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
        # In a gap year, a 0 is a true change of nothing; but as a level or a factor it is no value.
        without_zeros = {year: x for year, x in table.items() if x or year not in self.gaps}
        form, is_sure, _ = self._form_of(name, without_zeros)
        if form not in ("changes", "percents"):
            table = without_zeros
        is_of_levels = form in ("levels", "to_date")
        if is_of_levels:
            table = _checked(name, table, above=0)
        if name == "rate_change":
            return as_changes(self.bridged(table) if is_of_levels else table, form)
        if not is_of_levels:
            self._refuse_broken_chain(name, table)
        levels = as_levels(table, form)
        if is_sure and min(levels.values()) > 0:
            in_use = {year: level for year, level in levels.items() if year >= self.calendar[0]}
            audit_levels(name, in_use, self.log, from_factors=form == "to_date")
        return levels

    def _refuse_broken_chain(self, name: str, changes: Mapping[int, float]) -> None:
        """Refuse an index of yearly changes that lacks a gap year, in which prices still moved."""
        if lacking := [year for year in self.gaps if year not in changes]:
            raise InputError(
                f"{option(name)} has yearly changes, and none for {in_runs(lacking)}. Prices move "
                f"in a gap too, so the later levels are unknown. Give {option(name)} with those "
                "changes, or as price levels, or as one yearly growth."
            )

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
    """Return ``{year: value}`` from a mapping, a Series, a DataFrame, a file or a sheet.

    A year whose value is missing is left out, as an empty cell is, since it may be a gap year.
    """
    sheet = _year_sheet(name, table, Layout(), {}, None, None, ReadingLog())
    pairs = [(year, value) for year, value in sheet.pairs if pd.isna(value) is not True]
    return _by_year(name, replace(sheet, pairs=pairs), None)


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
        year = _as_year(spelt, key)
        if until is not None and year > until:
            continue
        if year in values:
            raise InputError(f"{spelt} has the year {year} twice. Keep one of them.")
        values[year] = number(f"{spelt} for {year}", from_notation(value))
    return values


def _as_year(spelt: str, key: Any) -> int:
    """Check the year of a row of the table ``spelt``. The keys of a job file's table are text."""
    is_text = isinstance(key, str) and key.isdecimal()
    return whole(f"A year in {spelt}", int(key) if is_text else key)


def _checked(name: str, table: Mapping[int, float], **bounds: Any) -> dict[int, float]:
    return {year: number(f"{option(name)} for {year}", x, **bounds) for year, x in table.items()}
