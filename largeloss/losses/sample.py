"""Averages and quantiles of simulated runs, with errors from the spread between blocks of draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.chunks import BLOCKS, Plan, block_error


@dataclass(frozen=True, eq=False)
class Sample:
    """One measure of the runs that ``number`` names, each standing for ``weight`` runs, or one."""

    values: Array
    plan: Plan
    number: Array
    weight: Array | None

    @cached_property
    def _block(self) -> Array:
        return self.plan.blocks(self.number)

    @cached_property
    def _ranked(self) -> tuple[Array, Array | None]:
        if self.weight is None:
            return np.sort(self.values), None
        order = np.argsort(self.values)
        # Counted from the top, where every weight is 1, so that ranks there are exact.
        weight = self.weight[order]
        return self.values[order], self.plan.n - np.cumsum(weight[::-1])[::-1] + weight

    def average(self, values: Array) -> tuple[float, float]:
        """The mean of a value of each run, and its error."""
        weighted = values if self.weight is None else values * self.weight
        sums = np.bincount(self._block, weighted, BLOCKS)
        return float(sums.sum() / self.plan.n), block_error(sums, self.plan.block_sizes())

    def quantile(self, q: float) -> float:
        """The least value with a share ``q`` of the runs at or under it."""
        (ranked, ranks) = self._ranked
        rank = int(np.ceil(round(q * self.plan.n, 6)))
        place = rank - 1 if ranks is None else np.searchsorted(ranks, rank)
        return float(ranked[np.clip(place, 0, len(ranked) - 1)])

    def quantile_error(self, q: float) -> float:
        """Woodruff's method: the error of a probability, carried through the quantile function."""
        error = self.average(self.values > self.quantile(q))[1]
        if np.isnan(error):
            return error
        error = max(error, 1 / self.plan.n)
        low = max(q - 2 * error, 0.0)
        high = min(q + 2 * error, 1.0)
        return (self.quantile(high) - self.quantile(low)) / (high - low) * error
