"""Where a selected alpha and count lie among a model's posterior draws.

The model's alpha over an amount is that of the Pareto which is closest to its claims there: one
over the mean of ``log(claim / amount)``. A Pareto fitted to very many of its claims would have it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count as counted
from largeloss._display import figure
from largeloss.distributions import Compound
from largeloss.distributions.policy_limits import NO_LIMITS
from largeloss.findings import Finding, caution

#: The claims contradict a figure if under this share of the draws lie beyond it.
_CONTRADICTED = 0.01
#: Fewer draws than this are known parameters, and no posterior.
_LEAST_DRAWS = 50
#: Alpha takes an integral for each draw, so at most this many draws are used.
_MOST_DRAWS = 1000
#: The values of ``log(claim / amount)`` over which that integral is taken.
_LOG_RATIOS = np.geomspace(1e-4, 200, 72)
_COLUMNS = ["selected", "median", "lower", "upper", "percentile"]


@dataclass(frozen=True)
class Selected:
    """A selection's figures for the first year of a forecast. None leaves one to the model."""

    alpha: float | None
    count: float | None
    over: float

    @property
    def is_full(self) -> bool:
        """Whether the claims over ``over`` take nothing from the model but their types."""
        return self.alpha is not None and self.count is not None

    def statement(self, has_types: bool = False) -> str:
        """The sentence that states the selection in a forecast's basis."""
        over = figure(self.over, 7)
        if self.count is None:
            assert self.alpha is not None
            return f"Selected: alpha {figure(self.alpha)} over {over}, with the model's count."
        sizes = "the model's sizes" if self.alpha is None else f"alpha {figure(self.alpha)}"
        of_types = " of all types" if has_types else ""
        claims = counted(self.count, "claim")
        return f"Selected: {claims}{of_types} a year over {over}, with {sizes}."


class Position(NamedTuple):
    """A selection beside the model's posterior, at the amount ``over``."""

    over: float
    #: For ``alpha`` and ``count``: the selected figure, the model's median and 90% interval, and
    #: the percentage of the draws that lie under the selected figure.
    table: pd.DataFrame

    def _judged(self) -> pd.DataFrame:
        """The rows of the figures that were selected, and that have a posterior."""
        return self.table.dropna(subset=["percentile"])

    def _name(self, row: object) -> str:
        what = "alpha" if row == "alpha" else "yearly count"
        return f"{what} over {figure(self.over)}"

    def sentences(self) -> list[str]:
        """A sentence for each selected figure, on where it lies in the posterior."""
        return [
            f"The selected {self._name(name)}, {figure(row['selected'], 3)}, is above "
            f"{row['percentile']:.0f}% of the model's draws ({_range(row)})."
            for name, row in self._judged().iterrows()
        ]

    def cautions(self) -> list[Finding]:
        """A caution for each selected figure that hardly any draw reaches."""
        cautions = []
        for name, row in self._judged().iterrows():
            share_under = row["percentile"] / 100
            if _CONTRADICTED <= share_under <= 1 - _CONTRADICTED:
                continue
            is_high = share_under > 0.5
            is_cheap = is_high == (name == "alpha")
            text = (
                f"The claims contradict the selected {self._name(name)}: "
                f"{figure(row['selected'], 3)} is {'above' if is_high else 'below'} "
                f"{1 - _CONTRADICTED:.0%} or more of the model's draws ({_range(row)}). Unless you "
                "know what the claims do not show, it makes prices too "
                f"{'low' if is_cheap else 'high'}."
            )
            cautions.append(caution(text, str(name), code="selection-contradicted"))
        return cautions


def _range(row: pd.Series) -> str:
    """The model's median and interval, in words."""
    median, lower, upper = (figure(row[name], 3) for name in ("median", "lower", "upper"))
    return f"median {median}, 90% between {lower} and {upper}"


def position_in(
    selected: Selected, futures: Sequence[Compound], weights: Sequence[float] | Array
) -> Position:
    """Set a selection beside the first year of some models' claims, before any cap or limit.

    A full selection may start under the size from which the models count claims. It is then
    compared at that size, with the count that its Pareto gives there.
    """
    firsts = [future.of_year(0).having(limits=NO_LIMITS, max_claim=np.inf) for future in futures]
    firsts = [future.thinned(_MOST_DRAWS) for future in firsts]
    over = max(selected.over, *(future.complete_from for future in firsts))
    count = selected.count
    if count is not None and selected.alpha is not None:
        count *= (selected.over / over) ** selected.alpha
    draws = [future.n_draws for future in firsts]
    weight = np.repeat(np.divide(weights, draws), draws)
    counts = np.concatenate([future.count_over(over) for future in firsts])
    alphas = np.concatenate([alpha_over(future, over) for future in firsts])
    if not all(future.annual for future in firsts):
        counts = np.full_like(counts, np.nan)
    rows = {"alpha": _row(selected.alpha, alphas, weight), "count": _row(count, counts, weight)}
    return Position(over, pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS))


def alpha_over(future: Compound, over: float) -> Array:
    """For each draw, the alpha of the Pareto that is closest to the claims over ``over``.

    It is NaN for a draw that has no such claim.
    """
    counts = future.counts_over(over * np.exp(np.append(0.0, _LOG_RATIOS)))
    # The mean log ratio is the integral of the survival, here taken in the log of the log ratio.
    under_grid = counts[:, 0] * _LOG_RATIOS[0]
    integral = under_grid + np.trapezoid(counts[:, 1:] * _LOG_RATIOS, np.log(_LOG_RATIOS))
    return counts[:, 0] / np.where(integral > 0, integral, np.nan)


def _row(selected: float | None, draws: Array, weight: Array) -> list[float]:
    """One row of a position's table, from the weighted draws of a figure."""
    chosen = np.nan if selected is None else selected
    has_value = ~np.isnan(draws)
    draws = draws[has_value]
    weight = weight[has_value]
    if not len(draws):
        return [chosen, *[np.nan] * 4]
    quantiles = np.quantile(draws, [0.5, 0.05, 0.95], weights=weight, method="inverted_cdf")
    percentile = np.nan
    if selected is not None and len(draws) >= _LEAST_DRAWS:
        under = np.heaviside(selected - draws, 0.5)
        percentile = 100 * float(np.average(under, weights=weight))
    return [chosen, *quantiles, percentile]
