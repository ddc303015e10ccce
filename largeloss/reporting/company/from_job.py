"""From a company's job file to the board's report, by way of each line's own report."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from largeloss._arguments import seed_or_fresh
from largeloss._files import PathLike, expanded
from largeloss._outputs import Outputs, write_file
from largeloss.errors import InputError
from largeloss.findings import NOT_CONVERGED, caution, warn
from largeloss.inference import Fit
from largeloss.jobs.company.assembling import assembled
from largeloss.jobs.company.file import CompanyJob
from largeloss.jobs.company.lines import check_before_fitting, for_each_line, seed_of_line
from largeloss.options.job import Job
from largeloss.reporting.company.board import Board, BoardReport, LineReport, make_board
from largeloss.reporting.report import Report, make

#: Where a fit is saved if the rest of its report fails. An earlier report keeps its own ``fit.nc``.
_UNREPORTED_FIT = "unreported-fit.nc"
_LONGEST_FOLDER_NAME = 60
#: Names that Windows keeps for its devices.
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class CompanyReports(NamedTuple):
    """The board's report, and each line's own by the line's name."""

    board: BoardReport
    lines: Mapping[str, Report]


def make_company(
    job: CompanyJob,
    out: PathLike,
    progress: bool | None = None,
    command: Callable[[int], str] | None = None,
) -> CompanyReports:
    """Write each line's report, and then the board's from the same fits.

    A line's report stays when a later step fails. ``command`` gives the command line that repeats
    the whole, for a seed.
    """
    seed = seed_or_fresh(job.seed)
    folders = _line_folders(expanded(out), job.lines)
    check_before_fitting(job)
    reports: dict[str, Report] = {}

    def report_on(name: str) -> None:
        line_job = job.lines[name].job
        line_job = replace(line_job, top={**line_job.top, "seed": seed_of_line(job, name, seed)})
        made = reports[name] = _line_report(line_job, folders[name], progress)
        if not made.fit.converged:
            warn(caution(repr(made.fit.convergence), code=NOT_CONVERGED))

    try:
        for_each_line(job, report_on)
        parts = assembled(job, {name: made.fit for name, made in reports.items()}, seed)
        board = Board(
            parts.company,
            parts.options,
            seed=seed,
            n=job.simulations,
            terms=parts.terms,
            rank_by=job.rank_by,
            title=job.title,
            line_reports={name: LineReport(r.path, r.distrust) for name, r in reports.items()},
            notes=parts.findings,
            command=command(seed) if command else "",
        )
        return CompanyReports(make_board(board, out, progress), reports)
    except InputError as error:
        raise InputError(f"{error}\nThe board's report was not written.{_kept(reports)}") from error
    except KeyboardInterrupt as interruption:
        if reports:
            interruption.add_note(_kept(reports).strip())
        raise


def _kept(reports: Mapping[str, Report]) -> str:
    """A sentence on where the finished lines are, to follow another; empty if there are none."""
    folders = ", ".join(str(made.path.parent) for made in reports.values())
    return f" Each finished line has its report and its fit in: {folders}" if reports else ""


def _line_report(job: Job, folder: Path, progress: bool | None) -> Report:
    """One line's report. If that fails after the sampling, the fit is saved by itself."""
    fits: list[Fit] = []
    try:
        return make(job, folder, progress, on_fit=fits.append)
    except InputError as error:
        if not fits:
            raise
        path = folder / _UNREPORTED_FIT
        try:
            write_file(path, fits[0].as_bytes(), is_fit=True)
        except InputError:
            raise error from None
        raise InputError(f"{error} The line's fit is saved as {path}.") from error


def _line_folders(out: Path, names: Iterable[str]) -> dict[str, Path]:
    """The folder of each line's report. A board's page that cannot be written is refused now."""
    is_page = out.suffix.lower() in (".html", ".htm")
    with Outputs() as outputs:
        outputs.claim(out if is_page else out / "report.html")
    parent = out.with_name(f"{out.stem}-lines") if is_page else out / "lines"
    folders: dict[str, Path] = {}
    for name in names:
        taken = {folder.name.casefold() for folder in folders.values()}
        folders[name] = parent / _folder_name(name, taken)
    return folders


def _folder_name(line_name: str, taken: set[str]) -> str:
    """A line's name in letters, digits and hyphens, with a number if that is ``taken``."""
    stem = "-".join(re.findall(r"\w+", line_name))[:_LONGEST_FOLDER_NAME] or "line"
    name = stem
    number = 1
    while name.casefold() in taken or _DEVICE.fullmatch(name):
        number += 1
        name = f"{stem}-{number}"
    return name
