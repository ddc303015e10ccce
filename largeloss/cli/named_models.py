"""The model of ``fit``, ``fit-many`` and ``backtest``: a job's, or the one that the flags name."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import largeloss as ll
from largeloss._spelling import option
from largeloss.cli.request import Request
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.jobs.default_model import Prepared

POINT_PROCESS = "point-process"
_MODELS = {
    POINT_PROCESS: "PointProcess",
    "mixture": "KDEMixture",
    "pareto": "Pareto",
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


def prepared(
    request: Request, file: Path, name: str, rounding: float | None
) -> tuple[Job, "Prepared", int]:
    """The job, what it fits, and its seed.

    A job file gives the default model. With a claims file, the model has the effects asked for.
    """
    from largeloss._arguments import seed_or_fresh
    from largeloss.jobs.default_model import Prepared, prepare
    from largeloss.jobs.development import developed
    from largeloss.jobs.job_file import claims_of, is_job

    job = request.job(file)
    seed = seed_or_fresh(job.top.get("seed"))
    if name != POINT_PROCESS or rounding is not None:
        model = _named(name, rounding, job, request.flags)
        claims, _, cautions = developed(claims_of(job), job.development, seed)
        found = Prepared(claims, model, [], cautions, job)
    elif is_job(file):
        found = prepare(job, seed)
    elif "threshold" in job.model:
        job = job.over(Job(job.source, model={"by_type": False, "year_effects": False}))
        found = prepare(job, seed)
    else:
        raise InputError("Give --threshold, or let the claims choose one with --model mixture.")
    for caution in found.cautions:
        warn(caution)
    return job, found, seed


def _named(name: str, rounding: float | None, job: Job, flags: Job) -> Any:
    if name not in _MODELS:
        raise unknown("model", name, _MODELS)
    kind = getattr(ll, _MODELS[name])
    takes = {*inspect.signature(kind).parameters, *_EFFECTS}
    unused = [each for each, _ in job.items("model", "exposure_rating") if each.name not in takes]
    refused = [option(each.path) for each, _ in flags.items() if each in unused]
    if rounding is not None and "rounding" not in takes:
        refused.append("--rounding")
    if refused:
        raise InputError(f"The {name} model does not take {refused[0]}. Leave it out.")
    if unused:
        names = comma_list(each.name for each in unused)
        warn(f"With --model {name}, these keys of the job file are not used: {names}.")
    given = {"threshold": job.model.get("threshold"), "rounding": rounding}
    effects = [getattr(ll, effect)() for key, effect in _EFFECTS.items() if job.model.get(key)]
    return kind(effects=effects, **{n: x for n, x in given.items() if n in takes and x is not None})
