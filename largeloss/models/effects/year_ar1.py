"""Good and bad years, as a first-order autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.priors import GAMMA_NORMAL, Parameter, Prior
from largeloss.models.effects.contract import Effect, Forecast, Term, TermDraws
from largeloss.models.effects.linear import prior_scale
from largeloss.models.target import Data, Draws

if TYPE_CHECKING:
    from largeloss.models.symbolic.coordinates import Coordinates

#: The correlation of the large claims' year effect with the small claims'.
CORRELATION = "small_correlation"
_RHO = Parameter(Prior("Beta", alpha=2, beta=2, lower=-1, upper=1), -1, 1)
#: A claim's information on each predictor, roughly.
_INFORMATION = {"rate": 1.0, "sigma": 0.5, "xi": 0.5}


@dataclass(frozen=True, repr=False)
class YearAR1(Effect):
    """Good and bad years: a stationary AR(1) series ``year_effect``, shared by the types.

    ``year_sd`` is its standard deviation and ``rho`` the correlation of neighbouring years. A
    forecast continues the series from the last observed year. ``on`` defaults to the rate.

    The claims under the threshold have a series ``small_year_effect``. The large claims' series is
    a multiple of that, plus an AR(1) of its own; ``small_correlation`` says how much they share.

    Parameters
    ----------
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.YearAR1()])
    """

    shared = False

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        if term.in_paper_form:
            return {term.name("year_effect"): Parameter(GAMMA_NORMAL)}
        spread = Parameter(Prior("HalfNormal", sigma=prior_scale(term.predictor)), 0)
        found = {term.name("year_sd"): spread, term.name("rho"): _RHO}
        if term.small is not None:
            found[CORRELATION] = Parameter(Prior("Uniform", lower=-1, upper=1), -1, 1)
        return found

    def declare(self, term: Term) -> Any:
        import pytensor.tensor as pt

        from largeloss.distributions.symbolic.ar1 import AR1

        m = term.model
        if term.in_paper_form:
            rho, sd = m.gamma_normal(
                term.name("year_effect"), term.name("rho"), term.name("year_sd")
            )
            zeros = m["no_effect"][1:]
            later = AR1(term.name("later_year_effect"), zeros, rho, sd, sd, dims="later_year")
            return m.keep(term.name("year_effect"), pt.concatenate([[0.0], later]), "year")
        rho = term.prior("rho")
        sd = term.prior("year_sd")
        mean = m["no_effect"]
        if term.small is not None and CORRELATION in m.target.priors:
            small = term.small.declared(m)[:, 0]
            slope, sd = _shares(m.prior(CORRELATION), sd, m.variable("small_year_sd"))
            mean = slope * small
        return AR1(term.name("year_effect"), mean, rho, sd, sd * pt.sqrt(1 - rho**2), dims="year")

    def past(self, draws: Draws, claims: Claims) -> Array:
        return draws["year_effect"]

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        assert isinstance(draws, TermDraws)
        term = draws.term
        last = draws["year_effect"][:, -1]
        sd = draws["year_sd"]
        if term.in_paper_form:
            return _continued(last, draws["rho"], sd, forecast)
        if term.small is None or CORRELATION not in draws:
            return _continued(last, draws["rho"], sd * np.sqrt(1 - draws["rho"] ** 2), forecast)
        slope, sd = _shares(draws[CORRELATION], sd, draws["small_year_sd"])
        last = last - slope * draws["small_year_effect"][:, -1]
        own = _continued(last, draws["rho"], sd * np.sqrt(1 - draws["rho"] ** 2), forecast)
        return own + slope[:, None] * forecast.value(term.small)[..., 0]

    def next_data(self, term: Term, claims: Claims, year: int) -> Data:
        return {"years_ahead": float(year - claims.calendar[-1])}

    def declare_next(self, term: Term) -> Any:
        import pytensor.tensor as pt

        m = term.model
        if term.predictor != "rate":
            return super().declare_next(term)

        def log_mean(last: Any, rho: Any, sd: Any) -> Any:
            memory = rho ** m["years_ahead"]
            return memory * last + sd**2 * (1 - memory**2) / 2

        last = m.variable("year_effect")[-1]
        sd = m.variable("year_sd")
        shared = 0.0
        if CORRELATION in m.target.priors:
            small_sd = m.variable("small_year_sd")
            slope, sd = _shares(m.variable(CORRELATION), sd, small_sd)
            small = slope * m.variable("small_year_effect")[-1]
            shared = log_mean(small, m.variable("small_rho"), slope * small_sd)
            last = last - small
        return pt.atleast_2d(shared + log_mean(last, m.variable("rho"), sd))

    def coords(self, claims: Claims) -> dict[str, Sequence[Any]]:
        return {"later_year": claims.calendar[1:].tolist()}

    def data(self, claims: Claims) -> Data:
        waves = cosine_waves(len(claims.calendar))
        return {
            "no_effect": np.zeros(len(waves)),
            "waves": waves,
            "wave_roughness": (np.diff(waves) ** 2).sum(axis=1),
            "wave_ends": waves[:, 0] ** 2 + waves[:, -1] ** 2,
        }

    def place(self, term: Term, coordinates: "Coordinates") -> None:
        m = term.model
        if term.in_paper_form:
            unit = m["money_unit"] if term.predictor == "mu" else 1.0
            coordinates.gamma_normal(term.name("year_effect"), term.name("rho"), 1.0, unit)
            coordinates.near(term.name("later_year_effect"), 0.0, 0.1 * unit)
            return
        coordinates.near(term.name("rho"), 0.0, 0.5)
        if term.small is not None and CORRELATION in m.target.priors:
            coordinates.near(CORRELATION, 0.0, 0.5)
            # Where the two series move as one, the claims fix the ratio of their spreads.
            shared = m["slope_estimate"] * m.variable("small_year_sd")
            guess = (shared**2 + m["own_variance_estimate"]) ** 0.5
            coordinates.near("year_sd", guess, guess)
        else:
            coordinates.spread(term.name("year_sd"), term.predictor)
        from_claims = _INFORMATION[term.predictor] * m[f"{term.prefix}wave_precision"]

        def conditional(shift: Any, mean: Any, rho: Any, sd: Any, innovation_sd: Any) -> Any:
            diagonal = (1 - rho) ** 2 + rho * m["wave_roughness"] + rho * (1 - rho) * m["wave_ends"]
            precision = diagonal / innovation_sd**2 + from_claims
            centre = (m["waves"] * mean).sum(axis=1)
            if term.predictor == "rate":
                seen = (m["waves"] * (m[f"{term.prefix}year_estimate"] + shift)).sum(axis=1)
                centre = centre + from_claims / precision * (seen - centre)
            return centre, precision**-0.5

        others = [value.mean(axis=1) for value in coordinates.other_terms(term)]
        coordinates.partly_centred(
            term.name("year_effect"), conditional, -sum(others), basis=m["waves"]
        )


def cosine_waves(years: int) -> Array:
    """A basis, by ``(wave, year)``, in which an AR(1) precision matrix is nearly diagonal."""
    return scipy.fft.dct(np.eye(years), norm="ortho", axis=0)


def _shares(correlation: Any, sd: Any, small_sd: Any) -> tuple[Any, Any]:
    """The large claims' multiple of the small claims' effect, and the sd of their own part."""
    return correlation * sd / small_sd, sd * (1 - correlation**2) ** 0.5


def _continued(last: Array, rho: Array, innovation_sd: Array, forecast: Forecast) -> Array:
    path = [last]
    for shock in forecast.normal().T:
        path.append(rho * path[-1] + innovation_sd * shock)
    return np.stack(path[1:], axis=1)
