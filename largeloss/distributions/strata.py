"""How the draws of a developed fit come from its completions, and the error that this leaves.

A seed decides two samples. The first is all the completions that are made. The second is those that
are fitted: one from each stratum of the first, from the lightest to the heaviest. All the draws of
a completion share its luck, so they count as one in the error of a figure.
"""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array


class Strata(NamedTuple):
    """The completions behind some posterior draws."""

    #: For each draw, the place of its completion among the fitted ones, from light to heavy.
    rank: Array
    #: The numbers of completions that were fitted, and that were made.
    fitted: int
    made: int

    def variance(self, residuals: Array) -> float:
        """The variance over seeds of a sum over blocks of draws, which `blocks_of` has made.

        ``residuals`` has each block's departure from its share of the sum. This is the variance of
        a sample in two phases. The spread of all the completions counts in the share of them that
        was fitted. For the rest, only the spread between neighbouring strata counts.
        """
        strata = min(self.fitted, len(residuals))
        stratum = np.arange(len(residuals)) * strata // len(residuals)
        totals = np.bincount(stratum, residuals)
        overall = strata / (strata - 1) * np.sum(totals**2)
        of_neighbours = strata / (strata - 1) * np.sum(np.diff(totals) ** 2) / 2
        share = self.fitted / self.made
        between = share * overall + (1 - share) * of_neighbours
        # A few completions may agree by chance. The noise within them remains.
        departures = residuals - (totals / np.bincount(stratum))[stratum]
        within = np.sum(departures**2) * len(residuals) / max(len(residuals) - strata, 1)
        return float(max(between, within))


def blocks_of(draws: int, blocks: int, strata: Strata | None) -> Array:
    """Each draw's block, out of so many ``blocks`` of equal size.

    Neighbouring draws of a Markov chain are correlated, so they share a block. So do the draws of
    one completion, and the blocks then run from the lightest completion to the heaviest.
    """
    place = np.arange(draws)
    if strata is not None:
        place[np.argsort(strata.rank, kind="stable")] = np.arange(draws)
    return place * blocks // draws
