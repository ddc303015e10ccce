"""The lognormal and the Weibull, each conditioned on exceeding a threshold."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammaln, log_ndtr

from largeloss._arguments import Array, numbers
from largeloss.distributions.severity import Kind, Severity, SimulatorInput


class ByPartialMoments(Severity):
    """A severity whose layer moments follow from its moments between two amounts."""

    @abstractmethod
    def _between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``."""

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        start, width = np.asarray(attachment, dtype=float), np.asarray(limit, dtype=float)
        moments = [self._between(power, start, start + width) for power in range(order + 1)]
        inside = moments[1] - start * moments[0]
        if order == 2:
            inside = moments[2] - start * (moments[1] + inside)
        full = np.where(np.isinf(width), 0.0, width) ** order * self.sf(start + width)
        return np.maximum(inside, 0.0) + full


def _log(x: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(x)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class LognormalSeverity(ByPartialMoments):
    """Claims whose logarithm is Normal(``meanlog``, ``sdlog``), given that they exceed
    ``threshold``."""

    meanlog: Array
    sdlog: Array
    threshold: Array

    array_names = ("meanlog", "sdlog", "threshold")

    def __init__(self, meanlog: ArrayLike, sdlog: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        self.__dict__.update(
            meanlog=numbers("meanlog", meanlog),
            sdlog=numbers("sdlog", sdlog, above=0),
            threshold=numbers("threshold", threshold, least=0),
        )

    def _z(self, x: ArrayLike) -> Array:
        return (_log(np.maximum(x, self.threshold)) - self.meanlog) / self.sdlog

    @property
    def _log_mass(self) -> Array:
        return log_ndtr(-self._z(0.0))

    def logsf(self, x: ArrayLike) -> Array:
        return log_ndtr(-self._z(x)) - self._log_mass

    def logpdf(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        inside = (x >= self.threshold) & (x > 0)
        x = np.where(inside, x, 1.0)
        density = -(self._z(x) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * self.sdlog * x)
        return np.where(inside, density - self._log_mass, -np.inf)

    def _between(self, power: int, low: Array, high: Array) -> Array:
        a, b = (self._z(x) - power * self.sdlog for x in (low, high))
        # Take the difference in whichever tail keeps its digits.
        near, far = log_ndtr(np.where(a > 0, -a, b)), log_ndtr(np.where(a > 0, -b, a))
        scale = power * self.meanlog + (power * self.sdlog) ** 2 / 2 - self._log_mass
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(b > a, np.exp(scale + near) * -np.expm1(far - near), 0.0)

    def scaled(self, factor: ArrayLike) -> Self:
        return self.having(
            meanlog=self.meanlog + np.log(factor), threshold=self.threshold * np.asarray(factor)
        )

    @property
    def lowest(self) -> Array:
        return self.threshold

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(Kind.LOGNORMAL, (self.meanlog, self.sdlog, self._z(0.0)))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class WeibullSeverity(ByPartialMoments):
    """Claims with survival ``exp(-(x / scale) ** shape)``, given that they exceed ``threshold``."""

    shape: Array
    scale: Array
    threshold: Array

    array_names = ("shape", "scale", "threshold")

    def __init__(self, shape: ArrayLike, scale: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        self.__dict__.update(
            shape=numbers("shape", shape, above=0),
            scale=numbers("scale", scale, above=0),
            threshold=numbers("threshold", threshold, least=0),
        )

    def _hazard(self, x: ArrayLike) -> Array:
        with np.errstate(over="ignore"):
            return (np.maximum(x, self.threshold) / self.scale) ** self.shape

    def logsf(self, x: ArrayLike) -> Array:
        return self._hazard(0.0) - self._hazard(x)

    def logpdf(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        inside = (x >= self.threshold) & (x > 0)
        x = np.where(inside, x, 1.0)
        force = np.log(self.shape / x) + self.shape * np.log(x / self.scale)
        return np.where(inside, force + self.logsf(x), -np.inf)

    def _between(self, power: int, low: Array, high: Array) -> Array:
        s, a, b = 1 + power / self.shape, self._hazard(low), self._hazard(high)
        share = np.where(a > s, gammaincc(s, a) - gammaincc(s, b), gammainc(s, b) - gammainc(s, a))
        with np.errstate(over="ignore"):
            return np.exp(
                power * np.log(self.scale)
                + gammaln(s)
                + self._hazard(0.0)
                + _log(np.maximum(share, 0))
            )

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(scale=self.scale * factor, threshold=self.threshold * factor)

    @property
    def lowest(self) -> Array:
        return self.threshold

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(Kind.WEIBULL, (self.shape, self.scale, self._hazard(0.0)))
