"""Averages and quantiles of simulated runs, with errors from the spread between blocks of draws."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.chunks import Measured
from largeloss.losses.mixed_plan import MixedPlan


class Ranked(ABC):
    """One figure of each simulated run that is held in memory, such as the run's total."""

    values: Array
    #: How many runs each one stands for. None if every run is held.
    weight: Array | None

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of runs that were simulated."""

    @abstractmethod
    def average(self, values: Array) -> Measured:
        """The mean of ``values``, which has a value for each held run, and its standard error."""

    @cached_property
    def _ranked(self) -> tuple[Array, Array | None]:
        """The values in rising order, and the rank of each among all the runs.

        The ranks are None if every run is held, since they are then 1, 2, 3 and so on.
        """
        if self.weight is None:
            return np.sort(self.values), None
        order = np.argsort(self.values)
        # Counted from the top, where every weight is 1, so that ranks there are exact.
        weight = self.weight[order]
        return self.values[order], self.n - np.cumsum(weight[::-1])[::-1] + weight

    def quantile(self, q: float) -> float:
        """The least value with a share ``q`` of the runs at or under it."""
        ranked, ranks = self._ranked
        # Rounded first, so that a product such as 7.000000000000001 is not taken up to 8.
        rank = int(np.ceil(round(q * self.n, 6)))
        place = rank - 1 if ranks is None else np.searchsorted(ranks, rank)
        return float(ranked[np.clip(place, 0, len(ranked) - 1)])

    def quantile_error(self, q: float) -> float:
        """The standard error of `quantile`, by Woodruff's method.

        That is the error of the chance of exceeding the quantile, times the slope of the quantile
        function within two such errors of ``q``.
        """
        error = self.average(self.values > self.quantile(q)).error
        if np.isnan(error):
            return error
        error = max(error, 1 / self.n)
        low = max(q - 2 * error, 0.0)
        high = min(q + 2 * error, 1.0)
        return (self.quantile(high) - self.quantile(low)) / (high - low) * error


@dataclass(frozen=True, eq=False)
class Sample(Ranked):
    """A figure of the runs of one forecast."""

    values: Array
    plan: MixedPlan
    #: The number of each run in the plan.
    number: Array
    weight: Array | None

    @property
    def n(self) -> int:
        return self.plan.n

    @cached_property
    def _block(self) -> Array:
        """The model and the block of posterior draws that each run belongs to."""
        return self.plan.blocks(self.number)

    def average(self, values: Array) -> Measured:
        weighted = values if self.weight is None else values * self.weight
        sums = self.plan.by_block(self._block, weighted)
        return Measured(float(sums.sum() / self.plan.n), self.plan.error(sums))
