"""``largeloss init``: what a workbook holds, written as a job file to check and edit."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from largeloss._files import expanded, reading
from largeloss._outputs import write_file
from largeloss._spelling import option
from largeloss._toml import dotted
from largeloss.claims import Claims
from largeloss.errors import InputError, comma_list
from largeloss.findings import (
    Finding,
    Level,
    as_finding,
    doubt,
    has_code,
    merged,
    note,
    of_level,
    warn,
)
from largeloss.jobs.checking import checked
from largeloss.jobs.init_claims import NOT_SET, propose_claims
from largeloss.jobs.init_lines import (
    NOT_OF_LINE,
    commands_for_lines,
    growths_of_line,
    lines_in,
    settle_line,
    table_of_line,
)
from largeloss.jobs.job_file import job_of
from largeloss.jobs.job_page import JobPage
from largeloss.jobs.sheets.programme import INVALID, UNREADABLE, UNUSED, covers_expenses
from largeloss.jobs.sheets.reader import UNUSED_TABLE, Draft
from largeloss.jobs.sheets.readers import kinds_by_sheet, readers
from largeloss.jobs.workbook_audit import job_doubts
from largeloss.options.job import Job, by_name
from largeloss.options.routes import flag
from largeloss.options.tables import ReadOptions
from largeloss.reading.assumptions import caps_on
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.limits import amount_name
from largeloss.reading.cells.sources import is_workbook
from largeloss.reading.entry import read_claims
from largeloss.reading.growths import growths_on
from largeloss.reading.lines import Lines
from largeloss.reading.listing.proposal.sheets import claims_sheets
from largeloss.reading.log import ReadingLog
from largeloss.reading.sheet_kinds import BY_YEAR
from largeloss.reading.standard_workbook import settings_of, with_settings
from largeloss.reading.table_names import table_of

_READING = by_name("claims")


@dataclass
class _Offered:
    """What a workbook has for the tables that the user has not given, by the name of their kind."""

    sheets: dict[str, list[Cells]] = field(default_factory=dict)
    #: For an index that has no sheet, the one yearly growth that the workbook selects.
    growths: dict[str, float] = field(default_factory=dict)
    #: In a workbook of several lines, the sheet or the column of each table by year of this one.
    of_line: dict[str, str] = field(default_factory=dict)
    #: The rows that may give the line's largest possible claim are on these sheets.
    side_sheets: list[Cells] = field(default_factory=list)

    def for_reading(self) -> dict[str, Any]:
        """The sheet's name or the growth for each option of `read_claims` that has one."""
        names = {kind: sheets[0].sheet for kind, sheets in self.sheets.items() if kind in _READING}
        return {**names, **self.of_line, **self.growths}


def write_job(source: Path, out: Path, given: ReadOptions) -> list[str]:
    """Write a job file for the claims in ``source``, and return the doubts that head the file.

    The cautions and notes that follow them there are warned of. An option that is ``given`` is
    written as it stands, and is not looked for.
    """
    refuse_to_overwrite(out)
    with reading(source) as file:
        book = opened(file) if is_workbook(file) else None
        page = _page_for(file, book, out, given)
    return write_page(page, out)


def refuse_to_overwrite(out: Path) -> None:
    """Refuse to write a job where a file is already."""
    if expanded(out).exists():
        raise InputError(
            f"{out} exists, and init overwrites nothing. Give another {option('out')}."
        )


def write_page(page: JobPage, out: Path) -> list[str]:
    """Write a job file, warn of its cautions and notes, and return its doubts."""
    write_file(out, page.text(out.name).encode())
    findings = merged(page.findings)
    for finding in findings:
        if finding.level is not Level.DOUBT:
            warn(finding)
    return [*of_level(findings, Level.DOUBT)]


def _page_for(file: Path, book: Workbook | None, out: Path, given: ReadOptions) -> JobPage:
    """Search the file, and fill in each table of its job."""
    settings = [each for each in settings_of(file) if each.field.table != "claims"]
    page = JobPage(Job.of(None, settings))
    options: dict[str, Any] = dict(with_settings(file, given))
    if book:
        settle_line(book, options)
        _point_out_lines(file, book, page, options)
    offered = _search(book, page, options) if book else _Offered()
    _write_given(page, file, options, out.parent)

    programmes = offered.sheets.get("programme", [])
    with_expenses = any(covers_expenses(cells, options) for cells in programmes)
    claims = propose_claims(page, file, options, offered.for_reading(), with_expenses)
    _propose_development(page, claims)
    _propose_model(page, claims)
    page.table("quote").suggest(
        "loading", ["standard_deviation", 0.1], 'Or ["wang", 0.25] and others.'
    )
    draft = Draft(page, options, claims)
    for name, reader in readers().items():
        if not reader.is_read_with_claims:
            reader.propose(offered.sheets.get(name, []), draft)
    _propose_cap(page, draft, offered)
    if page.settings.selection:
        page.table("selection")
    if page.settings.sampling:
        page.table("sampling")

    if claims is not None:
        _add_doubts_of_every_run(page, file, out, claims)
    return page


def _point_out_lines(file: Path, book: Workbook, page: JobPage, options: dict[str, Any]) -> None:
    """If a workbook has several lines and none is chosen, give the commands for their jobs.

    That is an error if the claims cannot be read without a choice, and else a doubt.
    """
    is_chosen = options.get("sheet") is not None or options.get("line") is not None
    listings = {} if is_chosen else lines_in(book)
    if not listings:
        return
    commands = commands_for_lines(file, listings)
    text = (
        f"{file.name} has the claims of several lines: {comma_list(listings)}. To write a job for "
        "each line, and then one for the company, run:"
    )
    try:
        sheets = claims_sheets(
            book, amount_name(cast(ReadOptions, options)), ReadingLog.of(options)
        )
    except InputError:
        every_sheet = [sheet for of_line in listings.values() for sheet in of_line]
        stack = f"To read them as one listing instead, give {flag('sheet', every_sheet)}."
        raise InputError("\n".join([text, *(f"  {each}" for each in commands), stack])) from None
    if len(sheets) > 1:
        page.findings.append(doubt(f"{text} {'; '.join(commands)}", code="several-lines"))
    else:
        options["sheet"] = sheets[0]
        settle_line(book, options)


def _search(book: Workbook, page: JobPage, options: dict[str, Any]) -> _Offered:
    """Find a sheet or a growth for each table that is not among the ``options``."""
    log = ReadingLog.of(options)
    lines = Lines.of(options)
    kinds_on = kinds_by_sheet(book, _settle_claims_sheets(book, options, log), log, lines)
    offered = _Offered(side_sheets=list(map(book.cells, kinds_on)))
    growths = growths_of_line([each for s in offered.side_sheets for each in growths_on(s)], lines)
    for name, reader in readers().items():
        if options.get(name) is not None:
            continue
        holding = [sheet for sheet, kinds in kinds_on.items() if name in kinds]
        # Visible sheets come first, and among them those that are named after the table.
        holding.sort(key=lambda sheet: (sheet in book.hidden, table_of(sheet) != name))
        rates = {growth.rate for growth in growths if growth.table == name}
        if lines and name != "programme" and name not in BY_YEAR:
            # The audit of the finished job doubts a sheet that is passed over here.
            holding = list(filter(lines.is_only_of_line, holding))
        if lines and holding and name in BY_YEAR:
            if address := table_of_line(name, list(map(book.cells, holding)), lines, page):
                offered.of_line[name] = address
        elif holding:
            offered.sheets[name] = list(map(book.cells, reader.choose(holding, page)))
        elif len(rates) == 1:
            offered.growths[name] = rates.pop()
    return offered


def _settle_claims_sheets(book: Workbook, options: dict[str, Any], log: ReadingLog) -> list[str]:
    """Return the sheets that list the claims, and put them into the ``options``."""
    wanted = options.get("sheet")
    if wanted is None:
        sheets = []
        # Reading the claims meets the same error, and tells the user of it.
        with suppress(InputError):
            sheets = claims_sheets(book, amount_name(cast(ReadOptions, options)), log)
    else:
        sheets = list(map(book.find, wanted if isinstance(wanted, list) else [wanted]))
    # A choice that is in doubt is not written down, so that the doubt stays.
    if sheets and not log.doubts:
        options["sheet"] = sheets[0] if len(sheets) == 1 else sheets
    return sheets


def _write_given(page: JobPage, file: Path, options: Mapping[str, Any], folder: Path) -> None:
    """Write the title, the seed, the file and the options that are settled already."""
    top = page.table("top")
    line = options.get("line")
    top.key("title", f"{file.stem}: {line}" if line else file.stem)
    top.key("seed", 1, "One seed gives one result.")
    table = page.table("claims")
    table.key("file", relative_path(file, folder))
    for name, value in options.items():
        keys = dotted({name: value}) if name == "layout" else [(name, value)]
        for key, each in keys:
            if each is not None:
                table.key(key, _from_folder(name, each, folder))


def _from_folder(name: str, value: Any, folder: Path) -> Any:
    """An option's value, with any file in it named as a job file in ``folder`` must name it."""
    if not (_READING[name].option.kind.names_file and isinstance(value, str)):
        return value
    file, mark, rest = value.partition("#")
    return relative_path(Path(file), folder) + mark + rest if Path(file).is_file() else value


def relative_path(file: Path, folder: Path) -> str:
    """The path from a folder to a file, or the whole path of a file on another drive."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        return file.resolve().as_posix()


def _propose_development(page: JobPage, claims: Claims | None) -> None:
    table = page.table("development")
    if claims is not None and claims.can_develop:
        table.key("develop", True, repr(claims.history))
        return
    table.suggest("pattern", [0.35, 0.6, 0.85, 1], "The share of large claims known, by age.")
    if claims is not None and "pattern" not in page.settings.development:
        text = "There is no history, so claims are taken as final unless you give a pattern."
        page.findings.append(note(text, "pattern", code="no-history"))


def _propose_model(page: JobPage, claims: Claims | None) -> None:
    table = page.table("model")
    example = 1.0 if claims is None else float(f"{np.median(claims.amounts):.1g}")
    table.suggest("threshold", example, "By default it is estimated.")
    why = "An example of a prior range. To fix alpha instead, set alpha under [selection]."
    table.suggest("alpha", [1.5, 2.5], why)


def _propose_cap(page: JobPage, draft: Draft, offered: _Offered) -> None:
    """Show how to cap next year's claims, unless a sheet has given the largest possible claim."""
    table = page.table("forecast")
    claims = draft.claims
    caps = []
    if (money := draft.money) is not None:
        lines = Lines.of(draft.options)
        caps = [cap for cells in offered.side_sheets for cap in caps_on(cells, lines, money)]
    if claims is not None and claims.has_limits:
        table.suggest("policy_limits", "listed", "The default. Or shares: {1m = 0.4, 5m = 0.6}.")
    elif "max_claim" not in table and caps and caps[0].amount:
        table.suggest("max_claim", caps[0].amount, f"The workbook says {caps[0].text!r}.")
    elif "max_claim" not in table:
        example = 1e8 if claims is None else float(f"{10 * claims.amounts.max():.1g}")
        why = "An example of the largest possible claim. It makes the mean finite."
        table.suggest("max_claim", example, why)


def _add_doubts_of_every_run(page: JobPage, file: Path, out: Path, claims: Claims) -> None:
    """Read the finished job, and add the doubts that each run of it will raise."""
    document = tomllib.loads(page.body())
    document["claims"]["file"] = str(file.resolve())

    def read() -> list[str]:
        job = checked(job_of(document, out))
        as_run = read_claims(job.source, **job.claims)
        return [*as_run.warnings, *job_doubts(job, as_run), *as_run.forecast_basis.cautions()]

    findings = page.attempt(read, "The job cannot run yet.", code="job-cannot-run")
    if findings is None:
        findings = [*claims.warnings, *claims.forecast_basis.cautions()]
    page.findings += [each for each in findings if not _repeats_a_failure(as_finding(each), page)]


def _repeats_a_failure(finding: Finding, page: JobPage) -> bool:
    """Whether a finding only says that a table is unused, when the page says already why it is."""
    failures = [as_finding(each) for each in page.findings]
    if has_code(finding, UNUSED):
        return any(has_code(failure, UNREADABLE, INVALID) for failure in failures)
    not_set = {
        name for each in failures if has_code(each, NOT_SET, NOT_OF_LINE) for name in each.subject
    }
    return has_code(finding, UNUSED_TABLE) and bool(not_set & finding.remedy.options.keys())
