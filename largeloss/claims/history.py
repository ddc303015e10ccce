"""What was known of each claim, and when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss.claims.valuation_days import Calendar, find_calendar, given_calendar

#: Report dates can be developed from if more than this share of the claims has one.
_NEARLY_ALL = 0.9
#: Amounts that were summed from their changes are rounded to so many places, to drop the residue.
_PLACES = 9
#: A column shows only today's status if, of at least this many claims with several valuations,
#: less than this share ever changes its status.
_UNCHANGED = 10
_RARELY = 0.02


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
        """Whether nearly every claim has a report date."""
        return bool(self.claims["reported"].notna().mean() > _NEARLY_ALL)

    def where(self, chosen: Array) -> "History":
        """The history of the claims that the mask ``chosen`` marks, numbered afresh."""
        claim = self.valuations["claim"].to_numpy()
        valuations = self.valuations.assign(claim=(np.cumsum(chosen) - 1)[claim])[chosen[claim]]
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


def past_status(valuations: pd.DataFrame) -> pd.Series:
    """Whether a claim was open at each of its valuations: 1, 0, or NaN if that is not known.

    A status that is the same in all of a claim's rows is today's, and says nothing of the past.
    """
    status = valuations["open"].groupby(valuations["claim"]).agg(["size", "nunique", "first"])
    status = status[status["size"] > 1]
    is_todays = (status["nunique"] > 1).mean() < _RARELY and status["first"].nunique() > 1
    if is_todays and len(status) >= _UNCHANGED:
        return pd.Series(np.nan, valuations.index)
    return valuations["open"]


def joined(valuations: pd.DataFrame, group: pd.Series) -> pd.DataFrame:
    """The valuations of groups of claims, such as events. ``group`` maps a claim to its group.

    A claim stands at its last valuation until its next. So a group's amount is the running sum of
    its claims' changes, and the group is open while any of its claims is.
    """
    claim = valuations["claim"]
    states = valuations[["amount", "open"]]
    changes = states.groupby(claim).diff().fillna(states)
    by_group_and_day = changes.groupby([claim.map(group), valuations["valued"]]).sum(min_count=1)
    totals = by_group_and_day.groupby(level=0).cumsum().reset_index()
    return totals.assign(amount=totals["amount"].round(_PLACES), open=np.sign(totals["open"]))
