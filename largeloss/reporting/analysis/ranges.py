"""How far next year's total moves under other assumptions, thresholds and models."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss.diagnostics import Diagnostic
from largeloss.diagnostics.sensitivities import AS_FITTED, findings
from largeloss.errors import InputError
from largeloss.losses.quantiles import LossQuantiles
from largeloss.reporting.analysis.changes import Purpose
from largeloss.reporting.analysis.next_year import (
    HEADLINE_PERIODS,
    NEXT_YEAR,
    OURS,
    SELECTED,
    by_period,
)
from largeloss.reporting.analysis.refits import REFITS, Refit, Totals, refit_for
from largeloss.reporting.analysis.rivals import PLUG_IN, RIVALS
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome
from largeloss.treaties import ExcessOfLoss

#: The values of the column ``kind`` in the table of variants.
OF_HEADLINE = "headline"
OF_THRESHOLD = "threshold"
OF_MODEL = "model"
OF_PLUG_IN = "plug-in"


class DevelopmentEffect(NamedTuple):
    """Some figures, with the columns ``as_reported`` and ``developed``."""

    #: By return period.
    totals: pd.DataFrame
    #: The expected recoveries, by treaty.
    recoveries: pd.DataFrame | None


def _sensitivity(analysis: Analysis) -> Outcome[Diagnostic]:
    return analysis.attempt("sensitivity", partial(_sensitivity_table, analysis))


def _sensitivity_table(analysis: Analysis) -> Diagnostic:
    """The result of `sensitivity`, from the shared refits. The first row is the report's own."""
    curve = analysis[NEXT_YEAR].curve
    if curve.value is None:
        raise InputError(curve.why_not)
    purposes = (Purpose.THRESHOLD, Purpose.SENSITIVITY)
    refits = [refit for refit in analysis[REFITS] if refit.purpose in purposes]
    rows = {AS_FITTED: Totals.of(curve.value)._asdict() | {"converged": analysis.fit.converged}}
    rows |= {refit.name: _row(refit) for refit in refits}
    quote = analysis[NEXT_YEAR].quote
    layer = analysis.programme.treaties[0] if analysis.programme else None
    if quote is not None and isinstance(layer, ExcessOfLoss) and not layer.types:
        ours = quote.table.loc[layer.name]
        rows[AS_FITTED] |= {"layer_price": ours["pure_premium"], "layer_error": ours["error"]}
        for refit in refits:
            if refit.prices is not None and layer.name in refit.prices.index:
                premium, error = refit.prices.loc[layer.name, ["pure_premium", "error"]]
                rows[refit.name] |= {"layer_price": premium, "layer_error": premium * error}
    notes = [note for refit in refits for note in refit.notes]
    return findings(analysis.fit, rows, notes, analysis.scenario)


def _row(refit: Refit) -> dict[str, Any]:
    if refit.totals is None:
        return {"loss": np.nan}
    return refit.totals._asdict() | {"converged": refit.converged}


def _variants(analysis: Analysis) -> pd.DataFrame | None:
    """The headline's totals under each threshold and model. None if there is no annual loss."""
    curve = analysis[NEXT_YEAR].curve.value
    if curve is None:
        return None
    rivals = analysis[RIVALS]
    rows = {OURS: _variant(OF_HEADLINE, analysis.fit.converged, Totals.of(curve))}
    for rival in rivals.curves:
        rows[rival.name] = _variant(OF_MODEL, rival.converged, Totals.of(rival.curve))
    if rivals.plug_in_curve is not None:
        rows[PLUG_IN] = _variant(OF_PLUG_IN, True, Totals.of(rivals.plug_in_curve))
    for refit in analysis[REFITS]:
        if refit.purpose is not Purpose.THRESHOLD or refit.totals is None:
            continue
        if not np.isnan(refit.totals.loss):
            rows[refit.name.capitalize()] = _variant(OF_THRESHOLD, refit.converged, refit.totals)
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.astype({"converged": bool}).rename_axis("variant")


def variant_of_selection(analysis: Analysis, curve: LossQuantiles) -> pd.DataFrame:
    """The totals under the job's selection, as a row to put above the table of variants."""
    row = _variant("selection", analysis.fit.converged, Totals.of(curve))
    return pd.DataFrame.from_dict({SELECTED: row}, orient="index").rename_axis("variant")


def _variant(kind: str, converged: bool, totals: Totals) -> dict[str, Any]:
    """A row of the table of variants."""
    return {
        "kind": kind,
        "converged": converged,
        "one_in_10": totals.one_in_10,
        "error_10": totals.error_10,
        "one_in_100": totals.one_in_100,
        "error_100": totals.error_100,
        "one_in_200": totals.loss,
        "error_200": totals.loss_error,
    }


def totals_across(variants: pd.DataFrame, kind: str, period: int) -> pd.Series:
    """The total of one year in ``period``, by the headline and by each variant of one kind."""
    return variants.loc[variants["kind"].isin([kind, OF_HEADLINE]), f"one_in_{period}"]


def _development_effect(analysis: Analysis) -> DevelopmentEffect | None:
    """The report's figures beside those of the same model on the claims as reported."""
    reported = refit_for(Purpose.AS_REPORTED, analysis[REFITS])
    curve = analysis[NEXT_YEAR].curve.value
    if reported is None or reported.totals is None or curve is None:
        return None
    before = reported.totals
    totals = pd.DataFrame(
        {
            "as_reported": [before.one_in_10, before.one_in_100, before.loss],
            "developed": by_period(curve).loc[list(HEADLINE_PERIODS), "loss"].tolist(),
        },
        list(HEADLINE_PERIODS),
    )
    quote = analysis[NEXT_YEAR].quote
    if quote is None or reported.prices is None:
        return DevelopmentEffect(totals, None)
    recoveries = {
        "as_reported": reported.prices["expected_recovery"],
        "developed": quote.table["expected_recovery"],
    }
    return DevelopmentEffect(totals, pd.DataFrame(recoveries, quote.table.index))


SENSITIVITY = Computation(_sensitivity, needs=(NEXT_YEAR, REFITS))
VARIANTS = Computation(_variants, needs=(NEXT_YEAR, RIVALS, REFITS))
DEVELOPMENT_EFFECT = Computation(_development_effect, needs=(NEXT_YEAR, REFITS))
