"""Adaptive random-walk Metropolis on the compiled log density.

A sweep proposes one move along each of a set of directions. Tuning learns the directions (the
Cholesky factor of the draws' covariance) and a step for each; both are then fixed, so the kept
draws are a plain Markov chain.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise

import numpy as np

from largeloss._arguments import Array
from largeloss._compiled import loop
from largeloss._parallel import cores
from largeloss.errors import InputError
from largeloss.inference.backend.compiling import UnsupportedError
from largeloss.inference.backend.density import Density
from largeloss.inference.backend.machine import Program, forward, workspace
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.inference.targets import Target

#: The best acceptance rate and step for one Gaussian coordinate.
_ACCEPT = 0.44
_STEP = 2.4
#: Shares of the tuning after which the directions are learnt anew.
_WINDOWS = (0.0, 0.1, 0.2, 0.45, 0.9, 1.0)
#: A chain stops after this many draws, to report its progress and to notice an interrupt.
_BATCH = 100
#: Fewer points than this say too little of the covariance to learn from.
_LEAST_POINTS = 10
#: A chain's row holds a point, and then these two columns.
LOG_DENSITY = -2
ACCEPTANCE = -1


@loop
def _sweeps(
    program: Program,
    x: Array,
    directions: Array,
    steps: Array,
    thin: int,
    age: int,
    rng: np.random.Generator,
    out: Array,
) -> None:
    """Move ``x`` in place by ``thin`` sweeps for each row of ``out``, and fill that row.

    A row gets the point, its log density and the acceptance rate. ``steps`` has the size of a move
    along each of the ``directions``. They are tuned in place, by less as ``age`` grows, and not at
    all if ``age`` is negative.
    """
    work = workspace(program, x.size)
    proposal = np.empty(x.size)
    current = forward(program, x, work)
    for row in range(len(out)):
        accepted = 0
        for sweep in range(thin):
            for k in range(len(steps)):
                move = steps[k] * rng.standard_normal()
                for i in range(x.size):
                    proposal[i] = x[i] + move * directions[k, i]
                candidate = forward(program, proposal, work)
                accept = candidate - current > -rng.standard_exponential()
                if accept:
                    for i in range(x.size):
                        x[i] = proposal[i]
                    current = candidate
                    accepted += 1
                if age >= 0:
                    steps[k] *= np.exp((accept - _ACCEPT) / np.sqrt(1.0 + age + row * thin + sweep))
        for i in range(x.size):
            out[row, i] = x[i]
        out[row, LOG_DENSITY] = current
        out[row, ACCEPTANCE] = accepted / (thin * len(steps))


class RandomWalk:
    """One chain's random walk: the directions in which it moves, and its step along each."""

    def __init__(self, density: Density, thin: int, rng: np.random.Generator) -> None:
        self.density = density
        self.thin = thin
        self.rng = rng
        self.directions = np.eye(density.size)
        self.steps = np.ones(density.size)
        #: Sweeps since the directions were learnt; the steps change less as it grows.
        self.age = 0

    def run(self, x: Array, draws: int, tuning: bool) -> Array:
        """Move ``x`` in place; return rows of point, log density and acceptance rate."""
        rows = np.empty((draws, x.size + 2))
        age = self.age if tuning else -1
        program = self.density.program
        _sweeps(program, x, self.directions, self.steps, self.thin, age, self.rng, rows)
        self.age += draws * self.thin
        return rows

    def learn(self, points: Array) -> None:
        """Take the directions from the covariance of recent points, if every variable has moved.

        The fewer the points, the more their correlations are shrunk towards none.
        """
        size = self.density.size
        if len(points) < _LEAST_POINTS or not np.ptp(points[:, :size], axis=0).all():
            return
        covariance = np.atleast_2d(np.cov(points[:, :size], rowvar=False))
        shrinkage = size / (size + len(points))
        covariance = (1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance))
        self.directions[:] = np.linalg.cholesky(covariance).T
        self.steps[:] = _STEP
        self.age = 0


def windows(tune: int) -> list[int]:
    """The lengths of the tuning windows. The last tunes the steps alone."""
    return [round(b * tune) - round(a * tune) for a, b in pairwise(_WINDOWS)]


def run_chains(
    chain: Callable[[int], Iterator[Array]], settings: Settings, report: Progress
) -> Array:
    """Run the chains on threads, and return their rows by ``(chain, draw, column)``.

    ``chain(index)`` yields one chain's rows in batches. The rows of the tuning are dropped.
    """
    done = np.zeros(settings.chains)
    stop = threading.Event()

    def run(index: int) -> Array:
        """Collect one chain's kept rows, or stop early if another chain has failed."""
        batches = []
        for batch in chain(index):
            if stop.is_set():
                return batch
            batches.append(batch)
            done[index] += len(batch) / ((settings.tune or 0) + settings.draws)
            report(done.mean())
        return np.concatenate(batches)[-settings.draws :]

    with ThreadPoolExecutor(cores()) as pool:
        try:
            # Each thread sends its findings where its caller does, and spells options as it does.
            running = [pool.submit(copy_context().run, run, i) for i in range(settings.chains)]
            return np.stack([each.result() for each in running])
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def from_rows(density: Density, rows: Array) -> Sampled:
    """Turn the rows of `run_chains` into the model's variables and the sampler's statistics."""
    return Sampled(
        density.variables(rows[..., : density.size].reshape(-1, density.size)),
        {"lp": rows[..., LOG_DENSITY], "acceptance_rate": rows[..., ACCEPTANCE]},
    )


def density_of(target: Target) -> Density:
    """The compiled density, which the samplers other than NUTS cannot do without."""
    try:
        return Density(target)
    except UnsupportedError as error:
        raise InputError(
            f"This sampler needs the quick compiler, which has no {error}. Use the 'nuts' sampler."
        ) from error


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw from the target's posterior by adaptive random-walk Metropolis."""
    density = density_of(target)
    tuning = windows(settings.tune or 0)
    batches = [min(_BATCH, settings.draws - i) for i in range(0, settings.draws, _BATCH)]

    def chain(index: int) -> Iterator[Array]:
        """Yield one chain's rows: the tuning's windows first, and then the kept draws."""
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(index,)))
        x = density.start(rng)
        walk = RandomWalk(density, settings.thin or 1, rng)
        for number, length in enumerate(tuning + batches):
            rows = walk.run(x, length, tuning=number < len(tuning))
            if number < len(tuning) - 1:
                # The first fifth of a window may still be on its way to the posterior.
                walk.learn(rows[length // 5 :])
            yield rows

    return from_rows(density, run_chains(chain, settings, report))
