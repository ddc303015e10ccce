"""A list of the claims that were closed within a window, which lacks most of its early years."""

import re

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.period import EPOCH
from largeloss.findings import Remedy
from largeloss.notation.words import plain
from largeloss.reading.listing.record import Listing
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.dates import glimpse

#: So many claims, spread over the listing, are compared with their later dates.
_LOOKED_AT = 2000
_DAYS_A_YEAR = 365.25
#: In years: the window opens at least this long after the first loss.
_WELL_AFTER = 1.5
#: The share of claims on which a pattern must hold, since a few dates may be mistyped.
_NEARLY_ALL = 0.9
#: This share of the closing dates may be mistyped, and so lie before the window.
_MISTYPED = 0.005
#: The usual delays must put at least so many closings before the window, and this share of all.
_LEAST_DUE = 6
_LEAST_DUE_SHARE = 0.03
#: The early years are thin if they have under this share of the claims of the busiest years.
_THIN = 0.5
#: Dates that a system stamps on its records. They start when the system did, whatever is listed.
_STAMPED = r"updat|modif|chang|edit|load|extract|migrat|creat|enter|entry"


def audit_closed_claims(listing: Listing) -> bool:
    """Doubt a listing that was chosen by a later date than the loss's. Return whether it was."""
    choice = listing.choice
    if listing.valuations is not None:
        return False
    for column in choice.columns:
        is_later = column.dates and column.position != choice.roles["date"]
        is_stamped = column.hints & {"policy", "valued"} or re.search(_STAMPED, plain(column.name))
        if is_later and not is_stamped and _audit_window(listing, column):
            return True
    return False


def _audit_window(listing: Listing, column: Evidence) -> bool:
    """Doubt one column of later dates, if they start long after the losses do."""
    assert column.dates is not None
    frame = listing.frame
    first_year = int(frame["year"].min())
    if np.nanquantile(_in_years(column.dates.days), _MISTYPED) < first_year + _WELL_AFTER:
        return False
    losses, closings = _times(listing, column)
    is_known = np.isfinite(closings)
    if is_known.sum() < _LEAST_DUE:
        return False
    delays = np.sort((closings - losses)[is_known])
    opens, shuts = np.quantile(closings[is_known], [_MISTYPED, 1 - _MISTYPED], method="nearest")
    is_early = losses < opens
    if np.mean(delays >= 0) < _NEARLY_ALL or not is_early.any():
        return False
    # Old claims without the date are listed, so the date is not what the listing was chosen by.
    if is_known[is_early].mean() < _NEARLY_ALL:
        return False
    is_one_day = opens == shuts and not (column.dates.only_years and "closed" in column.hints)
    due_before = np.searchsorted(delays, opens - losses[is_early]).sum() / len(delays)
    if is_one_day or due_before < max(_LEAST_DUE, _LEAST_DUE_SHARE * len(losses)):
        return False
    if not _starts_thinly(frame["year"].to_numpy(np.int64), int(opens)):
        return False
    _doubt_window(listing, column, opens, shuts, delays[delays >= 0])
    return True


def _in_years(days: Array) -> Array:
    """Days since 1970 as years with a fraction. The half day keeps 1 January within its year."""
    return EPOCH + (days + 0.5) / _DAYS_A_YEAR


def _times(listing: Listing, column: Evidence) -> tuple[Array, Array]:
    """Return the times of loss and of closing, in years, for some claims. NaN is no closing."""
    assert column.dates is not None
    grid = listing.choice.grid
    claims = listing.frame.iloc[:: len(listing.frame) // _LOOKED_AT + 1]
    places = np.flatnonzero(np.isin(grid.rows, claims["row"]))
    days = glimpse(grid[column.position].where(places), column.dates.orders).days
    by_row = pd.Series(_in_years(days), grid.rows[places]).groupby(level=0).first()
    closings = by_row.reindex(claims["row"]).to_numpy()
    if column.dates.only_years or claims["date"].isna().any():
        return claims["year"].to_numpy(float), np.floor(closings)
    return _in_years(claims["date"].to_numpy("datetime64[D]").astype(float)), closings


def _starts_thinly(years: Array, opening_year: int) -> bool:
    """Whether the first half of the years before the window has few claims for the listing."""
    counts = np.bincount(years - years.min())
    early = counts[: max((opening_year - years.min()) // 2, 1)]
    busiest = np.sort(counts)[-2:]
    return bool(early.mean() < _THIN * busiest.mean())


def _doubt_window(
    listing: Listing, column: Evidence, opens: float, shuts: float, delays: Array
) -> None:
    """Doubt the listing, and propose the years of loss whose claims nearly all close within it."""
    # A window that opens in the first weeks of a year misses next to none of that year's claims.
    first = int(np.ceil(opens - np.quantile(delays, 1 - _NEARLY_ALL) / 2 - 1 / 12))
    first = max(first, int(opens))
    last = int(shuts - np.quantile(delays, _NEARLY_ALL) - 0.5)
    text = (
        f"The dates in {column.name!r} run only from {int(opens)} to {int(shuts)}, but the losses "
        f"go back to {listing.frame['year'].min()}. This seems to be a list of the claims that "
        "were closed or booked in that time. It then lacks most claims of its early years and the "
        "slow ones of its last years, so the rate is too low. Ask for all claims, open and closed"
    )
    if first > last:
        listing.log.doubt(f"{text}.", column.name, code="closed-claims-only")
        return
    remedy = Remedy({"period": (first, last), "outside": "drop"})
    listing.log.doubt(
        f"{text}, or keep the years that are nearly complete with {remedy}.",
        column.name,
        code="closed-claims-only",
        remedy=remedy,
    )
