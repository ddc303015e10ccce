"""Quick estimates of a GPD, from its likelihood profiled down to one dimension.

For ``theta = xi / sigma`` fixed, the best ``xi`` has a closed form (Grimshaw, 1993).
"""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array

_POINTS = 80


class Excesses(NamedTuple):
    """Excesses over a threshold, which are uncapped, and the excess of each one's floor."""

    values: Array
    uncapped: Array
    floors: Array

    def where(self, chosen: Array) -> "Excesses":
        """Some of them."""
        return Excesses(*(array[chosen] for array in self))


def profile(excesses: Excesses, theta: Array) -> tuple[Array, Array, Array]:
    """For each non-zero ``theta``: the best ``sigma`` and ``xi``, and their log likelihood."""
    values, uncapped, floors = excesses
    logs = np.log1p(np.multiply.outer(theta, values))
    n = uncapped.sum()
    total = logs.sum(axis=-1) - np.log1p(np.multiply.outer(theta, floors[floors > 0])).sum(axis=-1)
    xi = total / n
    return xi / theta, xi, -n * (np.log(xi / theta) + 1) - logs[..., uncapped].sum(axis=-1)


def thetas(excesses: Excesses) -> Array:
    """A grid from the edge of the support to a very heavy tail."""
    largest = excesses.values.max()
    median = np.median(excesses.values[excesses.values > 0])
    return np.expm1(np.linspace(-5, np.log1p(30 * largest / median), _POINTS) + 1e-3) / largest


def quick_estimate(
    excesses: Excesses, xi_centre: float = 0.5, xi_sd: float = 0.5
) -> tuple[float, float]:
    """``(sigma, xi)`` near the mode under a normal prior on ``xi``. It is a start for samplers."""
    grid = thetas(excesses)
    for _ in range(2):
        sigma, xi, fit = profile(excesses, grid)
        best = int(
            np.argmax(np.where(xi > -0.9, fit - ((xi - xi_centre) / xi_sd) ** 2 / 2, -np.inf))
        )
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 20)
    return float(sigma[best]), float(xi[best])
