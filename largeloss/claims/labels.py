"""Columns of labels: claim types, event ids and yes-or-no flags."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.amounts import MISSING
from largeloss.claims.grid import Column, is_blank
from largeloss.claims.names import fold
from largeloss.claims.options import MAX_TYPES
from largeloss.errors import InputError, listing

NO_TYPE = "(no type)"
_YES = {"1", "true", "yes", "y", "t", "x", "ja", "oui", "si", "wahr", "vrai", "censored", "capped"}
_NO = {
    "0",
    "false",
    "no",
    "n",
    "f",
    "",
    "nein",
    "nej",
    "nei",
    "non",
    "falsch",
    "faux",
    "uncensored",
}


def _label(cell: object) -> str:
    if is_blank(cell):
        return ""
    # A spreadsheet holds the code 7 as 7.0.
    return (
        str(int(cell))
        if isinstance(cell, float) and cell.is_integer()
        else " ".join(str(cell).split())
    )


def parse_types(column: Column) -> tuple[pd.Series, list[str]]:
    """The types, with spellings that differ in case or spaces joined under the commonest."""
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    spellings: dict[str, dict[str, int]] = {}
    for cell, count in zip(distinct, np.bincount(codes), strict=True):
        label = _label(cell) or NO_TYPE
        seen = spellings.setdefault(fold(label), {})
        seen[label] = seen.get(label, 0) + int(count)
        if len(spellings) > MAX_TYPES:
            raise InputError(
                f"The column {column.name!r} has more than the limit of {MAX_TYPES} claim types. "
                "Name another with type=, or read the claims without types (type=False)."
            )
    usual = {
        key: max(sorted(seen, reverse=True), key=seen.__getitem__)
        for key, seen in spellings.items()
    }
    notes = [
        f"These spellings are one type: {listing(s, 5)}." for s in spellings.values() if len(s) > 1
    ]
    if NO_TYPE in spellings:
        notes.append(
            f"Rows without a type ({sum(spellings[NO_TYPE].values()):,}) form the type {NO_TYPE!r}."
        )
    labels = pd.array([usual[fold(_label(cell) or NO_TYPE)] for cell in distinct], dtype="str")
    return pd.Series(labels.take(codes)), notes


def parse_flags(column: Column) -> Array:
    """True or False for each cell; an empty one is False."""
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    words = [fold(_label(cell)).removesuffix(".0") for cell in distinct]
    for index, word in enumerate(words):
        if word not in _YES | _NO:
            raise InputError(
                f"{column.cite(int(np.argmax(codes == index)))}, which is neither yes nor no. Use "
                "1 and 0; if the column holds the limits themselves, name it with limit=."
            )
    return np.array([word in _YES for word in words])[codes]


def parse_events(column: Column) -> Array:
    """A number for each event. A claim without an id is an event of its own."""
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    ids = pd.Series([fold(_label(cell)) for cell in distinct])
    events = pd.factorize(ids.mask(ids.isin(MISSING)))[0][codes]
    return np.where(events < 0, -1 - np.arange(len(events)), events)
