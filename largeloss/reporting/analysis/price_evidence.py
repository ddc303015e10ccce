"""What stands behind each price: the walk to it, what moves it, and the outside evidence."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from largeloss.diagnostics import Diagnostic
from largeloss.errors import InputError
from largeloss.pricing.exact import before_annual_terms
from largeloss.pricing.walk import STEPS, QuotedSelection, Walk, walk_to_price
from largeloss.reporting.analysis.changes import Purpose
from largeloss.reporting.analysis.next_year import NEXT_YEAR, QUOTED, Priced, model_steps
from largeloss.reporting.analysis.refits import REFITS, Refit, refit_for
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome
from largeloss.treaties import Programme
from largeloss.treaties.programme import as_programme, per_claim


def walked_amounts(walk: Walk, layer: str) -> pd.Series:
    """One layer's amounts in the walk, by the label of the step."""
    return walk.table.loc[layer].set_index("step")["amount"]


def _walk(analysis: Analysis) -> Walk | None:
    """The steps from each layer's burning cost to its price. None if nothing is priced."""
    priced = analysis[QUOTED].priced
    if priced is None:
        return None
    selection = None
    if analysis.selection is not None:
        of_model = model_steps(analysis)["expected_recovery"]
        selection = QuotedSelection(analysis.quoted_future, of_model)
    refit = refit_for(Purpose.CLAIMS_ALONE, analysis[REFITS])
    claims_alone = None if refit is None or refit.prices is None else refit.prices["before"]
    return walk_to_price(
        analysis.fit,
        priced.programme,
        analysis.future,
        analysis.scenario,
        quote_steps=priced.steps,
        claims_alone=claims_alone,
        selection=selection,
    )


def _drivers(analysis: Analysis) -> Outcome[pd.DataFrame] | None:
    """Each price under each change. None if nothing is priced."""
    priced = analysis[NEXT_YEAR].priced
    if priced is None:
        return None
    return analysis.attempt("drivers", partial(_drivers_table, priced, analysis[REFITS]))


def _drivers_table(priced: Priced, refits: Sequence[Refit]) -> pd.DataFrame:
    """A row for each treaty and change. Within a treaty, the largest effect comes first."""
    quote = priced.quote.table
    quote_errors = (quote["error"] / quote["expected_recovery"]).fillna(0.0)
    rows = []
    for treaty, quoted in priced.steps["price"].items():
        treaty_rows = []
        for refit in refits:
            if refit.prices is None or treaty not in refit.prices.index:
                continue
            changed = refit.prices.loc[treaty]
            treaty_rows.append(
                {
                    "treaty": treaty,
                    "change": refit.name,
                    "price": changed["price"],
                    "effect": changed["price"] / quoted - 1 if 0 < quoted < np.inf else np.nan,
                    "effect_error": np.hypot(changed["error"], quote_errors[treaty]),
                    "expected_recovery": changed["expected_recovery"],
                    "converged": bool(refit.converged),
                }
            )
        rows += sorted(treaty_rows, key=lambda row: -np.nan_to_num(abs(row["effect"])))
    if not rows:
        raise InputError("None of the changes could be fitted.")
    return pd.DataFrame(rows).set_index("treaty")


def _blend(analysis: Analysis) -> Outcome[Diagnostic] | None:
    """The claims, the benchmarks and both, by layer. None if the model has no benchmarks."""
    refit = refit_for(Purpose.CLAIMS_ALONE, analysis[REFITS])
    if refit is None:
        return None
    if refit.blend is None:
        return analysis.not_made("blend", refit.notes[-1])
    walk = analysis[WALK]
    if walk is None or analysis.programme is None:
        return Outcome("blend", refit.blend)
    return Outcome("blend", _as_in_walk(analysis, analysis.programme, refit.blend, walk))


def _as_in_walk(
    analysis: Analysis, programme: Programme, blend: Diagnostic, walk: Walk
) -> Diagnostic:
    """The blend with the walk's figures for each layer that is quoted, so that the two agree."""
    table = blend.table.copy()
    by_draw = before_annual_terms(analysis.future, programme)
    quoted_layers = {treaty.name: treaty for treaty in per_claim(programme).treaties}
    from_steps = {
        "burning_cost": STEPS.developed,
        "experience": STEPS.fitted,
        "combined": STEPS.with_evidence,
    }
    for benchmark in analysis.fit.model.benchmarks:
        name = benchmark.layer.name
        is_quoted = quoted_layers.get(name) == per_claim(as_programme(benchmark.layer)).treaties[0]
        if name in table.index and is_quoted and by_draw[name].notna().all():
            amounts = walked_amounts(walk, name)
            table.loc[name, list(from_steps)] = [amounts[step] for step in from_steps.values()]
            ends = np.quantile(by_draw[name], [0.05, 0.95], method="inverted_cdf")
            table.loc[name, ["lower", "upper"]] = ends
    return replace(blend, table=table)


WALK = Computation(_walk, needs=(NEXT_YEAR, QUOTED, REFITS))
DRIVERS = Computation(_drivers, needs=(NEXT_YEAR, REFITS))
BLEND = Computation(_blend, needs=(REFITS, WALK))
