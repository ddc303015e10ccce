"""A report and a job's price cap next year's claims as the listed ones were capped."""

from dataclasses import replace

from largeloss.claims import Claims
from largeloss.jobs.choice import Choice
from largeloss.options.job import Job


def with_listed_limits(job: Job, claims: Claims) -> tuple[Job, list[Choice]]:
    """The job with the listed mix of policy limits in its forecast, and the record of that choice.

    The job is unchanged, and the list empty, if it sets its own limits or the claims have none.
    """
    if "policy_limits" in job.forecast or not claims.has_limits:
        return job, []
    why = "The listed claims have limits, and next year's will have. A limit does not inflate."
    choice = Choice("Policy limits", "The listed mix", why, "policy_limits")
    return replace(job, forecast={**job.forecast, "policy_limits": "listed"}), [choice]
