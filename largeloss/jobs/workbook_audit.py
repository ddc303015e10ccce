"""The sheets beside a job's claims: each is used, is harmless, or is a doubt."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import Remedy, doubt, merged
from largeloss.jobs.sheets.reader import JobReading, WorkbookUse, money_of
from largeloss.jobs.sheets.readers import kinds_by_sheet, readers
from largeloss.options.job import Job, fields_of
from largeloss.reading.assumptions import caps_on
from largeloss.reading.cells.cells import Cells, filled, is_figure
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.sources import each_source, is_workbook, located
from largeloss.reading.growths import growths_on, is_written_growth
from largeloss.reading.lines import Lines
from largeloss.reading.listing.audit.sheets import is_cover
from largeloss.reading.listing.proposal.sheets import AMOUNTS, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.sheet_kinds import SHEET_KINDS, SIDE_KINDS
from largeloss.reading.standard_workbook import with_settings


def job_doubts(job: Job, claims: Claims) -> list[str]:
    """The doubts about a job's other tables, and about the sheets that the job leaves unused.

    A workbook that is given with no option for reading and no treaty is not audited.
    """
    source = each_source(job.source)[0]
    options = with_settings(source, job.claims)
    reading = JobReading(job, claims, options, ReadingLog.of(options))
    _read_other_tables(reading)
    if is_workbook(source) and (job.claims or "programme" in job.quote):
        _audit_workbook(_use_of(opened(source), reading))
    return reading.log.doubts


def with_doubts(claims: Claims, doubts: list[str]) -> Claims:
    """The claims with more doubts among their warnings, so that every result repeats them.

    Warnings with one code become one.
    """
    warnings = tuple(merged([*claims.origin.warnings, *doubts]))
    if warnings == claims.origin.warnings:
        return claims
    return replace(claims, origin=replace(claims.origin, warnings=warnings))


def _read_other_tables(reading: JobReading) -> None:
    """For its doubts, read each file or sheet that was not read with the claims."""
    for name, reader in readers().items():
        names_files = isinstance(reading.value_of(reader.option), str | list)
        if reader.is_read_with_claims or not names_files:
            continue
        try:
            reader.read(reading)
        except InputError as error:
            # The user cannot ignore this one, so it does not go through `ReadingLog.doubt`.
            text = f"The {reader.kind.words} cannot be read. {error}"
            reading.log.doubts.append(doubt(text, name, code="unreadable-table"))


def _use_of(book: Workbook, reading: JobReading) -> WorkbookUse:
    """Which sheets of the claims' workbook each of the job's options names."""
    given = {
        each.name: reading.value_of(each) for each in fields_of() if each.option.kind.names_file
    }
    source = each_source(reading.job.source)[0]
    sheets = {name: _sheets_named(book, source, value) for name, value in given.items()}
    return WorkbookUse(book, reading, given, sheets)


def _sheets_named(book: Workbook, claims_file: Any, value: Any) -> set[str]:
    """The sheets of ``book`` that an option's value names. A number or another file names none."""
    sheets = set()
    for each in each_source(value):
        if not isinstance(each, str) or is_written_growth(each):
            continue
        try:
            address = located(each, claims_file)
        except InputError:
            continue
        if address.source is book:
            sheets.add(address.sheet)
    return sheets


def _audit_workbook(use: WorkbookUse) -> None:
    log = use.reading.log
    lines = Lines.of(use.reading.options)
    kinds_on = kinds_by_sheet(use.book, use.reading.claims.origin.proposed["sheet"], log, lines)
    _audit_growths(use, kinds_on, lines)
    _audit_caps(use, kinds_on, lines)
    for sheet, kinds in kinds_on.items():
        for kind in kinds:
            readers()[kind].audit(sheet, use)
        if not kinds and not use.uses(sheet) and _has_figures(use.book.cells(sheet)):
            _doubt_figures(sheet, use)


def _doubt_figures(sheet: str, use: WorkbookUse) -> None:
    """Doubt a sheet of no known kind. The example in the text is a table that the job lacks."""
    lacking = [
        kind.name
        for kind in SIDE_KINDS
        if kind.by_year and use.given[kind.name] is None and kind.is_of_use(use.given)
    ]
    as_in = f", as in {option(lacking[0], sheet)}" if lacking else ""
    use.reading.log.doubt(
        f"The sheet {sheet!r} has figures, and is not used. If it is a table that the job needs, "
        f"name it{as_in}.",
        sheet,
        code="unused-sheet",
    )


def _audit_growths(use: WorkbookUse, sheets: Iterable[str], lines: Lines) -> None:
    """Doubt each line that selects a yearly growth for an index that the job lacks."""
    for sheet in sheets:
        for growth in growths_on(use.book.cells(sheet)):
            if lines.is_of_others(growth.line):
                continue
            index = use.given[growth.table]
            # A growth that is selected for the job's line says more than an index of all lines.
            sheet_and_column = str(index).partition("#")[2]
            is_general = bool(use.sheets[growth.table]) and not lines.named_in(sheet_and_column)
            is_lacking = index is None or (is_general and lines.includes_line(growth.line))
            if is_lacking and SHEET_KINDS[growth.table].is_of_use(use.given):
                remedy = Remedy({growth.table: growth.rate})
                use.reading.log.doubt(
                    f"The sheet {sheet!r} says {growth.line!r}, which is not used. Give {remedy}.",
                    sheet,
                    code="unused-growth",
                    remedy=remedy,
                )


def _audit_caps(use: WorkbookUse, sheets: Iterable[str], lines: Lines) -> None:
    """Doubt each row that gives the line's largest risk, if nothing caps the job's claims."""
    reading = use.reading
    if not lines or reading.claims.has_limits or "max_claim" in reading.job.forecast:
        return
    for sheet in sheets:
        for cap in caps_on(use.book.cells(sheet), lines, money_of(reading.claims)):
            remedy = Remedy({"max_claim": cap.amount})
            in_unit = "" if cap.amount else ", in the unit of the claims"
            reading.log.doubt(
                f"The sheet {sheet!r} says {cap.text!r}, which is not used. If no claim can be "
                f"larger, give {remedy}{in_unit}.",
                sheet,
                code="unused-cap",
                remedy=remedy,
            )


def _has_figures(cells: Cells) -> bool:
    """Whether a sheet has figures that may matter.

    A cover has been read as titles, and a summary of the claims says nothing new.
    """
    has_any = any(any(map(is_figure, filled(row)[1:])) for row in cells.head)
    return has_any and not is_cover(cells) and merit(cells).kind != AMOUNTS
