"""A report and a job's price cap next year's claims as the listed ones were capped."""

from dataclasses import replace

from largeloss.claims import Claims
from largeloss.jobs.choice import Choice
from largeloss.options.job import Job


def with_listed_limits(job: Job, claims: Claims) -> tuple[Job, list[Choice]]:
    """The job with that default, and the choice if it was made."""
    if "policy_limits" in job.forecast or not claims.has_limits:
        return job, []
    why = "The listed claims have limits, and next year's will have. A limit does not inflate."
    choice = Choice("Policy limits", "The listed mix", why, "policy_limits")
    return replace(job, forecast={**job.forecast, "policy_limits": "listed"}), [choice]
