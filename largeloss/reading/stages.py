"""The steps from a source to the fields of `Claims`, in their order."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims.basis import Basis, asked_year, forecast_year, money_year
from largeloss.claims.origin import TAKEN_OUT, Origin
from largeloss.claims.period import MAX_YEARS, MONTHS
from largeloss.claims.policies import indexed_floors, kept
from largeloss.claims.yearly import in_years, index_factors
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import warn
from largeloss.options.tables import ReadOptions
from largeloss.reading.by_year.premium import (
    as_volumes,
    audit_premium,
    exposure_doubts,
    read_written,
)
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.sources import each_source, is_workbook
from largeloss.reading.listing.audit.piles import audit_pile
from largeloss.reading.listing.audit.rows import audit_set_aside
from largeloss.reading.listing.audit.sheets import audit_sheets, names_in
from largeloss.reading.listing.exclusions import EXCLUDED
from largeloss.reading.listing.floors import apply_floor, read_floors
from largeloss.reading.listing.listed_history import with_calendar
from largeloss.reading.listing.listed_table import read_listed
from largeloss.reading.listing.listing import Listing, read_listing
from largeloss.reading.listing.observed_period import observed
from largeloss.reading.listing.restatement import drop_nil, of_claims, restate
from largeloss.reading.log import ReadingLog
from largeloss.reading.standard_workbook import with_settings
from largeloss.reading.values.sense import audit_volumes
from largeloss.reading.values.titles import Unit, currency_in, unit_in

_OF_ALL = r"(?i)\b(all|amounts?|figures|values|claims|losses|units?|currency|alle)\b"
#: So many excluded claims are named in a note.
_NAMED = 10


class Reading(NamedTuple):
    """The arguments of `Claims`, and what they were made from."""

    fields: dict[str, Any]
    listing: Listing
    tables: Tables


def read_fields(source: Any, options: ReadOptions) -> dict[str, Any]:
    """The arguments of `Claims`. What reading has to warn of is warned of here."""
    fields = read(source, options).fields
    for message in (*fields["origin"].describe_set_aside(), *fields["origin"].warnings):
        warn(message)
    return fields


def read(source: Any, options: ReadOptions) -> Reading:
    """The listing, and then the tables beside it."""
    if unexpected := options.keys() - ReadOptions.__annotations__.keys():
        raise unknown("option", min(unexpected), ReadOptions.__annotations__)
    # The workbook is read once, for as long as it is held here.
    _held = opened(source) if is_workbook(source) else None
    options = with_settings(source, options)
    log = ReadingLog.of(options)
    listed = read_listed(source, options, log)
    year_starts = (
        1 if options.get("year_starts") is None else whole("year_starts", options["year_starts"])
    )
    if year_starts > MONTHS:
        raise InputError(f"{option('year_starts')} takes a month from 1 to 12, not {year_starts}.")
    try:
        found = read_listing(listed, options, log, year_starts)
    except InputError as error:
        stacking = [note for note in log.notes if " are stacked" in note and "Row" in str(error)]
        raise InputError(" ".join([str(error), *stacking])) from None
    choice = found.choice
    audit_sheets(listed.books, log)
    found.titles.check_basis(options)
    if found.valuations is None and "event" not in found.frame:
        drop_nil(found)
    # A claim that is taken out still shows that its year was observed.
    if options.get("period") is not None:
        _exclude(found)
    period, years = observed(found, options, year_starts)
    _exclude(found)
    audit_pile(choice, found.frame)
    calendar = period.calendar if period and "date" in choice.roles else np.zeros(0, dtype=int)
    asked = asked_year(options, calendar)
    said = [*map(choice.grid.full_name, choice.amount), *found.titles.lines]
    unit = _unit(found, said)
    scale = unit.size if unit else 1.0
    currency = currency_in(said)
    tables = Tables(options, calendar, each_source(source)[0], log, asked, scale, currency)
    written = read_written(tables, found.frame["amount"].sum())
    index = _index(tables, written)
    premium = None if written is None else as_volumes(written, tables, index)
    money = money_year(options, index, premium.forecast_year if premium else None)
    factors = index_factors(index, money, calendar)
    floors = read_floors(found, tables)
    least = None if floors is None else indexed_floors(floors, factors, found.frame)
    if options.get("merge") is not None and found.valuations is None and floors is not None:
        # The floor was a reporting threshold for each claim, not for a day's total.
        apply_floor(found, of_claims(floors, found.frame, calendar))
    history = with_calendar(restate(found, options, calendar, factors, least), options, log)

    floor: float | dict[int, float] | None = None
    if least is not None:
        floor = _by_year(calendar, least) if np.ptp(least) else float(least[0])
    exposure: Mapping[int, float] | None = tables.read("exposure", above=0)
    if exposure is not None:
        audit_volumes("exposure", exposure, log)
        log.doubts += exposure_doubts(exposure, index, tables, found.frame["amount"].sum())
    if premium is not None:
        audit_premium(premium, tables, found.frame["amount"].sum())
        exposure = premium.volumes
    used = [each.layout.columns for each in tables.found.values()]
    beside = [
        name
        for columns in used
        for name in (columns.get("year"), *columns.get("value", ()))
        if name
    ]
    log.check_ignored([*listed.names, *names_in(listed.books), *beside, *choice.grid.names])
    audit_set_aside(choice, pd.concat(found.set_aside), len(found.frame))
    origin = _origin(found, listed.name, unit, tables)
    fields = {
        "_frame": kept(found.frame).reset_index(drop=True),
        "period": period,
        "years": years,
        "floor": floor,
        "exposure": exposure and _by_year(calendar, in_years("exposure", exposure, calendar)),
        "money_year": money,
        "stated_basis": Basis.of(calendar, money, asked, premium, exposure),
        "origin": origin,
        "history": history,
        "index": index,
        "premium": premium,
        "as_at": None if found.as_at is None else found.as_at.item(),
    }
    return Reading(fields, found, tables)


def _unit(found: Listing, said: list[str]) -> Unit | None:
    """From the layout, the amount's name or the titles. Its parts must have one unit."""
    choice = found.choice
    if choice.layout.unit is not None:
        return Unit(choice.layout.unit, f"units of {figure(choice.layout.unit)}")
    parts = said[: len(choice.amount)]
    if len({getattr(unit_in([name]), "size", None) for name in parts} - {None}) > 1:
        choice.log.doubt(f"{comma_list(parts)} are added up, but their units differ.", parts[0])
    # A cover's unit may be that of another sheet.
    general = [line for line in found.titles.cover if re.search(_OF_ALL, line)]
    return unit_in([*parts, *found.titles.own, *general])


def _exclude(found: Listing) -> None:
    frame = found.frame
    out = frame[frame["excluded"]]
    if len(out) == len(frame):
        raise InputError(f"{option('exclude')} takes out every claim. Name only those to take out.")
    if len(out):
        names = out.filter(["id", "reference"])
        ids = [f"{name}, " for name in names.iloc[:, 0]] if names.shape[1] else [""] * len(out)
        years = [f" in {year}" if pd.notna(year) else "" for year in out["year"]]
        each = [
            f"{figure(amount, 7)} ({name}row {row}){year}"
            for amount, name, row, year in zip(out["amount"], ids, out["row"], years, strict=True)
        ]
        more = f"; and {len(each) - _NAMED:,} more" if len(each) > _NAMED else ""
        found.choice.log.note(f"Taken out as-if: {'; '.join(each[:_NAMED])}{more}.", code=TAKEN_OUT)
        found.drop(frame["excluded"], EXCLUDED)


def _origin(found: Listing, name: str, unit: Unit | None, tables: Tables) -> Origin:
    choice = found.choice
    names = choice.grid.names
    columns = {"amount": " + ".join(names[i] for i in choice.amount)}
    if choice.expenses:
        columns["expenses"] = " + ".join(names[i] for i in choice.expenses)
    columns |= {role: names[position] for role, position in choice.roles.items()}
    set_aside = pd.concat(found.set_aside).astype(Origin().set_aside.dtypes)
    set_aside = set_aside.drop_duplicates(["row", "reason"]).sort_values("row", ignore_index=True)
    log = choice.log
    said = ""
    if unit is not None:
        said = f"The file gives a unit ({unit.said!r}). Amounts and results stay in that unit."
    layouts = {"claims": choice.layout} | {t: each.layout for t, each in tables.found.items()}
    return Origin(
        name,
        columns=columns,
        set_aside=set_aside,
        notes=tuple(dict.fromkeys(filter(None, [*log.notes, said]))),
        warnings=tuple(log.doubts),
        reasons={role: choice.reasons[role] for role in columns},
        unused=tuple(choice.unused),
        unit=said,
        scale=tables.unit,
        currency=tables.currency,
        proposed=log.proposed | {"layout": {t: x.written() for t, x in layouts.items()}},
    )


def _by_year(calendar: Array, values: Array) -> dict[int, float]:
    return dict(zip(calendar.tolist(), values.tolist(), strict=True))


def _index(tables: Tables, premium: Mapping[int, float] | None) -> dict[int, float] | None:
    """The price levels, up to the year to forecast or any later year of the money."""
    if not len(tables.calendar):
        return tables.read("index")
    years = [forecast_year(tables.calendar, tables.until, premium)]
    if tables.options.get("money_year") is not None:
        years.append(whole("money_year", tables.options["money_year"]))
        if abs(years[1] - years[0]) > MAX_YEARS:
            raise InputError(
                f"{option('money_year')} is {years[1]}. Write a year such as {years[0]}."
            )
    return replace(tables, until=tables.until and max(years)).levels("index", years)
