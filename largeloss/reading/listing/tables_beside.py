"""The tables by year that go with a listing: its index, premium and exposure."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._spelling import option
from largeloss.claims.basis import Premium, asked_year, forecast_year, money_year
from largeloss.claims.gaps import last_recorded
from largeloss.claims.period import MAX_YEARS
from largeloss.claims.yearly import index_factors
from largeloss.errors import InputError
from largeloss.options.tables import ReadOptions
from largeloss.reading.by_year.premium import (
    as_volumes,
    audit_premium,
    exposure_doubts,
    read_written,
)
from largeloss.reading.by_year.premium_with_exposure import beside_exposure
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.sources import each_source
from largeloss.reading.listing.period_gaps import given_gaps
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.units import MoneyUnit
from largeloss.reading.values.sense import audit_volumes


class Indexation(NamedTuple):
    """How the claims are put into one year's money. A part is None if the user gave no table."""

    #: The price level of each year.
    levels: dict[int, float] | None
    #: The premium, whose last year can decide the year of the money.
    premium: Premium | None
    money_year: int | None
    #: What multiplies a claim of each observed year.
    factors: Array


def tables_beside(
    listing: Listing, source: Any, options: ReadOptions, calendar: Array, unit: MoneyUnit
) -> Tables:
    """Return the reader of the tables by year, for the observed years and the listing's unit."""
    until = asked_year(options, calendar)
    first_source = each_source(source)[0]
    gaps = given_gaps(options)
    return Tables(
        options, calendar, first_source, listing.log, until, unit.scale, unit.currency, gaps=gaps
    )


def read_indexation(listing: Listing, tables: Tables) -> Indexation:
    """Read the premium and the index, and work out the factor for each year's claims."""
    written = read_written(tables, listing.total)
    index = _read_index(tables, written)
    premium = None if written is None else _with_volumes(written, tables, index)
    options: Any = tables.options
    year = money_year(options, index, premium.forecast_year if premium else None)
    if index is None:
        return Indexation(None, premium, year, np.ones(1))
    levels = tables.filled(index)
    # A gap year takes the last recorded year's factor, and so its floor is that year's too.
    factors = index_factors(levels, year, tables.calendar[last_recorded(tables.is_recorded)])
    return Indexation(levels, premium, year, factors)


def _with_volumes(
    written: Mapping[int, float], tables: Tables, index: Mapping[int, float] | None
) -> Premium:
    """Return the premium with each year's volume: any exposure, or else the premium's own."""
    exposure = tables.read("exposure", above=0)
    if exposure is None:
        return as_volumes(written, tables, index)
    return beside_exposure(written, exposure, tables, index)


def _read_index(tables: Tables, premium: Mapping[int, float] | None) -> dict[int, float] | None:
    """Return the price levels, up to the year to forecast or any later year of the money."""
    if not len(tables.calendar):
        return tables.read("index")
    to_forecast = forecast_year(tables.calendar, tables.until, premium)
    needed = [to_forecast]
    if tables.options.get("money_year") is not None:
        of_money = whole("money_year", tables.options["money_year"])
        if abs(of_money - to_forecast) > MAX_YEARS:
            raise InputError(
                f"{option('money_year')} is {of_money}. Write a year such as {to_forecast}."
            )
        needed.append(of_money)
    return replace(tables, until=tables.until and max(needed)).levels("index", needed)


def read_exposure(
    listing: Listing, tables: Tables, indexation: Indexation
) -> Mapping[int, float] | None:
    """Return each year's volume: from ``exposure`` if that is given, and else from the premium.

    Both are checked against the claims' total, so the claims must be restated first.
    """
    premium = indexation.premium
    # An exposure that goes with a premium has been read with it.
    exposure = tables.used.get("exposure") if premium else tables.read("exposure", above=0)
    if exposure is not None:
        audit_volumes("exposure", tables.bridged(exposure), listing.log)
        listing.log.doubts += exposure_doubts(
            exposure, indexation.levels, premium, tables, listing.total
        )
    if premium is None:
        return exposure and tables.filled(exposure)
    audit_premium(premium, tables, listing.total)
    return tables.filled(premium.volumes)


def names_used_in(tables: Tables) -> list[str]:
    """The names of the columns of years and of values in the tables that have been read."""
    names = []
    for table in tables.sheets.values():
        columns = table.layout.columns
        names += [columns.get("year"), *columns.get("value", ())]
    return [name for name in names if name]
