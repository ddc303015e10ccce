"""The `History` that a listing's valuations or report dates give."""

from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.history import History
from largeloss.claims.policies import kept
from largeloss.claims.valuation_days import given_calendar
from largeloss.errors import InputError
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.log import ReadingLog

#: A smaller reserve is only what rounding has left.
_NIL_RESERVE = 1e-6


def history_of(listing: Listing, floors: pd.Series) -> History | None:
    """Return the history of the claims that ever reached their floors; None if none is shown."""
    frame = listing.frame
    shows_history = listing.valuations is not None or "valued" in frame or "reported" in frame
    if not shows_history or frame["year"].isna().any():
        return None
    as_at = listing.as_at
    if as_at is None:
        as_at = frame[["date", "reported"]].max().max().to_datetime64().astype("datetime64[D]")
    valuations = _valuations(listing, as_at)
    claims = kept(frame).assign(
        id=frame["id"] if "id" in frame else "row " + frame["row"].astype("str"),
        limit=frame.get("limit", np.inf),
        reported=frame.get("reported", pd.Series(pd.NaT, frame.index, "datetime64[s]")),
    )
    peaks = valuations.groupby("claim")["amount"].max().to_numpy()
    has_reached_floor = (peaks > 0) & (peaks >= floors.to_numpy() * (1 - ROUNDING))
    return History(claims, valuations, as_at).where(has_reached_floor)


def _valuations(listing: Listing, as_at: np.datetime64) -> pd.DataFrame:
    """Return the valuations as `History` holds them. Without any, each claim has one, as at."""
    frame = listing.frame
    valuations = listing.valuations
    if valuations is None:
        valuations = frame.filter(["amount", "reserve"]).assign(claim=frame.index, valued=as_at)
        # Joining a claim's parts leaves the index named "claim", as the column is.
        valuations = valuations.rename_axis(None)
    if "open" not in valuations:
        valuations = with_status(valuations)
    valuations = valuations.assign(
        claim=frame.index.get_indexer(valuations["claim"]),
        valued=valuations["valued"].astype("datetime64[s]"),
    )
    return valuations[["claim", "valued", "amount", "open"]].sort_values(["claim", "valued"])


def with_calendar(history: History | None, options: Options, log: ReadingLog) -> History | None:
    """Return the history with any valuation days that the user gave, and log the days in use."""
    given = options.get("valuations")
    if history is None or not history.has_movement:
        if given is not None:
            raise InputError(
                f"{option('valuations')} is for claims that were valued in several years. Name the "
                f"column of their dates with {option('valued')}, or leave it out."
            )
        return history
    if given is not None:
        history = replace(history, valuation_days=given_calendar(given, history.as_at).days)
    log.note(history.calendar.describe(), "valuations", code="valuation-days")
    log.doubts += history.calendar.doubts()
    return history


def with_status(valuations: pd.DataFrame) -> pd.DataFrame:
    """Add the column ``open``: 1 while a claim has a reserve, and NaN if reserves are unknown."""
    if "reserve" not in valuations:
        return valuations.assign(open=np.nan)
    return valuations.assign(open=(valuations["reserve"].abs() > _NIL_RESERVE).astype(float))
