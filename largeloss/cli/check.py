"""What ``largeloss check`` prints of one line's job. Nothing heavy is imported until it runs."""

from typing import TYPE_CHECKING, Any

from largeloss.cli import options, records
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.claims import Claims


def what_was_read(job: Job, claims: "Claims") -> tuple[list[object], dict[str, Any]]:
    """The claims, the job's other settings and its options: as blocks of text, and for JSON."""
    from largeloss.jobs.rates import with_premiums
    from largeloss.reporting.inventory import Inventory

    job = with_premiums(job, claims)
    inventory = Inventory(claims, claims.forecast_basis.under(job.forecast))
    text: list[object] = [inventory]
    settings = [(f, value) for f, value in job.items() if f.name != "alternatives"]
    if rest := [f"  {f.name}: {value!r}" for f, value in settings if f.table != "claims"]:
        text.append("\n".join(["The job also sets:", *rest]))
    record = {**records.of_claims(claims), **inventory.record()}
    if terms_by_option := options.listed(job):
        record["options"] = terms_by_option
        text.append(options.listed_as_text(terms_by_option))
    return text, record
