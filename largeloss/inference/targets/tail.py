"""The posterior of one GPD tail in NumPy, on a few weighted points in place of its excesses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.excesses import Excesses, quick_estimate
from largeloss.inference.targets.points import compress

_GRID = np.linspace(-4.5, 4.5, 19)


class Whitening(NamedTuple):
    """``log sigma = log_sigma + a * z1`` and ``xi = xi + b * z1 + c * z2``, for standard ``z``."""

    log_sigma: float
    xi: float
    a: float
    b: float
    c: float

    def __call__(self, first: Array, second: Array) -> tuple[Array, Array]:
        return self.log_sigma + self.a * first, self.xi + self.b * first + self.c * second


@dataclass(frozen=True, eq=False)
class Tail:
    """Excesses as weighted points. ``uncapped`` is the weight of the uncapped ones alone."""

    points: Array
    weights: Array
    uncapped: Array
    largest: float
    #: A first estimate of (sigma, xi).
    guess: tuple[float, float]

    @classmethod
    def of(cls, excesses: Excesses) -> "Tail":
        """The compressed excesses."""
        values, exact, _ = excesses
        (points, weights) = compress(values[exact])
        (caps, capped) = compress(values[~exact])
        # The guess needs only a spread of the claims.
        spread = np.argsort(values)[:: -max(1, len(values) // 500)]
        return cls(
            np.concatenate([points, caps]),
            np.concatenate([weights, capped]),
            np.concatenate([weights, 0 * capped]),
            float(values.max()),
            quick_estimate(
                excesses.where(spread if exact[spread].any() else np.arange(len(values)))
            ),
        )

    def log_likelihood(self, log_sigma: Array, xi: Array) -> Array:
        """``-inf`` where the largest excess is outside the support."""
        xi = np.where(xi == 0, 1e-300, xi)
        theta = xi * np.exp(-log_sigma)
        inside = theta * self.largest > -1
        logs = np.log1p(np.multiply.outer(np.where(inside, theta, 0.0), self.points))
        total = self.uncapped.sum() * log_sigma + logs @ self.uncapped + logs @ self.weights / xi
        return np.where(inside, -total, -np.inf)

    def whitening(
        self, log_posterior: Callable[[Array, Array], Array], xi_range: tuple[float, float]
    ) -> Whitening:
        """The posterior's mean and Cholesky factor, by quadrature that follows it about."""
        n = self.uncapped.sum()
        (sigma, xi) = self.guess
        (low, high) = xi_range
        width = min(2.5 / np.sqrt(min(n, 500)), (high - low) / 4)
        xi = np.clip(xi, low + width / 2, high - width / 2)
        now = Whitening(
            np.log(max(sigma, -1.05 * xi * self.largest)), xi, 2.5 / np.sqrt(min(n, 500)), 0, width
        )
        first, second = (z.ravel() for z in np.meshgrid(_GRID, _GRID))
        for _ in range(20):
            log = log_posterior(*now(first, second))
            weight = np.exp(log - log.max())
            # A little of the old spread keeps a posterior inside one grid cell from collapsing.
            factor = np.linalg.cholesky(
                np.cov([first, second], aweights=weight, ddof=0) + 0.01 * np.eye(2)
            )
            shift = np.average([first, second], axis=1, weights=weight)
            a = now.a * factor[0, 0]
            b = now.b * factor[0, 0] + now.c * factor[1, 0]
            c = now.c * factor[1, 1]
            centre = now(shift[0], shift[1])
            now = Whitening(float(centre[0]), float(centre[1]), a, b, c)
            if (
                np.abs(shift).max() < 1.2
                and 0.5 < np.diag(factor).min() <= np.abs(factor).max() < 1.3
            ):
                break
        return now
