"""The posterior of one GPD tail in NumPy, on a few weighted points in place of its excesses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.excesses import Excesses, quick_estimate
from largeloss.inference.targets.points import compress

#: The quadrature's points along each axis, in standard deviations.
_GRID = np.linspace(-4.5, 4.5, 19)
#: The first guess uses about this many excesses, and its spread is never that of more.
_GUESSED_FROM = 500
_MOST_ROUNDS = 20
#: The quadrature has caught up with the posterior when, in standard deviations of its grid, the
#: mean is under the first figure, and the spread is between the other two.
_SETTLED_SHIFT = 1.2
_SETTLED_NARROWEST = 0.5
_SETTLED_WIDEST = 1.3


class Whitening(NamedTuple):
    """``log sigma = log_sigma + a * z1`` and ``xi = xi + b * z1 + c * z2``, for standard ``z``."""

    log_sigma: float
    xi: float
    a: float
    b: float
    c: float

    def __call__(self, first: Array, second: Array) -> tuple[Array, Array]:
        """The ``(log sigma, xi)`` of a standard pair."""
        return self.log_sigma + self.a * first, self.xi + self.b * first + self.c * second

    def refined(self, shift: Array, factor: Array) -> "Whitening":
        """The map for a posterior whose mean and Cholesky factor, in ``z``, are these."""
        log_sigma, xi = self(shift[0], shift[1])
        return Whitening(
            float(log_sigma),
            float(xi),
            a=self.a * factor[0, 0],
            b=self.b * factor[0, 0] + self.c * factor[1, 0],
            c=self.c * factor[1, 1],
        )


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
        """Compress the uncapped and the capped excesses, and make a first guess from them."""
        values = excesses.values
        is_uncapped = excesses.uncapped
        exact = compress(values[is_uncapped])
        capped = compress(values[~is_uncapped])
        # The guess needs only a spread of the claims, from the largest down.
        guessed_from = np.argsort(values)[:: -max(1, len(values) // _GUESSED_FROM)]
        if not is_uncapped[guessed_from].any():
            guessed_from = np.arange(len(values))
        return cls(
            points=np.concatenate([exact.values, capped.values]),
            weights=np.concatenate([exact.weights, capped.weights]),
            uncapped=np.concatenate([exact.weights, np.zeros_like(capped.weights)]),
            largest=float(values.max()),
            guess=quick_estimate(excesses.where(guessed_from)),
        )

    def log_likelihood(self, log_sigma: Array, xi: Array) -> Array:
        """The GPD's log likelihood; ``-inf`` where the largest excess is outside the support."""
        # A tiny shape gives the exponential's likelihood, without a special case.
        xi = np.where(xi == 0, 1e-300, xi)
        theta = xi * np.exp(-log_sigma)
        inside = theta * self.largest > -1
        logs = np.log1p(np.multiply.outer(np.where(inside, theta, 0.0), self.points))
        total = self.uncapped.sum() * log_sigma + logs @ self.uncapped + logs @ self.weights / xi
        return np.where(inside, -total, -np.inf)

    def whitening(
        self, log_posterior: Callable[[Array, Array], Array], xi_range: tuple[float, float]
    ) -> Whitening:
        """The map from a standard pair that has the mean and covariance of ``log_posterior``.

        Those are found by quadrature on a grid, which is moved to each new estimate until it fits.
        """
        whitening = self._first_whitening(*xi_range)
        first, second = (z.ravel() for z in np.meshgrid(_GRID, _GRID))
        for _ in range(_MOST_ROUNDS):
            log_weight = log_posterior(*whitening(first, second))
            weight = np.exp(log_weight - log_weight.max())
            covariance = np.cov([first, second], aweights=weight, ddof=0)
            # A little of the old spread keeps a posterior inside one grid cell from collapsing.
            factor = np.linalg.cholesky(covariance + 0.01 * np.eye(2))
            shift = np.average([first, second], axis=1, weights=weight)
            whitening = whitening.refined(shift, factor)
            is_centred = np.abs(shift).max() < _SETTLED_SHIFT
            is_resolved = np.diag(factor).min() > _SETTLED_NARROWEST
            is_covered = np.abs(factor).max() < _SETTLED_WIDEST
            if is_centred and is_resolved and is_covered:
                break
        return whitening

    def _first_whitening(self, low: float, high: float) -> Whitening:
        """A wide map about the guess, with ``xi`` between the bounds and every claim supported."""
        sigma, xi = self.guess
        spread = 2.5 / np.sqrt(min(self.uncapped.sum(), _GUESSED_FROM))
        xi_spread = min(spread, (high - low) / 4)
        xi = np.clip(xi, low + xi_spread / 2, high - xi_spread / 2)
        sigma = max(sigma, -1.05 * xi * self.largest)
        return Whitening(np.log(sigma), xi, a=spread, b=0, c=xi_spread)
