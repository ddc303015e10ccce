"""The policy limits that cap claims, as a mix: a claim meets each limit with some chance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array


class PolicyLimits(NamedTuple):
    """A mix of policy limits, and the share of the claims that each limit caps.

    ``amounts`` are the limits in rising order. ``shares`` is by ``(draw, 1, 1, type, limit)``.
    """

    amounts: Array
    shares: Array

    @property
    def _from_each(self) -> Array:
        """For each limit, the share of claims with that limit or a higher one.

        A last entry of 0 serves a level over all the limits.
        """
        above = np.cumsum(self.shares[..., ::-1], axis=-1)[..., ::-1]
        return np.concatenate([above, np.zeros_like(above[..., :1])], axis=-1)

    def over_each(self, levels: Array) -> Array:
        """The chance that a claim's limit exceeds each level, along a last axis."""
        return self._from_each[..., np.searchsorted(self.amounts, levels, side="right")]

    def over(self, level: ArrayLike) -> Array:
        """The chance that a claim's limit exceeds ``level``: one, or one for each draw."""
        return (self.shares * (self.amounts > np.asarray(level)[..., None])).sum(axis=-1)

    def map(self, change: Callable[[Array], Array]) -> "PolicyLimits":
        """A copy with ``change``, such as a choice of draws or types, made to the shares."""
        return self._replace(shares=change(self.shares))


#: Every claim is on a policy without a limit.
NO_LIMITS = PolicyLimits(np.array([np.inf]), np.ones((1, 1, 1, 1, 1)))
