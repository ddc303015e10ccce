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
from largeloss.findings import caution
from largeloss.models.caps import passing

#: A law of sizes is not fitted to fewer uncapped claims than this.
LEAST_CLAIMS = 5
#: With fewer large claims than this, the prior has a large say, and the user is told so.
FEW_CLAIMS = 20
#: The code of that caution.
FEW_FITTED = "few-fitted-claims"
#: A year whose policies all stop under the threshold keeps this trace of exposure.
_LEAST_SHARE = 1e-3


def over(claims: Claims, level: float) -> Array:
    """For each claim, whether it exceeds ``level``. A claim capped at exactly that level does."""
    return (claims.amounts > level) | (claims.censored & (claims.amounts == level))


def just_under(level: Array | float) -> Array:
    """The largest float under ``level``. To exceed it is to be at least ``level``."""
    return np.nextafter(level, -np.inf)


def excesses(claims: Claims, threshold: float) -> Excesses:
    """The amounts by which the claims over ``threshold``, and their floors, exceed it."""
    large = over(claims, threshold)
    floors = np.maximum(claims.floors - threshold, 0.0)[claims.cells()[0][large]]
    return Excesses(claims.amounts[large] - threshold, ~claims.censored[large], floors)


def median_excess(claims: Claims, threshold: float) -> float:
    """The median amount by which the claims over ``threshold`` exceed it."""
    return float(np.median(claims.amounts[claims.amounts > threshold])) - threshold


def capped_under(claims: Claims, large: Array, threshold: float) -> list[str]:
    """A list with one caution if any claim that is not ``large`` was capped; else empty."""
    capped = int((claims.censored & ~large).sum())
    if not capped:
        return []
    text = (
        f"Capped under the threshold {figure(threshold, 7)}: {count(capped, 'claim')}. The share "
        "of them that is truly over it is estimated from the larger claims, which is right only if "
        "limits are unrelated to size. Where a type has no larger claim, they count as small. A "
        "lower threshold avoids both."
    )
    return [caution(text, "threshold", code="capped-under-threshold")]


@dataclass(frozen=True, eq=False)
class Split:
    """Claims marked as large or small, and by type."""

    claims: Claims
    #: For each claim, whether its recorded amount is large enough for its size to be fitted.
    large: Array
    #: For each claim, the position of its type in ``names``; 0 if types are not told apart.
    kind: Array
    #: The names of the types; empty if they are not told apart.
    names: tuple[str, ...] = ()

    @property
    def types(self) -> int:
        """The number of types, which is 1 if the model does not tell types apart."""
        return len(self.names) or 1

    @cached_property
    def small(self) -> Array:
        """For each claim, whether it is small: not large, but of a size that every year lists."""
        return ~self.large & (self.claims.amounts >= self.claims.complete_from)

    @cached_property
    def weights(self) -> Array:
        """For each claim, how many claims of its size it stands for.

        A small claim that was capped is truly larger than its amount. By Kaplan and Meier's rule
        its weight is shared equally among the larger claims of its type, and it keeps none. Without
        such claims, every weight is 1.
        """
        claims = self.claims
        weights = np.ones(len(self.claims))
        hidden = claims.censored & self.small
        for type_index in np.unique(self.kind[hidden]):
            of_type = np.flatnonzero(
                (self.kind == type_index) & (claims.amounts >= claims.complete_from)
            )
            amounts = claims.amounts[of_type]
            caps, at_cap = np.unique(amounts[hidden[of_type]], return_counts=True)
            larger = len(of_type) - np.searchsorted(np.sort(amounts), caps, side="right")
            # With no larger claim to share it among, a capped claim stays as it is.
            growth = np.append(1.0, np.cumprod(1 + at_cap / np.maximum(larger, 1)))
            passed_on = hidden[of_type] & (amounts < amounts.max())
            weights[of_type] = np.where(passed_on, 0.0, growth[np.searchsorted(caps, amounts)])
        return weights

    @property
    def has_hidden(self) -> bool:
        """Whether a cap may hide a large claim: some claim is capped but is not large."""
        return bool((self.claims.censored & ~self.large).any() and self.large.any())

    def _passing(self, level: float) -> Array:
        """The share of policies that let a claim reach ``level``, by ``(year, 1, type)``.

        A type that has no large claim is taken as it was recorded, with a share of 1.
        """
        shares = np.ones((len(self.claims.floors), 1, self.types))
        for type_index in np.unique(self.kind[self.large]):
            shares[:, 0, type_index] = passing(self.claims, self.kind == type_index, level)
        return np.maximum(shares, _LEAST_SHARE)

    @cached_property
    def large_recorded(self) -> Array:
        """The share of truly large claims that are recorded as large.

        The rest are capped under the threshold. The result is by ``(year, 1, type)``.
        """
        if not self.has_hidden:
            return np.ones((1, 1, self.types))
        return self._passing(self.claims.amounts[self.large].min())

    @cached_property
    def small_recorded(self) -> Array:
        """The claims recorded as small, for each claim that truly is small.

        This can exceed 1, because a large claim that is capped under the threshold is recorded as
        small. The result is by ``(year, 1, type)``.
        """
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
        """The estimated numbers of truly large and truly small claims, allowing for caps.

        The keys are the names of the parameters that they inform: ``rate`` and ``small_rate``.
        """
        return {
            "rate": self._true_count(self.large, self.large_recorded),
            "small_rate": self._true_count(self.small, self.small_recorded),
        }

    def _true_count(self, chosen: Array, recorded: Array) -> float:
        """Count the ``chosen`` claims, each divided by its type's average ``recorded`` share."""
        if not self.has_hidden:
            return np.float64(chosen.sum())
        exposure = self.claims.weights().ravel()
        by_year_and_type = np.broadcast_to(recorded[:, 0], (len(exposure), self.types))
        shares = exposure @ by_year_and_type / exposure.sum()
        return np.sum(1 / shares[self.kind[chosen]])

    def dims(self, steps: int) -> tuple[str, ...]:
        """Which of year, month and type the claims are counted by, given the steps in a year."""
        has = {"year": self.claims.resolution, "month": steps > 1, "type": self.names}
        return tuple(dim for dim, is_there in has.items() if is_there)

    def by_cell(self, chosen: Array, steps: int) -> Array:
        """Count the claims where ``chosen`` is true, by ``(year, step, type)``."""
        year, step = self.claims.cells(steps)
        counts = np.zeros((len(self.claims.floors), steps, self.types), np.int64)
        np.add.at(counts, (year[chosen], step[chosen], self.kind[chosen]), 1)
        return counts
