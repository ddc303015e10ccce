"""The report as a workbook. What can be recomputed is in formulas, and the rest is marked."""

import datetime as dt
import io
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from largeloss.pricing.walk import STEPS
from largeloss.reporting.analysis.results import Analysis
from largeloss.reporting.excel.formulas import Formula
from largeloss.reporting.excel.live_burning_cost import write_burning_costs
from largeloss.reporting.excel.live_quote import write_quote
from largeloss.reporting.excel.sheet import Sheet

#: Each sheet's tables of values, by their names in the report, with a heading.
SHEETS = {
    "Quote": {
        "offers": "The reinsurer's result on the offered premiums",
        "prices": "Each treaty's recovery; the median and the interval are of its expected value",
        "blend": "Experience and exposure; all figures, the interval too, are before annual terms",
        "profile": "The profile as it was rated",
    },
    "Walk": {},
    "Drivers": {"drivers": "What moves each price"},
    "Inputs": {},
    "As-if claims": {},
    "As-if years": {"as-if": "Each year's recoveries for the placed share, as on the page"},
    "Development": {
        "with-and-without": "With and without development",
        "development": "The number of claims",
        "development-layer": "The first layer's loss, before annual terms and expenses",
        "open-claims": "The largest claims that are not known to be closed",
        "hindsight": "The test on the listing's own past",
        "triangle": "The number of claims, by age in years",
        "triangle-layer": "The loss to the first layer, by age in years",
    },
    "Losses": {
        "losses": "Next year's total, and its largest claim",
        "net": "The total before and after reinsurance",
        "headline": "Under other thresholds and models",
    },
    "Assumptions": {"assumptions": "What was assumed and chosen, and what to distrust"},
    "Claims": {"claims": "The claims used, as reported and restated"},
    "Set aside": {"set-aside": "The rows that are not claims"},
}
_OF_TREATIES = ("Walk", "Drivers", "Inputs", "As-if claims")
_NOT_OF_MODEL = ("assumptions", "claims", "set-aside", "triangle", "triangle-layer")
_KEY = (
    "Blue cells are inputs: change one, and the white cells follow. Grey cells are fixed: they "
    "come from the model, and do not follow. For a new expected recovery, run the report again."
)


def workbook(found: Analysis, tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each group of tables. One that has none says so."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    buffer = io.BytesIO()
    is_quoted = found.steps is not None
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        sheets = {
            name: Sheet(book, name) for name in SHEETS if is_quoted or name not in _OF_TREATIES
        }
        if is_quoted:
            _write_live(found, sheets)
        for name, sheet in sheets.items():
            for key, title in SHEETS[name].items():
                if key in tables and key in _NOT_OF_MODEL:
                    sheet.table(title, tables[key], key)
                elif key in tables:
                    sheet.table(f"{title} (fixed)", tables[key], key, "fixed")
            sheet.close()
    return buffer.getvalue()


def _write_live(found: Analysis, sheets: Mapping[str, Sheet]) -> None:
    assert found.quote is not None
    sheets["Inputs"].say(_KEY)
    steps = write_quote(found, sheets["Quote"], sheets["Inputs"])
    costs = write_burning_costs(found, sheets)
    table = found.quote.table
    own = [_or(costs.get(name, [None])[-1], cost) for name, cost in table["burning_cost"].items()]
    sheets["Quote"].add("Burning cost", own, "fixed")
    sheets["Quote"].title("What is priced")
    terms = (f"{name}: {text}" for name, text in found.quote.terms.items())
    sheets["Quote"].say(*terms, found.quote.basis, _KEY)
    if found.walk is None:
        return
    walk = sheets["Walk"]
    for name, rows in found.walk.groupby(level=0, sort=False):
        row = table.index.get_loc(name)
        live = [
            *costs.get(str(name), [None] * 4)[:4],
            None,
            None,
            steps["expected_recovery"][row],
            steps["price"][row],
        ]
        walk.title(f"{name}: from the burning cost to the price, for the placed share")
        walk.add("Step", STEPS)
        amounts = walk.add("Amount", map(_or, live, rows["amount"]), "fixed")
        changes = [amounts[0], *(b - a for a, b in pairwise(amounts))]
        walk.add("Change", map(_or, changes, rows["change"]), "fixed")


def _or(formula: Formula | None, value: float) -> Any:
    """The formula if it has a value, and else the report's."""
    return formula if formula is not None and np.isfinite(formula.value) else value
