"""Working out a report's parts. Those that do not need each other run side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.development.developed import Developed
from largeloss.diagnostics import (
    backtest,
    compare,
    development_check,
    predictive_check,
    residuals,
)
from largeloss.diagnostics.sensitivities import (
    Case,
    cases,
)
from largeloss.diagnostics.variants import without_effects
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.inference.settings import Progress
from largeloss.inference.targets import has_direct_sampler
from largeloss.jobs.threshold import estimated_threshold
from largeloss.losses import loss_quantiles, simulate
from largeloss.losses.cessions import priceable
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.losses.policies import mean_shares
from largeloss.models import KDEMixture, Lognormal, Model, Pareto, PointProcess
from largeloss.options.job import Job
from largeloss.options.tables import QuoteOptions
from largeloss.pricing import price
from largeloss.pricing.discounting import discount_factors
from largeloss.reporting.analysis import drivers
from largeloss.reporting.analysis.refits import (
    from_refits,
    on_all_completions,
    refit_under,
    repriced,
    sensitivity_of,
)
from largeloss.reporting.analysis.results import CURVE, HEADLINE, MIXTURE, OURS, PLUG_IN, Analysis
from largeloss.reporting.analysis.work import RIVAL_COMPLETIONS, SHORT_CHAINS, Task, Work, changed

#: The backtest forecasts at most this many of the latest years, from at least so many.
BACKTEST_YEARS, _LEAST_PAST = 20, 5
_UNCHANGED = "the same model on fewer completions"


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
    wanted: QuoteOptions = {**job.quote, "programme": programme}
    work = Work(fit, programme, scenario, seed, threshold, future, wanted)
    seen = _seen(work)
    of_losses = list(cases(work.light)) if future.annual else []
    of_prices = list(drivers.cases(work.light, threshold)) if programme and future.annual else []
    if not of_prices:
        # The sections on development and on the blend need these two in any case.
        always = drivers.AS_REPORTED, drivers.CLAIMS_ALONE
        of_prices = [case for case in drivers.cases(work.light, threshold) if case.name in always]

    # The longest come first, and this process keeps the largest results.
    tasks: dict[str, Task] = {"own": _own, "rivals": partial(_rivals, seen=seen)}
    if seen is not None:
        tasks["backtest"] = lambda w: w.attempt("backtest", partial(_backtest, w, seen))
        tasks["checks"] = partial(_checks, seen=seen)
    tasks |= {case.name: partial(refit_under, case, True) for case in of_losses}
    tasks |= {
        case.name: partial(refit_under, case, case.name == drivers.AS_REPORTED)
        for case in of_prices
    }
    terms = drivers.other_terms(wanted, scenario) if programme and future.annual else {}
    tasks |= {name: partial(repriced, name, *other) for name, other in terms.items()}
    if fit.claims.is_developed and future.annual:
        tasks[_UNCHANGED] = partial(
            refit_under, Case.of(_UNCHANGED, fit.model, work.light.claims), True
        )
    if fit.claims.is_developed and fit.claims.can_develop:
        check = partial(development_check, fit.claims, seed=seed)
        tasks["hindsight"] = lambda w: w.attempt("hindsight", check)
    done = work.together(tasks, progress)

    parts = done["own"] | done.get("checks", {})
    parts |= {name: done.get(name) for name in ("backtest", "hindsight")}
    rivals, curves, compared, comparison = done["rivals"]
    parts["curves"] |= curves
    refits = {case.name: done[case.name] for case in (*of_losses, *of_prices)}
    refits |= {name: done[name] for name in terms}
    if _UNCHANGED in done:
        refits = on_all_completions(work, parts, refits, done[_UNCHANGED])
    changes = {case.name: refits[case.name] for case in of_losses}
    parts["sensitivity"] = work.attempt(
        "sensitivity", partial(sensitivity_of, work, parts, changes)
    )
    parts |= from_refits(work, parts, refits)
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
        fits={OURS: fit} | rivals,
        seen=seen,
        compared={OURS: seen} | compared if seen else {},
        comparison=comparison,
        **parts,
    )


def _own(work: Work) -> dict[str, Any]:
    """The losses and the prices by the fit itself."""
    curves = _curves(work, {OURS: work.fit})
    losses = None
    if OURS in curves and work.future.has_moment(1):
        losses = simulate(work.fit, work.years, seed=work.seed, **work.scenario)
    return {"curves": curves, "losses": losses} | _prices(work)


def _rivals(work: Work, seen: Fit | None) -> tuple[Any, ...]:
    """Their fits and curves; their fits of the claims that are checked; and the comparison."""
    fit = work.fit
    if isinstance(fit.claims, Developed):
        fit = changed(fit, claims=fit.claims.thinned(RIVAL_COMPLETIONS))
    fits = _alternatives(work, fit, "")
    curves = _curves(work, {**fits, PLUG_IN: None})
    if seen is None:
        return fits, curves, {}, None
    compared = fits if seen is work.fit else _alternatives(work, seen, "mature ")
    comparison = work.attempt("comparison", lambda: compare({OURS: seen} | compared))
    return fits, curves, compared, comparison


def _alternatives(work: Work, fit: Fit, prefix: str) -> dict[str, Fit]:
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


def _curves(work: Work, fits: Mapping[str, Fit | None]) -> dict[str, Any]:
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

    found = {name: work.attempt(f"{name} curve", partial(curve, name)) for name in fits}
    return {name: quantiles for name, quantiles in found.items() if quantiles is not None}


def _seen(work: Work) -> Fit | None:
    """Completions are partly imputed, so developed claims are checked on their mature years."""
    fit = work.fit
    if not isinstance(fit.claims, Developed):
        return fit
    mature = fit.claims.mature
    model = replace(fit.model, benchmarks=())
    seen = work.attempt("mature", lambda: sample_quickly(model, mature(), fit.settings))
    if seen is None:
        why = f"Too few years are nearly complete. {work.missing['mature']}"
        work.missing.update(
            dict.fromkeys(("residuals", "predictive", "comparison", "backtest"), why)
        )
    return seen


def _checks(work: Work, seen: Fit) -> dict[str, Any]:
    # The check adds its replicates to a fit, which would triple the size of the saved one.
    spare = changed(seen, tree=seen.tree.copy())
    return {
        "residuals": work.attempt("residuals", lambda: residuals(seen, work.seed)),
        "predictive": work.attempt("predictive", lambda: predictive_check(spare, work.seed)),
    }


def _backtest(work: Work, fit: Fit) -> Any:
    model = fit.model
    years = len(fit.claims.calendar)
    if years <= _LEAST_PAST:
        raise InputError(
            f"It needs dated claims over more than {_LEAST_PAST} years, and these "
            f"{f'cover {years}' if years else 'have no dates'}."
        )
    chains: dict[str, Any] = {} if has_direct_sampler(model) else SHORT_CHAINS
    return backtest(
        model, fit.claims, max(_LEAST_PAST, years - BACKTEST_YEARS), work.seed, **chains
    )


def _prices(work: Work) -> dict[str, Any]:
    """The quote, the losses net of the programme, and the steps to each premium."""
    fit = work.fit
    programme = work.programme
    if programme is None:
        return {}
    options: dict[str, Any] = {"n": work.years, "seed": work.seed, **work.scenario}
    discount = work.quote.get("discount")
    quote = work.attempt("prices", lambda: price(fit, programme, discount=discount, **options))
    reinsured = work.attempt("net", lambda: simulate(fit, programme=programme, **options))
    steps = None
    if quote is not None:
        steps = work.attempt("steps", partial(quote.steps, *work.quote.get("loading") or ()))
    return {"quote": quote, "reinsured": reinsured, "steps": steps}
