"""Is this a list of claims at all, and is it a whole one?"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import MONTHS_A_YEAR, months_of
from largeloss.errors import InputError
from largeloss.findings import has_code
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.listing.audit.closed_claims import audit_closed_claims
from largeloss.reading.listing.audit.counts import are_counts
from largeloss.reading.listing.audit.empty_years import audit_empty_years
from largeloss.reading.listing.audit.other_tables import (
    ASK_FOR_CLAIMS,
    OtherTable,
    has_claim_numbers,
    recognise,
    totals_triangle,
)
from largeloss.reading.listing.audit.panels import key_of_panel
from largeloss.reading.listing.listed_table import ListedTable
from largeloss.reading.listing.observed_period import Observed
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.log import ReadingLog

#: By chance, n claims fall one in each of n years with probability n! / n^n. That is 4% for five
#: and 0.2% for eight. Five are enough if the rows have neither days nor claim numbers.
_FEWEST_YEARS = 5
_FEWEST_YEARS_OF_CLAIMS = 8
#: A triangle with a row for each of so many years is one of totals.
_FEWEST_IN_TRIANGLE = 3
#: The lengths in months of the periods by which totals are kept, and the fewest that show it.
_PERIODS = {1: "month", 3: "quarter", 6: "half year", MONTHS_A_YEAR: "year"}
_FEWEST_PERIODS = 12
#: A longer listing is no table of totals by period.
_MOST_TOTALS = 5000
#: The doubts that a listing lacks claims, which may be why a table by year does not fit it.
_INCOMPLETE = ("empty-years", "empty-years-at-end", "closed-claims-only")
#: The doubts whose remedies would only lead further astray in a table that is no list of claims.
_BESIDE_THE_POINT = ("repeated-ids", "valuations-without-ids", "may-be-movements")


def audit_nature(
    listing: Listing, table: ListedTable, observed: Observed, options: Options, source: Any = None
) -> None:
    """Doubt a table that is no list of claims, or one that lacks whole years of them.

    ``source`` is the claims' own file, on whose sheets the exposure or the premium may be.
    """
    log = listing.log
    other = recognise(table.grid, table.columns, options) or _one_row_a_period(listing)
    if other is not None and not log.ignores(other.column):
        log.doubts[:] = [doubt for doubt in log.doubts if not _is_superseded(doubt, other)]
        log.doubt(other.text, other.column, code=other.code, rows=other.rows)
        return
    _audit_counts(listing)
    if observed.period is None or not len(observed.calendar):
        return
    if not audit_closed_claims(listing):
        audit_empty_years(listing, observed.period, partial(_volumes, source, options), options)


@contextmanager
def explaining_nature(table: ListedTable, options: Options, log: ReadingLog) -> Iterator[None]:
    """Add to a refusal what the table seems to be, since that may be the true cause."""
    try:
        yield
    except InputError as error:
        other = recognise(table.grid, table.columns, options)
        causes = [doubt for doubt in log.doubts if has_code(doubt, *_INCOMPLETE)]
        if other is not None and not log.ignores(other.column):
            causes.append(other.text)
        error.args = (" ".join([str(error), *causes]),)
        raise


def _audit_counts(listing: Listing) -> None:
    """Doubt amounts that are counts or flags, and not money."""
    if len(listing.choice.grid.names) == 1:
        # In a plain list of amounts, no column can have been mistaken for another.
        return
    frame = listing.frame
    if not are_counts(frame.get("as_listed", frame["amount"]).to_numpy(float)):
        return
    name = listing.choice.amount_names[0]
    listing.log.doubt(
        f"The amounts in {name!r} are small whole numbers and many are 1, so they seem to be "
        "counts or flags, and not money. If another column is the amount, name it with "
        f"{option('amount')}. {ASK_FOR_CLAIMS} if there is none.",
        name,
        code="amounts-are-counts",
    )


def _is_superseded(doubt: str, other: OtherTable) -> bool:
    """Whether a doubt only asks about something that the nature of the table explains."""
    is_of_same_column = getattr(doubt, "subject", ()) == (other.column,)
    return is_of_same_column or has_code(doubt, *_BESIDE_THE_POINT)


def _volumes(source: Any, options: Options, years: Array) -> Array:
    """Return the exposure or premium of some years, or 1 for each if none can be read.

    A year without a volume takes one between its neighbours'. The stage that reads these tables
    reports any fault in them.
    """
    for name in ("exposure", "premium"):
        with suppress(InputError):
            by_year = Tables(options, years, source, ReadingLog()).read(name, every_year=False)
            volumes = pd.Series(by_year, dtype=float).sort_index()
            volumes = volumes[volumes > 0]
            if len(volumes):
                return np.interp(years, volumes.index, volumes)
    return np.ones(len(years))


def _one_row_a_period(listing: Listing) -> OtherTable | None:
    """Recognise totals or maxima: one row for each period, or for each period and segment."""
    choice = listing.choice
    frame = listing.frame
    if "date" not in choice.roles or len(frame) > _MOST_TOTALS:
        return None
    period = _period_of_rows(listing)
    if period is None:
        return None
    name = choice.name_of("date")
    if listing.valuations is not None and not has_claim_numbers(choice.columns):
        return totals_triangle(name)
    return OtherTable(
        "one-row-a-period",
        name,
        f"There is exactly one row for each {period} in {name!r}, so the amounts seem to be totals "
        "or maxima. Read as claims, they give a wrong number of claims, and totals are too large "
        f"for single ones. {ASK_FOR_CLAIMS}.",
    )


def _period_of_rows(listing: Listing) -> str | None:
    """Return the words for what each row stands for, such as "year"; None if it is a claim."""
    frame = listing.frame
    years = frame["year"].to_numpy(np.int64)
    are_numbered = has_claim_numbers(listing.choice.columns)
    dates = frame["date"].dropna()
    has_days = len(dates) > 0 and not (dates.dt.is_month_start.all() or dates.dt.is_month_end.all())
    fewest = _FEWEST_YEARS if listing.valuations is None else _FEWEST_IN_TRIANGLE
    if are_numbered or has_days:
        fewest = _FEWEST_YEARS_OF_CLAIMS
    rows_by_year = np.bincount(years - years.min())
    if _is_one_each(rows_by_year, fewest):
        return "year"
    if are_numbered or has_days:
        return None
    if len(dates) >= _FEWEST_PERIODS:
        steps = np.unique(np.diff(np.sort(months_of(dates.to_numpy()))))
        if len(steps) == 1 and steps[0] in _PERIODS:
            return _PERIODS[steps[0]]
    period = _period_by_labels(listing, years, rows_by_year, fewest)
    if period is None and (key := key_of_panel(listing)) is not None:
        return f"{key!r} and each year"
    return period


def _is_one_each(rows_by_year: Array, fewest: int) -> bool:
    """Whether no year has two rows. A long series may lack one year in ten."""
    filled = np.count_nonzero(rows_by_year)
    return bool(
        rows_by_year.max() == 1 and filled >= fewest and len(rows_by_year) - filled <= filled // 10
    )


def _period_by_labels(
    listing: Listing, years: Array, rows_by_year: Array, fewest: int
) -> str | None:
    """Return the words for rows that have each label, such as a line or a quarter, once a year."""
    choice = listing.choice
    size = rows_by_year.max()
    # The first and the last year may have only some of their months.
    if len(rows_by_year) < _FEWEST_IN_TRIANGLE or (rows_by_year[1:-1] != size).any() or size == 1:
        return None
    grid = choice.grid.where(np.isin(choice.grid.rows, listing.frame["row"]))
    for column in choice.columns:
        is_part_of_year = MONTHS_A_YEAR % size == 0 and column.hints & {"month", "other_number"}
        if column.is_numeric and not is_part_of_year:
            continue
        by_row = grid[column.position].text().groupby(grid.rows).first()
        labels = by_row.reindex(listing.frame["row"]).to_numpy()
        if pd.DataFrame({"year": years, "label": labels}).duplicated().any():
            continue
        is_dated_by_part = column.position == choice.roles["date"] and MONTHS_A_YEAR % size == 0
        if is_dated_by_part and len(years) >= _FEWEST_PERIODS:
            return _PERIODS.get(MONTHS_A_YEAR // size)
        if len(set(labels)) == size and len(rows_by_year) >= fewest:
            return f"{column.name!r} and each year"
    return None
