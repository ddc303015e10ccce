"""What the models without effects share: one claim rate, and a law of sizes from some amount up."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.distributions import Compound, Empirical, Severity
from largeloss.errors import InputError
from largeloss.models.base import Draws, Model
from largeloss.models.caps import Split, capped_under
from largeloss.models.exceedances import FEW_CLAIMS, LEAST_CLAIMS
from largeloss.models.past import Past, just_under
from largeloss.models.priors import RATE, Prior, Slot, around


@dataclass(frozen=True, repr=False)
class Steady(Model):
    """Claims from `_start` up arrive at ``rate`` a year. Any under it are resampled."""

    #: Why the predictive mean can be infinite, where that is not for the size of ``xi``.
    _CAUSE: ClassVar[str] = ""

    @abstractmethod
    def _start(self, claims: Claims) -> float:
        """The amount from which the law of sizes is fitted."""

    @abstractmethod
    def _severity(self, draws: Draws, claims: Claims) -> Severity:
        """The law of sizes."""

    def _level(self, claims: Claims) -> float:
        """The least amount that the law of sizes can give."""
        return self._start(claims)

    def _max_xi(self, claims: Claims) -> float:
        """The predictive moments of order ``1 / _max_xi`` and above are infinite."""
        return 0.0

    @property
    def _rounding(self) -> float:
        return 0.0

    def _used(self, claims: Claims) -> Array:
        return claims.amounts >= self._start(claims)

    def _small(self, claims: Claims) -> Array:
        return ~self._used(claims) & (claims.amounts >= claims.complete_from)

    def _slots(self) -> dict[str, Slot]:
        return {"rate": RATE, "small_rate": RATE}

    def _review(self, claims: Claims) -> list[str]:
        start, used, name = self._start(claims), self._used(claims), type(self).__name__
        if start < claims.floors.max():
            raise InputError(
                f"{name} starts at {figure(start)}, under the highest reporting floor, "
                f"{figure(claims.floors.max())}. Start it there or higher."
            )
        exact = claims.amounts[used & ~claims.censored]
        if len(exact) < LEAST_CLAIMS or np.ptp(exact) == 0:
            raise InputError(
                f"{name} needs {LEAST_CLAIMS} uncapped claims from {figure(start)} up, not all "
                f"equal. There are {len(exact)}, and the largest claim is "
                f"{figure(claims.amounts.max())}. Start lower, or add claims."
            )
        messages = []
        if used.sum() < FEW_CLAIMS:
            messages.append(f"Only {used.sum()} claims are fitted, so the prior has a large say.")
        if left_out := int((claims.amounts < claims.complete_from).sum()):
            messages.append(
                f"The floor varies by year, so {name} uses the claims from the highest floor, "
                f"{figure(claims.complete_from)}, and leaves out "
                f"{count(left_out, 'smaller claim')}."
            )
        return messages + capped_under(claims, used, start)

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        data, defaults = self._counts(claims), {}
        for name in ("rate", "small_rate"):
            n = data[f"{name}_count"]
            defaults[name] = around(n / data[f"{name}_time"]) if n else None
        return defaults

    def split(self, claims: Claims) -> Split:
        return Split(claims, self._used(claims), np.zeros(len(claims), np.int64), 1)

    def _counts(self, claims: Claims) -> dict[str, Any]:
        time, split = claims.weights().sum(), self.split(claims)
        return {
            "rate_count": float(self._used(claims).sum()),
            "small_rate_count": float(self._small(claims).sum()),
            "rate_time": time * split.large_recorded.item(),
            "small_rate_time": time * split.small_recorded.item(),
        }

    def _compound(self, draws: Draws, claims: Claims, recorded: bool = False) -> Compound:
        small = None
        if self._small(claims).any():
            small = draws["small_rate"], Empirical(self.split(claims).pools(recorded))
        return Compound(
            draws["rate"],
            self._severity(draws, claims),
            small=small,
            counts_from=min(self._start(claims), claims.complete_from),
        )

    def _bounded(self, compound: Compound, claims: Claims) -> Compound:
        """With the heaviest tail that the priors allow."""
        heaviest = np.full((1, 1, 1, 1), self._max_xi(claims))
        return compound.having(heaviest=heaviest, cause=self._CAUSE)

    def past(self, draws: Draws, claims: Claims) -> Past:
        level, one_type = float(just_under(self._level(claims))), np.zeros(len(claims), np.int64)
        compound = self._bounded(self._compound(draws, claims, recorded=True), claims)
        return Past(claims, self.split(claims).recorded(compound), level, one_type, self._rounding)

    def _future(
        self,
        draws: Draws,
        claims: Claims,
        horizon: int,
        rng: np.random.Generator,
        covariates: Mapping[str, Any],
    ) -> Compound:
        return self._bounded(self._compound(draws, claims), claims)

    def _distinct(self, claims: Claims) -> tuple[Array, Array, Array, Array]:
        """The fitted claims' distinct amounts and counts: the uncapped ones, then the capped."""
        used = self._used(claims)
        exact, capped = (
            np.unique(claims.amounts[used & (claims.censored == side)], return_counts=True)
            for side in (False, True)
        )
        return exact[0], exact[1].astype(float), capped[0], capped[1].astype(float)
