"""Which rows belong to claims, and their amounts in one currency."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.shape import texts
from largeloss.reading.cells.totals import find_totals, is_total_label, signs_of, summary_start
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.values import amounts as money
from largeloss.reading.values.column_evidence import TELLING

#: Footnotes are looked for in the last so many rows without an amount.
_REMARKS = 50
_STATISTIC = (
    r"(?i)(average|avg|mean|median|max(imum)?|min(imum)?|largest|count|number of|no\.? of|std"
    r"|durchschnitt|mittelwert|anzahl|moyenne|nombre|promedio|media)\b.{0,20}"
)
_CODE = money.CODES.replace(" ", "|")


class Rows(NamedTuple):
    """The rows that are part of a claim, their amounts, and the other rows with the reason."""

    keep: Array
    amounts: Array
    set_aside: pd.DataFrame
    #: The currencies written beside the amounts.
    signs: list[str]
    #: The lines of text among and under the claims.
    remarks: list[str]


def read_numbers(
    column: Column, choice: Choice, options: Mapping[str, Any], **how: bool
) -> money.Amounts:
    """A column of money. If its cells leave the decimal mark open, another column's serves."""
    try:
        return money.parse_amounts(column, options.get("decimal"), **how)
    except money.Undecided:
        if choice.decimal is None:
            raise
        return money.parse_amounts(column, choice.decimal, **how)


def read_rows(choice: Choice, options: Mapping[str, Any]) -> Rows:
    """Set aside totals, summaries, repeated headers and rows without an amount."""
    grid = choice.grid
    labels = [is_total_label(grid[i]) for i in range(len(grid.names))]
    first = grid[choice.amount[0]]
    header = np.zeros(len(grid.rows), dtype=bool)
    if first.cells.dtype.kind == "O":
        header = first.cells.eq(first.name).to_numpy(bool, na_value=False)
    label = np.logical_or.reduce([labels[i] for i in choice.amount])

    def amounts_of(chosen: Array) -> tuple[Array, list[str]]:
        parts = [read_numbers(grid[i].where(chosen), choice, options) for i in choice.amount]
        values = np.full(len(chosen), np.nan)
        stacked = np.array([part.values for part in parts])
        values[chosen] = np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))
        return values, [sign for part in parts for sign in part.currencies]

    fault = None
    wordy = np.zeros(len(header), dtype=bool)
    try:
        amounts, signs = amounts_of(~label & ~header)
    except InputError as error:
        # Text may be the heading of a summary. If it is not, the error stands.
        fault = error
        wordy = np.logical_or.reduce([_is_text(grid[i]) for i in choice.amount]) & ~label & ~header
        amounts, signs = amounts_of(~label & ~header & ~wordy)
        header = header.copy()
        header[wordy] = [fold(cell) == fold(first.name) for cell in first.cells[wordy]]
        wordy &= ~header

    date = grid[choice.roles["date"]] if "date" in choice.roles else None
    keys = [grid[c.position] for c in choice.free if c.filled.mean() > 0.5 and not c.filled.all()]
    keys += [grid[choice.roles[role]] for role in ("claim", "type") if role in choice.roles]
    marks = signs_of(grid, labels, date, keys)
    totals, doubtful = _totals(grid, amounts, marks, date is not None)
    summary = _summary(choice, np.where(totals, np.nan, amounts), np.isnan(amounts) | totals)
    if date is not None and marks.undated.any():
        undated = texts(grid.where(marks.undated))
        summary[marks.undated] |= [any(re.fullmatch(_STATISTIC, c) for c in row) for row in undated]
    if fault is not None and (wordy & ~summary & ~_are_titles(grid, wordy, marks.undated)).any():
        raise fault
    is_negative = np.count_nonzero(amounts < 0) >= TELLING and not (amounts > 0).any()
    if is_negative:
        choice.log.notes.append("Every amount is written as a negative, and is taken as a cost.")
        amounts = np.abs(amounts)
    if len(doubtful) and not summary.any():
        rows = np.unique(doubtful).tolist()
        choice.log.doubt(
            f"Kept as claims, but they may be totals: rows "
            f"{comma_list(rows, 5)}. Take out any that "
            f"is, as with {option('exclude', {'rows': rows[:1]})}.",
            first.name,
        )
    reasons = {
        "summary": summary & ~totals,
        "total row": totals | label,
        "repeated header": header,
        "missing amount": np.isnan(amounts),
    }
    keep = ~np.logical_or.reduce(list(reasons.values()))
    others = np.flatnonzero(~keep)
    others = others[~grid.blank(others)] if len(grid.names) > 1 else others
    cells = first.where(others).text()
    why = np.select([mask[others] for mask in reasons.values()], list(reasons), "")
    why = np.where(cells.str.fullmatch(money.ERROR_CELL), "error cell", why)
    set_aside = pd.DataFrame({"row": grid.rows[others], "reason": why, "value": cells})
    text = texts(grid.where(others[why == "missing amount"][-_REMARKS:]))
    remarks = [" ".join(filter(None, row)) for row in text if np.count_nonzero(row != "") <= 2]
    set_aside = set_aside.drop_duplicates("row", keep="last")
    if CLAIM in grid.names:
        # A row of a triangle is a claim, though one of its cells is no amount.
        set_aside = set_aside[
            ~set_aside["row"].isin(grid.rows[keep]) | (set_aside["reason"] == "error cell")
        ]
    elif "valued" not in choice.roles:
        _reconcile(choice, amounts, keep, totals & marks.bare)
    return Rows(keep, amounts[keep], set_aside, signs, remarks)


def _reconcile(choice: Choice, amounts: Array, keep: Array, is_total: Array) -> None:
    """Doubt a last total that is not the sum of the claims above it, from any row on."""
    totals = np.flatnonzero(is_total & (np.nan_to_num(amounts) != 0))
    if not len(totals) or keep[totals[-1] :].any() or keep.sum() < TELLING:
        return
    stated = amounts[totals[-1]]
    sums = np.cumsum(amounts[keep][::-1])
    if not np.isclose(sums if len(totals) > 1 else sums[-1:], stated, rtol=5e-3).any():
        name = choice.grid.names[choice.amount[0]]
        choice.log.doubt(
            f"The total in row {choice.grid.rows[totals[-1]]} is {figure(stated, 7)}, but the "
            f"claims in {name!r} add up to {figure(sums[-1], 7)}. Look for rows that it leaves "
            f"out, and name any that should not count with {option('exclude')}.",
            name,
        )


def _are_titles(grid: Grid, wordy: Array, undated: Array) -> Array:
    """Of the rows with text for an amount, those that repeat a page's title."""
    found = np.zeros(len(wordy), dtype=bool)
    titles = {re.sub(r"\d", "", line) for line in grid.titles}
    lines = (" ".join(filter(None, row)) for row in texts(grid.where(wordy)))
    found[wordy] = [re.sub(r"\d", "", line) in titles for line in lines]
    return found & undated


def _is_text(column: Column) -> Array:
    missing = column.text().str.lower().isin(money.MISSING).to_numpy()
    return ~money.looks_numeric(column) & ~missing


def _totals(grid: Grid, amounts: Array, marks: Any, dated: bool) -> tuple[Array, Array]:
    """Judged by the file's own rows, of which one with several valuations has become many."""
    first = np.append(True, np.diff(grid.rows) != 0)
    if first.all():
        return find_totals(grid, amounts, marks, dated)
    source = np.cumsum(first) - 1
    by_row = np.bincount(source, np.nan_to_num(amounts))
    totals, doubtful = find_totals(
        grid.where(first), by_row, type(marks)(*(m[first] for m in marks)), dated
    )
    return totals[source], doubtful


def _summary(choice: Choice, values: Array, breaks: Array) -> Array:
    grid = choice.grid
    start = None
    if breaks[:-1].any():
        numbers = [values]
        for i in (i for i in range(len(grid.names)) if i not in choice.amount):
            numeric = money.looks_numeric(grid[i])
            numbers.append(np.full(len(values), np.nan))
            with suppress(InputError):
                numbers[-1][numeric] = read_numbers(grid[i].where(numeric), choice, {}).values
        start = summary_start(values, numbers, breaks)
    return np.arange(len(values)) >= (len(values) if start is None else start)


def exchange_rates(choice: Choice, grid: Grid, signs: list[str], rates: Any) -> Array | float:
    """Each row's rate into the common currency. Without ``rates``, a mixture is warned of."""
    name = grid.names[choice.amount[0]]
    column = grid[choice.roles["currency"]].text() if "currency" in choice.roles else None
    if rates is None:
        found = money.distinct_currencies([*signs, *(() if column is None else column.unique())])
        own = re.search(rf"(?<![a-zA-Z])({_CODE})(?![a-zA-Z])|[€£$]", name)
        if len(found) > 1 and own and not signs and not choice.is_named("currency"):
            choice.log.notes.append(
                f"The claims have several currencies; {name!r} is taken as converted."
            )
        elif len(found) > 1:
            choice.log.doubt(
                f"The amounts are in mixed currencies ({comma_list(found, 6)}) and are not "
                f"converted. Give the value of each in one currency as {option('rates')}.",
                choice.grid.names[choice.roles["currency"]] if column is not None else name,
            )
        return 1.0
    if not isinstance(rates, Mapping | pd.Series):
        raise InputError(
            f'{option("rates")} takes a value by currency, as {{"EUR": 1, "USD": 0.92}}, not '
            f"{rates!r}."
        )
    table = {
        money.currency_code(c): number(f"The rate for {c}", x, above=0) for c, x in rates.items()
    }
    if column is None and not signs:
        raise InputError(
            f"{option('rates')} is given, but no column has currencies. Name it with "
            f"{option('currency')}."
        )
    for part in choice.amount if column is None else ():
        written = money.written_currencies(grid[part].text())
        column = written if column is None else column.mask(column == "", written)
    codes, distinct = pd.factorize(column)
    for place, sign in enumerate(distinct):
        if money.currency_code(sign) not in table:
            row = grid.rows[np.argmax(codes == place)]
            has = (
                f"the currency {sign!r}, which {option('rates')} lacks"
                if sign
                else f"no currency for {option('rates')}"
            )
            raise InputError(f"Row {row} has {has}. Add it.")
    shown = ", ".join(f"{code} at {rate:g}" for code, rate in table.items())
    choice.log.notes.append(f"Amounts are converted: {shown}.")
    return np.array([table[money.currency_code(sign)] for sign in distinct])[codes]
