"""What single claims put into a layer, and the price of a layer without annual terms."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.pricing.expenses import WithExpenses
from largeloss.treaties.terms import ExcessOfLoss, just_reaching


class Outcomes(NamedTuple):
    """What a price averages over posterior draws, or over simulated years."""

    #: The year's recovery, and its square.
    recovery: Array
    square: Array
    #: The chances of any recovery, of using up the cover, and of a claim that takes the limit.
    attach: Array
    exhaust: Array
    full_limit: Array
    #: Reinstatement premiums, in initial premiums.
    reinstated: Array


class LayerLosses:
    """The Poisson stream of what single claims put into a layer, under each draw."""

    def __init__(self, future: Compound, layer: ExcessOfLoss) -> None:
        covered = future.of_types(layer.types) if layer.types else future
        self.future = covered.reaching(layer.attachment)
        self.layer = layer
        #: The most that one claim puts in, and what one puts in at once on passing a franchise.
        self.top = float(np.clip(future.max_claim - layer.attachment, 0, layer.limit))
        self.jump = float(np.clip(layer.franchise - layer.attachment, 0, self.top))

    def of_draws(self, index: Array) -> "LayerLosses":
        """The losses to the layer under some of the draws."""
        return LayerLosses(self.future.of_draws(index), self.layer)

    @cached_property
    def count(self) -> Array:
        """The expected number of claims that put something into the layer."""
        if self.layer.franchise:
            return self.count_from(self.layer.franchise)
        return self.future.count_over(self.layer.attachment)

    @property
    def count_at_top(self) -> Array:
        """The expected number of claims that put in the largest possible amount, ``top``."""
        return self.count_from(self.layer.attachment + self.top)

    @property
    def count_at_limit(self) -> Array:
        """The expected number of claims that take the layer's whole limit."""
        return self.count_from(self.layer.attachment + self.layer.limit)

    @property
    def severities(self) -> int:
        """How many different severities one draw has, which measures the work of a draw."""
        return max(a[0].size for s in self.future.streams for a in s.severity.arrays())

    @property
    def grain(self) -> Array:
        """The spacing of the values that a total can take, times the chance that it is on them.

        It is 0 unless some severity is discrete. One partial loss from a smooth severity takes the
        year's total off those values.
        """
        future = self.future
        spacing = [stream.severity.spacing for stream in future.streams]
        smooth = tuple(s for s, gap in zip(future.streams, spacing, strict=True) if not gap)
        others = future.having(streams=smooth)
        under_cap = np.nextafter(future.max_claim, 0) if future.max_claim < np.inf else np.inf
        top = min(self.layer.attachment + self.top, under_cap)
        partial = others.count_over(self.layer.least_claim) - others.count_over(top)
        return max(spacing) * np.exp(-np.maximum(partial, 0.0))[:, None, None]

    def count_from(self, amount: float) -> Array:
        """The expected number of claims that recover, and are of at least this amount."""
        if math.isinf(amount):
            return np.zeros(self.future.n_draws)
        least = just_reaching(max(amount, self.layer.franchise))
        return self.future.count_over(max(least, self.layer.attachment))

    def slices(self, edges: Array) -> Array:
        """The expected total of the part of each loss between edges, by ``(draw, slice)``."""
        at_once = np.outer(self.count, np.diff(np.minimum(edges, self.jump)))
        rest = self.layer.attachment + np.clip(edges, self.jump, self.top)
        return at_once + self.future.slices(rest)

    def total(self, order: int, most: float = math.inf) -> Array:
        """The expected total of the losses (``order`` 1) or their squares (2), cut to ``most``."""
        at_once = min(most, self.jump)
        width = min(most, self.top) - at_once
        start = self.layer.attachment + self.jump
        total = self.count * at_once**order + self.future.layer_total(width, start, order)
        if order == 2 and at_once:
            return total + 2 * at_once * self.future.layer_total(width, start)
        return total


#: What single claims put into a layer, without or with their expenses.
type LossStream = LayerLosses | WithExpenses


def without_annual_terms(losses: LossStream) -> Outcomes:
    """The whole layer's outcomes under each draw, by closed forms, if no annual term applies."""
    mean = losses.total(1)
    with np.errstate(over="ignore"):
        square = losses.total(2) + mean**2
    return Outcomes(
        recovery=mean,
        square=square,
        attach=-np.expm1(-losses.count),
        exhaust=np.zeros_like(mean),
        full_limit=-np.expm1(-losses.count_at_limit),
        reinstated=np.zeros_like(mean),
    )
