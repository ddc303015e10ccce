"""What single claims put into a layer that covers their expenses.

The claims' sizes are cut into cells. For each ratio of expenses, a claim's payment is a straight
line within a cell, so every figure is the cells' expected counts times a matrix.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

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
#: In a cell narrower than this share of its end, rounding would swamp the mean claim.
_NARROW = 1e-6


@dataclass(frozen=True, eq=False)
class WithExpenses:
    """The Poisson stream of what single claims and their expenses put into a layer.

    It has the members of `LayerLosses`, with the same meanings, so the FFT takes either.
    """

    layer: ExcessOfLoss
    #: The expected number of claims, by ``(draw, cell)``.
    counts: Array
    #: By ``(cell, ratio)``: the payments at the cell's two ends, whether they take the layer's
    #: limit, and the ratio of expenses itself.
    low: Array
    high: Array
    at_limit: Array
    ratios: Array
    #: The slices do not depend on the draw, so they are kept by their edges.
    _slices: dict[bytes, Array] = field(default_factory=dict)

    severities = 1
    grain = 0.0

    @classmethod
    def of(cls, future: Compound, layer: ExcessOfLoss) -> "WithExpenses | None":
        """The stream for a forecast and a layer; None if nothing bounds a payment."""
        future = future.of_types(layer.types) if layer.types else future
        assert future.expenses is not None
        if math.isinf(min(layer.limit, future.max_claim)):
            return None
        sizes, over = _halved(future, _sizes(future, layer))
        # The last cell holds all larger claims, and they pay alike.
        ends = np.append(sizes[1:], sizes[-1] * (1 + ROUNDING))
        middles = (sizes + ends) / 2
        ratios = future.expenses.at(middles)
        lift = _lift(layer, ratios)
        # The franchise lies at an edge, so a cell's middle decides for the whole cell.
        is_paid = middles[:, None] * lift >= just_reaching(layer.franchise)
        plain = layer.without("franchise")
        low, high = (
            np.where(is_paid, plain.with_expenses(edge[:, None], ratios), 0.0)
            for edge in (sizes, ends)
        )
        takes_limit = plain.of_claims(sizes[:, None] * lift) >= layer.limit * (1 - ROUNDING)
        at_limit = is_paid & takes_limit
        return cls(layer, -np.diff(over, axis=1, append=0), low, high, at_limit, ratios)

    def of_draws(self, index: Array) -> "WithExpenses":
        return replace(self, counts=self.counts[index])

    def _expected(self, by_cell: Array) -> Array:
        """The year's expected total, under each draw, of a figure by ``(cell, ratio)``."""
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

    def _limited(self, order: int, most: Array | float) -> Array:
        """The mean of ``min(payment, most) ** order``, for payments spread evenly in each cell."""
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


def _lift(layer: ExcessOfLoss, ratios: Array) -> Array:
    """The factor by which expenses raise a claim before it meets the layer."""
    return 1 + ratios if layer.expenses == "included" else np.ones_like(ratios)


def _sizes(future: Compound, layer: ExcessOfLoss) -> Array:
    """The cells' edges. They include each size at which a payment bends or jumps, and each cap."""
    assert future.expenses is not None
    lifts = np.unique(_lift(layer, future.expenses.ratios))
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
    """The edges with each cell's middle added, and the expected count of claims over each.

    The count at a middle is set so that the cell's mean claim is exact.
    """
    future = future.reaching(sizes[0])
    over = future.counts_over(sizes)
    widths = np.diff(sizes)
    straight = (over[:, :-1] + over[:, 1:]) / 2
    middle = np.where(
        widths > _NARROW * sizes[1:], 2 * future.slices(sizes) / widths - straight, straight
    )
    places = np.arange(1, len(sizes))
    return np.insert(sizes, places, sizes[:-1] + widths / 2), np.insert(
        over, places, middle, axis=1
    )
