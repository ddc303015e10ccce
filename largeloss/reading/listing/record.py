"""`Listing`: the record of the claims that each stage of a reading works on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.cells import label
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.ledger import Ledger
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import NEGATIVE_AMOUNT, ZERO_AMOUNT
from largeloss.reading.log import ReadingLog


@dataclass
class Listing:
    """A file's list of claims, while it is being read.

    Attributes
    ----------
    frame
        The five columns of `claims_frame`, each claim's ``row`` in the file, its ``entry`` in the
        ledger, and whether the user has ``excluded`` the claim. Where the file has them, also
        ``event``, ``id``, ``reference``, ``limit``, ``deductible``, ``expenses``, ``reserve``,
        ``valued`` and ``reported``. Once the amounts are restated, ``as_listed`` has the old ones.
        After a change of value, ``revalued`` has the amounts before the index, and ``revaluation``
        their ratio to the old ones.
    choice
        The file's columns, and the role of each.
    titles
        The lines of text around the listing.
    set_aside
        The rows that are not claims, as tables of ``row``, ``reason`` and ``value``.
    valuations
        Each claim's position at each date, if claims have several. The column ``claim`` holds a
        label of the index of ``frame``.
    as_at
        The day up to which the listing is complete, if that is known.
    ledger
        What has become of each row of the grid. Take rows out of ``frame`` with `drop`, which
        records it; otherwise the file's figures will not balance.
    """

    frame: pd.DataFrame
    choice: ColumnChoice
    titles: Titles
    set_aside: list[pd.DataFrame]
    valuations: pd.DataFrame | None = None
    as_at: np.datetime64 | None = None
    ledger: Ledger = field(init=False)

    def __post_init__(self) -> None:
        self.ledger = Ledger(len(self.choice.grid.rows))

    @property
    def log(self) -> ReadingLog:
        """The notes and doubts of this reading."""
        return self.choice.log

    @property
    def total(self) -> float:
        """The sum of the claims' amounts, as they stand at this stage."""
        return self.frame["amount"].sum()

    def drop(self, chosen: Array | pd.Series, reason: str) -> None:
        """Move the ``chosen`` rows of the frame to the rows that are set aside."""
        if np.any(chosen):
            self.record_set_aside(self.frame[chosen], reason)
            self.frame = self.frame[~chosen]

    def record_set_aside(self, rows: pd.DataFrame, reason: str) -> None:
        """Record why some rows of the frame are not among the claims."""
        values = list(map(label, rows["amount"].tolist()))
        self.set_aside.append(pd.DataFrame({"row": rows["row"], "reason": reason, "value": values}))
        self.ledger.set_aside(rows["entry"], reason)

    def drop_nil(self) -> None:
        """Set aside the claims that are zero or negative."""
        self.drop(self.frame["amount"] == 0, ZERO_AMOUNT)
        self.drop(self.frame["amount"] < 0, NEGATIVE_AMOUNT)
