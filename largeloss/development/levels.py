"""Each year's own level of claims, so that late claims hide no trend and no drift.

The log level is a constant, plus a random walk, yearly noise and a straight line. The claims that
are known so far weigh how much there is of each. Laplace's method gives the posterior.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array

#: The standard deviations that are tried: of a year's step, of its noise, and of the slope.
_STEPS = (0.0, 0.04, 0.1, 0.2)
_NOISES = (0.0, 0.1, 0.25)
_SLOPES = (0.0, 0.06)
#: The standard deviation of the constant, which is wide enough to leave it to the claims.
_CONSTANT = 3.0
#: A little variance for each year keeps every covariance invertible.
_JITTER = 1e-6
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Levels:
    """The posterior of the years' levels, as a mixture over some priors.

    ``counts`` are the known claims by year. Each of the ``priors`` is a covariance of the log
    levels, and ``weights`` are their posterior probabilities.
    """

    counts: Array
    priors: Array
    weights: Array
    #: By year, as a multiple of the claims that were due.
    likeliest: Array

    @classmethod
    def of(cls, counts: Array, due: Array) -> "Levels":
        """Weigh the priors by the ``counts`` of known claims.

        ``due`` is the number that each year would have shown by now, at one level for all.
        """
        time = np.arange(len(counts))
        walk = np.minimum.outer(time, time)
        line = np.outer(time - time.mean(), time - time.mean())
        priors = np.array(
            [
                _CONSTANT**2
                + step**2 * walk
                + (noise**2 + _JITTER) * np.eye(len(time))
                + slope**2 * line
                for step, noise, slope in product(_STEPS, _NOISES, _SLOPES)
            ]
        )
        modes, _, evidence = _laplace(counts, np.tile(due, (len(priors), 1)), priors)
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        return cls(counts, priors, weights, np.exp(weights @ modes))

    def draw(self, due: Array, rng: np.random.Generator) -> Array:
        """Draw levels by ``(completion, year)``, given the claims that are ``due`` in each."""
        priors = self.priors[rng.choice(len(self.weights), len(due), p=self.weights)]
        modes, precisions, _ = _laplace(self.counts, due, priors)
        roots = np.linalg.cholesky(precisions).swapaxes(1, 2)
        noise = np.linalg.solve(roots, rng.standard_normal((*due.shape, 1)))[..., 0]
        # The posterior leans left, so that the mean of a level is near its mode's exponential.
        variances = np.diagonal(np.linalg.inv(precisions), axis1=1, axis2=2)
        return np.exp(modes + noise - variances / 2)


class _Approximation(NamedTuple):
    """Normal approximations to the log levels' posterior, with the log evidence for each."""

    modes: Array
    precisions: Array
    log_evidence: Array


def _laplace(counts: Array, due: Array, priors: Array) -> _Approximation:
    """Approximate the posterior for each row of ``due`` with its prior, by Newton's method."""
    overall = np.log(counts.sum() / due.sum(axis=1, keepdims=True))
    inverse = np.linalg.inv(priors)
    deviation = np.zeros(due.shape)
    for _ in range(_NEWTON_STEPS):
        expected = due * np.exp(overall + deviation)
        prior_pull = np.einsum("cij,cj->ci", inverse, deviation)
        precision = inverse + expected[:, :, None] * np.eye(len(counts))
        step = np.linalg.solve(precision, (counts - expected - prior_pull)[..., None])[..., 0]
        deviation = deviation + np.clip(step, -1, 1)
    at_mode = np.sum(counts * deviation - expected - deviation * prior_pull / 2, axis=1)
    log_evidence = at_mode - np.linalg.slogdet(priors @ precision).logabsdet / 2
    return _Approximation(overall + deviation, precision, log_evidence)
