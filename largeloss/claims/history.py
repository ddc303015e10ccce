"""What was known of each claim, and when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss.claims.valuation_days import Calendar, find_calendar, given_calendar


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The valuations of every claim that has ever reached the floor.

    Attributes
    ----------
    claims
        A row per claim: the latest ``amount``, ``date``, ``year``, ``type``, ``censored``, and its
        ``id``, ``limit`` and the day on which it was ``reported``.
    valuations
        A row per claim and date, in that order: ``claim`` (a position in ``claims``), ``valued``,
        ``amount``, and ``open`` (1, 0, or NaN if unknown). Amounts are restated as the claims are.
    as_at
        The day up to which the listing is complete.
    valuation_days
        The days on which the whole listing was valued, if the user gave them.
    """

    claims: pd.DataFrame
    valuations: pd.DataFrame
    as_at: np.datetime64
    valuation_days: Array | None = None

    def __len__(self) -> int:
        return len(self.claims)

    @cached_property
    def has_movement(self) -> bool:
        """Whether some claim was valued in more than one year."""
        years = self.valuations["valued"].dt.year.groupby(self.valuations["claim"])
        return bool((years.max() > years.min()).any())

    @cached_property
    def calendar(self) -> Calendar:
        """The days on which the listing was valued: the user's, or as its rows show them."""
        if self.valuation_days is not None:
            return given_calendar(self.valuation_days, self.as_at)
        return find_calendar(self.claims, self.valuations)

    @property
    def has_report_dates(self) -> bool:
        """Whether nearly every claim has one."""
        return bool(self.claims["reported"].notna().mean() > 0.9)

    def where(self, chosen: Array) -> "History":
        """Some of the claims."""
        own = self.valuations["claim"].to_numpy()
        valuations = self.valuations.assign(claim=(np.cumsum(chosen) - 1)[own])[chosen[own]]
        claims = self.claims[chosen].reset_index(drop=True)
        return replace(self, claims=claims, valuations=valuations.reset_index(drop=True))

    def __repr__(self) -> str:
        if not self.has_movement:
            dated = ", with report dates" if self.has_report_dates else ""
            return f"As at {self.as_at}{dated}."
        return (
            f"{len(self):,} claim histories with {count(len(self.valuations), 'valuation')}, as at "
            f"{self.as_at}."
        )


def joined(valuations: pd.DataFrame, group: pd.Series) -> pd.DataFrame:
    """The valuations of groups of claims. A claim stands at its last position until its next."""
    claim = valuations["claim"]
    changes = (
        valuations[["amount", "open"]].groupby(claim).diff().fillna(valuations[["amount", "open"]])
    )
    changes = changes.groupby([claim.map(group), valuations["valued"]])
    positions = changes.sum(min_count=1).groupby(level=0).cumsum().reset_index()
    return positions.assign(amount=positions["amount"].round(9), open=np.sign(positions["open"]))
