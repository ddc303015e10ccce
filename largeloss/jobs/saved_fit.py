"""The record of its job that a fit keeps, and the job for a fit that is made already."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss._json import plain
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy, caution
from largeloss.inference import Fit
from largeloss.jobs.checking import checked, refuse_reading
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.jobs.rates import with_premiums
from largeloss.options.job import FITTED, Job

#: The tables that change a forecast, and that a saved fit records but does not apply.
_AFTER_FITTING = ("forecast", "selection")


def remembering(fit: Fit, job: Job) -> Fit:
    """The fit, with a record of the job, by which a later command knows what has changed."""
    fit.tree["sample_stats"].attrs["job"] = json.dumps(_record(job, *FITTED, *_AFTER_FITTING))
    return fit


def _record(job: Job, *tables: str) -> dict[str, Any]:
    """The job's options in some tables, by path, in a form that JSON can hold.

    Files are known by their names alone, so that a folder can be moved.
    """

    def recorded(value: Any, names_file: bool) -> Any:
        if names_file and isinstance(value, list):
            return [recorded(each, names_file) for each in value]
        return Path(value).name if names_file and isinstance(value, str | Path) else plain(value)

    return {f.path: recorded(value, f.option.kind.names_file) for f, value in job.items(*tables)}


def job_for_fit(fit: Fit, given: Job, from_file: Job | None = None) -> Job:
    """The job for a fit that is made already: the options ``given``, over those ``from_file``.

    Only the forecast, the selection and the quote can still be set. Any other option that is given
    is refused.
    """
    refuse_reading(given)
    if settled := [each.path for each, _ in given.items(*FITTED)]:
        raise InputError(
            f"A fit has settled {option(settled[0])} already. Leave it out, or give the claims."
        )
    job = checked(replace(given.over(from_file or Job()), source=fit))
    if from_file is not None:
        job, _ = with_listed_limits(job, fit.claims)
    return with_premiums(job, fit.claims)


def _made_by(fit: Fit) -> dict[str, Any]:
    """The record that `remembering` left in a fit. It is empty for a fit made in Python."""
    return json.loads(fit.tree["sample_stats"].attrs.get("job", "{}"))


def changes_since_fit(fit: Fit, job: Job, file: Path) -> list[str]:
    """A caution if the job in ``file`` would be fitted otherwise than the saved fit was."""
    # Imported here, since a saved fit is priced without the reader, which is slow to load.
    from largeloss.reading.cells.sources import each_source

    then = {path: x for path, x in _made_by(fit).items() if path.partition(".")[0] in FITTED}
    now = _record(job, *FITTED)
    # A job that leaves the sampling open asks for nothing that the fit's own sampling denies it.
    asked = [path for path in now | then if path in now or not path.startswith("sampling.")]
    changed = [path.partition(".")[2] for path in asked if now.get(path) != then.get(path)]
    if ", ".join(source.name for source in each_source(job.source)) != fit.claims.origin.name:
        changed.insert(0, "file")
    if not changed:
        return []
    text = (
        f"The saved fit keeps its own claims, model and sampling, and {file.name} differs from it "
        f"in {comma_list(changed)}. For the job as it stands, fit again, or run: "
        f"largeloss price {file.name}"
    )
    return [caution(text, *changed, code="job-changed-since-fit")]


def lost_forecast(fit: Fit, job: Job) -> list[str]:
    """A caution if the job that made a fit had options for the forecast that this job lacks."""
    now = _record(job, *_AFTER_FITTING)
    then = [path for path in _made_by(fit) if path.partition(".")[0] in _AFTER_FITTING]
    lost = [path for path in then if path not in now and path != "selection.reason"]
    if not lost:
        return []
    remedy = Remedy(dict.fromkeys(lost))
    text = (
        f"This fit was made for a forecast with {remedy}, which is not given here and so does not "
        "apply. Give it again, or give the job file."
    )
    return [caution(text, *lost, code="forecast-not-repeated", remedy=remedy)]
