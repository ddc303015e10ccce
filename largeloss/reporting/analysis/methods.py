"""Each treaty's expected recovery by other methods, and the steps from a Pareto's to the model's.

Every figure is on the basis of the quote, and is after all of a treaty's terms.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import with_findings
from largeloss.losses.forecast import forecast
from largeloss.models import Benchmark, PointProcess
from largeloss.options.tables import Scenario
from largeloss.pricing.prices import expected_recoveries
from largeloss.reporting.analysis.changes import Purpose
from largeloss.reporting.analysis.next_year import NEXT_YEAR, QUOTED
from largeloss.reporting.analysis.plain_tails import Parameters, PlainTails
from largeloss.reporting.analysis.quick_prices import quick_prices
from largeloss.reporting.analysis.refits import REFITS, refit_for
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome
from largeloss.treaties import ExcessOfLoss, Programme
from largeloss.treaties.programme import as_programme


class Steps[T](NamedTuple):
    """One thing for each step from a Pareto to the model, in order."""

    pareto: T
    shape: T
    uncertainty: T
    types_and_level: T
    evidence: T


#: The name of each step in the column ``method``.
STEPS = Steps(
    pareto="Pareto",
    shape="With the shape set free",
    uncertainty="With parameter uncertainty",
    types_and_level="With types and next year's level",
    evidence="With outside evidence",
)
#: The fourth step of a model that is no point process, which changes the law of the sizes too.
OWN_TAIL = "With the model's tail, types and level"
BURNING_COST, EXPOSURE_RATE, SELECTION = "Burning cost", "Exposure rate", "Selection"

#: A treaty that has no exact method is simulated for at most so many years in each step.
_MOST_YEARS = 50_000


class Step(NamedTuple):
    """What one method gives: the expected recoveries by treaty, or the reason that it cannot."""

    recoveries: pd.Series | None
    why_not: str = ""
    #: The estimates behind a step by maximum likelihood, as the forecast has them.
    future: Compound | None = None
    converged: bool = True


class _Plain(NamedTuple):
    """The figures that need no other result of the report."""

    threshold: float
    pareto: Step
    shape: Step
    #: None if the report's own model is the plain one.
    uncertainty: Step | None
    exposure_rates: Step


class Methods(NamedTuple):
    """The methods side by side."""

    #: By treaty, a row for each ``method`` with its ``expected_recovery``. That is NaN for a method
    #: that cannot be used.
    table: pd.DataFrame
    #: The five steps, and their names in the table.
    steps: Steps[Step]
    names: Steps[str]
    exposure_rates: Step
    #: Where the Pareto starts, in the fit's money.
    threshold: float


def _plain(analysis: Analysis) -> _Plain | None:
    """The first three steps, and the exposure rates. None if there is nothing to price."""
    if analysis.programme is None or not analysis.future.annual:
        return None
    # Any finding on these forecasts is one that the quote has already.
    plain, _ = with_findings(partial(_plain_steps, analysis, analysis.programme))
    return plain


def _plain_steps(analysis: Analysis, programme: Programme) -> _Plain:
    tails = PlainTails(analysis.fit, _threshold(analysis))

    def known(estimate: Callable[[], Parameters]) -> Step:
        future = _as_quoted(tails.compound(estimate()), analysis)
        return Step(_recoveries(future, programme, analysis), future=future)

    def uncertain() -> Step:
        future = _as_quoted(tails.compound(tails.posterior(analysis.seed)), analysis)
        prices = quick_prices(future, {"programme": programme}, {}, analysis.seed)
        return Step(prices["expected_recovery"])

    is_plain = analysis.fit.model == PointProcess(tails.threshold) and not analysis.fit.refit_notes
    return _Plain(
        tails.threshold,
        pareto=_or_why_not(partial(known, tails.pareto)),
        shape=_or_why_not(partial(known, tails.gpd)),
        uncertainty=None if is_plain else _or_why_not(uncertain),
        exposure_rates=_or_why_not(partial(_exposure_rates, tails, programme, analysis)),
    )


def _or_why_not(work: Callable[[], Step]) -> Step:
    outcome = Outcome.of("", work)
    return outcome.value or Step(None, outcome.why_not)


def _threshold(analysis: Analysis) -> float:
    """The amount from which the model fits sizes; or the report's, if the model has none set."""
    model = analysis.fit.model
    claims = analysis.claims.central
    if model.fixed_threshold is not None or len(model.candidates(claims)):
        return analysis.threshold
    return float(model.start(claims)) or analysis.threshold


def _recoveries(future: Compound, programme: Programme, analysis: Analysis) -> pd.Series:
    years = min(analysis.years_to_simulate, _MOST_YEARS)
    return expected_recoveries(future, as_programme(programme), analysis.seed, years)


def _as_quoted(plain: Compound, analysis: Analysis) -> Compound:
    """Plain claims with the quote's growth, types, cap, policy limits and expenses.

    The mix of limits is the mean of the quote's draws of it.
    """
    quoted = analysis.future
    growth: Scenario = {
        "exposure": analysis.scenario.get("exposure", 1.0),
        "inflation": analysis.scenario.get("inflation", 0.0),
    }
    future = forecast(plain, growth)
    if quoted.types:
        future = future.of_types(quoted.types)
    limits = quoted.limits.map(lambda shares: shares.mean(axis=0, keepdims=True))
    return future.having(limits=limits, max_claim=quoted.max_claim, expenses=quoted.expenses)


def _exposure_rates(tails: PlainTails, programme: Programme, analysis: Analysis) -> Step:
    """The expected recovery of each layer that has a benchmark, were that benchmark right."""
    rates = {}
    for layer, retained, is_in_first_tower in as_programme(programme).layers():
        benchmarks = [each for each in analysis.fit.model.benchmarks if _is_of(each, layer)]
        if benchmarks and retained == 1 and is_in_first_tower:
            pareto = tails.compound(tails.pareto())
            by_view = [_after_terms(each, layer, pareto, analysis) for each in benchmarks]
            rates[layer.name] = np.mean(by_view)
    return Step(pd.Series(rates, dtype=float))


def _is_of(benchmark: Benchmark, layer: ExcessOfLoss) -> bool:
    """Whether a benchmark is of the same part of each claim as a layer, after any index clause."""
    rated = benchmark.layer.indexed
    terms = ("limit", "attachment", "franchise", "types")
    return all(getattr(rated, term) == getattr(layer, term) for term in terms)


def _after_terms(
    benchmark: Benchmark, layer: ExcessOfLoss, pareto: Compound, analysis: Analysis
) -> float:
    """A benchmark, which is before annual terms and expenses, on the basis of the quote.

    The Pareto's claims are made as frequent as the benchmark says, and the layer is priced on them.
    """
    cost = benchmark.cost(pareto).item()
    if not cost:
        raise InputError(f"No claim of the types that {layer.name!r} covers is over the threshold.")
    future = _as_quoted(pareto.future(exposure=benchmark.expected / cost), analysis)
    view: Scenario = {"max_claim": benchmark.max_claim or np.inf}
    if benchmark.policy_limits is not None:
        view["policy_limits"] = benchmark.policy_limits
    alone = Programme([replace(layer, index_clause=None)])
    return _recoveries(forecast(future, view), alone, analysis).item()


def _methods(analysis: Analysis) -> Methods | None:
    """The methods side by side. None if nothing is priced."""
    plain = analysis[_PLAIN]
    quote = analysis[NEXT_YEAR].quote
    if plain is None or quote is None:
        return None
    quoted = Step(quote.table["expected_recovery"])
    uncertainty = plain.uncertainty or quoted
    steps = Steps(
        plain.pareto,
        plain.shape,
        uncertainty,
        _without_evidence(analysis, uncertainty, quoted),
        quoted,
    )
    names = STEPS
    if analysis.fit.model.fixed_threshold is None:
        names = STEPS._replace(types_and_level=OWN_TAIL)
    columns = {
        BURNING_COST: quote.table["burning_cost"],
        EXPOSURE_RATE: plain.exposure_rates.recoveries,
        **{name: step.recoveries for name, step in zip(names, steps, strict=True)},
    }
    if analysis.selection is not None and (selected := analysis[QUOTED].quote) is not None:
        columns[SELECTION] = selected.table["expected_recovery"]
    wide = pd.DataFrame(columns, quote.table.index, dtype=float).rename_axis(columns="method")
    table = wide.stack().rename("expected_recovery").reset_index("method")
    lacks_rate = (table["method"] == EXPOSURE_RATE) & table["expected_recovery"].isna()
    return Methods(table[~lacks_rate], steps, names, plain.exposure_rates, plain.threshold)


def _without_evidence(analysis: Analysis, uncertainty: Step, quoted: Step) -> Step:
    """The fourth step: the report's model without its benchmarks, and with the default priors.

    Where that is the model of the step before or after, it has that step's very figures.
    """
    model = analysis.fit.model
    if not (model.benchmarks or model.priors):
        return quoted
    if replace(model, benchmarks=(), priors=None) == PointProcess(analysis.threshold):
        return uncertainty
    purpose = Purpose.DEFAULT_PRIORS if model.priors else Purpose.CLAIMS_ALONE
    refit = refit_for(purpose, analysis[REFITS])
    assert refit is not None
    if refit.prices is None:
        return Step(None, refit.notes[-1])
    return Step(refit.prices["expected_recovery"], converged=refit.converged)


_PLAIN = Computation(_plain, priority=20)
METHODS = Computation(_methods, needs=(NEXT_YEAR, QUOTED, REFITS, _PLAIN))
