"""The workbook's as-if claims, and each one's loss to each layer, as formulas."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.pricing.burning_costs import priced_claims
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.excel.formulas import Cells, Formula, least, of, span, sum_if
from largeloss.reporting.excel.live_layers import LayerCells
from largeloss.reporting.excel.live_years import YearCells
from largeloss.reporting.excel.sheet import FACTOR, SHARE, SheetWriter
from largeloss.reporting.inventory import listed

#: A claim has a row if it would reach a layer at this multiple of its size.
_MARGIN = 2


class ClaimCells(NamedTuple):
    """The cells of each claim."""

    year: Cells
    #: The amount as listed, within its policy's limit.
    as_listed: Cells
    as_if: Cells
    expense_ratio: Cells


class LossRanges(NamedTuple):
    """The ranges that hold each claim's loss to one layer."""

    as_reported: Formula
    as_if: Formula
    #: What counts towards annual terms: the as-if loss without any expenses in addition.
    counted: Formula


def claims_near(analysis: Analysis, attachment: float) -> pd.DataFrame:
    """The reported claims that a change of inputs might lift over an attachment, year by year."""
    claims = getattr(analysis.claims, "as_reported", analysis.claims)
    is_priced, type_numbers, types = priced_claims(analysis.fit, claims, analysis.future)
    rows = claims.rows.assign(listed=claims.listed_amounts)
    rows["id"] = listed(claims, in_order=True).index if claims.history else rows.index + 1
    rows["priced_type"] = np.array(types or [""])[type_numbers]
    rows["is_counted"] = rows["amount"] >= analysis.fit.past().compound.counts_from
    growth = claims.forecast_basis.under(analysis.scenario).growth
    size = np.maximum(rows["amount"] * growth, rows["listed"]) * (1 + rows.get("expense_ratio", 0))
    # The largest claim is always there, so that no range is empty.
    is_near = (size * _MARGIN > attachment) | (size == size[is_priced].max())
    return rows[is_priced & is_near].sort_values(["year", "amount"], ascending=[True, False])


def write_cap(analysis: Analysis, inputs: SheetWriter) -> Cells:
    """Write the largest possible claim, if one was given. Return its one cell, or none."""
    if math.isinf(analysis.scenario.get("max_claim") or math.inf):
        return []
    inputs.title("The cap on claims")
    return inputs.add("Largest possible claim", [analysis.future.max_claim], "input")


def write_claims(
    analysis: Analysis, rows: pd.DataFrame, years: YearCells, cap: Cells, sheet: SheetWriter
) -> ClaimCells:
    """Write each claim as it was listed, and as if it came next year."""

    def optional(column: str, heading: str, code: str | None = None) -> Cells:
        return sheet.add(heading, rows[column], "input", code) if column in rows else []

    sheet.title(
        f"The claims of at least 1/{_MARGIN} of the lowest attachment, as if they came next year"
    )
    sheet.add("Claim", rows["id"].astype("str"))
    year = sheet.add_keys("Year", rows["year"])
    amounts = sheet.add("As listed", rows["listed"], "input")
    revaluations = optional("revaluation", "Factor for changes of law", FACTOR)
    deductibles = optional("deductible", "Deductible")
    limits = optional("policy_limit", "Policy limit")
    ratios = optional("expense_ratio", "Expenses over the amount", SHARE) or [of(0)] * len(rows)
    next_year_has_limits = np.isfinite(analysis.future.limits.amounts[0])
    inflation = analysis.claims.forecast_basis.under(analysis.scenario).growth
    as_listed = []
    as_if = []
    for row, amount in enumerate(amounts):
        limit = [limits[row]] if limits and np.isfinite(limits[row].value) else []
        # The factor is looked up by the claim's year, so that a copied row can take another year.
        factor = sum_if(years.all_years, year[row], years.all_factors)
        grown = (amount * revaluations[row] if revaluations else amount) * factor
        if deductibles:
            # The index acts on the whole loss, which includes the deductible.
            grown = grown + deductibles[row] * (factor - inflation)
        as_listed.append(least(amount, *limit))
        as_if.append(least(grown, *cap, *(limit if next_year_has_limits else ())))
    return ClaimCells(year, as_listed, sheet.add("As if", as_if), ratios)


def write_losses(
    layer: LayerCells, rows: pd.DataFrame, claims: ClaimCells, sheet: SheetWriter
) -> LossRanges:
    """Write each claim's loss to a layer, as reported and as if it came next year."""
    name = layer.written.name
    is_covered = rows["priced_type"].map(layer.written.covers).to_numpy(bool)
    ratios = claims.expense_ratio

    def column(heading: str, losses: Sequence[Formula], is_chosen: Array) -> Cells:
        pairs = zip(losses, is_chosen, strict=True)
        return sheet.add(heading, [loss if is_in else 0.0 for loss, is_in in pairs])

    def losses_of(amounts: Cells, is_indexed: bool) -> Cells:
        pairs = zip(amounts, ratios, strict=True)
        return [layer.of_claim(amount, ratio, is_indexed=is_indexed) for amount, ratio in pairs]

    listed_losses = map(layer.with_expenses, losses_of(claims.as_listed, False), ratios)
    as_reported = column(f"{name}: as reported", list(listed_losses), is_covered)
    losses = losses_of(claims.as_if, True)
    # A small claim that misses the layer keeps its formula, in case the user raises its amount.
    misses_layer = np.array([loss.value == 0 for loss in losses])
    is_counted = is_covered & (rows["is_counted"].to_numpy() | misses_layer)
    if layer.has_expenses_in_addition:
        counted = column(f"{name}: as if, before expenses", losses, is_counted)
        as_if = sheet.add(f"{name}: as if", map(layer.with_expenses, counted, ratios))
    else:
        as_if = counted = column(f"{name}: as if", losses, is_counted)
    return LossRanges(span(as_reported), span(as_if), span(counted))
