"""A workbook's programme. ``reading/programme`` reads its cells, and ``init`` writes its treaties.

A job prices its own ``[[treaty]]`` tables, so afterwards the sheet is only compared with them.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from largeloss._display import figure
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, Level, Remedy, caution, doubt, merged, note
from largeloss.jobs.job_page import JobPage, Remark, naming_flags
from largeloss.jobs.option_tables import checked_alternatives
from largeloss.jobs.rates import RatedProgramme
from largeloss.jobs.sheets.reader import (
    Draft,
    JobReading,
    SheetReader,
    SideSheet,
    WorkbookUse,
    money_of,
)
from largeloss.notation.layers import has_layer
from largeloss.options.routes import flag
from largeloss.reading.cells.cells import Cells, line_of
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.programme.programme_sheet import read_programme, sheet_options
from largeloss.reading.programme.proposal import EXPIRING, holds_programme
from largeloss.reading.programme.sheet_treaty import QuotedRate, SheetTreaty
from largeloss.reading.sheet_kinds import Template
from largeloss.treaties import Programme
from largeloss.treaties.declaring import Holds
from largeloss.treaties.tables import TERMS, table_of

#: The codes of the findings that a programme cannot be read, is not valid, or is not in the job.
UNREADABLE = "unreadable-programme"
INVALID = "invalid-treaties"
UNUSED = "unused-programme"
_EXAMPLE = {"layer": "5m xs 3m", "reinstatements": "1@100%"}
_EXAMPLE_CLAUSE = {"payments": [0.2, 0.3, 0.5], "growth": "3%"}
_EXAMPLE_MARGIN = "10%"
_CLAUSES_WITH_MARGIN = {"severe": r"severe|\bsic\b", "franchise": "franchise"}


class ProgrammeReader(SheetReader):
    """The reader of a table of layers and their terms."""

    def read(self, reading: JobReading) -> pd.DataFrame:
        treaties = reading.job.quote["programme"].written
        terms = pd.DataFrame(list(map(table_of, treaties)), dtype=object)
        return terms.dropna(axis=1, how="all")

    def is_on(self, sheet: SideSheet) -> bool:
        # A sheet called "Treaty" may hold only the treaty's premium by year.
        is_named = sheet.named_as == self.kind.name and not sheet.kinds
        if is_named and (sheet.has_rows or _has_layer_in_words(sheet.cells)):
            return True
        return holds_programme(sheet.cells)

    def choose(self, sheets: Sequence[str], page: JobPage) -> list[str]:
        """The first sheet that is not of the expiring programme. A second one is a doubt."""
        renewing = [sheet for sheet in sheets if not re.search(EXPIRING, sheet.lower())]
        candidates = renewing or list(sheets)
        if len(candidates) > 1:
            text = (
                f"The programme could be in {comma_list(candidates)}. The first is taken. For the "
                f"next, run init with {flag('ignore', candidates[:1])}."
            )
            page.findings.append(doubt(text, *candidates, code="several-programmes"))
        return candidates[:1]

    def propose(self, sheets: Sequence[Cells], draft: Draft) -> None:
        page = draft.page
        if not sheets:
            text = "No programme was found. Add a [[treaty]] for each layer to quote."
            page.findings.append(note(text, "programme", code="programme-not-found"))
            page.treaty(_EXAMPLE, active=False)
            return
        name = sheets[0].sheet
        log = ReadingLog.of(draft.options)
        read = partial(sheet_options, sheets[0], draft.options, draft.money, log)
        with naming_flags():
            by_option = page.attempt(read, "No programme was read.", name, code=UNREADABLE)
            # Doubts are merged as they were spelt, or their offer to ignore would come twice.
            doubts = merged(log.doubts)
        if by_option is None:
            page.findings += doubts
            page.treaty(_EXAMPLE, active=False)
            return
        page.findings += [*log.notes, *_without_treaties(by_option, name, draft)]
        if Lines.of(draft.options) or "" not in by_option:
            by_option = {option: treaties for option, treaties in by_option.items() if treaties}
        # The options are set together or not at all, so that no comparison silently lacks one.
        is_valid = all(_are_valid(each, option, name, draft) for option, each in by_option.items())
        if draft.claims is None or not is_valid:
            # Otherwise the audit of the finished job raises these doubts.
            page.findings += doubts
        if is_valid and "discount" in log.proposed:
            page.table("quote").key("discount", log.proposed["discount"], "The programme's.")
        for option, treaties in by_option.items():
            if option:
                page.option(option, [(each.terms, _remarks(each)) for each in treaties], is_valid)
                continue
            for treaty in treaties or [SheetTreaty(_EXAMPLE)]:
                page.treaty(treaty.terms, is_valid, _remarks(treaty))

    def audit(self, sheet: str, use: WorkbookUse) -> None:
        reading = use.reading
        log = reading.log
        quote = reading.job.quote
        cells = use.book.cells(sheet)
        in_job = {name: _terms_set(each) for name, each in quote.get("alternatives", {}).items()}
        if "programme" in quote:
            in_job[""] = _terms_set(quote["programme"])
        elif _leaves_unused(cells, reading):
            remedy = Remedy({"programme": None})
            log.caution(
                f"The sheet {sheet!r} seems to hold the programme, but the job has no treaty. Give "
                f"{remedy}.",
                sheet,
                code=UNUSED,
                remedy=remedy,
            )
            return
        try:
            sheet_options(cells, reading.options, money_of(reading.claims), log, in_job)
        except InputError:
            text = f"The treaties are the job's own, and not those of {sheet!r}."
            log.note(text, sheet, code="treaties-of-job")
        if "discount" in log.proposed and "discount" not in reading.job.quote:
            remedy = Remedy({"discount": log.proposed["discount"]})
            text = f"The programme's rate of discount is not used. Give {remedy}."
            log.doubt(text, sheet, code="unused-discount", remedy=remedy)

    def template(self, table: pd.DataFrame | None) -> Template:
        labels = {name: term.label for name, term in TERMS.items()}
        rare = [name for name, term in TERMS.items() if not term.is_in_blank_template]
        return replace(
            self.kind.template,
            headings={"name": "Name", "kind": "Kind", **labels},
            shares=tuple(name for name, term in TERMS.items() if term.holds is Holds.SHARE),
            rare=("kind", *rare),
        )


def covers_expenses(cells: Cells, options: Mapping[str, Any]) -> bool:
    """Whether a sheet's programme says how any of its treaties treats expenses."""
    try:
        treaties = read_programme(cells, options, None, ReadingLog())
    except InputError:
        return False
    return any("expenses" in terms for terms in treaties)


def _remarks(treaty: SheetTreaty) -> list[Remark]:
    """Where a treaty's premium came from, and an index clause to fill in."""
    remarks = []
    if treaty.rate is not None:
        remarks.append(Remark("premium", _origin_of_premium(treaty.rate)))
    if treaty.unread_clause:
        text = (
            f"The sheet has {treaty.unread_clause!r}. These figures are only an example: give the "
            "share of a claim that is paid in each year, and the yearly growth of the index."
        )
        remarks.append(Remark("index_clause", text, _example_clause(treaty.unread_clause)))
    return remarks


def _origin_of_premium(rate: QuotedRate) -> str:
    percentage = f"{100 * rate.share:g}%"
    if rate.is_on_line:
        return f"From a rate on line of {percentage}."
    return (
        f"From a rate of {percentage} on {figure(rate.base, 7)}. To follow the forecast's subject "
        f'premium, write rate = "{percentage}" instead.'
    )


def _example_clause(wording: str) -> dict[str, Any]:
    """An index clause with example figures, of the kind that the sheet's wording names."""
    for kind, words in _CLAUSES_WITH_MARGIN.items():
        if re.search(words, wording, re.IGNORECASE):
            return {**_EXAMPLE_CLAUSE, "kind": kind, "margin": _EXAMPLE_MARGIN}
    return {**_EXAMPLE_CLAUSE, "kind": "full"}


def _has_layer_in_words(cells: Cells) -> bool:
    """Whether a line has something like "5m xs 3m"."""
    return any(has_layer(line_of(row)) for row in cells.head)


def _terms_set(programme: Programme | RatedProgramme) -> list[set[str]]:
    """The terms that each of a job's treaties sets."""
    in_job = [{"name", *treaty.terms_set()} for treaty in programme.written]
    if isinstance(programme, RatedProgramme):
        for name, terms in zip(programme.names, in_job, strict=True):
            if name in programme.rates:
                terms.update(("rate", "premium"))
    return in_job


def _leaves_unused(cells: Cells, reading: JobReading) -> bool:
    """Whether a job without treaties of its own leaves out what a programme's sheet has for it."""
    try:
        by_option = sheet_options(cells, reading.options, None, ReadingLog())
    except InputError:
        return True
    if Lines.of(reading.options) and not any(by_option.values()):
        return False
    return "" in by_option or "alternatives" not in reading.job.quote


def _without_treaties(
    by_option: Mapping[str, list[SheetTreaty]], sheet: str, draft: Draft
) -> list[Finding]:
    """A caution if the sheet gives the job's line no treaty, in some options or at all."""
    empty = [option for option, treaties in by_option.items() if not treaties]
    line = Lines.of(draft.options).line
    if not empty or (not line and "" in by_option):
        return []
    for_line = f" for {line!r}" if line else ""
    under = f" under {comma_list(empty)}" if len(empty) < len(by_option) else ""
    text = f"No treaty of {sheet!r} is read{for_line}{under}, so the job has none{under}."
    return [caution(text, sheet, code="line-without-treaties")]


def _are_valid(treaties: list[SheetTreaty], option: str, sheet: str, draft: Draft) -> bool:
    """Whether the terms make a programme. Whatever stands in the way of a price is a doubt."""
    page = draft.page

    def build() -> Programme:
        place = f"the option {option!r} of {sheet!r}" if option else repr(sheet)
        programme = Programme.of_tables([treaty.terms for treaty in treaties], place)
        if option:
            checked_alternatives({option: programme})
        return programme

    programme = page.attempt(build, "The treaties are not set.", sheet, code=INVALID)
    if programme is None:
        return False
    if draft.claims is not None and "expense_ratio" not in draft.claims.rows:
        for placed in programme.layers():
            check = partial(placed.layer.check_expenses, False)
            failure = "The job cannot be priced yet."
            page.attempt(check, failure, sheet, code="expenses-not-listed", level=Level.CAUTION)
    return True
