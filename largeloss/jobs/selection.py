"""A job's ``[selection]``, applied to its fit."""

from largeloss._display import figure
from largeloss.findings import Finding, Remedy, caution
from largeloss.inference import Fit
from largeloss.losses.selection import Selection
from largeloss.losses.sources import Source
from largeloss.options.job import Job


def selected(fit: Fit, job: Job) -> Source:
    """What a job quotes: the fit under the job's selection, or the fit itself if it has none."""
    return Selection.of(fit, job.selection, job.forecast) if job.selection else fit


def selection_cautions(source: Source, job: Job) -> list[Finding]:
    """A caution if a job selects a count over a threshold that the user has not chosen."""
    if not isinstance(source, Selection) or source.count is None:
        return []
    if "over" in job.selection or "threshold" in job.model:
        return []
    remedy = Remedy({"selection.over": None})
    over = source.tail.in_forecast(job.forecast).over
    text = (
        f"The selected count is taken to be that of the claims over the model's threshold, "
        f"{figure(over)}, which can move when the claims change. Give the amount as {remedy}."
    )
    return [caution(text, "selection", code="selection-over-threshold", remedy=remedy)]
