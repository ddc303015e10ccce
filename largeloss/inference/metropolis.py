"""Adaptive random-walk Metropolis on the compiled log density.

A sweep proposes one move along each of a set of directions. Tuning learns the directions (the
Cholesky factor of the draws' covariance) and a step for each; both are then fixed, so the kept
draws are a plain Markov chain.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numba
import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import cores
from largeloss.inference.density import Density
from largeloss.inference.native import evaluate
from largeloss.inference.settings import Report, Sampled, Settings
from largeloss.models.target import Target

#: The best acceptance rate and step for one Gaussian coordinate.
_ACCEPT, _STEP = 0.44, 2.4
#: Shares of the tuning after which the directions are learnt anew.
_WINDOWS = (0.0, 0.1, 0.2, 0.45, 0.9, 1.0)
_BATCH = 100


@numba.njit(cache=True, nogil=True)
def _sweeps(
    function: int,
    table: Array,
    x: Array,
    directions: Array,
    steps: Array,
    thin: int,
    tuning: bool,
    rng: np.random.Generator,
    out: Array,
) -> None:
    """Fill each row of ``out`` with a point, its log density and the acceptance rate."""
    work, proposal = np.empty(x.size + 1), np.empty(x.size)
    current = evaluate(function, table, x, work)
    for row in range(len(out)):
        accepted = 0
        for sweep in range(thin):
            for k in range(len(steps)):
                move = steps[k] * rng.standard_normal()
                for i in range(x.size):
                    proposal[i] = x[i] + move * directions[k, i]
                candidate = evaluate(function, table, proposal, work)
                accept = candidate - current > -rng.standard_exponential()
                if accept:
                    for i in range(x.size):
                        x[i] = proposal[i]
                    current = candidate
                    accepted += 1
                if tuning:
                    steps[k] *= np.exp((accept - _ACCEPT) / np.sqrt(1.0 + row * thin + sweep))
        for i in range(x.size):
            out[row, i] = x[i]
        out[row, -2], out[row, -1] = current, accepted / (thin * len(steps))


class Walk:
    """One chain's proposals for the coordinates in ``moved``; the rest stay as they are."""

    def __init__(self, density: Density, moved: Array, thin: int, rng: np.random.Generator) -> None:
        self.density, self.moved, self.thin, self.rng = density, moved, thin, rng
        self.directions = np.eye(density.size)[moved]
        self.steps = np.full(len(moved), 0.5)

    def run(self, x: Array, draws: int, tuning: bool) -> Array:
        """Move ``x`` in place; return rows of point, log density and acceptance rate."""
        out, density = np.empty((draws, x.size + 2)), self.density
        arguments = (self.directions, self.steps, self.thin, tuning, self.rng, out)
        _sweeps(density.function.address, density.table, x, *arguments)
        return out

    def learn(self, points: Array) -> None:
        """Take the directions from recent points, trusting correlations as far as they allow."""
        recent, size = points[:, self.moved], len(self.moved)
        if len(recent) < 10 or not np.ptp(recent, axis=0).all():
            return
        covariance = np.atleast_2d(np.cov(recent, rowvar=False))
        doubt = size / (size + len(recent))
        covariance = (1 - doubt) * covariance + doubt * np.diag(np.diag(covariance))
        self.directions[:, self.moved] = np.linalg.cholesky(covariance).T
        self.steps[:] = _STEP


def windows(tune: int) -> list[int]:
    """The lengths of the tuning windows. The last tunes the steps alone."""
    return [round(b * tune) - round(a * tune) for a, b in pairwise(_WINDOWS)]


def sample(target: Target, settings: Settings, report: Report) -> Sampled:
    """Draw from the target's posterior."""
    density, tune = Density(target), settings.tune or 0
    done = np.zeros(settings.chains)
    stop = threading.Event()

    def chain(index: int) -> Array:
        rng = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(index,)))
        x, walk = (
            density.start(rng),
            Walk(density, np.arange(density.size), settings.thin or 1, rng),
        )
        tuning = windows(tune)
        batches = [min(_BATCH, settings.draws - i) for i in range(0, settings.draws, _BATCH)]
        rows = []
        for number, length in enumerate(tuning + batches):
            if stop.is_set():
                break
            rows.append(walk.run(x, length, tuning=number < len(tuning)))
            if number < len(tuning) - 1:
                walk.learn(rows[-1][length // 5 :])
            done[index] += length / (tune + settings.draws)
            report(done.mean())
        return np.concatenate(rows)[-settings.draws :]

    with ThreadPoolExecutor(cores()) as pool:
        try:
            rows = np.stack(list(pool.map(chain, range(settings.chains))))
        finally:
            stop.set()
    return Sampled(
        density.variables(rows[..., :-2].reshape(-1, density.size)),
        {"lp": rows[..., -2], "acceptance_rate": rows[..., -1]},
    )
