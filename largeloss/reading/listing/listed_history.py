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
from largeloss.reading.listing.listing import Listing, Options
from largeloss.reading.log import ReadingLog


def history_of(found: Listing, floors: pd.Series) -> History | None:
    """Of the claims that ever reached their floors. None if the listing shows no history."""
    frame = found.frame
    valuations = found.valuations
    if frame["year"].isna().any() or (
        valuations is None and not {"valued", "reported"} & set(frame)
    ):
        return None
    as_at = found.as_at
    if as_at is None:
        as_at = frame[["date", "reported"]].max().max().to_datetime64().astype("datetime64[D]")
    if valuations is None:
        valuations = frame.filter(["amount", "reserve"]).assign(claim=frame.index, valued=as_at)
    if "open" not in valuations:
        valuations = with_status(valuations)
    place = frame.index.get_indexer(valuations["claim"])
    valuations = valuations.assign(claim=place, valued=valuations["valued"].astype("datetime64[s]"))
    valuations = valuations[["claim", "valued", "amount", "open"]].sort_values(["claim", "valued"])
    highest = valuations.groupby("claim")["amount"].max().to_numpy()
    claims = kept(frame).assign(
        id=frame["id"] if "id" in frame else "row " + frame["row"].astype("str"),
        limit=frame.get("limit", np.inf),
        reported=frame.get("reported", pd.Series(pd.NaT, frame.index, "datetime64[s]")),
    )
    reached = (highest > 0) & (highest >= floors.to_numpy() * (1 - ROUNDING))
    return History(claims, valuations, as_at).where(reached)


def with_calendar(history: History | None, options: Options, log: ReadingLog) -> History | None:
    """With the user's valuation days, if any. The calendar's note and doubts are recorded."""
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
    log.notes.append(history.calendar.describe())
    log.doubts += history.calendar.doubts()
    return history


def with_status(valuations: pd.DataFrame) -> pd.DataFrame:
    """A claim is ``open`` while it has a reserve."""
    if "reserve" not in valuations:
        return valuations.assign(open=np.nan)
    return valuations.assign(open=(valuations["reserve"].abs() > 1e-6).astype(float))
