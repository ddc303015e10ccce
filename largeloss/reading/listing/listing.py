"""From a table of cells to a row for each claim, in the money of its day."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pandas as pd

from largeloss.errors import InputError
from largeloss.reading.lines import Lines
from largeloss.reading.listing.audit.columns import audit_columns
from largeloss.reading.listing.audit.rows import audit_footnotes, audit_totals
from largeloss.reading.listing.audit.sheets import cover_lines
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.claim_cells import drop_nil_rows, read_cells
from largeloss.reading.listing.currencies import exchange_rates
from largeloss.reading.listing.exclusions import exclude_with_unread, find_exclusion
from largeloss.reading.listing.joining import drop_history_of_other_columns, identify, join_rows
from largeloss.reading.listing.listed_table import ListedTable
from largeloss.reading.listing.policy_terms import apply_limit, refuse_negative_terms
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.columns import choose_columns
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.rows import Rows, read_rows
from largeloss.reading.listing.undated import drop_undated_rows
from largeloss.reading.listing.valuation_dates import date_valuations
from largeloss.reading.listing.vocabulary import AFTER_AS_AT, Options, leaving_out
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.amounts import FaultyCell


def read_listing(
    table: ListedTable,
    options: Options,
    log: ReadingLog,
    year_starts: int,
    unread: Collection[int] = (),
) -> Listing:
    """Read a table's claims. ``year_starts`` is the month in which a year of loss begins.

    ``unread`` has the numbers of excluded rows that are set aside before their cells are read.
    """
    # 1. Give each column its role.
    choice = choose_columns(table.grid, table.layout, table.columns, table.stems, options, log)

    with _explaining_row_numbers(table.renumbering, options):
        # 2. Tell the claims' rows from totals, summaries and remarks.
        rows = read_rows(choice, options, unread)
        exclusion = find_exclusion(options, choice, rows.claims.grid, rows.set_aside)
        audit_totals(choice, rows, exclusion.rows, options)
        rates = exchange_rates(choice, rows.claims.grid, rows.currencies, options)
        log.notes += exclusion.notes
        covers = cover_lines(table.books, Lines.of(options), log)
        titles = Titles([*choice.grid.titles, *rows.remarks], covers, log)
        listing = _opened(choice, titles, rows)
        listing.ledger.convert(rows.claims.positions, rates)
        claims = drop_nil_rows(listing, rows.claims._replace(rates=rates), options)
        claims = drop_undated_rows(listing, claims, choice, exclusion.rows, options)

        # 3. Read the other cells of those rows, and say which claim each row belongs to.
        listing.frame = read_cells(choice, claims, options, year_starts)
        listing.frame["entry"] = claims.positions
        listing.frame["excluded"] = np.isin(claims.grid.rows, exclusion.rows)
        has_repeats = identify(listing, claims.grid, options)
        exclude_with_unread(listing, claims.grid, unread)

        # 4. Doubt whatever is not read and could move a price.
        audit_footnotes(choice, titles, exclusion.rows)
        audit_columns(choice, claims.positions, listing.frame, options)

        # 5. Date the valuations, and join the rows of each claim into one.
        every_valuation = listing.frame
        date_valuations(listing, claims.grid, table.is_valued_by_year, options, year_starts)
        _record_beyond_diagonal(listing, every_valuation)
        join_rows(listing, claims.grid, has_repeats, options)
        drop_history_of_other_columns(listing, table.stems)

        # 6. Mark the claims that are at their policy limits.
        apply_limit(listing, options)
        refuse_negative_terms(listing)
    return listing


def _opened(choice: ColumnChoice, titles: Titles, rows: Rows) -> Listing:
    """Return a listing that has only the claims' amounts so far, and the other rows set aside."""
    claims = rows.claims
    amounts = {"row": claims.grid.rows, "entry": claims.positions, "amount": claims.amounts}
    listing = Listing(pd.DataFrame(amounts), choice, titles, [rows.set_aside])
    listing.ledger.figures |= rows.figures
    for reason, positions in rows.others.items():
        listing.ledger.set_aside(positions, reason)
    return listing


def _record_beyond_diagonal(listing: Listing, every_valuation: pd.DataFrame) -> None:
    """Record the cells that only fill a triangle out, and which dating has taken from the frame.

    A claim that has no other cell is set aside.
    """
    if len(listing.frame) == len(every_valuation):
        return
    gone = every_valuation.drop(listing.frame.index)
    latest = gone.drop_duplicates("claim", keep="last")
    lost = latest[~latest["claim"].isin(listing.frame["claim"]) & (latest["amount"] != 0)]
    listing.ledger.replace(gone["entry"].drop(lost.index))
    if len(lost):
        listing.record_set_aside(lost, AFTER_AS_AT)


@contextmanager
def _explaining_row_numbers(renumbering: Sequence[str], options: Options) -> Iterator[None]:
    """Add to an error the notes on how stacked sheets were renumbered, so its rows can be found."""
    try:
        yield
    except FaultyCell as error:
        way_out = f"To read the other rows, give {leaving_out([error.row], options)}."
        raise InputError(" ".join([str(error), way_out, *renumbering])) from None
    except InputError as error:
        raise InputError(" ".join([str(error), *renumbering])) from None
