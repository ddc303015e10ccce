"""A layer's annual recovery under each posterior draw, without simulation."""

import math
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.treaties import ExcessOfLoss

#: Lattice points up to the top of the annual cover.
_POINTS = 512
#: Exponential tilting damps what the FFT would wrap around by exp(-_TILT).
_TILT = 24.0
#: Draws transformed at a time, so that their lattices stay in the processor's cache.
_DRAWS = 32


class PerDraw(NamedTuple):
    """The first two moments of the recovery, and the other expectations that a price needs."""

    mean: Array
    square: Array
    attach: Array
    exhaust: Array
    full_limit: Array
    reinstated: Array
    #: The error of the average of ``mean`` that is due to a lattice.
    lattice_error: float = 0.0


class _LayerLoss:
    """The Poisson stream of what single claims put into a layer."""

    def __init__(self, future: Compound, layer: ExcessOfLoss) -> None:
        future = future.of_types(layer.types) if layer.types else future
        self.future, self.layer = future._reaching(layer.attachment), layer
        # Past a franchise, a claim puts in this much at once.
        self.jump = float(np.clip(layer.franchise - layer.attachment, 0, layer.limit))
        self.count = (
            self.count_from(layer.franchise)
            if self.jump
            else self.future.count_over(layer.attachment)
        )

    def count_from(self, amount: float) -> Array:
        return self.future.count_over(np.nextafter(amount, 0))

    def slice_total(self, start: float, width: float, order: int = 1) -> Array:
        """The expected total of the part of each layer loss from ``start`` to ``start + width``."""
        top, low = min(start + width, self.layer.limit), max(start, self.jump)
        at_once = max(min(top, self.jump) - start, 0.0)
        rest = [
            self.future.layer_total(max(top - low, 0.0), self.layer.attachment + low, k)
            for k in range(1, order + 1)
        ]
        cross = 2 * at_once * rest[0] if order == 2 and at_once else 0.0
        return self.count * at_once**order + cross + rest[-1]


def per_draw(future: Compound, layer: ExcessOfLoss) -> PerDraw:
    """By closed forms, or by FFT where the layer has annual terms."""
    loss, share = _LayerLoss(future, layer), layer.share
    mean, variance = (loss.slice_total(0.0, layer.limit, order) for order in (1, 2))
    attach, zero = -np.expm1(-loss.count), np.zeros_like(mean)
    top = max(layer.attachment + layer.limit, layer.franchise)
    full = -np.expm1(-loss.count_from(top)) if top < math.inf else zero
    if not layer._annual_terms:
        return PerDraw(share * mean, share**2 * (variance + mean**2), attach, zero, full, zero)

    span = layer.aggregate_deductible + (layer.cover if layer.cover < math.inf else 0.0)
    width = min(layer.limit, 2 * span)
    # An even number of cells to the limit puts full-limit losses on both lattices.
    cells = 2 * math.ceil(_POINTS * width / span / 2)
    step = width / cells
    over = np.column_stack([loss.slice_total(k * step, step) / step for k in range(cells)])
    fine = _annual(layer, over, step, span, mean, variance)
    coarse = _annual(layer, (over[:, ::2] + over[:, 1::2]) / 2, 2 * step, span, mean, variance)
    first, second, reached, exhaust, reinstated = fine
    finite = np.isfinite(first)
    error = abs(float(np.sum(first[finite] - coarse[0][finite]))) / len(first)
    attach = reached if layer.aggregate_deductible else attach
    return PerDraw(
        share * first, share**2 * second, attach, exhaust, full, reinstated, share * error
    )


def _annual(
    layer: ExcessOfLoss, over: Array, step: float, span: float, mean: Array, variance: Array
) -> list[Array]:
    """Expectations over the year's layer loss, whose distribution is needed only up to ``span``.

    ``over`` is the expected count above each lattice point, averaged over its cell, which keeps
    each claim's mean.
    """
    needed = math.ceil(span / step - 1e-9) + 1
    size = 2 ** math.ceil(math.log2(2 * max(needed, over.shape[1] + 1)))
    tilt = np.exp(-_TILT * np.arange(size) / size)
    masses = np.column_stack([-over[:, 0], -np.diff(over, append=0.0)])
    chance = np.empty((len(masses), needed))
    for start in range(0, len(masses), _DRAWS):
        some = slice(start, start + _DRAWS)
        transform = np.exp(np.fft.rfft(masses[some] * tilt[: masses.shape[1]], size))
        chance[some] = np.fft.irfft(transform, size)[:, :needed] / tilt[:needed]
    totals, deductible = step * np.arange(needed), layer.aggregate_deductible

    def expect(values: Array, beyond: float) -> Array:
        return np.maximum(beyond + chance @ (values - beyond), 0.0)

    reached = expect(1.0 * (totals > deductible + 1e-9 * step), 1.0)
    if math.isinf(layer.cover):
        short = np.maximum(deductible - totals, 0.0)
        first = np.maximum(mean - deductible + chance @ short, 0.0)
        second = np.maximum(variance + (mean - deductible) ** 2 - chance @ short**2, 0.0)
        return [first, second, reached, 0 * reached, 0 * reached]
    used, never = layer._of_year(totals), over[:, 0] == 0
    functions = (used, used**2, 1.0 * (used >= layer.cover * (1 - 1e-9)), layer._reinstated(used))
    first, second, exhaust, reinstated = (np.where(never, 0.0, expect(f, f[-1])) for f in functions)
    return [first, second, np.where(never, 0.0, reached), exhaust, reinstated]
