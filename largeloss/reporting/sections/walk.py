"""The section that goes from each layer's burning cost to its price."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from largeloss.claims.revaluation import floor_factors
from largeloss.pricing import Quote
from largeloss.pricing.walk import STEPS
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.price_evidence import WALK
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.rounding import rounded
from largeloss.reporting.section import Question, Section

#: A smaller relative change is under the digits that are shown.
_VISIBLE = 5e-4
_OF_SELECTION = (
    "The rows before “Your selection” are from the claims and the model. That row puts your "
    "figures in place of the model's, and the later rows follow from it."
)


def _parts(analysis: Analysis) -> list[Part]:
    walk = analysis[WALK]
    quote = analysis[QUOTED].quote
    if walk is None or walk.table.empty or quote is None:
        return []
    shown = _shown_steps(walk.table)
    cells: dict[str, Iterable[str]] = {"Step": shown["step"].unique()}
    for name, rows in shown.groupby(level=0, sort=False):
        # A layer that is called "Step" must not replace the first column.
        cells[f"{name} " if name in cells else str(name)] = _amounts_with_changes(rows)
    return [
        "Each row is the layer's cost for one year, with the change from the row above in "
        "brackets. “As reported” is the layer's part of each listed claim, added up and divided by "
        "the years observed. “Indexed” allows for any index clause too. “After annual terms” is "
        "the expected recovery, and the rows below it lead to the price. The workbook has the "
        "first four rows, and those that lead to the price, as formulas.",
        *([] if analysis.selection is None else [_OF_SELECTION]),
        Table("", cells, _FILE, walk.table),
        *_revaluation(analysis),
        *_why_burning_costs_differ(walk.table, quote),
    ]


def _shown_steps(walk: pd.DataFrame) -> pd.DataFrame:
    """The walk for the page. It calls the last step the price, and omits steps that few need."""
    is_moved = walk["change"].abs() > 0
    unused = {STEPS.less_reinstatements, STEPS.discounted} - set(walk.loc[is_moved, "step"])
    shown = walk[~walk["step"].isin(unused)]
    return shown.assign(step=shown["step"].replace(STEPS.loaded, "Price"))


def _revaluation(analysis: Analysis) -> list[str]:
    """A paragraph on where a change of law enters the walk, if the claims are restated for one."""
    claims = analysis.claims
    if claims.revaluation is None:
        return []
    text = "As reported is before the revaluation for a change of law, and Indexed is after it."
    if (rise := floor_factors(claims).max()) > 1:
        text += (
            f" The revaluation raises the earlier years' floors by up to {rise - 1:.0%}. A layer "
            "that attaches under a raised floor lacks the claims below it, even as reported."
        )
    return [text]


def _amounts_with_changes(rows: pd.DataFrame) -> list[str]:
    """One layer's cells, such as "120 (+20.0)"."""
    cells = []
    for step, amount, change in zip(rows["step"], rows["amount"], rows["change"], strict=True):
        cell = rounded(amount)
        is_visible = np.isfinite(change) and abs(change) > _VISIBLE * amount
        if is_visible and step != STEPS.as_reported:
            cell += f" ({'+' if change > 0 else ''}{rounded(change)})"
        cells.append(cell)
    return cells


def _why_burning_costs_differ(walk: pd.DataFrame, quote: Quote) -> list[str]:
    """A paragraph on the layers whose burning cost in the quote is not the walk's, if any."""
    developed = walk.loc[walk["step"] == STEPS.developed, "amount"]
    costs = quote.table["burning_cost"].loc[developed.index].dropna()
    different = costs[~np.isclose(costs, developed.loc[costs.index], rtol=_VISIBLE)]
    if different.empty:
        return []
    each = "; ".join(f"{name}, {rounded(cost)}" for name, cost in different.items())
    return [
        "Developed is before annual terms, such as an aggregate deductible or a limit on "
        "reinstatements. The burning cost in the quote is of the same years, after those terms: "
        f"{each}."
    ]


# The workbook has the walk already, as formulas.
_FILE = TableFile("walk")
SECTION: Section = Section(
    "From burning cost to price",
    _parts,
    question=Question.EXPERIENCE,
    needs=(QUOTED, WALK),
    tables=(_FILE,),
)
