"""What single claims put into a layer that covers their expenses.

The claims' sizes are cut into cells. For each ratio of expenses, a claim's payment is a straight
line within a cell, so every figure is the cells' expected counts times a matrix.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.distributions import Compound
from largeloss.distributions.expenses import CHANCES
from largeloss.treaties.terms import ExcessOfLoss, just_reaching

#: A cell ends at most this much above its start. Those at the attachment are halved so many times.
_STEP, _HALVINGS = 0.08, 6
#: A layer from 0 has at most this share of the claims in its first cell.
_FEW = 1e-3


@dataclass(frozen=True, eq=False)
class WithExpenses:
    """It answers as `LayerLosses` does.

    ``counts`` is by ``(draw, cell)``. The payments at a cell's two ends, and whether they take the
    layer's limit, are by ``(cell, ratio)``.
    """

    layer: ExcessOfLoss
    counts: Array
    low: Array
    high: Array
    at_limit: Array
    #: The ratios of the cells, likewise.
    ratios: Array
    _slices: dict[Any, Array] = field(default_factory=dict)

    severities = 1
    grain = 0.0

    @classmethod
    def of(cls, future: Compound, layer: ExcessOfLoss) -> "WithExpenses | None":
        """None if nothing bounds a payment."""
        future = future.of_types(layer.types) if layer.types else future
        assert future.expenses is not None
        if math.isinf(min(layer.limit, future.max_claim)):
            return None
        sizes, over = _halved(future, _sizes(future, layer))
        # The last cell holds all larger claims, and they pay alike.
        ends = np.append(sizes[1:], sizes[-1] * (1 + ROUNDING))
        ratios = future.expenses.at((sizes + ends) / 2)
        lift = 1 + ratios * (layer.expenses == "included")
        is_paid = ((sizes + ends) / 2)[:, None] * lift >= just_reaching(layer.franchise)
        plain = replace(layer, franchise=0.0, aggregate_limit=None)
        low, high = (is_paid * plain.with_expenses(x[:, None], ratios) for x in (sizes, ends))
        at_limit = is_paid & (
            plain.of_claims(sizes[:, None] * lift) >= layer.limit * (1 - ROUNDING)
        )
        return cls(layer, -np.diff(over, axis=1, append=0), low, high, at_limit, ratios)

    def of_draws(self, index: Array) -> "WithExpenses":
        return replace(self, counts=self.counts[index])

    def _expected(self, by_cell: Array) -> Array:
        return np.maximum(self.counts @ (by_cell @ CHANCES), 0.0)

    @cached_property
    def top(self) -> float:
        return float(self.high.max())

    @cached_property
    def count(self) -> Array:
        return self._expected(self.high > ROUNDING * self.layer.attachment / 100)

    @property
    def count_at_top(self) -> Array:
        return self._expected(self.low >= self.top * (1 - ROUNDING))

    @property
    def count_at_limit(self) -> Array:
        return self._expected(self.at_limit)

    def _limited(self, order: int, most: Any) -> Array:
        """The mean of a power of the payment, cut to ``most``, which is even within a cell."""
        width = np.maximum(self.high - self.low, np.finfo(float).tiny)
        low = np.minimum(self.low, most)
        high = np.minimum(self.high, most)
        under = (high - low) / width
        inside = (low + high) / 2 if order == 1 else (low**2 + low * high + high**2) / 3
        return under * inside + (1 - under) * high**order

    def total(self, order: int, most: float = math.inf) -> Array:
        return self._expected(self._limited(order, most))

    def slices(self, edges: Array) -> Array:
        key = edges.tobytes()
        if key not in self._slices:
            self._slices[key] = np.diff(self._limited(1, edges[:, None, None]) @ CHANCES, axis=0)
        return self.counts @ self._slices[key].T


def _sizes(future: Compound, layer: ExcessOfLoss) -> Array:
    """The cells' edges. They include each size at which a payment bends or jumps, and each cap."""
    assert future.expenses is not None
    lifts = np.unique(1 + future.expenses.ratios * (layer.expenses == "included"))
    terms = [layer.attachment, layer.attachment + layer.limit, just_reaching(layer.franchise)]
    start = layer.attachment / lifts.max()
    end = max(min(max(terms), future.max_claim), start)
    least = start or _under_most_claims(future, end)
    steps = np.geomspace(least, end, 2 + int(np.log(end / least) / _STEP))
    near = layer.attachment * (1 + _STEP / 2 ** np.arange(1, _HALVINGS + 1))
    caps = np.append(future.limits.amounts, future.max_claim)
    sizes = np.concatenate(
        [steps, near, np.outer(terms, 1 / lifts).ravel(), caps, just_reaching(caps)]
    )
    edges = future.expenses.edges
    return np.union1d(sizes[(sizes >= start) & (sizes <= end)], edges[edges > start])


def _under_most_claims(future: Compound, end: float) -> float:
    """A size far under ``end``, and under nearly all claims."""
    sizes = end * np.logspace(-30, -6, 25)
    over = future.counts_over(sizes).mean(axis=0)
    return float(sizes[over >= (1 - _FEW) * over[0]].max())


def _halved(future: Compound, sizes: Array) -> tuple[Array, Array]:
    """With each cell's middle too, and the count over each size.

    The count at a middle is set so that the cell's mean claim is exact.
    """
    future = future.reaching(sizes[0])
    over = future.counts_over(sizes)
    widths = np.diff(sizes)
    straight = (over[:, :-1] + over[:, 1:]) / 2
    middle = np.where(
        widths > 1e-6 * sizes[1:], 2 * future.slices(sizes) / widths - straight, straight
    )
    places = np.arange(1, len(sizes))
    return np.insert(sizes, places, sizes[:-1] + widths / 2), np.insert(
        over, places, middle, axis=1
    )
