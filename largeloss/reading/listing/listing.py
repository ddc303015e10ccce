"""From a grid of cells to a row per claim and its valuations, in the money of their day."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import count
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.origin import claims_frame
from largeloss.claims.period import read_day, treaty_years
from largeloss.errors import InputError, comma_list
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import AGES
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.listing.audit.columns import audit_columns
from largeloss.reading.listing.audit.rows import audit_footnotes
from largeloss.reading.listing.audit.sheets import cover_lines
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.exclusions import excluded_rows
from largeloss.reading.listing.listed_table import Listed
from largeloss.reading.listing.proposal.columns import Choice, choose_columns
from largeloss.reading.listing.proposal.repeats import (
    IN_PARTS,
    are_movements,
    doubt_positions,
    find_claim_ids,
    is_named_claim,
)
from largeloss.reading.listing.rows import exchange_rates, read_numbers, read_rows
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.listing.valuation_dates import from_ages, from_years
from largeloss.reading.log import TITLE, ReadingLog
from largeloss.reading.values.dates import parse_dates, parse_period_ends
from largeloss.reading.values.labels import parse_events, parse_flags, parse_status, parse_types

type Options = Mapping[str, Any]


@dataclass
class Listing:
    """Claims being read.

    ``frame`` has the five columns and each claim's ``row``; perhaps also its ``event``, ``id``,
    ``reference``, ``limit``, ``deductible``, ``expenses``, ``reserve`` and ``reported``, and
    whether it is ``excluded``.
        ``valuations`` name a claim by its label in that index.
    """

    frame: pd.DataFrame
    choice: Choice
    titles: Titles
    set_aside: list[pd.DataFrame]
    valuations: pd.DataFrame | None = None
    as_at: np.datetime64 | None = None

    def drop(self, chosen: Any, reason: str) -> None:
        """Set claims aside."""
        if np.any(chosen):
            rows = self.frame[chosen]
            values = list(map(label, rows["amount"].tolist()))
            self.set_aside.append(
                pd.DataFrame({"row": rows["row"], "reason": reason, "value": values})
            )
            self.frame = self.frame[~chosen]


def read_listing(listed: Listed, options: Options, log: ReadingLog, year_starts: int) -> Listing:
    """Choose the columns, set aside the rows that are not claims, and read the rest."""
    choice = choose_columns(listed.grid, listed.layout, listed.columns, listed.stems, options, log)
    rows = read_rows(choice, options)
    positions = np.flatnonzero(rows.keep)
    grid = choice.grid.where(rows.keep)
    if not (rows.amounts > 0).any():
        raise InputError(
            f"The column {grid.names[choice.amount[0]]!r} has no positive amount in "
            f"{count(len(choice.grid.rows), 'row')}. Name another with {option('amount')}; if "
            "claims are written as negatives, change their sign."
        )
    rates = exchange_rates(choice, grid, rows.signs, options.get("rates"))
    titles = Titles([*grid.titles, *rows.remarks], cover_lines(listed.books, log), log)
    frame = pd.DataFrame({"row": grid.rows, "amount": rows.amounts})
    found = Listing(frame, choice, titles, [rows.set_aside])
    excluded = []
    if options.get("exclude") is not None:
        excluded = excluded_rows(options["exclude"], choice, grid).tolist()
    if not {"claim", "valued", "event"} & choice.roles.keys() and not options.get("movements"):
        # Each row is a claim, and one that is nil needs no date.
        positive = rows.amounts > 0
        _doubt_expenses_alone(choice, grid.where(~positive), rows.amounts[positive].min(), options)
        found.drop(rows.amounts == 0, "zero amount")
        found.drop(found.frame["amount"] < 0, "negative amount")
        grid = grid.where(positive)
        positions = positions[positive]
        rates = rates[positive] if isinstance(rates, np.ndarray) else rates
    found.frame = _read_cells(
        choice, grid, found.frame["amount"].to_numpy(), rates, options, year_starts
    )
    found.frame["excluded"] = np.isin(grid.rows, excluded)
    ids = _identify(found, grid, options)
    audit_footnotes(choice, titles, excluded)
    audit_columns(choice, positions, found.frame, options)
    _date_valuations(found, grid, listed.by_year, options, year_starts)
    _join_rows(found, grid, ids is not None and ids.max() + 1 < len(ids), options)
    if listed.stems and not {grid.names[i] for i in choice.amount} <= set(listed.stems):
        log.notes.append("The amount is known only as it stands now, so there is no history.")
        found.valuations = None
        found.frame = found.frame.rename_axis(None)
    _apply_limit(found, options)
    _refuse_negatives(found)
    return found


def _read_cells(
    choice: Choice, grid: Grid, amounts: Array, rates: Any, options: Options, year_starts: int
) -> pd.DataFrame:
    chosen = {role: grid[position] for role, position in choice.roles.items()}
    days = years = types = censored = None
    if "date" in chosen:
        days, years, notes, doubts = _parse_dates(chosen["date"], choice, options)
        years = years if days is None or year_starts == 1 else treaty_years(days, year_starts)
        choice.log.notes += notes
        for doubt in doubts:
            choice.log.doubt(doubt, chosen["date"].name)
    elif options.get("date_order"):
        raise InputError(
            f"{option('date_order')} is given, but there is no date column. Name it with "
            f"{option('date')}."
        )
    if "type" in chosen:
        types, notes = parse_types(chosen["type"])
        choice.log.notes += notes
    if "censored" in chosen:
        censored = parse_flags(
            chosen["censored"],
            "Use 1 and 0; if the column holds the limits themselves, name it with "
            f"{option('limit')}.",
        )
    frame = claims_frame(amounts * rates, days, years, types, censored).assign(row=grid.rows)
    if "limit" in chosen:
        limits = read_numbers(chosen["limit"], choice, options, unlimited=True).values
        # Listings write "no limit" as an empty cell, as 0 or as a negative code.
        frame["limit"] = np.where(limits > 0, limits * rates, np.inf)
    if "deductible" in chosen:
        frame["deductible"] = rates * _beside([chosen["deductible"]], choice, options)
    elif options.get("deductible") is not None:
        frame["deductible"] = number("deductible", options["deductible"], least=0)
    if choice.expenses:
        frame["expenses"] = rates * _beside([grid[i] for i in choice.expenses], choice, options)
    if "event" in chosen:
        frame["event"], doubts = parse_events(chosen["event"])
        for doubt in doubts:
            choice.log.doubt(doubt, chosen["event"].name)
    if choice.layout.triangle in AGES and "valued" in chosen:
        frame["age"] = _ages(chosen.pop("valued"), choice, options)
    for role in [role for role in ("valued", "reported", "outstanding", "paid") if role in chosen]:
        try:
            name = role if role in ("valued", "reported") else "reserve"
            frame[name] = _read_extra(role, chosen[role], amounts, choice, options)
        except InputError as error:
            if choice.is_named(role) or (role == "valued" and chosen[role].cells.nunique() > 1):
                raise
            choice.log.notes.append(f"{chosen[role].name!r} is not used. {error}")
            del choice.roles[role]
    return frame


def _beside(columns: list[Column], choice: Choice, options: Options) -> Array:
    """The sum of some columns of money, in which an empty cell is nil."""
    parts = [read_numbers(column, choice, options).values for column in columns]
    total = np.nansum(parts, axis=0)
    return -total if total.max(initial=0) <= 0 else total


def _doubt_expenses_alone(choice: Choice, nil: Grid, least: float, options: Options) -> None:
    """Claims without a loss are set aside, though their expenses may be as large as a claim."""
    if not (choice.expenses and len(nil.rows)):
        return
    expenses = _beside([nil[i] for i in choice.expenses], choice, options)
    if len(rows := nil.rows[expenses >= least]):
        choice.log.doubt(
            f"Rows {comma_list(rows, 5)} have large expenses and no loss, and "
            "are set aside. A layer "
            "that includes expenses would pay on them: to count them, add the expenses to "
            f"{option('amount')}, and leave them out elsewhere.",
            nil.names[choice.expenses[0]],
        )


def _parse_dates(column: Column, choice: Choice, options: Options) -> Any:
    """If its own cells leave the order of day and month open, another column's serves."""
    try:
        return parse_dates(column, options.get("date_order"))
    except InputError as error:
        if choice.date_order is None or "no row settles it" not in str(error):
            raise
        return parse_dates(column, choice.date_order)


def _read_extra(
    role: str, column: Column, amounts: Array, choice: Choice, options: Options
) -> Array:
    if role in ("valued", "reported"):
        try:
            days = parse_period_ends(column, options.get("date_order"))
        except InputError:
            days = parse_period_ends(column, choice.date_order)
        if role == "valued" and np.isnat(days).any():
            position = np.flatnonzero(np.isnat(days))[0]
            raise InputError(f"{column.cite(position)}. Give every row its valuation date.")
        return days.astype("datetime64[s]")
    if role == "outstanding" and column.cells.dtype.kind == "O":
        status = parse_status(column)
        if status is not None:
            return status.astype(float)
    values = np.nan_to_num(read_numbers(column, choice, options).values)
    return amounts - np.abs(values) if role == "paid" else values


def _ages(column: Column, choice: Choice, options: Options) -> Array:
    ages = read_numbers(column, choice, options).values
    if len(wrong := np.flatnonzero(~(ages >= 0) | (ages % 1 > 0))):
        raise InputError(f"{column.cite(wrong[0])}. Give every row its age, as a whole number.")
    return ages


def _identify(found: Listing, grid: Grid, options: Options) -> Array | None:
    """Give each row its ``claim``, and the claim's own reference. Returns any ids."""
    choice = found.choice
    frame = found.frame
    loss = None
    if "date" in choice.roles:
        loss = frame["date" if frame["date"].notna().any() else "year"].to_numpy(
            np.int64, na_value=0
        )
    when = next((frame[name].to_numpy() for name in ("valued", "age") if name in frame), None)
    ids = find_claim_ids(choice, grid, loss, when, options)
    frame["claim"] = np.arange(len(frame)) if ids is None else ids
    references = [column.position for column in choice.free if is_named_claim(column)]
    if "claim" in choice.roles and grid.names[choice.roles["claim"]] != CLAIM:
        references = [choice.roles["claim"]]
    if references:
        text = grid[references[0]].text().str.removesuffix(".0")
        frame["id" if "claim" in choice.roles else "reference"] = text
    return ids


def _date_valuations(
    found: Listing, grid: Grid, by_year: bool, options: Options, year_starts: int
) -> None:
    """Settle the as-at date, and the day of each valuation."""
    choice = found.choice
    frame = found.frame
    is_given = options.get("as_at") is not None
    if is_given:
        day = np.datetime64(read_day(f"{option('as_at')}", options["as_at"], month=12, day=31))
    else:
        day = found.titles.as_at(frame)  # type: ignore[assignment]
    if "age" in frame:
        days = from_ages(frame, frame["claim"].to_numpy(), choice, day, year_starts)
        frame["valued"] = days.astype("datetime64[s]")
        is_later = np.isnat(days) | (days > day if day is not None and not is_given else False)
        found.frame = frame[~is_later].drop(columns="age")
    elif "valued" in frame:
        written = grid[choice.roles["valued"]].where(np.arange(min(len(frame), 100))).text()
        if by_year or written.str.fullmatch(r"\d{4}(\.0)?").all():
            frame["valued"] = from_years(frame, choice, day).astype("datetime64[s]")
    if "valued" in frame and CLAIM in grid.names:
        # A triangle may have zeros where a loss had not yet occurred.
        rows = found.frame
        found.frame = rows[~((rows["valued"] < rows["date"]) & (rows["amount"] == 0))]
    found.as_at = day
    if "valued" in frame and not is_given:
        found.as_at = found.frame["valued"].to_numpy("datetime64[D]").max()
        if day is not None and day < found.as_at:
            choice.log.doubt(
                f"The title says that the listing is as at {day}, but it has valuations up to "
                f"{found.as_at}. Give the true date as {option('as_at')}.",
                TITLE,
            )


def _join_rows(found: Listing, grid: Grid, has_repeats: bool, options: Options) -> None:
    """One row for each claim, with its latest position."""
    choice = found.choice
    frame = found.frame
    ids = frame["claim"].to_numpy()
    valued = frame["valued"].to_numpy() if "valued" in frame else None
    movements = options.get("movements")
    if movements not in (None, True, False):
        raise InputError(f"{option('movements')} takes True or False, not {movements!r}.")
    if has_repeats:
        if valued is None and movements is None and choice.reasons["claim"] == IN_PARTS:
            movements = True
        if valued is None and not movements:
            raise InputError(
                f"Ids repeat in {grid.names[choice.roles['claim']]!r}. Name the column of "
                f"valuation dates with {option('valued')}, or add each claim's rows up with "
                f"{option('movements', True)}."
            )
        unaided = not choice.is_named("valued") and CLAIM not in grid.names
        if movements is None and valued is not None and unaided:
            movements = are_movements(choice, ids, valued, frame)
        if not movements and options.get("movements") is None and valued is not None:
            doubt_positions(choice, ids, valued, frame)
        if not movements:
            found.drop(_duplicates(frame, grid.where(frame.index.to_numpy())), "duplicate row")
    if has_repeats and (valued is None or not movements):
        found.drop(_totals_of_parts(found.frame, grid), "total row")
    if options.get("as_at") is not None:
        for name in ("valued", "reported", "date"):
            if name in found.frame:
                found.drop(found.frame[name] > found.as_at, "after the as-at date")
        if found.frame.empty:
            raise InputError(
                f"Every row is later than {option('as_at')}, {found.as_at}. Give a later date."
            )
    if has_repeats:
        _collapse(found, bool(movements))
        return
    found.frame = found.frame.drop(columns="claim")


def _totals_of_parts(frame: pd.DataFrame, grid: Grid) -> Array:
    """A last row that adds up the claim's others at its date: two or more, or one if it says so."""
    keys = [name for name in ("claim", "valued") if name in frame]
    is_last = (frame.duplicated(keys) & ~frame.duplicated(keys, keep="last")).to_numpy()
    if not is_last.any():
        return is_last
    parts = frame.groupby(keys)["amount"]
    adds_up = np.isclose(2 * frame["amount"], parts.transform("sum"), rtol=1e-5, atol=2)
    is_labelled = total_rows(grid.where(frame.index.to_numpy()))
    return is_last & adds_up & (is_labelled | (parts.transform("size") > 2).to_numpy())


def _duplicates(frame: pd.DataFrame, grid: Grid) -> Array:
    suspect = frame.duplicated(["claim", "valued", "amount"], keep=False).to_numpy()
    same = np.zeros(len(frame), dtype=bool)
    if suspect.any():
        same[suspect] = pd.concat(grid.where(suspect).cells, axis=1).duplicated()
    return same


def _collapse(found: Listing, movements: bool) -> None:
    choice = found.choice
    rows = found.frame
    dated = "valued" in rows
    rows = rows.sort_values(["claim", "valued"] if dated else "claim", kind="stable")
    money = [name for name in ("amount", "reserve", "expenses") if name in rows]
    by_date = rows.groupby(["claim", "valued"] if dated else ["claim"])
    positions = by_date[money].sum()
    if movements:
        # A reserve beside movements is a balance, unless it too is ever negative.
        changes = [name for name in money if name != "reserve" or (rows[name] < 0).any()]
        positions = by_date[money].last()
        positions[changes] = by_date[changes].sum().groupby(level=0).cumsum().round(9)
        if "reserve" not in changes and choice.roles.get("outstanding") in choice.amount:
            paid = by_date["amount"].sum() - by_date["reserve"].sum()
            positions["amount"] = paid.groupby(level=0).cumsum().round(9) + positions["reserve"]
    elif len(positions) < len(rows):
        shared = rows["row"][rows.duplicated(["claim", "valued"], keep=False)]
        choice.log.doubt(
            f"Rows of one claim at one date are added up, as its parts: rows "
            f"{comma_list(shared, 5)}. "
            "If they are not parts, delete the older ones.",
            choice.grid.names[choice.roles["claim"]],
        )
    by_claim = rows.groupby("claim")
    frame = by_claim.last().assign(row=by_claim["row"].min(), **positions.groupby(level=0).last())
    frame["excluded"] = by_claim["excluded"].max()
    if "reported" in rows:
        frame["reported"] = by_claim["reported"].min()
    if movements:
        frame = frame.assign(
            **by_claim[["date", "year"]].min(), censored=by_claim["censored"].max()
        )
    if len(mixed := frame["row"][(by_claim["year"].nunique() > 1).to_numpy()]):
        choice.log.doubt(
            f"The claims that start in rows {comma_list(mixed, 5)} have more "
            "than one year of loss. "
            "Check that ids are not reused.",
            choice.grid.names[choice.roles["claim"]],
        )
    what = (
        "parts of it, and are added up"
        if not dated
        else "changes in it, and are added up"
        if movements
        else "its positions, and the latest counts"
    )
    parts = "figure" if CLAIM in choice.grid.names else "row"
    choice.log.notes.append(
        f"{count(len(rows), parts)} are {count(len(frame), 'claim')}: a claim's {parts}s are "
        f"{what}."
    )
    found.frame = frame.sort_values("row")
    if dated:
        found.valuations = positions.reset_index()


def _refuse_negatives(found: Listing) -> None:
    frame = found.frame[found.frame["amount"] > 0]
    for role in sorted({"deductible", "expenses"} & set(frame)):
        if len(rows := frame["row"][frame[role] < 0]):
            raise InputError(
                f"{option(role)} gives a negative amount in rows {comma_list(rows, 5)}. Write 0 or "
                "more there."
            )


def _apply_limit(found: Listing, options: Options) -> None:
    frame = found.frame
    choice = found.choice
    if options.get("limit") is None:
        return
    if "limit" not in frame:
        frame["limit"] = number("limit", options["limit"], above=0)
    frame["censored"] |= frame["amount"] >= frame["limit"] * (1 - ROUNDING)
    if len(beyond := frame["row"][frame["amount"] > frame["limit"] * (1 + ROUNDING)]):
        choice.log.doubt(
            f"Over their limit, and taken as capped at their own amount: rows "
            f"{comma_list(beyond, 5)}. Check that the limits and amounts are on one basis.",
            choice.grid.names[choice.roles.get("limit", choice.amount[0])],
        )
