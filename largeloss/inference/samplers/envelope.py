"""Independent draws from a density of one to three variables, by rejection under a grid.

A grid is fitted round the density's mass. Each cell's ceiling is the highest of its corners. Any
proposal that pokes through raises all the ceilings, so the grid decides the speed alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from largeloss._arguments import Array
from largeloss.errors import InputError

#: The grid leaves out what lies this far under the peak in log density: about 1e-9 of the mass.
_DEPTH = 21.0
#: Points along an axis, by the number of variables: while searching, and in the first envelope.
_SEARCH = {1: 65, 2: 17, 3: 13}
_POINTS = {1: 257, 2: 41, 3: 33}
#: The search starts from a box that reaches this many spreads to each side of the guess.
_FIRST_REACH = 9
#: For each variable, a grid that resolves the density accepts at least this share of proposals.
_RESOLVED = 0.74
#: The sampler gives up at a grid of this many points, or after this many moves of the box, or when
#: a round would need this many proposals for each draw.
_MOST_POINTS = 2_200_000
_MOST_MOVES = 60
_MOST_PROPOSALS = 1000
#: The points at which the density is evaluated in one call, which bounds the memory.
_BATCH = 8192


class UnresolvedError(InputError):
    """No grid of a workable size follows this posterior."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The direct sampler cannot follow this posterior, which is too thin or too spread "
            "out. Use the 'nuts' sampler, or more moderate priors."
        )


class Axis(NamedTuple):
    """A variable: roughly where it lies, and its bounds."""

    guess: float
    spread: float
    low: float = -np.inf
    high: float = np.inf


class Accepted(NamedTuple):
    """Draws from a sum of densities: the number of each draw's density, and the draws by axis."""

    density: Array
    points: Array


class Envelope:
    """Ceilings over a log density, which takes one flat array for each axis."""

    def __init__(self, log_density: Callable[..., Array], axes: Sequence[Axis]) -> None:
        """Find the box that holds the mass, and refine its grid until the ceilings fit closely."""
        self._log_density = log_density
        dimensions = len(axes)
        self._start, end = self._search(*np.array(axes, dtype=float).T)
        points = _POINTS[dimensions]
        while points**dimensions <= _MOST_POINTS:
            log_values = self._on_grid(self._start, end, points)
            ceiling = mean = np.exp(log_values - log_values.max())
            for axis in range(dimensions):
                ceiling = np.maximum(*_ends(ceiling, axis))
                mean = np.add(*_ends(mean, axis)) / 2
            if mean.sum() >= _RESOLVED**dimensions * ceiling.sum():
                break
            points = 2 * points - 1
        else:
            raise UnresolvedError
        self._step = (end - self._start) / (points - 1)
        self._peak = log_values.max()
        self._ceiling = ceiling
        #: The log of the volume under the ceilings.
        self.log_volume = self._peak + np.log(ceiling.sum()) + np.log(self._step).sum()

    def _at(self, points: Array) -> Array:
        """The log density at points given by ``(axis, point)``; ``-inf`` where it is undefined."""
        with np.errstate(all="ignore"):
            parts = [
                self._log_density(*points[:, start : start + _BATCH])
                for start in range(0, points.shape[1], _BATCH)
            ]
        log = np.concatenate(parts)
        return np.where(np.isfinite(log), log, -np.inf)

    def _on_grid(self, start: Array, end: Array, points: int) -> Array:
        """The log density on an even grid from ``start`` to ``end``, with ``points`` to an axis."""
        # The outer points stand just inside, since a density may be undefined at a bound.
        shares = np.clip(np.linspace(0, 1, points), 1e-6, 1 - 1e-6)
        mesh = np.meshgrid(*(start[:, None] + np.outer(end - start, shares)), indexing="ij")
        return self._at(np.reshape(mesh, (len(start), -1))).reshape(mesh[0].shape)

    def _search(self, guess: Array, spread: Array, low: Array, high: Array) -> tuple[Array, Array]:
        """The two corners of a box that holds the mass.

        The box is widened where the mass meets a side, and drawn tight where it does not.
        """
        points = _SEARCH[len(guess)]
        guess = np.clip(guess, low, high)
        start = np.maximum(guess - _FIRST_REACH * spread, low)
        end = np.minimum(guess + _FIRST_REACH * spread, high)
        for _ in range(_MOST_MOVES):
            log_values = self._on_grid(start, end, points)
            width = end - start
            with_mass = np.argwhere(log_values >= log_values.max() - _DEPTH)
            first = with_mass.min(axis=0)
            last = with_mass.max(axis=0)
            meets_start = (first == 0) & (start > low)
            meets_end = (last == points - 1) & (end < high)
            step = width / (points - 1)
            end = np.minimum(np.where(meets_end, end + width / 2, start + (last + 1) * step), high)
            start = np.maximum(
                np.where(meets_start, start - width / 2, start + (first - 1) * step), low
            )
            has_shrunk = end - start < width / 2
            is_settled = not (meets_start | meets_end | has_shrunk).any()
            if np.isfinite(log_values.max()) and is_settled:
                return start, end
        raise UnresolvedError

    def propose(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw under the ceilings.

        Return the points by ``(axis, proposal)``, and each one's log density less its log ceiling.
        """
        ceiling = self._ceiling.ravel()
        cells = np.repeat(np.arange(ceiling.size), rng.multinomial(size, ceiling / ceiling.sum()))
        corners = np.array(np.unravel_index(cells, self._ceiling.shape))
        points = self._start[:, None] + self._step[:, None] * (corners + rng.random(corners.shape))
        return points, self._at(points) - self._peak - np.log(ceiling[cells])


def _ends(values: Array, axis: int) -> tuple[Array, Array]:
    """The values at the two ends of each cell along an axis."""
    return np.delete(values, -1, axis), np.delete(values, 0, axis)


def draw(
    envelopes: Sequence[Envelope],
    size: int,
    rng: np.random.Generator,
    log_weights: Array | float = 0.0,
) -> Accepted:
    """Make ``size`` independent draws from a weighted sum of densities, by rejection.

    Proposals are made in rounds that double in size, until enough are accepted.
    """
    volumes = np.array([envelope.log_volume for envelope in envelopes]) + log_weights
    shares = softmax(volumes)
    parts = []
    batch = 3 * size // 2 + 100
    while batch <= _MOST_PROPOSALS * size:
        counts = rng.multinomial(batch, shares)
        parts += [(np.full(n, k), *envelopes[k].propose(n, rng)) for k, n in enumerate(counts) if n]
        which, points, log_ratio = (np.concatenate(a, axis=-1) for a in zip(*parts, strict=True))
        # Each round judges every proposal afresh, under the highest ratio yet seen.
        accepted = np.flatnonzero(
            log_ratio > max(log_ratio.max(), 0) - rng.standard_exponential(len(log_ratio))
        )
        if len(accepted) >= size:
            chosen = rng.choice(accepted, size, replace=False)
            return Accepted(which[chosen], points[:, chosen])
        batch = len(log_ratio)
    raise UnresolvedError
