"""``exclude=``: the claims that the user takes out as-if."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims.origin import TAKEN_OUT
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Finding, Remedy, note
from largeloss.notation.words import fold, named, plain
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import (
    EXCLUDED,
    Options,
    as_list,
    every_claim_excluded,
    first_few,
    leaving_out,
)
from largeloss.reading.values.amounts import MISSING
from largeloss.reading.values.labels import parse_flags

#: So many excluded claims are named in a note.
_MOST_NAMED = 10
#: The search for the excluded rows that stop a reading reads the table at most so many times.
_MOST_TRIES = 24


class Exclusion(NamedTuple):
    """The numbers of the rows that the user takes out, and any notes on finding them."""

    rows: list[int]
    notes: Sequence[Finding] = ()


def rows_by_number(options: Options) -> list[int]:
    """Return the rows that ``exclude`` names by their numbers."""
    given = options.get("exclude")
    rows = as_list(given.get("rows", [])) if isinstance(given, Mapping) else []
    return [whole(f"A row in {option('exclude')}", row) for row in rows]


def past_faulty_rows[T](read: Callable[[Collection[int]], T], excluded: Sequence[int]) -> T:
    """Return the result of ``read``, and leave any ``excluded`` rows that stop it unread.

    ``read`` takes the rows to leave unread. They are as few as can be, because a claim that is
    read before it is taken out still shows that its year was observed.
    """
    try:
        return read(())
    except InputError:
        if not excluded:
            raise
    unread = set(excluded)
    result = read(unread)
    groups = _halves(sorted(unread))
    for _ in range(_MOST_TRIES):
        if not groups:
            break
        group = groups.pop(0)
        try:
            result = read(unread - set(group))
        except InputError:
            groups += _halves(group)
        else:
            unread -= set(group)
    return result


def _halves(rows: list[int]) -> list[list[int]]:
    middle = len(rows) // 2
    return [rows[:middle], rows[middle:]] if middle else []


def find_exclusion(
    options: Options, choice: ColumnChoice, claims: Grid, set_aside: pd.DataFrame
) -> Exclusion:
    """Find the rows that ``exclude`` names: by a column of flags, by ids or by row numbers.

    ``set_aside`` has the rows that are not among the ``claims``, some of which may be excluded.
    """
    given = options.get("exclude")
    if given is None:
        return Exclusion([])
    if (position := flag_column(given, claims)) is not None:
        return _flagged(claims, position, choice)
    if not isinstance(given, Mapping):
        given = {"ids": given}
    if unexpected := given.keys() - {"rows", "ids"}:
        raise unknown(f"key of {option('exclude')}", min(unexpected), ["rows", "ids"])
    rows = rows_by_number(options)
    unread = set_aside["row"][set_aside["reason"] == EXCLUDED]
    if missing := np.setdiff1d(rows, np.append(claims.rows, unread)).tolist():
        raise InputError(
            f"{option('exclude')} names row {comma_list(missing)}, where there is no claim. Number "
            "the rows as a spreadsheet shows them."
        )
    ids = [fold(label(each)) for each in as_list(given.get("ids", []))]
    return Exclusion([*rows, *_rows_with_ids(ids, choice, claims).tolist()])


def also_excluding(rows: Iterable[int], excluded: Iterable[int], options: Options) -> Remedy:
    """The remedy that takes some rows out, and keeps out the rows that are ``excluded`` already."""
    is_by_key = isinstance(options.get("exclude"), Mapping)
    return leaving_out(rows if is_by_key else [*excluded, *rows], options)


def exclude_with_unread(listing: Listing, claims: Grid, unread: Collection[int]) -> None:
    """Note the excluded rows that were left unread, and exclude the rest of their claims.

    ``claims`` has the cells of the frame's rows. A claim is taken out whole, since its other rows
    alone would give a wrong amount.
    """
    if not unread:
        return
    noun = "row" if len(unread) == 1 else "rows"
    listing.log.note(
        f"Taken out as-if: {noun} {first_few(sorted(unread))}, which could not be read.",
        "claims",
        code=TAKEN_OUT,
    )
    choice = listing.choice
    if "claim" in choice.roles:
        position = choice.roles["claim"]
        ids = choice.grid[position].where(np.isin(choice.grid.rows, list(unread))).text()
        is_of_same_claim = claims[position].text().isin(ids[~ids.str.lower().isin(MISSING)])
        listing.frame["excluded"] |= is_of_same_claim.to_numpy()


def take_out_excluded(listing: Listing) -> None:
    """Set aside the claims that are marked as ``excluded``, and name them in a note."""
    frame = listing.frame
    excluded = frame[frame["excluded"]]
    if len(excluded) == len(frame):
        raise every_claim_excluded()
    if excluded.empty:
        return
    named_claims = [_described(claim) for claim in excluded.head(_MOST_NAMED).to_dict("records")]
    if len(excluded) > _MOST_NAMED:
        named_claims.append(f"and {len(excluded) - _MOST_NAMED:,} more")
    listing.log.note(f"Taken out as-if: {'; '.join(named_claims)}.", "claims", code=TAKEN_OUT)
    listing.drop(frame["excluded"], EXCLUDED)


def _described(claim: Mapping[str, Any]) -> str:
    """A claim in a few words, such as ``750,000 (C107, row 3) in 2019``."""
    name = next((f"{claim[key]}, " for key in ("id", "reference") if key in claim), "")
    year = f" in {claim['year']}" if pd.notna(claim["year"]) else ""
    return f"{figure(claim['amount'], 7)} ({name}row {claim['row']}){year}"


def flag_column(given: Any, grid: Grid) -> int | None:
    """Return the position of the column that ``exclude`` names, or None if it names no column."""
    name = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
    if isinstance(name, str) and fold(name) in map(fold, grid.names):
        return named(grid.names, name, "exclude")
    return None


def _example_by_row(claims: Grid) -> str:
    return option("exclude", {"rows": [int(claims.rows[0])]})


def _flagged(claims: Grid, position: int, choice: ColumnChoice) -> Exclusion:
    """Read a column of flags, which then no longer counts as unused."""
    column = claims[position]
    choice.free = [other for other in choice.free if other.position != position]
    by_row = _example_by_row(claims)
    if plain(column.name).startswith("incl"):
        raise InputError(
            f"{column.name!r} marks the claims to keep, and {option('exclude')} would take those "
            f"out. Name the others by their ids, or as in {by_row}."
        )
    text = column.text().str.lower()
    text = text.mask(text.str.startswith("excl"), "y").mask(text.str.startswith("incl"), "n")
    flags = parse_flags(column._replace(cells=text), f"Use Y and N, or name rows as in {by_row}.")
    if flags.any():
        return Exclusion(claims.rows[flags].tolist())
    unmarked = note(f"No claim is marked in {column.name!r}.", column.name, code="none-excluded")
    return Exclusion([], [unmarked])


def _rows_with_ids(ids: list[str], choice: ColumnChoice, claims: Grid) -> Array:
    """Return the numbers of the rows with these ids, in the likeliest column that has them all."""
    if not ids:
        return np.zeros(0, np.int64)
    positions = [column.position for column in choice.free if is_named_claim(column)]
    if "claim" in choice.roles:
        positions.append(choice.roles["claim"])
    positions += [c.position for c in choice.free if c.is_id_like or not c.is_numeric]
    fewest_missing = ids
    for position in positions:
        cells = np.array([fold(label(cell)) for cell in claims.cells[position]])
        missing = [each for each in ids if each not in cells]
        if not missing:
            return claims.rows[np.isin(cells, ids)]
        fewest_missing = min(fewest_missing, missing, key=len)
    raise InputError(
        f"{option('exclude')} names {comma_list(fewest_missing)}, which is no column and no "
        f"claim's id. Correct it, or name rows as in {_example_by_row(claims)}."
    )
