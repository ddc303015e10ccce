"""A job's fit; and a job for a fit that is made already."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss._json import plain
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import warn
from largeloss.inference import Fit
from largeloss.inference.fitting import make_settings, sample
from largeloss.jobs.default_model import Prepared
from largeloss.jobs.job_file import checked, read_job, refuse_reading
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.options.job import FITTED, Job
from largeloss.reading.cells.sources import each_source


def fit_of(job: Job, prepared: Prepared, seed: int, progress: bool | None = False) -> Fit:
    """The fit, without its warnings."""
    settings = make_settings(seed=seed, **job.sampling)
    return remembering(sample(prepared.model, prepared.claims, settings, progress), job)


def remembering(fit: Fit, job: Job) -> Fit:
    """The fit, with a record of the job, by which a later command knows what has changed."""
    fit.tree["sample_stats"].attrs["job"] = json.dumps(_record(job, *FITTED, "forecast"))
    return fit


def _record(job: Job, *tables: str) -> dict[str, Any]:
    """Files are known by their names alone, so that a folder can be moved."""

    def recorded(value: Any, names_file: bool) -> Any:
        if names_file and isinstance(value, list):
            return [recorded(each, names_file) for each in value]
        return Path(value).name if names_file and isinstance(value, str | Path) else plain(value)

    return {f.path: recorded(value, f.option.kind.names_file) for f, value in job.items(*tables)}


def job_for_fit(fit: Fit, given: Job, file: Path | None = None) -> Job:
    """The forecast and the quote of a job file, with ``given`` over them. The rest is settled."""
    refuse_reading(given)
    if settled := [each.path for each, _ in given.items(*FITTED)]:
        raise InputError(
            f"A fit has settled {option(settled[0])} already. Leave it out, or give the claims."
        )
    under = Job()
    if file is not None:
        under = read_job(file)
        _warn_of_changes(fit, under, file)
    job = checked(replace(given.over(under), source=fit))
    return job if file is None else with_listed_limits(job, fit.claims)[0]


def _made_by(fit: Fit) -> dict[str, Any]:
    return json.loads(fit.tree["sample_stats"].attrs.get("job", "{}"))


def _warn_of_changes(fit: Fit, job: Job, file: Path) -> None:
    then = {path: x for path, x in _made_by(fit).items() if path.partition(".")[0] in FITTED}
    now = _record(job, *FITTED)
    changed = [path.partition(".")[2] for path in now | then if now.get(path) != then.get(path)]
    if ", ".join(file.name for file in each_source(job.source)) != fit.claims.origin.name:
        changed.insert(0, "file")
    if changed:
        warn(
            f"The saved fit keeps its own claims, model and sampling, so these keys of {file.name} "
            f"are left out: {comma_list(changed)}. For the job as it stands, fit again, or run: "
            f"largeloss price {file.name}"
        )


def warn_of_lost_forecast(fit: Fit, job: Job) -> None:
    """A saved fit does not apply the forecast's options of the job that made it."""
    then = [path for path in _made_by(fit) if path.startswith("forecast.")]
    if lost := [option(path) for path in then if path not in _record(job, "forecast")]:
        warn(
            f"This fit was made for a forecast with {' and '.join(lost)}, which is not given here "
            "and so does not apply. Give it again, or give the job file."
        )
