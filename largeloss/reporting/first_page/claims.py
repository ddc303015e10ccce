"""Next year's large claims as an underwriter states them: how many, and their Pareto alpha."""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.distributions.policy_limits import NO_LIMITS
from largeloss.losses.selection_position import alpha_over
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.rounding import rounded

#: Alpha takes an integral for each draw, so at most this many draws are used.
_MOST_DRAWS = 1000
_ENDS = (0.05, 0.95)


class Fact(NamedTuple):
    """One large figure, with what it is and a sentence that qualifies it."""

    label: str
    value: str
    remark: str


def claim_facts(analysis: Analysis) -> list[Fact]:
    """The expected count and the Pareto alpha, before any policy limit or cap on a claim.

    Both are over the threshold in next year's money, or over the amount of a selection. Claims
    whose period is unknown have no count.
    """
    future = analysis.future.of_year(0).having(limits=NO_LIMITS, max_claim=np.inf)
    growth = analysis.claims.forecast_basis.under(analysis.scenario).growth
    # A model such as the Pareto has a threshold of its own, which is not that of the rival tails.
    threshold = getattr(analysis.fit.model, "threshold", None) or analysis.threshold
    over = max(threshold * growth, future.complete_from)
    selected = {"count": np.nan, "alpha": np.nan}
    if analysis.selection is not None:
        position = analysis.selection.placed(analysis.scenario)
        over = position.over
        selected = dict(position.table["selected"])
    amount = figure(over)
    facts = []
    if future.annual:
        counts = future.count_over(over)
        label = f"Expected claims a year over {amount}"
        if np.isfinite(analysis.future.limits.amounts[0]):
            label += ", before policy limits"
        facts.append(_fact(label, counts.mean(), counts, selected["count"]))
    alphas = alpha_over(future.thinned(_MOST_DRAWS), over)
    alphas = alphas[~np.isnan(alphas)]
    if len(alphas):
        alpha = _fact(f"Pareto alpha over {amount}", np.median(alphas), alphas, selected["alpha"])
        facts.append(alpha._replace(remark=f"{alpha.remark} A lower alpha means larger claims."))
    return facts


def _fact(label: str, estimate: float, draws: Array, selected: float) -> Fact:
    """The model's estimate with its interval; or the ``selected`` figure, unless that is NaN."""
    lower, upper = (rounded(end, most=2) for end in np.quantile(draws, _ENDS))
    shown = rounded(estimate, most=3 if estimate >= 100 else 2)
    if np.isnan(selected):
        return Fact(label, shown, f"This estimate has a 90% range of {lower} to {upper}.")
    remark = f"Your selection. The model has {shown}, with a 90% range of {lower} to {upper}."
    return Fact(label, figure(selected, 3), remark)
