"""A layer's premium and commission, which may follow its losses."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from largeloss.treaties.terms import ExcessOfLoss


class Account(NamedTuple):
    """For the whole layer: an amount for each simulated year, or a `Schedule`."""

    premium: Any
    commission: Any


def account(
    layer: ExcessOfLoss, recovery: Any, reinstated: Any, initial: float | None = None
) -> Account:
    """``reinstated`` is in initial premiums. An ``initial`` premium stands in for the layer's."""
    if initial is None and layer.swing is not None:
        factor, least, most = layer.swing
        premium = (factor * recovery).clip(least, most)
    else:
        premium = (layer.premium if initial is None else initial) * (1 + reinstated)
    commission = _ceding(layer.commission, premium, recovery)
    if layer.profit_commission is not None:
        share, expenses = layer.profit_commission
        profit = (1 - expenses) * premium - commission - recovery
        commission = commission + share * profit.clip(0, math.inf)
    return Account(premium, commission)


def _ceding(rates: float | Mapping[float, float], premium: Any, recovery: Any) -> Any:
    """A flat rate, or a sliding scale of rates by loss ratio."""
    if not isinstance(rates, Mapping):
        return rates * premium

    def beyond(ratio: float) -> Any:
        return (recovery - ratio * premium).clip(0, math.inf)

    commission = rates[min(rates)] * premium
    for low, high in pairwise(rates):
        slide = (rates[high] - rates[low]) / (high - low)
        commission = commission + slide * (beyond(low) - beyond(high))
    return commission
