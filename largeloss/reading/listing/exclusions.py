"""``exclude=``: the claims that the user takes out as-if."""

from collections.abc import Iterable, Mapping, Sequence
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
from largeloss.reading.listing.vocabulary import EXCLUDED, Options
from largeloss.reading.values.labels import parse_flags

#: So many excluded claims are named in a note.
_MOST_NAMED = 10


class Exclusion(NamedTuple):
    """The numbers of the rows that the user takes out, and any notes on finding them."""

    rows: list[int]
    notes: Sequence[Finding] = ()


def find_exclusion(options: Options, choice: ColumnChoice, claims: Grid) -> Exclusion:
    """Find the rows that ``exclude`` names: by a column of flags, by ids or by row numbers."""
    given = options.get("exclude")
    if given is None:
        return Exclusion([])
    if (position := _flag_column(given, claims)) is not None:
        return _flagged(claims, position, choice)
    if not isinstance(given, Mapping):
        given = {"ids": given}
    if unexpected := given.keys() - {"rows", "ids"}:
        raise unknown(f"key of {option('exclude')}", min(unexpected), ["rows", "ids"])
    rows = [whole(f"A row in {option('exclude')}", row) for row in _as_list(given.get("rows", []))]
    if missing := sorted(set(rows) - set(claims.rows.tolist())):
        raise InputError(
            f"{option('exclude')} names row {comma_list(missing)}, where there is no claim. Number "
            "the rows as a spreadsheet shows them."
        )
    ids = [fold(label(each)) for each in _as_list(given.get("ids", []))]
    return Exclusion([*rows, *_rows_with_ids(ids, choice, claims).tolist()])


def also_excluding(rows: Iterable[int], excluded: Iterable[int], options: Options) -> Remedy:
    """The remedy that takes some rows out, and keeps out the rows that are ``excluded`` already."""
    given = options.get("exclude")
    kept = dict(given) if isinstance(given, Mapping) else {"rows": excluded}
    every_row = {*_as_list(kept.get("rows", [])), *rows}
    return Remedy({"exclude": kept | {"rows": sorted(map(int, every_row))}})


def take_out_excluded(listing: Listing) -> None:
    """Set aside the claims that are marked as ``excluded``, and name them in a note."""
    frame = listing.frame
    excluded = frame[frame["excluded"]]
    if len(excluded) == len(frame):
        raise InputError(f"{option('exclude')} takes out every claim. Name only those to take out.")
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


def _as_list(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def _flag_column(given: Any, grid: Grid) -> int | None:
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
