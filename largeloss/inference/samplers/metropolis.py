"""Adaptive random-walk Metropolis on the compiled log density.

A sweep proposes one move along each of a set of directions. Tuning learns the directions (the
Cholesky factor of the draws' covariance) and a step for each; both are then fixed, so the kept
draws are a plain Markov chain.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
_ACCEPT, _STEP = 0.44, 2.4
#: Shares of the tuning after which the directions are learnt anew.
_WINDOWS = (0.0, 0.1, 0.2, 0.45, 0.9, 1.0)
_BATCH = 100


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
    """Fill each row of ``out`` with a point, its log density and the acceptance rate.

    The steps are tuned unless ``age`` is negative.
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
        out[row, -2] = current
        out[row, -1] = accepted / (thin * len(steps))


class Walk:
    """One chain's proposals."""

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
        out = np.empty((draws, x.size + 2))
        density = self.density
        arguments = (
            self.directions,
            self.steps,
            self.thin,
            self.age if tuning else -1,
            self.rng,
            out,
        )
        _sweeps(density.program, x, *arguments)
        self.age += draws * self.thin
        return out

    def learn(self, points: Array) -> None:
        """Take the directions from recent points, trusting correlations as far as they allow."""
        size = self.density.size
        if len(points) < 10 or not np.ptp(points[:, :size], axis=0).all():
            return
        covariance = np.atleast_2d(np.cov(points[:, :size], rowvar=False))
        doubt = size / (size + len(points))
        covariance = (1 - doubt) * covariance + doubt * np.diag(np.diag(covariance))
        self.directions[:] = np.linalg.cholesky(covariance).T
        self.steps[:] = _STEP
        self.age = 0


def windows(tune: int) -> list[int]:
    """The lengths of the tuning windows. The last tunes the steps alone."""
    return [round(b * tune) - round(a * tune) for a, b in pairwise(_WINDOWS)]


def run_chains(
    chain: Callable[[int], Iterator[Array]], settings: Settings, report: Progress
) -> Array:
    """Run the chains on threads. Each yields its rows in batches; the tuning's are dropped."""
    done = np.zeros(settings.chains)
    stop = threading.Event()

    def run(index: int) -> Array:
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
            return np.stack(list(pool.map(run, range(settings.chains))))
        finally:
            stop.set()


def from_rows(density: Density, rows: Array) -> Sampled:
    """The draws and statistics in the chains' rows."""
    return Sampled(
        density.variables(rows[..., :-2].reshape(-1, density.size)),
        {"lp": rows[..., -2], "acceptance_rate": rows[..., -1]},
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
    """Draw from the target's posterior."""
    density = density_of(target)
    tuning = windows(settings.tune or 0)
    batches = [min(_BATCH, settings.draws - i) for i in range(0, settings.draws, _BATCH)]

    def chain(index: int) -> Iterator[Array]:
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(index,)))
        x = density.start(rng)
        walk = Walk(density, settings.thin or 1, rng)
        for number, length in enumerate(tuning + batches):
            rows = walk.run(x, length, tuning=number < len(tuning))
            if number < len(tuning) - 1:
                walk.learn(rows[length // 5 :])
            yield rows

    return from_rows(density, run_chains(chain, settings, report))
