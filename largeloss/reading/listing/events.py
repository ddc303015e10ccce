"""Claims that are merged into events."""

import pandas as pd

from largeloss._display import count
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.history import joined
from largeloss.errors import InputError
from largeloss.reading.listing.listed_history import with_status
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options, first_few

#: The days over which one event's claims may plausibly occur.
LONGEST_EVENT = pd.Timedelta(days=183)
#: How an event's value comes from those of its claims. The first claim is the largest.
_MERGED_BY = {
    **dict.fromkeys(("date", "year", "row", "entry", "reported"), "min"),
    **dict.fromkeys(("amount", "as_listed", "revalued", "reserve", "expenses"), "sum"),
    **dict.fromkeys(("deductible", "limit", "policy_limit"), "sum"),
    **dict.fromkeys(("type", "id", "reference"), "first"),
    **dict.fromkeys(("censored", "valued"), "max"),
}


def merge_events(listing: Listing, options: Options) -> None:
    """Add up the claims of each event, or of each type and day, if the options ask for either."""
    claims = listing.frame
    merge = options.get("merge")
    if merge is not None:
        claims = _with_days_as_events(claims, merge)
    if "event" not in claims:
        return
    by_event = claims.sort_values("amount", ascending=False, kind="stable").groupby("event")
    events = by_event.agg({name: rule for name, rule in _MERGED_BY.items() if name in claims})
    cancels_out = events["amount"].abs() < ROUNDING * by_event["amount"].max()
    events = events.assign(amount=events["amount"].mask(cancels_out, 0.0), event=events.index)

    is_long = (by_event["year"].max() - events["year"] > 1).fillna(False)
    is_long |= by_event["date"].max() - events["date"] > LONGEST_EVENT
    if is_long.any():
        listing.log.doubt(
            f"The events that start in rows {first_few(events['row'][is_long])} span more than "
            "half a year. Check that ids are not reused, and that none of them means no event.",
            listing.choice.name_of("event"),
            code="long-event",
            rows=claims["row"][claims["event"].map(is_long).to_numpy(bool)],
        )
    if "limit" in claims:
        _audit_limits(listing, claims, events)
    key = "type and day" if merge else "event"
    listing.log.note(
        f"Merged by {key}: {count(len(claims), 'row')} became {count(len(events), 'claim')}.",
        "claims",
        code="merged",
    )
    if listing.valuations is not None:
        listing.valuations = joined(with_status(listing.valuations), claims["event"])
    listing.ledger.join(claims["entry"], events["entry"][claims["event"]])
    listing.frame = events.rename_axis(None).sort_values("row")


def _with_days_as_events(claims: pd.DataFrame, merge: str) -> pd.DataFrame:
    """Check the option ``merge``, and number the claims of each type and day as one ``event``."""
    if merge != "day":
        raise InputError(
            f"{option('merge')} takes 'day', not {merge!r}. To merge by an id, use "
            f"{option('event')}."
        )
    if "event" in claims:
        raise InputError(f"Give {option('merge')} or {option('event')}, not both.")
    if claims["date"].isna().any():
        raise InputError(
            f"Merging by day needs full dates. Name their column with {option('date')}."
        )
    return claims.assign(event=claims.groupby(["date", "type"], dropna=False).ngroup())


def _audit_limits(listing: Listing, claims: pd.DataFrame, events: pd.DataFrame) -> None:
    """Doubt the events that cost more under one summed limit than under each claim's own."""
    choice = listing.choice
    listing.log.note(
        "An event's policy limit is the sum of its claims' limits.", "limit", code="summed-limits"
    )
    capped_singly = claims[["amount", "policy_limit"]].min(axis=1).groupby(claims["event"]).sum()
    capped_together = events[["amount", "policy_limit"]].min(axis=1)
    is_over = capped_together > capped_singly * (1 + ROUNDING)
    if is_over.any():
        listing.log.doubt(
            f"The events in rows {first_few(events['row'][is_over])} have a claim that the index "
            "lifts over its own limit, but an event is capped only at the sum of its limits. So "
            "their burning cost is too high.",
            choice.name_of("event") if "event" in choice.roles else choice.amount_name,
            code="event-over-limit",
            rows=events["row"][is_over],
        )
