"""A job's ``[selection]``, applied to its fit."""

from typing import Any

from largeloss._display import figure
from largeloss.findings import Finding, Remedy, caution, warn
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


def selected_and_warned(fit: Fit, job: Job) -> Source:
    """As `selected`, for a command: it also warns of the selection's cautions."""
    source = selected(fit, job)
    if isinstance(source, Selection):
        for finding in (*selection_cautions(source, job), *source.placed(job.forecast).cautions()):
            warn(finding)
    return source


def selection_lines(source: Source, job: Job) -> list[str]:
    """What a command prints of a selection, beside the basis that states it."""
    if not isinstance(source, Selection):
        return []
    position = source.placed(job.forecast)
    reason = [f"Your reason for the selection: {source.reason}"] if source.reason else []
    return [*reason, *position.sentences()]


def selection_record(source: Source, job: Job) -> dict[str, Any]:
    """The key ``selection`` of a result's JSON; or nothing, without a selection."""
    return {"selection": source.record(job.forecast)} if isinstance(source, Selection) else {}
