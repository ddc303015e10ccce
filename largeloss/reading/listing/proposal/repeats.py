"""Whether several rows are one claim, and whether they are its positions or changes in it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import LAST_YEAR
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import plain
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.values import names
from largeloss.reading.values.amounts import MISSING
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.labels import parse_ids

#: In a longer listing with one valuation, only the columns named as ids are searched for repeats.
_SEARCHED = 100_000
_NEARLY_ALL = 0.95
_PART = r"\b(feature|coverage|cover|claimant|suffix|sub ?claim|section|head)\b"
_SUFFIX = r"[/.-](?:\d\d?|[A-Za-z])$"
IN_PARTS = "its rows share a date of loss, and are parts of one claim"
#: Fewer steps from one valuation to the next show nothing.
_FEW = 10
#: What is paid in all seldom falls; a year's payments fall on more than this share of steps.
_FALLING = 0.25


def _remedy() -> str:
    return (
        f"If rows that share an id are one claim, give {option('claim')}, with {option('valued')} "
        f"for positions at dates or {option('movements', True)} for parts to add up."
    )


def _repeats(ids: Array) -> Array:
    return np.bincount(ids)[ids] > 1


def _keeps(ids: Array, values: Array) -> bool:
    """Whether the rows of a repeated id share one value."""
    first = np.empty(ids.max() + 1, values.dtype)
    first[ids[::-1]] = values[::-1]
    later = pd.Series(ids).duplicated().to_numpy()
    return bool(np.mean(values[later] == first[ids[later]]) >= _NEARLY_ALL)


def is_named_claim(column: Evidence) -> bool:
    hints = column.hints
    plain = set(names.words(column.name)) <= {"claim", "id", "ref", "reference", "no", "number"}
    return (hints >= {"claim", "id"} and "not_claim" not in hints) or (plain and bool(hints))


def find_claim_ids(
    choice: Choice, grid: Grid, loss: Array | None, valued: Array | None, options: Mapping[str, Any]
) -> Array | None:
    """A number for each row's claim, where rows are to be joined. Unexplained repeats warn."""
    if "claim" in choice.roles:
        return _with_blanks_joined(choice, grid[choice.roles["claim"]], loss, valued)
    if options.get("claim") is False:
        return None
    varying = valued is not None and len(np.unique(valued)) > 1
    found = []
    for column in choice.free:
        named = is_named_claim(column)
        other = bool(column.hints & {"not_claim", "type", "other_number"} or column.dates)
        other = other or (column.is_numeric and not column.whole_between(0, np.inf))
        if not named and (other or loss is None or (len(grid.rows) > _SEARCHED and not varying)):
            continue
        if named and (stems := _without_suffixes(choice, grid, column, loss)) is not None:
            choice.give("claim", column, IN_PARTS)
            return stems
        if named and grid.cells[column.position].is_unique:
            if "claim" in column.hints:
                return None
            continue
        if not named and _counts_time(column, grid, loss):
            continue
        ids = parse_ids(grid[column.position])
        if _repeats(ids).any():
            found.append((column, ids, named, loss is None or _keeps(ids, loss)))
    # An insured's name keeps the date of loss too, but has fewer values than the claim's number.
    found.sort(key=lambda each: (each[2] and "claim" in each[0].hints, each[3], each[1].max()))
    if not found:
        _without_ids(choice, loss, valued, options)
        return None
    column, ids, named, keeps_date = found[-1]
    if named and not keeps_date and varying:
        # Numbers may start afresh each year.
        within_year = pd.factorize(ids * (np.ptp(loss) + 1) + (loss - loss.min()))[0]  # type: ignore[arg-type, union-attr]
        if _repeats(within_year).mean() > 0.5:
            ids = within_year
            keeps_date = True
    merged = "event" in choice.roles or options.get("merge")
    distinct = len(np.unique(loss)) if loss is not None else 0
    # A column that only follows the year has no more values than the years have.
    by_year = loss is not None and 0 < loss.min() <= loss.max() <= LAST_YEAR
    like_ids = keeps_date and ids.max() + 1 >= max(distinct * (1.5 if by_year else 1), 5)
    if (named or like_ids) and keeps_date and (varying or options.get("movements")):
        choice.give("claim", column, "its rows share a date of loss, and differ in their valuation")
        blank = grid[column.position].text().str.lower().isin(MISSING).any()
        return _with_blanks_joined(choice, grid[column.position], loss, valued) if blank else ids
    if named and keeps_date and not merged and _tells_parts(choice, grid, ids):
        choice.give("claim", column, IN_PARTS)
        return ids
    if (named or (like_ids and not column.is_money_like)) and not merged:
        rows = comma_list(grid.rows[_repeats(ids)], 5)
        choice.log.doubt(
            f"Ids repeat in {column.name!r} (rows {rows}), and each row is counted as a "
            f"claim. {_remedy()}",
            column.name,
        )
        return None
    _without_ids(choice, loss, valued, options)
    return None


def _tells_parts(choice: Choice, grid: Grid, ids: Array) -> bool:
    """Whether a column such as the coverage or the claimant tells each claim's rows apart."""
    return any(
        re.search(_PART, plain(c.name))
        and not pd.DataFrame({"id": ids, "part": grid[c.position].text()}).duplicated().any()
        for c in choice.columns
    )


def _without_suffixes(
    choice: Choice, grid: Grid, column: Evidence, loss: Array | None
) -> Array | None:
    """Ids such as K7/01 and K7/02 are parts of K7, if they have one date and different sections."""
    if loss is None or "valued" in choice.roles or not column.text.str.count(_SUFFIX).any():
        return None
    own = grid[column.position]
    ids = parse_ids(own._replace(cells=own.text().str.replace(_SUFFIX, "", regex=True)))
    are_parts = _repeats(ids).any() and _keeps(ids, loss) and _tells_parts(choice, grid, ids)
    return ids if are_parts else None


def _counts_time(column: Evidence, grid: Grid, loss: Array | None) -> bool:
    """Whether a column only numbers the days, weeks, months or quarters of the losses."""
    if loss is None or not column.is_numeric or not np.ptp(loss):
        return False
    numbers = pd.to_numeric(grid.cells[column.position], errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        return False
    time = (loss - loss.min()) / np.ptp(loss)
    return bool(np.abs(numbers - np.polyval(np.polyfit(time, numbers, 1), time)).max() < 0.7)


def _with_blanks_joined(
    choice: Choice, column: Column, loss: Array | None, valued: Array | None
) -> Array:
    """Valuations without an id are of one claim if they have one date of loss."""
    ids = parse_ids(column)
    blank = column.text().str.lower().isin(MISSING).to_numpy()
    if valued is None or blank.sum() < 2 or not _repeats(ids).any() or CLAIM in choice.grid.names:
        return ids
    if loss is not None:
        keys = pd.DataFrame({"loss": loss[blank], "valued": valued[blank]})
        keys["turn"] = keys.groupby(["loss", "valued"]).cumcount()
        ids[blank] = len(ids) + keys.groupby(["loss", "turn"]).ngroup()
    choice.log.doubt(
        f"Rows {comma_list(column.rows[blank], 5)} have no id in "
        f"{column.name!r}. Those with one date "
        "of loss are taken as one claim. Fill in their ids.",
        column.name,
    )
    return pd.factorize(ids)[0]


def _without_ids(
    choice: Choice, loss: Array | None, valued: Array | None, options: Mapping[str, Any]
) -> None:
    if options.get("movements") and "event" not in choice.roles:
        raise InputError(
            f"{option('movements', True)} needs the column of claim numbers. Name it with "
            f"{option('claim')}."
        )
    if valued is None or loss is None or "event" in choice.roles or len(np.unique(valued)) < 2:
        return
    name = choice.grid.names[choice.roles["valued"]]
    if pd.Series(loss).duplicated().mean() > 0.2:
        choice.log.doubt(
            f"The rows have different dates in {name!r}, and each is counted as a claim. "
            f"{_remedy()}",
            name,
        )


def _falls_of_paid(ids: Array, valued: Array, frame: pd.DataFrame) -> float | None:
    """The share of steps on which what is paid falls, if it is known and ever moves."""
    if "reserve" not in frame or frame["reserve"].isin([0, 1]).all():
        return None
    order = np.lexsort((valued, ids))
    steps = np.diff((frame["amount"] - frame["reserve"]).to_numpy()[order])
    steps = steps[np.diff(ids[order]) == 0]
    steps = steps[np.abs(steps) > 1e-6 * frame["amount"].abs().mean()]
    return float(np.mean(steps < 0)) if len(steps) >= _FEW else None


def doubt_positions(choice: Choice, ids: Array, valued: Array, frame: pd.DataFrame) -> None:
    """Doubt rows that are read as positions, if they look like each period's movements."""
    is_status = "reserve" in frame and frame["reserve"].isin([0, 1]).all()
    parts = (
        frame.filter(["amount"] if is_status else ["amount", "reserve"])
        .groupby([ids, valued])
        .sum()
    )
    ids, valued = (parts.index.get_level_values(level).to_numpy() for level in (0, 1))
    frame = parts
    order = np.lexsort((valued, ids))
    later = np.diff(ids[order]) == 0
    before = frame["amount"].to_numpy()[order][:-1][later]
    after = frame["amount"].to_numpy()[order][1:][later]
    halved = np.mean(after < before / 2) if later.sum() >= _FEW else 0
    said = any("increment" in line.lower() for line in choice.grid.titles)
    if said or halved > _FALLING or (_falls_of_paid(ids, valued, frame) or 0) > _FALLING:
        name = choice.grid.names[choice.amount[0]]
        choice.log.doubt(
            f"The figures in {name!r} may be each period's own, and are read as running totals. "
            f"To add them up, give {option('movements', True)}.",
            name,
        )


def are_movements(choice: Choice, ids: Array, valued: Array, frame: pd.DataFrame) -> bool:
    """A claim's positions resemble each other from one date to the next. Its movements do not."""
    order = np.lexsort((valued, ids))
    later = (np.diff(ids[order]) == 0) & (np.diff(valued[order]) > np.timedelta64(0, "s"))
    amounts = frame["amount"].to_numpy()
    if "reserve" in frame and later.sum() >= _FEW and (frame["reserve"] < 0).mean() > 0.1:
        return True
    if later.sum() >= _FEW and _falls_of_paid(ids, valued, frame) == 0:
        return False
    before = amounts[order][:-1][later]
    after = amounts[order][1:][later]
    moving = (before != 0) | (after != 0)
    alike = (np.abs(after - before) <= np.maximum(np.abs(after), np.abs(before)) / 2)[moving]
    columns = [choice.grid.names[i] for i in (*choice.amount, choice.roles["valued"])]
    called_movements = any("movement" in names.hints(name) for name in columns)
    called_movements |= "paid" in names.hints(columns[-1])
    share = alike.mean() if len(alike) else 1.0
    rising = np.mean(after >= before) if len(alike) else 1.0
    few = len(alike) < _FEW
    if not called_movements and (share >= 0.7 or rising >= 0.9 or (few and after.min() >= 0)):
        return False
    if (called_movements and (share < 0.6 or few)) or (share < 0.3 and np.mean(after < 0) > 0.1):
        return True
    raise InputError(
        f"A claim has several rows, dated by {columns[-1]!r}, and the amounts do not show what "
        f"they are. Give {option('movements', True)} if each is a change in the claim, or "
        f"{option('movements', False)} if each is its whole amount at that date."
    )
