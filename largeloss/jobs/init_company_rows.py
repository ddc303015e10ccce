"""What a workbook of several lines says of the whole company, for ``init`` to write down."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from largeloss._display import figure
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, as_finding, doubt, note, with_findings
from largeloss.jobs.init_lines import lines_in, settle_line
from largeloss.jobs.job_file import job_for
from largeloss.jobs.sheets.reader import money_of
from largeloss.jobs.sheets.readers import kinds_by_sheet
from largeloss.notation.shares import Bare, read_share
from largeloss.notation.words import plain
from largeloss.options.job import Job
from largeloss.reading.assumptions import Assumption, assumptions_on
from largeloss.reading.cells.cells import Cells, filled, label, line_of
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.layout import layout_of
from largeloss.reading.cells.sources import each_source, is_workbook
from largeloss.reading.entry import read_claims
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_sheet import programme_rows, treaties_in
from largeloss.reading.programme.programme_table import ProgrammeTable
from largeloss.reading.programme.proposal import EXPIRING
from largeloss.reading.programme.row_kinds import has_both_ends, is_layer
from largeloss.treaties import Programme

_STOP_LOSS = r"\bstop ?loss\b"
_ATTRITIONAL = r"\battritional\b"
#: The labels that are read, once any remark in brackets is taken out. The year may be named.
_CLAIMS = r"attritional( claims| loss(es)?)?"
_MEAN = rf"((expected|mean|planned|total) )*{_CLAIMS}( mean)?( \d{{4}})?"
_CV = rf"{_CLAIMS} (cv|cov|coefficient of variation)|cv of {_CLAIMS}"
_BY_HAND = "Add it to the company's job by hand."


@dataclass(frozen=True)
class CompanyRows:
    """The rows of a workbook that belong to no one line. Amounts are in the claims' money."""

    #: By the option's name, the terms of each treaty over the whole account, as a ``[[treaty]]``
    #: has them. Every option of the sheet is there, with an empty list if it has no such treaty.
    #: A sheet without options has the one name "".
    covers: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    #: The mean and the coefficient of variation of the company's attritional claims.
    attritional: tuple[float, float] | None = None
    #: Where the figures came from, and a doubt for each such row that is not read.
    findings: list[Finding] = field(default_factory=list)


def company_rows(source: Path) -> CompanyRows:
    """The company's rows in a workbook. ``source`` is a line's job file, or the workbook itself.

    A job file is better, since its layouts and its unit of money are then followed. Claims that
    are in no workbook of several lines give an empty result.
    """
    job = job_for(source, Job())
    file = each_source(job.source)[0]
    if not is_workbook(file):
        return CompanyRows()
    book = opened(file)
    options: Any = dict(job.claims)
    if "sheet" not in options and "line" not in options:
        options["line"] = next(iter(lines_in(book)), None)
    settle_line(book, options)
    lines = Lines.of(options)
    if not lines:
        return CompanyRows()
    claims = with_findings(lambda: read_claims(job.source, **options)).result
    # A rate on the whole account is not a rate on this line's premium.
    money = replace(money_of(claims), premium=None)
    # What one line's job ignores may still matter to the company, so no sheet is ignored here.
    kinds_on = kinds_by_sheet(book, claims.origin.proposed["sheet"], ReadingLog(), lines)
    findings: list[Finding] = []
    covers: dict[str, list[dict[str, Any]]] = {}
    for sheet, kinds in kinds_on.items():
        if "programme" in kinds and not re.search(EXPIRING, sheet.lower()):
            of_sheet = _covers_on(book.cells(sheet), options, money, findings)
            if not any(covers.values()):
                covers = of_sheet or covers
            elif any(of_sheet.values()):
                text = f"The sheet {sheet!r} has a cover of the whole account too. {_BY_HAND}"
                findings.append(doubt(text, sheet, code="company-cover-not-read"))
    sheets = list(map(book.cells, kinds_on))
    attritional = _attritional(sheets, lines, money, claims.forecast_year, findings)
    return CompanyRows(covers, attritional, list(dict.fromkeys(findings)))


def _covers_on(
    cells: Cells, options: Mapping[str, Any], money: Money, findings: list[Finding]
) -> dict[str, list[dict[str, Any]]]:
    """The stop losses of the whole account on a programme's sheet, by option."""
    log = ReadingLog()
    try:
        labelled = programme_rows(cells, options, log)
    except InputError as error:
        text = f"No cover of the whole account is read from {cells.sheet!r}. {error}"
        findings.append(doubt(text, cells.sheet, code="company-cover-not-read"))
        return {}
    findings += map(as_finding, log.doubts)
    table = labelled.table
    # The line's layers are read too, since they show whether the sheet has the claims' unit.
    layers = [row for row in labelled.of_line if is_layer(table, row)]

    def read(rows: list[int]) -> tuple[list[dict[str, Any]], list[str]]:
        part = replace(labelled.part(rows), log=ReadingLog())
        given = layout_of(options, "programme")
        treaties = treaties_in(part, list(range(len(rows))), cells, given, money)
        return [treaty.terms for treaty in treaties], part.log.doubts

    _, doubts_of_line = read(layers)
    stop_losses = {}
    for row in labelled.of_company:
        try:
            _check_stop_loss(table, row)
            treaties, doubts = read([*layers, row])
            terms = treaties[-1] | {"kind": "stop_loss"}
            Programme.of_tables([terms], repr(cells.sheet))
        except InputError as error:
            text = (
                f"The row {line_of(table.cells(row))!r} of {cells.sheet!r} is not read. {error} "
                + _BY_HAND
            )
            findings.append(doubt(text, cells.sheet, code="company-cover-not-read"))
        else:
            stop_losses[row] = terms
            findings += [as_finding(each) for each in doubts if each not in doubts_of_line]
    if stop_losses:
        text = (
            f"The stop loss of the whole account is read from {cells.sheet!r}. It is taken to "
            "cover the company's total, net of the lines' treaties and with attritional claims."
        )
        findings.append(note(text, cells.sheet, code="company-cover"))
    return {
        name: [stop_losses[row] for row in rows if row in stop_losses]
        for name, rows in labelled.by_option.items()
    }


def _check_stop_loss(table: ProgrammeTable, row: int) -> None:
    """Refuse a row of the whole account that is not plainly a stop loss in amounts of money."""
    if not re.search(_STOP_LOSS, plain(line_of(table.cells(row)))):
        raise InputError("Only a row that is called a stop loss is read for the whole account.")
    ends = [table.text(role, row) for role in ("limit", "upper", "attachment", "layer")]
    if not has_both_ends(table, row) or any("%" in text for text in ends):
        raise InputError("A stop loss needs its limit and its attachment as amounts of money.")


def _attritional(
    sheets: Sequence[Cells], lines: Lines, money: Money, year: int | None, findings: list[Finding]
) -> tuple[float, float] | None:
    """The mean and the CV of the attritional claims, if just two plain rows speak of them."""
    texts = [
        line_of(row)
        for cells in sheets
        for row in cells.head
        if len(filled(row)) > 1 and re.search(_ATTRITIONAL, plain(line_of(row)))
    ]
    if not texts:
        return None
    rows = [row for cells in sheets for row in assumptions_on(cells) if row.text in texts]
    rows = [row for row in rows if not lines.named_in(row.label)]
    means = [row.amount(money) for row in rows if _is_mean(row, year)]
    cvs = [read_share(label(row.value), Bare.PART) for row in rows if _is_cv(row)]
    if len(texts) == 2 and len(means) == len(cvs) == 1 and means[0] and cvs[0]:
        text = (
            f"The attritional claims have a mean of {figure(means[0])} and a CV of "
            f"{100 * cvs[0]:g}%, from {comma_list(texts)}. Check that they hold no claim that the "
            "lines' models forecast."
        )
        findings.append(note(text, "attritional", code="company-attritional"))
        return means[0], cvs[0]
    text = (
        f"The workbook says {comma_list(texts)}, which is not used. Give the mean and the CV of "
        "next year's attritional claims in the company's job, as `attritional = [mean, cv]`."
    )
    findings.append(doubt(text, "attritional", code="attritional-not-read"))
    return None


def _without_remarks(row: Assumption) -> str:
    return plain(re.sub(r"\(.*?\)", " ", row.label))


def _is_mean(row: Assumption, year: int | None) -> bool:
    """Whether a row is labelled as the attritional claims, of the forecast's year if of any."""
    years = re.findall(r"\b20\d\d\b", row.label)
    is_of_year = all(int(each) == year for each in years)
    return is_of_year and bool(re.fullmatch(_MEAN, _without_remarks(row)))


def _is_cv(row: Assumption) -> bool:
    return bool(re.fullmatch(_CV, _without_remarks(row)))
