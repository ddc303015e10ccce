"""Each year's own level of claims, so that late claims hide no trend and no drift.

The log level is a constant, plus a random walk, yearly noise and a straight line. The claims that
are known so far weigh how much there is of each. Laplace's method gives the posterior.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from largeloss._arguments import Array

#: The standard deviations that are tried: of a year's step, of its noise, and of the slope.
_STEPS, _NOISES, _SLOPES = (0.0, 0.04, 0.1, 0.2), (0.0, 0.1, 0.25), (0.0, 0.06)
_CONSTANT = 3.0
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Levels:
    """``counts`` are the known claims by year. ``priors`` are covariances of the log levels."""

    counts: Array
    priors: Array
    weights: Array
    #: By year, as a multiple of the claims that were due.
    likeliest: Array

    @classmethod
    def of(cls, counts: Array, due: Array) -> "Levels":
        """``due`` is what each year would have shown by now, at one level for all."""
        time = np.arange(len(counts))
        walk = np.minimum.outer(time, time)
        line = np.outer(time - time.mean(), time - time.mean())
        priors = np.array(
            [
                _CONSTANT**2
                + step**2 * walk
                + (noise**2 + 1e-6) * np.eye(len(time))
                + slope**2 * line
                for step, noise, slope in product(_STEPS, _NOISES, _SLOPES)
            ]
        )
        modes, _, evidence = _laplace(counts, np.tile(due, (len(priors), 1)), priors)
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        return cls(counts, priors, weights, np.exp(weights @ modes))

    def draw(self, due: Array, rng: np.random.Generator) -> Array:
        """Levels by ``(completion, year)``, given each completion's own ``due``."""
        priors = self.priors[rng.choice(len(self.weights), len(due), p=self.weights)]
        modes, precisions, _ = _laplace(self.counts, due, priors)
        roots = np.linalg.cholesky(precisions).swapaxes(1, 2)
        noise = np.linalg.solve(roots, rng.standard_normal((*due.shape, 1)))[..., 0]
        # The posterior leans left, so that the mean of a level is near its mode's exponential.
        variances = np.diagonal(np.linalg.inv(precisions), axis1=1, axis2=2)
        return np.exp(modes + noise - variances / 2)


def _laplace(counts: Array, due: Array, priors: Array) -> tuple[Array, Array, Array]:
    """For each row of ``due``: the log levels' mode, their precision, and the log evidence."""
    overall = np.log(counts.sum() / due.sum(axis=1, keepdims=True))
    inverse = np.linalg.inv(priors)
    gap = np.zeros(due.shape)
    for _ in range(_NEWTON_STEPS):
        expected = due * np.exp(overall + gap)
        pull = np.einsum("cij,cj->ci", inverse, gap)
        precision = inverse + expected[:, :, None] * np.eye(len(counts))
        step = np.linalg.solve(precision, (counts - expected - pull)[..., None])[..., 0]
        gap = gap + np.clip(step, -1, 1)
    fit = np.sum(counts * gap - expected - gap * pull / 2, axis=1)
    return overall + gap, precision, fit - np.linalg.slogdet(priors @ precision)[1] / 2
