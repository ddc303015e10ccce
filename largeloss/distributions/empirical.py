"""Claims resampled from observed amounts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.severity import Severity, SeverityKind, SimulatorInput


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
    resampled = True

    def __init__(self, pools: Sequence[ArrayLike], pool: ArrayLike = 0) -> None:
        set_fields(
            self,
            pools=tuple(np.sort(numbers("amounts", p, above=0), axis=None) for p in pools),
            pool=numbers("pool", pool, least=0, most=len(pools) - 1).astype(np.int64),
            scale=np.ones(()),
        )

    def _by_pool(self, answer: Callable[..., Array], *amounts: ArrayLike) -> Array:
        """Work something out for each pool, and gather the results into one array.

        ``answer`` is called with a pool's sorted amounts, and with those elements of each of
        ``amounts`` that use that pool, divided by ``scale``.
        """
        pool, *levels = np.broadcast_arrays(
            self.pool, *(np.asarray(a) / self.scale for a in amounts)
        )
        result = np.empty(pool.shape)
        for index in np.unique(self.pool):
            here = pool == index
            result[here] = answer(self.pools[index], *(level[here] for level in levels))
        return result

    def logsf(self, x: ArrayLike) -> Array:
        """The log of the share of the pool's amounts that exceed ``x``."""
        share = self._by_pool(lambda v, x: 1 - np.searchsorted(v, x, side="right") / v.size, x)
        with np.errstate(divide="ignore"):
            return np.log(share)

    def logpdf(self, x: ArrayLike) -> Array:
        """``-inf``: resampled amounts have no density."""
        return np.full(np.broadcast_shapes(np.shape(x), self.pool.shape), -np.inf)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """The average over the pool of ``(the layer's loss) ** order``."""

        def moment(values: Array, limit: Array, start: Array) -> Array:
            """The layer's moment over one sorted pool, from its running sums."""
            limit = np.minimum(limit, values[-1])
            low = np.searchsorted(values, start)
            high = np.searchsorted(values, start + limit)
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

    @property
    def spacing(self) -> float:
        """The least gap between two of the amounts, or between 0 and the least amount."""
        gaps = np.diff(np.unique(np.concatenate([[0.0], *self.pools])))
        return float(gaps.min() * self.scale.max())

    def for_simulator(self) -> SimulatorInput:
        """The pools laid end to end, with the position at which each starts."""
        starts = np.cumsum([0, *(pool.size for pool in self.pools)])
        parameters = (self.pool, self.scale, 0.0)
        return SimulatorInput(
            SeverityKind.EMPIRICAL, parameters, np.concatenate(self.pools), starts
        )
