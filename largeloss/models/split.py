"""Claims split into the large, whose sizes are fitted, and the small, which are only counted.

A claim capped under the threshold may truly be on either side of it.
Kaplan and Meier's rule shares such a claim among the larger claims of its type. That takes the
policy limit to be unrelated to the size of the claim.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.distributions.excesses import Excesses

LEAST_CLAIMS = 5
FEW_CLAIMS = 20


def over(claims: Claims, level: float) -> Array:
    """Which claims exceed ``level``. One capped exactly there is known to."""
    return (claims.amounts > level) | (claims.censored & (claims.amounts == level))


def just_under(level: Array | float) -> Array:
    """The level that a claim exceeds when it is at least ``level``."""
    return np.nextafter(level, -np.inf)


def excesses(claims: Claims, threshold: float) -> Excesses:
    """The claims over the threshold."""
    large = over(claims, threshold)
    floors = np.maximum(claims.floors - threshold, 0.0)[claims.cells()[0][large]]
    return Excesses(claims.amounts[large] - threshold, ~claims.censored[large], floors)


def median_excess(claims: Claims, threshold: float) -> float:
    """The median of the positive excesses."""
    return float(np.median(claims.amounts[claims.amounts > threshold])) - threshold


def capped_under(claims: Claims, large: Array, threshold: float) -> list[str]:
    """A warning, if claims are capped under the threshold."""
    capped = int((claims.censored & ~large).sum())
    if not capped:
        return []
    return [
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

    def true_counts(self) -> dict[str, float]:
        """The claims behind each rate, with those capped under the threshold shared out."""
        return {
            "rate": np.sum(1 / self.large_recorded[self.kind[self.large]]),
            "small_rate": np.sum(1 / self.small_recorded[self.kind[self.small]]),
        }

    def dims(self, steps: int) -> tuple[str, ...]:
        """The axes of a cell, where a year has so many steps."""
        has = {"year": self.claims.resolution, "month": steps > 1, "type": self.names}
        return tuple(dim for dim, is_there in has.items() if is_there)

    def by_cell(self, chosen: Array, steps: int) -> Array:
        """The number of the chosen claims, by ``(year, step, type)``."""
        year, step = self.claims.cells(steps)
        counts = np.zeros((len(self.claims.floors), steps, self.types), np.int64)
        np.add.at(counts, (year[chosen], step[chosen], self.kind[chosen]), 1)
        return counts
