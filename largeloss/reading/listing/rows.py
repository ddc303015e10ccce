"""Which rows of a listing belong to claims, and their amounts."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.shape import texts
from largeloss.reading.cells.totals import (
    Signs,
    find_totals,
    is_total_label,
    signs_of,
    summary_start,
)
from largeloss.reading.listing.figures import figures_in, nan_as_nil
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import (
    ERROR_CELL,
    EXCLUDED,
    MISSING_AMOUNT,
    REPEATED_HEADER,
    SUMMARY,
    TOTAL_ROW,
    Options,
    every_claim_excluded,
    leaving_out,
)
from largeloss.reading.values import amounts as money
from largeloss.reading.values.column_evidence import TELLING

#: Footnotes are looked for in the last so many rows without an amount.
_REMARK_ROWS = 50
#: A refusal spells out the exclusion of at most so many rows.
_MOST_OFFERED = 20
#: A row with more filled cells than this is a claim that lacks its amount, and is no remark.
MOST_CELLS_IN_REMARK = 2
_STATISTIC = re.compile(
    r"""
    ( average | avg | mean | median | std            # Average claim
    | max(imum)? | min(imum)? | largest              # Largest loss
    | count | number\ of | no\.?\ of                 # No. of claims
    | durchschnitt | mittelwert | anzahl             # German
    | moyenne | nombre | promedio | media            # French, Spanish and Italian
    ) \b .{0,20}
    """,
    re.IGNORECASE | re.VERBOSE,
)


class ClaimRows(NamedTuple):
    """The rows of a listing that belong to claims."""

    grid: Grid
    #: Where each row stands in the whole listing's grid.
    positions: Array
    #: In each row's own currency.
    amounts: Array
    #: Into the common currency: a rate for each row, or one for all.
    rates: Array | float = 1.0

    def where(self, chosen: Array) -> "ClaimRows":
        """Some of the rows."""
        if chosen.dtype == bool and chosen.all():
            return self
        rates = self.rates[chosen] if isinstance(self.rates, np.ndarray) else self.rates
        return ClaimRows(
            self.grid.where(chosen), self.positions[chosen], self.amounts[chosen], rates
        )


class StatedTotal(NamedTuple):
    """A labelled total that stands under all the claims."""

    row: int
    amount: float
    #: Whether other totals come before it, so that it may cover only the last claims.
    may_be_subtotal: bool


class Rows(NamedTuple):
    """A listing's rows, sorted into claims and others."""

    claims: ClaimRows
    #: The other rows, as ``row``, ``reason`` and ``value``.
    set_aside: pd.DataFrame
    #: The currencies written beside the amounts.
    currencies: list[str]
    #: The lines of text among and under the claims.
    remarks: list[str]
    #: The numbers of the rows that are kept as claims, though they may be totals.
    possible_totals: list[int]
    last_total: StatedTotal | None
    #: For each reason, the positions in the grid of the rows that are no claims for that reason.
    others: dict[str, Array]
    #: The sum of the amounts in the rows that are left unread.
    unread_sum: float
    #: By position, the number in each cell of a column that has been parsed whole; 0 for none.
    figures: dict[int, Array]


class _AmountCells(NamedTuple):
    """What each row of a listing has in its columns of amounts."""

    #: NaN where a row has no number.
    values: Array
    currencies: list[str]
    is_header: Array
    is_text: Array
    #: The error that the text raised. It stands unless the text proves to be a heading.
    error: InputError | None = None


def read_numbers(
    column: Column, choice: ColumnChoice, options: Options, unlimited: bool = False
) -> money.ParsedAmounts:
    """Parse a column of money. If its cells leave the decimal mark open, another's serves."""
    try:
        return money.parse_amounts(column, options.get("decimal"), unlimited=unlimited)
    except money.Undecided:
        if choice.decimal is None:
            raise
        return money.parse_amounts(column, choice.decimal, unlimited=unlimited)


def read_rows(choice: ColumnChoice, options: Options, unread: Collection[int] = ()) -> Rows:
    """Read the amounts, and set aside totals, summaries, repeated headers and empty amounts.

    The rows with the numbers in ``unread`` are set aside as excluded, whatever their cells hold.
    """
    grid = choice.grid
    labels = [is_total_label(grid[position]) for position in range(len(grid.names))]
    has_label_for_amount = np.logical_or.reduce([labels[position] for position in choice.amount])
    is_unread = np.isin(grid.rows, list(unread))
    is_skipped = has_label_for_amount | is_unread
    cells = _read_amount_cells(choice, is_skipped, options)
    if is_unread.any():
        # A total under the claims still counts these rows, and is known by that.
        parts = [figures_in(choice, position, options)[is_unread] for position in choice.amount]
        cells.values[is_unread] = np.nansum(parts, axis=0)
    signs = _signs_of_totals(choice, labels)
    is_total, possible_totals = _totals(grid, cells.values, signs, "date" in choice.roles)
    is_summary = _summary_rows(choice, cells.values, is_total, signs)
    if cells.error is not None:
        is_title = _repeated_titles(grid, cells.is_text) & signs.undated
        if (is_faulty := cells.is_text & ~is_summary & ~is_title).any():
            raise _with_way_out(cells.error, grid.rows[is_faulty], options)
    amounts = _as_costs(choice, cells.values)

    reasons = {
        SUMMARY: is_summary & ~is_total,
        TOTAL_ROW: is_total | has_label_for_amount,
        REPEATED_HEADER: cells.is_header,
        EXCLUDED: is_unread,
        MISSING_AMOUNT: np.isnan(amounts),
    }
    is_claim = ~np.logical_or.reduce(list(reasons.values()))
    if not (amounts[is_claim] > 0).any():
        if (amounts[is_unread] > 0).any():
            raise every_claim_excluded()
        raise InputError(
            f"The column {choice.amount_name!r} has no positive amount in "
            f"{count(len(grid.rows), 'row')}. Name another with {option('amount')}; if "
            "claims are written as negatives, change their sign."
        )
    set_aside, remarks = _set_aside(choice, is_claim, reasons)
    is_whole = cells.error is None and not (is_skipped | cells.is_header).any()
    is_one_column = len(choice.amount) == 1
    figures = {choice.amount[0]: nan_as_nil(cells.values)} if is_whole and is_one_column else {}
    return Rows(
        claims=ClaimRows(grid.where(is_claim), np.flatnonzero(is_claim), amounts[is_claim]),
        set_aside=set_aside,
        currencies=cells.currencies,
        remarks=remarks,
        possible_totals=[] if is_summary.any() else np.unique(possible_totals).tolist(),
        last_total=_last_total(grid, amounts, is_claim, is_total & signs.bare),
        others=_by_first_reason(reasons),
        unread_sum=float(amounts[is_unread].sum()),
        figures=figures,
    )


def _with_way_out(error: InputError, rows: Array, options: Options) -> InputError:
    """Return an error about amounts that are text, with the option that leaves their rows out."""
    numbers = np.unique(rows).tolist()
    if len(numbers) > _MOST_OFFERED:
        return InputError(
            f"{error} There are {len(numbers):,} such rows. If another column is the amount, name "
            f"it with {option('amount')}; or leave rows out, as with "
            f"{leaving_out(numbers[:1], options)}."
        )
    return InputError(f"{error} To read the other rows, give {leaving_out(numbers, options)}.")


def _by_first_reason(reasons: dict[str, Array]) -> dict[str, Array]:
    """Return the positions of the rows that each reason is the first to apply to."""
    positions = {}
    is_taken: Array | bool = False
    for reason, applies in reasons.items():
        positions[reason] = np.flatnonzero(applies & np.logical_not(is_taken))
        is_taken = is_taken | applies
    return positions


def _read_amount_cells(choice: ColumnChoice, is_skipped: Array, options: Options) -> _AmountCells:
    """Parse the amounts of every row but those that are skipped or that repeat the header."""
    grid = choice.grid
    first = grid[choice.amount[0]]
    is_header = np.zeros(len(grid.rows), dtype=bool)
    if first.cells.dtype.kind == "O":
        is_header = first.cells.eq(first.name).to_numpy(bool, na_value=False)
    is_amount = ~is_skipped & ~is_header
    try:
        values, currencies = _added_amounts(choice, is_amount, options)
    except InputError as error:
        text_error = error
    else:
        return _AmountCells(values, currencies, is_header, np.zeros_like(is_header))
    is_text = is_amount & np.logical_or.reduce([_is_text(grid[i]) for i in choice.amount])
    values, currencies = _added_amounts(choice, is_amount & ~is_text, options)
    is_header = is_header.copy()
    is_header[is_text] = [fold(cell) == fold(first.name) for cell in first.cells[is_text]]
    return _AmountCells(values, currencies, is_header, is_text & ~is_header, text_error)


def _added_amounts(
    choice: ColumnChoice, chosen: Array, options: Options
) -> tuple[Array, list[str]]:
    """Return the sum of the amount's columns on the chosen rows, and the currencies seen there."""
    parts = [read_numbers(choice.grid[i].where(chosen), choice, options) for i in choice.amount]
    values = np.full(len(chosen), np.nan)
    if len(parts) == 1:
        values[chosen] = parts[0].values
    else:
        stacked = np.array([part.values for part in parts])
        values[chosen] = np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))
    return values, [currency for part in parts for currency in part.currencies]


def _is_text(column: Column) -> Array:
    """Mark the cells that are neither numbers nor a way of writing "missing"."""
    is_missing = column.text().str.lower().isin(money.MISSING).to_numpy()
    return ~money.looks_numeric(column) & ~is_missing


def _as_costs(choice: ColumnChoice, amounts: Array) -> Array:
    """Return the amounts, made positive if the listing writes every one as a negative."""
    if np.count_nonzero(amounts < 0) < TELLING or (amounts > 0).any():
        return amounts
    choice.log.note(
        "Every amount is written as a negative, and is taken as a cost.",
        *choice.amount_names,
        code="negative-amounts",
    )
    return np.abs(amounts)


def _signs_of_totals(choice: ColumnChoice, labels: list[Array]) -> Signs:
    """Find what could give a total away on each row: a label, no date, or other empty cells."""
    grid = choice.grid
    date = grid[choice.roles["date"]] if "date" in choice.roles else None
    usually_filled = [
        grid[column.position]
        for column in choice.free
        if column.filled.mean() > 0.5 and not column.filled.all()
    ]
    keys = [grid[choice.roles[role]] for role in ("claim", "type") if role in choice.roles]
    return signs_of(grid, labels, date, [*usually_filled, *keys])


def _totals(grid: Grid, amounts: Array, signs: Signs, is_dated: bool) -> tuple[Array, Array]:
    """Return which rows are totals, and the numbers of other rows that may be.

    One row of a triangle has become many in the grid, so those are judged together.
    """
    starts_file_row = np.append(True, np.diff(grid.rows) != 0)
    if starts_file_row.all():
        return find_totals(grid, amounts, signs, is_dated)
    file_row = np.cumsum(starts_file_row) - 1
    is_total, possible_totals = find_totals(
        grid.where(starts_file_row),
        np.bincount(file_row, np.nan_to_num(amounts)),
        Signs(*(sign[starts_file_row] for sign in signs)),
        is_dated,
    )
    return is_total[file_row], possible_totals


def _summary_rows(choice: ColumnChoice, amounts: Array, is_total: Array, signs: Signs) -> Array:
    """Mark a summary table under the claims, and undated rows of statistics such as a mean."""
    is_summary = np.zeros(len(amounts), dtype=bool)
    is_break = np.isnan(amounts) | is_total
    if is_break[:-1].any():
        claims = np.where(is_total, np.nan, amounts)
        others = [i for i in range(len(choice.grid.names)) if i not in choice.amount]
        numbers = [claims, *(_numbers_in(choice.grid[i], choice) for i in others)]
        start = summary_start(claims, numbers, is_break)
        if start is not None:
            is_summary[start:] = True
    if "date" in choice.roles and signs.undated.any():
        undated = texts(choice.grid.where(signs.undated))
        is_summary[signs.undated] |= [any(map(_STATISTIC.fullmatch, row)) for row in undated]
    return is_summary


def _numbers_in(column: Column, choice: ColumnChoice) -> Array:
    """Return whatever numbers a column holds, with NaN for its other cells."""
    is_numeric = money.looks_numeric(column)
    numbers = np.full(len(is_numeric), np.nan)
    with suppress(InputError):
        numbers[is_numeric] = read_numbers(column.where(is_numeric), choice, {}).values
    return numbers


def _repeated_titles(grid: Grid, is_text: Array) -> Array:
    """Mark those rows of text that repeat a title, apart from digits such as a page number."""
    is_title = np.zeros(len(is_text), dtype=bool)
    titles = {re.sub(r"\d", "", line) for line in grid.titles}
    lines = (" ".join(filter(None, row)) for row in texts(grid.where(is_text)))
    is_title[is_text] = [re.sub(r"\d", "", line) in titles for line in lines]
    return is_title


def _set_aside(
    choice: ColumnChoice, is_claim: Array, reasons: dict[str, Array]
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows that are no claims, each with its first reason; and the remarks in them."""
    grid = choice.grid
    others = np.flatnonzero(~is_claim)
    if len(grid.names) > 1:
        others = others[~grid.blank(others)]
    cells = grid[choice.amount[0]].where(others).text()
    reason = np.select([applies[others] for applies in reasons.values()], list(reasons), "")
    is_error = cells.str.fullmatch(money.ERROR_CELL).to_numpy(bool) & (reason != EXCLUDED)
    reason = np.where(is_error, ERROR_CELL, reason)
    set_aside = pd.DataFrame({"row": grid.rows[others], "reason": reason, "value": cells})
    set_aside = set_aside.drop_duplicates("row", keep="last")
    if choice.is_triangle:
        # A row of a triangle is a claim, though one of its cells is no amount.
        is_kept = set_aside["row"].isin(grid.rows[is_claim])
        set_aside = set_aside[~is_kept | (set_aside["reason"] == ERROR_CELL)]
    without_amount = texts(grid.where(others[reason == MISSING_AMOUNT][-_REMARK_ROWS:]))
    remarks = [
        " ".join(filter(None, row))
        for row in without_amount
        if np.count_nonzero(row != "") <= MOST_CELLS_IN_REMARK
    ]
    return set_aside, remarks


def _last_total(grid: Grid, amounts: Array, is_claim: Array, is_total: Array) -> StatedTotal | None:
    """Return the last total that is not nil, if no claim comes after it."""
    totals = np.flatnonzero(is_total & (np.nan_to_num(amounts) != 0))
    if not len(totals) or is_claim[totals[-1] :].any():
        return None
    return StatedTotal(grid.rows[totals[-1]], amounts[totals[-1]], len(totals) > 1)
