"""The cells of the claims' rows, each read as the role of its column demands."""

from contextlib import suppress

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._spelling import option
from largeloss.claims.origin import claims_frame
from largeloss.claims.period import treaty_years
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import AGES
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import find_valuation_years
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.rows import ClaimRows, read_numbers
from largeloss.reading.listing.undated import (
    needs_valuation_dates,
    ways_past_loss_dates,
    ways_past_valuation_dates,
)
from largeloss.reading.listing.vocabulary import Options, first_few
from largeloss.reading.values.date_holes import lacks_period_end
from largeloss.reading.values.dates import Dates, UndecidedOrder, parse_dates, parse_period_ends
from largeloss.reading.values.labels import parse_events, parse_flags, parse_status, parse_types

#: The roles that describe a claim's history, and the column of the frame that each one fills.
_HISTORY_COLUMNS = {
    "valued": "valued",
    "reported": "reported",
    "outstanding": "reserve",
    "paid": "reserve",
}
#: A column of report dates is still used if up to this share of its cells cannot be read.
_FEW_UNKNOWN = 0.2


def drop_nil_rows(listing: Listing, claims: ClaimRows, options: Options) -> ClaimRows:
    """If each row is a whole claim, set aside those that are not positive, and return the rest.

    This comes before the other cells are read, because a nil claim needs no date.
    """
    choice = listing.choice
    find_valuation_years(choice, claims.grid, options)
    if {"claim", "valued", "event"} & choice.roles.keys() or options.get("movements"):
        return claims
    is_positive = claims.amounts > 0
    smallest = claims.amounts[is_positive].min()
    _doubt_expenses_alone(choice, claims.grid.where(~is_positive), smallest, options)
    listing.drop_nil()
    return claims.where(is_positive)


def _doubt_expenses_alone(
    choice: ColumnChoice, nil: Grid, smallest: float, options: Options
) -> None:
    """Doubt the rows without a loss whose expenses are as large as the ``smallest`` claim."""
    if not choice.expenses or not len(nil.rows):
        return
    expenses = _sum_of([nil[position] for position in choice.expenses], choice, options)
    if len(rows := nil.rows[expenses >= smallest]):
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"Rows {first_few(rows)} have large expenses and no loss, and are set aside. A layer "
            "that includes expenses would pay on them: to count them, add the expenses to "
            f"{remedy}, and leave them out elsewhere.",
            nil.names[choice.expenses[0]],
            code="expenses-without-loss",
            remedy=remedy,
            rows=rows,
        )


def read_cells(
    choice: ColumnChoice, claims: ClaimRows, options: Options, year_starts: int
) -> pd.DataFrame:
    """Return a frame with a row for each of the claims' rows, and a column for each role."""
    columns = {role: claims.grid[position] for role, position in choice.roles.items()}
    days, years = _read_loss_dates(claims.grid, choice, options, year_starts)
    types = _read_types(columns["type"], choice) if "type" in columns else None
    censored = _read_censored(columns["censored"]) if "censored" in columns else None
    frame = claims_frame(claims.amounts * claims.rates, days, years, types, censored)
    frame = frame.assign(row=claims.grid.rows)
    _add_policy_terms(frame, columns, claims, choice, options)
    if "event" in columns:
        frame["event"], doubts = parse_events(columns["event"])
        _log_doubts(doubts, choice)
    if choice.layout.triangle in AGES and "valued" in columns:
        try:
            frame["age"] = _read_ages(columns.pop("valued"), choice, options)
        except InputError as error:
            raise _with_ways_out(error, "valued", choice, claims.grid, options) from None
    _add_history(frame, columns, claims, choice, options)
    return frame


def _log_doubts(doubts: list[Finding], choice: ColumnChoice) -> None:
    """Record a parser's doubts, so that the user can ignore them as any other."""
    for doubt in doubts:
        choice.log.doubt(doubt, *doubt.subject, code=doubt.code)


def _read_loss_dates(
    grid: Grid, choice: ColumnChoice, options: Options, year_starts: int
) -> tuple[Array | None, Array | None]:
    """Return each row's day and year of loss. Either is None if the listing does not give it."""
    if "date" not in choice.roles:
        if options.get("date_order"):
            raise InputError(
                f"{option('date_order')} is given, but there is no date column. Name it with "
                f"{option('date')}."
            )
        return None, None
    try:
        days, years, notes, doubts = _parse_dates(grid[choice.roles["date"]], choice, options)
    except InputError as error:
        raise _with_ways_out(error, "date", choice, grid, options) from None
    choice.log.notes += notes
    _log_doubts(doubts, choice)
    if days is not None and year_starts != 1:
        years = treaty_years(days, year_starts)
    return days, years


def _with_ways_out(
    error: InputError, role: str, choice: ColumnChoice, grid: Grid, options: Options
) -> InputError:
    """Return the refusal of a role's column, followed by the options that get past it."""
    if isinstance(error, UndecidedOrder):
        return error
    if role == "date":
        ways = ways_past_loss_dates(choice, grid, options)
    elif role == "valued":
        ways = ways_past_valuation_dates(choice, grid, options)
    else:
        ways = f"To do without the column, give {option(role, False)}."
    return InputError(f"{error} {ways}")


def _parse_dates(column: Column, choice: ColumnChoice, options: Options) -> Dates:
    """Parse dates. If the cells leave the order of day and month open, another column's serves."""
    try:
        return parse_dates(column, options.get("date_order"))
    except UndecidedOrder:
        if choice.date_order is not None:
            with suppress(InputError):
                return parse_dates(column, choice.date_order)
        raise


def _read_types(column: Column, choice: ColumnChoice) -> pd.Series:
    types, notes = parse_types(column)
    choice.log.notes += notes
    return types


def _read_censored(column: Column) -> Array:
    return parse_flags(
        column,
        f"Use 1 and 0; if the column holds the limits themselves, name it with {option('limit')}. "
        f"To do without it, leave {option('censored')} out.",
    )


def _add_policy_terms(
    frame: pd.DataFrame,
    columns: dict[str, Column],
    claims: ClaimRows,
    choice: ColumnChoice,
    options: Options,
) -> None:
    """Add ``limit``, ``deductible`` and ``expenses`` to the frame, where they are known."""
    if "limit" in columns:
        limits = read_numbers(columns["limit"], choice, options, unlimited=True).values
        # Listings write "no limit" as an empty cell, as 0 or as a negative code.
        frame["limit"] = np.where(limits > 0, limits * claims.rates, np.inf)
    if "deductible" in columns:
        frame["deductible"] = claims.rates * _sum_of([columns["deductible"]], choice, options)
    elif options.get("deductible") is not None:
        frame["deductible"] = number("deductible", options["deductible"], least=0)
    if choice.expenses:
        expenses = [claims.grid[position] for position in choice.expenses]
        frame["expenses"] = claims.rates * _sum_of(expenses, choice, options)


def _sum_of(columns: list[Column], choice: ColumnChoice, options: Options) -> Array:
    """Add up columns of money. An empty cell is nil, and sums that are all negative are costs."""
    parts = [read_numbers(column, choice, options).values for column in columns]
    total = np.nansum(parts, axis=0)
    return -total if total.max(initial=0) <= 0 else total


def _read_ages(column: Column, choice: ColumnChoice, options: Options) -> Array:
    """Return the age at which each row was valued, in the triangle's own steps."""
    ages = read_numbers(column, choice, options).values
    if len(wrong := np.flatnonzero(~(ages >= 0) | (ages % 1 > 0))):
        raise InputError(f"{column.cite(wrong[0])}. Give every row its age, as a whole number.")
    return ages


def _add_history(
    frame: pd.DataFrame,
    columns: dict[str, Column],
    claims: ClaimRows,
    choice: ColumnChoice,
    options: Options,
) -> None:
    """Add ``valued``, ``reported`` and ``reserve`` to the frame, where they are known.

    A column that cannot be read loses its role, unless the user named it or the claims need it.
    """
    for role, name in _HISTORY_COLUMNS.items():
        if role not in columns:
            continue
        column = columns[role]
        try:
            if name == "reserve":
                frame[name] = _read_reserves(role, column, claims, choice, options)
            else:
                frame[name] = _read_days(role, column, choice, options)
        except InputError as error:
            is_needed = role == "valued" and needs_valuation_dates(choice, claims.grid)
            if choice.is_named(role) or is_needed:
                raise _with_ways_out(error, role, choice, claims.grid, options) from None
            choice.log.note(
                f"{column.name!r} is not used. {error}", column.name, code="unreadable-column"
            )
            del choice.roles[role]


def _read_days(role: str, column: Column, choice: ColumnChoice, options: Options) -> Array:
    """Return the days of valuation or of report. A month or a year stands for its last day."""
    try:
        days = _parse_period_ends(column, choice, options)
    except InputError:
        if role != "reported":
            raise
        days = _read_known_days(column, choice, options)
    if role == "valued" and np.isnat(days).any():
        position = np.flatnonzero(np.isnat(days))[0]
        raise InputError(f"{column.cite(position)}. Give every row its valuation date.")
    return days.astype("datetime64[s]")


def _parse_period_ends(column: Column, choice: ColumnChoice, options: Options) -> Array:
    try:
        return parse_period_ends(column, options.get("date_order"))
    except InputError:
        return parse_period_ends(column, choice.date_order)


def _read_known_days(column: Column, choice: ColumnChoice, options: Options) -> Array:
    """Return the days of report, with NaT for a few cells that are no dates, as for empty ones."""
    is_unknown = lacks_period_end(column, options.get("date_order"))
    if is_unknown.mean() > _FEW_UNKNOWN:
        return _parse_period_ends(column, choice, options)
    days = np.full(len(is_unknown), np.datetime64("NaT", "D"))
    days[~is_unknown] = _parse_period_ends(column.where(~is_unknown), choice, options)
    choice.log.note(
        f"Rows {first_few(np.unique(column.rows[is_unknown]))} have no date in {column.name!r}, so "
        "it is not known when they were reported.",
        column.name,
        code="unknown-report-dates",
    )
    return days


def _read_reserves(
    role: str, column: Column, claims: ClaimRows, choice: ColumnChoice, options: Options
) -> Array:
    """Return what is outstanding on each row, in the common currency.

    A column of statuses gives 1 for an open claim.
    """
    if role == "outstanding" and column.cells.dtype.kind == "O":
        is_open = parse_status(column)
        if is_open is not None:
            return is_open.astype(float)
    values = np.nan_to_num(read_numbers(column, choice, options).values)
    reserves = claims.amounts - np.abs(values) if role == "paid" else values
    return reserves * claims.rates
