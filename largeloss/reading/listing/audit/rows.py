"""The listing's rows: could a row that was set aside be a claim, or one that was kept be none?"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.findings import Remedy
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import texts
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.exclusions import also_excluding
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.sums import could_be_amount
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.rows import MOST_CELLS_IN_REMARK, Rows, StatedTotal
from largeloss.reading.listing.vocabulary import (
    ERROR_CELL,
    MISSING_AMOUNT,
    MONEY_HINTS,
    NEGATIVE_AMOUNT,
    ZERO_AMOUNT,
    Options,
    first_few,
)
from largeloss.reading.values.amounts import looks_numeric
from largeloss.reading.values.column_evidence import TELLING

#: A listing of large claims has a smaller share of rows without a positive amount.
_FEW = 0.25
#: A total may differ from the sum of its claims by this share, through rounding.
_TOTAL_TOLERANCE = 5e-3
#: A mark that refers to a footnote, as in "*", "(1)" or "²".
_FOOTNOTE_MARK = r"\*+|†|‡|\(\d\)|\[\d\]|[¹²³]"
#: A footnote with one of these words only describes its claims.
_HARMLESS_FOOTNOTE = r"(?i)estimat|provisional|open|reserve|convert"
#: In a longer listing, a footnote's mark is not looked for.
_SEARCHED = 20_000


def audit_totals(
    choice: ColumnChoice, rows: Rows, excluded: Sequence[int], options: Options
) -> None:
    """Doubt the claims that may be totals, and a last total that the claims do not come to."""
    possible_totals = sorted(set(rows.possible_totals) - set(excluded))
    if possible_totals:
        remedy = also_excluding(possible_totals[:1], excluded, options)
        choice.log.doubt(
            f"Kept as claims, but they may be totals: rows {first_few(possible_totals)}. Take out "
            f"any that is, as with {remedy}.",
            choice.amount_name,
            code="may-be-totals",
            remedy=remedy,
            rows=possible_totals,
        )
    has_one_row_a_claim = not choice.is_triangle and "valued" not in choice.roles
    if rows.last_total is not None and has_one_row_a_claim and len(rows.claims.amounts) >= TELLING:
        _reconcile(choice, rows, rows.last_total, excluded)


def _reconcile(
    choice: ColumnChoice, rows: Rows, total: StatedTotal, excluded: Sequence[int]
) -> None:
    """Doubt a total that is not the sum of the claims, with or without the ``excluded`` rows."""
    claims = rows.claims
    counted = claims.amounts[~np.isin(claims.grid.rows, excluded)]
    with_unread = np.append(claims.amounts, rows.unread_sum)
    if any(_come_to(amounts, total) for amounts in (claims.amounts, counted, with_unread)):
        return
    remedy = Remedy({"exclude": None})
    choice.log.doubt(
        f"The total in row {total.row} is {figure(total.amount, 7)}, but the claims in "
        f"{choice.amount_name!r} add up to {figure(claims.amounts.sum(), 7)}. Look for rows that "
        f"it leaves out, and name any that should not count with {remedy}.",
        choice.amount_name,
        code="total-differs",
        remedy=remedy,
        rows=[total.row],
    )


def _come_to(amounts: Array, total: StatedTotal) -> bool:
    """Whether the amounts add up to a total. For a subtotal, they may do so from any row on."""
    sums = np.cumsum(amounts[::-1]) if total.may_be_subtotal else amounts.sum()
    return bool(np.isclose(sums, total.amount, rtol=_TOTAL_TOLERANCE).any())


def audit_set_aside(listing: Listing) -> None:
    """Doubt dated rows without an amount: any with money in another column, or many of them."""
    choice = listing.choice
    set_aside = pd.concat(listing.set_aside)
    empty_rows = set_aside["row"][set_aside["reason"].isin([MISSING_AMOUNT, ERROR_CELL])]
    nil_rows = set_aside["row"][set_aside["reason"].isin([ZERO_AMOUNT, NEGATIVE_AMOUNT])]
    if (empty_rows.empty and nil_rows.empty) or "date" not in choice.roles:
        return
    grid = choice.grid.where(np.isin(choice.grid.rows, pd.concat([empty_rows, nil_rows])))
    is_dated = grid[choice.roles["date"]].text().str.contains(r"\d").to_numpy(bool)
    name = choice.amount_name
    remedy = Remedy({"amount": None})

    is_lost = is_dated & np.isin(grid.rows, empty_rows) & _has_money(choice, grid)
    if is_lost.any():
        choice.log.doubt(
            f"Rows {first_few(np.unique(grid.rows[is_lost]))} have a date and money, but nothing "
            f"in {name!r}, so they are set aside. Fill that in, or name the right columns with "
            f"{remedy}.",
            name,
            code="money-without-amount",
            remedy=remedy,
            rows=np.unique(grid.rows[is_lost]),
        )
        return
    # A claim with a history may settle at nil, and a filled-down row may be its second line.
    if "valued" in choice.roles or choice.layout.fill_down:
        return
    if all(column.position in choice.amount for column in choice.money_columns):
        # No other column could be the amount.
        return
    claims = len(listing.frame)
    like_claims = np.unique(grid.rows[is_dated & _is_more_than_remark(texts(grid))])
    if claims >= TELLING and len(like_claims) > _FEW * (claims + len(like_claims)):
        choice.log.doubt(
            f"{len(like_claims):,} dated rows have no positive amount in {name!r}, such as rows "
            f"{comma_list(like_claims, 3)}. If another column is the amount, name it with "
            f"{remedy}.",
            name,
            code="many-without-amount",
            remedy=remedy,
            rows=like_claims,
        )


def _has_money(choice: ColumnChoice, grid: Grid) -> Array:
    """Mark the rows that have a figure other than 0 in any column that is named as money."""
    has_money = np.zeros(len(grid.rows), dtype=bool)
    for column in filter(could_be_amount, choice.columns):
        if column.hints & MONEY_HINTS and not column.dates:
            cells = grid[column.position]
            has_money |= looks_numeric(cells) & cells.text().str.contains("[1-9]").to_numpy(bool)
    return has_money


def _is_more_than_remark(text: Array) -> Array:
    return np.count_nonzero(text != "", axis=1) > MOST_CELLS_IN_REMARK


def audit_footnotes(choice: ColumnChoice, titles: Titles, excluded: Sequence[int]) -> None:
    """Doubt each footnote whose mark stands on some claims, since what it says is not read."""
    grid = choice.grid
    if len(grid.rows) >= _SEARCHED:
        return
    for line in titles.on_sheet:
        mark = re.match(_FOOTNOTE_MARK, line)
        if mark is None or re.search(_HARMLESS_FOOTNOTE, line):
            continue
        text = texts(grid)
        has_mark = np.char.endswith(text.astype(str), mark[0]).any(axis=1)
        rows = sorted({*grid.rows[has_mark & _is_more_than_remark(text)].tolist()} - {*excluded})
        if rows:
            remedy = Remedy({"exclude": {"rows": sorted([*excluded, *rows])}})
            titles.doubt(
                line,
                f"It marks rows {first_few(rows)}. To take them out, give {remedy}.",
                code="footnote",
                remedy=remedy,
            )
