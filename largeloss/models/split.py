"""Claims split into the large, whose sizes are fitted, and the small, which are only counted.

A claim capped under the threshold may truly be on either side of it. So each year's large claims
are those of the policies whose limits let them be seen. That takes a policy's limit to be unrelated
to the size of its claim.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.distributions.excesses import Excesses
from largeloss.models.caps import passing

LEAST_CLAIMS = 5
FEW_CLAIMS = 20
#: A year whose policies all stop under the threshold keeps this trace of exposure.
_LEAST_SHARE = 1e-3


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
        """How many claims each stands for, by Kaplan and Meier's rule for the small capped ones."""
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

    @property
    def has_hidden(self) -> bool:
        """Whether some claim is capped under the large ones."""
        return bool((self.claims.censored & ~self.large).any() and self.large.any())

    def _passing(self, level: float) -> Array:
        """By ``(year, 1, type)``. A type that has no large claim is taken as it was recorded."""
        shares = np.ones((len(self.claims.floors), 1, self.types))
        for kind in np.unique(self.kind[self.large]):
            shares[:, 0, kind] = passing(self.claims, self.kind == kind, level)
        return np.maximum(shares, _LEAST_SHARE)

    @cached_property
    def large_recorded(self) -> Array:
        """By ``(year, 1, type)``, the claims recorded as large for each that truly is."""
        if not self.has_hidden:
            return np.ones((1, 1, self.types))
        return self._passing(self.claims.amounts[self.large].min())

    @cached_property
    def small_recorded(self) -> Array:
        """The same for the small ones. Those recorded include large ones that were capped."""
        if not self.has_hidden or not self.small.any():
            return np.ones((1, 1, self.types))
        counted = self.claims.amounts >= self.claims.complete_from
        large, small = (
            np.bincount(self.kind[chosen], self.weights[chosen], self.types)
            for chosen in (self.large & counted, self.small)
        )
        listed = self._passing(self.claims.complete_from)
        odds = np.divide(large, small, out=np.zeros(self.types), where=small > 0)
        return listed + odds * np.maximum(listed - self.large_recorded, 0)

    def true_counts(self) -> dict[str, float]:
        """The claims behind each rate, with those capped under the threshold shared out."""
        time = self.claims.weights().ravel()

        def true(chosen: Array, recorded: Array) -> float:
            shares = time @ np.broadcast_to(recorded[:, 0], (len(time), self.types)) / time.sum()
            return np.sum(1 / shares[self.kind[chosen]]) if self.has_hidden else chosen.sum() * 1.0

        return {
            "rate": true(self.large, self.large_recorded),
            "small_rate": true(self.small, self.small_recorded),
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
