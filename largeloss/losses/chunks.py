"""A simulation cut into chunks, each with a random stream of its own.

The cut depends on the model alone, so the result does not depend on who runs the chunks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound, Severity
from largeloss.distributions.severity import SeverityKind
from largeloss.errors import InputError

#: Claims in a chunk: enough to hide its overhead, and few enough to list them all.
_CLAIMS_PER_CHUNK = 2**22
#: What a cell's count and total cost, in claims.
_CELL_COST = 16
_MOST_CLAIMS_PER_RUN = 1e8
#: Monte Carlo errors come from the spread between this many blocks of draws.
BLOCKS = 40

# Keys of the seed's child streams.
_ORDER, _CHUNK, _PATHS, _RARE = range(4)


def path_rng(seed: int) -> np.random.Generator:
    """The stream for the future year effects."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_PATHS,)))


def rare_rng(seed: int) -> np.random.Generator:
    """The stream for planting rare claims."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_RARE,)))


class Chunk(NamedTuple):
    """Simulated runs, each of the whole horizon."""

    #: By (run, year, type).
    totals: Array
    largest: Array
    #: The claims over the chosen level, and each one's flat index in (run, year, step, type).
    amounts: Array
    cells: Array
    #: The chunk's stream, for any further randomness.
    rng: np.random.Generator
    #: The ratio of each listed claim's expenses to it, if they matter.
    ratios: Array | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """``n`` runs of ``future``. The runs take the draws in turn, in a shuffled ``order``."""

    future: Compound
    n: int
    seed: int
    order: Array
    size: int

    @classmethod
    def of(cls, future: Compound, n: int, seed: int) -> "Plan":
        """The plan that ``seed`` gives."""
        claims = future.count_over(-np.inf)
        if claims.max() > _MOST_CLAIMS_PER_RUN:
            raise InputError(
                f"A draw expects {figure(claims.max())} claims in one run, which is too many to "
                f"simulate. Check {option('forecast.exposure')} and the rate, or shorten "
                f"{option('horizon')}."
            )
        cost = claims.mean() + _CELL_COST * np.prod(future.shape[1:])
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_ORDER,)))
        order = rng.permutation(future.shape[0])
        return cls(future, n, seed, order, max(1, int(_CLAIMS_PER_CHUNK / cost)))

    def __len__(self) -> int:
        return -(-self.n // self.size)

    def runs(self, index: int) -> slice:
        """The runs of a chunk."""
        return slice(index * self.size, min((index + 1) * self.size, self.n))

    def draws(self, runs: slice | Array) -> Array:
        """The posterior draw of each run."""
        return self.order[_numbers(runs) % len(self.order)]

    def blocks(self, runs: slice | Array) -> Array:
        """The block of each run. A block holds neighbouring draws, which are correlated."""
        return self._cycle[_numbers(runs) % len(self._cycle)]

    def block_sizes(self) -> Array:
        """The number of runs in each block."""
        cycles, rest = divmod(self.n, len(self._cycle))
        whole, part = (np.bincount(self._cycle[:end], minlength=BLOCKS) for end in (None, rest))
        return cycles * whole + part

    @cached_property
    def _cycle(self) -> Array:
        draws = len(self.order)
        cycle = self.order * BLOCKS // draws if draws >= BLOCKS else np.arange(BLOCKS).repeat(draws)
        return cycle.astype(np.uint8)

    @cached_property
    def _limit_shares(self) -> Array:
        return np.cumsum(self.future.limits.shares[:, 0, 0], axis=-1)

    def chunk(self, index: int, keep_over: float = np.inf) -> Chunk:
        """Simulate one chunk, listing the claims over ``keep_over``."""
        from largeloss.losses.kernel import add_claims, draw_counts

        future = self.future
        draws = self.draws(self.runs(index))
        seed = np.random.SeedSequence(self.seed, spawn_key=(_CHUNK, index))
        rng = np.random.Generator(np.random.SFC64(seed))
        _, years, steps, types = future.shape
        totals = np.zeros((len(draws), years, types))
        largest = np.zeros(len(draws))
        amounts = []
        cells = []
        for rate, severity in future.streams:
            counts = np.empty((len(draws), years, steps, types), dtype=np.int64)
            means = _compiled(np.broadcast_to(rate, (len(rate), years, steps, types)))
            claims = draw_counts(
                rng, means.reshape(len(rate), -1), draws, counts.reshape(len(draws), -1)
            )
            room = claims if keep_over < np.inf else 0
            kept_amount = np.empty(room)
            kept_cell = np.empty(room, dtype=np.int64)
            family, parameters, values, starts = severity.for_simulator()
            if family == SeverityKind.GIVEN:
                values = _drawn(severity, counts, draws, rng)
            kept = add_claims(
                rng,
                draws,
                counts,
                int(family),
                tuple(map(_compiled, parameters)),
                values,
                starts,
                future.max_claim,
                future.limits.amounts,
                self._limit_shares,
                totals,
                largest,
                float(keep_over),
                kept_amount,
                kept_cell,
            )
            amounts.append(kept_amount[:kept])
            cells.append(kept_cell[:kept])
        return Chunk(totals, largest, np.concatenate(amounts), np.concatenate(cells), rng)


def _drawn(severity: Severity, counts: Array, draws: Array, rng: np.random.Generator) -> Array:
    """The amounts of the counted claims, cell by cell, drawn by the severity itself."""

    def of_claims(values: Array) -> Array:
        if values.size == 1:
            return values.ravel()
        by_run = values[draws] if len(values) > 1 else values
        return np.broadcast_to(by_run, counts.shape).ravel().repeat(counts.ravel())

    return severity.map(of_claims).draw(int(counts.sum()), rng)


def _compiled(parameter: ArrayLike) -> Array:
    """The one kind of array that the compiled loops take, so that they are compiled once."""
    return np.require(np.array(parameter, float, copy=None, ndmin=4), None, ["C", "W"])


def _numbers(runs: slice | Array) -> Array:
    return np.arange(runs.start, runs.stop) if isinstance(runs, slice) else runs


def block_error(sums: Array, sizes: Array) -> float:
    """The standard error of an overall mean, from each block's sum and size."""
    used = sizes > 0
    blocks = used.sum()
    n = sizes.sum()
    if blocks < 2:
        return np.nan
    residuals = sums[used] - sizes[used] * sums.sum() / n
    return float(np.sqrt(blocks / (blocks - 1) * (residuals**2).sum()) / n)
