"""A simulation cut into chunks, each with a random stream of its own.

A *run* is one simulated period, of one year or several. A *cell* is one year, time step and claim
type of a run. A *chunk* is a stretch of runs that are simulated together. The size of a chunk
depends on the model alone, so the result is the same on any number of threads or workers.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.distributions import Compound, Severity, Stream
from largeloss.distributions.between import Between, as_drawn
from largeloss.distributions.policy_limits import NO_LIMITS
from largeloss.distributions.severity import SeverityKind, SimulatorInput
from largeloss.distributions.strata import Strata, blocks_of
from largeloss.errors import InputError

#: Claims in a chunk: enough to hide the chunk's overhead, and few enough to list them all.
_CLAIMS_PER_CHUNK = 2**22
#: Drawing a cell's count and storing its total takes as long as drawing this many claims.
_CELL_COST = 16
#: A chunk holds at least one run, so the claims of one run must fit in memory.
_MOST_CLAIMS_PER_RUN = 1e8
#: Monte Carlo errors come from the spread between this many blocks of draws.
BLOCKS = 40

# Keys of the seed's child streams.
_ORDER, _CHUNK, _PATHS, _RARE, _MODELS = range(5)


def path_rng(seed: int) -> np.random.Generator:
    """The seed's random stream for the year effects of the future years."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_PATHS,)))


def rare_rng(seed: int) -> np.random.Generator:
    """The seed's random stream for the rare claims that are planted in extra runs."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_RARE,)))


def model_seed(seed: int, *key: int) -> int:
    """A seed for sharing the runs among models; or with a ``key``, for some runs of one model."""
    sequence = np.random.SeedSequence(seed, spawn_key=(_MODELS, *key))
    return int(sequence.generate_state(1, np.uint64)[0])


class Measured(NamedTuple):
    """A figure that was estimated by simulation, and its standard error."""

    value: float
    error: float


class Chunk(NamedTuple):
    """Simulated runs, each of the whole horizon."""

    #: The total of the claims, by (run, year, type).
    totals: Array
    #: The largest claim of each run.
    largest: Array
    #: The *listed* claims, which are those over the size that the caller chose: their amounts, and
    #: each one's flat index in (run, year, step, type).
    amounts: Array
    cells: Array
    #: The chunk's stream, for any further randomness.
    rng: np.random.Generator
    #: Each listed claim's expenses divided by its amount. None unless a layer covers expenses.
    ratios: Array | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """How ``n`` runs of the forecast ``future`` are cut into chunks of ``size`` runs.

    Each run uses one posterior draw. The runs take the draws in turn, in the shuffled ``order``.
    The length of a plan is its number of chunks.
    """

    future: Compound
    n: int
    seed: int
    order: Array
    size: int

    @classmethod
    def of(cls, future: Compound, n: int, seed: int) -> "Plan":
        """Plan ``n`` runs of a forecast. ``seed`` shuffles the draws, and seeds each chunk."""
        drawn = future.having(streams=tuple(map(as_drawn, future.streams)))
        expected_claims = drawn.count_over(-np.inf)
        if expected_claims.max() > _MOST_CLAIMS_PER_RUN:
            raise InputError(
                f"A draw expects {figure(expected_claims.max())} claims in one run, which is too "
                f"many to simulate. Check {option('forecast.exposure')} and the rate, or "
                f"shorten {option('horizon')}."
            )
        cost_of_run = expected_claims.mean() + _CELL_COST * np.prod(future.shape[1:])
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_ORDER,)))
        order = rng.permutation(future.n_draws)
        return cls(future, n, seed, order, max(1, int(_CLAIMS_PER_CHUNK / cost_of_run)))

    def __len__(self) -> int:
        return math.ceil(self.n / self.size)

    def runs(self, index: int) -> slice:
        """The numbers of the runs in the chunk ``index``."""
        return slice(index * self.size, min((index + 1) * self.size, self.n))

    def draws(self, runs: slice | Array) -> Array:
        """The posterior draw of each run."""
        return self.order[run_numbers(runs) % len(self.order)]

    def blocks(self, runs: slice | Array) -> Array:
        """The block of each run, from 0 to ``BLOCKS - 1``.

        The spread between the blocks gives a standard error: see `block_error`.
        """
        return self._block_cycle[run_numbers(runs) % len(self._block_cycle)]

    def block_sizes(self) -> Array:
        """The number of runs in each block."""
        cycles, left_over = divmod(self.n, len(self._block_cycle))
        in_one_cycle = np.bincount(self._block_cycle, minlength=BLOCKS)
        in_left_over = np.bincount(self._block_cycle[:left_over], minlength=BLOCKS)
        return cycles * in_one_cycle + in_left_over

    @cached_property
    def _block_cycle(self) -> Array:
        """The blocks of the first runs. The later runs repeat this pattern."""
        draws = len(self.order)
        if draws >= BLOCKS:
            return blocks_of(draws, BLOCKS, self.future.strata)[self.order].astype(np.uint8)
        # There are too few draws to share out, so each block takes a pass through them all.
        return np.arange(BLOCKS).repeat(draws).astype(np.uint8)

    @cached_property
    def _limit_shares(self) -> Array:
        """The cumulative shares of the policy limits, by ``(draw, type, limit)``."""
        return np.cumsum(self.future.limits.shares[:, 0, 0], axis=-1)

    def chunk(self, index: int, keep_over: float = np.inf) -> Chunk:
        """Simulate the runs of the chunk ``index``, and list the claims over ``keep_over``."""
        future = self.future
        draws = self.draws(self.runs(index))
        seed = np.random.SeedSequence(self.seed, spawn_key=(_CHUNK, index))
        rng = np.random.Generator(np.random.SFC64(seed))
        _, years, _, types = future.shape
        totals = np.zeros((len(draws), years, types))
        largest = np.zeros(len(draws))
        amounts = []
        cells = []
        for stream in future.streams:
            claims = _draw_stream(stream, future.shape, draws, rng)
            if isinstance(stream.severity, Between):
                claims = _only_between(claims, stream.severity, draws, rng)
            caps = _Caps(future.max_claim, future.limits.amounts, self._limit_shares)
            listed = _add_up(claims, draws, caps, totals, largest, keep_over, rng)
            amounts.append(listed.amounts)
            cells.append(listed.cells)
        return Chunk(totals, largest, np.concatenate(amounts), np.concatenate(cells), rng)


class _Drawn(NamedTuple):
    """A stream's number of claims by ``(run, year, step, type)``, and how to draw their amounts."""

    counts: Array
    total_count: int
    severity: SimulatorInput


class _Caps(NamedTuple):
    """The largest possible claim, and the policy limits with their cumulative shares."""

    max_claim: float
    limits: Array
    shares: Array


class _Listed(NamedTuple):
    """Some claims' amounts, and each one's flat index in ``(run, year, step, type)``."""

    amounts: Array
    cells: Array


def _draw_stream(
    stream: Stream, shape: tuple[int, ...], draws: Array, rng: np.random.Generator
) -> _Drawn:
    """Draw the number of a stream's claims in each cell of the runs that have these ``draws``."""
    # Imported here, since numba is slow to load.
    from largeloss.losses.kernel import draw_counts

    rate, severity = as_drawn(stream)
    counts = np.empty((len(draws), *shape[1:]), dtype=np.int64)
    means = _for_numba(np.broadcast_to(rate, (len(rate), *shape[1:])))
    total = draw_counts(rng, means.reshape(len(rate), -1), draws, counts.reshape(len(draws), -1))
    to_draw = severity.for_simulator()
    if to_draw.kind == SeverityKind.GIVEN:
        to_draw = to_draw._replace(values=_amounts_from_severity(severity, counts, draws, rng))
    return _Drawn(counts, total, to_draw)


def _only_between(claims: _Drawn, part: Between, draws: Array, rng: np.random.Generator) -> _Drawn:
    """Draw the amounts of a whole severity's claims, and keep those that belong to ``part``."""
    runs, years, steps, types = claims.counts.shape
    no_caps = _Caps(np.inf, NO_LIMITS.amounts, np.ones((1, 1, 1)))
    unused_totals = np.zeros((runs, years, types))
    amounts, cells = _add_up(
        claims, draws, no_caps, unused_totals, np.zeros(runs), part.low.min(), rng
    )

    def for_each_claim(bound: Array) -> Array:
        if bound.size == 1:
            return bound.ravel()
        by_run = bound[draws] if len(bound) > 1 else bound
        return np.broadcast_to(by_run, (runs, years, steps, types)).ravel()[cells]

    is_kept = (amounts > for_each_claim(part.low)) & (amounts <= for_each_claim(part.high))
    counts = np.bincount(cells[is_kept], minlength=claims.counts.size).reshape(claims.counts.shape)
    given = SimulatorInput(SeverityKind.GIVEN, (0.0, 0.0, 0.0), amounts[is_kept])
    return _Drawn(counts, int(is_kept.sum()), given)


def _add_up(
    claims: _Drawn,
    draws: Array,
    caps: _Caps,
    totals: Array,
    largest: Array,
    keep_over: float,
    rng: np.random.Generator,
) -> _Listed:
    """Add claims to ``totals`` and ``largest`` in place, and list those over ``keep_over``."""
    from largeloss.losses.kernel import add_claims

    room = claims.total_count if keep_over < np.inf else 0
    kept_amount = np.empty(room)
    kept_cell = np.empty(room, dtype=np.int64)
    family, parameters, values, starts = claims.severity
    kept = add_claims(
        rng,
        draws,
        claims.counts,
        int(family),
        tuple(map(_for_numba, parameters)),
        values,
        starts,
        *caps,
        totals,
        largest,
        float(keep_over),
        kept_amount,
        kept_cell,
    )
    return _Listed(kept_amount[:kept], kept_cell[:kept])


def _amounts_from_severity(
    severity: Severity, counts: Array, draws: Array, rng: np.random.Generator
) -> Array:
    """Draw ``counts[run, year, step, type]`` claim amounts, and return them cell after cell.

    This serves a severity for which the compiled loop has no formula, such as a user's own.
    """

    def for_each_claim(values: Array) -> Array:
        """Repeat a parameter of the severity, so that each claim has its cell's value."""
        if values.size == 1:
            return values.ravel()
        by_run = values[draws] if len(values) > 1 else values
        return np.broadcast_to(by_run, counts.shape).ravel().repeat(counts.ravel())

    return severity.map(for_each_claim).draw(int(counts.sum()), rng)


def _for_numba(parameter: ArrayLike) -> Array:
    """A parameter as a writable, contiguous array of floats with four axes.

    numba would compile a loop again for each other kind of array that it was given.
    """
    return np.require(np.array(parameter, float, copy=None, ndmin=4), None, ["C", "W"])


def run_numbers(runs: slice | Array) -> Array:
    """The numbers of some runs as an array, whether they were given as one or as a slice."""
    return np.arange(runs.start, runs.stop) if isinstance(runs, slice) else runs


def block_error(sums: Array, sizes: Array, strata: Strata | None = None) -> float:
    """The standard error of an overall mean, from each block's sum and number of runs.

    For several models, both are by ``(model, block)``. Each block is then set against its own
    model's mean, so the difference between models is not taken for noise. A block's departures are
    added over the models before they are squared, so any noise that models share is counted.

    With the ``strata`` of a developed fit, it also holds the luck of the completions.

    It is 0 if the blocks differ only by floating-point rounding, and NaN if fewer than two of them
    have runs.
    """
    sums, sizes = np.atleast_2d(sums, sizes)
    used = sizes.sum(axis=0) > 0
    blocks = used.sum()
    if blocks < 2:
        return np.nan
    n_by_model = sizes.sum(axis=1, keepdims=True)
    due = sizes * sums.sum(axis=1, keepdims=True) / np.where(n_by_model > 0, n_by_model, 1)
    residuals = (sums - due).sum(axis=0)
    if (np.abs(residuals) <= ROUNDING * np.abs(due).sum(axis=0)).all():
        return 0.0
    if strata is not None and len(residuals) >= BLOCKS:
        return math.sqrt(strata.variance(residuals)) / float(sizes.sum())
    return float(np.sqrt(blocks / (blocks - 1) * (residuals**2).sum()) / sizes.sum())
