"""The workbook's arithmetic from each expected recovery to its price, as formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss.pricing.walk import STEPS
from largeloss.reporting.analysis.next_year import Priced
from largeloss.reporting.excel.fixed import NOT_REPRODUCED, why_no_formula
from largeloss.reporting.excel.formulas import Cells, Formula, of, power
from largeloss.reporting.excel.sheet import FACTOR, SHARE, SheetWriter
from largeloss.reporting.labels import label
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.declaring import Stage

#: The loadings that are a multiple of some measure of risk, and the words for that measure.
_MEASURES = {
    "cost_of_capital": "capital",
    "expected_value": "expected recovery",
    "standard_deviation": "standard deviation",
    "variance": "variance",
}
#: A step's formula gives the report's figure if they differ by less than this share of the price.
_AGREES = 1e-6


class QuoteCells(NamedTuple):
    """By treaty: some cells of the quote, and the reason if its price is a fixed value."""

    recovery: dict[str, Formula]
    price: dict[str, Formula]
    why_fixed: dict[str, str]
    #: The part of an initial premium that the reinsurer expects to keep, reinstatements included.
    kept: dict[str, Formula]
    #: The running totals from the expected recovery to the price, by the walk's label for each.
    in_walk: dict[str, dict[str, Formula]]


class LiveRecovery(NamedTuple):
    """A treaty's expected recovery as a formula, with its standard deviation if that has one."""

    mean: Formula
    sd: Formula | None


class _Inputs(NamedTuple):
    """The cells of each treaty's terms of price."""

    brokerage: Cells
    commission: Cells
    #: The expected reinstatement premiums, in initial premiums.
    reinstated: Cells
    #: The present value of a recovery of 1.
    present_value: Cells
    loading: Cells
    subject_premium: Cells
    placed_limit: Cells


@dataclass(frozen=True)
class _StepTable:
    """Writes the columns of the quote. A cell that no formula gives is the report's, and fixed."""

    priced: Priced
    sheet: SheetWriter
    why_fixed: dict[str, str]

    def add(self, column: str, formulas: Cells, code: str | None = None) -> Cells:
        """Write one column of `Quote.steps`, and return its cells."""
        steps = self.priced.steps
        cells = []
        for (treaty, value), formula in zip(steps[column].items(), formulas, strict=True):
            is_finite = np.isfinite([formula.value, value]).all()
            tolerance = _AGREES * np.fmax(abs(steps.loc[treaty, "price"]), abs(value))
            if is_finite and abs(formula.value - value) > tolerance:
                self.why_fixed.setdefault(str(treaty), NOT_REPRODUCED)
            cells.append(formula if is_finite and treaty not in self.why_fixed else value)
        return self.sheet.add(label(column), cells, "fixed", code)

    def add_step(self, total: Cells, column: str, formulas: Cells) -> Cells:
        """Write a step if the quote has it, and return the running total after that step."""
        if column not in self.priced.steps:
            return total
        return [a + b for a, b in zip(total, self.add(column, formulas), strict=True)]


def write_quote(
    priced: Priced,
    loading: tuple[str, float] | None,
    sheet: SheetWriter,
    inputs: SheetWriter,
    live: Mapping[str, LiveRecovery],
) -> QuoteCells:
    """Write the terms of each price on the sheet of inputs, and the table of steps from them.

    An expected recovery is a fixed value, unless the treaty is among the ``live`` ones.
    """
    terms = _write_inputs(priced, loading, inputs, live)
    reasons = {each.name: why_no_formula(each, Stage.PREMIUM) for each in priced.programme.written}
    table = _StepTable(priced, sheet, {name: why for name, why in reasons.items() if why})
    names = list(priced.steps.index)
    rows = range(len(names))
    reinstated = terms.reinstated
    present = terms.present_value
    sheet.title("From the expected recovery to the price")
    sheet.add("Treaty", names)
    recoveries = [
        live[name].mean if name in live and name not in table.why_fixed else reported
        for name, reported in zip(names, priced.steps["expected_recovery"], strict=True)
    ]
    mean = sheet.add("Expected recovery", recoveries, "fixed")
    brought_in = [mean[i] / (1 + reinstated[i]) - mean[i] for i in rows]
    total = table.add_step(mean, "reinstatement_premiums", brought_in)
    totals = {STEPS.less_reinstatements: total}
    discounted = [mean[i] * present[i] / (1 + present[i] * reinstated[i]) for i in rows]
    total = table.add_step(total, "discount", [discounted[i] - total[i] for i in rows])
    totals[STEPS.discounted] = total
    loadings = [terms.loading[i] / (1 + reinstated[i]) for i in rows]
    total = table.add_step(total, "risk_loading", loadings)
    totals[STEPS.with_loading] = total
    gross = [total[i] / (1 - terms.brokerage[i] - terms.commission[i]) for i in rows]
    total = table.add_step(total, "commission", [gross[i] * terms.commission[i] for i in rows])
    totals[STEPS.with_expenses] = total
    total = table.add_step(total, "brokerage", [gross[i] * terms.brokerage[i] for i in rows])
    price = table.add("price", total)
    totals[STEPS.with_brokerage] = price
    totals[STEPS.loaded] = price
    table.add("rate_on_premium", [price[i] / terms.subject_premium[i] for i in rows], SHARE)
    on_line = table.add("rate_on_line", [price[i] / terms.placed_limit[i] for i in rows], SHARE)
    table.add("payback", [1 / rate for rate in on_line])
    kept = [(1 + reinstated[i]) * (1 - terms.brokerage[i] - terms.commission[i]) for i in rows]
    return QuoteCells(
        recovery=dict(zip(names, mean, strict=True)),
        price=dict(zip(names, price, strict=True)),
        why_fixed=table.why_fixed,
        kept=dict(zip(names, kept, strict=True)),
        in_walk={
            name: {step: cells[row] for step, cells in totals.items()}
            for row, name in enumerate(names)
        },
    )


def _write_inputs(
    priced: Priced,
    loading: tuple[str, float] | None,
    sheet: SheetWriter,
    live: Mapping[str, LiveRecovery],
) -> _Inputs:
    steps = priced.steps
    quote = priced.quote
    treaties = priced.programme.written
    sheet.title("The terms of each price")
    sheet.add("Treaty", steps.index)
    brokerages = [getattr(treaty, "brokerage", 0.0) for treaty in treaties]
    # A commission that slides is at its mean rate here, which no input can change.
    commissions = (steps.get("commission", 0.0) / steps["price"]).fillna(0.0)
    slides = any(
        isinstance(treaty, ExcessOfLoss) and treaty.has_sliding_terms and treaty.swing is None
        for treaty in treaties
    )
    return _Inputs(
        brokerage=sheet.add("Brokerage", brokerages, "input", SHARE),
        commission=sheet.add("Commission", commissions, "fixed" if slides else "input", SHARE),
        reinstated=sheet.add(
            "Reinstatement premiums, in initial premiums", quote.premiums - 1, "fixed", FACTOR
        ),
        present_value=_write_present_values(priced, sheet),
        loading=_write_loadings(priced, loading, sheet, live),
        subject_premium=sheet.add("Subject premium", [quote.subject_premium] * len(steps), "input"),
        placed_limit=sheet.add("Placed limit", steps["price"] / steps["rate_on_line"]),
    )


def _write_present_values(priced: Priced, sheet: SheetWriter) -> Cells:
    """Each treaty's present value of a recovery of 1, paid in the middle of each year."""
    patterns = [getattr(treaty, "pattern", None) for treaty in priced.programme.written]
    discount = priced.quote.discount
    if discount is None:
        return [of(1)] * len(patterns)
    rates = sheet.add("Rate of discount", [discount] * len(patterns), "input", SHARE)
    values = [
        sum(power(1 + rate, -year - 0.5) * (part / sum(paid)) for year, part in enumerate(paid))
        if paid
        else 1.0
        for rate, paid in zip(rates, patterns, strict=True)
    ]
    return sheet.add("Present value of 1", values, code=FACTOR)


def _write_loadings(
    priced: Priced,
    loading: tuple[str, float] | None,
    sheet: SheetWriter,
    live: Mapping[str, LiveRecovery],
) -> Cells:
    """Each loading before reinstatements. Only one that is a multiple of a risk can be changed."""
    principle, size = loading or ("standard_deviation", 0.0)
    loadings = priced.steps["risk_loading"] * priced.quote.premiums
    # The capital is known only by dividing the loading by its size.
    is_capital_unknown = principle == "cost_of_capital" and not size
    if principle not in _MEASURES or is_capital_unknown:
        return sheet.add("Risk loading, before reinstatements", loadings, "fixed")
    sd = priced.quote.table["sd"]
    risk = loadings / size if size else sd.where(np.isfinite(sd), 0.0)
    sizes = sheet.add("Size of the loading", [size] * len(loadings), "input", "General")
    cells = [_live_risk(live.get(str(name)), principle) or fixed for name, fixed in risk.items()]
    risks = sheet.add(f"The {_MEASURES[principle]} that it multiplies", cells, "fixed")
    return [a * b for a, b in zip(sizes, risks, strict=True)]


def _live_risk(recovery: LiveRecovery | None, principle: str) -> Formula | None:
    """The measure of risk that a loading multiplies, as a formula; None if it has none."""
    if recovery is None:
        return None
    if principle == "expected_value":
        return recovery.mean
    if principle == "standard_deviation":
        return recovery.sd
    return recovery.sd * recovery.sd if recovery.sd and principle == "variance" else None
