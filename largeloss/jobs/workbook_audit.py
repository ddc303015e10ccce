"""The sheets beside a job's claims: each is used, is harmless, or is a doubt."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.options.job import Job
from largeloss.reading.by_year.tables import GROWTH
from largeloss.reading.cells.cells import filled, is_figure
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.layout import BY_YEAR
from largeloss.reading.cells.sources import each_source, is_workbook, located
from largeloss.reading.listing.audit.sheets import is_cover
from largeloss.reading.listing.proposal.sheets import AMOUNTS, merit
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money, Profile, read_profile
from largeloss.reading.programme.programme_sheet import read_programme
from largeloss.reading.side_sheets import growths_in, tables_by_sheet
from largeloss.reading.standard_workbook import with_settings

#: A table is not needed if one of these is given in its place.
_IN_PLACE = {"exposure": "premium", "premium": "exposure"}


def money_of(claims: Claims) -> Money:
    """What a profile and a programme must agree with."""
    origin = claims.origin
    largest = float(claims.amounts.max())
    return Money(origin.scale, origin.currency, largest, claims.forecast_basis.premium)


def profile_of(job: Job, claims: Claims) -> Profile:
    """The job's profile, in the claims' unit."""
    return read_profile(job.exposure_rating["profile"], job.claims, money_of(claims))


def job_doubts(job: Job, claims: Claims) -> list[str]:
    """A bare file has none: its other sheets are named in a note."""
    source = each_source(job.source)[0]
    options = with_settings(source, job.claims)
    log = ReadingLog.of(options)
    if isinstance(job.exposure_rating.get("profile"), str | list):
        try:
            log.doubts += profile_of(job, claims).log.doubts
        except InputError as error:
            log.doubts.append(f"The profile cannot be read. {error}")
    if is_workbook(source) and (job.claims or "programme" in job.quote):
        _audit_workbook(opened(source), job, claims, options, log)
    return log.doubts


def _audit_workbook(
    book: Workbook, job: Job, claims: Claims, options: Mapping[str, Any], log: ReadingLog
) -> None:
    given = {table: options.get(table) for table in BY_YEAR}
    given |= {name: job.exposure_rating.get(name) for name in ("profile", "curve")}
    sheets = {
        t: {_sheet(book, each, job) for each in each_source(x)} - {None} for t, x in given.items()
    }
    found = tables_by_sheet(book, claims.origin.proposed["sheet"])
    found = {sheet: tables for sheet, tables in found.items() if not log.ignores(sheet)}
    for sheet, growths in growths_in(book, list(found)).items():
        for table, rate, line in growths:
            if given[table] is None and (table == "index" or given["premium"] is not None):
                log.doubt(
                    f"The sheet {sheet!r} says {line!r}, which is not used. Give "
                    f"{option(table, rate)}.",
                    sheet,
                )
    for sheet, tables in found.items():
        is_used = any(sheet in own for own in sheets.values())
        for table in tables:
            if table == "programme":
                _audit_programme(book, sheet, job, claims, options, log)
            elif (
                table == "profile"
                and given[table] is None
                and (why := _unreadable(book, sheet, options))
            ):
                log.doubt(
                    f"The sheet {sheet!r} seems to hold a profile, which is not used. {why}", sheet
                )
            elif _is_needed(table, given) and (
                given[table] is None or (sheets[table] and not is_used)
            ):
                is_more = table == "profile" and given[table] is not None
                more = ""
                if table == "profile" and not is_more:
                    is_of_limits = read_profile(book.cells(sheet), options).is_of_limits
                    more = f", with its {'severity' if is_of_limits else 'curve'} and loss_ratio"
                answer = [*sorted(filter(None, sheets[table])), sheet] if is_more else sheet
                log.doubt(
                    f"The sheet {sheet!r} seems to hold the {table.replace('_', ' ')}, which is "
                    f"not used. Give {option(table, answer)}{more}.",
                    table if is_used else sheet,
                )
        if not tables and not is_used and _has_figures(book, sheet):
            log.doubt(
                f"The sheet {sheet!r} has figures, and is not used. If it is a table that the job "
                f"needs, name it, as in {option('index', sheet)}.",
                sheet,
            )


def _sheet(book: Workbook, value: Any, job: Job) -> str | None:
    """The sheet of this workbook that an option names, if it names one."""
    if not isinstance(value, str) or GROWTH.fullmatch(value):
        return None
    try:
        source, sheet, _ = located(value, each_source(job.source)[0])
    except InputError:
        return None
    return sheet if source is book else None


def _unreadable(book: Workbook, sheet: str, options: Mapping[str, Any]) -> str:
    """Why a sheet cannot be read as a profile; nothing, if it can."""
    try:
        read_profile(book.cells(sheet), options)
    except InputError as error:
        return str(error)
    return ""


def _is_needed(table: str, given: Mapping[str, Any]) -> bool:
    if table in ("rate_change", "premium_index"):
        return given["premium"] is not None
    return given.get(_IN_PLACE.get(table, "")) is None


def _has_figures(book: Workbook, sheet: str) -> bool:
    """A cover has been read as titles, and a summary of the claims says nothing new."""
    cells = book.cells(sheet)
    rows = sum(any(map(is_figure, filled(row)[1:])) for row in cells.head)
    return rows > 0 and not is_cover(cells) and merit(cells).kind != AMOUNTS


def _audit_programme(
    book: Workbook,
    sheet: str,
    job: Job,
    claims: Claims,
    options: Mapping[str, Any],
    log: ReadingLog,
) -> None:
    programme = job.quote.get("programme")
    if programme is None:
        log.doubt(
            f"The sheet {sheet!r} seems to hold the programme, but the job has no treaty. Give "
            f"{option('programme')}.",
            sheet,
        )
        return
    in_job = [
        {field.name for field in fields(treaty) if getattr(treaty, field.name) != field.default}
        for treaty in programme.written
    ]
    try:
        read_programme(book.cells(sheet), options, money_of(claims), log, in_job)
    except InputError:
        log.notes.append(f"The treaties are the job's own, and not those of {sheet!r}.")
    if "discount" in log.proposed and "discount" not in job.quote:
        remedy = option("discount", log.proposed["discount"])
        log.doubt(f"The programme's rate of discount is not used. Give {remedy}.", sheet)


def with_doubts(claims: Claims, doubts: list[str]) -> Claims:
    """So that every result repeats them."""
    warnings = tuple(dict.fromkeys([*claims.origin.warnings, *doubts]))
    return replace(claims, origin=replace(claims.origin, warnings=warnings))
