"""A report's refits under one change at a time, and the parts that are made from them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss.diagnostics import (
    Diagnostic,
)
from largeloss.diagnostics.credibility import blend_with
from largeloss.diagnostics.reweighting import reweighted
from largeloss.diagnostics.sensitivities import (
    AS_FITTED,
    LOSS_COLUMNS,
    Case,
    findings,
    losses_of,
)
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.cautions import UNDEVELOPED
from largeloss.inference.targets import has_direct_sampler
from largeloss.models.split import FEW_CLAIMS, over
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.pricing.exact import before_annual_terms
from largeloss.pricing.walk import walk
from largeloss.reporting.analysis import drivers
from largeloss.reporting.analysis.results import HEADLINE, OURS
from largeloss.reporting.analysis.work import Work
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.programme import as_programme, per_claim

_PRICES = ["expected_recovery", "pure_premium", "price", "before"]


class Refit(NamedTuple):
    """What is kept of a fit under one change. A part that is not wanted, or fails, is empty."""

    losses: dict[str, Any]
    prices: pd.DataFrame | None
    notes: list[str]
    blend: Diagnostic | None = None
    #: Whether it is from the draws of the fit itself.
    has_own_draws: bool = False


def refit_under(case: Case, with_losses: bool, work: Work) -> Refit:
    def answers() -> Refit:
        quick = _reweighted(case, work.fit)
        fit, notes = case.fitted(work.light) if quick is None else (quick, [])
        losses = losses_of(fit, work.seed, work.scenario) if with_losses else {}
        prices = None
        try:
            if work.programme is not None:
                prices = drivers.prices(fit, work.quote, work.scenario, work.seed)
                prices["converged"] = fit.converged
        except InputError as error:
            notes.append(f"{case.name}: {error}")
        blend = blend_with(work.fit, fit) if case.name == drivers.CLAIMS_ALONE else None
        return Refit(losses | {"converged": fit.converged}, prices, notes, blend, quick is not None)

    found = work.attempt(case.name, answers)
    work.warnings.pop(case.name)
    return found or Refit({"loss": np.nan}, None, [f"{case.name}: {work.missing.pop(case.name)}"])


def repriced(name: str, wanted: QuoteOptions, scenario: Scenario, work: Work) -> Refit:
    """The fit itself, on other terms."""
    found = work.attempt(name, partial(drivers.prices, work.fit, wanted, scenario, work.seed))
    work.warnings.pop(name)
    if found is None:
        return Refit({}, None, [f"{name}: {work.missing.pop(name)}"])
    return Refit({}, found.assign(converged=work.fit.converged), [], has_own_draws=True)


def _reweighted(case: Case, fit: Fit) -> Fit | None:
    """Where a refit would take Markov chains, and the fit is ours and has converged."""
    if case.log_weights is None or has_direct_sampler(fit.model) or fit.refit_notes:
        return None
    if (
        not fit.converged
        or over(fit.claims, fit.model.level(fit.claims.central)).sum() < FEW_CLAIMS
    ):
        return None
    return reweighted(fit, case.log_weights)


def _headline(parts: Mapping[str, Any]) -> pd.DataFrame:
    return parts["curves"][OURS].table.set_index("one_in").rename(round).loc[list(HEADLINE)]


def on_all_completions(
    work: Work, parts: Mapping[str, Any], refits: Mapping[str, Refit], unchanged: Refit
) -> dict[str, Refit]:
    """A few completions may be lighter or heavier than all. So each refit counts by its ratio to
    the unchanged model on the same few."""
    losses: dict[str, float] = {}
    if OURS in parts["curves"] and "error_10" in unchanged.losses:
        own = _headline(parts).loc[[200, 10, 100], "loss"]
        pairs = zip(LOSS_COLUMNS[::2], own, strict=True)
        losses = {
            name: loss / unchanged.losses[name] for name, loss in pairs if unchanged.losses[name]
        }
    ratios = None
    if (
        parts.get("steps") is not None
        and unchanged.prices is not None
        and work.programme is not None
    ):
        before = before_annual_terms(work.future, work.programme).mean()
        own = parts["quote"].table.assign(price=parts["steps"]["price"], before=before)
        ratios = (own[_PRICES] / unchanged.prices[_PRICES]).replace(np.inf, np.nan).fillna(1.0)

    def scaled(refit: Refit) -> Refit:
        moved = {name: refit.losses[name] * x for name, x in losses.items() if name in refit.losses}
        if refit.has_own_draws:
            return refit
        prices = refit.prices
        if prices is not None and ratios is not None:
            prices = prices.assign(**(prices[_PRICES] * ratios.loc[prices.index]))
        return refit._replace(losses=refit.losses | moved, prices=prices)

    return {name: x if name == drivers.AS_REPORTED else scaled(x) for name, x in refits.items()}


def sensitivity_of(work: Work, parts: Mapping[str, Any], refits: Mapping[str, Refit]) -> Diagnostic:
    """Its first row has the report's own figures."""
    if OURS not in parts["curves"]:
        raise InputError(work.missing[f"{OURS} curve"])
    own = _headline(parts).loc[[200, 10, 100], ["loss", "error"]].to_numpy().ravel()
    rows = {
        AS_FITTED: dict(zip(LOSS_COLUMNS, own, strict=True)) | {"converged": work.fit.converged}
    }
    rows |= {name: refit.losses.copy() for name, refit in refits.items()}
    quote = parts.get("quote")
    first = work.programme.treaties[0] if quote and work.programme else None
    if quote and isinstance(first, ExcessOfLoss) and not first.types:
        ours = quote.table.loc[first.name]
        rows[AS_FITTED] |= {"layer_price": ours["pure_premium"], "layer_error": ours["error"]}
        for name, refit in refits.items():
            if refit.prices is not None and first.name in refit.prices.index:
                premium, error = refit.prices.loc[first.name, ["pure_premium", "error"]]
                rows[name] |= {"layer_price": premium, "layer_error": premium * error}
    notes = [note for refit in refits.values() for note in refit.notes]
    return findings(work.fit, rows, notes, work.scenario)


def from_refits(
    work: Work, parts: Mapping[str, Any], refits: Mapping[str, Refit]
) -> dict[str, Any]:
    """The parts that set the quote beside a refit. They share their figures, so that all agree."""
    found: dict[str, Any] = {}
    quote = parts.get("quote")
    steps = parts.get("steps")
    prices = {name: refit.prices for name, refit in refits.items() if refit.prices is not None}
    reported = refits.get(drivers.AS_REPORTED)
    if reported is not None and "error_10" in reported.losses and OURS in parts["curves"]:
        losses = (reported.losses[name] for name in ("one_in_10", "one_in_100", "loss"))
        both = {"as_reported": list(losses), "developed": _headline(parts)["loss"].tolist()}
        table = pd.DataFrame(both, [f"Total of 1 year in {n}" for n in HEADLINE])
        if quote is not None and reported.prices is not None:
            recoveries = (t["expected_recovery"] for t in (reported.prices, quote.table))
            rows = pd.DataFrame(dict(zip(both, recoveries, strict=True)), quote.table.index)
            table = pd.concat([table, rows.rename("Expected recovery: {}".format)])
        found["as_reported"] = table.rename_axis("figure")
    if quote is not None and steps is not None and work.programme is not None:
        alone = prices[drivers.CLAIMS_ALONE]["before"] if drivers.CLAIMS_ALONE in prices else None
        found["walk"] = walk(
            work.fit, work.programme, work.future, work.scenario, (quote, steps), alone
        )
        found["drivers"] = work.attempt("drivers", partial(drivers.table, quote, steps, prices))
        notes = [note for refit in refits.values() for note in refit.notes]
        found["driver_notes"] = [note for note in notes if UNDEVELOPED not in note]
    if (refit := refits.get(drivers.CLAIMS_ALONE)) is not None:
        found["blend"] = refit.blend and _as_in_walk(work, refit.blend, found.get("walk"))
        if refit.blend is None:
            work.missing["blend"] = refit.notes[-1]
    return found


def _as_in_walk(work: Work, blend: Diagnostic, steps: pd.DataFrame | None) -> Diagnostic:
    """The blend of the layers that are quoted, on the basis of their quote."""
    if steps is None or work.programme is None:
        return blend
    table = blend.table.copy()
    by_draw = before_annual_terms(work.future, work.programme)
    plain = {t.name: t for t in per_claim(work.programme).treaties}
    for view in work.fit.model.benchmarks:
        name = view.layer.name
        own = per_claim(as_programme(view.layer)).treaties[0]
        if name in table.index and plain.get(name) == own and by_draw[name].notna().all():
            amounts = steps.loc[name].set_index("step")["amount"]
            table.loc[name, ["burning_cost", "experience", "combined"]] = amounts.iloc[3:6].tolist()
            ends = np.quantile(by_draw[name], [0.05, 0.95], method="inverted_cdf")
            table.loc[name, ["lower", "upper"]] = ends
    return replace(blend, table=table)
