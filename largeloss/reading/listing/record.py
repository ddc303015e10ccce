"""`Listing`: the record of the claims that each stage of a reading works on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.reading.cells.cells import label
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import NEGATIVE_AMOUNT, ZERO_AMOUNT
from largeloss.reading.log import ReadingLog


@dataclass
class Listing:
    """A file's list of claims, while it is being read.

    Attributes
    ----------
    frame
        The five columns of `claims_frame`, each claim's ``row`` in the file, and whether the user
        has ``excluded`` the claim. Where the file has them, also ``event``, ``id``, ``reference``,
        ``limit``, ``deductible``, ``expenses``, ``reserve``, ``valued`` and ``reported``.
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
    """

    frame: pd.DataFrame
    choice: ColumnChoice
    titles: Titles
    set_aside: list[pd.DataFrame]
    valuations: pd.DataFrame | None = None
    as_at: np.datetime64 | None = None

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
            rows = self.frame[chosen]
            values = list(map(label, rows["amount"].tolist()))
            self.set_aside.append(
                pd.DataFrame({"row": rows["row"], "reason": reason, "value": values})
            )
            self.frame = self.frame[~chosen]

    def drop_nil(self) -> None:
        """Set aside the claims that are zero or negative."""
        self.drop(self.frame["amount"] == 0, ZERO_AMOUNT)
        self.drop(self.frame["amount"] < 0, NEGATIVE_AMOUNT)
