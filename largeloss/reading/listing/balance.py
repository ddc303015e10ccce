"""The balance of a reading: each column of money in the file, and where its figures went.

A column's sum is taken from its cells alone. Its parts are taken from the fate of each row, and
none is a remainder. So a row that some stage loses makes the balance fail.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.claims.origin import BALANCE_COLUMNS
from largeloss.reading.listing.figures import figures_in
from largeloss.reading.listing.file_columns import FileColumn, file_columns
from largeloss.reading.listing.ledger import Fate
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options, first_few

#: Two sums of the same figures may differ by this share of the figures' sizes, through rounding.
_TOLERANCE = 1e-9
#: The roles whose columns serve only to tell which claims of a history are open.
_OF_HISTORY = ("outstanding", "paid")
#: The fate of the figures in each part of the balance.
_PARTS = {
    "used": Fate.USED,
    "set_aside": Fate.SET_ASIDE,
    "not_claims": Fate.NOT_CLAIM,
    "unused": Fate.UNUSED,
}

#: For each column of money, its sum under each of `BALANCE_COLUMNS`.
type Balance = dict[str, dict[str, float]]


def balance_of(listing: Listing, options: Options, has_history: bool) -> Balance:
    """Return the balance of a listing that is fully read, and doubt it if it does not add up."""
    choice = listing.choice
    read = _read_columns(listing, has_history)

    @cache
    def fates_of(position: int) -> Array:
        fates = listing.ledger.fates(listing.frame["entry"], position)
        if position not in read:
            fates[fates > Fate.UNUSED] = Fate.UNUSED
        return fates

    def figures_of(position: int) -> Array:
        parsed = listing.ledger.figures
        if position not in parsed:
            parsed[position] = figures_in(choice, position, options)
        return parsed[position]

    balance: Balance = {}
    for column in file_columns(choice, figures_of, fates_of, options):
        sums = _sums(column)
        _audit_sums(listing, column, sums)
        balance[_unique(column.name, balance)] = sums
    amounts = sum(figures_of(i) * (fates_of(i) == Fate.USED) for i in choice.amount)
    _audit_claims(listing, np.asarray(amounts * listing.ledger.rates))
    return balance


def _read_columns(listing: Listing, has_history: bool) -> set[int]:
    """Return the positions of the columns whose figures go into the claims."""
    choice = listing.choice
    roles = [role for role in choice.roles if has_history or role not in _OF_HISTORY]
    return {*choice.amount, *choice.expenses, *(choice.roles[role] for role in roles)}


def _sums(column: FileColumn) -> dict[str, float]:
    """Add up a column's figures: all of them, and then those of each fate."""
    parts = {part: column.figures[column.fates == fate].sum() for part, fate in _PARTS.items()}
    sums = {"in_file": column.figures.sum(), **parts}
    return {name: float(sums[name]) for name in BALANCE_COLUMNS}


def _unique(name: str, taken: Mapping[str, object]) -> str:
    """Return a column's name, with a number after it if an earlier column has the same."""
    numbered = (f"{name} ({turn})" for turn in range(2, len(taken) + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def _agree(one: float, other: float, figures: Array) -> bool:
    """Whether two sums of these figures are the same, but for rounding."""
    return bool(abs(one - other) <= _TOLERANCE * np.abs(figures).sum())


def _audit_sums(listing: Listing, column: FileColumn, sums: Mapping[str, float]) -> None:
    """Doubt a column whose parts do not add up to its cells."""
    accounted_for = sum(sums[part] for part in _PARTS)
    if _agree(sums["in_file"], accounted_for, column.figures):
        return
    rows = column.rows[(column.fates == Fate.UNKNOWN) & (column.figures != 0)]
    listing.log.doubt(
        f"The cells of {column.name!r} add up to {figure(sums['in_file'], 7)}, but the reading "
        f"accounts for {figure(accounted_for, 7)}. Rows {first_few(rows)} are neither counted nor "
        "set aside.",
        column.name,
        code="does-not-balance",
        rows=rows,
    )


def _audit_claims(listing: Listing, used: Array) -> None:
    """Doubt claims that do not come to the amounts that the balance shows as ``used``."""
    in_claims = listing.frame["as_listed"].sum()
    # A listing may write every cost as a negative.
    if _agree(abs(used.sum()), in_claims, used):
        return
    names = listing.choice.amount_names
    listing.log.doubt(
        f"The claims come to {figure(in_claims, 7)} as listed, but the cells of {names[0]!r} that "
        f"they were read from add up to {figure(used.sum(), 7)}. Check them against the file.",
        *names,
        code="claims-do-not-balance",
    )
