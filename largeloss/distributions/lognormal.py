"""The lognormal, given that a claim is over a threshold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from largeloss._arguments import Array
from largeloss.distributions.family import Family
from largeloss.distributions.priors import SHAPE, CutPrior, Parameter, Prior
from largeloss.distributions.severity import ByPartialMoments, SeverityKind, SimulatorInput

#: A truncated lognormal's centre can lie far under the floor: -4.2 for the Danish claims.
MEANLOG_SD = 10.0
#: The priors whose upper tail falls as fast as a normal's.
_NORMAL_TAILS = ("Normal", "HalfNormal", "TruncatedNormal")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LognormalSeverity(ByPartialMoments, Family):
    """Claims whose logarithm is Normal(``meanlog``, ``sdlog``), if they exceed ``threshold``.

    Parameters
    ----------
    meanlog
        The mean of the logarithm.
    sdlog
        The standard deviation of the logarithm.
    threshold
        The amount at which the claims start.

    See Also
    --------
    Lognormal : Fit this law to claims.
    Compound : Give it a claim rate, to simulate or price it.

    Examples
    --------
    >>> round(float(ll.LognormalSeverity(meanlog=0, sdlog=1).mean()), 3)
    1.649
    """

    meanlog: Array
    sdlog: Array
    threshold: Array

    parameters: ClassVar = {"meanlog": Parameter("Normal(log(median claim), 10)"), "sdlog": SHAPE}
    array_names = ("meanlog", "sdlog", "threshold")
    why_infinite = "the prior lets sdlog grow without bound"

    def __init__(self, meanlog: ArrayLike, sdlog: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        super().__init__(meanlog=meanlog, sdlog=sdlog, threshold=threshold)

    @staticmethod
    def log_survival(math: Any, x: Any, meanlog: Any, sdlog: Any) -> Any:
        return math.log_ndtr((meanlog - math.log(x)) / sdlog)

    @staticmethod
    def log_density(math: Any, x: Any, meanlog: Any, sdlog: Any) -> Any:
        z = (math.log(x) - meanlog) / sdlog
        return -(z**2) / 2 - math.log(np.sqrt(2 * np.pi) * sdlog * x)

    @staticmethod
    def amount_at(math: Any, log_survival: Any, meanlog: Any, sdlog: Any) -> Any:
        return math.exp(meanlog - sdlog * math.ndtri_exp(log_survival))

    @staticmethod
    def xi_of(meanlog: Any, sdlog: Any) -> float:
        return 0.0

    @classmethod
    def default_priors(cls, amounts: Array) -> dict[str, Prior]:
        """A wide prior for ``meanlog``, centred on the log of the median amount."""
        return {"meanlog": Prior("Normal", mu=np.log(np.median(amounts)), sigma=MEANLOG_SD)}

    @classmethod
    def heaviest_xi(cls, priors: Mapping[str, CutPrior]) -> float:
        """The ``xi`` of a tail with the same finite moments, over the priors.

        Each lognormal has every moment, but their average over a prior on ``sdlog`` may not.
        """
        # The k-th moment grows as exp((k * sdlog)**2 / 2), which only a normal tail holds down.
        prior = priors["sdlog"].prior
        if prior.support[1] < np.inf:
            return 0.0
        return prior.parameters["sigma"] if prior.distribution in _NORMAL_TAILS else np.inf

    def _z(self, x: ArrayLike) -> Array:
        """The standard normal score of ``log(x)``, with ``x`` raised to the threshold."""
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, self.threshold)) - self.meanlog) / self.sdlog

    def moment_between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``, given that X is over the threshold."""
        a, b = (self._z(x) - power * self.sdlog for x in (low, high))
        # Take the difference in whichever tail keeps its digits.
        near = log_ndtr(np.where(a > 0, -a, b))
        far = log_ndtr(np.where(a > 0, -b, a))
        scale = power * self.meanlog + (power * self.sdlog) ** 2 / 2 - log_ndtr(-self._z(0.0))
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(b > a, np.exp(scale + near) * -np.expm1(far - near), 0.0)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(meanlog=self.meanlog + np.log(factor), threshold=self.threshold * factor)

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.LOGNORMAL, (self.meanlog, self.sdlog, self._z(0.0)))
