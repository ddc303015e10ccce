"""The policy limits that cap claims, as a mix: a claim meets each limit with some chance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array


class PolicyLimits(NamedTuple):
    """Rising ``amounts``, and their ``shares`` by ``(draw, 1, 1, type, limit)``."""

    amounts: Array
    shares: Array

    @property
    def _from_each(self) -> Array:
        """The share of each limit and all higher ones; and then 0."""
        above = np.cumsum(self.shares[..., ::-1], axis=-1)[..., ::-1]
        return np.concatenate([above, np.zeros_like(above[..., :1])], axis=-1)

    def over_each(self, levels: Array) -> Array:
        """The chance of a limit over each level, along a last axis."""
        return self._from_each[..., np.searchsorted(self.amounts, levels, side="right")]

    def over(self, level: ArrayLike) -> Array:
        """The chance of a limit over one level, or over one for each draw."""
        return (self.shares * (self.amounts > np.asarray(level)[..., None])).sum(axis=-1)

    def map(self, change: Callable[[Array], Array]) -> "PolicyLimits":
        """With the shares indexed as a severity's parameters are."""
        return self._replace(shares=change(self.shares))


NO_LIMITS = PolicyLimits(np.array([np.inf]), np.ones((1, 1, 1, 1, 1)))
