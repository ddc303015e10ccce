"""A claim's expenses as a ratio to its amount, taken from listed claims of like size."""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array

#: A band of sizes holds at least so many claims, and spans at least this factor.
_CLAIMS = 20
_SPAN = 2.0
#: A band's ratios are put in groups with these chances, from the lowest ratios to the highest.
CHANCES = np.array([0.2, 0.25, 0.25, 0.15, 0.1, 0.05])
#: A ratio counts by its claim's amount, up to this multiple of the band's median.
_HEAVIEST = 3.0


class ExpenseRatios(NamedTuple):
    """The ratios of expenses to amount that a claim can have, in each band of claim sizes."""

    #: The rising sizes at which one band ends and the next begins.
    edges: Array
    #: By ``(band, group)``. A claim has each of its band's ratios with the chance in `CHANCES`.
    ratios: Array

    @classmethod
    def of(cls, amounts: Array, ratios: Array) -> "ExpenseRatios":
        """Estimate the bands and their ratios from listed claims' amounts and ratios."""
        edges = _edges(np.sort(amounts))
        band = np.searchsorted(edges, amounts)
        groups = [_groups(amounts[band == b], ratios[band == b]) for b in range(len(edges) + 1)]
        return cls(edges, np.array(groups))

    def at(self, amounts: Array) -> Array:
        """The ratios that claims of these sizes can have, by ``(claim, group)``."""
        return self.ratios[np.searchsorted(self.edges, amounts)]

    def draw(self, amounts: Array, rng: np.random.Generator) -> Array:
        """Draw a ratio of expenses to amount for each of these claims."""
        group = np.searchsorted(np.cumsum(CHANCES[:-1]), rng.random(len(amounts)))
        return self.ratios[np.searchsorted(self.edges, amounts), group]

    def scaled(self, factor: float) -> "ExpenseRatios":
        """A copy for claims that are all multiplied by ``factor``. The bands move too."""
        return self._replace(edges=factor * self.edges)


def _edges(ordered: Array) -> Array:
    """The sizes at which to part sorted amounts into bands, in rising order.

    Bands are cut from the largest claims down. Each holds at least `_CLAIMS` claims, and
    neighbouring cuts are at least about the factor `_SPAN` apart. Equal amounts stay together.
    """
    edges: list[float] = []
    under = len(ordered)
    while under >= 2 * _CLAIMS:
        lowest = min(ordered[under - _CLAIMS], edges[-1] / _SPAN if edges else np.inf)
        under = int(np.searchsorted(ordered, lowest))
        if under >= _CLAIMS:
            edges.append(float(np.sqrt(ordered[under - 1] * ordered[under])))
    return np.array(edges[::-1])


def _groups(amounts: Array, ratios: Array) -> Array:
    """Sort one band's ratios into groups with the shares `CHANCES`, and return their means.

    A ratio is weighted by its claim's amount, up to a cap, so that no one claim decides a group.
    """
    order = np.argsort(ratios)
    weights = np.minimum(amounts, _HEAVIEST * np.median(amounts))[order]
    weights = np.append(0.0, weights / weights.sum())
    sums = np.cumsum(weights * np.append(0.0, ratios[order]))
    ends = np.append(0.0, np.cumsum(CHANCES))
    return np.diff(np.interp(ends, np.cumsum(weights), sums)) / CHANCES
