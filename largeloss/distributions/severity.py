"""Severities: distributions of one claim's amount, whose parameters may be arrays of draws."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers
from largeloss._display import figure
from largeloss.distributions import gpd


class Kind(IntEnum):
    """The ways in which the compiled simulator can draw a claim."""

    GPD = 0
    EMPIRICAL = 1
    LOGNORMAL = 2
    WEIBULL = 3
    KERNEL = 4


class SimulatorInput(NamedTuple):
    """A severity as the compiled simulator reads it: three parameters and pools of amounts."""

    kind: Kind
    parameters: tuple[ArrayLike, ArrayLike, ArrayLike]
    values: Array = np.zeros(1)
    starts: Array = np.zeros(2, dtype=np.int64)


class Severity(ABC):
    """The distribution of a claim's amount. Arguments broadcast against the parameters."""

    array_names: ClassVar[tuple[str, ...]]

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Array:
        """``log P(X > x)``."""

    @abstractmethod
    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2."""

    @abstractmethod
    def scaled(self, factor: ArrayLike) -> Self:
        """The distribution of ``factor * X``."""

    @property
    @abstractmethod
    def lowest(self) -> Array:
        """The least amount that a claim can have."""

    @property
    def highest(self) -> Array:
        """An amount that no claim exceeds."""
        return np.full((), np.inf)

    @abstractmethod
    def for_simulator(self) -> SimulatorInput: ...

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Array:
        """The log density, per unit of money."""

    def log_likelihood(self, amounts: Array, capped: Array, rounding: float = 0.0) -> Array:
        """The log density, averaged over a rounded amount's interval; if capped, the survival."""
        if rounding:
            with np.errstate(divide="ignore"):
                exact = np.log(
                    (self.sf(amounts - rounding / 2) - self.sf(amounts + rounding / 2)) / rounding
                )
        else:
            exact = self.logpdf(amounts)
        return np.where(capped, self.logsf(amounts), exact) if capped.any() else exact

    def sf(self, x: ArrayLike) -> Array:
        """``P(X > x)``."""
        return np.exp(self.logsf(x))

    def mean(self) -> Array:
        """``E[X]``, which may be ``inf``."""
        return self.layer_moment(np.inf, 0.0)

    @property
    def tail_index(self) -> Array:
        """``xi``: moments of order ``1 / xi`` and above are infinite. 0 if there are none."""
        return np.zeros(())

    def arrays(self) -> list[Array]:
        return [getattr(self, name) for name in self.array_names]

    def having(self, **parameters: Array) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(parameters)
        return changed

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same family with every parameter reshaped or indexed in the same way."""
        return self.having(**{name: change(getattr(self, name)) for name in self.array_names})

    def __repr__(self) -> str:
        shown = (f"{n}={describe(a)}" for n, a in zip(self.array_names, self.arrays(), strict=True))
        return f"{type(self).__name__}({', '.join(shown)})"


def describe(values: Array) -> str:
    """One number, or a short account of many."""
    if values.size == 1:
        return figure(values.item())
    return f"<{values.size:,} values, median {figure(float(np.median(values)))}>"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class GPD(Severity):
    """Generalised Pareto claims: ``P(X > x) = (1 + xi * (x - threshold) / sigma) ** (-1 / xi)``.

    Parameters
    ----------
    sigma
        Scale of the excess over the threshold, in money.
    xi
        Shape. Positive is heavy; the mean is infinite from 1 on.
    threshold
        The amount at which the claims start.
    """

    sigma: Array
    xi: Array
    threshold: Array

    array_names = ("sigma", "xi", "threshold")

    def __init__(self, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        self.__dict__.update(
            sigma=numbers("sigma", sigma, above=0),
            xi=numbers("xi", xi),
            threshold=numbers("threshold", threshold, least=0),
        )

    def logsf(self, x: ArrayLike) -> Array:
        return gpd.logsf(x, self.sigma, self.xi, self.threshold)

    def logpdf(self, x: ArrayLike) -> Array:
        return gpd.logpdf(x, self.sigma, self.xi, self.threshold)

    def quantile(self, q: ArrayLike) -> Array:
        """The amount that a claim stays under with probability ``q``."""
        return gpd.quantile(q, self.sigma, self.xi, self.threshold)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        return gpd.layer_moment(limit, attachment, self.sigma, self.xi, self.threshold, order)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(sigma=self.sigma * factor, threshold=self.threshold * factor)

    @property
    def lowest(self) -> Array:
        return self.threshold

    @property
    def highest(self) -> Array:
        return gpd.isf(0.0, self.sigma, self.xi, self.threshold)

    @property
    def tail_index(self) -> Array:
        return self.xi

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(Kind.GPD, (self.sigma, self.xi, self.threshold))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Empirical(Severity):
    """Claims resampled from observed amounts.

    Parameters
    ----------
    pools
        One or more sets of amounts, such as one for each claim type.
    pool
        The number of the set to draw from.
    """

    pools: tuple[Array, ...]
    pool: Array
    scale: Array

    array_names = ("pool", "scale")

    def __init__(self, pools: Sequence[ArrayLike], pool: ArrayLike = 0) -> None:
        self.__dict__.update(
            pools=tuple(np.sort(numbers("amounts", p, above=0), axis=None) for p in pools),
            pool=numbers("pool", pool, least=0, most=len(pools) - 1).astype(np.int64),
            scale=np.ones(()),
        )

    def _by_pool(self, answer: Callable[..., Array], *amounts: ArrayLike) -> Array:
        """``answer(sorted pool, *amounts in the pool's money)`` wherever that pool applies."""
        pool, *levels = np.broadcast_arrays(
            self.pool, *(np.asarray(a) / self.scale for a in amounts)
        )
        result = np.empty(pool.shape)
        for index in np.unique(self.pool):
            here = pool == index
            result[here] = answer(self.pools[index], *(level[here] for level in levels))
        return result

    def logsf(self, x: ArrayLike) -> Array:
        share = self._by_pool(lambda v, x: 1 - np.searchsorted(v, x, side="right") / v.size, x)
        with np.errstate(divide="ignore"):
            return np.log(share)

    def logpdf(self, x: ArrayLike) -> Array:
        """``-inf``: resampled amounts have no density."""
        return np.full(np.broadcast_shapes(np.shape(x), self.pool.shape), -np.inf)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        def moment(values: Array, limit: Array, start: Array) -> Array:
            limit = np.minimum(limit, values[-1])
            low, high = np.searchsorted(values, start), np.searchsorted(values, start + limit)
            first, second = (np.concatenate([[0.0], np.cumsum(values**k)]) for k in (1, 2))
            inside = first[high] - first[low] - start * (high - low)
            if order == 2:
                inside = second[high] - second[low] - start * (2 * inside + start * (high - low))
            return (inside + (values.size - high) * limit**order) / values.size

        return self._by_pool(moment, limit, attachment) * self.scale**order

    def scaled(self, factor: ArrayLike) -> Self:
        return self.having(scale=self.scale * np.asarray(factor))

    @property
    def lowest(self) -> Array:
        return np.array([pool[0] for pool in self.pools])[self.pool] * self.scale

    @property
    def highest(self) -> Array:
        return np.array([pool[-1] for pool in self.pools])[self.pool] * self.scale

    def for_simulator(self) -> SimulatorInput:
        starts = np.cumsum([0, *(pool.size for pool in self.pools)])
        parameters = (self.pool, self.scale, 0.0)
        return SimulatorInput(Kind.EMPIRICAL, parameters, np.concatenate(self.pools), starts)
