"""`Ledger`: what became of each row of a listing's grid, so that its figures can be balanced."""

from enum import IntEnum

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.listing.vocabulary import REPEATED_HEADER, SUMMARY, TOTAL_ROW

#: The reasons for setting aside a row that never was a claim.
NEVER_CLAIMS = (SUMMARY, TOTAL_ROW, REPEATED_HEADER)


class Fate(IntEnum):
    """What became of a row or a cell. If a cell has several fates, the highest holds."""

    #: No stage has answered for the row, so its figures will not balance.
    UNKNOWN = 0
    #: A total, or a valuation that a later one replaces.
    NOT_CLAIM = 1
    #: A claim's cell in a column that is not read.
    UNUSED = 2
    SET_ASIDE = 3
    USED = 4


class Ledger:
    """The fate of each row of the grid, by its position there.

    Each row of a listing's frame has an ``entry``, which is the position of one of the grid's rows
    that it was made from. Rows that are joined share an entry, and so share what happens later.
    """

    def __init__(self, size: int) -> None:
        self._entries = np.arange(size)
        self._fates = np.full(size, Fate.UNKNOWN, np.int8)
        #: The rows whose figures a later valuation replaces.
        self._is_replaced = np.zeros(size, dtype=bool)
        #: The rows that are not the last of their claim.
        self._is_followed = np.zeros(size, dtype=bool)
        #: The columns of which a claim takes only its last row's figure, such as a limit.
        self.standing: set[int] = set()
        #: By position, the figures of the columns that have been parsed whole.
        self.figures: dict[int, Array] = {}
        #: The rate into the common currency: one for each row of the grid, or one for all.
        self.rates: Array | float = 1.0

    def set_aside(self, entries: Array | pd.Series, reason: str) -> None:
        """Record that some entries have left the claims."""
        self._fates[entries] = Fate.NOT_CLAIM if reason in NEVER_CLAIMS else Fate.SET_ASIDE

    def replace(self, positions: Array | pd.Series) -> None:
        """Record that some rows are valuations which do not count."""
        self._is_replaced[positions] = True

    def follow(self, positions: Array | pd.Series) -> None:
        """Record that some rows are followed by a later row of the same claim."""
        self._is_followed[positions] = True

    def join(self, entries: Array | pd.Series, joined: Array | pd.Series) -> None:
        """Record that each of the ``entries`` goes on as the one beside it in ``joined``."""
        renamed = np.arange(len(self._entries))
        renamed[entries] = joined
        self._entries = renamed[self._entries]

    def convert(self, positions: Array, rates: Array | float) -> None:
        """Record the exchange rates of the rows at some positions."""
        self.rates = rates
        if isinstance(rates, np.ndarray):
            self.rates = np.ones(len(self._entries))
            self.rates[positions] = rates

    def fates(self, kept: Array | pd.Series, column: int | None = None) -> Array:
        """Return the fate of each cell of a column, if the entries ``kept`` are the claims."""
        by_entry = self._fates.copy()
        by_entry[kept] = Fate.USED
        fates = by_entry[self._entries]
        fates[self._is_replaced] = Fate.NOT_CLAIM
        if column in self.standing:
            fates[self._is_followed] = Fate.NOT_CLAIM
        return fates
