"""All the figures of a report. A part that the claims do not allow is left out, with the reason."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.development.developed import Developed
from largeloss.diagnostics import (
    Backtest,
    Findings,
    backtest,
    blend,
    compare,
    development_check,
    predictive_check,
    residuals,
    sensitivity,
)
from largeloss.diagnostics.variants import without_effects
from largeloss.distributions import Compound
from largeloss.errors import InputError, LargeLossWarning
from largeloss.inference import Fit
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.inference.settings import Progress
from largeloss.inference.targets import has_direct_sampler
from largeloss.jobs.threshold import estimated_threshold
from largeloss.losses import Losses, loss_quantiles, simulate
from largeloss.losses.cessions import priceable
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.losses.policies import mean_shares
from largeloss.models import KDEMixture, Lognormal, Model, Pareto, PointProcess
from largeloss.options.job import Job
from largeloss.options.tables import Scenario
from largeloss.pricing import Quote, price
from largeloss.pricing.discounting import discount_factors
from largeloss.treaties import ExcessOfLoss, Programme

HEADLINE = (10, 100, 200)
CURVE = (2, 3, 4, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000)
OURS, MIXTURE, PLUG_IN = "This report's model", "Mixture", "Maximum likelihood"
#: The backtest forecasts at most this many of the latest years, from at least so many.
BACKTEST_YEARS, _LEAST_PAST = 20, 5
#: The many refits of the backtest and the sensitivity use fewer and shorter chains.
_REFITS: dict[str, Any] = {"chains": 2, "tune": 300, "draws": 700}
#: The years simulated: as many as hold this many claims, within these bounds.
_SIMULATED_CLAIMS, _YEARS = 2e9, (2000, 200_000)
#: A claim that a treaty must read costs as much as so many others.
_LISTING = 20
_STEPS = 16
_REFIT_COMPLETIONS = 4


def _with(fit: Fit, **changes: Any) -> Fit:
    """A copy with the same draws, and so the same verdict."""
    changed = replace(fit, **changes)
    changed.__dict__["convergence"] = fit.convergence
    return changed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """What `analyse` worked out for a fit. A part that is None has its reason in ``missing``."""

    fit: Fit
    programme: Programme | None
    scenario: Scenario
    seed: int
    loading: tuple[Any, float] | None
    cautions: list[str]
    #: Where the rival tails start: the point process's own threshold, or the one it would have.
    threshold: float
    future: Compound
    missing: dict[str, str]
    #: What each part warned of.
    warnings: dict[str, list[str]]

    fits: dict[str, Fit]
    curves: dict[str, Any]
    losses: Losses | None

    #: The fit that is checked, and with it the rivals that are fitted to the same claims.
    seen: Fit | None
    compared: dict[str, Fit]
    residuals: Findings | None = None
    predictive: Findings | None = None
    comparison: Any = None
    backtest: Backtest | None = None

    as_reported: pd.DataFrame | None = None
    hindsight: Findings | None = None
    blend: Findings | None = None

    quote: Quote | None = None
    reinsured: Any = None
    steps: pd.DataFrame | None = None
    sensitivity: Any = None

    @property
    def claims(self) -> Claims:
        return self.fit.claims

    @cached_property
    def variants(self) -> pd.DataFrame:
        """The headline's losses under each other threshold and model, with their errors."""
        rows = {}
        for name, quantiles in self.curves.items():
            table = quantiles.table.set_index(quantiles.table["one_in"].round())
            kind = {OURS: "headline", PLUG_IN: "plug-in"}.get(name, "model")
            rows[name] = {"kind": kind, "converged": name == PLUG_IN or self.fits[name].converged}
            for period in HEADLINE:
                rows[name] |= {
                    f"one_in_{period}": table.loc[period, "loss"],
                    f"error_{period}": table.loc[period, "error"],
                }
        if self.sensitivity is not None:
            names = {"loss": "one_in_200", "loss_error": "error_200"}
            table = self.sensitivity.table.rename(columns=names).dropna(subset="one_in_200")
            for name, row in table.filter(regex="^threshold", axis=0).iterrows():
                rows[name.capitalize()] = {
                    column: row.get(column, "threshold") for column in rows[OURS]
                }
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .astype({"converged": bool})
            .rename_axis("variant")
        )

    def own_notes(self, notes: Sequence[str]) -> list[str]:
        """A part's notes, without those of the fit, which the first screen gives once for all."""
        told = (*self.future.notes, *(self.seen.claims.notes if self.seen else ()))
        return [note for note in notes if note not in told]

    @property
    def checks(self) -> list[Any]:
        """Every statistical check that could be made."""
        parts = (self.residuals, self.predictive, self.backtest, self.hindsight, self.blend)
        return [check for part in parts if part is not None for check in part.checks]


@dataclass(frozen=True, eq=False)
class _Work:
    """What every step starts from, and the record of how each part went."""

    fit: Fit
    programme: Programme | None
    scenario: Scenario
    seed: int
    threshold: float
    future: Compound
    progress: Progress
    missing: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    @cached_property
    def light(self) -> Fit:
        """The fit as the many refits start from it: developed claims have fewer completions."""
        claims = self.fit.claims
        if isinstance(claims, Developed):
            return _with(self.fit, claims=replace(claims, most_fitted=_REFIT_COMPLETIONS))
        return self.fit

    @property
    def years(self) -> int:
        """How many years to simulate."""
        reach = self.programme.reach() if self.programme else np.inf
        cost = self.future.count_over(-np.inf) + _LISTING * self.future.count_over(reach)
        return int(np.clip(_SIMULATED_CLAIMS / max(cost.mean(), 1), *_YEARS))

    def attempt[T](self, part: str, work: Callable[[], T]) -> T | None:
        """The result of a part; or None, if the claims do not allow it."""
        result = None
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", LargeLossWarning)
            try:
                result = work()
            except InputError as error:
                self.missing[part] = str(error)
        self.warnings[part] += [str(warning.message) for warning in said]
        self.progress(min(len(self.warnings) / _STEPS, 1.0))
        return result


def analyse(
    fit: Fit, job: Job, seed: int, progress: Progress, cautions: Sequence[str] = ()
) -> Analysis:
    """Work out every part of the report on a fit, for the job's forecast and quote."""
    programme = job.quote.get("programme")
    scenario = job.forecast
    loading = job.quote.get("loading")
    discount = job.quote.get("discount")
    if programme is not None:
        discount_factors(programme, discount)
    elif discount is not None:
        raise InputError(f"{option('discount')} is for treaties. Give {option('programme')} too.")
    own = fit.model.fixed_threshold
    threshold = estimated_threshold(fit.claims.central)[0] if own is None else own
    future = forecast(fit, scenario, 1, path_rng(seed), annual=False)
    programme, unpriced = priceable(programme, future)
    work = _Work(fit, programme, scenario, seed, threshold, future, progress)

    fits = {OURS: fit} | _alternatives(work, work.light, "")
    curves = _curves(work, fits)
    losses = None
    if OURS in curves and future.has_moment(1):
        losses = simulate(fit, work.years, seed=seed, **scenario)
    checks = _checks(work, fits)
    development = _development(work, curves)
    blended = work.attempt("blend", lambda: blend(work.light)) if fit.model.benchmarks else None
    prices = _prices(work, loading, discount)
    moves = work.attempt("sensitivity", lambda: _sensitivity(work, prices.get("quote")))

    return Analysis(
        fit=fit,
        programme=programme,
        scenario=scenario,
        seed=seed,
        loading=loading,
        cautions=[*cautions, *unpriced],
        threshold=threshold,
        future=future,
        missing=work.missing,
        warnings=work.warnings,
        fits=fits,
        curves=curves,
        losses=losses,
        blend=blended,
        sensitivity=moves,
        **checks,
        **development,
        **prices,
    )


def _alternatives(work: _Work, fit: Fit, prefix: str) -> dict[str, Fit]:
    """Rival models of the same claims."""
    u = work.threshold
    fits = {}
    model = fit.model
    models: dict[str, Callable[[], Model]] = {MIXTURE: KDEMixture}
    if model.effects:
        models["Without types or years"] = partial(without_effects, model, fit.draws())
    if not model.effects or model.fixed_threshold is None:
        own_priors = model.fixed_threshold is not None and model.priors
        models["With the default priors" if own_priors else "Point process"] = partial(
            PointProcess, u
        )
    models |= {"Pareto tail": partial(Pareto, u), "Lognormal tail": partial(Lognormal, u)}

    def fitted(make: Callable[[], Model]) -> Fit | None:
        model = make()
        if model == fit.model:
            return None
        # Independent draws go further than a chain's, so half as many serve.
        draws = 500 if has_direct_sampler(model) else 1000
        settings = make_settings(draws=draws, seed=work.seed, target_accept=0.95)
        return sample_quickly(model, fit.claims, settings)

    for name, make in models.items():
        found = work.attempt(prefix + name, partial(fitted, make))
        if found is not None:
            fits[name] = found
    return fits


def _curves(work: _Work, fits: dict[str, Fit]) -> dict[str, Any]:
    """Each model's loss quantiles, where it counts the same claims as the headline."""

    def curve(name: str) -> Any:
        claims = work.fit.claims
        scenario = work.scenario.copy()
        source: Source | None = fits.get(name)
        if source is None:
            known = plug_in(claims.central, work.threshold)
            source = known.future(exposure=claims.forecast_basis.volume)
            scenario["policy_limits"] = mean_shares(claims, scenario.get("policy_limits"))
        start = forecast(source, scenario).counts_from
        if not np.isclose(start, work.future.counts_from, rtol=0.002):
            raise InputError(
                f"It counts claims from {figure(start, 6)} up, so it is not comparable."
            )
        periods = np.array(CURVE if name in (OURS, MIXTURE, PLUG_IN) else HEADLINE)
        return loss_quantiles(source, 1 - 1 / periods, seed=work.seed, **scenario)

    names = [*fits, PLUG_IN]
    found = {name: work.attempt(f"{name} curve", partial(curve, name)) for name in names}
    return {name: quantiles for name, quantiles in found.items() if quantiles is not None}


def _checks(work: _Work, fits: dict[str, Fit]) -> dict[str, Any]:
    """Completions are partly imputed, so developed claims are checked on their mature years."""
    fit = work.fit
    seen: Fit | None = fit
    if isinstance(fit.claims, Developed):
        mature = fit.claims.mature
        model = replace(fit.model, benchmarks=())
        seen = work.attempt("mature", lambda: sample_quickly(model, mature(), fit.settings))
    if seen is None:
        why = f"Too few years are nearly complete. {work.missing['mature']}"
        for part in ("residuals", "predictive", "comparison", "backtest"):
            work.missing[part] = why
        return {"seen": None, "compared": {}}
    compared = fits if seen is fit else {OURS: seen} | _alternatives(work, seen, "mature ")
    # The check adds its replicates to a fit, which would triple the size of the saved one.
    spare = _with(seen, tree=seen.tree.copy())
    return {
        "seen": seen,
        "compared": compared,
        "residuals": work.attempt("residuals", lambda: residuals(seen, work.seed)),
        "predictive": work.attempt("predictive", lambda: predictive_check(spare, work.seed)),
        "comparison": work.attempt("comparison", lambda: compare(compared)),
        "backtest": work.attempt("backtest", lambda: _backtest(work, seen)),
    }


def _backtest(work: _Work, fit: Fit) -> Any:
    model = fit.model
    years = len(fit.claims.calendar)
    if years <= _LEAST_PAST:
        raise InputError(
            f"It needs dated claims over more than {_LEAST_PAST} years, and these "
            f"{f'cover {years}' if years else 'have no dates'}."
        )
    chains: dict[str, Any] = {} if has_direct_sampler(model) else _REFITS
    return backtest(
        model, fit.claims, max(_LEAST_PAST, years - BACKTEST_YEARS), work.seed, **chains
    )


def _development(work: _Work, curves: dict[str, Any]) -> dict[str, Any]:
    """What development changed, and how it would have done in the past."""
    claims = work.fit.claims
    if not claims.is_developed:
        return {}
    parts: dict[str, Any] = {}
    parts["as_reported"] = work.attempt("as reported", lambda: _as_reported(work, curves))
    if claims.can_develop:
        parts["hindsight"] = work.attempt(
            "hindsight", lambda: development_check(claims, seed=work.seed)
        )
    return parts


def _as_reported(work: _Work, curves: dict[str, Any]) -> pd.DataFrame:
    """The main figures with and without development."""
    assert isinstance(work.fit.claims, Developed)
    plain = sample_quickly(work.fit.model, work.fit.claims.as_reported, work.fit.settings)
    columns = {}
    for name, fit in (("as_reported", plain), ("developed", work.fit)):
        levels = 1 - 1 / np.array(HEADLINE)
        losses = loss_quantiles(fit, levels, seed=work.seed, **work.scenario).table["loss"]
        if fit is work.fit and OURS in curves:
            losses = (
                curves[OURS].table.set_index("one_in").rename(round).loc[list(HEADLINE), "loss"]
            )
        rows = {f"Total of 1 year in {n}": x for n, x in zip(HEADLINE, losses, strict=True)}
        if work.programme is not None:
            with suppress(InputError):
                table = price(fit, work.programme, work.seed, n=work.years, **work.scenario).table
                rows |= {
                    f"Expected recovery: {n}": x for n, x in table["expected_recovery"].items()
                }
        columns[name] = rows
    return pd.DataFrame(columns).rename_axis("figure")


def _prices(
    work: _Work, loading: tuple[Any, float] | None, discount: float | None
) -> dict[str, Any]:
    """The quote, the losses net of the programme, and the steps to each premium."""
    fit = work.fit
    programme = work.programme
    if programme is None:
        return {}
    n = work.years
    quote = work.attempt(
        "prices", lambda: price(fit, programme, work.seed, n=n, discount=discount, **work.scenario)
    )
    reinsured = work.attempt(
        "net", lambda: simulate(fit, n, seed=work.seed, programme=programme, **work.scenario)
    )
    steps = None
    if quote is not None:
        steps = work.attempt("steps", partial(quote.steps, *(loading or ())))
    return {"quote": quote, "reinsured": reinsured, "steps": steps}


def _sensitivity(work: _Work, quote: Quote | None) -> Any:
    fit = work.light
    first = quote and work.programme and work.programme.treaties[0]
    if (
        fit.settings.sampler == "nuts"
        and fit.settings.chains > 2
        and not has_direct_sampler(fit.model)
    ):
        # Completions share the draws between them, so developed claims keep them all.
        fewer = dict(_REFITS, draws=fit.settings.draws) if fit.claims.is_developed else _REFITS
        fit = _with(fit, settings=replace(fit.settings, **fewer))
    layer = first if isinstance(first, ExcessOfLoss) and not first.types else None
    return sensitivity(fit, layer, work.seed, **work.scenario)
