"""Good and bad years, as a first-order autoregression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.priors import Parameter, Prior
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Effect, Forecast, Term, TermDraws, prior_scale

#: The correlation of the large claims' year effect with the small claims'.
CORRELATION = "small_correlation"
_RHO = Parameter(Prior("Beta", alpha=2, beta=2, lower=-1, upper=1), -1, 1)


@dataclass(frozen=True, repr=False)
class YearAR1(Effect):
    """Good and bad years: a stationary AR(1) series ``year_effect``, shared by the types.

    It is added to the log rate, to log ``sigma`` or to ``xi``, and ``year_sd`` is its standard
    deviation. ``rho`` is the correlation of neighbouring years, in the part that is its own. A
    forecast continues the series from the last observed year. ``on`` defaults to the rate.

    The claims under the threshold have a series ``small_year_effect``. The large claims' series is
    a multiple of that, plus an AR(1) of its own; ``small_correlation`` says how much they share.

    Parameters
    ----------
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``.

    See Also
    --------
    Drift : A level that wanders, and does not return.
    Trend : A steady change.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.YearAR1()])
    """

    #: The small claims' rate gets a series of its own, under the same priors.
    shared = False

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        """``year_sd`` and ``rho``; and the correlation with any small claims' series."""
        spread = Parameter(Prior("HalfNormal", sigma=prior_scale(term.predictor)), 0)
        parameters = {term.name("year_sd"): spread, term.name("rho"): _RHO}
        if term.small is not None:
            parameters[CORRELATION] = Parameter(Prior("Uniform", lower=-1, upper=1), -1, 1)
        return parameters

    def declare(self, term: Term) -> Any:
        """``year_effect`` is ``slope * small_year_effect``, plus a stationary AR(1) of its own.

        Only the large claims' rate has that slope, and only if there are small claims.
        """
        import pymc as pm

        from largeloss.distributions.symbolic.ar1 import AR1

        model = pm.modelcontext(None)
        rho = term.prior("rho")  # Beta(2, 2), stretched from -1 to 1
        sd = separate_sd = term.prior("year_sd")  # HalfNormal(0.5), or 0.1 on xi
        mean = pm.math.zeros(model.dim_lengths["year"])
        if term.small is not None and CORRELATION in term.priors:
            correlation = term.priors.declare(CORRELATION)  # Uniform(-1, 1)
            slope, separate_sd = _slope_and_separate_sd(correlation, sd, model["small_year_sd"])
            mean = slope * model["small_year_effect"]
        # The gap from the path ``mean`` is rho times last year's gap, plus an innovation.
        innovation_sd = separate_sd * pm.math.sqrt(1 - rho**2)
        name = term.name("year_effect")
        return AR1(name, mean, rho, first_sd=separate_sd, innovation_sd=innovation_sd, dims="year")

    def past(self, draws: Draws, claims: Claims) -> Array:
        """The effect of each observed year, by ``(draw, year)``."""
        return draws["year_effect"]

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        """Continue the series from the last observed year, by ``(draw, year)``.

        If the small claims have a series too, the large claims' separate part is continued alone,
        and their multiple of the small claims' future is added back.
        """
        assert isinstance(draws, TermDraws)
        term = draws.term
        last = draws["year_effect"][:, -1]
        sd = draws["year_sd"]
        if term.small is None or CORRELATION not in draws:
            return continued(last, draws["rho"], sd * np.sqrt(1 - draws["rho"] ** 2), forecast)
        slope, sd = _slope_and_separate_sd(draws[CORRELATION], sd, draws["small_year_sd"])
        last = last - slope * draws["small_year_effect"][:, -1]
        separate = continued(last, draws["rho"], sd * np.sqrt(1 - draws["rho"] ** 2), forecast)
        return separate + slope[:, None] * forecast.value(term.small)[..., 0]

    def next_data(self, claims: Claims, year: int) -> float:
        """The number of years from the last observed year to the forecast ``year``."""
        return float(year - claims.calendar[-1])

    def declare_next(self, term: Term) -> Any:
        """``log(E[exp(year_effect)])`` in the forecast year, given the last year's effect."""
        import pymc as pm

        model = pm.modelcontext(None)
        if term.predictor != "rate":
            return super().declare_next(term)

        def log_mean(last: Any, rho: Any, sd: Any) -> Any:
            """``log(E[exp(x)])`` of a stationary AR(1), ``term.data`` years on."""
            memory = rho**term.data
            return memory * last + sd**2 * (1 - memory**2) / 2

        last = model["year_effect"][-1]
        sd = model["year_sd"]
        shared = 0.0
        if CORRELATION in model.named_vars:
            small_sd = model["small_year_sd"]
            slope, sd = _slope_and_separate_sd(model[CORRELATION], sd, small_sd)
            small = slope * model["small_year_effect"][-1]
            shared = log_mean(small, model["small_rho"], slope * small_sd)
            last = last - small
        return (shared + log_mean(last, model["rho"], sd))[None, None]


def _slope_and_separate_sd(correlation: Any, sd: Any, small_sd: Any) -> tuple[Any, Any]:
    """Split the large claims' year effect into a shared and a separate part.

    The shared part is a slope times the small claims' effect. Return that slope, and the standard
    deviation of the separate part, such that the whole has the standard deviation ``sd`` and this
    ``correlation`` with the small claims' effect.
    """
    return correlation * sd / small_sd, sd * (1 - correlation**2) ** 0.5


def continued(last: Array, rho: Array, innovation_sd: Array, forecast: Forecast) -> Array:
    """Draw an AR(1) path from its ``last`` value through the forecast, by ``(draw, year)``."""
    path = [last]
    for shock in forecast.normal().T:
        path.append(rho * path[-1] + innovation_sd * shock)
    return np.stack(path[1:], axis=1)
