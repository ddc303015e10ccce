"""Tests of the model, and of the development of claims, against what was observed."""

from functools import partial
from typing import Any, NamedTuple

from largeloss.claims.gaps import recorded_years
from largeloss.diagnostics import (
    Backtest,
    Diagnostic,
    backtest,
    development_check,
    predictive_check,
    residuals,
)
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.targets import has_direct_sampler
from largeloss.reporting.analysis.work import (
    SHORT_CHAINS,
    Analysis,
    Computation,
    Outcome,
    with_same_draws,
)

#: The backtest forecasts at most this many of the latest years.
_BACKTEST_YEARS = 20
#: Each of its forecasts rests on at least this many earlier years.
_LEAST_PAST = 5


class FitChecks(NamedTuple):
    """The two tests of how well the model describes the claims."""

    residuals: Outcome[Diagnostic]
    predictive: Outcome[Diagnostic]


def _fit_checks(analysis: Analysis) -> FitChecks:
    fit = analysis.checked.value
    if fit is None:
        why = analysis.checked.why_not
        return FitChecks(analysis.not_made("residuals", why), analysis.not_made("predictive", why))
    # The check adds its replicates to a fit, which would triple the size of the saved one.
    spare = with_same_draws(fit, tree=fit.tree.copy())
    return FitChecks(
        analysis.attempt("residuals", partial(residuals, fit, analysis.seed)),
        analysis.attempt("predictive", partial(predictive_check, spare, analysis.seed)),
    )


def _backtest(analysis: Analysis) -> Outcome[Backtest]:
    fit = analysis.checked.value
    if fit is None:
        return analysis.not_made("backtest", analysis.checked.why_not)
    return analysis.attempt("backtest", partial(_forecast_latest_years, fit, analysis.seed))


def _forecast_latest_years(fit: Fit, seed: int) -> Backtest:
    years = len(recorded_years(fit.claims))
    if years <= _LEAST_PAST:
        raise InputError(
            f"It needs dated claims over more than {_LEAST_PAST} years, and these "
            f"{f'cover {years}' if years else 'have no dates'}."
        )
    chains: dict[str, Any] = {} if has_direct_sampler(fit.model) else SHORT_CHAINS
    past = max(_LEAST_PAST, years - _BACKTEST_YEARS)
    return backtest(fit.model, fit.claims, past, seed, **chains)


def _hindsight(analysis: Analysis) -> Outcome[Diagnostic] | None:
    """Development, tried on the listing's own past. None if the claims were not developed."""
    claims = analysis.claims
    if not (claims.is_developed and claims.can_develop):
        return None
    return analysis.attempt("hindsight", partial(development_check, claims, seed=analysis.seed))


BACKTEST = Computation(_backtest, priority=30)
FIT_CHECKS = Computation(_fit_checks, priority=20)
HINDSIGHT = Computation(_hindsight)
