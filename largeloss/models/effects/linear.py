"""Effects that are sums of known series with unknown coefficients."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.priors import CutPrior, Parameter, Prior
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Effect, Forecast, Term, prior_scale


@dataclass(frozen=True, repr=False)
class Linear(Effect):
    """An effect that is a sum of known series, each times an unknown coefficient.

    `Trend`, `Season` and `Covariate` differ only in their series. The array of the series' values
    is called the *design*, as in a regression.
    """

    shared = False

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """The names of the series."""

    @abstractmethod
    def _design(self, claims: Claims) -> Array:
        """The series in the observed period, by ``(year, step, series)``."""

    @abstractmethod
    def _future_design(self, forecast: Forecast) -> Array:
        """The series in the years of the forecast, by ``(year, step, series)``."""

    def declare(self, term: Term) -> Any:
        """Declare the coefficients, and return their sum with the series by ``(year, step)``."""
        coefficients = term.prior(self.label, f"{self.label}_term")
        return (term.data * coefficients).sum(axis=2)

    def past(self, draws: Draws, claims: Claims) -> Array:
        """The term in the observed years, by ``(draw, year, step)``."""
        return self._times(draws, self._design(claims))

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        """The term in the years of the forecast, by ``(draw, year, step)``."""
        return self._times(draws, self._future_design(forecast))

    def _times(self, draws: Draws, design: Array) -> Array:
        """Multiply the series by each draw's coefficients, and sum: by ``(draw, year, step)``."""
        coefficients = draws[self.label].reshape(-1, len(self.labels))
        return np.einsum("dk,ysk->dys", coefficients, design)

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        """The coefficients, which share one normal prior that is centred on 0."""
        return {
            term.name(self.label): Parameter(Prior("Normal", sigma=prior_scale(term.predictor)))
        }

    def data(self, claims: Claims) -> Array:
        return self._design(claims)

    def next_data(self, claims: Claims, year: int) -> Array:
        """The series in the forecast ``year`` alone, by ``(1, step, series)``."""
        ahead = Forecast(claims, {}, int(year - claims.calendar[-1]), np.random.default_rng(0))
        return self._future_design(ahead)[-1:]

    def declare_next(self, term: Term) -> Any:
        """The term in the forecast year, from the coefficients already declared."""
        import pymc as pm

        return (term.data * pm.modelcontext(None)[term.name(self.label)]).sum(axis=2)

    def coords(self, claims: Claims) -> dict[str, Sequence[Any]]:
        """The dimension of the coefficients, labelled with the names of the series."""
        return {f"{self.label}_term": self.labels}

    def largest(
        self, term: Term, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None
    ) -> Array:
        """The term with each coefficient at whichever end of its prior makes it largest."""
        design = self._design(claims) if when is None else self._future_design(when)
        low, high = priors[term.name(self.label)].prior.support
        worst = np.where(design > 0, high, np.where(design < 0, low, 0.0))
        return (design * worst).sum(axis=2)
