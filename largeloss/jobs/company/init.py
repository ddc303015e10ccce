"""``largeloss init`` on several lines' jobs: a company's job file, to check and edit."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss._files import expanded
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, Level, doubt, of_level
from largeloss.inference.portfolios import naming
from largeloss.jobs.company.file import CompanyJob, company_job_of
from largeloss.jobs.company.lines import claims_of_lines, company_findings
from largeloss.jobs.company.recognising import is_job
from largeloss.jobs.init_company_rows import CompanyRows, company_rows
from largeloss.jobs.init_job import refuse_to_overwrite, relative_path, write_page
from largeloss.jobs.job_file import read_job
from largeloss.jobs.job_page import JobPage, PageTable
from largeloss.losses.company.declaration import check_line_count
from largeloss.options.job import Job
from largeloss.options.routes import quoted
from largeloss.reading.cells.sources import each_source


def write_company_job(files: Sequence[Path], out: Path) -> list[str]:
    """Write a company's job that has each of these jobs as a line, and return its doubts.

    The cautions and notes that follow the doubts at the head of the file are warned of.
    """
    refuse_to_overwrite(out)
    if others := [file for file in files if not is_job(file)]:
        raise InputError(
            f"A company is made from its lines' job files, and {others[0].name} is not one. Run "
            "largeloss init on each line's claims first, each with its own --out."
        )
    check_line_count(len(files))
    files = [expanded(file) for file in files]
    jobs = []
    for file in files:
        with naming(file.name):
            jobs.append(read_job(file))
    rows = _rows_of_company(files, jobs)

    page = JobPage(Job(), [*rows.findings])
    _write_top(page.table("top"), out, rows)
    for name, file in zip(_line_names(files, jobs), files, strict=True):
        table = PageTable({"name": name, "job": relative_path(file, expanded(out).parent)})
        table.suggest("attritional", ["10m", "6%"], "If this line has its own.")
        page.listed("[[line]]", table)
    _write_covers(page, rows.covers)

    document = tomllib.loads(page.body())
    # A path from the folder of the new file leads nowhere until that folder exists.
    for line, file in zip(document["line"], files, strict=True):
        line["job"] = str(file.absolute())
    job = company_job_of(document, out, Job())
    findings = page.attempt(
        lambda: _findings_of_every_run(job), "The job cannot run yet.", code="job-cannot-run"
    )
    page.findings += findings or []
    return write_page(page, out)


def _findings_of_every_run(job: CompanyJob) -> list[Finding]:
    """What each run of the job will say, with one doubt for the lines that still have any."""
    claims = claims_of_lines(job)
    findings = company_findings(job, claims)
    files = [
        line.file.name
        for name, line in job.lines.items()
        if of_level(claims[name].warnings, Level.DOUBT)
    ]
    if files:
        text = (
            f"There are still doubts about the reading of {comma_list(files)}, which can change "
            f"the company's figures. Answer them in those files. To see them, run: largeloss check "
            f"{quoted(str(job.file))}"
        )
        findings.append(doubt(text, *files, code="lines-in-doubt"))
    return findings


def _line_names(files: Sequence[Path], jobs: Sequence[Job]) -> list[str]:
    """Each line's name in its workbook, or else its job file's, with the folder if two share it."""
    names = [
        str(job.claims.get("line") or file.stem) for file, job in zip(files, jobs, strict=True)
    ]
    uses = Counter(map(str.casefold, names))
    return [
        name if uses[name.casefold()] == 1 else f"{file.resolve().parent.name} {file.stem}"
        for name, file in zip(names, files, strict=True)
    ]


def _rows_of_company(files: Sequence[Path], jobs: Sequence[Job]) -> CompanyRows:
    """What the lines' workbooks say of the whole company, if only one of them says anything."""
    job_by_workbook: dict[Path, Path] = {}
    for file, job in zip(files, jobs, strict=True):
        job_by_workbook.setdefault(each_source(job.source)[0].resolve(), file)
    with_figures = {}
    findings = []
    for workbook, file in job_by_workbook.items():
        with naming(file.name):
            rows = company_rows(file)
        findings += rows.findings
        if rows.attritional is not None or any(rows.covers.values()):
            with_figures[workbook.name] = rows
    if len(with_figures) > 1:
        text = (
            f"Each of {comma_list(with_figures)} has attritional claims or a cover for a whole "
            "company, so none is taken. Write the company's own into this file."
        )
        return CompanyRows(findings=[doubt(text, *with_figures, code="several-companies")])
    return replace(next(iter(with_figures.values()), CompanyRows()), findings=findings)


def _write_top(top: PageTable, out: Path, rows: CompanyRows) -> None:
    """Write the keys that stand before any table."""
    top.key("title", out.stem)
    top.key("seed", 1, "One seed gives one result.")
    top.suggest("correlation", 0.25, "Spearman's, between every two lines. Your own view.")
    top.suggest("copula", ["t", 4], "Very bad years come together more often than by default.")
    what = "The mean of the small claims' yearly total, and its CV."
    if rows.attritional is None:
        top.suggest("attritional", ["50m", "6%"], what)
    else:
        top.key("attritional", list(rows.attritional), what)


def _write_covers(page: JobPage, covers: Mapping[str, list[dict[str, Any]]]) -> None:
    """Write the cover of the main programme, and that of each option."""
    for terms in covers.get("", []):
        page.listed("[[cover]]", PageTable(terms))
    if not any(covers.values()):
        example = PageTable({})
        example.suggest(
            "layer", "30m xs 145m", "A stop loss on the total, net of the lines' treaties."
        )
        page.listed("# [cover]", example)
        return
    for name, treaties in covers.items():
        if name:
            page.listed(
                "[[option]]", PageTable({"name": name} | ({} if treaties else {"cover": False}))
            )
            for terms in treaties:
                page.listed("[[option.cover]]", PageTable(terms))
