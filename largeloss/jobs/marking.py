"""A job's files with each cell marked by its use, as far as the job can be read."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import Finding, as_finding
from largeloss.jobs.job_file import claims_of
from largeloss.jobs.sheets.readers import kinds_by_sheet
from largeloss.options.job import Job
from largeloss.reading import stages
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.sources import each_source, is_workbook, located, read_source
from largeloss.reading.growths import is_written_growth
from largeloss.reading.lines import Lines
from largeloss.reading.listing.audit.sheets import is_cover
from largeloss.reading.listing.listed_table import read_listed
from largeloss.reading.listing.listing import read_listing
from largeloss.reading.listing.observed_period import read_year_starts
from largeloss.reading.listing.proposal.columns import choose_columns
from largeloss.reading.listing.stacking import find_parts
from largeloss.reading.log import ReadingLog
from largeloss.reading.marks import side_tables
from largeloss.reading.marks.listing import mark_columns, mark_listing
from largeloss.reading.marks.sheets import TITLE_LINE, Mark, Marking, Use, mark_lines
from largeloss.reading.standard_workbook import SETTINGS, settings_on, with_settings

#: Every byte is a letter in this encoding, so a file whose encoding is refused can still be drawn.
_ANY_BYTES = "latin-1"


class MarkedJob(NamedTuple):
    """A job's marked sheets and its findings, with either its claims or its refusal."""

    marking: Marking
    findings: list[Finding]
    claims: Claims | None = None
    refusal: InputError | None = None


def mark_job(job: Job) -> MarkedJob:
    """Read a job's claims as `claims_of` does, and mark each of the files that the job names."""
    marking = Marking()
    _add_files(marking, job)
    options: Any = job.claims
    try:
        options = with_settings(job.source, options)
        claims = claims_of(job)
    except InputError as refusal:
        doubts = _mark_until_refused(marking, job.source, options)
        return MarkedJob(marking, list(map(as_finding, doubts)), refusal=refusal)
    # Claims keep no cells, so the stages are gone through once more for theirs.
    reading = stages.read(job.source, job.claims)
    mark_listing(marking, reading.listing, options, has_history=claims.history is not None)
    side_tables.mark_by_year(marking, reading.tables)
    _mark_rating(marking, job, options)
    for source in filter(is_workbook, each_source(job.source)):
        _mark_other_sheets(marking, opened(source), job, options)
    return MarkedJob(marking, list(map(as_finding, claims.warnings)), claims)


def _add_files(marking: Marking, job: Job) -> None:
    """Add the sheets of each file that the job names and that can be opened."""
    sources = each_source(job.source)
    ways: list[Any] = [job.claims, {}, {"encoding": _ANY_BYTES}]
    for source in sources:
        for options in ways:
            with suppress(InputError):
                marking.add(read_source(source, options))
                break
    for field, value in job.items():
        for address in _addresses(value) if field.option.kind.names_file else ():
            with suppress(InputError):
                marking.add(located(address, sources[0]).source)


def _addresses(value: Any) -> list[str | Path]:
    """The files and sheets that an option's value names. A number or a growth names none."""
    named = [each for each in each_source(value) if isinstance(each, str | Path)]
    return [each for each in named if not is_written_growth(str(each))]


def _mark_until_refused(marking: Marking, source: Any, options: Any) -> list[str]:
    """Mark what the last stage to succeed has found, and return the doubts raised up to there."""
    with suppress(InputError):
        log = ReadingLog.of(options)
        table = read_listed(source, options, log)
        mark_listing(marking, read_listing(table, options, log, read_year_starts(options)), options)
        return log.doubts
    with suppress(InputError):
        log = ReadingLog.of(options)
        table = read_listed(source, options, log)
        choice = choose_columns(table.grid, table.layout, table.columns, table.stems, options, log)
        mark_columns(marking, choice, options)
        return log.doubts
    with suppress(InputError):
        for grid in find_parts(source, options, ReadingLog()).grids:
            marking.add_table("claims", grid)
    return []


def _mark_rating(marking: Marking, job: Job, options: Mapping[str, Any]) -> None:
    """Mark the job's profiles and curves. One that cannot be read is among the doubts."""
    for profile in _addresses(job.exposure_rating.get("profile")):
        with suppress(InputError):
            side_tables.mark_profile(marking, profile, options)
    for curve in _addresses(job.exposure_rating.get("curve")):
        with suppress(InputError):
            side_tables.mark_curve(marking, curve)


def _mark_other_sheets(
    marking: Marking, book: Workbook, job: Job, options: Mapping[str, Any]
) -> None:
    """Mark the sheets that are read though no option names them: programme, settings and covers."""
    log = ReadingLog.of(options)
    of_claims = [place.cells.sheet for grid in marking.tables["claims"] for place in grid.places]
    for sheet, kinds in kinds_by_sheet(book, of_claims, log, Lines.of(options)).items():
        cells = book.cells(sheet)
        if "programme" in kinds and job.quote.keys() & {"programme", "alternatives"}:
            with suppress(InputError):
                side_tables.mark_programme(marking, cells, options)
        elif not kinds and is_cover(cells) and not marking.sheet_of(cells).codes.any():
            mark_lines(marking.sheet_of(cells), TITLE_LINE)
    if settings_on(book) is not None:
        mark_lines(marking.sheet_of(book.cells(SETTINGS)), Mark(Use.OTHER, "setting"))
