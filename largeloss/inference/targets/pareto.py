"""The Pareto and the exponential for the samplers. One is the logarithm of the other."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.inference.settings import Variables
from largeloss.inference.targets.points import Points, distinct, in_bins
from largeloss.inference.targets.single_law import SingleLawTarget, in_log_bins
from largeloss.inference.targets.target import Estimates

#: Keeps the logarithm of an interval's lower end finite; the threshold lies above it.
_TINY = 1e-300


class Intervals(NamedTuple):
    """The claims for the direct and Gibbs samplers, as logarithms if the law is a Pareto."""

    #: The ends of each distinct uncapped amount's interval, and its count.
    lower: Array
    upper: Array
    counts: Array
    #: The amount of each capped claim.
    capped: Array
    #: The least and the greatest value of the threshold.
    origins: Array


class ParetoTarget(SingleLawTarget):
    """Claims from a threshold that may be unknown."""

    coordinates = "pareto"
    can_be_direct = True

    @property
    def logarithmic(self) -> bool:
        """Whether the law is the Pareto."""
        return "alpha" in self.priors

    def _scaled(self, amounts: Array) -> Array:
        """Amounts on the scale where the law is exponential: as logarithms, for a Pareto."""
        return np.log(np.maximum(amounts, _TINY)) if self.logarithmic else amounts

    @cached_property
    def intervals(self) -> Intervals:
        """The claims on the exponential scale, each as the interval that its rounding allows."""
        exact, counts = distinct(self.exact)
        half = (self.data.rounding or 0.0) / 2
        lower, upper = (self._scaled(exact + side) for side in (-half, half))
        ends = [self.data.threshold, self.data.threshold]
        if "threshold" in self.priors:
            ends = [self.priors["threshold"].low, self.priors["threshold"].high]
        return Intervals(
            lower, upper, counts, self._scaled(self.capped), self._scaled(np.array(ends))
        )

    @cached_property
    def mean_excess(self) -> float:
        """The total excess on the exponential scale, divided by the number of uncapped claims.

        An excess is over the threshold, or over the least claim if the threshold is unknown.
        """
        start = self.data.amount.min() if "threshold" in self.priors else self.data.threshold
        return float(np.sum(self._scaled(self.data.amount) - self._scaled(start))) / len(self.exact)

    def _exact_points(self) -> Points:
        """Weighted points that stand for the uncapped claims.

        One bin serves, since the log density is a straight line in the amount or in its logarithm.
        Rounded claims keep their own amounts.
        """
        if self.data.rounding:
            return distinct(self.exact)
        return in_log_bins(self.exact) if self.logarithmic else in_bins(self.exact, np.zeros(0))

    def _of_sizes(self) -> Estimates:
        """First estimates of the decay and of the gap under the least claim."""
        return {
            "uncapped_count": float(len(self.exact)),
            "mean_excess": self.mean_excess,
            "lowest_interval": max(self.exact.min() - (self.data.rounding or 0.0) / 2, 0.0),
            "lowest_count": self.intervals.counts[0],
        }

    def completed(self, sampled: Variables, rng: np.random.Generator) -> Variables:
        """The sampler's variables, with a known threshold repeated in every draw."""
        fixed = np.full(len(sampled["rate"][1]), self.data.threshold)
        return sampled | {"threshold": sampled.get("threshold", ((), fixed))}
