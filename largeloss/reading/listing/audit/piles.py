"""Claims that pile up at one round amount, as under a limit that nobody declared."""

import numpy as np

from largeloss._display import figure
from largeloss.findings import Remedy
from largeloss.reading.listing.record import Listing

#: So many uncapped claims at one round value, with fewer above it, suggest a limit.
_PILE = 4
#: A pile is looked for from this quantile of the claims up.
_LARGEST = 0.95


def audit_pile(listing: Listing) -> None:
    """Doubt the highest pile of claims. Call this before restating, which spreads a pile out."""
    frame = listing.frame
    amounts = frame["amount"].to_numpy()[~frame["censored"].to_numpy()]
    amounts = amounts[amounts > 0]
    if len(amounts) < _PILE:
        return
    rank = int(_LARGEST * (len(amounts) - 1))
    largest = amounts[amounts >= np.partition(amounts, rank)[rank]]
    values, counts = np.unique(largest, return_counts=True)
    counts_above = counts.sum() - np.cumsum(counts)
    is_pile = (counts >= _PILE) & (counts > counts_above) & (values > amounts.min())
    for value, count in zip(values[is_pile][::-1], counts[is_pile][::-1], strict=True):
        is_round = float(f"{value:.3g}") == value
        if is_round:
            remedy = Remedy({"limit": None})
            listing.log.doubt(
                f"{count:,} of the largest claims are exactly {figure(value)}. If that is a "
                f"policy limit, say so with {remedy}, or the tail will look too light.",
                listing.choice.amount_name,
                code="pile-of-claims",
                remedy=remedy,
                rows=frame["row"][(frame["amount"] == value) & ~frame["censored"]],
            )
            return
