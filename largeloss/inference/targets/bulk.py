"""The mixture's bulk: its likelihood by candidate threshold and bandwidth.

Given the threshold, the bandwidth and the tail fraction do not depend on the tail. So they are
integrated out before sampling, and drawn afterwards.
"""

import numpy as np
import scipy
from scipy.special import betaln, expit, log_expit, logsumexp, softmax

from largeloss._arguments import Array
from largeloss.distributions.kde import KDE
from largeloss.distributions.priors import CutPrior

#: The likelihood is tabulated at this spacing in log bandwidth, and splined onto a finer grid.
_STEP, _FINE = 0.2, 1200
_NARROWEST, _WIDEST = 1e-3, 40.0
#: Standard deviations about the likeliest tail fraction, on the logit scale.
_FRACTION_GRID = np.linspace(-7, 7, 141)


class Bulk:
    """All of the mixture's likelihood but the tail's excesses, for each candidate.

    Parameters
    ----------
    exact, capped
        The uncapped and the capped claims. Only the uncapped ones carry kernels.
    """

    def __init__(
        self,
        exact: Array,
        capped: Array,
        floor: float,
        candidates: Array,
        bandwidth: CutPrior,
        fraction: CutPrior,
    ) -> None:
        z = np.log(exact / floor)
        edges = np.log(candidates / floor)
        kde = KDE(z)
        (caps, cap_counts) = np.unique(capped, return_counts=True)
        low = max(bandwidth.low, min(_NARROWEST, z.std() / 300, bandwidth.high / 10))
        high = min(bandwidth.high, max(_WIDEST, 2 * low))
        knots = np.linspace(np.log(low), np.log(high), max(4, int(np.log(high / low) / _STEP)))
        inside = np.searchsorted(np.unique(exact), candidates, side="right")
        in_bulk = np.searchsorted(np.sort(exact), candidates, side="right")
        #: By (candidate, distinct cap): the count of claims capped under the candidate.
        self._under = cap_counts * (caps < candidates[:, None])
        in_tail = len(exact) - in_bulk + len(capped) - self._under.sum(axis=1)
        shape = fraction.prior.parameters
        self._a = shape["alpha"] + in_tail
        self._b = shape["beta"] + in_bulk

        table = []
        shares = []
        for h in np.exp(knots):
            smooth = kde.smoothed(h)
            # Each claim's density is per unit of money, as the tail's is.
            sums = np.cumsum(kde.counts * (smooth.log_left_out - kde.values - np.log(floor)))
            mass = np.interp(edges, smooth.grid, smooth.cdf)
            table.append(sums[inside - 1] - in_bulk * np.log(mass))
            shares.append(
                np.minimum(
                    np.interp(np.log(caps / floor), smooth.grid, smooth.cdf) / mass[:, None], 1.0
                )
            )
        self.floor = floor
        self._knots = knots
        self._shares = np.array(shares)
        fractions = np.tile(betaln(self._a, self._b), (len(knots), 1))
        for k in np.flatnonzero(self._under.any(axis=1)).tolist():
            fractions[:, k] = [
                logsumexp(self._fraction_weights(i, k)[1]) for i in range(len(knots))
            ]

        self.step = (knots[-1] - knots[0]) / _FINE
        self.log_bandwidths = knots[0] + self.step * (np.arange(_FINE) + 0.5)
        prior = bandwidth.prior.logpdf(np.exp(self.log_bandwidths)) + self.log_bandwidths
        self.joint = (
            scipy.interpolate.CubicSpline(knots, np.array(table) + fractions)(self.log_bandwidths).T
            + prior
        )
        #: The log marginal likelihood of each candidate, its tail's excesses aside.
        self.evidence = logsumexp(self.joint, axis=1)
        #: The bandwidth under which the table has no room, or 0 where the prior ends there.
        self.narrowest = low * np.exp(_STEP) if low > bandwidth.low else 0.0

    def _fraction_weights(self, knot: int, k: int) -> tuple[Array, Array]:
        """A grid of logit tail fractions and its log weights, where claims are capped in the bulk.

        Such a claim contributes its survival, ``1 - (1 - f) * share``.
        """
        counts = self._under[k]
        shares = self._shares[knot, k]
        a = self._a[k]
        b = self._b[k]
        f = a / (a + b)
        for _ in range(10):
            f = (a + counts @ (f / (1 - (1 - f) * shares))) / (a + b + counts.sum())
        spread = np.sqrt(1 / a + 1 / b)
        logit = np.log(f / (1 - f)) + spread * _FRACTION_GRID
        capped = np.log1p(-np.outer(expit(-logit), shares)) @ counts
        width = np.log(logit[1] - logit[0])
        return logit, a * log_expit(logit) + b * log_expit(-logit) + capped + width

    def fraction_shapes(self) -> tuple[Array, Array]:
        """Each candidate's Beta posterior of the tail fraction; by moments if claims are capped."""
        a = self._a.astype(float)
        b = self._b.astype(float)
        for k in np.flatnonzero(self._under.any(axis=1)).tolist():
            likeliest = self.log_bandwidths[self.joint[k].argmax()]
            logit, weights = self._fraction_weights(
                int(np.abs(self._knots - likeliest).argmin()), k
            )
            mean = softmax(weights) @ expit(logit)
            size = mean * (1 - mean) / (softmax(weights) @ (expit(logit) - mean) ** 2) - 1
            a[k] = size * mean
            b[k] = size * (1 - mean)
        return a, b

    def draw(self, chosen: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """A bandwidth and a tail fraction for each chosen candidate."""
        log_h = np.empty(len(chosen))
        for k in np.unique(chosen):
            log_h[chosen == k] = _from_grid(
                self.log_bandwidths, self.joint[k], np.sum(chosen == k), rng
            )
        fraction = rng.beta(self._a[chosen], self._b[chosen])
        knot = np.rint(np.interp(log_h, self._knots, np.arange(len(self._knots)))).astype(np.int64)
        for i, k in np.unique(
            np.column_stack([knot, chosen])[self._under.any(axis=1)[chosen]], axis=0
        ):
            here = (knot == i) & (chosen == k)
            fraction[here] = expit(_from_grid(*self._fraction_weights(i, k), here.sum(), rng))
        return np.exp(log_h), fraction


def _from_grid(grid: Array, log_weights: Array, size: int, rng: np.random.Generator) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    cells = rng.choice(grid, size, p=weights / weights.sum())
    return cells + (grid[1] - grid[0]) * rng.uniform(-0.5, 0.5, size)
