"""``fit``: from a model and claims to posterior draws."""

import importlib
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from largeloss._arguments import probabilities, seed_or_fresh, whole
from largeloss._forked import side_by_side
from largeloss._parallel import Workers, in_order
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError, unknown
from largeloss.findings import WithFindings, warn, with_findings
from largeloss.inference.cautions import conflict_cautions, findings_before_fitting
from largeloss.inference.convergence import diagnostics
from largeloss.inference.keeping import kept_or_sampled
from largeloss.inference.own_classes import without_declared_terms
from largeloss.inference.pooling import Run, for_one_completion, pooled
from largeloss.inference.result import Fit
from largeloss.inference.samplers.envelope import UnresolvedError
from largeloss.inference.settings import (
    DEFAULT_TARGET_ACCEPT,
    DEFAULT_TUNE,
    Progress,
    Sampled,
    Settings,
    Task,
    progress_bar,
)
from largeloss.inference.targets import Target, has_direct_sampler, target_of
from largeloss.models import Model
from largeloss.models.data import UNDATED

#: Each sampler, which is a module of ``samplers``, with its own settings and their defaults.
_SAMPLERS: dict[str, dict[str, Any]] = {
    "nuts": {"tune": DEFAULT_TUNE, "target_accept": DEFAULT_TARGET_ACCEPT, "backend": None},
    "metropolis": {"tune": DEFAULT_TUNE, "thin": 6},
    "gibbs": {"tune": DEFAULT_TUNE, "thin": 6},
    "direct": {},
}
_LEAST_DRAWS = 10
#: A completion whose chains disagree is run again with this many times the tuning.
_RETUNED = 3


def fit(
    model: Model,
    claims: Claims,
    sampler: str = "nuts",
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = None,
    *,
    tune: int | None = None,
    target_accept: float | str | None = None,
    thin: int | None = None,
    progress: bool | None = None,
    backend: str | None = None,
    executor: Workers = None,
) -> Fit:
    """Draw from the posterior of ``model`` given ``claims``.

    A fit that fails its convergence checks is still returned, with a `ConvergenceWarning`.

    Parameters
    ----------
    model
        The assumptions, such as ``PointProcess(10)``.
    claims
        As `read_claims` or `develop` gives them.
    sampler
        ``"nuts"`` or ``"metropolis"``. Both sample the model that ``model.build`` returns.
        ``"gibbs"`` is the papers' sampler, for ``form="paper"``, `Pareto` and `Exponential`.
        ``"direct"`` gives independent draws at once, for `PointProcess` without effects, `Pareto`,
        `Exponential` and `KDEMixture`.
    draws, chains
        Draws kept from each chain, and the number of chains.
    seed
        One seed gives one result. Without one, a fresh seed is drawn and recorded.
    tune
        Draws of each chain that tune the sampler and are discarded.
    target_accept
        NUTS only; 0.9, or ``"90%"``, by default. Nearer 1 gives smaller steps and fewer
        divergences.
    thin
        Sweeps over all parameters for each kept draw: 6 by default. Not for NUTS.
    progress
        Show a progress bar. By default, only in a terminal or a notebook.
    backend
        NUTS only. ``"pymc"`` has PyTensor compile the model, which takes up to a minute, in place
        of our own quick compiler. It is a cross-check: the posterior is the same.
    executor
        For developed claims: a ``concurrent.futures.Executor`` or a ``dask.distributed.Client``
        on which the completions are fitted.

    Returns
    -------
    Fit
        The draws in ``idata``, with ``summary()``, ``converged`` and ``save(path)``.

    See Also
    --------
    fit_many : Fit one model to several portfolios.
    develop : Allow for late claims before fitting.
    simulate, price : Forecast from a fit.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged, round(fit.summary().loc["xi", "mean"].item(), 1)
    (True, 0.5)
    """
    if not isinstance(model, Model):
        raise InputError(
            "The first argument must be a model, such as PointProcess(threshold=10), "
            f"not {type(model).__name__}."
        )
    settings = make_settings(
        sampler,
        draws,
        chains,
        seed,
        tune=tune,
        target_accept=target_accept,
        thin=thin,
        backend=backend,
    )
    if executor is not None and not getattr(claims, "is_developed", True):
        raise InputError("executor= shares out the completions of developed claims. Leave it out.")
    return sample(model, claims, settings, progress, executor).warned_of()


def make_settings(
    sampler: str = "nuts", draws: int = 1000, chains: int = 4, seed: int | None = None, **given: Any
) -> Settings:
    """The settings, checked and with the sampler's defaults filled in."""
    if sampler not in _SAMPLERS:
        raise unknown("sampler", sampler, _SAMPLERS)
    chosen = dict(_SAMPLERS[sampler])
    for name, value in given.items():
        if value is None:
            continue
        if name not in chosen:
            raise InputError(f"The {sampler} sampler has no {option(name)}. Leave it out.")
        if name == "backend" and value != "pymc":
            raise unknown("backend", value, ["pymc"])
        if name == "target_accept":
            value = float(probabilities(name, value))
        chosen[name] = whole(name, value) if name in ("tune", "thin") else value
    return Settings(
        sampler,
        whole("draws", draws, least=_LEAST_DRAWS),
        whole("chains", chains),
        seed_or_fresh(seed),
        **chosen,
    )


def sample(
    model: Model,
    claims: Claims,
    settings: Settings,
    progress: bool | None = False,
    executor: Workers = None,
) -> Fit:
    """Make a fit as `fit` does, but leave its ``warnings`` for the caller to report."""
    findings = findings_before_fitting(model, claims)
    if settings.sampler == "direct" and not has_direct_sampler(model):
        raise InputError(
            "The direct sampler fits PointProcess, Pareto, Exponential and KDEMixture, without "
            "effects or benchmarks. Use the 'nuts' sampler for this model."
        )
    task = Task(model, claims, settings)
    run = kept_or_sampled(task, partial(_sample_all, task, progress, executor))
    return Fit.made(model, claims, run.tree, settings, (*findings, *run.cautions))


def _sample_all(task: Task, progress: bool | None, executor: Workers) -> Run:
    """Run the sampler on the claims, or on each of their completions."""
    with progress_bar(progress) as report:
        if task.claims.is_developed:
            return _sample_completions(task, report, executor)
        return _sample_one(task, report)


def _sample_one(task: Task, report: Progress = lambda share: None) -> Run:
    """Run the sampler once, on claims as reported or on one completion."""
    model, claims, settings = task
    target = target_of(model, claims)
    sampler = importlib.import_module(f"largeloss.inference.samplers.{settings.sampler}")
    sampled = sampler.sample(target, settings, report)
    # A stream apart from the sampler's, for the variables that are drawn afterwards.
    rng = np.random.default_rng([settings.seed, 1])
    variables = target.completed(without_declared_terms(model, sampled.variables, claims), rng)
    draws = {name: values for name, (_, values) in variables.items()}
    tree = _tree(target, settings, sampled._replace(variables=variables))
    cautions = target.warnings(draws)
    if model.benchmarks:
        cautions += conflict_cautions(model.benchmarks, draws["benchmark_cost"])
    return Run(tree, cautions)


def _sample_and_diagnose(task: Task) -> Run:
    """Run Markov chains once, and measure how well they agree."""
    run = _sample_one(task)
    return run._replace(diagnostics=diagnostics(run.tree.children["posterior"]))


def _sample_completion(task: Task) -> Run:
    """Sample one completion. If its chains disagree, sample it once more with longer tuning.

    Among so many short runs, one may be badly tuned by chance.
    """
    settings = task.settings
    if settings.sampler == "direct":
        return _sample_one(task)
    run = _sample_and_diagnose(task)
    if not run.chains_disagree:
        return run
    # The same seed would give the same starts, and the same first steps.
    retuned = replace(settings, tune=_RETUNED * (settings.tune or 0), seed=settings.seed + 1)
    return _sample_and_diagnose(task._replace(settings=retuned))


def _sample_on_worker(task: Task) -> WithFindings[Run]:
    """Sample one completion, and carry back its findings, which a worker cannot show the user."""
    return with_findings(partial(_sample_completion, task))


def _sample_completions(task: Task, report: Progress, executor: Workers) -> Run:
    """Sample each completion of developed claims under the same priors, and pool the draws."""
    model = task.model.held_fixed(task.claims.central)
    completions = task.claims.versions
    try:
        for completion in completions:
            model.checked(completion)
    except InputError as error:
        raise InputError(f"One completion of the claims cannot be fitted. {error}") from error
    tasks = [
        Task(model, completion, for_one_completion(task.settings, len(completions), place))
        for place, completion in enumerate(completions)
    ]
    if executor is None:
        # The first builds the graph that the others share.
        runs = [_sample_completion(tasks[0])]
        runs += side_by_side([partial(_sample_completion, each) for each in tasks[1:]], report)
    else:
        runs = []
        for run, findings in in_order(_sample_on_worker, tasks, 1, executor):
            for finding in findings:
                warn(finding)
            runs.append(run)
            report(len(runs) / len(tasks))
    return pooled(runs, task.settings)


def sample_quickly(model: Model, claims: Claims, settings: Settings) -> Fit:
    """`sample` by the direct sampler where that can be done, and else by Markov chains.

    Chains that fail their checks are run once more, twice as long.
    """
    size = settings.draws, settings.chains, settings.seed
    if has_direct_sampler(model):
        with suppress(UnresolvedError):
            return sample(model, claims, make_settings("direct", *size))
    if settings.sampler == "direct":
        settings = make_settings("nuts", *size)
    first = sample(model, claims, settings)
    if first.converged:
        return first
    longer = replace(settings, draws=2 * settings.draws, tune=2 * (settings.tune or 0))
    return sample(model, claims, longer)


def _tree(target: Target, settings: Settings, sampled: Sampled) -> xr.DataTree:
    """Arrange the draws as ArviZ's ``posterior`` and ``sample_stats``, by chain and draw.

    Without a known period there are no yearly quantities, so `UNDATED` renames or drops them.
    """
    variables = sampled.variables
    names = UNDATED if target.claims.years is None else {}
    # In the paper's form mu and psi are the parameters themselves, so they stay.
    names = {name: new for name, new in names.items() if new or name not in target.priors}
    shape = (settings.chains, settings.draws)
    axes = ("chain", "draw")
    coords: dict[str, Any] = {
        "chain": np.arange(settings.chains),
        "draw": np.arange(settings.draws),
    }
    used = {dim for dims, _ in variables.values() for dim in dims}
    posterior = xr.Dataset(
        {
            names.get(name, name): ((*axes, *dims), values.reshape(*shape, *values.shape[1:]))
            for name, (dims, values) in variables.items()
            if names.get(name, name) is not None
        },
        coords
        | {dim: list(labels) for dim, labels in target.problem.coords.items() if dim in used},
    )
    stats = xr.Dataset({name: (axes, values) for name, values in sampled.stats.items()}, coords)
    return xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
