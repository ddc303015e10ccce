"""The Weibull, given that a claim is over a threshold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammaln

from largeloss._arguments import Array
from largeloss.distributions.family import Family
from largeloss.distributions.priors import SHAPE, CutPrior, Parameter, around
from largeloss.distributions.severity import ByPartialMoments, SeverityKind, SimulatorInput


@dataclass(frozen=True, eq=False, repr=False, init=False)
class WeibullSeverity(ByPartialMoments, Family):
    """Claims with survival ``exp(-(x / scale) ** shape)``, given that they exceed ``threshold``.

    Parameters
    ----------
    shape
        Under 1, the tail is heavier than the exponential's.
    scale
        In money.
    threshold
        The amount at which the claims start.

    See Also
    --------
    Weibull : Fit this law to claims.
    Compound : Give it a claim rate, to simulate or price it.

    Examples
    --------
    >>> round(float(ll.WeibullSeverity(shape=0.5, scale=3).mean()), 3)
    6.0
    """

    shape: Array
    scale: Array
    threshold: Array

    parameters: ClassVar = {"shape": SHAPE, "scale": Parameter(around(1), lowest=0, money=True)}
    array_names = ("shape", "scale", "threshold")
    why_infinite = "the prior lets shape fall to 0"

    def __init__(self, shape: ArrayLike, scale: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        super().__init__(shape=shape, scale=scale, threshold=threshold)

    @staticmethod
    def log_survival(math: Any, x: Any, shape: Any, scale: Any) -> Any:
        return -((x / scale) ** shape)

    @staticmethod
    def log_density(math: Any, x: Any, shape: Any, scale: Any) -> Any:
        return math.log(shape / x) + shape * math.log(x / scale) - (x / scale) ** shape

    @staticmethod
    def amount_at(math: Any, log_survival: Any, shape: Any, scale: Any) -> Any:
        return scale * (-log_survival) ** (1 / shape)

    @staticmethod
    def xi_of(shape: Any, scale: Any) -> float:
        return 0.0

    @classmethod
    def heaviest_xi(cls, priors: Mapping[str, CutPrior]) -> float:
        """0 if the prior keeps ``shape`` away from 0; else infinite, as the mean is."""
        # The mean grows as Gamma(1 + 1 / shape), faster than any of the priors falls.
        return 0.0 if priors["shape"].low > 0 else np.inf

    def _hazard(self, x: ArrayLike) -> Array:
        """``(x / scale) ** shape``, with ``x`` raised to the threshold."""
        with np.errstate(over="ignore"):
            return -self.log_survival(np, np.maximum(x, self.threshold), self.shape, self.scale)

    def moment_between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``, given that X is over the threshold."""
        s = 1 + power / self.shape
        a, b = map(self._hazard, (low, high))
        # Take the difference in whichever tail of the gamma function keeps its digits.
        share = np.where(a > s, gammaincc(s, a) - gammaincc(s, b), gammainc(s, b) - gammainc(s, a))
        with np.errstate(over="ignore", divide="ignore"):
            log_whole = power * np.log(self.scale) + gammaln(s) + self._hazard(0.0)
            return np.exp(log_whole + np.log(np.maximum(share, 0)))

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(scale=self.scale * factor, threshold=self.threshold * factor)

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.WEIBULL, (self.shape, self.scale, self._hazard(0.0)))
