"""The Poisson point process of claims over a threshold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import number
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, Empirical, gpd
from largeloss.errors import unknown
from largeloss.models import exceedances
from largeloss.models.base import Draws, Model, Variables
from largeloss.models.past import Past, over
from largeloss.models.priors import RATE, SIGMA, XI, Prior, Slot, around
from largeloss.models.target import Target

#: Flat in (mu, log psi, xi) has density ``sigma`` in (log rate, log sigma, xi).
_FLAT = {"rate": Prior("LogFlat"), "sigma": Prior("HalfFlat"), "xi": Prior("Flat")}


@dataclass(frozen=True, repr=False)
class PointProcess(Model):
    """Claims over ``threshold`` arrive at ``rate`` a year, with GPD(``sigma``, ``xi``) excesses.

    Claims under it arrive at ``small_rate`` a year, with sizes resampled from those observed.

    Parameters
    ----------
    threshold
        In the money of the claims.
    priors
        A `Prior` for any of ``rate``, ``sigma``, ``xi`` and ``small_rate``; or ``"flat"`` for
        Smith and Goodman's prior, which is flat in ``(mu, log psi, xi)``.
    """

    threshold: float

    def __post_init__(self) -> None:
        self._set(threshold=number("threshold", self.threshold, least=0))
        if isinstance(self.priors, str):
            if self.priors != "flat":
                raise unknown("set of priors", self.priors, ["flat"])
            self._set(priors=_FLAT)
        super().__post_init__()

    def _slots(self) -> dict[str, Slot]:
        return {"rate": RATE, "sigma": SIGMA, "xi": XI, "small_rate": RATE}

    def _review(self, claims: Claims) -> list[str]:
        return exceedances.review(claims, self.threshold)

    def _guesses(self, claims: Claims) -> dict[str, float]:
        years = claims._weights().sum()
        return {
            "rate": over(claims, self.threshold).sum() / years,
            "sigma": exceedances.median_excess(claims, self.threshold),
            "small_rate": exceedances.small(claims, self.threshold).sum() / years,
        }

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        return {name: around(x) if x else None for name, x in self._guesses(claims).items()}

    def _target(self, claims: Claims) -> Target:
        large = over(claims, self.threshold)
        excess = claims.amounts[large] - self.threshold
        data: dict[str, Any] = {
            "threshold": self.threshold,
            "excess": excess,
            "largest_excess": excess.max(),
            "uncapped": ~claims.censored[large],
            "claim_count": float(large.sum()),
            "small_claim_count": float(exceedances.small(claims, self.threshold).sum()),
            "weight": claims._weights().ravel(),
            "floor_excess": np.maximum(claims.floors - self.threshold, 0.0),
        }
        parameters = self._parameters(claims, {**self._guesses(claims), "xi": 0.5})
        return Target("point_process", None, parameters, data)

    def _derive(self, draws: Draws, claims: Claims, rng: np.random.Generator) -> Variables:
        mu, psi = gpd.location_scale(draws["rate"], draws["sigma"], draws["xi"], self.threshold)
        return {"mu": ((), mu), "psi": ((), psi)}

    def _compound(self, draws: Draws, claims: Claims) -> Compound:
        amounts = claims.amounts[exceedances.small(claims, self.threshold)]
        return Compound(
            draws["rate"],
            GPD(draws["sigma"], draws["xi"], self.threshold),
            small=(draws["small_rate"], Empirical([amounts])) if len(amounts) else None,
            max_xi=self._priors(claims)["xi"].support[1],
            counts_from=exceedances.counts_from(claims, self.threshold),
        )

    def _past(self, draws: Draws, claims: Claims) -> Past:
        one_type = np.zeros(len(claims), dtype=np.int64)
        return Past(claims, self._compound(draws, claims), self.threshold, one_type)

    def _future(
        self,
        draws: Draws,
        claims: Claims,
        horizon: int,
        rng: np.random.Generator,
        covariates: Mapping[str, Any],
    ) -> Compound:
        return self._compound(draws, claims)
