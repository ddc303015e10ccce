"""Claims that pile up at one round amount, as under a limit that nobody declared."""

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.reading.listing.proposal.columns import Choice

#: So many uncapped claims at one round value, with fewer above it, suggest a limit.
_PILE = 4


def audit_pile(choice: Choice, frame: pd.DataFrame) -> None:
    """Found before restating, which would spread a pile out."""
    amounts = frame["amount"].to_numpy()[~frame["censored"].to_numpy()]
    amounts = amounts[amounts > 0]
    if len(amounts) < _PILE:
        return
    rank = int(0.95 * (len(amounts) - 1))
    values, counts = np.unique(
        amounts[amounts >= np.partition(amounts, rank)[rank]], return_counts=True
    )
    above = counts.sum() - np.cumsum(counts)
    for i in np.flatnonzero((counts >= _PILE) & (counts > above) & (values > amounts.min()))[::-1]:
        if float(f"{values[i]:.3g}") == values[i]:
            choice.log.doubt(
                f"{counts[i]:,} of the largest claims are exactly {figure(values[i])}. If that is "
                f"a policy limit, say so with {option('limit')}, or the tail will look too light.",
                choice.grid.names[choice.amount[0]],
            )
            return
