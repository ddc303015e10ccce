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
_STEP = 0.2
_FINE = 1200
#: A cubic spline needs this many knots.
_LEAST_KNOTS = 4
#: The range of bandwidths that the table covers, where the prior allows more.
_NARROWEST = 1e-3
_WIDEST = 40.0
#: Rounds of the EM algorithm that finds the likeliest tail fraction.
_EM_ROUNDS = 10
#: Standard deviations about the likeliest tail fraction, on the logit scale.
_FRACTION_GRID = np.linspace(-7, 7, 141)


class Bulk:
    """All of the mixture's likelihood but the tail's excesses, for each candidate.

    Parameters
    ----------
    exact, capped
        The uncapped and the capped claims. Only the uncapped ones carry kernels.
    floor, candidates
        The amount at which the bulk starts, and the thresholds at which it may end.
    bandwidth, fraction
        The priors of the bandwidth and of the tail fraction. The second is a Beta.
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
        self.floor = floor
        low, high = _bandwidth_range(bandwidth, np.log(exact / floor).std())
        knot_count = max(_LEAST_KNOTS, int(np.log(high / low) / _STEP))
        #: The log bandwidths at which the likelihood is worked out.
        self._knots = knots = np.linspace(np.log(low), np.log(high), knot_count)
        #: The bandwidth under which the table has no room, or 0 where the prior ends there.
        self.narrowest = low * np.exp(_STEP) if low > bandwidth.low else 0.0

        caps, cap_counts = np.unique(capped, return_counts=True)
        #: By (candidate, distinct cap): the count of claims capped under the candidate.
        self._under = cap_counts * (caps < candidates[:, None])
        in_bulk = np.searchsorted(np.sort(exact), candidates, side="right")
        in_tail = len(exact) - in_bulk + len(capped) - self._under.sum(axis=1)
        #: By candidate, the tail fraction's Beta posterior, but for the claims capped in the bulk.
        self._a = fraction.prior.parameters["alpha"] + in_tail
        self._b = fraction.prior.parameters["beta"] + in_bulk

        of_kernels, self._shares = self._tabulated(exact, caps, candidates, in_bulk)
        likelihood = scipy.interpolate.CubicSpline(knots, of_kernels + self._fraction_evidence())
        self.step = (knots[-1] - knots[0]) / _FINE
        self.log_bandwidths = knots[0] + self.step * (np.arange(_FINE) + 0.5)
        prior = bandwidth.prior.logpdf(np.exp(self.log_bandwidths)) + self.log_bandwidths
        #: By (candidate, log bandwidth): the log of the likelihood times the bandwidth's prior.
        self.joint = likelihood(self.log_bandwidths).T + prior
        #: The log marginal likelihood of each candidate, its tail's excesses aside.
        self.evidence = logsumexp(self.joint, axis=1)

    def _tabulated(
        self, exact: Array, caps: Array, candidates: Array, in_bulk: Array
    ) -> tuple[Array, Array]:
        """Two tables of the kernel density, each by knot and candidate.

        The first is the leave-one-out log likelihood of the ``in_bulk`` uncapped claims. The second
        has one more axis, and is the share of the bulk that lies under each of the ``caps``.
        """
        floor = self.floor
        kde = KDE(np.log(exact / floor))
        edges = np.log(candidates / floor)
        distinct_in_bulk = np.searchsorted(np.unique(exact), candidates, side="right")
        likelihoods = []
        shares = []
        for bandwidth in np.exp(self._knots):
            smooth = kde.smoothed(bandwidth)
            # Each claim's density is per unit of money, as the tail's is.
            sums = np.cumsum(kde.counts * (smooth.log_left_out - kde.values - np.log(floor)))
            under_threshold = np.interp(edges, smooth.grid, smooth.cdf)
            likelihoods.append(sums[distinct_in_bulk - 1] - in_bulk * np.log(under_threshold))
            under_cap = np.interp(np.log(caps / floor), smooth.grid, smooth.cdf)
            shares.append(np.minimum(under_cap / under_threshold[:, None], 1.0))
        return np.array(likelihoods), np.array(shares)

    def _with_capped_claims(self) -> list[int]:
        """The candidates that have a capped claim under them."""
        return np.flatnonzero(self._under.any(axis=1)).tolist()

    def _fraction_evidence(self) -> Array:
        """By ``(knot, candidate)``: the log of the integral over the tail fraction."""
        evidence = np.tile(betaln(self._a, self._b), (len(self._knots), 1))
        for candidate in self._with_capped_claims():
            for knot in range(len(self._knots)):
                _, log_weights = self._fraction_weights(knot, candidate)
                evidence[knot, candidate] = logsumexp(log_weights)
        return evidence

    def _fraction_weights(self, knot: int, candidate: int) -> tuple[Array, Array]:
        """A grid of logit tail fractions, and each one's log weight, for one knot and candidate.

        A claim that is capped in the bulk contributes its survival, ``1 - (1 - fraction) * share``,
        so the posterior is not a Beta. The grid is centred on the likeliest fraction.
        """
        counts = self._under[candidate]
        shares = self._shares[knot, candidate]
        a = self._a[candidate]
        b = self._b[candidate]
        fraction = a / (a + b)
        for _ in range(_EM_ROUNDS):
            fraction = (a + counts @ (fraction / (1 - (1 - fraction) * shares))) / (
                a + b + counts.sum()
            )
        spread = np.sqrt(1 / a + 1 / b)
        logit = np.log(fraction / (1 - fraction)) + spread * _FRACTION_GRID
        capped = np.log1p(-np.outer(expit(-logit), shares)) @ counts
        width = np.log(logit[1] - logit[0])
        return logit, a * log_expit(logit) + b * log_expit(-logit) + capped + width

    def fraction_shapes(self) -> tuple[Array, Array]:
        """By candidate, the two shapes of the tail fraction's Beta posterior.

        Where claims are capped in the bulk, the Beta is the one with the posterior's mean and
        variance.
        """
        a = self._a.astype(float)
        b = self._b.astype(float)
        for candidate in self._with_capped_claims():
            likeliest = self.log_bandwidths[self.joint[candidate].argmax()]
            nearest_knot = int(np.abs(self._knots - likeliest).argmin())
            logit, log_weights = self._fraction_weights(nearest_knot, candidate)
            mean = softmax(log_weights) @ expit(logit)
            size = mean * (1 - mean) / (softmax(log_weights) @ (expit(logit) - mean) ** 2) - 1
            a[candidate] = size * mean
            b[candidate] = size * (1 - mean)
        return a, b

    def draw(self, chosen: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw a bandwidth and a tail fraction for each ``chosen`` candidate."""
        log_bandwidth = np.empty(len(chosen))
        for candidate in np.unique(chosen):
            here = chosen == candidate
            weights = self.joint[candidate]
            log_bandwidth[here] = _from_grid(self.log_bandwidths, weights, here.sum(), rng)
        fraction = rng.beta(self._a[chosen], self._b[chosen])

        # Where claims are capped in the bulk, the fraction is drawn again, at the nearest knot.
        place = np.interp(log_bandwidth, self._knots, np.arange(len(self._knots)))
        knots = np.rint(place).astype(np.int64)
        has_capped = self._under.any(axis=1)[chosen]
        for knot, candidate in np.unique(np.column_stack([knots, chosen])[has_capped], axis=0):
            here = (knots == knot) & (chosen == candidate)
            logit = _from_grid(*self._fraction_weights(knot, candidate), here.sum(), rng)
            fraction[here] = expit(logit)
        return np.exp(log_bandwidth), fraction


def _bandwidth_range(prior: CutPrior, spread: float) -> tuple[float, float]:
    """The least and the greatest bandwidth to tabulate. ``spread`` is the log claims' deviation.

    The range reaches far under that spread, and is never empty, whatever the prior's bounds.
    """
    low = max(prior.low, min(_NARROWEST, spread / 300, prior.high / 10))
    return low, min(prior.high, max(_WIDEST, 2 * low))


def _from_grid(grid: Array, log_weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Draw from an even grid by its weights, and spread each draw uniformly over its cell."""
    weights = np.exp(log_weights - log_weights.max())
    cells = rng.choice(grid, size, p=weights / weights.sum())
    return cells + (grid[1] - grid[0]) * rng.uniform(-0.5, 0.5, size)
