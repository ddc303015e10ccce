"""Claims that are merged into events."""

import pandas as pd

from largeloss._display import count
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.history import joined
from largeloss.errors import InputError, comma_list
from largeloss.reading.listing.listed_history import with_status
from largeloss.reading.listing.listing import Listing, Options

#: The days over which one event's claims may plausibly occur.
_LONGEST_EVENT = pd.Timedelta(days=183)


def merge_events(found: Listing, options: Options) -> None:
    """Add up the claims of each event, or of each type and day."""
    frame = found.frame
    how = options.get("merge")
    if how is not None:
        if how != "day":
            raise InputError(
                f"{option('merge')} takes 'day', not {how!r}. To merge by an id, use "
                f"{option('event')}."
            )
        if "event" in frame:
            raise InputError(f"Give {option('merge')} or {option('event')}, not both.")
        if frame["date"].isna().any():
            raise InputError(
                f"Merging by day needs full dates. Name their column with {option('date')}."
            )
        frame = frame.assign(event=frame.groupby(["date", "type"], dropna=False).ngroup())
    if "event" not in frame:
        return
    events = frame.sort_values("amount", ascending=False, kind="stable").groupby("event")
    rules = dict.fromkeys(("date", "year", "row", "reported"), "min")
    rules |= dict.fromkeys(("amount", "reserve", "expenses"), "sum")
    rules |= dict.fromkeys(("deductible", "limit", "policy_limit"), "sum")
    rules |= dict.fromkeys(("type", "id", "reference"), "first")
    rules |= {"censored": "max", "valued": "max"}
    merged = events.agg({name: rule for name, rule in rules.items() if name in frame})
    nil = merged["amount"].abs() < ROUNDING * events["amount"].max()
    merged = merged.assign(amount=merged["amount"].mask(nil, 0.0), event=merged.index)
    spread = (events["year"].max() - merged["year"] > 1).fillna(False)
    spread |= events["date"].max() - merged["date"] > _LONGEST_EVENT
    if spread.any():
        found.choice.log.doubt(
            f"The events that start in rows {comma_list(merged['row'][spread], 5)} span more than "
            "half a year. Check that ids are not reused, and that none of them means no event.",
            found.choice.grid.names[found.choice.roles["event"]],
        )
    if "limit" in frame:
        _note_limits(found, frame, merged)
    what = "type and day" if how else "event"
    found.choice.log.notes.append(
        f"Merged by {what}: {count(len(frame), 'row')} became {count(len(merged), 'claim')}."
    )
    if found.valuations is not None:
        found.valuations = joined(with_status(found.valuations), frame["event"])
    found.frame = merged.rename_axis(None).sort_values("row")


def _note_limits(found: Listing, parts: pd.DataFrame, events: pd.DataFrame) -> None:
    log = found.choice.log
    log.notes.append("An event's policy limit is the sum of its claims' limits.")
    own = parts[["amount", "policy_limit"]].min(axis=1).groupby(parts["event"]).sum()
    is_over = events[["amount", "policy_limit"]].min(axis=1) > own * (1 + ROUNDING)
    if is_over.any():
        log.doubt(
            f"The events in rows {comma_list(events['row'][is_over], 5)} have a "
            "claim that the index "
            "lifts over its own limit, but an event is capped only at the sum of its limits. So "
            "their burning cost is too high.",
            found.choice.grid.names[found.choice.roles.get("event", found.choice.amount[0])],
        )
