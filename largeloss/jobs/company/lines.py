"""Work on each line of a company's job, with the line's name on whatever it has to say."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import Finding, caution, findings_to, note, warn, with_findings
from largeloss.jobs.company.file import CompanyJob
from largeloss.jobs.company.options import incomplete_options
from largeloss.jobs.job_file import claims_of
from largeloss.jobs.rates import with_premiums
from largeloss.losses.company.common_basis import check_claims_agree
from largeloss.losses.company.line_runs import errors_of_line, of_line
from largeloss.losses.company.streams import line_seed

#: A line's own seed is kept to as many bits as a fresh one has.
_SEEDS = 2**32


@contextmanager
def naming_line(name: str) -> Iterator[None]:
    """Begin each finding and each `InputError` of the work in this block with the line's name."""
    findings: list[Finding] = []
    try:
        with errors_of_line(name), findings_to(findings.append):
            yield
    finally:
        for finding in findings:
            warn(of_line(name, finding))


def for_each_line[T](job: CompanyJob, work: Callable[[str], T]) -> dict[str, T]:
    """The result of ``work`` for each line's name.

    A failure does not stop the other lines. One error at the end names every line that failed.
    """
    results = {}
    failures = []
    for name in job.lines:
        try:
            with naming_line(name):
                results[name] = work(name)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))
    return results


def claims_of_lines(job: CompanyJob) -> dict[str, Claims]:
    """Read every line's claims, and refuse lines that cannot be added up."""

    def read(name: str) -> Claims:
        line_job = job.lines[name].job
        claims = claims_of(line_job)
        with_premiums(line_job, claims)
        return claims

    claims = for_each_line(job, read)
    check_claims_agree(claims)
    return claims


def check_before_fitting(job: CompanyJob) -> None:
    """Raise any error of reading before the first fit. Each fit will warn of its own doubts."""
    with_findings(lambda: claims_of_lines(job))


def seed_of_line(job: CompanyJob, name: str, seed: int) -> int:
    """The seed of a line's fit: that of its own job, or else one from the company's ``seed``."""
    given = job.lines[name].job.top.get("seed")
    return line_seed(seed, name) % _SEEDS if given is None else given


def company_findings(job: CompanyJob, claims: Mapping[str, Claims]) -> list[Finding]:
    """What a reader must know of the way in which the job puts its lines together."""
    findings = [*incomplete_options(job), _on_attritional(job, claims)]
    if job.correlation is None and len(job.lines) > 1:
        text = (
            "No correlation is given, so the lines are taken to be independent. If bad years come "
            "together, the company needs more capital than this shows."
        )
        findings.insert(0, caution(text, "correlation", code="no-correlation"))
    return findings


def _on_attritional(job: CompanyJob, claims: Mapping[str, Claims]) -> Finding:
    """Say where the lines' claims start, since the attritional claims must end there."""
    starts = []
    for name, line in job.lines.items():
        growth = claims[name].forecast_basis.under(line.job.forecast).growth
        starts.append(f"{figure(claims[name].complete_from * growth, 3)} for {name!r}")
    counted = f"The models forecast claims of at least {', '.join(starts)}."
    if job.attritional or any(line.attritional for line in job.lines.values()):
        text = f"{counted} Leave such claims out of the attritional mean, or they count twice."
        return note(text, "attritional", code="attritional-boundary")
    text = f"{counted} No attritional claims are given, so smaller claims are in no total."
    if job.cover is None and not any(job.option_covers.values()):
        return note(text, "attritional", code="no-attritional")
    text += " If the cover on the company's total applies to them too, its recovery is too low."
    return caution(text, "attritional", code="no-attritional")
