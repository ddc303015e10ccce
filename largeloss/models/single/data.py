"""A single law's data: weighted points for the claims, and first estimates for the samplers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.distributions import Family, LognormalSeverity, WeibullSeverity
from largeloss.distributions.lognormal import MEANLOG_SD
from largeloss.distributions.priors import CutPrior
from largeloss.errors import InputError
from largeloss.models.counts import claim_data
from largeloss.models.points import Points, distinct, in_bins
from largeloss.models.target import Data

#: The step of the differences that give the curvature at the mode, and the widest spread allowed.
_STEP, _WIDEST = 1e-3, 2.0
_NOWHERE = 1e100
#: The width of a bin of the Weibull's points, in standard deviations of the log amounts.
_WEIBULL_BIN = 0.5


class Law(NamedTuple):
    """What shapes a single law's graph."""

    family: type[Family]
    truncated: bool
    rounded: bool = False
    #: Whether the threshold is one of the law's parameters, known or not.
    shifted: bool = False


class Sizes(NamedTuple):
    """The fitted amounts, uncapped and capped."""

    exact: Array
    capped: Array

    def points(self, compress: Callable[[Array], Points] = distinct) -> Data:
        """What the samplers read in place of the claims."""
        exact, exact_weights = compress(self.exact)
        caps, cap_weights = distinct(self.capped)
        amounts = np.concatenate([exact, caps])
        weights = np.concatenate([exact_weights, cap_weights])
        return claim_data(amounts, np.arange(len(amounts)) >= len(exact), weight=weights)


def in_log_bins(amounts: Array, width: float = np.inf) -> Points:
    """Gauss points of the logarithms, in bins of so many standard deviations."""
    logs = np.log(amounts)
    edges = np.arange(logs.min(), logs.max(), min(width * logs.std(), np.ptp(logs)))
    points, weights = in_bins(logs, edges[1:])
    return np.clip(np.exp(points), amounts.min(), amounts.max()), weights


def for_samplers(
    family: type[Family], priors: Mapping[str, CutPrior], sizes: Sizes, start: float
) -> Data:
    """Weighted points, and the first estimates that the family's coordinates read."""
    if family is LognormalSeverity:
        return sizes.points(in_log_bins) | _lognormal_estimates(sizes, start)
    if family is WeibullSeverity:
        return sizes.points(partial(in_log_bins, width=_WEIBULL_BIN)) | _weibull_estimates(sizes)
    return sizes.points() | _normal_approximation(family, priors, sizes, start)


def _log_likelihood(law: Family, exact: Points, capped: Points) -> float:
    return float(exact[1] @ law.logpdf(exact[0]) + capped[1] @ law.logsf(capped[0]))


def _lognormal_estimates(sizes: Sizes, start: float) -> Data:
    """In the natural parameters (slope at the centre, precision) the posterior is nearly normal.

    Its information there is the covariance of the sufficient statistics.
    """
    centre = np.log(sizes.exact).mean()
    z = np.log(sizes.exact) - centre
    exact = in_log_bins(sizes.exact)
    capped = distinct(sizes.capped)

    def cost(x: Array) -> float:
        law = LognormalSeverity(centre + x[0] * np.exp(2 * x[1]), np.exp(x[1]), start)
        prior = ((law.meanlog - centre) / MEANLOG_SD) ** 2 / 2
        return float(prior) - _log_likelihood(law, exact, capped)

    slope, log_sd = scipy.optimize.minimize(cost, [0.0, np.log(z.std())], method="Nelder-Mead").x
    information = len(z) * np.cov([z, -(z**2) / 2], ddof=0)
    coupling = -information[0, 1] / information[0, 0]
    left = max(information[1, 1] + coupling * information[0, 1], 0.0)
    return {
        "centre": centre,
        "sd_guess": np.exp(log_sd),
        "sd_scale": np.exp(log_sd) / np.sqrt(4 * left * np.exp(-4 * log_sd) + 16),
        "slope_guess": slope - coupling * np.exp(-2 * log_sd),
        "slope_coupling": coupling,
        "slope_scale": information[0, 0] ** -0.5,
    }


def _weibull_estimates(sizes: Sizes) -> Data:
    """The logarithm of a Weibull claim has the standard deviation ``pi / (sqrt(6) * shape)``."""
    logs = np.log(sizes.exact)
    return {
        "centre": logs.mean(),
        "uncapped_count": float(len(logs)),
        "log_shape_guess": np.log(np.pi / np.sqrt(6) / logs.std()),
    }


def _normal_approximation(
    family: type[Family], priors: Mapping[str, CutPrior], sizes: Sizes, start: float
) -> Data:
    """The posterior's mode and Cholesky factor, in the logarithm of each positive parameter."""
    cuts = [priors[name] for name in family.parameters]
    logged = np.array([cut.low >= 0 for cut in cuts])
    exact = distinct(sizes.exact)
    capped = distinct(sizes.capped)

    def law_at(x: Array) -> Family:
        values = np.where(logged, np.exp(x), x)
        return family(threshold=start, **dict(zip(family.parameters, values, strict=True)))

    def cost(x: Array) -> float:
        prior = sum(map(CutPrior.log_density, cuts, x, logged))
        if not np.isfinite(prior) or np.abs(x[logged]).max(initial=0) > 300:
            return _NOWHERE
        total = prior + _log_likelihood(law_at(x), exact, capped)
        return -float(total) if np.isfinite(total) else _NOWHERE

    with np.errstate(all="ignore"):
        typical = np.array([_typical(cut) for cut in cuts])
        mode = np.where(logged, np.log(typical), typical)
        law_at(mode).check_formulas(exact[0])
        for _ in range(2):
            simplex = mode + np.vstack([np.zeros(len(mode)), 0.3 * np.eye(len(mode))])
            mode = scipy.optimize.minimize(
                cost, mode, method="Nelder-Mead", options={"initial_simplex": simplex}
            ).x
        if cost(mode) == _NOWHERE:
            raise InputError(
                f"{family.__name__} gives some claims no density near the middle of its priors. "
                "Check its formulas, and the priors' scale."
            )
        steps = _STEP * np.eye(len(mode))
        corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        curvature = [
            [sum(i * j * cost(mode + i * a + j * b) for i, j in corners) for a in steps]
            for b in steps
        ]
    precision = np.array(curvature) / (2 * _STEP) ** 2
    if np.abs(precision).max() > np.sqrt(_NOWHERE):
        # The mode is at a bound.
        precision = len(sizes.exact) * np.eye(len(mode))
    values, vectors = np.linalg.eigh(precision)
    widest = _WIDEST * np.abs(mode[~logged]).max(initial=1.0)
    covariance = vectors / np.maximum(values, widest**-2) @ vectors.T
    return {"mode": mode, "cholesky": np.linalg.cholesky(covariance)}


def _typical(cut: CutPrior) -> float:
    if not cut.prior.proper:
        margin = min((cut.high - cut.low) / 2, 1.0)
        return float(np.clip(0.0, cut.low + margin, cut.high - margin))
    law = cut.prior.scipy
    return float(law.ppf((law.cdf(cut.low) + law.cdf(cut.high)) / 2))
