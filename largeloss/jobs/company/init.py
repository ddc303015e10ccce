"""``largeloss init`` on several lines' jobs: a company's job file, to check and edit."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from largeloss._files import expanded
from largeloss._outputs import write_file
from largeloss.errors import InputError
from largeloss.findings import Level, merged, of_level, warn
from largeloss.inference.portfolios import naming
from largeloss.jobs.company.file import company_job_of
from largeloss.jobs.company.lines import claims_of_lines, company_findings
from largeloss.jobs.company.recognising import is_job
from largeloss.jobs.init_company_rows import CompanyRows, company_rows
from largeloss.jobs.init_job import refuse_to_overwrite, relative_path
from largeloss.jobs.job_file import read_job
from largeloss.jobs.job_page import JobPage, PageTable
from largeloss.losses.company.declaration import check_line_names
from largeloss.options.job import Job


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
    check_line_names([file.stem for file in files if False] or ["line"] * len(files))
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

    job = company_job_of(tomllib.loads(page.body()), expanded(out), Job())
    claims = page.attempt(
        lambda: claims_of_lines(job), "The job cannot run yet.", code="job-cannot-run"
    )
    if claims is not None:
        page.findings += company_findings(job, claims)
    write_file(out, page.text(out.name).encode())
    findings = merged(page.findings)
    for finding in findings:
        if finding.level is not Level.DOUBT:
            warn(finding)
    return [*of_level(findings, Level.DOUBT)]
