"""Which sheets the standard workbook has, and what is on each."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from largeloss._files import expanded
from largeloss._outputs import write_file
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError, comma_list
from largeloss.findings import caution
from largeloss.jobs.rates import with_premiums
from largeloss.jobs.sheets.reader import JobReading
from largeloss.jobs.sheets.readers import readers
from largeloss.jobs.template.listing import listing_rows
from largeloss.jobs.template.settings import USUAL_SETTINGS, settings_for
from largeloss.jobs.template.xlsx import MOST_ROWS, TemplateSheet, as_xlsx
from largeloss.jobs.workbook_audit import job_doubts
from largeloss.options.job import Job, find
from largeloss.reading.log import ReadingLog
from largeloss.reading.sheet_kinds import CLAIMS, Template
from largeloss.reading.stages import read
from largeloss.reading.standard_workbook import HEADER, SETTINGS, with_settings

#: The two sheets that are for a reviewer, and that reading is told to ignore.
_SET_ASIDE = "Set aside"
_FINDINGS = "Reading"


def write_template(job: Job | None, out: Path) -> list[str]:
    """Write the workbook, blank if there is no job. Return the doubts about what is in it."""
    if expanded(out).exists():
        raise InputError(
            f"{out} exists, and template overwrites nothing. Give another {option('out')}."
        )
    sheets, doubts = (_blank_sheets(), []) if job is None else _filled_sheets(job)
    write_file(out, as_xlsx(sheets))
    return doubts


def _blank_sheets() -> list[TemplateSheet]:
    """An empty table of each kind, and the usual settings without values."""
    sheets = []
    for template in (CLAIMS.template, *(reader.template(None) for reader in readers().values())):
        usual = [column for column in template.headings if column not in template.rare]
        sheets.append(_sheet_of(template, pd.DataFrame(columns=usual)))
    return [*sheets, _settings_sheet(dict.fromkeys(USUAL_SETTINGS))]


def _filled_sheets(job: Job) -> tuple[list[TemplateSheet], list[str]]:
    """The sheets for all that a job reads, and the doubts about that reading."""
    listed = read(job.source, job.claims)
    claims = Claims(**listed.fields)
    doubts = [*claims.warnings, *job_doubts(job, claims)]
    if claims.revaluation is not None:
        # The workbook holds the amounts and floors as listed, and the changes as a setting.
        listed = read(job.source, {**job.claims, "revalue": {}})
    as_listed = Claims(**listed.fields)
    rows = listing_rows(listed.listing.frame, as_listed)
    if len(rows) > MOST_ROWS:
        raise InputError(f"A sheet cannot hold {len(rows):,} rows. Raise the floor.")
    options = with_settings(job.source, job.claims)
    reading = JobReading(
        with_premiums(job, claims), as_listed, options, ReadingLog(), listed.tables.used
    )
    sheets = [_sheet_of(CLAIMS.template, rows)]
    for reader in readers().values():
        if reader.is_given(reading) and len(table := reader.read(reading)):
            sheets.append(_sheet_of(reader.template(table), table))
    settings = settings_for(reading, list(rows.columns), ignored=[_SET_ASIDE, _FINDINGS])
    sheets += [_settings_sheet(settings), *_review_sheets(claims, doubts)]
    return sheets, [*doubts, *_options_left_out(job)]


def _options_left_out(job: Job) -> list[str]:
    """A caution if the job has options, for which the workbook has no sheet."""
    names = list(job.quote.get("alternatives", ()))
    if not names:
        return []
    text = (
        f"The workbook has no sheet for options, so it leaves out {comma_list(names)}. Copy the "
        "[[option]] tables into the job file that init writes from it."
    )
    return [caution(text, *names, code="options-not-in-template")]


def _sheet_of(template: Template, table: pd.DataFrame) -> TemplateSheet:
    """The columns of a table that the template has headings for, under those headings."""
    headings = template.headings
    shown = table.filter(list(headings)).rename(columns=headings)
    shares = [headings[column] for column in template.shares]
    return TemplateSheet(template.sheet, template.help, shown, shares)


def _settings_sheet(settings: Mapping[str, Any]) -> TemplateSheet:
    rows = []
    for name, value in settings.items():
        field = find(name)
        assert field is not None, name
        rows.append((name, value, field.option.help))
    text = (
        "Any key of a job file. An empty value is not set. Write a period as 2015-01-01 to "
        "2025-06-30."
    )
    return TemplateSheet(SETTINGS, text, pd.DataFrame(rows, columns=list(HEADER), dtype=object))


def _review_sheets(claims: Claims, doubts: list[str]) -> list[TemplateSheet]:
    """The rows that were set aside, and the doubts and notes of the reading."""
    headings = {"row": "Row", "reason": "Reason", "value": "Amount cell"}
    set_aside = claims.set_aside.rename(columns=headings)
    rows = [("Doubt", text) for text in doubts] + [("Note", text) for text in claims.origin.notes]
    findings = pd.DataFrame(rows, columns=["Kind", "Text"])
    return [
        TemplateSheet(
            _SET_ASIDE, "The rows of the source that are not among the claims.", set_aside
        ),
        TemplateSheet(_FINDINGS, "How the source was read.", findings),
    ]
