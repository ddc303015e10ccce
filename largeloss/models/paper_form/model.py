"""Smith and Goodman's form: its parameters, and its own hierarchy of types and of years.

Both have the paper's prior on a centre and a precision, by default with alpha = beta = kappa =
0.001. Its ``mu``, the paper's nu, is 0. The normal laws are not cut at xi = -1: the likelihood
rules those values out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.excesses import quick_estimate
from largeloss.distributions.priors import Parameter, Prior
from largeloss.models.data import Draws
from largeloss.models.effects import AnyEffect, ByType, YearAR1
from largeloss.models.effects.contract import Forecast, Term, prior_scale
from largeloss.models.effects.drift import STEP
from largeloss.models.effects.linear import Linear
from largeloss.models.effects.series import Series
from largeloss.models.effects.year_ar1 import continued
from largeloss.models.paper_form import forecast
from largeloss.models.split import excesses

if TYPE_CHECKING:
    from largeloss.models.priors import Priors

_GAMMA_NORMAL = Prior("GammaNormal", alpha=0.001, beta=0.001, mu=0, kappa=0.001)


@dataclass(frozen=True, repr=False)
class PaperTypes(ByType):
    """`ByType` as the paper has it: each type's mu, log psi and xi is normal about a centre."""

    def parameters_of(self, name: str, predictor: str, level: Parameter) -> dict[str, Parameter]:
        """One GammaNormal prior, which serves both the centre and the precision."""
        return {name: Parameter(_GAMMA_NORMAL, -1 if name == "xi" else -np.inf)}

    def declare(self, name: str, predictor: str, priors: "Priors") -> Any:
        """Declare a precision and a centre, and return each type's value about that centre."""
        import pymc as pm

        prior = priors.settings(name)
        precision = pm.Gamma(f"{name}_precision", prior["alpha"], prior["beta"])
        sd = pm.Deterministic(f"{name}_sd", precision**-0.5)
        centre_sd = sd / pm.math.sqrt(prior["kappa"])
        if name == "psi":
            centre = pm.LogNormal("psi_centre", prior["mu"], centre_sd)
            return pm.LogNormal("psi", pm.math.log(centre), sd, dims="type")
        centre = pm.Normal(f"{name}_centre", prior["mu"], centre_sd)
        return pm.Normal(name, centre, sd, dims="type")


@dataclass(frozen=True, repr=False)
class PaperYears(YearAR1):
    """`YearAR1` as the paper has it, in which the first year's effect is 0.

    Each later year's effect is Normal(``rho`` times the effect of the year before, ``year_sd``).
    """

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        """One GammaNormal prior, which serves both ``rho`` and the precision."""
        return {term.name("year_effect"): Parameter(_GAMMA_NORMAL)}

    def declare(self, term: Term) -> Any:
        """Declare a precision and ``rho``, and return each year's effect."""
        import pymc as pm

        from largeloss.distributions.symbolic.ar1 import AR1

        name = term.name("year_effect")
        prior = term.priors.settings(name)
        precision = pm.Gamma(f"{name}_precision", prior["alpha"], prior["beta"])
        sd = pm.Deterministic(term.name("year_sd"), precision**-0.5)
        rho = pm.Normal(term.name("rho"), prior["mu"], sd / pm.math.sqrt(prior["kappa"]))
        mean = pm.math.zeros(pm.modelcontext(None).dim_lengths["later_year"])
        later = AR1(f"later_{name}", mean, rho, first_sd=sd, innovation_sd=sd, dims="later_year")
        return pm.Deterministic(name, pm.math.concatenate([[0.0], later]), dims="year")

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        """Continue the series from the last observed year, by ``(draw, year)``."""
        return continued(draws["year_effect"][:, -1], draws["rho"], draws["year_sd"], forecast)

    def coords(self, claims: Claims) -> dict[str, Sequence[Any]]:
        """The years after the first, which are those whose effects are unknown."""
        return {"later_year": claims.calendar[1:].tolist()}


class PaperForm:
    """What ``form="paper"`` changes in a `PointProcess`."""

    declaration = "paper_form.declaration"
    predictors = ("mu", "psi", "xi")
    rate_and_sigma = staticmethod(forecast.rate_and_sigma)
    future_values = staticmethod(forecast.future_values)

    @staticmethod
    def of_large_claims(effect: AnyEffect) -> AnyEffect:
        """The paper's version of an effect if it has one, and else the effect itself."""
        if isinstance(effect, ByType) and effect.pooling == "partial":
            return PaperTypes(on=effect.on, groups=effect.groups)
        return PaperYears(on=effect.on) if type(effect) is YearAR1 else effect

    @staticmethod
    def parameters(series: Series) -> dict[str, Parameter]:
        """The parameters of the claims over the threshold, and of their effects."""
        levels = {
            "mu": Parameter(Prior("Flat")),
            "psi": Parameter(Prior("LogFlat"), lowest=0),
            "xi": Parameter(Prior("Flat"), lowest=-1),
        }
        in_money = dict.fromkeys(_coefficients_on_mu(series), Parameter("Normal(0, sigma / 2)"))
        if drift := series.drifting.get("mu"):
            in_money[drift.name("drift_sd")] = Parameter(f"HalfNormal({STEP} sigma)", lowest=0)
        return series.parameters(levels) | in_money

    @staticmethod
    def default_priors(series: Series, claims: Claims, threshold: float) -> dict[str, Prior]:
        """The default priors of the effects on ``mu``, which are amounts of money.

        They are scaled by a quick estimate of ``sigma``, so that no answer depends on the unit of
        money.
        """
        sigma, _ = quick_estimate(excesses(claims, threshold))
        in_money = Prior("Normal", sigma=prior_scale("mu") * sigma)
        priors = dict.fromkeys(_coefficients_on_mu(series), in_money)
        if drift := series.drifting.get("mu"):
            priors[drift.name("drift_sd")] = Prior("HalfNormal", sigma=STEP * sigma)
        return priors


def _coefficients_on_mu(series: Series) -> list[str]:
    """The names of the coefficients of each trend, season and covariate on ``mu``."""
    return [term.effect.label for term in series.terms_on("mu") if isinstance(term.effect, Linear)]
