"""From a grid of cells to a row per claim, in the money of its day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import count
from largeloss.claims import names
from largeloss.claims.amounts import distinct_currencies, parse_amounts
from largeloss.claims.dates import parse_dates
from largeloss.claims.grid import HEAD, Grid, is_blank, is_value
from largeloss.claims.labels import parse_events, parse_flags, parse_types
from largeloss.claims.options import ReadOptions
from largeloss.claims.table import claims_frame
from largeloss.claims.totals import find_totals, is_total_label
from largeloss.errors import InputError, listing

_ROLES = ("amount", "date", "type", "censored", "limit", "event")
#: Amounts this close to a limit or a floor are at it.
ROUNDING = 1e-9


@dataclass
class Listing:
    """Claims being read: the five columns, each one's ``row``, and perhaps its ``event``."""

    frame: pd.DataFrame
    columns: dict[str, str]
    set_aside: list[pd.DataFrame]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_listing(grid: Grid, options: ReadOptions) -> Listing:
    """Choose the columns, set aside the rows that are not claims, and read the rest."""
    roles = _choose_columns(grid, options)
    amounts, keep, set_aside, warnings = _read_amounts(grid, roles, options)
    chosen = {role: grid[position].where(keep) for role, position in roles.items()}
    notes = list(grid.notes)
    days = None
    years = None
    types = None
    if "date" in chosen:
        days, years, date_notes, doubts = parse_dates(chosen["date"], options.get("date_order"))
        notes = notes + date_notes
        warnings = warnings + doubts
    elif options.get("date_order"):
        raise InputError("date_order= is given, but there is no date column. Name it with date=.")
    if "type" in chosen:
        types, type_notes = parse_types(chosen["type"])
        notes += type_notes
    censored = (
        parse_flags(chosen["censored"]) if "censored" in chosen else np.zeros(len(amounts), bool)
    )
    limit = options.get("limit")
    if limit is not None:
        if "limit" in chosen:
            limits = parse_amounts(chosen["limit"], options.get("decimal"), unlimited=True).values
            # Listings write "no limit" as an empty cell, as 0 or as a negative code.
            limits = np.where(limits > 0, limits, np.inf)
        else:
            limits = np.full(len(amounts), number("limit", limit, above=0))
        censored = censored | (amounts >= limits * (1 - ROUNDING))
        if len(beyond := grid.rows[keep][amounts > limits * (1 + ROUNDING)]):
            warnings.append(
                f"Over their limit, and taken as capped at their own amount: rows "
                f"{listing(beyond, 5)}. Check that the limits and amounts are on one basis."
            )
    elif "censored" not in chosen:
        warnings += _unused_caps(grid, set(roles.values()))
    frame = claims_frame(amounts, days, years, types, censored).assign(row=grid.rows[keep])
    if "event" in chosen:
        frame["event"] = parse_events(chosen["event"])
    columns = {role: grid.names[roles[role]] for role in _ROLES if role in roles}
    return Listing(frame, columns, [set_aside], notes, warnings)


def _choose_columns(grid: Grid, options: Mapping[str, Any]) -> dict[str, int]:
    given = {role: options.get(role) for role in _ROLES}
    roles = {
        role: names.named(grid.names, name, role)
        for role, name in given.items()
        if name is not None
        and name is not False
        and not (role == "limit" and isinstance(name, Real))
    }
    if "amount" in roles and list(roles.values()).count(roles["amount"]) > 1:
        raise InputError(
            f"The column {given['amount']!r} is named twice. The amounts need their own."
        )

    def sample(position: int) -> list[Any]:
        return [cell for cell in grid.cells[position].dropna()[:HEAD] if not is_blank(cell)]

    def numeric(position: int) -> bool:
        return 2 * sum(map(is_value, sample(position))) > len(sample(position))

    empty = {i for i in range(len(grid.names)) if not sample(i) and grid[i].text().eq("").all()}
    for role, find in (("date", names.date_column), ("type", names.type_column)):
        if (
            given[role] is None
            and (found := find(grid.names, {*roles.values(), *empty})) is not None
        ):
            roles[role] = found
    if "amount" not in roles:
        roles["amount"] = names.amount_column(grid.names, set(roles.values()), numeric)
    return roles


def _read_amounts(
    grid: Grid, roles: dict[str, int], options: ReadOptions
) -> tuple[Array, Array, pd.DataFrame, list[str]]:
    """The claims' amounts, which rows they are, the rows set aside, and warnings."""
    column = grid[roles["amount"]]
    amounts = np.full(len(grid.rows), np.nan)
    labels = [is_total_label(grid[i]) for i in range(len(grid.names))]
    label = labels[roles["amount"]]
    header = np.zeros(len(amounts), dtype=bool)
    if column.cells.dtype.kind == "O":
        header = column.cells.eq(column.name).to_numpy(bool, na_value=False)
    readable = ~label & ~header
    amounts[readable], currencies = parse_amounts(column.where(readable), options.get("decimal"))
    totals, warnings = find_totals(
        grid, amounts, labels, grid[roles["date"]] if "date" in roles else None
    )
    reasons = {
        "total row": totals | label,
        "repeated header": header,
        "missing amount": np.isnan(amounts),
        "zero amount": amounts == 0,
        "negative amount": amounts < 0,
    }
    keep = ~np.logical_or.reduce(list(reasons.values()))
    others = np.flatnonzero(~keep)
    others = others[~grid.blank(others)] if len(grid.names) > 1 else others
    why = np.select([mask[others] for mask in reasons.values()], list(reasons), "")
    set_aside = pd.DataFrame(
        {"row": grid.rows[others], "reason": why, "value": column.where(others).text()}
    )
    if not keep.any():
        raise InputError(
            f"The column {column.name!r} has no positive amount in {count(len(others), 'row')}. "
            "Name another with amount=; if claims are written as negatives, change their sign."
        )
    written = [grid[i].where(keep).text().unique() for i in names.currency_columns(grid.names)]
    currencies = distinct_currencies([*currencies, *(sign for signs in written for sign in signs)])
    if len(currencies) > 1:
        warnings.append(
            f"The amounts are in mixed currencies ({listing(currencies, 6)}) and are not "
            "converted. "
            "Convert them to one currency first."
        )
    return amounts[keep], keep, set_aside, warnings


def _unused_caps(grid: Grid, used: set[int]) -> list[str]:
    found = [
        grid.names[i]
        for i in names.cap_columns(grid.names)
        if i not in used and not grid[i].text().str.lower().isin(["", "0", "false", "no"]).all()
    ]
    if not found:
        return []
    return [
        f"Not used: {listing(found)}. Capped claims make the tail look lighter than it is; if "
        "claims are capped, name the column with limit= or censored=."
    ]
