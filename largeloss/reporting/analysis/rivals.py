"""Other models of the same claims: their totals, and how well each one predicts."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from largeloss.development.developed import Developed
from largeloss.diagnostics import compare
from largeloss.diagnostics.variants import without_effects
from largeloss.inference import Fit
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.inference.targets import has_direct_sampler
from largeloss.losses.policies import mean_shares
from largeloss.losses.quantiles import LossQuantiles
from largeloss.models import KDEMixture, Lognormal, Model, Pareto, PointProcess
from largeloss.reporting.analysis.next_year import (
    CURVE_PERIODS,
    HEADLINE_PERIODS,
    OURS,
    loss_curve,
)
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome, with_same_draws

MIXTURE = "Mixture"
PLUG_IN = "Maximum likelihood"
#: The completions of developed claims behind a rival model.
_COMPLETIONS = 4
#: Independent draws go further than a chain's, so half as many serve.
_DIRECT_DRAWS = 500
_CHAIN_DRAWS = 1000
#: Nobody tunes a rival by hand, so its chains take careful steps.
_TARGET_ACCEPT = 0.95


class _Rival(NamedTuple):
    """A model to try. ``make`` raises `InputError` if the model cannot be made."""

    name: str
    make: Callable[[], Model]
    is_mixture: bool = False
    #: Whether it has another family of tail than the point process.
    is_other_tail: bool = False


class RivalCurve(NamedTuple):
    """A rival model's totals."""

    name: str
    curve: LossQuantiles
    converged: bool


class LeftOut(NamedTuple):
    """A model that has no totals, and the reason."""

    name: str
    why: str


class Rivals(NamedTuple):
    """What the other models say."""

    #: The Bayesian rivals, the mixture among them.
    curves: list[RivalCurve]
    mixture: Outcome[Fit]
    mixture_curve: LossQuantiles | None
    #: The totals if the estimate of maximum likelihood were the truth.
    plug_in_curve: LossQuantiles | None
    left_out: list[LeftOut]
    #: The table of `compare`, and the models in it that did not converge.
    comparison: Outcome[pd.DataFrame]
    unconverged: list[str]


type _Fits = dict[_Rival, Outcome[Fit]]


def _rivals(analysis: Analysis) -> Rivals:
    fit = analysis.fit
    if isinstance(fit.claims, Developed):
        fit = with_same_draws(fit, claims=fit.claims.thinned(_COMPLETIONS))
    fits = _fit_rivals(analysis, fit)
    mixture = next(outcome for rival, outcome in fits.items() if rival.is_mixture)
    left_out = [
        LeftOut(rival.name, outcome.why_not)
        for rival, outcome in fits.items()
        if outcome.why_not and (rival.is_mixture or rival.is_other_tail)
    ]

    def curve_of(name: str, work: Callable[[], LossQuantiles]) -> LossQuantiles | None:
        outcome = analysis.attempt(f"{name} curve", work)
        if outcome.value is None:
            left_out.append(LeftOut(name, outcome.why_not))
        return outcome.value

    curves = []
    mixture_curve = None
    for rival, rival_fit in _fitted(fits).items():
        # The first screen plots the mixture's whole curve.
        periods = CURVE_PERIODS if rival.is_mixture else HEADLINE_PERIODS
        work = partial(loss_curve, analysis, rival_fit, periods, analysis.scenario)
        curve = curve_of(rival.name, work)
        if curve is not None:
            curves.append(RivalCurve(rival.name, curve, rival_fit.converged))
        if rival.is_mixture:
            mixture_curve = curve
    plug_in_curve = curve_of(PLUG_IN, partial(_plug_in_curve, analysis))

    checked = analysis.checked.value
    if checked is not None and checked is not analysis.fit:
        fits = _fit_rivals(analysis, checked, prefix="mature ")
        left_out += [
            LeftOut(outcome.name, outcome.why_not)
            for rival, outcome in fits.items()
            if outcome.why_not and rival.is_other_tail
        ]
    comparison, unconverged = _compared(analysis, fits)
    return Rivals(curves, mixture, mixture_curve, plug_in_curve, left_out, comparison, unconverged)


def _models_beside(fit: Fit, threshold: float) -> Iterator[_Rival]:
    model = fit.model
    yield _Rival(MIXTURE, KDEMixture, is_mixture=True)
    if model.effects:
        yield _Rival("Without types or years", partial(without_effects, model, fit.draws()))
    if not model.effects or model.fixed_threshold is None:
        has_other_priors = model.fixed_threshold is not None and model.priors
        name = "With the default priors" if has_other_priors else "Point process"
        yield _Rival(name, partial(PointProcess, threshold))
    yield _Rival("Pareto tail", partial(Pareto, threshold), is_other_tail=True)
    yield _Rival("Lognormal tail", partial(Lognormal, threshold), is_other_tail=True)


def _fit_rivals(analysis: Analysis, fit: Fit, prefix: str = "") -> _Fits:
    """Fit each rival to a fit's claims. One that is the fit's own model has no value."""

    def fit_rival(rival: _Rival) -> Fit | None:
        model = rival.make()
        if model == fit.model:
            return None
        draws = _DIRECT_DRAWS if has_direct_sampler(model) else _CHAIN_DRAWS
        settings = make_settings(draws=draws, seed=analysis.seed, target_accept=_TARGET_ACCEPT)
        return sample_quickly(model, fit.claims, settings)

    return {
        rival: analysis.attempt(prefix + rival.name, partial(fit_rival, rival))
        for rival in _models_beside(fit, analysis.threshold)
    }


def _fitted(fits: _Fits) -> dict[_Rival, Fit]:
    return {rival: outcome.value for rival, outcome in fits.items() if outcome.value is not None}


def _plug_in_curve(analysis: Analysis) -> LossQuantiles:
    claims = analysis.claims
    future = plug_in(claims.central, analysis.threshold).future(
        exposure=claims.forecast_basis.volume
    )
    scenario = analysis.scenario.copy()
    scenario["policy_limits"] = mean_shares(claims, scenario.get("policy_limits"))
    return loss_curve(analysis, future, CURVE_PERIODS, scenario)


def _compared(analysis: Analysis, rivals: _Fits) -> tuple[Outcome[pd.DataFrame], list[str]]:
    """The checked fit scored against its rivals; and the names of those that did not converge."""
    checked = analysis.checked.value
    if checked is None:
        return analysis.not_made("comparison", analysis.checked.why_not), []
    fits = {OURS: checked} | {rival.name: fit for rival, fit in _fitted(rivals).items()}
    comparison = analysis.attempt("comparison", partial(compare, fits))
    return comparison, [name for name, fit in fits.items() if not fit.converged]


RIVALS = Computation(_rivals, priority=40)
