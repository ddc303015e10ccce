"""The report as a workbook. What can be recomputed is in formulas, and the rest is marked."""

import io
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from largeloss.pricing.walk import SELECTED_STEP, STEPS
from largeloss.reporting.analysis.next_year import QUOTED, Priced, model_steps
from largeloss.reporting.analysis.price_evidence import WALK
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.excel.fixed import say_what_is_fixed
from largeloss.reporting.excel.formulas import Formula
from largeloss.reporting.excel.live_burning_cost import (
    BurningCosts,
    CostSheets,
    write_burning_costs,
)
from largeloss.reporting.excel.live_offers import write_offers
from largeloss.reporting.excel.live_quote import QuoteCells, write_quote
from largeloss.reporting.excel.live_selection import SelectionCells, write_selection
from largeloss.reporting.excel.sheet import SheetWriter, open_sheets
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Data, TableFile

#: The computations whose results the formulas start from.
NEEDS = (QUOTED, WALK)
#: The usual sheets, in order. Any other that a section names for a table comes after them.
_SHEETS = (
    "Quote",
    "Selection",
    "Walk",
    "Drivers",
    "Inputs",
    "As-if claims",
    "As-if years",
    "Development",
    "Losses",
    "Assumptions",
    "Claims",
    "Set aside",
)
_ONLY_WITH_PRICES = ("Walk", "Drivers", "Inputs", "As-if claims")
_ASSUMPTIONS = TableFile(
    "assumptions",
    sheet="Assumptions",
    heading="What was assumed and chosen, and what to distrust",
    is_modelled=False,
    has_csv=False,
)
_KEY = (
    "Blue cells are inputs: change one, and the white cells follow. Grey cells are fixed: they "
    "come from the model, and do not follow. For a new expected recovery, run the report again."
)


def workbook(analysis: Analysis, tables: Sequence[Data]) -> bytes:
    """The workbook's bytes: the formulas, and then each table that names a sheet."""
    priced = analysis[QUOTED].priced
    placed = [data for data in tables if data.file.sheet]
    names = [name for name in _SHEETS if priced is not None or name not in _ONLY_WITH_PRICES]
    if analysis.selection is None:
        names.remove("Selection")
    names += [data.file.sheet for data in placed]
    buffer = io.BytesIO()
    with open_sheets(buffer, names) as sheets:
        if priced is not None:
            _write_formulas(analysis, priced, sheets)
        for data in sorted(placed, key=lambda data: data.file.rank):
            sheets[data.file.sheet].table(data.file, data.table)
    return buffer.getvalue()


def assumptions(analysis: Analysis, assumed: Sequence[str], cautions: Sequence[str]) -> Data:
    """The table that gives the workbook's reader what the page's first screen says."""
    fit = analysis.fit
    rows = [("Assumed", text) for text in assumed]
    if analysis.selection is not None and analysis.selection.reason:
        rows.append(("Reason for the selection", analysis.selection.reason))
    rows += [(choice.what, f"{choice.chosen}. {choice.why}") for choice in analysis.choices]
    rows += [("Distrust", text) for text in cautions]
    rows += [("Reading", text) for text in fit.claims.origin.notes]
    if (quote := analysis[QUOTED].quote) is not None:
        rows += [("Treaty", f"{name}: {text}") for name, text in quote.terms.items()]
    rows += [("Model", line.strip()) for line in repr(fit.model).splitlines()]
    rows.append(("Sampling", f"Seed {analysis.seed}. {fit.convergence}"))
    return Data(_ASSUMPTIONS, pd.DataFrame(rows, columns=["what", "detail"]))


def _write_formulas(analysis: Analysis, priced: Priced, sheets: Mapping[str, SheetWriter]) -> None:
    """Write the inputs, and the quote, the burning costs and the walks that follow from them."""
    quote = priced.quote
    walk = analysis[WALK]
    assert walk is not None
    sheet = sheets["Quote"]
    inputs = sheets["Inputs"]
    inputs.say(_KEY)
    selected = SelectionCells()
    if analysis.selection is not None:
        selected = write_selection(analysis, priced, walk, sheets["Selection"])
    prices = write_quote(priced, analysis.loading, sheet, inputs, selected.recoveries)
    cost_sheets = CostSheets(inputs, claims=sheets["As-if claims"], years=sheets["As-if years"])
    costs = write_burning_costs(analysis, priced, walk, cost_sheets)
    reported = quote.table["burning_cost"]
    cells = [_formula_or(costs.in_quote.get(str(name)), cost) for name, cost in reported.items()]
    sheet.add("Burning cost", cells, "fixed")
    if analysis.selection is not None:
        for column, of_model in model_steps(analysis).add_prefix("model_").items():
            sheet.add(label(str(column)), of_model, "fixed")
    fixed_costs = {
        name: why for name, why in costs.why_fixed.items() if np.isfinite(reported[name])
    }
    write_offers(priced, prices, sheet, inputs)
    say_what_is_fixed(sheet, "price", prices.why_fixed)
    say_what_is_fixed(sheet, "burning cost", fixed_costs)
    sheet.title("What is priced")
    sheet.say(*(f"{name}: {text}" for name, text in quote.terms.items()), quote.basis, _KEY)
    _write_walks(walk.table, prices, costs, selected, sheets["Walk"])


def _write_walks(
    walk: pd.DataFrame,
    prices: QuoteCells,
    costs: BurningCosts,
    selected: SelectionCells,
    sheet: SheetWriter,
) -> None:
    """Write a table for each layer. The steps that come from the model are fixed."""
    for layer, rows in walk.groupby(level=0, sort=False):
        name = str(layer)
        formulas = costs.in_walk.get(name, {}) | {STEPS.after_annual_terms: prices.recovery[name]}
        if name in selected.costs:
            formulas[SELECTED_STEP] = selected.costs[name]
        if name not in prices.why_fixed:
            formulas |= prices.in_walk[name]
        sheet.title(f"{name}: from the burning cost to the price, for the placed share")
        sheet.add("Step", rows["step"])
        cells = map(_formula_or, map(formulas.get, rows["step"]), rows["amount"])
        amounts = sheet.add("Amount", cells, "fixed")
        changes = [amounts[0], *(later - earlier for earlier, later in pairwise(amounts))]
        sheet.add("Change", map(_formula_or, changes, rows["change"]), "fixed")
    for figure, reasons in (("price", prices.why_fixed), ("burning cost", costs.why_fixed)):
        of_layers = {name: why for name, why in reasons.items() if name in walk.index}
        say_what_is_fixed(sheet, figure, of_layers)


def _formula_or(formula: Formula | None, value: float) -> Formula | float:
    """The formula if there is one with a finite value, and otherwise the report's value."""
    return formula if formula is not None and np.isfinite(formula.value) else value
