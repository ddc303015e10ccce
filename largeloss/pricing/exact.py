"""A layer on gross claims under each posterior draw, wherever that needs no simulation."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.distributions.expenses import CHANCES
from largeloss.pricing.annual_terms import TOLERANCE, Solved, mean_of, solve
from largeloss.pricing.expenses import WithExpenses
from largeloss.pricing.layers import LayerLosses, LossStream, without_annual_terms
from largeloss.treaties.account import PremiumAccount, premium_account
from largeloss.treaties.declaring import Stage
from largeloss.treaties.programme import Programme, per_claim
from largeloss.treaties.schedule import LOSS
from largeloss.treaties.terms import AGGREGATE_TERMS, RECOVERY, ExcessOfLoss

# The terms that the closed forms and the FFT know. A layer with any other term is simulated.
_OF_CLAIMS = ("limit", "attachment", "franchise", "types", "expenses", "share")
_OF_RECOVERY = (*_OF_CLAIMS, *AGGREGATE_TERMS, "corridor")
_OF_PREMIUM = ("premium", "swing", "commission", "profit_commission", "brokerage", "payments")

#: The relative error that the grid of claim sizes leaves in a mean square.
_GRID_ERROR = 1e-5


def _loss_stream(future: Compound, layer: ExcessOfLoss) -> LossStream | None:
    """What single claims put into a layer; None unless their total gives the year's recovery."""
    if layer.terms_beyond(_OF_RECOVERY, *RECOVERY):
        return None
    if layer.expenses == "excluded":
        return LayerLosses(future, layer)
    if layer.expenses == "pro_rata" and layer.has_aggregate_terms:
        return None
    return WithExpenses.of(future, layer)


def solve_layer(future: Compound, layer: ExcessOfLoss) -> Solved | None:
    """The whole layer's outcomes under each draw; None if the layer must be simulated."""
    losses = _loss_stream(future, layer)
    if losses is not None:
        return solve(losses)
    if layer.terms_beyond((*_OF_CLAIMS, *AGGREGATE_TERMS), *RECOVERY):
        return None
    with_expenses = WithExpenses.of(future, layer)
    if with_expenses is None:
        return None
    return _with_expenses_in_addition(LayerLosses(future, layer), with_expenses)


def before_annual_terms(future: Compound, programme: Programme) -> pd.DataFrame:
    """The expected loss to each treaty (a column) under each draw (a row), before annual terms.

    It is NaN for all but the layers of the first tower that have a closed form.
    """
    plain = per_claim(programme)
    expected = pd.DataFrame(np.nan, range(future.n_draws), plain.names)
    for layer, retained, is_in_first_tower in plain.layers():
        if is_in_first_tower and retained:
            losses = _loss_stream(future.scaled(retained), layer)
            if losses is not None:
                expected[layer.name] = layer.share * losses.total(1)
    return expected


class _Moment(NamedTuple):
    """A moment of the year's recovery under each draw, and a bound on the error of its mean."""

    values: Array
    error: float


def _with_expenses_in_addition(losses: LayerLosses, with_expenses: WithExpenses) -> Solved | None:
    """A layer with aggregate terms and pro rata expenses; None if it must be simulated.

    The aggregate terms apply to the loss, and the expenses follow it at the layer's mean ratio.
    That is exact but for the ratio's change with size, and its spread. The errors are bounds.
    """
    solved = solve(losses)
    if solved is None or not losses.count.any():
        return solved
    before_terms = without_annual_terms(losses)
    before_terms_with_expenses = without_annual_terms(with_expenses)
    ratios = with_expenses.ratios[with_expenses.high.any(axis=1)]
    mean_ratios = ratios @ CHANCES
    ratio_variance = ((ratios - mean_ratios[:, None]) ** 2 @ CHANCES).max()

    def grown(outcome: str, factor_range: float) -> _Moment:
        """A moment after the terms, times the factor by which expenses raise it before them."""
        after = getattr(solved.outcomes, outcome)
        before = getattr(before_terms, outcome)
        raised = getattr(before_terms_with_expenses, outcome)
        factor = np.divide(raised, before, out=np.ones(len(after)), where=before > 0)
        bound = factor_range * np.minimum(after, np.abs(before - after)).mean()
        return _Moment(after * factor, bound + factor.max() * getattr(solved.errors, outcome))

    recovery = grown("recovery", np.ptp(mean_ratios))
    square = grown("square", np.ptp((1 + mean_ratios) ** 2) + ratio_variance)
    square_error = square.error + _GRID_ERROR * square.values.mean()
    if recovery.error > TOLERANCE * recovery.values.mean():
        return None
    variance = square.values.mean() - recovery.values.mean() ** 2
    return Solved(
        solved.outcomes._replace(recovery=recovery.values, square=square.values),
        solved.errors._replace(recovery=recovery.error, square=square_error),
        solved.is_all_precise and bool(square_error <= 2 * TOLERANCE * variance),
    )


def expected_account(future: Compound, layer: ExcessOfLoss) -> PremiumAccount:
    """The whole layer's mean premium and commission. None stands for one that must be simulated."""
    losses = _loss_stream(future, layer)
    if losses is None or layer.terms_beyond(_OF_PREMIUM, Stage.PREMIUM):
        return PremiumAccount(None, None)
    used = layer.of_year(LOSS)
    schedules = premium_account(layer, layer.recovered(used), layer.reinstated(used))
    return PremiumAccount(*(mean_of(losses, schedule) for schedule in schedules))
