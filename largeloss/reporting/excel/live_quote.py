"""The workbook's arithmetic from each expected recovery to its price, as formulas."""

import numpy as np
import pandas as pd

from largeloss.reporting.analysis.results import Analysis
from largeloss.reporting.excel.formulas import Formula, of, power
from largeloss.reporting.excel.sheet import FACTOR, SHARE, Sheet
from largeloss.reporting.labels import label

type Cells = list[Formula]


def write_quote(found: Analysis, sheet: Sheet, inputs: Sheet) -> dict[str, Cells]:
    """The table of steps. Returns the cells of each of its columns."""
    assert found.quote is not None and found.steps is not None and found.programme is not None
    steps = found.steps
    treaties = found.programme.written
    inputs.title("The terms of each price")
    inputs.add("Treaty", steps.index)
    brokerage = inputs.add(
        "Brokerage", [getattr(t, "brokerage", 0.0) for t in treaties], "input", SHARE
    )
    # A commission that slides is at its mean rate here.
    rates = (steps.get("commission", 0.0) / steps["price"]).fillna(0.0)
    is_flat = not any(getattr(t, "has_sliding_terms", False) and t.swing is None for t in treaties)  # type: ignore[attr-defined]
    commission = inputs.add("Commission", rates, "input" if is_flat else "fixed", SHARE)
    reinstated = inputs.add(
        "Reinstatement premiums, in initial premiums", found.quote.premiums - 1, "fixed", FACTOR
    )
    present = _present_values(found, inputs)
    loading = _loadings(found, inputs)
    subject = inputs.add("Subject premium", [found.quote.subject_premium] * len(steps), "input")
    line = inputs.add("Placed limit", steps["price"] / steps["rate_on_line"])

    cells: dict[str, Cells] = {}

    def add(name: str, formulas: Cells, code: str | None = None) -> Cells:
        """Where a formula has no finite value, the report's own stands."""
        own = zip(formulas, steps[name], strict=True)
        shown = [f if np.isfinite([f.value, value]).all() else value for f, value in own]
        cells[name] = sheet.add(label(name), shown, "fixed", code)
        return cells[name]

    sheet.title("From the expected recovery to the price")
    sheet.add("Treaty", steps.index)
    total = cells["expected_recovery"] = sheet.add(
        "Expected recovery", steps["expected_recovery"], "fixed"
    )
    mean = total

    def step(name: str, formulas: Cells) -> Cells:
        if name not in steps:
            return total
        return [a + b for a, b in zip(total, add(name, formulas), strict=True)]

    rows = range(len(steps))
    total = step("reinstatement_premiums", [mean[i] / (1 + reinstated[i]) - mean[i] for i in rows])
    discounted = [mean[i] * present[i] / (1 + present[i] * reinstated[i]) for i in rows]
    total = step("discount", [discounted[i] - total[i] for i in rows])
    total = step("risk_loading", [loading[i] / (1 + reinstated[i]) for i in rows])
    gross = [total[i] / (1 - brokerage[i] - commission[i]) for i in rows]
    total = step("commission", [gross[i] * commission[i] for i in rows])
    total = step("brokerage", [gross[i] * brokerage[i] for i in rows])
    price = add("price", total)
    add("rate_on_premium", [price[i] / subject[i] for i in rows], SHARE)
    on_line = add("rate_on_line", [price[i] / line[i] for i in rows], SHARE)
    add("payback", [1 / rate for rate in on_line])
    return cells


def _present_values(found: Analysis, inputs: Sheet) -> Cells:
    assert found.quote is not None and found.programme is not None
    patterns = [getattr(treaty, "pattern", None) for treaty in found.programme.written]
    if found.quote.discount is None:
        return [of(1)] * len(patterns)
    rates = inputs.add("Rate of discount", [found.quote.discount] * len(patterns), "input", SHARE)
    values = [
        sum(power(1 + rate, -year - 0.5) * (x / sum(paid)) for year, x in enumerate(paid))
        if paid
        else 1.0
        for rate, paid in zip(rates, patterns, strict=True)
    ]
    return inputs.add("Present value of 1", values, code=FACTOR)


def _loadings(found: Analysis, inputs: Sheet) -> Cells:
    """Each loading before reinstatements. Only one that is a multiple of a risk can be changed."""
    assert found.quote is not None and found.steps is not None
    principle, size = found.loading or ("standard_deviation", 0.0)
    whole: pd.Series = found.steps["risk_loading"] * found.quote.premiums
    if principle in ("wang", "proportional_hazard") or (
        principle == "cost_of_capital" and not size
    ):
        return inputs.add("Risk loading, before reinstatements", whole, "fixed")
    sd = found.quote.table["sd"]
    risk = whole / size if size else sd.where(np.isfinite(sd), 0.0)
    sizes = inputs.add("Size of the loading", [size] * len(whole), "input", "General")
    measure = {"cost_of_capital": "capital", "expected_value": "expected recovery"}.get(
        principle, principle
    )
    risks = inputs.add(f"The {measure.replace('_', ' ')} that it multiplies", risk, "fixed")
    return [a * b for a, b in zip(sizes, risks, strict=True)]
