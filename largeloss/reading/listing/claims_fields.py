"""The results of a reading's stages, gathered into the arguments of `Claims`."""

import datetime as dt
from collections.abc import Mapping
from typing import TypedDict

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.basis import Basis, Premium
from largeloss.claims.history import History
from largeloss.claims.origin import Origin
from largeloss.claims.period import Period
from largeloss.claims.policies import kept
from largeloss.claims.revaluation import Revaluation
from largeloss.claims.yearly import in_years
from largeloss.findings import note
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.shape import SOURCE
from largeloss.reading.listing.balance import Balance
from largeloss.reading.listing.exclusions import flag_column
from largeloss.reading.listing.floors import Floors
from largeloss.reading.listing.listed_table import ListedTable
from largeloss.reading.listing.observed_period import Observed
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.tables_beside import Indexation
from largeloss.reading.listing.tracing import traced
from largeloss.reading.listing.units import MoneyUnit
from largeloss.reading.listing.vocabulary import Options


class ClaimsFields(TypedDict):
    """The arguments of `Claims` that a reading supplies, as in ``Claims(**fields)``."""

    _frame: pd.DataFrame
    period: Period | None
    years: float | None
    floor: float | Mapping[int, float] | None
    exposure: Mapping[int, float] | None
    money_year: int | None
    stated_basis: Basis | None
    origin: Origin
    history: History | None
    index: Mapping[int, float] | None
    premium: Premium | None
    as_at: dt.date | None
    revaluation: Revaluation | None


def claims_fields(
    listing: Listing,
    observed: Observed,
    tables: Tables,
    indexation: Indexation,
    floors: Floors | None,
    exposure: Mapping[int, float] | None,
    history: History | None,
    revaluation: Revaluation | None,
    origin: Origin,
) -> ClaimsFields:
    """Return the arguments of `Claims`, with the floor and exposure cut to the observed years."""
    calendar = observed.calendar
    return ClaimsFields(
        _frame=kept(listing.frame).reset_index(drop=True),
        period=observed.period,
        years=observed.years,
        floor=None if floors is None else _one_or_by_year(calendar, floors.indexed),
        exposure=exposure and _by_year(calendar, in_years("exposure", exposure, calendar)),
        money_year=indexation.money_year,
        stated_basis=Basis.of(
            calendar, indexation.money_year, tables.until, indexation.premium, exposure
        ),
        origin=origin,
        history=history,
        index=indexation.levels,
        premium=indexation.premium,
        as_at=None if listing.as_at is None else listing.as_at.item(),
        revaluation=revaluation,
    )


def _by_year(calendar: Array, values: Array) -> dict[int, float]:
    return dict(zip(calendar.tolist(), values.tolist(), strict=True))


def _one_or_by_year(calendar: Array, values: Array) -> float | dict[int, float]:
    return _by_year(calendar, values) if np.ptp(values) else float(values[0])


def origin_of(
    listing: Listing, table: ListedTable, unit: MoneyUnit, tables: Tables, balance: Balance
) -> Origin:
    """Return the record of where the claims came from, and of all that reading did to them."""
    choice = listing.choice
    log = listing.log
    columns = _columns_by_role(choice)
    set_aside = pd.concat(listing.set_aside).astype(Origin().set_aside.dtypes)
    set_aside = set_aside.drop_duplicates(["row", "reason"]).sort_values("row", ignore_index=True)
    notes = list(log.notes)
    of_unit = ""
    if unit.wording is not None:
        of_unit = (
            f"The file gives a unit ({unit.wording!r}). Amounts and results stay in that unit."
        )
        notes.append(note(of_unit, *choice.amount_names, code="unit"))
    layouts = {"claims": choice.layout.written()}
    layouts |= {key: table.layout.written() for key, table in tables.sheets.items()}
    return Origin(
        table.name,
        columns=columns,
        set_aside=traced(set_aside, choice),
        notes=tuple(dict.fromkeys(filter(None, notes))),
        warnings=tuple(log.doubts),
        reasons={role: choice.reasons[role] for role in columns},
        unused=tuple(choice.unused),
        unit=of_unit,
        scale=unit.scale,
        currency=unit.currency,
        proposed=log.proposed | {"layout": layouts},
        balance=balance,
        unread=_unread(choice, table, tables.options),
    )


def _unread(choice: ColumnChoice, table: ListedTable, options: Options) -> tuple[str, ...]:
    """The names of the file's columns that hold something, and that nothing was read from."""
    flags = flag_column(options.get("exclude"), choice.grid)
    read = {*choice.amount, *choice.expenses, *choice.roles.values(), flags}
    not_listed = {choice.layout.origin, choice.layout.headings, SOURCE}
    if "date" in choice.roles:
        # A date may have been put together from columns of years, months and days.
        not_listed.update(choice.name_of("date").split(" + "))
    unread = [column.name for column in table.columns if column.position not in read]
    return tuple(name for name in unread if name not in not_listed)


def _columns_by_role(choice: ColumnChoice) -> dict[str, str]:
    """The name of each role's column. Columns that are added up are joined with a plus sign."""
    columns = {"amount": " + ".join(choice.amount_names)}
    if choice.expenses:
        columns["expenses"] = " + ".join(choice.grid.names[i] for i in choice.expenses)
    return columns | {role: choice.name_of(role) for role in choice.roles}
