"""The model of ``fit``, ``fit-many`` and ``backtest``: a job's, or the one that the flags name."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

import largeloss as ll
from largeloss._spelling import option
from largeloss.cli.request import Request
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import caution, warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.jobs.default_model import Prepared
    from largeloss.models import Model

POINT_PROCESS = "point-process"
_MODELS = {
    POINT_PROCESS: "PointProcess",
    "mixture": "KDEMixture",
    "pareto": "Pareto",
    "tempered-pareto": "TemperedPareto",
    "truncated-pareto": "TruncatedPareto",
    "exponential": "Exponential",
    "lognormal": "Lognormal",
    "weibull": "Weibull",
}
_EFFECTS = {"by_type": "ByType", "year_effects": "YearAR1", "drift": "Drift", "trend": "Trend"}

Name = Annotated[str, Option(help=f"{', '.join(_MODELS)}.", rich_help_panel="The model")]
Rounding = Annotated[
    float | None,
    Option(help="The unit to which amounts were rounded.", rich_help_panel="The model"),
]


class ToFit(NamedTuple):
    """A job, the claims and the model that it stands for, and its seed."""

    job: Job
    prepared: "Prepared"
    seed: int


def prepared(request: Request, file: Path, name: str, rounding: float | None) -> ToFit:
    """What to fit for a file, given ``--model`` as ``name``. Any cautions are warned of.

    A job file gives the default model. With a claims file, the model has the effects asked for.
    """
    from largeloss._arguments import seed_or_fresh
    from largeloss.jobs.company.recognising import is_job
    from largeloss.jobs.default_model import Prepared, prepare
    from largeloss.jobs.development import developed
    from largeloss.jobs.job_file import claims_of

    job = request.job(file)
    seed = seed_or_fresh(job.top.get("seed"))
    if name != POINT_PROCESS or rounding is not None:
        model, unused_keys = _named(name, rounding, job, request.flags)
        development = developed(claims_of(job), job.development, seed)
        ready = Prepared(development.claims, model, [], [*unused_keys, *development.cautions], job)
    elif is_job(file):
        ready = prepare(job, seed)
    elif "threshold" in job.model:
        job = job.over(Job(job.source, model={"by_type": False, "year_effects": False}))
        ready = prepare(job, seed)
    else:
        raise InputError("Give --threshold, or let the claims choose one with --model mixture.")
    for finding in ready.cautions:
        warn(finding)
    return ToFit(job, ready, seed)


def _named(name: str, rounding: float | None, job: Job, flags: Job) -> tuple["Model", list[str]]:
    """The model of this name, and a caution if the job file has keys that it does not take.

    A flag that it does not take is refused.
    """
    if name not in _MODELS:
        raise unknown("model", name, _MODELS)
    model_class = getattr(ll, _MODELS[name])
    takes = {*inspect.signature(model_class).parameters, *_EFFECTS}
    unused = [each for each, _ in job.items("model", "exposure_rating") if each.name not in takes]
    refused = [option(each.path) for each, _ in flags.items() if each in unused]
    if rounding is not None and "rounding" not in takes:
        refused.append("--rounding")
    if refused:
        raise InputError(f"The {name} model does not take {refused[0]}. Leave it out.")
    cautions: list[str] = []
    if keys := [each.name for each in unused]:
        text = f"With --model {name}, these keys of the job file are not used: {comma_list(keys)}."
        cautions.append(caution(text, *keys, code="keys-not-of-model"))
    given = {"threshold": job.model.get("threshold"), "rounding": rounding}
    arguments: dict[str, Any] = {n: x for n, x in given.items() if n in takes and x is not None}
    effects = [getattr(ll, effect)() for key, effect in _EFFECTS.items() if job.model.get(key)]
    return model_class(effects=effects, **arguments), cautions
