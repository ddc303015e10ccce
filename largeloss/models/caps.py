"""Claims capped under a threshold, which may truly be on either side of it.

Kaplan and Meier's rule shares such a claim among the larger claims of its type. That takes the
policy limit to be unrelated to the size of the claim.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.distributions import Compound, Empirical, Stream

#: Weighted amounts are turned into at least this many of equal weight.
_POOL = 2000


def capped_under(claims: Claims, large: Array, threshold: float) -> list[str]:
    """A warning, if claims are capped under the threshold."""
    capped = int((claims.censored & ~large).sum())
    return bool(capped) * [
        f"Capped under the threshold {figure(threshold, 7)}: {count(capped, 'claim')}. The share "
        "of them that is truly over it is estimated from the larger claims, which is right only if "
        "limits are unrelated to size. Where a type has no larger claim, they count as small. A "
        "lower threshold avoids both."
    ]


@dataclass(frozen=True, eq=False)
class Split:
    """Claims recorded as ``large`` or not; ``kind`` is each one's place among the ``names``."""

    claims: Claims
    large: Array
    kind: Array
    names: tuple[str, ...] = ()

    @property
    def types(self) -> int:
        """The length of the type axis."""
        return len(self.names) or 1

    @cached_property
    def small(self) -> Array:
        """Which of the other claims are of a size that every year records."""
        return ~self.large & (self.claims.amounts >= self.claims.complete_from)

    @cached_property
    def weights(self) -> Array:
        """How many claims each stands for, once the small capped ones have been shared out."""
        claims = self.claims
        weights = np.ones(len(self.claims))
        hidden = claims.censored & self.small
        for kind in np.unique(self.kind[hidden]):
            own = np.flatnonzero((self.kind == kind) & (claims.amounts >= claims.complete_from))
            amounts = claims.amounts[own]
            caps, at_cap = np.unique(amounts[hidden[own]], return_counts=True)
            larger = len(own) - np.searchsorted(np.sort(amounts), caps, side="right")
            # With no larger claim to share it among, a capped claim stays as it is.
            growth = np.append(1.0, np.cumprod(1 + at_cap / np.maximum(larger, 1)))
            shared = hidden[own] & (amounts < amounts.max())
            weights[own] = np.where(shared, 0.0, growth[np.searchsorted(caps, amounts)])
        return weights

    def _recorded_share(self, chosen: Array) -> Array:
        kind = self.kind[chosen]
        seen = np.bincount(kind, minlength=self.types)
        true = np.bincount(kind, self.weights[chosen], self.types)
        return np.divide(seen, true, out=np.ones(self.types), where=true > 0)

    @cached_property
    def large_recorded(self) -> Array:
        """By type, the claims recorded as large for each that truly is."""
        return self._recorded_share(self.large & (self.claims.amounts >= self.claims.complete_from))

    @cached_property
    def small_recorded(self) -> Array:
        """By type, the claims recorded as small for each that truly is."""
        return self._recorded_share(self.small)

    def pools(self, recorded: bool = False) -> list[Array]:
        """Each type's small claims, to resample. A type with none borrows those of all types."""
        pools = []
        for kind in range(self.types):
            own = self.small & (self.kind == kind)
            chosen = own if own.any() else self.small
            amounts = self.claims.amounts[chosen]
            pools.append(amounts if recorded else _equal_weights(amounts, self.weights[chosen]))
        return pools

    def recorded(self, compound: Compound) -> Compound:
        """From the true rates of large and small claims to those at which they are recorded."""
        if not self.claims.censored[self.small].any():
            return compound
        streams = tuple(
            Stream(
                rate
                * (self.small_recorded if isinstance(severity, Empirical) else self.large_recorded),
                severity,
            )
            for rate, severity in compound.streams
        )
        return compound.having(streams=streams)


def _equal_weights(amounts: Array, weights: Array) -> Array:
    if not np.ptp(weights) or not weights.any():
        return amounts
    order = np.argsort(amounts)
    size = max(_POOL, len(amounts))
    running = np.cumsum(weights[order])
    return amounts[order][np.searchsorted(running, running[-1] * (np.arange(size) + 0.5) / size)]
