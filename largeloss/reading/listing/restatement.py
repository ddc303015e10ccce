"""A listing's amounts, put into one year's money."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.history import History
from largeloss.claims.policies import indexed
from largeloss.claims.revaluation import Revaluation
from largeloss.errors import InputError
from largeloss.reading.listing.events import merge_events
from largeloss.reading.listing.floors import Floors, apply_floor
from largeloss.reading.listing.listed_history import history_of, with_calendar
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.revaluation import growth, revalue
from largeloss.reading.listing.vocabulary import Options


def restate(
    listing: Listing,
    options: Options,
    calendar: Array,
    factors: Array,
    floors: Floors | None,
    revaluation: Revaluation | None,
) -> History | None:
    """Revalue and index the claims, merge events, and set aside what is nil or under its floor.

    ``factors`` multiply the claims of each year in ``calendar``. Returns the claims' history, if
    the listing shows one.
    """
    listing.frame["as_listed"] = listing.frame["amount"]
    if floors is not None and options.get("merge") is not None and listing.valuations is None:
        # The floor was a reporting threshold for each claim, not for a day's total.
        apply_floor(listing, _of_each_claim(floors.as_written, listing.frame, calendar))
    as_written = listing.frame["amount"]
    if revaluation is not None:
        revalue(listing, revaluation)
    _apply_index(listing, _of_each_claim(factors, listing.frame, calendar))
    merge_events(listing, options)
    if revaluation is not None:
        listing.frame["revaluation"] = growth(listing.frame["revalued"], listing.frame["as_listed"])
    _add_expense_ratios(listing.frame)
    if floors is not None:
        _note_floor_under_deductibles(listing, factors)
    yearly_floors = np.zeros(1) if floors is None else floors.indexed
    claims_floors = _of_each_claim(yearly_floors, listing.frame, calendar)
    # The history keeps the claims that have since fallen back, so it is taken before they go.
    history = history_of(listing, claims_floors)
    listing.drop_nil()
    if floors is not None:
        shown = None if "event" in listing.frame else as_written
        apply_floor(listing, claims_floors[listing.frame.index], shown)
    if listing.frame.empty:
        raise InputError(
            "No claim has a positive amount once its rows are put together. Check the column of "
            f"{option('amount')}, and whether a claim's rows are {option('movements')}."
        )
    return with_calendar(history, options, listing.log)


def _of_each_claim(values: Array, frame: pd.DataFrame, calendar: Array) -> pd.Series:
    """Return each claim's value, from a value for each year of the calendar or one for all."""
    if len(values) == 1:
        return pd.Series(values[0], frame.index)
    return pd.Series(values[frame["year"].to_numpy(np.int64) - calendar[0]], frame.index)


def _apply_index(listing: Listing, factors: pd.Series) -> None:
    """Index each claim and its valuations from the ground up, by the claim's own factor.

    Expenses keep their ratio to the claim. ``limit`` becomes the size at which the indexed claim
    is capped, and ``policy_limit`` keeps the limit as written.
    """
    frame = listing.frame
    deductibles = frame.get("deductible", 0 * factors)
    restated = {"amount": indexed(frame["amount"], factors, deductibles)}
    if "limit" in frame:
        restated["policy_limit"] = frame["limit"]
        restated["limit"] = indexed(frame["limit"], factors, deductibles)
    if "expenses" in frame:
        growth = restated["amount"] / frame["amount"].where(frame["amount"] > 0)
        restated["expenses"] = frame["expenses"] * growth.fillna(factors)
    listing.frame = frame.assign(**restated)
    if listing.valuations is not None:
        valuations = listing.valuations[listing.valuations["claim"].isin(frame.index)]
        claim = valuations["claim"]
        amounts = indexed(
            valuations["amount"], factors[claim].to_numpy(), deductibles[claim].to_numpy()
        )
        listing.valuations = valuations.assign(amount=amounts)


def _add_expense_ratios(frame: pd.DataFrame) -> None:
    """Add each claim's expenses as a share of its amount. A nil claim takes the median share."""
    if "expenses" in frame:
        ratios = frame["expenses"] / frame["amount"].where(frame["amount"] > 0)
        frame["expense_ratio"] = ratios.fillna(ratios.median())


def _note_floor_under_deductibles(listing: Listing, factors: Array) -> None:
    deductibles_differ = np.ptp(listing.frame.get("deductible", 0)) != 0
    if deductibles_differ and np.any(factors != 1):
        listing.log.note(
            "The index lifts the floor most under a high deductible. Each year's floor is set "
            "there, so that all policies' claims are listed from it.",
            "floor",
            code="floor-under-deductibles",
        )
