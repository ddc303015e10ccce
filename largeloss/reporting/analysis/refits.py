"""The losses and the prices under each change. Several sections share them, so that all agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss.diagnostics import Diagnostic
from largeloss.diagnostics.credibility import blend_with
from largeloss.diagnostics.reweighting import reweighted
from largeloss.diagnostics.sensitivities import Case, losses_of
from largeloss.errors import InputError
from largeloss.findings import Finding, note
from largeloss.inference import Fit
from largeloss.inference.targets import has_direct_sampler
from largeloss.losses.quantiles import LossQuantiles
from largeloss.models.split import FEW_CLAIMS, over
from largeloss.pricing.exact import before_annual_terms
from largeloss.reporting.analysis.changes import Change, OtherTerms, Purpose, changes
from largeloss.reporting.analysis.next_year import NEXT_YEAR, by_period
from largeloss.reporting.analysis.quick_prices import quick_prices
from largeloss.reporting.analysis.work import Analysis, Batch, Computation, Outcome

#: The columns of `quick_prices` that are amounts of money.
_AMOUNTS = ["expected_recovery", "pure_premium", "price", "before"]
_PRICES_ALONE = (Purpose.PRICE, Purpose.CLAIMS_ALONE, Purpose.DEFAULT_PRIORS)


class Totals(NamedTuple):
    """The headline's three totals with their errors, named as in the table of `sensitivity`."""

    #: The total of 1 year in 200.
    loss: float
    loss_error: float
    one_in_10: float
    error_10: float
    one_in_100: float
    error_100: float

    @classmethod
    def of(cls, curve: LossQuantiles) -> "Totals":
        table = by_period(curve)
        loss = table["loss"]
        error = table["error"]
        return cls(loss[200], error[200], loss[10], error[10], loss[100], error[100])


@dataclass(frozen=True, eq=False)
class Refit:
    """What is kept of a fit under one change. A figure that is not wanted, or fails, is None."""

    name: str
    purpose: Purpose
    notes: Sequence[str] = ()
    totals: Totals | None = None
    #: The table of `quick_prices`.
    prices: pd.DataFrame | None = None
    converged: bool = False
    #: For the fit without benchmarks: its comparison with the report's fit.
    blend: Diagnostic | None = None
    #: Whether the figures are from the draws of the report's fit, and so from all completions.
    uses_main_draws: bool = False


def refit_for(purpose: Purpose, refits: Sequence[Refit]) -> Refit | None:
    """The refit that has this purpose, if it was tried."""
    return next((refit for refit in refits if refit.purpose is purpose), None)


def _pieces(analysis: Analysis) -> list[Callable[[Analysis], Refit]]:
    return [
        partial(_refit, change) if isinstance(change, Change) else partial(_reprice, change)
        for change in changes(analysis)
    ]


def _or_its_reason(name: str, purpose: Purpose, work: Callable[[], Refit]) -> Refit:
    """The refit; or, if the claims do not allow it, an empty one whose note says why."""
    outcome = Outcome.of(name, work)
    return outcome.value or Refit(name, purpose, [_failure_note(name, outcome.why_not)])


def _failure_note(name: str, why: str) -> Finding:
    return note(f"{name}: {why}", name, code="change-failed")


def _refit(change: Change, analysis: Analysis) -> Refit:
    """Fit under a change to the model or to the claims."""
    case, purpose = change

    def work() -> Refit:
        quick = _reweighted(case, analysis.fit)
        fit, notes = case.fitted(analysis.light_fit) if quick is None else (quick, [])
        totals = None
        if purpose not in _PRICES_ALONE:
            totals = Totals(**losses_of(fit, analysis.seed, analysis.scenario))
        prices = None
        if analysis.programme is not None:
            try:
                prices = quick_prices(fit, analysis.quote_options, analysis.scenario, analysis.seed)
            except InputError as error:
                notes.append(_failure_note(case.name, str(error)))
        return Refit(
            case.name,
            purpose,
            notes,
            totals,
            prices,
            converged=fit.converged,
            blend=blend_with(analysis.fit, fit) if purpose is Purpose.CLAIMS_ALONE else None,
            uses_main_draws=quick is not None,
        )

    return _or_its_reason(case.name, purpose, work)


def _reprice(terms: OtherTerms, analysis: Analysis) -> Refit:
    """Price the report's own fit on other terms."""
    fit = analysis.fit

    def work() -> Refit:
        prices = quick_prices(fit, terms.options, terms.scenario, analysis.seed)
        return Refit(
            terms.name, Purpose.PRICE, prices=prices, converged=fit.converged, uses_main_draws=True
        )

    return _or_its_reason(terms.name, Purpose.PRICE, work)


def _reweighted(case: Case, fit: Fit) -> Fit | None:
    """The fit's own draws, reweighted for a small change; or None, if a refit is better."""
    is_slow_to_refit = not has_direct_sampler(fit.model)
    if case.log_weights is None or not is_slow_to_refit:
        return None
    if fit.refit_notes or not fit.converged:
        return None
    large_claims = over(fit.claims, fit.model.level(fit.claims.central)).sum()
    return reweighted(fit, case.log_weights) if large_claims >= FEW_CLAIMS else None


def _corrected(analysis: Analysis) -> list[Refit]:
    """The refits, corrected for resting on only a few completions of developed claims.

    Those few may be lighter or heavier than the whole set. So each figure is multiplied by the
    ratio of the report's own figure to that of the unchanged model on the same few completions.
    """
    control = refit_for(Purpose.CONTROL, analysis[_UNCORRECTED])
    refits = [refit for refit in analysis[_UNCORRECTED] if refit is not control]
    if control is None:
        return refits
    total_ratios = _total_ratios(analysis, control)
    price_ratios = _price_ratios(analysis, control)

    def scaled(refit: Refit) -> Refit:
        if refit.uses_main_draws or refit.purpose is Purpose.AS_REPORTED:
            return refit
        totals = refit.totals
        if totals is not None:
            moved = {name: getattr(totals, name) * ratio for name, ratio in total_ratios.items()}
            totals = totals._replace(**moved)
        prices = refit.prices
        if prices is not None and price_ratios is not None:
            prices = prices.assign(**(prices[_AMOUNTS] * price_ratios.loc[prices.index]))
        return replace(refit, totals=totals, prices=prices)

    return list(map(scaled, refits))


def _total_ratios(analysis: Analysis, control: Refit) -> dict[str, float]:
    """The report's totals over the control's, by the name of each in `Totals`."""
    curve = analysis[NEXT_YEAR].curve.value
    if curve is None or control.totals is None:
        return {}
    ours = Totals.of(curve)
    return {
        name: getattr(ours, name) / getattr(control.totals, name)
        for name in ("loss", "one_in_10", "one_in_100")
        if getattr(control.totals, name)
    }


def _price_ratios(analysis: Analysis, control: Refit) -> pd.DataFrame | None:
    """The report's amounts over the control's, by treaty."""
    priced = analysis[NEXT_YEAR].priced
    if priced is None or control.prices is None:
        return None
    before = before_annual_terms(analysis.future, priced.programme).mean()
    ours = priced.quote.table.assign(price=priced.steps["price"], before=before)
    return (ours[_AMOUNTS] / control.prices[_AMOUNTS]).replace(np.inf, np.nan).fillna(1.0)


_UNCORRECTED = Batch(_pieces, priority=10)
REFITS = Computation(_corrected, needs=(NEXT_YEAR, _UNCORRECTED))
