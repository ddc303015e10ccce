"""A layer on gross claims under each posterior draw, wherever that needs no simulation."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.distributions.expenses import CHANCES
from largeloss.pricing.annual_terms import TOLERANCE, Solved, mean_of, solve
from largeloss.pricing.expenses import WithExpenses
from largeloss.pricing.layers import LayerLosses, Losses, without_annual_terms
from largeloss.treaties.account import premium_account
from largeloss.treaties.programme import Programme, per_claim
from largeloss.treaties.schedule import LOSS
from largeloss.treaties.terms import ExcessOfLoss

#: The relative error that the grid of claim sizes leaves in a mean square.
_GRID = 1e-5


def _losses(future: Compound, layer: ExcessOfLoss) -> Losses | None:
    """The payments on single claims, if the year's recovery follows from their total alone."""
    if layer.expenses == "excluded":
        return LayerLosses(future, layer)
    if layer.expenses == "pro_rata" and layer.has_aggregate_terms:
        return None
    return WithExpenses.of(future, layer)


def solve_layer(future: Compound, layer: ExcessOfLoss) -> Solved | None:
    """The whole layer's outcomes; None if it must be simulated."""
    losses = _losses(future, layer)
    if losses is not None:
        return solve(losses)
    with_expenses = WithExpenses.of(future, layer)
    if with_expenses is None or layer.corridor is not None:
        return None
    return _in_addition(LayerLosses(future, layer), with_expenses)


def before_annual_terms(future: Compound, programme: Programme) -> pd.DataFrame:
    """Each treaty's expected loss by draw. It is NaN for all but the layers of the first tower."""
    plain = per_claim(programme)
    found = pd.DataFrame(np.nan, range(future.shape[0]), plain.names)
    for layer, retained, first in plain.layers():
        if first and retained and (losses := _losses(future.scaled(retained), layer)):
            found[layer.name] = layer.share * losses.total(1)
    return found


def _in_addition(losses: LayerLosses, with_expenses: WithExpenses) -> Solved | None:
    """Aggregate terms apply to the loss, and expenses follow it at the layer's mean ratio.

    That is exact but for the ratio's change with size, and its spread. The errors are bounds.
    """
    solved = solve(losses)
    if solved is None or not losses.count.any():
        return solved
    before = without_annual_terms(losses)
    after = solved.outcomes
    whole = without_annual_terms(with_expenses)
    ratios = with_expenses.ratios[with_expenses.high.any(axis=1)]
    means = ratios @ CHANCES
    spread = ((ratios - means[:, None]) ** 2 @ CHANCES).max()

    def grown(name: str, change: float) -> tuple[Array, float]:
        own, plain, full = (getattr(outcomes, name) for outcomes in (after, before, whole))
        factor = np.divide(full, plain, out=np.ones(len(own)), where=plain > 0)
        bound = change * np.minimum(own, np.abs(plain - own)).mean()
        return own * factor, bound + factor.max() * getattr(solved.errors, name)

    recovery, error = grown("recovery", np.ptp(means))
    square, square_error = grown("square", np.ptp((1 + means) ** 2) + spread)
    square_error += _GRID * square.mean()
    if error > TOLERANCE * recovery.mean():
        return None
    variance = square.mean() - recovery.mean() ** 2
    return Solved(
        after._replace(recovery=recovery, square=square),
        solved.errors._replace(recovery=error, square=square_error),
        solved.whole and bool(square_error <= 2 * TOLERANCE * variance),
    )


def expected_account(future: Compound, layer: ExcessOfLoss) -> list[float | None]:
    """The whole layer's mean premium and commission. None stands for one that must be simulated."""
    losses = _losses(future, layer)
    if losses is None:
        return [None, None]
    used = layer.of_year(LOSS)
    schedules = premium_account(layer, layer.recovered(used), layer.reinstated(used))
    return [mean_of(losses, schedule) for schedule in schedules]
