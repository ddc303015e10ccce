"""The distribution of the total loss without simulation, from its Laplace transform.

Under one draw the log transform is ``-s * integral(exp(-s x) * count_over(x))``. ``count_over`` is
taken as linear within cells that widen with the amount, with each cell's exact average. So claims
are not rounded to a lattice, and many small claims cost no more than a few. The draws' transforms
are averaged, and inverted by a damped and filtered FFT (Abate and Whitt, 1992).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.distributions import Compound, Stream
from largeloss.distributions.strata import Strata, blocks_of
from largeloss.losses.chunks import BLOCKS
from largeloss.losses.outlook import Outlook

#: What wraps around the FFT's period is damped by ``exp(-_DAMPING)``.
_DAMPING = 22.0
#: The distribution is read at this many points for each frequency.
_OVERSAMPLING = 16
#: Values of a severity's parameters times cells that are worked on at once.
_BATCH = 2**15
#: More cells of amounts than this add time, and no accuracy.
_MOST_CELLS = 512
#: Under this logarithm, a transform is lost in rounding.
_NOTHING = -45.0
#: The widths of the cells are set from about this many draws.
_DRAWS_FOR_SCALE = 50
#: Where a cell's half-width times the transform's argument is under this, a series is used.
_NARROW = 1e-2
#: An exponential filter stops the cut-off series from ringing. The highest frequency is damped by
#: ``exp(-_FILTER_STRENGTH)``, which is about the precision of a float.
_FILTER_STRENGTH, _FILTER_ORDER = 36, 10


class Resolution(NamedTuple):
    """How finely the FFT works: on totals up to ``top``, in so many cells and frequencies."""

    top: float
    cells: int = 80
    frequencies: int = 384

    def times(self, factor: float) -> "Resolution":
        """The same range of totals, with ``factor`` times the cells and the frequencies."""
        cells = min(int(self.cells * factor), _MOST_CELLS)
        return Resolution(self.top, cells, int(self.frequencies * factor))


class TotalDistribution(NamedTuple):
    """The distribution function of the total loss, for each block of posterior draws."""

    #: Evenly spaced, from 0 to the resolution's top.
    totals: Array
    #: ``P(total <= x)`` by ``(block, x)``, for each ``x`` in ``totals``.
    chances: Array
    #: The number of draws in each block.
    block_sizes: Array
    #: The completions behind the blocks, if the draws are those of a developed fit.
    strata: Strata | None


def _edges(stream: Stream, top: float, cells: int) -> Array:
    """The edges of the cells into which one stream's claim amounts are divided.

    The first cell runs from 0 to the smallest possible claim. Ever wider cells follow, up to
    ``top`` or to the largest possible claim.
    """
    thinned = stream.severity.map(lambda a: a[:: math.ceil(len(a) / _DRAWS_FOR_SCALE)])
    end = min(top, float(stream.severity.highest.max()))
    # Claims that all have one amount, or all reach the top, still need cells of some width.
    start = min(float(stream.severity.lowest.min()), 0.9 * end)
    mean_excess = float(np.median(thinned.layer_moment(end - start, start)))
    # Cells are about evenly spaced within this distance of the start, and geometric beyond it.
    scale = max(mean_excess / 4, 1e-9 * (end - start))
    steps = np.linspace(0, np.log1p((end - start) / scale), cells + 1)
    return np.concatenate([[0.0], start + scale * np.expm1(steps)])


def _weights(edges: Array, s: Array) -> Array:
    """The matrix that turns each cell's integral of ``count_over`` into the log transform.

    It is by ``(cell, s)``. Within a cell, ``count_over`` is its average plus a slope. ``level`` is
    the weight that ``exp(-s x)`` gives to the average, and ``tilt`` the weight of the slope.
    """
    half = np.diff(edges)[:, None] / 2
    middle = (edges[1:] + edges[:-1])[:, None] / 2
    z = s * half
    ends = np.exp(-s * edges[:, None])
    mean = (ends[:-1] + ends[1:]) / 2
    narrow = np.abs(z) < _NARROW
    divisor = np.where(narrow, 1, z)
    level = (ends[:-1] - ends[1:]) / (2 * divisor)
    tilt = (mean - level) / divisor
    # In a narrow cell the differences above are lost in rounding, so their series replace them.
    near = z[narrow]
    tilt[narrow] = mean[narrow] * near * (1 / 3 - 2 / 15 * near * near)
    level[narrow] = mean[narrow] - near * tilt[narrow]
    # Each cell's slope comes from its neighbours' averages. The first cell is flat.
    slopes = np.gradient(np.diag(0.5 / half[1:, 0]), middle[1:, 0], axis=0, edge_order=2)
    level[1:] -= scipy.sparse.csr_array(slopes.T) @ (2 * half**2 * tilt)[1:]
    return np.ascontiguousarray(-s * level)


def mixed_distribution(
    outlook: Outlook, resolution: Resolution, blocks: int = BLOCKS
) -> TotalDistribution:
    """As `distribution`, for the weighted mean of the models' distribution functions.

    A block departs from that mean only as far as each model's block departs from that model's own
    mean. So the spread between the blocks holds none of the difference between the models.
    """
    by_model = [distribution(future, resolution, blocks) for future in outlook.futures]
    if len(by_model) == 1:
        return by_model[0]
    n_blocks = max(len(each.block_sizes) for each in by_model)
    mixed = np.zeros((n_blocks, len(by_model[0].totals)))
    for weight, (_, chances, block_sizes, _) in zip(outlook.weights, by_model, strict=True):
        shares = block_sizes / block_sizes.sum()
        overall = shares @ chances
        mixed += weight * overall
        mixed[: len(shares)] += weight * n_blocks * shares[:, None] * (chances - overall)
    return TotalDistribution(by_model[0].totals, mixed, np.ones(n_blocks), outlook.strata)


def distribution(
    future: Compound, resolution: Resolution, blocks: int = BLOCKS
) -> TotalDistribution:
    """The distribution function of the forecast's total loss, for each of some blocks of draws."""
    period = 2 * resolution.top
    draws = future.n_draws
    s = (_DAMPING + 2j * np.pi * np.arange(resolution.frequencies)) / period
    block = blocks_of(draws, min(blocks, draws), future.strata)
    block_sizes = np.bincount(block)
    transform = _summed_transforms(
        future, s, block, min(period, future.max_claim), resolution.cells
    )
    # The chance of no claim is taken out before the inversion, since its jump would ring.
    no_claim = (np.bincount(block, np.exp(-future.count_over(0.0))) / block_sizes)[:, None]
    totals, chances = _inverted((transform / block_sizes[:, None] - no_claim) / s, period)
    return TotalDistribution(totals, no_claim + chances, block_sizes, future.strata)


def _summed_transforms(future: Compound, s: Array, block: Array, top: float, cells: int) -> Array:
    """The total's Laplace transform at each ``s``, summed over the draws of each block.

    ``block`` has each draw's block. Claim amounts up to ``top`` are divided into ``cells``.
    """
    draws = future.n_draws
    edges_by_stream = [_edges(stream, top, cells) for stream in future.streams]
    # As pairs of floats, so that the product with the real integrals is a real one.
    weights = np.concatenate([_weights(edges, s) for edges in edges_by_stream]).view(float)
    laws_per_draw = max(a[0].size for stream in future.streams for a in stream.severity.arrays())
    batches = min(draws, 1 + draws * laws_per_draw * cells // _BATCH)
    sums = np.zeros((block.max() + 1, len(s)), dtype=complex)
    for index in np.array_split(np.argsort(block, kind="stable"), batches):
        batch = future.of_draws(index)
        integrals = [
            batch.having(streams=(stream,)).slices(edges)
            for stream, edges in zip(batch.streams, edges_by_stream, strict=True)
        ]
        log = (np.hstack(integrals) @ weights).view(complex)
        by_draw = np.exp(log, out=np.zeros_like(log), where=log.real > _NOTHING)
        blocks_in_batch, starts = np.unique(block[index], return_index=True)
        sums[blocks_in_batch] += np.add.reduceat(by_draw, starts)
    return sums


def _inverted(series: Array, period: float) -> tuple[Array, Array]:
    """Invert Laplace transforms that are given by ``(block, frequency)``.

    Return points from 0 to half the ``period``, and each block's function at those points.
    """
    frequencies = series.shape[1]
    filtered = series * np.exp(
        -_FILTER_STRENGTH * (np.arange(frequencies) / frequencies) ** _FILTER_ORDER
    )
    size = 2 * _OVERSAMPLING * frequencies
    x = period * np.arange(size // 2 + 1) / size
    damped = np.fft.irfft(filtered, size)[:, : len(x)] * size / period
    return x, damped * np.exp(_DAMPING * x / period)
