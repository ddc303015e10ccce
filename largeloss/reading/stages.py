"""A workbook's way through the reader, from its cells to the arguments of `Claims`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

from largeloss.claims import Claims
from largeloss.errors import unknown
from largeloss.findings import warn
from largeloss.options.job import by_name
from largeloss.options.tables import ReadOptions
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.sources import is_workbook
from largeloss.reading.lines import Lines
from largeloss.reading.listing.audit.jumps import JUMP, audit_jumps
from largeloss.reading.listing.audit.lines import audit_line
from largeloss.reading.listing.audit.nature import audit_nature, explaining_nature
from largeloss.reading.listing.audit.piles import audit_pile
from largeloss.reading.listing.audit.rows import audit_set_aside
from largeloss.reading.listing.audit.sheets import audit_sheets
from largeloss.reading.listing.balance import balance_of
from largeloss.reading.listing.claims_fields import ClaimsFields, claims_fields, origin_of
from largeloss.reading.listing.exclusions import past_faulty_rows, rows_by_number
from largeloss.reading.listing.floors import read_floors
from largeloss.reading.listing.listed_table import ListedTable, read_listed
from largeloss.reading.listing.listing import read_listing
from largeloss.reading.listing.observed_period import read_year_starts, settle_period
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.restatement import restate
from largeloss.reading.listing.revaluation import read_revaluation
from largeloss.reading.listing.tables_beside import (
    names_used_in,
    read_exposure,
    read_indexation,
    tables_beside,
)
from largeloss.reading.listing.units import read_unit
from largeloss.reading.log import ReadingLog
from largeloss.reading.standard_workbook import with_settings


class Reading(NamedTuple):
    """The arguments of `Claims`, and the listing and tables by year that they were made from."""

    fields: ClaimsFields
    listing: Listing
    tables: Tables


def read(source: Any, options: ReadOptions) -> Reading:
    """Read a source's listing of claims, and then the tables by year that the options name.

    Each stage adds its notes and doubts to one log, so the user sees them in this order. A stage
    that sets claims aside, or restates them, changes ``listing`` in place.
    """
    options = _checked(options)
    # While the workbook is held here, the stages share it and do not read the file again.
    _held = opened(source) if is_workbook(source) else None
    options = with_settings(source, options)
    log = ReadingLog.of(options)

    # 1. Find the listing's cells, and bring them into the shape of one plain table.
    table = read_listed(source, options, log)

    # A row that the user excludes must not stop the later stages, whatever its cells hold.
    stages = partial(_read_claims, source, table, options, log)
    return past_faulty_rows(stages, rows_by_number(options))


def _read_claims(
    source: Any, table: ListedTable, options: ReadOptions, log: ReadingLog, unread: Collection[int]
) -> Reading:
    """Go on from the listing's plain table, without reading the rows numbered in ``unread``."""
    # These stages may be tried again, so each try starts from the log as it was.
    log = replace(log, notes=[*log.notes], doubts=[*log.doubts], proposed={**log.proposed})

    with explaining_nature(table, options, log):
        # 2. Give each column a role, and make one row for each claim, in the money of its day.
        year_starts = read_year_starts(options)
        listing = read_listing(table, options, log, year_starts, unread)
        lines = Lines.of(options)
        audit_sheets(table.books, lines, log)
        audit_line(table.grid, table.books, lines, log)
        listing.titles.check_basis(options)

        # 3. Settle the observed period, and take out the claims that the user excludes.
        observed = settle_period(listing, options, year_starts)
        audit_pile(listing)
        audit_nature(listing, table, observed, options, source)

        # 4. Read the unit of money, and the index, premium and floors that depend on it.
        unit = read_unit(listing)
        tables = tables_beside(listing, source, options, observed.calendar, unit)
        indexation = read_indexation(listing, tables)
        revaluation = read_revaluation(listing, options, observed.calendar, year_starts)
        floors = read_floors(listing, tables, indexation.factors, revaluation)

        # 5. Put the claims into one year's money, merge events, and apply the floors.
        history = restate(
            listing, options, observed.calendar, indexation.factors, floors, revaluation
        )

        # 6. Read the volume of business in each year.
        exposure = read_exposure(listing, tables, indexation)

    # 7. Check what was ignored or set aside, balance the file's money, and hand over.
    log.check_ignored(
        [*table.every_name(), *names_used_in(tables), *listing.choice.grid.names, JUMP]
    )
    audit_set_aside(listing)
    balance = balance_of(listing, options, has_history=history is not None)
    origin = origin_of(listing, table, unit, tables, balance)
    fields = claims_fields(
        listing, observed, tables, indexation, floors, exposure, history, revaluation, origin
    )

    # 8. Look for a one-off jump in the history, which shows only in the finished claims.
    audit_jumps(Claims(**fields), log)
    fields["origin"] = replace(origin, warnings=tuple(log.doubts))
    return Reading(fields, listing, tables)


def _checked(options: Mapping[str, Any]) -> ReadOptions:
    """Refuse an unknown option, and turn text such as "500k" into its number."""
    declared = by_name("claims")
    if unexpected := options.keys() - declared.keys():
        raise unknown("option", min(unexpected), declared)
    values = {name: declared[name].option.kind.from_notation(options[name]) for name in options}
    return cast(ReadOptions, values)


def read_fields(source: Any, options: ReadOptions) -> ClaimsFields:
    """Return the arguments of `Claims`, and warn of the rows set aside and of each doubt."""
    fields = read(source, options).fields
    origin = fields["origin"]
    for finding in (*origin.describe_set_aside(), *origin.warnings):
        warn(finding)
    return fields
