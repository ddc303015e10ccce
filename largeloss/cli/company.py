"""The commands' work on a company's job. It is imported only when one is given."""

from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from largeloss._arguments import seed_or_fresh, whole
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.cli.check import what_was_read
from largeloss.cli.command_wrapper import Outcome, table_file
from largeloss.cli.options import company_paragraphs
from largeloss.cli.price import YEARS_TO_PRICE
from largeloss.cli.request import Request
from largeloss.cli.summary import Paragraph, Summary, as_text, without_findings
from largeloss.cli.terminal import Verbatim
from largeloss.errors import InputError
from largeloss.findings import Level, of_level, warn
from largeloss.jobs.company.file import CompanyJob, company_job_for
from largeloss.jobs.company.init import write_company_job
from largeloss.jobs.company.lines import (
    check_before_fitting,
    claims_of_lines,
    company_findings,
    for_each_line,
    of_line,
)
from largeloss.jobs.company.options import CompanyOption, options_of
from largeloss.losses.company.attritional import Attritional
from largeloss.losses.company.declaration import COVER
from largeloss.treaties.description import description


def job_of_company(request: Request, file: Path) -> CompanyJob:
    """The company's job, with the flags over it."""
    if request.programme or request.layers:
        raise InputError(
            f"{file.name} is a company's job, which takes no other treaties. Write a line's "
            "treaties in that line's own job, and a cover on the total under [cover]."
        )
    return company_job_for(file, request.flags)


def init_company(request: Request, files: Sequence[Path], out: Path) -> list[str]:
    """Write a company's job from its lines' jobs, and return its doubts."""
    if flags := [each.path for each, _ in request.flags.items()]:
        raise InputError(
            f"{option(flags[0])} is for reading one line's claims. Leave it out here, and give it "
            "when you run init on those claims."
        )
    return write_company_job(files, out)


def check_company(request: Request, file: Path, out: Path | None) -> Outcome:
    """Show how each line is read, and then how the job puts the lines together."""
    job = job_of_company(request, file)
    if out is not None:
        first = next(iter(job.lines.values())).file
        raise InputError(
            "--out marks the sheets of one line. Leave it out, or give a line's own job, as in: "
            f"largeloss check {first} --out {out}"
        )
    claims = claims_of_lines(job)
    read = for_each_line(job, lambda name: what_was_read(job.lines[name].job, claims[name]))
    findings = company_findings(job, claims)
    for finding in of_level(findings, Level.CAUTION):
        warn(finding)

    text: list[object] = []
    lines = {}
    paragraphs = []
    of_lines = []
    for name, checked in read.items():
        line = job.lines[name]
        heading = f"=== The line {name!r}, from {line.file} ==="
        text += [
            heading,
            *(without_findings(str(block), checked.findings) for block in checked.text),
        ]
        paragraphs.append(Paragraph([heading, *checked.essentials]))
        of_lines += [of_line(name, finding) for finding in checked.findings]
        attritional = _as_record(line.attritional)
        lines[name] = {"job": line.file, "attritional": attritional, **checked.record}
    options = {name: _treaty_names(each) for name, each in options_of(job).items()}
    notes = of_level(findings, Level.NOTE)
    of_company = [
        Paragraph([f"=== The company, of {count(len(lines), 'line')} ===", *_settings(job)]),
        Paragraph([_option_as_text(name, each) for name, each in options.items()], "the options"),
    ]
    text += as_text(of_company)
    record = {
        "lines": lines,
        "correlation": None if job.correlation is None else job.correlation.to_dict(),
        "copula": str(job.copula),
        "attritional": _as_record(job.attritional),
        "options": options,
        "notes": notes,
    }
    summary = Summary([*paragraphs, *of_company], [*findings, *of_lines])
    return Outcome(text, record, summary=summary)


def _as_record(attritional: Attritional | None) -> dict[str, Any] | None:
    return None if attritional is None else attritional._asdict()


def _settings(job: CompanyJob) -> list[str]:
    """The dependence, the attritional claims and the terms of each cover, as they were read."""
    lines = [f"Rank correlations, under {job.copula}: none are given."]
    if job.correlation is not None:
        lines = [f"Rank correlations, under {job.copula}:", Verbatim(job.correlation.to_string())]
    owners = {f"the line {name!r}": line.attritional for name, line in job.lines.items()}
    for owner, small in (owners | {"the company": job.attritional}).items():
        if small is not None:
            lines.append(
                f"Attritional claims of {owner}: a mean of {figure(small.mean)}, with a "
                f"coefficient of variation of {figure(100 * small.variation)}%."
            )
    covers = {f"the option {name!r}": cover for name, cover in job.option_covers.items()}
    for owner, cover in ({"the company": job.cover} | covers).items():
        if cover is not None:
            lines += [f"Cover of {owner}: {description(treaty)}" for treaty in cover.written]
    return lines


def _treaty_names(option: CompanyOption) -> dict[str, list[str]]:
    """The names of an option's treaties, by line and for the cover."""
    programmes = {**option.programmes, COVER: option.cover}
    return {part: [] if each is None else each.names for part, each in programmes.items()}


def _option_as_text(name: str, treaty_names: dict[str, list[str]]) -> str:
    parts = (f"{part}: {', '.join(names) or 'none'}" for part, names in treaty_names.items())
    return f"Option {name!r}. {'; '.join(parts)}."


def report_on_company(request: Request, file: Path, out: Path) -> Outcome:
    """Write each line's report, and the board's."""
    from largeloss.cli.report import files_written, own_blocks
    from largeloss.reporting.company.from_job import make_company

    made = make_company(job_of_company(request, file), out, command=request.typed)
    line_reports = {
        name: {"converged": line.fit.converged, "files": line.files}
        for name, line in made.lines.items()
    }
    converged = all(line.fit.converged for line in made.lines.values())
    record = {
        **made.board.record,
        "converged": converged,
        "line_reports": line_reports,
        "files": made.board.files,
    }
    pages = [f"Wrote {line.path}, on the line {name!r}." for name, line in made.lines.items()]
    ending = [files_written(made.board.files), *pages]
    blocks = own_blocks(made.board, [*made.board.distrust, *ending])
    # The board has the lines' cautions too, each after the name of its line.
    prefixes = tuple(f"{name}: " for name in made.lines)
    findings = [text for text in made.board.distrust if not text.startswith(prefixes)]
    by_line = ([of_line(name, each) for each in line.distrust] for name, line in made.lines.items())
    # Each line's weightiest caution comes before any line's second.
    findings += [each for rank in zip_longest(*by_line) for each in rank if each]
    summary = Summary([Paragraph(blocks)], findings, ending)
    return Outcome(["\n".join(blocks)], record, converged, summary)


def price_company(request: Request, file: Path, n: int | None, out: Path | None) -> Outcome:
    """Fit each line, and price every option of the company on the same simulated years."""
    from largeloss.jobs.company.assembling import assembled, fitted_lines
    from largeloss.pricing.company.comparison import company_compared

    job = job_of_company(request, file)
    if not any(option.has_treaties for option in options_of(job).values()):
        raise InputError(
            "There is no treaty to price. Add a [[treaty]] or an [[option]] to a line's job, or a "
            f"[cover] to {file.name}."
        )
    if n is None:
        n = job.simulations or YEARS_TO_PRICE
    n = whole("n", n)
    seed = seed_or_fresh(job.seed)
    with table_file(out) as write:
        check_before_fitting(job)
        fits = fitted_lines(job, seed)
        parts = assembled(job, fits, seed)
        decision = company_compared(
            parts.company, parts.options, seed, n=n, rank_by=job.rank_by, terms=parts.terms
        )
        assert decision.prices is not None
        write(decision.prices)
    findings = [*parts.findings, *decision.notes]
    for finding in of_level(findings, Level.CAUTION):
        warn(finding)
    record = {
        "basis": decision.basis,
        "seed": seed,
        "n": n,
        "converged": all(fit.converged for fit in fits.values()),
        "models": {name: fit.model.call() for name, fit in fits.items()},
        "options": decision.prices,
        "options_net": decision.table.rename_axis("option"),
        "notes": findings,
    }
    text = as_text(company_paragraphs(decision, in_full=True))
    summary = Summary(company_paragraphs(decision), findings)
    return Outcome(text, record, bool(record["converged"]), summary)
