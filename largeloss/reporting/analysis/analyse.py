"""Running the computations that a report's sections need, on two cores."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from largeloss._forked import side_by_side
from largeloss._spelling import option
from largeloss.development.developed import Developed
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.inference.settings import Progress
from largeloss.inference.targets import has_direct_sampler
from largeloss.jobs.selection import selected, selection_cautions
from largeloss.jobs.threshold import estimated_threshold
from largeloss.losses.cessions import priceable
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import forecast
from largeloss.options.job import Job
from largeloss.pricing.discounting import discount_factors
from largeloss.reporting.analysis.work import (
    SHORT_CHAINS,
    Analysis,
    Batch,
    Computation,
    Need,
    Outcome,
    with_same_draws,
)

#: The completions of developed claims behind each refit. `refits` corrects for there being so few.
_REFIT_COMPLETIONS = 2


class _Task(NamedTuple):
    """Work for one core: a whole computation, or one piece of a batch."""

    need: Need
    run: Callable[[Analysis], Any]


def begin(fit: Fit, job: Job, seed: int, cautions: Sequence[str] = ()) -> Analysis:
    """Check the job's options against the fit, and return an analysis that has no results yet."""
    programme = job.quote.get("programme")
    discount = job.quote.get("discount")
    if programme is not None:
        discount_factors(programme, discount)
    elif discount is not None and not job.quote.get("alternatives"):
        raise InputError(f"{option('discount')} is for treaties. Give {option('programme')} too.")
    threshold = fit.model.fixed_threshold
    if threshold is None:
        threshold = estimated_threshold(fit.claims.central)[0]
    future = forecast(fit, job.forecast, 1, path_rng(seed), annual=False)
    source = selected(fit, job)
    quoted_future = future
    if source is not fit:
        quoted_future = forecast(source, job.forecast, 1, path_rng(seed), annual=False)
    programme, unpriced = priceable(programme, future)
    mature = _fit_to_check(fit)
    checked = mature
    if mature.value is None:
        checked = replace(mature, why_not=f"Too few years are nearly complete. {mature.why_not}")
    return Analysis(
        fit=fit,
        source=source,
        job=job,
        seed=seed,
        programme=programme,
        threshold=threshold,
        future=future,
        quoted_future=quoted_future,
        light_fit=_lightened(fit),
        checked=checked,
        cautions=[*cautions, *unpriced, *selection_cautions(source, job)],
        outcomes=[mature],
    )


def work_out(
    analysis: Analysis, needs: Iterable[Need], progress: Progress = lambda share: None
) -> None:
    """Give the analysis the result of each need, and of all that those need in turn."""
    every = list(dict.fromkeys(_after_their_needs(needs)))
    later = [need for need in every if isinstance(need, Computation) and need.needs]
    _on_two_cores(analysis, [need for need in every if need not in later], progress)
    for computation in later:
        analysis.results[computation] = computation.run(analysis)


def _after_their_needs(needs: Iterable[Need]) -> Iterator[Need]:
    for need in needs:
        if isinstance(need, Computation):
            yield from _after_their_needs(need.needs)
        yield need


def _on_two_cores(analysis: Analysis, needs: Sequence[Need], progress: Progress) -> None:
    """Work out needs that do not depend on each other."""
    tasks = []
    for need in sorted(needs, key=lambda need: -need.priority):
        if isinstance(need, Batch):
            tasks += [_Task(need, piece) for piece in need.pieces(analysis)]
        else:
            tasks.append(_Task(need, need.run))

    def apart(task: _Task) -> tuple[Any, list[Outcome[Any]]]:
        """A task's outcomes travel back with its result, since it may run in the other process."""
        copy = replace(analysis, outcomes=[])
        return task.run(copy), copy.outcomes

    done = side_by_side([partial(apart, task) for task in tasks], progress)
    analysis.results.update({need: [] for need in needs if isinstance(need, Batch)})
    for task, (result, outcomes) in zip(tasks, done, strict=True):
        analysis.outcomes.extend(outcomes)
        if isinstance(task.need, Batch):
            analysis.results[task.need].append(result)
        else:
            analysis.results[task.need] = result


def _fit_to_check(fit: Fit) -> Outcome[Fit]:
    """Completions are partly imputed, so developed claims are checked on their mature years."""
    claims = fit.claims
    if not isinstance(claims, Developed):
        return Outcome("mature", fit)
    model = replace(fit.model, benchmarks=())
    return Outcome.of("mature", lambda: sample_quickly(model, claims.mature(), fit.settings))


def _lightened(fit: Fit) -> Fit:
    """The same draws, with settings and claims that make a refit quicker."""
    settings = fit.settings
    uses_chains = settings.sampler == "nuts" and not has_direct_sampler(fit.model)
    if uses_chains and settings.chains > SHORT_CHAINS["chains"]:
        shorter = dict(SHORT_CHAINS)
        if fit.claims.is_developed:
            # Completions share the draws between them, so developed claims keep them all.
            shorter["draws"] = settings.draws
        settings = replace(settings, **shorter)
    if isinstance(fit.claims, Developed):
        fit = with_same_draws(fit, claims=fit.claims.thinned(_REFIT_COMPLETIONS))
    return with_same_draws(fit, settings=settings)
