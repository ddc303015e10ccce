"""What ``largeloss report`` prints of a finished report. It is imported only when there is one."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from largeloss._display import Shown, count, figure
from largeloss.cli import options, records
from largeloss.cli.command_wrapper import Outcome
from largeloss.cli.quote_text import alarm, as_table, in_words, quote_paragraphs, what_a_price_is
from largeloss.cli.summary import Paragraph, Summary, without_findings
from largeloss.options.job import Job
from largeloss.reporting.analysis.next_year import HEADLINE_PERIODS, OURS, SELECTED
from largeloss.reporting.report import Report
from largeloss.reporting.rounding import rounded


def reported(made: Report, job: Job) -> Outcome:
    """The outcome of a command that made one line's report."""
    record = {**records.of_claims(made.fit.claims), **made.record, "files": made.files}
    findings = [*alarm(made.fit), *made.distrust]
    ending = [files_written(made.files)]
    blocks = own_blocks(made, [*findings, *ending])
    paragraphs = _priced(made, job) or [Paragraph(blocks)]
    summary = Summary(paragraphs, findings, ending)
    return Outcome(["\n".join(blocks)], record, made.fit.converged, summary)


def files_written(files: Sequence[Path]) -> str:
    """The sentence that names the page, which is the first of a report's files."""
    return f"Wrote {files[0]}, and {count(len(files) - 1, 'file')} beside it."


def own_blocks(made: Shown, shown_apart: list[str]) -> list[str]:
    """What a report prints in Python, without the sentences that are ``shown_apart``."""
    blocks = [
        without_findings(block, shown_apart)
        if isinstance(block, str)
        else as_table(block.map(in_words))
        for block in made.blocks()
    ]
    return list(filter(None, blocks))


def _priced(made: Report, job: Job) -> list[Paragraph]:
    """The quote, the options and next year's total; nothing if no treaty is priced."""
    tables = made.tables
    paragraphs = []
    if "quote" in tables:
        absent = pd.DataFrame()
        paragraphs += quote_paragraphs(
            tables["quote"],
            tables["prices"],
            tables.get("offers", absent),
            tables.get("caps", absent),
            tables["terms"]["terms"].to_dict(),
        )
    if "options-net" in tables:
        prices = tables["options"].set_index("treaty", append=True)
        paragraphs += options.paragraphs(prices, tables["options-net"])
    if not paragraphs:
        return []
    answer, *others = paragraphs
    first = Paragraph(
        [*answer.lines, what_a_price_is(job), made.record["basis"], *_next_year(made)]
    )
    return [first, *others]


def _next_year(made: Report) -> list[str]:
    """A sentence on the total of a bad year, if the report has an annual loss."""
    totals = made.tables["headline"]
    if OURS not in totals.index:
        return []
    row = totals.loc[SELECTED if SELECTED in totals.index else OURS]
    start = figure(made.record["counts_from"])
    amounts = [
        f"{rounded(row[f'one_in_{period}'], row[f'error_{period}'])} once in {period} years"
        for period in (HEADLINE_PERIODS[0], HEADLINE_PERIODS[-1])
    ]
    return [
        f"Before reinsurance, a year's total of the claims from {start} "
        f"up exceeds {', and '.join(amounts)}."
    ]
