"""The claims of a severity that lie under, or over, some amount."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss.distributions.ending import TruncatedParetoSeverity
from largeloss.distributions.family import Family
from largeloss.distributions.gpd import GPD
from largeloss.distributions.severity import Severity, SimulatorInput
from largeloss.distributions.streams import Stream

#: A law that ends at this multiple of its start still has claims.
_JUST_OVER = 1.001


@dataclass(frozen=True, eq=False, repr=False)
class Between(Severity):
    """A claim of the severity ``whole``, given that it is over ``low`` and at most ``high``.

    Where ``whole`` has no such claim, every chance and every moment is 0.
    """

    whole: Severity
    low: Array
    high: Array

    array_names = ("low", "high")

    @classmethod
    def of(cls, severity: Severity, low: Array, high: Array) -> Self:
        """The claims of a severity between two amounts. It may itself be such a part."""
        if isinstance(severity, Between):
            low = np.maximum(low, severity.low)
            high = np.maximum(np.minimum(high, severity.high), low)
            severity = severity.whole
        return cls(severity, low, high)

    @property
    def share(self) -> Array:
        """The chance that a claim of the whole severity lies between the two amounts."""
        return np.maximum(self.whole.sf(self.low) - self.whole.sf(self.high), 0.0)

    def _given_between(self, of_whole: Array) -> Array:
        """Divide a chance or a moment of the whole severity by `share`."""
        share = self.share
        return np.where(share > 0, np.maximum(of_whole, 0.0) / np.where(share > 0, share, 1), 0.0)

    def sf(self, x: ArrayLike) -> Array:
        inside = np.clip(np.asarray(x), self.low, self.high)
        return self._given_between(self.whole.sf(inside) - self.whole.sf(self.high))

    def logsf(self, x: ArrayLike) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.sf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        is_inside = (self.low < x) & (self.high >= x)
        density = np.where(is_inside, np.exp(self.whole.logpdf(x)), 0.0)
        with np.errstate(divide="ignore"):
            return np.log(self._given_between(density))

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2.

        Every claim fills the part of the layer under ``low``. The part from there to ``high`` is
        the whole severity's, less what the claims over ``high`` put into it.
        """
        attachment = np.asarray(attachment, dtype=float)
        top = attachment + np.asarray(limit)
        start = np.clip(self.low, attachment, top)
        width = np.clip(self.high, attachment, top) - start
        certain = np.where(self.share > 0, start - attachment, 0.0)
        chance_over = self.whole.sf(self.high)

        def of_part(power: int) -> Array:
            of_larger_claims = chance_over * np.where(chance_over > 0, width, 0.0) ** power
            of_whole = self.whole.layer_moment(width, start, power)
            return np.minimum(self._given_between(of_whole - of_larger_claims), width**power)

        first = of_part(1)
        if order == 1:
            return certain + first
        return certain**2 + 2 * certain * np.where(certain > 0, first, 0.0) + of_part(2)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return type(self)(self.whole.scaled(factor), self.low * factor, self.high * factor)

    @property
    def lowest(self) -> Array:
        return np.clip(self.whole.lowest, self.low, self.high)

    @property
    def highest(self) -> Array:
        return np.clip(self.whole.highest, self.low, self.high)

    @property
    def spacing(self) -> float:
        return self.whole.spacing

    @property
    def tail_index(self) -> Array:
        return np.where(np.isinf(self.high), self.whole.tail_index, 0.0)

    def for_simulator(self) -> SimulatorInput:
        """Not available: the simulator draws the claims of `as_drawn`, and discards the others."""
        raise NotImplementedError

    def arrays(self) -> list[Array]:
        return [*self.whole.arrays(), self.low, self.high]

    def map(self, change: Callable[[Array], Array]) -> Self:
        return type(self)(self.whole.map(change), change(self.low), change(self.high))


def as_drawn(stream: Stream) -> Stream:
    """The claims that a simulation draws for a stream: for a `Between`, those of every size."""
    if not isinstance(stream.severity, Between):
        return stream
    share = stream.severity.share
    return Stream(stream.rate / np.where(share > 0, share, np.inf), stream.severity.whole)


def claims_up_to(stream: Stream, level: Array) -> Stream:
    """The claims of a stream that are at most ``level``."""
    chance_over = stream.severity.sf(level)
    if not chance_over.any():
        return stream
    severity = Between.of(stream.severity, np.zeros((1, 1, 1, 1)), level)
    return Stream(stream.rate * (1 - chance_over), severity)


def claims_over(stream: Stream, level: Array) -> Stream:
    """The claims of a stream that are over ``level``."""
    severity = stream.severity
    chance_over = severity.sf(level)
    rate = stream.rate * chance_over
    if not isinstance(severity, GPD | Family):
        return Stream(rate, Between.of(severity, level, np.full((1, 1, 1, 1), np.inf)))
    # Where no claim is over the level the rate is 0, and the law stays as it was.
    threshold = np.where(chance_over > 0, np.maximum(severity.threshold, level), severity.threshold)
    if isinstance(severity, GPD):
        sigma = severity.sigma + severity.xi * (threshold - severity.threshold)
        return Stream(rate, severity.having(sigma=sigma, threshold=threshold))
    if isinstance(severity, TruncatedParetoSeverity):
        # `within_sight` must not bring the top down under the new threshold.
        least_top = _JUST_OVER * float(np.max(threshold / severity.unit))
        severity = severity.having(seen_to=max(severity.seen_to, least_top))
    return Stream(rate, severity.having(threshold=threshold))
