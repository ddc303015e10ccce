"""``exclude=``: the claims that the user takes out as-if."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.words import fold, named, plain
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.values.labels import parse_flags

EXCLUDED = "excluded"


def flag_column(given: Any, grid: Grid) -> int | None:
    """The position of the column of flags, if that is what is given."""
    name = given[0] if isinstance(given, list | tuple) and len(given) == 1 else given
    if isinstance(name, str) and fold(name) in map(fold, grid.names):
        return named(grid.names, name, "exclude")
    return None


def excluded_rows(given: Any, choice: Choice, claims: Grid) -> Array:
    """The numbers of the rows to take out. ``claims`` are the rows that are no totals or notes."""
    if (position := flag_column(given, claims)) is not None:
        return _flagged(claims, position, choice)
    if not isinstance(given, Mapping):
        given = {"ids": given}
    if unexpected := given.keys() - {"rows", "ids"}:
        raise unknown(f"key of {option('exclude')}", min(unexpected), ["rows", "ids"])
    rows = [whole(f"A row in {option('exclude')}", row) for row in _listed(given.get("rows", []))]
    if missing := sorted(set(rows) - set(claims.rows.tolist())):
        raise InputError(
            f"{option('exclude')} names row {comma_list(missing)}, where there is no claim. Number "
            "the rows as a spreadsheet shows them."
        )
    ids = [fold(label(each)) for each in _listed(given.get("ids", []))]
    return np.append(np.array(rows, np.int64), _with_ids(ids, choice, claims))


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str) or not hasattr(given, "__iter__") else list(given)


def _flagged(claims: Grid, position: int, choice: Choice) -> Array:
    column = claims[position]
    choice.free = [other for other in choice.free if other.position != position]
    by_row = option("exclude", {"rows": [int(claims.rows[0])]})
    if plain(column.name).startswith("incl"):
        raise InputError(
            f"{column.name!r} marks the claims to keep, and {option('exclude')} would take those "
            f"out. Name the others by their ids, or as in {by_row}."
        )
    text = column.text().str.lower()
    text = text.mask(text.str.startswith("excl"), "y").mask(text.str.startswith("incl"), "n")
    flags = parse_flags(column._replace(cells=text), f"Use Y and N, or name rows as in {by_row}.")
    if not flags.any():
        choice.log.notes.append(f"No claim is marked in {column.name!r}.")
    return claims.rows[flags]


def _with_ids(ids: list[str], choice: Choice, claims: Grid) -> Array:
    if not ids:
        return np.zeros(0, np.int64)
    positions = [column.position for column in choice.free if is_named_claim(column)]
    positions += [choice.roles["claim"]] if "claim" in choice.roles else []
    positions += [c.position for c in choice.free if c.is_id_like or not c.is_numeric]
    missing = ids
    for position in positions:
        cells = np.array([fold(label(cell)) for cell in claims.cells[position]])
        absent = [each for each in ids if each not in cells]
        if not absent:
            return claims.rows[np.isin(cells, ids)]
        missing = min(missing, absent, key=len)
    raise InputError(
        f"{option('exclude')} names {comma_list(missing)}, which is no column and no claim's id. "
        f"Correct it, or name rows as in {option('exclude', {'rows': [int(claims.rows[0])]})}."
    )
