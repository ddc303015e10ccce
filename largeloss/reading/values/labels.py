"""Columns of labels: claim types, event ids and yes-or-no flags."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, doubt, note
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import TEXT, Column
from largeloss.reading.cells.limits import MAX_TYPES
from largeloss.reading.values.amounts import MISSING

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
    "-",
}
#: A cell that joins its claim to no event, as in "0", "9999" or "Non-cat".
_NO_EVENT = r"0+|-1|9{3,}|no|nil|unknown|other|various|attritional|(no|non|not an?)[ -]?(event|cat)"
#: What an export may leave around a label, as in "<b>" or "&nbsp;".
_MARKUP = r"</?[a-z]+>|&nbsp;|\*\*|\x1b\[[\d;]*m"
#: The status of an open claim, as in "O", "Reopened" or "offen".
_OPEN = r"o|(re-?)?open(ed)?|offen|ouvert|en cours|abierto|aperto|aberto"
#: The status of a closed claim, as in "C", "Settled" or "erledigt".
_CLOSED = r"c|closed|settled|geschlossen|erledigt|clos|ferm.|cerrado|chiuso|gesloten|encerrado"


class Types(NamedTuple):
    """Each claim's type, and notes on how the types were read."""

    labels: pd.Series
    notes: list[Finding]


class Events(NamedTuple):
    """A number for each claim's event, and doubts about ids that were taken to mean no event."""

    numbers: Array
    doubts: list[Finding]


def _bare(name: str) -> str:
    """Return a type without its case, any markup, and a full stop at its end."""
    return fold(re.sub(_MARKUP, "", name)).rstrip(".") or fold(name)


def parse_types(column: Column) -> Types:
    """Return the types, with spellings that differ in case or markup joined under the commonest."""
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    spellings: dict[str, dict[str, int]] = {}
    for cell, count in zip(distinct, np.bincount(codes), strict=True):
        name = label(cell) or NO_TYPE
        seen = spellings.setdefault(_bare(name), {})
        seen[name] = seen.get(name, 0) + int(count)
        if len(spellings) > MAX_TYPES:
            raise InputError(
                f"The column {column.name!r} has more than the limit of {MAX_TYPES} claim types. "
                f"Name another with {option('type')}, or read the claims without types "
                f"({option('type', False)})."
            )
    usual = {
        key: max(sorted(seen, reverse=True), key=seen.__getitem__)
        for key, seen in spellings.items()
    }
    notes = [
        note(f"These spellings are one type: {comma_list(seen, 5)}.", column.name, code="one-type")
        for seen in spellings.values()
        if len(seen) > 1
    ]
    if NO_TYPE in spellings:
        untyped = sum(spellings[NO_TYPE].values())
        text = f"Rows without a type ({untyped:,}) form the type {NO_TYPE!r}."
        notes.append(note(text, column.name, code="rows-without-type"))
    labels = pd.array([usual[_bare(label(cell) or NO_TYPE)] for cell in distinct], dtype="str")
    return Types(pd.Series(labels.take(codes)), notes)


def are_flags(column: Column) -> Array | None:
    """Return which cells say yes; or None, unless every cell says yes or no."""
    text = column.text().str.lower().str.removesuffix(".0")
    return text.isin(_YES).to_numpy() if text.isin([*_YES, *_NO, *MISSING]).all() else None


def parse_flags(column: Column, remedy: str) -> Array:
    """Return which cells say yes. ``remedy`` ends the error for one that is neither yes nor no."""
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    words = [fold(label(cell)).removesuffix(".0") for cell in distinct]
    for index, word in enumerate(words):
        if word not in _YES | _NO:
            raise InputError(
                f"{column.cite(int(np.argmax(codes == index)))}, which is neither yes nor no. "
                + remedy
            )
    return np.array([word in _YES for word in words])[codes]


def parse_ids(column: Column, none: Sequence[str] = MISSING) -> Array:
    """Return a number for each row's id, counted in order of appearance.

    A row whose id is among ``none`` has a number to itself.
    """
    codes, distinct = pd.factorize(column.cells, use_na_sentinel=False)
    texts = pd.Series(distinct).astype(TEXT).fillna("").str.strip().str.lower()
    texts = texts.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    ids = pd.factorize(texts.mask(texts.isin(none)))[0][codes]
    return pd.factorize(np.where(ids < 0, -1 - np.arange(len(ids)), ids))[0]


def parse_events(column: Column) -> Events:
    """Return a number for each claim's event. An id such as "0" or "various" means no event."""
    written = pd.Series([fold(label(cell)) for cell in column.cells.unique()], dtype=TEXT)
    none = written[written.str.fullmatch(_NO_EVENT)].tolist()
    doubts = []
    if none:
        text = (
            f"In {column.name!r}, {comma_list(none)} is taken to mean no event, so those claims "
            "are not added up. If it is an event, give it another id."
        )
        doubts.append(doubt(text, column.name, code="id-means-no-event"))
    return Events(parse_ids(column, [*MISSING, *none]), doubts)


def parse_status(column: Column) -> Array | None:
    """Return which claims are open; or None, unless the cells say "open" or "closed"."""
    text = column.text().str.lower()
    is_open = text.str.fullmatch(_OPEN).to_numpy(bool)
    known = is_open | text.str.fullmatch(_CLOSED).to_numpy(bool)
    return is_open if known.any() and (known | text.eq("").to_numpy()).all() else None
