"""Several rows of one claim, joined into one row and the claim's valuations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.movements import are_movements, doubt_positions
from largeloss.reading.listing.proposal.repeats import find_claim_ids
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.tracing import reference_column
from largeloss.reading.listing.vocabulary import (
    AFTER_AS_AT,
    DUPLICATE_ROW,
    TOTAL_ROW,
    Options,
    first_few,
)

#: Running sums are rounded to so many decimals, so that movements which cancel give exactly 0.
_DECIMALS = 9


def identify(listing: Listing, grid: Grid, options: Options) -> bool:
    """Number each row's ``claim`` in the frame, and return whether any claim has several rows.

    The file's own name for a claim goes into ``id`` if it joins rows, and else into ``reference``.
    """
    choice = listing.choice
    frame = listing.frame
    loss_times = None
    if "date" in choice.roles:
        finest = "date" if frame["date"].notna().any() else "year"
        loss_times = frame[finest].to_numpy(np.int64, na_value=0)
    valued = next((frame[name].to_numpy() for name in ("valued", "age") if name in frame), None)
    ids = find_claim_ids(choice, grid, loss_times, valued, options)
    frame["claim"] = np.arange(len(frame)) if ids is None else ids

    if (reference := reference_column(choice)) is not None:
        text = grid[reference].text().str.removesuffix(".0")
        frame["id" if "claim" in choice.roles else "reference"] = text
    return ids is not None and bool(ids.max() + 1 < len(ids))


def join_rows(listing: Listing, grid: Grid, has_repeats: bool, options: Options) -> None:
    """Leave one row for each claim, with its latest position up to the user's as-at date."""
    movements = options.get("movements")
    if movements not in (None, True, False):
        raise InputError(f"{option('movements')} takes True or False, not {movements!r}.")
    if not has_repeats:
        _drop_after_as_at(listing, options)
        listing.frame = listing.frame.drop(columns="claim")
        return
    are_added = _are_added_up(listing, movements)
    if not are_added:
        listing.drop(_duplicates(listing.frame, grid), DUPLICATE_ROW)
    if not are_added or "valued" not in listing.frame:
        listing.drop(_totals_of_parts(listing.frame, grid), TOTAL_ROW)
    _drop_after_as_at(listing, options)
    _collapse(listing, are_added)


def _are_added_up(listing: Listing, movements: bool | None) -> bool:
    """Whether a claim's rows are parts or changes to add up, and not its positions at dates.

    ``movements`` is the user's own answer, if there is one.
    """
    choice = listing.choice
    frame = listing.frame
    if "valued" not in frame:
        if movements or (movements is None and choice.rows_are_parts):
            return True
        raise InputError(
            f"Ids repeat in {choice.name_of('claim')!r}. Name the column of valuation dates with "
            f"{option('valued')}, or add each claim's rows up with {option('movements', True)}."
        )
    if movements is not None:
        return bool(movements)
    is_left_to_us = not choice.is_named("valued") and not choice.is_triangle
    if is_left_to_us and are_movements(choice, frame):
        return True
    doubt_positions(choice, frame)
    return False


def _duplicates(frame: pd.DataFrame, grid: Grid) -> Array:
    """Mark each row of the frame that repeats an earlier row in every cell."""
    is_suspect = frame.duplicated(["claim", "valued", "amount"], keep=False).to_numpy()
    is_duplicate = np.zeros(len(frame), dtype=bool)
    if is_suspect.any():
        suspects = grid.where(frame.index.to_numpy()).where(is_suspect)
        is_duplicate[is_suspect] = pd.concat(suspects.cells, axis=1).duplicated()
    return is_duplicate


def _totals_of_parts(frame: pd.DataFrame, grid: Grid) -> Array:
    """Mark a claim's last row at a date, if that row is the sum of the claim's others there.

    Two equal rows may be two parts, so the sum of a single row must be labelled as a total.
    """
    keys = [name for name in ("claim", "valued") if name in frame]
    is_last = (frame.duplicated(keys) & ~frame.duplicated(keys, keep="last")).to_numpy()
    if not is_last.any():
        return is_last
    amounts = frame.groupby(keys)["amount"]
    # The parts and their total may each have been rounded to a whole unit.
    adds_up = np.isclose(2 * frame["amount"], amounts.transform("sum"), rtol=1e-5, atol=2)
    is_labelled = total_rows(grid.where(frame.index.to_numpy()))
    has_several_parts = (amounts.transform("size") > 2).to_numpy()
    return is_last & adds_up & (is_labelled | has_several_parts)


def _drop_after_as_at(listing: Listing, options: Options) -> None:
    """Set aside whatever happened after an as-at date that the user has given."""
    if options.get("as_at") is None:
        return
    for name in ("valued", "reported", "date"):
        if name in listing.frame:
            listing.drop(listing.frame[name] > listing.as_at, AFTER_AS_AT)
    if listing.frame.empty:
        raise InputError(
            f"Every row is later than {option('as_at')}, {listing.as_at}. Give a later date."
        )


def _collapse(listing: Listing, are_added: bool) -> None:
    """Replace the frame with a row for each claim, and keep any dated positions as valuations."""
    choice = listing.choice
    is_dated = "valued" in listing.frame
    keys = ["claim", "valued"] if is_dated else ["claim"]
    rows = listing.frame.sort_values(keys, kind="stable")
    if are_added:
        positions = _running_positions(choice, rows, keys)
    else:
        positions = _stated_positions(choice, rows, keys)

    by_claim = rows.groupby("claim")
    claims = by_claim.last().assign(row=by_claim["row"].min(), **positions.groupby(level=0).last())
    claims["excluded"] = by_claim["excluded"].max()
    if "reported" in rows:
        claims["reported"] = by_claim["reported"].min()
    if are_added:
        claims = claims.assign(
            **by_claim[["date", "year"]].min(), censored=by_claim["censored"].max()
        )
    if len(in_several_years := claims["row"][(by_claim["year"].nunique() > 1).to_numpy()]):
        choice.log.doubt(
            f"The claims that start in rows {first_few(in_several_years)} have more than one year "
            "of loss. Check that ids are not reused.",
            choice.name_of("claim"),
            code="claim-in-several-years",
            rows=in_several_years,
        )
    _record_joining(listing, rows, claims, are_added)
    _note_joining(choice, len(rows), len(claims), is_dated, are_added)
    listing.frame = claims.sort_values("row")
    if is_dated:
        listing.valuations = positions.reset_index()


def _record_joining(
    listing: Listing, rows: pd.DataFrame, claims: pd.DataFrame, are_added: bool
) -> None:
    """Tell the ledger which claim each of the sorted ``rows`` went into, and which rows count."""
    ledger = listing.ledger
    roles = listing.choice.roles
    of_claim = claims.filter(["entry", "valued"]).loc[rows["claim"]]
    ledger.join(rows["entry"], of_claim["entry"])
    ledger.follow(rows["entry"][rows["entry"].to_numpy() != of_claim["entry"].to_numpy()])
    ledger.standing |= {roles[role] for role in ("limit", "deductible") if role in roles}
    if not are_added:
        ledger.replace(rows["entry"][rows["valued"].to_numpy() < of_claim["valued"].to_numpy()])
    elif "outstanding" in roles and _is_reserve_a_balance(listing.choice, rows):
        ledger.standing.add(roles["outstanding"])


def _is_reserve_a_balance(choice: ColumnChoice, rows: pd.DataFrame) -> bool:
    """Whether, among rows that are added up, only the last row's reserve counts.

    A reserve beside movements is a balance, unless it too is ever negative. Each part of a claim,
    such as a coverage, has a reserve of its own.
    """
    are_parts = choice.rows_are_parts and "valued" not in rows
    return "reserve" in rows and not are_parts and not (rows["reserve"] < 0).any()


def _money_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in ("amount", "reserve", "expenses") if name in rows]


def _running_positions(choice: ColumnChoice, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each claim's position at each date, as the running sum of its movements."""
    money = _money_columns(rows)
    by_date = rows.groupby(keys)
    is_balance = _is_reserve_a_balance(choice, rows)
    changes = [name for name in money if name != "reserve" or not is_balance]
    positions = by_date[money].last()
    positions[changes] = by_date[changes].sum().groupby(level=0).cumsum().round(_DECIMALS)
    if "reserve" not in changes and choice.roles.get("outstanding") in choice.amount:
        payments = by_date["amount"].sum() - by_date["reserve"].sum()
        paid = payments.groupby(level=0).cumsum().round(_DECIMALS)
        positions["amount"] = paid + positions["reserve"]
    return positions


def _stated_positions(choice: ColumnChoice, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return each claim's position at each date. Several rows at one date are its parts."""
    positions = rows.groupby(keys)[_money_columns(rows)].sum()
    if len(positions) < len(rows):
        at_one_date = rows["row"][rows.duplicated(keys, keep=False)]
        choice.log.doubt(
            "Rows of one claim at one date are added up, as its parts: rows "
            f"{first_few(at_one_date)}. If they are not parts, delete the older ones.",
            choice.name_of("claim"),
            code="parts-at-one-date",
            rows=at_one_date,
        )
    return positions


def _note_joining(
    choice: ColumnChoice, rows: int, claims: int, is_dated: bool, are_added: bool
) -> None:
    if not is_dated:
        meaning = "parts of it, and are added up"
    elif are_added:
        meaning = "changes in it, and are added up"
    else:
        meaning = "its positions, and the latest counts"
    noun = "figure" if choice.is_triangle else "row"
    choice.log.note(
        f"{count(rows, noun)} are {count(claims, 'claim')}: a claim's {noun}s are {meaning}.",
        choice.name_of("claim"),
        code="rows-joined",
    )


def drop_history_of_other_columns(listing: Listing, stems: Sequence[str]) -> None:
    """Forget a triangle's valuations if the amount is not among its columns, named by ``stems``."""
    choice = listing.choice
    if stems and not set(choice.amount_names) <= set(stems):
        listing.log.note(
            "The amount is known only as it stands now, so there is no history.",
            *choice.amount_names,
            code="amount-without-history",
        )
        listing.valuations = None
        listing.frame = listing.frame.rename_axis(None)
