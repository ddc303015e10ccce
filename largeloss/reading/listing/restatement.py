"""A listing's amounts, put into one year's money."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.history import History
from largeloss.claims.policies import indexed
from largeloss.errors import InputError
from largeloss.reading.listing.events import merge_events
from largeloss.reading.listing.floors import apply_floor
from largeloss.reading.listing.listed_history import history_of
from largeloss.reading.listing.listing import Listing, Options


def of_claims(values: Array, frame: pd.DataFrame, calendar: Array) -> pd.Series:
    """Each claim's value, from one a year or one for all."""
    if len(values) == 1:
        return pd.Series(values[0], frame.index)
    return pd.Series(values[frame["year"].to_numpy(np.int64) - calendar[0]], frame.index)


def drop_nil(found: Listing) -> None:
    """Set aside the claims that are zero or negative."""
    found.drop(found.frame["amount"] == 0, "zero amount")
    found.drop(found.frame["amount"] < 0, "negative amount")


def restate(
    found: Listing, options: Options, calendar: Array, factors: Array, floors: Array | None
) -> History | None:
    """Index, merge, and set aside what is nil or under the ``floors``. Returns any history."""
    as_written = found.frame["amount"]
    _apply_index(found, of_claims(factors, found.frame, calendar))
    merge_events(found, options)
    if "expenses" in found.frame:
        ratios = found.frame["expenses"] / found.frame["amount"].where(lambda x: x > 0)
        found.frame["expense_ratio"] = ratios.fillna(ratios.median())
    least = of_claims(np.zeros(1) if floors is None else floors, found.frame, calendar)
    if floors is not None and np.ptp(found.frame.get("deductible", 0)) and np.any(factors != 1):
        found.choice.log.notes.append(
            "The index lifts the floor most under a high deductible. Each year's floor is set "
            "there, so that all policies' claims are listed from it."
        )
    history = history_of(found, least)
    drop_nil(found)
    if floors is not None:
        apply_floor(found, least[found.frame.index], None if "event" in found.frame else as_written)
    if found.frame.empty:
        raise InputError("No claim has a positive amount once its rows are put together.")
    return history


def _apply_index(found: Listing, factor: pd.Series) -> None:
    """A claim's expenses keep their ratio to it. ``limit`` is where an indexed claim is capped."""
    frame = found.frame
    deductible = frame.get("deductible", 0 * factor)
    changed = {"amount": indexed(frame["amount"], factor, deductible)}
    if "limit" in frame:
        changed["policy_limit"] = frame["limit"]
        changed["limit"] = indexed(frame["limit"], factor, deductible)
    if "expenses" in frame:
        growth = changed["amount"] / frame["amount"].where(lambda x: x > 0)
        changed["expenses"] = frame["expenses"] * growth.fillna(factor)
    found.frame = frame.assign(**changed)
    if found.valuations is not None:
        valuations = found.valuations[found.valuations["claim"].isin(frame.index)]
        terms = (by_claim[valuations["claim"]].to_numpy() for by_claim in (factor, deductible))
        found.valuations = valuations.assign(amount=indexed(valuations["amount"], *terms))
