"""What ``largeloss check`` prints of one line's job. Nothing heavy is imported until it runs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from largeloss._display import figure
from largeloss.cli import options, records
from largeloss.cli.summary import Paragraph, as_text
from largeloss.cli.terminal import Verbatim, terms_line
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.claims import Claims


class Checked(NamedTuple):
    """How one line's job was read."""

    #: All of it, as blocks of text and for JSON.
    text: list[object]
    record: dict[str, Any]
    #: The sentences on the total, the period, the types and the basis.
    essentials: list[str]
    #: The rest of the short form.
    paragraphs: list[Paragraph]
    findings: list[str]


def what_was_read(job: Job, claims: "Claims") -> Checked:
    """The claims, the job's other settings, its treaties and its options."""
    from largeloss.jobs.rates import with_premiums
    from largeloss.reporting.inventory import Inventory

    job = with_premiums(job, claims)
    inventory = Inventory(claims, claims.forecast_basis.under(job.forecast))
    record = {**records.of_claims(claims), **inventory.record()}
    if terms_by_option := options.listed(job):
        record["options"] = terms_by_option
    of_job = [
        Paragraph([*_settings(job), *_treaties(job)], "the job's treaties and settings"),
        Paragraph(options.listed_as_lines(terms_by_option), "the options"),
    ]
    years = claims.by_year().rename(columns=str.capitalize).rename_axis(None)
    by_year = [Verbatim(years.to_string(float_format=figure, na_rep="-"))] if len(years) else []
    return Checked(
        text=[inventory, *as_text(of_job)],
        record=record,
        essentials=inventory.essentials(),
        paragraphs=[
            Paragraph(inventory.reading()),
            *of_job,
            Paragraph(by_year, "the claims by year"),
        ],
        findings=inventory.findings(),
    )


def _settings(job: Job) -> list[str]:
    """A sentence on the job's settings, apart from its reading and its treaties; or none."""
    settings = [
        f"{each.name} = {_in_words(value)}"
        for each, value in job.items()
        if each.table != "claims" and each.name not in ("programme", "alternatives")
    ]
    return [f"The job also sets: {'; '.join(settings)}."] if settings else []


def _in_words(value: object) -> str:
    """A setting's value, with its numbers in full."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return "unlimited" if value == float("inf") else f"{value:,.15g}".replace(",", "_")
    if isinstance(value, Mapping):
        pairs = (f"{_in_words(key)} = {_in_words(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_words, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value)


def _treaties(job: Job) -> list[str]:
    """The terms of each of the job's own treaties, in words."""
    from largeloss.treaties.description import description

    programme = job.quote.get("programme")
    treaties = programme.written if programme else ()
    return [terms_line(treaty.name, description(treaty)) for treaty in treaties]
