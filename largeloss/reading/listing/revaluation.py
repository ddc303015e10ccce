"""The option ``revalue``: a listing as it would stand if today's law had always held."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.history import past_status
from largeloss.claims.origin import REVALUED
from largeloss.claims.period import read_day, treaty_years
from largeloss.claims.policies import indexed
from largeloss.claims.revaluation import Revaluation
from largeloss.errors import InputError
from largeloss.reading.listing.listed_history import with_status
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options

_EXAMPLE = {"2023-03-01": 1.4}
#: A factor beyond this, or under its inverse, is taken for a slip, such as 40 for a rise of 40%.
_GREATEST_FACTOR = 10
#: A change may come so many years after the last valuation, or else by the year to forecast.
_YEARS_AHEAD = 2
#: Without a status, a claim counts as closed if it never again moves by more than this share.
_STILL = 0.01


class _Change(NamedTuple):
    """From the ``day`` on, open claims are worth ``factor`` times as much."""

    day: np.datetime64
    factor: float


def read_revaluation(
    listing: Listing, options: Options, calendar: Array, year_starts: int
) -> Revaluation | None:
    """Check the changes that the user gave, and work out the factor on each year's floor."""
    changes = _given_changes(options.get("revalue"))
    if not changes:
        return None
    if not len(calendar):
        raise InputError(
            f"{option('revalue')} needs dated claims. Name their dates with {option('date')}."
        )
    days = np.unique(_positions(listing)["valued"].to_numpy("datetime64[D]"))
    for change in changes:
        _check_day(change.day, days, calendar, year_starts, options)
    # A claim is listed once it reaches the floor in the money of its day. So a year's restated
    # claims are all known only from the highest restated floor of any day on which it was valued.
    on_day = np.prod([np.where(days < each.day, each.factor, 1.0) for each in changes], axis=0)
    from_day_on = np.maximum.accumulate(on_day[::-1])[::-1]
    first_day = np.searchsorted(treaty_years(days, year_starts), calendar)
    floors = from_day_on[np.minimum(first_day, len(days) - 1)]
    return Revaluation(
        factors={str(each.day): each.factor for each in changes},
        floors=dict(zip(calendar.tolist(), floors.tolist(), strict=True)),
    )


def _given_changes(given: Any) -> list[_Change]:
    """The changes in the option's value, from the earliest."""
    if given is None:
        return []
    name = option("revalue")
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} takes a factor for each date, as in {option('revalue', _EXAMPLE)}, not "
            f"{given!r}."
        )
    factors: dict[np.datetime64, float] = {}
    for written, factor in given.items():
        day = np.datetime64(read_day(name, written, month=1, day=1))
        if day in factors:
            raise InputError(f"{name} has {day} twice. Give one factor for each date.")
        is_number = isinstance(factor, Real) and not isinstance(factor, bool)
        if not is_number or not 1 / _GREATEST_FACTOR <= factor <= _GREATEST_FACTOR:
            raise InputError(
                f"{name} has {factor!r} for {day}. Give a factor from {1 / _GREATEST_FACTOR:g} to "
                f"{_GREATEST_FACTOR}: 1.4 for a rise of 40%, or 0.9 for a fall of 10%."
            )
        factors[day] = float(factor)
    return [_Change(day, factors[day]) for day in sorted(factors)]


def _check_day(
    day: np.datetime64, valued: Array, calendar: Array, year_starts: int, options: Options
) -> None:
    """Refuse a change on a ``day`` about which the days of valuation can tell nothing."""
    name = option("revalue")
    year = treaty_years(np.array(day), year_starts)
    if treaty_years(np.array(day - np.timedelta64(1, "D")), year_starts) < calendar[0]:
        raise InputError(
            f"{name} has {day}, before the first year of loss, {calendar[0]}. Every claim has the "
            "new value already, so leave that date out."
        )
    if day <= valued[0]:
        raise InputError(
            f"{name} has {day}, but the first valuation is of {valued[0]}, so it cannot be told "
            f"which claims had closed by then. {_ask_for_valuations()}"
        )
    latest_year = treaty_years(valued[-1:], year_starts)[0] + _YEARS_AHEAD
    forecast_year = options.get("forecast_year")
    if year > max(latest_year, forecast_year if isinstance(forecast_year, int) else 0):
        raise InputError(
            f"{name} has {day}, long after the last valuation, {valued[-1]}. Check the date. For "
            f"a change that is still to come, give the year to price as {option('forecast_year')}."
        )


def _ask_for_valuations() -> str:
    return (
        "Give the claims' earlier valuations; or name a column with the day on which each amount "
        f"was last set, or the claim was settled, as {option('valued')}."
    )


def _positions(listing: Listing) -> pd.DataFrame:
    """Each claim's dated positions, in order. Without a history, a claim has only its latest."""
    frame = listing.frame
    if listing.valuations is not None:
        return listing.valuations[listing.valuations["claim"].isin(frame.index)]
    if "valued" not in frame and listing.as_at is None:
        raise InputError(
            f"{option('revalue')} restates what was valued before a date, and this listing has no "
            f"dates of valuation. {_ask_for_valuations()} If the whole listing was valued before "
            f"the change, give that day as {option('as_at')}."
        )
    valued = frame.get("valued", pd.Series(pd.NaT, frame.index, "datetime64[s]"))
    positions = frame[["amount"]].assign(claim=frame.index, valued=valued.fillna(listing.as_at))
    return positions.rename_axis(None)


def revalue(listing: Listing, revaluation: Revaluation) -> None:
    """Multiply the positions from before each change, and all those of claims closed by then.

    As under an index, a loss grows from the ground up, and expenses keep their ratio to it. But a
    position stops at its policy limit, as it would have done under the new law.
    """
    frame = listing.frame
    positions = _positions(listing)
    status = past_status(with_status(positions))
    factors = np.ones(len(positions))
    for day, factor in revaluation.factors.items():
        is_before = positions["valued"] < np.datetime64(day)
        had_closed = _had_closed(positions, status, is_before)
        factors[is_before | had_closed] *= factor
        _note_change(listing, day, factor, positions["claim"], is_before, had_closed)
    if listing.valuations is not None and status.isna().all():
        listing.log.note(
            "The listing does not say which claims were open at each valuation. So a claim is "
            "taken to have closed before a change if its amount has stood still since then.",
            "revalue",
            code="closed-by-standing-still",
        )

    policies = frame.filter(["deductible", "limit"]).loc[positions["claim"]]
    listed = positions["amount"].to_numpy()
    amounts = indexed(listed, factors, np.asarray(policies.get("deductible", 0.0)))
    # An amount that was listed over its limit is capped at its own size.
    caps = np.maximum(np.asarray(policies.get("limit", np.inf)), listed)
    positions = positions.assign(amount=np.minimum(amounts, caps))
    if listing.valuations is not None:
        listing.valuations = positions

    latest = positions.groupby("claim")["amount"].last()[frame.index].to_numpy()
    restated = {"amount": latest, "revalued": latest}
    if "limit" in frame:
        restated["censored"] = frame["censored"] | (latest >= frame["limit"] * (1 - ROUNDING))
    if "expenses" in frame:
        restated["expenses"] = frame["expenses"] * growth(latest, frame["amount"])
    listing.frame = frame.assign(**restated)


def growth(revalued: Array | pd.Series, listed: pd.Series) -> pd.Series:
    """Each claim's ``revalued`` amount over its ``listed`` one; 1 unless both are positive."""
    return (revalued / listed).where((listed > 0) & (revalued > 0), 1.0)


def _had_closed(positions: pd.DataFrame, status: pd.Series, is_before: pd.Series) -> pd.Series:
    """Mark every position of the claims that were closed at their last one before a change.

    A claim that has no later position counts as closed, since its amount is still the old one.
    """
    claim = positions["claim"]
    then = positions[["amount"]].assign(open=status).where(is_before).groupby(claim)
    then = then.transform("last")
    stands_still = (positions["amount"] - then["amount"]).abs() <= _STILL * then["amount"].abs()
    has_stood_still = (is_before | stands_still).groupby(claim).transform("all")
    has_no_later = is_before.groupby(claim).transform("all")
    return (then["open"] == 0) | (then["open"].isna() & has_stood_still) | has_no_later


def _note_change(
    listing: Listing,
    day: str,
    factor: float,
    claim: pd.Series,
    is_before: pd.Series,
    had_closed: pd.Series,
) -> None:
    """Say what one change did. The last three arguments have a value for each position."""
    if is_before.all():
        effect = "That is after the last valuation, so it applies to every claim."
    else:
        effect = (
            f"The factor stays on {count(claim[had_closed].nunique(), 'claim')} that had closed "
            "by then. The others have the new value already."
        )
    listing.log.note(
        f"Revalued: amounts from before {day} are multiplied by {factor:g}. {effect}",
        "revalue",
        code=REVALUED,
    )
