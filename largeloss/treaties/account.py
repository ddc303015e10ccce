"""The arithmetic of a layer's premium, and of what is deducted from it."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from largeloss.treaties.layer_terms import LayerTerms

#: The terms of the premium that have arithmetic. That of ``payments`` is `discount_factors`.
ACCOUNTED = frozenset(
    {"premium", "swing", "commission", "profit_commission", "brokerage", "payments"}
)


class PremiumAccount(NamedTuple):
    """A whole layer's premium, reinstatements included, and the commission that is paid back.

    Each is one amount, an amount for each simulated year, or a `Schedule`.
    """

    premium: Any
    commission: Any

    def kept(self, layer: LayerTerms) -> Any:
        """What the reinsurer keeps of the premium, after brokerage and commission."""
        return (1 - layer.brokerage) * self.premium - self.commission


def premium_account(
    layer: LayerTerms, recovery: Any, reinstated: Any, initial: float | None = None
) -> PremiumAccount:
    """The premium and the commission in a year in which the whole layer pays ``recovery``.

    ``reinstated`` is the year's reinstatement premiums, in initial premiums. An ``initial``
    premium stands in for the layer's offered premium, and for its swing rate.
    """
    if initial is None and layer.swing is not None:
        factor, least, most = layer.swing
        premium = (factor * recovery).clip(least, most)
    else:
        premium = (layer.premium if initial is None else initial) * (1 + reinstated)
    commission = _ceding_commission(layer.commission, premium, recovery)
    if layer.profit_commission is not None:
        share, expenses = layer.profit_commission
        profit = (1 - expenses) * premium - commission - recovery
        commission = commission + share * profit.clip(0, math.inf)
    return PremiumAccount(premium, commission)


def _ceding_commission(rates: float | Mapping[float, float], premium: Any, recovery: Any) -> Any:
    """The commission at a flat rate, or on a sliding scale of rates by loss ratio."""
    if not isinstance(rates, Mapping):
        return rates * premium

    def loss_beyond(ratio: float) -> Any:
        return (recovery - ratio * premium).clip(0, math.inf)

    commission = rates[min(rates)] * premium
    for low, high in pairwise(rates):
        slide = (rates[high] - rates[low]) / (high - low)
        commission = commission + slide * (loss_beyond(low) - loss_beyond(high))
    return commission
