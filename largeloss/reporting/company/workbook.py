"""The board's report as a workbook: a summary that follows a cost of capital, then every table."""

import io
from collections.abc import Sequence

import pandas as pd

from largeloss.pricing.costs import PREMIUM_USED
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.company.evidence import ONE_IN_200_ROWS, assumptions
from largeloss.reporting.company.first_page import FirstPage
from largeloss.reporting.excel.sheet import SHARE, SheetWriter, open_sheets
from largeloss.reporting.parts import Data, TableFile

#: Where the input starts. It is the rate that Solvency II first set for its risk margin.
_EXAMPLE_COST_OF_CAPITAL = 0.06
_NOTES = TableFile(
    "assumptions",
    sheet="Assumptions",
    heading="What was assumed, what is not modelled, and the cautions",
    is_modelled=False,
    has_csv=False,
)
#: By column, the words for the keys that the CSV files have in their cells.
_WORDS = {
    "measure": ONE_IN_200_ROWS | {"var": "1 in 200 (VaR)", "tvar": "Mean beyond (TVaR)"},
    "cost_basis": PREMIUM_USED,
}


def workbook(briefing: Briefing, first: FirstPage, tables: Sequence[Data]) -> bytes:
    """The workbook's bytes."""
    placed = [*tables, _notes(briefing, first)]
    buffer = io.BytesIO()
    with open_sheets(buffer, ["Summary", *(data.file.sheet for data in placed)]) as sheets:
        _write_summary(briefing, first, sheets["Summary"])
        for data in sorted(placed, key=lambda data: data.file.rank):
            sheets[data.file.sheet].table(data.file, _in_words(data.table))
    return buffer.getvalue()


def _write_summary(briefing: Briefing, first: FirstPage, sheet: SheetWriter) -> None:
    """The verdict, and each option's yearly cost at a cost of capital that the reader sets."""
    options = briefing.options
    if first.alarm:
        sheet.title(first.alarm)
    sheet.title(first.verdict.heading)
    sheet.say(*first.verdict.reasons, f"{first.largest_user}.")
    sheet.title("Your cost of capital")
    (rate,) = sheet.add("A year", [_EXAMPLE_COST_OF_CAPITAL], "input", SHARE)
    sheet.say(
        "The blue cell is only an example: change it, and the last column below follows. Grey "
        "cells are fixed: they come from the simulation.",
        f"For {briefing.year}, on every sheet. {briefing.money.in_files()} A year's cost is its "
        "net claims plus all reinsurance premiums.",
    )
    sheet.title("The options")
    sheet.add("Option", options.index)
    sheet.add("Reinsurance premiums", options["cost"], "fixed")
    means = sheet.add("Cost of an average year", options["total_mean"], "fixed")
    sheet.add("Cost of a 1-in-200 year", options["total_var"], "fixed")
    capitals = sheet.add("Capital needed", options["capital"], "fixed")
    sheet.add("Capital saved", options["capital_saved"], "fixed")
    sheet.add(
        "Average year plus the cost of its capital",
        (mean + rate * capital for mean, capital in zip(means, capitals, strict=True)),
    )


def _notes(briefing: Briefing, first: FirstPage) -> Data:
    rows = [("Not modelled", text) for text in first.not_modelled]
    rows += [("Uncertainty", text) for text in first.how_sure]
    rows += [("Caution", text) for text in briefing.all_cautions]
    rows += [("Note", text) for text in briefing.notes]
    remarks = pd.DataFrame(rows, columns=["what", "detail"])
    return Data(_NOTES, pd.concat([assumptions(briefing), remarks], ignore_index=True))


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    worded = table.replace({column: words for column, words in _WORDS.items() if column in table})
    if "cost_basis" in table:
        worded["cost_basis"] = worded["cost_basis"].where(table.index != NO_COVER, "none")
    return worded
