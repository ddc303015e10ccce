"""The lognormal and Weibull models, truncated at the floor."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.distributions import LognormalSeverity, WeibullSeverity
from largeloss.models.base import Draws
from largeloss.models.priors import Prior, Slot, around
from largeloss.models.steady import Steady
from largeloss.models.target import Target

_SHAPE = Slot(Prior("LogNormal", mu=0, sigma=1), 0)
#: A truncated lognormal's centre can lie far under the floor: -4.2 for the Danish claims.
_MEANLOG_SD = 10.0
_NORMAL_TAILS = ("Normal", "HalfNormal", "TruncatedNormal")


@dataclass(frozen=True, repr=False)
class _Truncated(Steady):
    floor: float | None = None

    def __post_init__(self) -> None:
        if self.floor is not None:
            self._set(floor=number("floor", self.floor, least=0))
        super().__post_init__()

    def _median(self, claims: Claims) -> float:
        return float(np.median(claims.amounts[self._used(claims)]))


@dataclass(frozen=True, repr=False)
class Lognormal(_Truncated):
    """Claims whose logarithm is Normal(``meanlog``, ``sdlog``), seen only from the floor up.

    Parameters
    ----------
    floor
        Where the distribution is truncated: by default the claims' floor, or the smallest claim.
        0 is no truncation.
    """

    _CAUSE = "the prior lets sdlog grow without bound"

    def _max_xi(self, claims: Claims) -> float:
        # The k-th moment grows as exp((k * sdlog)**2 / 2), which only a normal tail holds down.
        prior = self._priors(claims)["sdlog"]
        if prior.support[1] < np.inf:
            return 0.0
        return prior.parameters["sigma"] if prior.distribution in _NORMAL_TAILS else np.inf

    def _start(self, claims: Claims) -> float:
        return claims.complete_from if self.floor is None else self.floor

    def _slots(self) -> dict[str, Slot]:
        return {
            "meanlog": Slot("Normal(log(median claim), 10)"),
            "sdlog": _SHAPE,
        } | super()._slots()

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        centre = Prior("Normal", mu=np.log(self._median(claims)), sigma=_MEANLOG_SD)
        return super()._defaults(claims) | {"meanlog": centre}

    def target(self, claims: Claims) -> Target:
        exact, counts, capped, capped_counts = self._distinct(claims)
        start, n = self._start(claims), counts.sum()
        centre = np.average(np.log(exact), weights=counts)
        z = np.log(exact) - centre
        spread = np.sqrt(counts @ z**2 / n)

        def cost(x: Array) -> float:
            law = LognormalSeverity(centre + x[0] * np.exp(2 * x[1]), np.exp(x[1]), start)
            prior = ((law.meanlog - centre) / _MEANLOG_SD) ** 2 / 2
            return float(prior - counts @ law.logpdf(exact) - capped_counts @ law.logsf(capped))

        # In the natural parameters (slope at the centre, precision) the posterior is nearly normal,
        # and its information is the covariance of the sufficient statistics.
        slope, log_sd = minimize(cost, [0.0, np.log(spread)], method="Nelder-Mead").x
        information = n * np.cov([z, -(z**2) / 2], aweights=counts, ddof=0)
        coupling = -information[0, 1] / information[0, 0]
        left = max(information[1, 1] + coupling * information[0, 1], 0.0)
        data = {
            "centre": centre,
            "n": n,
            "squares": counts @ z**2,
            "log_capped": np.log(capped),
            "capped_counts": capped_counts,
            "log_floor": np.log(start) if start else 0.0,
            "sd_guess": np.exp(log_sd),
            "sd_scale": np.exp(log_sd) / np.sqrt(4 * left * np.exp(-4 * log_sd) + 16),
            "slope_guess": slope - coupling * np.exp(-2 * log_sd),
            "slope_coupling": coupling,
            "slope_scale": information[0, 0] ** -0.5,
            **self._counts(claims),
        }
        return Target("lognormal", start > 0, self._parameters(claims), data)

    def _severity(self, draws: Draws, claims: Claims) -> LognormalSeverity:
        return LognormalSeverity(draws["meanlog"], draws["sdlog"], self._start(claims))


@dataclass(frozen=True, repr=False)
class Weibull(_Truncated):
    """Claims with survival ``exp(-(x / scale) ** shape)``.

    For its lower tail, see `claim_quantile` and `mean_claim_below`.

    Parameters
    ----------
    floor
        Where the distribution is truncated: by default the claims' floor, or nowhere.
    """

    _CAUSE = "the prior lets shape fall to 0"

    def _max_xi(self, claims: Claims) -> float:
        # The mean grows as Gamma(1 + 1 / shape), faster than any of the priors falls.
        return 0.0 if self._priors(claims)["shape"].support[0] > 0 else np.inf

    def _start(self, claims: Claims) -> float:
        return float(claims.floors.max()) if self.floor is None else self.floor

    def _slots(self) -> dict[str, Slot]:
        return {
            "shape": _SHAPE,
            "scale": Slot("LogNormal(log(median claim), 2)", 0),
        } | super()._slots()

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        return super()._defaults(claims) | {"scale": around(self._median(claims))}

    def target(self, claims: Claims) -> Target:
        exact, counts, capped, capped_counts = self._distinct(claims)
        start, centre = self._start(claims), np.average(np.log(exact), weights=counts)
        spread = np.sqrt(np.average((np.log(exact) - centre) ** 2, weights=counts))
        data = {
            "centre": centre,
            "n": counts.sum(),
            "z": np.log(np.concatenate([exact, capped])) - centre,
            "counts": np.concatenate([counts, capped_counts]),
            "floor_z": np.log(start) - centre if start else 0.0,
            # The logarithm of a Weibull claim has the standard deviation pi / (sqrt(6) * shape).
            "log_shape_guess": np.log(np.pi / np.sqrt(6) / spread),
            **self._counts(claims),
        }
        return Target("weibull", start > 0, self._parameters(claims), data)

    def _severity(self, draws: Draws, claims: Claims) -> WeibullSeverity:
        return WeibullSeverity(draws["shape"], draws["scale"], self._start(claims))
