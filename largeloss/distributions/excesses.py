"""Quick estimates of a GPD, from its likelihood profiled down to one dimension.

For ``theta = xi / sigma`` fixed, the best ``xi`` has a closed form (Grimshaw, 1993).
"""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array

#: The points of the first grid of ``theta``, and of the finer one around the best of them.
_POINTS = 80
_FINE_POINTS = 20
#: The first grid is even in ``log1p(theta * the largest excess)``. It starts at this value, close
#: to the edge of the support, and ends where ``theta`` times the median excess is `_HEAVIEST`.
_LIGHTEST = -5
_HEAVIEST = 30
#: The grid is shifted by this much, since the formulas are 0 / 0 at ``theta = 0``.
_OFF_ZERO = 1e-3
#: An estimate stays above this ``xi``, because the likelihood has no bound below -1.
_LEAST_XI = -0.9


class Excesses(NamedTuple):
    """The claims over a threshold, measured from that threshold. Each array is by claim."""

    #: The amount less the threshold.
    values: Array
    #: False for a claim that was capped by its policy's limit.
    uncapped: Array
    #: How far the claim's reporting floor is over the threshold; 0 if it is not.
    floors: Array

    def where(self, chosen: Array) -> "Excesses":
        """The excesses of the claims where ``chosen`` is true."""
        return Excesses(*(array[chosen] for array in self))


class ProfileLikelihood(NamedTuple):
    """The best GPD for each value of ``theta = xi / sigma``."""

    sigma: Array
    xi: Array
    log_likelihood: Array


def profile(excesses: Excesses, theta: Array) -> ProfileLikelihood:
    """Maximise the GPD's likelihood for each non-zero value of ``theta = xi / sigma``."""
    values, uncapped, floors = excesses
    logs = np.log1p(np.multiply.outer(theta, values))
    n = uncapped.sum()
    total = logs.sum(axis=-1) - np.log1p(np.multiply.outer(theta, floors[floors > 0])).sum(axis=-1)
    xi = total / n
    log_likelihood = -n * (np.log(xi / theta) + 1) - logs[..., uncapped].sum(axis=-1)
    return ProfileLikelihood(xi / theta, xi, log_likelihood)


def thetas(excesses: Excesses) -> Array:
    """A grid of ``theta = xi / sigma``, from the edge of the support to a very heavy tail."""
    largest = excesses.values.max()
    median = np.median(excesses.values[excesses.values > 0])
    even = np.linspace(_LIGHTEST, np.log1p(_HEAVIEST * largest / median), _POINTS)
    return np.expm1(even + _OFF_ZERO) / largest


def quick_estimate(
    excesses: Excesses, xi_centre: float = 0.5, xi_sd: float = 0.5
) -> tuple[float, float]:
    """``(sigma, xi)`` near the mode under a normal prior on ``xi``. It is a start for samplers.

    A coarse grid is searched first, and then a fine one around its best point.
    """
    grid = thetas(excesses)
    for _ in range(2):
        sigma, xi, log_likelihood = profile(excesses, grid)
        log_posterior = log_likelihood - ((xi - xi_centre) / xi_sd) ** 2 / 2
        best = int(np.argmax(np.where(xi > _LEAST_XI, log_posterior, -np.inf)))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], _FINE_POINTS)
    return float(sigma[best]), float(xi[best])
