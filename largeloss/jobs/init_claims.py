"""The ``[claims]`` table that ``largeloss init`` writes. Each option is tried before it is set."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss._toml import dotted
from largeloss.claims import Claims
from largeloss.claims.revaluation import floor_factors
from largeloss.errors import InputError, comma_list
from largeloss.findings import note, with_findings
from largeloss.jobs.job_page import JobPage, PageTable, naming_flags
from largeloss.options.job import by_name
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.sources import is_workbook
from largeloss.reading.entry import read_claims
from largeloss.reading.listing.triangles import CLAIM, VALUED
from largeloss.reading.sheet_kinds import SIDE_KINDS
from largeloss.reading.standard_workbook import settings_on
from largeloss.reading.table_names import counts_units

#: The code of the doubt about an option with which the claims cannot be read.
NOT_SET = "option-not-set"
_READING = by_name("claims")
#: The kinds of table that are read with the claims. The floor is tried first, because it decides
#: which claims the others are judged against.
_KINDS = sorted(
    (kind for kind in SIDE_KINDS if kind.name in _READING), key=lambda kind: kind.name != "floor"
)


def propose_claims(
    page: JobPage,
    file: Path,
    options: dict[str, Any],
    offered: Mapping[str, Any],
    with_expenses: bool,
) -> Claims | None:
    """Write the keys of ``[claims]``, and return the claims as those keys read them.

    ``options`` gains each option that is set. ``offered`` has a sheet or a growth for each table
    that the workbook holds. ``with_expenses`` says whether the programme speaks of expenses.
    The result is None if the claims cannot be read.
    """
    read = partial(_read, file, options)
    failure = (
        "The claims cannot be read yet, so this job is incomplete: mend it, or delete it and run "
        "init again."
    )
    claims = page.attempt(read, failure, code="unreadable-claims")
    if claims is None:
        _write_untried(page.table("claims"), options, offered)
        return None
    trial = _Trial(page, file, options, set(options), claims)
    trial.take_policy_terms(with_expenses)
    trial.show_columns()
    trial.take_period_and_floor(has_floors="floor" in offered)
    trial.take_tables(offered)
    trial.show_missing_tables()
    trial.show_calendar()
    trial.show_layouts()
    return trial.claims


def _write_untried(
    table: PageTable, options: Mapping[str, Any], offered: Mapping[str, Any]
) -> None:
    """For claims that cannot be read: show how to name their columns, and set the other tables."""
    for role, example in {"amount": "Incurred", "date": "Date of loss"}.items():
        if role not in options:
            table.suggest(role, example)
    written = set()
    for kind in _KINDS:
        if kind.name in offered:
            table.key(kind.name, offered[kind.name], active=kind.alternative not in written)
            written.add(kind.name)


def _read(file: Path, options: Mapping[str, Any]) -> Claims:
    """Read the claims, without the options and layouts that depend on a table not yet set."""
    usable: Any = {**options, **{kind.name: None for kind in _KINDS if kind.lacks_need(options)}}
    if isinstance(layout := usable.get("layout"), Mapping):
        unset = {kind.name for kind in _KINDS if usable.get(kind.name) is None}
        usable["layout"] = {table: parts for table, parts in layout.items() if table not in unset}
    with naming_flags():
        return read_claims(file, **usable)


@dataclass
class _Trial:
    """The claims, as they are read with the options that have been set so far."""

    page: JobPage
    file: Path
    options: dict[str, Any]
    #: The options that were given or have been tried, whether or not the claims read with them.
    tried: set[str]
    claims: Claims

    @property
    def table(self) -> PageTable:
        return self.page.table("claims")

    def take(self, more: Mapping[str, Any], called: str) -> None:
        """Set ``more`` options if the claims read with them, and else write them as comments.

        ``called`` is how the doubt about a failure names the options.
        """
        read = partial(_read, self.file, {**self.options, **more})
        claims = self.page.attempt(read, f"{called} is not set.", *more, code=NOT_SET)
        self.tried |= set(more)
        for name, value in more.items():
            self.table.key(name, value, _READING[name].option.help, active=claims is not None)
        if claims is not None:
            self.options |= more
            self.claims = claims

    def take_policy_terms(self, with_expenses: bool) -> None:
        """Set the limits, deductibles and expenses that the listing's own columns call for."""
        # Limits may show only once the expenses are out of the amount, so look again each time.
        while terms := self._untried_policy_terms(with_expenses):
            self.take(terms, comma_list(terms))

    def _untried_policy_terms(self, with_expenses: bool) -> dict[str, Any]:
        proposed = self.claims.origin.proposed
        names = ["limit"]
        if proposed.get("is_net_of_deductible"):
            names.append("deductible")
        if with_expenses:
            names += ["amount", "expenses"]
        return {n: proposed[n] for n in names if n in proposed and n not in self.tried}

    def show_columns(self) -> None:
        """Write the columns that were found as comments, since a named one is taken on trust."""
        origin = self.claims.origin
        for role, name in origin.columns.items():
            # No option names the paid part, and a triangle's two made-up columns are in no file.
            if role == "paid" or role in self.tried or name in (CLAIM, VALUED):
                continue
            value = name.split(" + ") if role == "amount" and " + " in name else name
            self.table.suggest(role, value, f"Found unaided: {origin.reasons[role]}.")

    def take_period_and_floor(self, has_floors: bool) -> None:
        """Set what the titles say of the period and the floor. A missing floor is guessed."""
        for name in ("year_starts", "period"):
            proposed = self.claims.origin.proposed
            if name in proposed and name not in self.tried:
                self.take({name: proposed[name]}, name)
        if has_floors or "floor" in self.tried:
            return
        floor = self.claims.origin.proposed.get("floor")
        if not floor:
            floor = _guessed_floor(self.claims)
            text = (
                "The size from which claims are listed was not found. The floor is set to "
                f"{figure(floor)}, just under the least that any claim reached. Ask for the true "
                "one."
            )
            self.page.findings.append(note(text, "floor", code="guessed-floor"))
        self.take({"floor": floor}, "floor")

    def take_tables(self, offered: Mapping[str, Any]) -> None:
        """Set each table that the workbook offers and that the job can use."""
        has_premium = "premium" in offered or self.options.get("premium") is not None
        if has_premium and "exposure" in offered and self._measures_volume(offered["exposure"]):
            # It goes first, since a premium beside it need not have every year.
            self.take({"exposure": offered["exposure"]}, "exposure")
        for kind in _KINDS:
            is_set = self.options.get(kind.name) is not None
            if kind.name not in offered or is_set or kind.lacks_need(self.options):
                continue
            if kind.name == "exposure" and self.options.get("premium") is not None:
                why = "It would measure the volume in place of the premium, and is not deflated."
                self.table.suggest("exposure", offered["exposure"], why)
            else:
                self.take({kind.name: offered[kind.name]}, kind.name)

    def _measures_volume(self, sheet: str) -> bool:
        """Whether a sheet's exposure should measure the volume, although there is a premium.

        It should if it counts like units, or if the user filled it in on the standard workbook.
        """
        if is_workbook(self.file) and settings_on(opened(self.file)) is not None:
            return True
        read = partial(_read, self.file, {**self.options, "exposure": sheet})
        try:
            claims = with_findings(read).result
        except InputError:
            return False
        columns = claims.origin.proposed["layout"]["exposure"]["columns"]["value"]
        return counts_units(" ".join([sheet, *columns]))

    def show_missing_tables(self) -> None:
        """Note which of the usual tables were not found, and show the key for each."""
        for kind in _KINDS:
            is_expected = kind.by_year is not None and kind.by_year.is_expected
            if is_expected and not {kind.name, kind.alternative} & self.tried:
                self.table.suggest(kind.name, kind.template.sheet, _READING[kind.name].option.help)
                text = f"No {kind.words} was found. Without one, old years count as they stand."
                self.page.findings.append(note(text, kind.name, code="table-not-found"))

    def show_calendar(self) -> None:
        """Write the defaults of the period, the treaty year and the year to price as comments."""
        claims = self.claims
        if claims.resolution and "period" not in self.tried:
            ends = claims.calendar[[0, -1]].tolist()
            self.table.suggest("period", ends, "From the first claim to the last.")
        if "year_starts" not in self.tried:
            self.table.suggest("year_starts", 1, "The month in which a treaty year starts.")
        if claims.resolution and "forecast_year" not in self.tried:
            self.table.suggest("forecast_year", claims.forecast_year, "The year to price.")

    def show_layouts(self) -> None:
        """Write each part of a layout that was found, and not given, as a comment."""
        given = dict(dotted(self.options.get("layout") or {}))
        for key, value in dotted(self.claims.origin.proposed["layout"]):
            if key not in given:
                self.table.suggest(f"layout.{key}", value, "Found unaided.")


def _guessed_floor(claims: Claims) -> float:
    """The least that any claim reached, before the index, rounded down to two digits."""
    least = claims.amounts.min()
    if claims.history is not None:
        least = claims.history.valuations.groupby("claim")["amount"].max().min()
    least /= claims.index_factors.max()
    if claims.revaluation is not None:
        # Reading has assumed a floor already, from the amounts as they were listed.
        least = (claims.floors / claims.index_factors / floor_factors(claims)).min()
    unit = 10.0 ** np.floor(np.log10(least) - 1)
    return float(f"{np.floor(least / unit) * unit:.2g}")
