"""Three plain forecasts of a fit's claims: a Pareto, a GPD, and a GPD's posterior.

None has types or effects of time, and all rest on the claims that the fit rests on: the same
completions of development, with the same floors, caps, gaps and volumes. Each is in the fit's
money.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, Empirical
from largeloss.distributions.excesses import quick_estimate
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.estimate import maximise
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.inference.intensity import small_pools
from largeloss.models import PointProcess
from largeloss.models.split import Split, excesses, over

#: The shape that puts one value for each draw on the axes of a `Compound`.
_BY_DRAW = (-1, 1, 1, 1)


class Parameters(NamedTuple):
    """The claims a year over a threshold, their GPD, and the claims a year under it; by draw."""

    rate: Array
    sigma: Array
    xi: Array
    small_rate: Array
    #: The largest ``xi`` that is allowed. None stands for the largest of the draws.
    max_xi: float | None = None


class _TypeShares(NamedTuple):
    """Each type's share of the large claims, and of the small, over all completions."""

    large: Array
    small: Array


@dataclass(frozen=True, eq=False)
class PlainTails:
    """Fits of the claims over ``threshold`` that ignore their types and their years.

    Maximum likelihood takes all the completions of developed claims together, each with an equal
    weight. So it gives one estimate, and the spread between them is left to the posterior.
    """

    fit: Fit
    threshold: float

    @property
    def claims(self) -> Claims:
        return self.fit.claims

    @cached_property
    def _splits(self) -> list[Split]:
        """Each completion, split at the threshold. Claims that cannot be fitted are refused."""
        model = PointProcess(self.threshold)
        model.checked(self.claims.central)
        return [model.split(version) for version in self.claims.versions]

    @cached_property
    def _excesses(self) -> Array:
        """How far each large claim of every completion is over the threshold."""
        amounts = [split.claims.amounts[split.large] for split in self._splits]
        return np.concatenate(amounts) - self.threshold

    @cached_property
    def _is_uncapped(self) -> Array:
        return np.concatenate([~split.claims.censored[split.large] for split in self._splits])

    @cached_property
    def _exposure(self) -> Array:
        """By year and over all completions: time by volume, less the share that caps hide."""
        recorded = [split.large_recorded.ravel() for split in self._splits]
        return np.sum([self.claims.weights().ravel() * share for share in recorded], axis=0)

    @cached_property
    def _floors(self) -> Array:
        """How far each year's floor is over the threshold; 0 if it is not."""
        return np.maximum(self.claims.central.floors - self.threshold, 0.0)

    def _listed_exposure(self, sigma: float, xi: float) -> float:
        """The expected number of listed large claims, for a rate of 1 over the threshold."""
        return float(self._exposure @ np.exp(_log_survival(self._floors, sigma, xi)))

    def _log_likelihood(self, sigma: float, xi: float) -> float:
        """That of the sizes and the yearly counts, at the best rate, for one completion."""
        # From -1 down the likelihood has no bound, as the tail's end nears the largest claim.
        if sigma <= 0 or xi <= -1:
            return -np.inf
        log_survival = _log_survival(self._excesses, sigma, xi)
        log_hazard = xi * log_survival[self._is_uncapped] - np.log(sigma)
        of_counts = len(log_survival) * np.log(self._listed_exposure(sigma, xi))
        return float(log_survival.sum() + log_hazard.sum() - of_counts) / len(self._splits)

    def _at_average_count(self, sigma: float, xi: float) -> Parameters:
        """These sizes, with the numbers of claims that the past had on average."""
        weights = self.claims.weights().ravel()
        small = sum(split.small.sum() for split in self._splits)
        exposure = sum(np.sum(weights * split.small_recorded.ravel()) for split in self._splits)
        rate = len(self._excesses) / self._listed_exposure(sigma, xi)
        return Parameters(*np.array([[rate], [sigma], [xi], [small / exposure]]))

    def pareto(self) -> Parameters:
        """The Pareto by maximum likelihood. It is the GPD with ``sigma = xi * threshold``."""
        threshold = self.threshold
        if not threshold:
            raise InputError("A Pareto needs a threshold above 0.")
        # This is the estimate itself, unless some year's floor is over the threshold.
        xi = np.log1p(self._excesses / threshold).sum() / self._is_uncapped.sum()
        if self._floors.any():
            xi = maximise(
                f"Pareto over {figure(threshold)}",
                lambda xi: self._log_likelihood(xi * threshold, xi),
                {"xi": xi},
                [xi],
                len(self._excesses),
            )["xi"]
        return self._at_average_count(xi * threshold, xi)

    def gpd(self) -> Parameters:
        """The GPD by maximum likelihood."""
        size = len(self._excesses)
        sigma, xi = quick_estimate(excesses(self.claims.central, self.threshold))
        if not np.isfinite(self._log_likelihood(sigma, xi)):
            # Another completion has a claim beyond the end of that tail.
            xi = 0.0
        title = f"GPD over {figure(self.threshold)}"
        best = maximise(title, self._log_likelihood, {"sigma": sigma, "xi": xi}, [sigma, 1], size)
        return self._at_average_count(best["sigma"], best["xi"])

    def posterior(self, seed: int) -> Parameters:
        """Draws from the GPD's posterior, under the default priors."""
        settings = make_settings("direct", seed=seed)
        draws = sample_quickly(PointProcess(self.threshold), self.claims, settings).draws()
        small_rate = draws.get("small_rate", np.zeros(1))
        return Parameters(draws["rate"], draws["sigma"], draws["xi"], small_rate, max_xi=np.inf)

    def compound(self, parameters: Parameters) -> Compound:
        """A year's claims under these parameters, at the volume of the forecast year.

        A treaty or a policy limit may apply to some types only. So the claims are shared among the
        fit's types as they were in the past, and the large ones of all types have one law.
        """
        central = self._by_type(self.claims.central)
        volume = self.claims.forecast_basis.volume
        rate = volume * parameters.rate.reshape(_BY_DRAW) * self._type_shares.large
        sigma = parameters.sigma.reshape(_BY_DRAW)
        sizes = GPD(sigma, parameters.xi.reshape(_BY_DRAW), self.threshold)
        small = None
        if central.small.any():
            small_rate = volume * parameters.small_rate.reshape(_BY_DRAW) * self._type_shares.small
            type_index = np.arange(central.types).reshape(1, 1, 1, -1)
            small = small_rate, Empirical(small_pools(central), type_index)
        return Compound(
            rate,
            sizes,
            small=small,
            types=central.names,
            max_xi=parameters.max_xi,
            counts_from=min(self.threshold, central.claims.complete_from),
        )

    def _by_type(self, version: Claims) -> Split:
        """One completion, split at the threshold and by the types of the fit."""
        of_fit = self.fit.model.split(version)
        return Split(version, over(version, self.threshold), of_fit.kind, of_fit.names)

    @cached_property
    def _type_shares(self) -> _TypeShares:
        large = []
        small = []
        for split in map(self._by_type, self.claims.versions):
            large.append(np.bincount(split.kind, split.weights * split.large, split.types))
            small.append(np.bincount(split.kind, split.weights * split.small, split.types))
        return _TypeShares(*(np.sum(x, axis=0) / (np.sum(x) or 1) for x in (large, small)))


def _log_survival(excess: Array, sigma: float, xi: float) -> Array:
    """The logarithm of a GPD's survival. It is NaN or infinite beyond the end of the tail."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return -excess / sigma if xi == 0 else -np.log1p(xi * excess / sigma) / xi
