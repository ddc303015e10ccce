"""The changes that a report tries, one at a time, to see how far its answers move."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss.claims import Claims
from largeloss.claims.gaps import carried_over_gaps, recorded_years
from largeloss.claims.policies import indexed, indexed_floors
from largeloss.development.developed import Developed
from largeloss.diagnostics.sensitivities import Case, cases, thresholds
from largeloss.diagnostics.variants import at_threshold
from largeloss.distributions import Compound, LognormalSeverity
from largeloss.inference import Fit
from largeloss.jobs.default_model import YEARS_FOR_EFFECTS
from largeloss.models import ByType, Drift, Lognormal, Model
from largeloss.models.split import over
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.reporting.analysis.work import Analysis
from largeloss.treaties import ExcessOfLoss, Programme

#: The change in yearly claims inflation that is tried.
_INFLATION_STEP = 0.02
#: A threshold within this ratio of the fit's own is no change.
_NEAR = 0.8

#: What `Case.make` returns: a model, its claims, and any notes on them.
type _Made = tuple[Model, Claims, Sequence[str]]


class Purpose(Enum):
    """What a change is tried for. Each but the control also shows what moves a price."""

    #: Another threshold, for the sensitivity and for the first screen's range.
    THRESHOLD = auto()
    #: Any other row of the sensitivity.
    SENSITIVITY = auto()
    #: The claims without development.
    AS_REPORTED = auto()
    #: The model without its benchmarks.
    CLAIMS_ALONE = auto()
    #: The model with neither benchmarks nor the user's priors, if it has such priors.
    DEFAULT_PRIORS = auto()
    #: Prices alone.
    PRICE = auto()
    #: No change but that of using few completions, which the other refits are corrected by.
    CONTROL = auto()


class Change(NamedTuple):
    """A change to the model or to the claims, which needs another fit."""

    case: Case
    purpose: Purpose


class OtherTerms(NamedTuple):
    """A change to the treaties or to the forecast, which needs no other fit."""

    name: str
    options: QuoteOptions
    scenario: Scenario


def changes(analysis: Analysis) -> Iterator[Change | OtherTerms]:
    """Every change that applies to a report."""
    fit = analysis.light_fit
    is_annual = analysis.future.annual
    if is_annual:
        at_thresholds = {Case.at(fit, threshold).name for threshold in thresholds(fit)}
        for case in cases(fit, scenario=analysis.scenario):
            is_threshold = case.name in at_thresholds
            yield Change(case, Purpose.THRESHOLD if is_threshold else Purpose.SENSITIVITY)
    if isinstance(fit.claims, Developed):
        case = Case.of("without development", fit.model, fit.claims.as_reported)
        yield Change(case, Purpose.AS_REPORTED)
    if fit.model.benchmarks:
        case = Case.of("without outside evidence", replace(fit.model, benchmarks=()), fit.claims)
        yield Change(case, Purpose.CLAIMS_ALONE)
    if analysis.programme and is_annual:
        yield from (Change(case, Purpose.PRICE) for case in _for_prices(fit, analysis.threshold))
        yield from _other_terms(analysis.quote_options, analysis.scenario, analysis.future)
        if fit.model.priors:
            yield Change(_with_default_priors(fit), Purpose.DEFAULT_PRIORS)
    if fit.claims.is_developed and is_annual:
        case = Case.of("the same model on fewer completions", fit.model, fit.claims)
        yield Change(case, Purpose.CONTROL)


def _for_prices(fit: Fit, threshold: float) -> Iterator[Case]:
    """The changes that are tried for prices, beyond those of `sensitivity`."""
    model = fit.model
    claims = fit.claims
    if model.fixed_threshold is not None:
        # A price needs only the claims that reach its layer, so it allows thresholds that a total
        # does not.
        lowest = claims.complete_from if claims.floor is None else float(claims.floors.min())
        others = {max(threshold / 2, lowest), 2 * threshold} - {*thresholds(fit)}
        for other in sorted(others):
            if not _NEAR < other / threshold < 1 / _NEAR:
                yield Case.at(fit, other)
    if getattr(model, "family", None) is not LognormalSeverity:
        yield Case("lognormal tail", partial(_with_lognormal_tail, fit, threshold))
    if claims.resolution is None:
        return
    for word, step in (("higher", _INFLATION_STEP), ("lower", -_INFLATION_STEP)):
        name = f"past inflation {100 * _INFLATION_STEP:g} points {word}"
        yield Case(name, partial(_with_other_inflation, fit, step))
    steady = tuple(effect for effect in model.effects if not isinstance(effect, Drift))
    if steady != model.effects:
        yield Case("without drift", partial(_with_effects, model, steady, claims))
    elif len(recorded_years(claims)) >= YEARS_FOR_EFFECTS:
        yield Case("with drift", partial(_with_effects, model, (*steady, Drift()), claims))


def _with_default_priors(fit: Fit) -> Case:
    """The case of the model with no view from outside the claims, in a prior or a benchmark."""
    name = "without your priors"
    if fit.model.benchmarks:
        name += " or outside evidence"
    return Case(name, lambda: (replace(fit.model, priors=None, benchmarks=()), fit.claims, ()))


def _other_terms(
    options: QuoteOptions, scenario: Scenario, future: Compound
) -> Iterator[OtherTerms]:
    """Twice the cap on claims, and the layers without their index clauses."""
    cap = scenario.get("max_claim") or np.inf
    # If every policy limit is within the cap, no claim could be larger under a higher one.
    if cap < future.limits.amounts[-1]:
        higher: Scenario = {**scenario, "max_claim": 2 * cap}
        yield OtherTerms(f"largest possible claim {figure(2 * cap)}", options, higher)
    treaties = options["programme"].written
    if any(getattr(treaty, "index_clause", None) for treaty in treaties):
        plain = [
            replace(treaty, index_clause=None) if isinstance(treaty, ExcessOfLoss) else treaty
            for treaty in treaties
        ]
        unindexed: QuoteOptions = {**options, "programme": Programme(plain)}
        yield OtherTerms("without the index clause", unindexed, scenario)


def _with_other_inflation(fit: Fit, step: float) -> _Made:
    """Restate the claims. If some then sink under the threshold, lower it to keep as many."""
    claims = reindexed(fit.claims, step)
    threshold = fit.model.fixed_threshold
    if threshold is None or step > 0:
        return fit.model, claims, ()
    last = over(fit.claims.central, threshold).sum() - 1
    before, after = (np.sort(each.central.amounts)[::-1] for each in (fit.claims, claims))
    lowered = max(threshold * after[min(last, len(after) - 1)] / before[last], claims.floors.min())
    if lowered >= threshold:
        return fit.model, claims, ()
    return at_threshold(fit.model, lowered, fit.draws(), fit.claims.central)[0], claims, ()


def _with_effects(model: Any, effects: tuple[Any, ...], claims: Claims) -> _Made:
    """The model with other effects, and with those of its priors that still have a parameter."""
    changed = replace(model, effects=effects, priors=None)
    priors = {name: prior for name, prior in model.priors.items() if name in changed.parameters()}
    return replace(changed, priors=priors), claims, ()


def _with_lognormal_tail(fit: Fit, threshold: float) -> _Made:
    """A lognormal model with the fit's benchmarks, and with its effects on the rate."""
    model = fit.model
    start = max(threshold, fit.claims.complete_from)
    effects = [
        ByType(groups=each.groups) if isinstance(each, ByType) else replace(each, on=None)
        for each in model.effects
    ]
    benchmarks = [each for each in model.benchmarks if each.in_fit_money(each.start) >= start]
    return Lognormal(start, effects=effects, benchmarks=benchmarks), fit.claims, ()


def reindexed(claims: Claims, step: float) -> Claims:
    """The claims, had inflation been higher by ``step`` in each year. The volumes stay."""
    money_year = claims.money_year or claims.forecast_year
    assert money_year is not None
    years = claims.calendar.tolist()
    levels = claims.index or dict.fromkeys([*years, money_year], 1.0)
    growth = 1 + step
    floors = claims.floors
    if claims.floor is None:
        floors = np.full(len(years), claims.complete_from)
    floors = indexed_floors(floors, growth ** (money_year - claims.calendar), claims.rows)
    floors = carried_over_gaps(claims, floors)

    def restated(rows: pd.DataFrame) -> pd.DataFrame:
        factors = growth ** (money_year - rows["year"].to_numpy(float))
        least = floors[rows["year"].to_numpy(np.int64) - years[0]]
        amounts = indexed(rows["amount"], factors, rows.get("deductible", 0))
        return rows.assign(amount=np.maximum(amounts, least))[amounts >= least * (1 - ROUNDING)]

    return replace(
        claims.changed(restated),
        floor=dict(zip(years, floors.tolist(), strict=True)),
        index={year: level * growth ** (year - money_year) for year, level in levels.items()},
        money_year=money_year,
    )
