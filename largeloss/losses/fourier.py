"""The distribution of the total loss without simulation, from its Laplace transform.

Under one draw the log transform is ``-s * integral(exp(-s x) * count_over(x))``. ``count_over`` is
taken as linear within cells that widen with the amount, with each cell's exact average. So claims
are not rounded to a lattice, and many small claims cost no more than a few. The draws' transforms
are averaged, and inverted by a damped and filtered FFT (Abate and Whitt, 1992).
"""

from typing import NamedTuple

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.distributions import Compound, Stream
from largeloss.losses.chunks import BLOCKS

#: What wraps around the FFT's period is damped by ``exp(-_DAMPING)``.
_DAMPING = 22.0
#: The distribution is read at this many points for each frequency.
_OVERSAMPLING = 16
#: Values of a severity's parameters times cells that are worked on at once.
_BATCH = 2**15
_MOST_CELLS = 512
#: Under this logarithm, a transform is lost in rounding.
_NOTHING = -45.0


class Resolution(NamedTuple):
    """The totals up to ``top``, by so many cells of amounts and so many frequencies."""

    top: float
    cells: int = 80
    frequencies: int = 384

    def times(self, factor: float) -> "Resolution":
        """A finer or a coarser one."""
        cells = min(int(self.cells * factor), _MOST_CELLS)
        return Resolution(self.top, cells, int(self.frequencies * factor))


def _edges(stream: Stream, top: float, cells: int) -> Array:
    """From 0 to where claims start, then ever wider cells up to ``top`` or to where they end."""
    some = stream.severity.map(lambda a: a[:: -(-len(a) // 50)])
    end = min(top, float(stream.severity.highest.max()))
    # Claims that all have one amount, or all reach the top, still need cells of some width.
    start = min(float(stream.severity.lowest.min()), 0.9 * end)
    scale = max(float(np.median(some.layer_moment(end - start, start))) / 4, 1e-9 * (end - start))
    steps = np.linspace(0, np.log1p((end - start) / scale), cells + 1)
    return np.concatenate([[0.0], start + scale * np.expm1(steps)])


def _weights(edges: Array, s: Array) -> Array:
    """The matrix from each cell's integral of ``count_over`` to the log transform at ``s``."""
    half = np.diff(edges)[:, None] / 2
    middle = (edges[1:] + edges[:-1])[:, None] / 2
    z = s * half
    ends = np.exp(-s * edges[:, None])
    mean = (ends[:-1] + ends[1:]) / 2
    small = np.abs(z) < 1e-2
    level = (ends[:-1] - ends[1:]) / (2 * z + small)
    tilt = (mean - level) / (z + small)
    # In a narrow cell those differences cancel, so their series stand in.
    near = z[small]
    tilt[small] = mean[small] * near * (1 / 3 - 2 / 15 * near * near)
    level[small] = mean[small] - near * tilt[small]
    # Each cell's slope comes from its neighbours' averages. The first cell is flat.
    slopes = np.gradient(np.diag(0.5 / half[1:, 0]), middle[1:, 0], axis=0, edge_order=2)
    level[1:] -= scipy.sparse.csr_array(slopes.T) @ (2 * half**2 * tilt)[1:]
    return np.ascontiguousarray(-s * level)


def distribution(
    future: Compound, resolution: Resolution, blocks: int = BLOCKS
) -> tuple[Array, Array, Array]:
    """Totals from 0 to the top; each block of draws' ``P(total <= x)``; and the blocks' sizes."""
    top, cells, frequencies = resolution
    period = 2 * top
    draws = future.shape[0]
    s = (_DAMPING + 2j * np.pi * np.arange(frequencies)) / period
    edges = [_edges(stream, min(period, future.max_claim), cells) for stream in future.streams]
    weights = np.concatenate([_weights(own, s) for own in edges]).view(float)
    laws = max(a[0].size for stream in future.streams for a in stream.severity.arrays())
    block = np.arange(draws) * min(blocks, draws) // draws
    sizes = np.bincount(block)
    transform = np.zeros((len(sizes), frequencies), dtype=complex)
    for index in np.array_split(np.arange(draws), min(draws, 1 + draws * laws * cells // _BATCH)):
        part = future.of_draws(index)
        totals = [
            part.having(streams=(stream,)).slices(own)
            for stream, own in zip(part.streams, edges, strict=True)
        ]
        log = (np.hstack(totals) @ weights).view(complex)
        own = np.exp(log, out=np.zeros_like(log), where=log.real > _NOTHING)
        held, starts = np.unique(block[index], return_index=True)
        transform[held] += np.add.reduceat(own, starts)

    # The chance of no claim is taken out first, since its jump would ring.
    empty = (np.bincount(block, np.exp(-future.count_over(0.0))) / sizes)[:, None]
    series = (transform / sizes[:, None] - empty) / s
    series *= np.exp(-36 * (np.arange(frequencies) / frequencies) ** 10)
    size = 2 * _OVERSAMPLING * frequencies
    x = period * np.arange(size // 2 + 1) / size
    damped = np.fft.irfft(series, size)[:, : len(x)] * size / period
    return x, empty + damped * np.exp(_DAMPING * x / period), sizes
