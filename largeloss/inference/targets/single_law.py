"""A single family for the samplers: weighted points for the claims, and first estimates."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.distributions import Family, LognormalSeverity, WeibullSeverity
from largeloss.distributions.ending import TemperedParetoSeverity, TruncatedParetoSeverity
from largeloss.distributions.lognormal import MEANLOG_SD
from largeloss.distributions.priors import CutPrior
from largeloss.errors import InputError
from largeloss.inference.targets.points import Points, distinct, in_bins
from largeloss.inference.targets.target import Estimates, Target
from largeloss.models.data import Data
from largeloss.models.problem import Problem

#: The step of the differences that give the curvature at the mode.
_STEP = 1e-3
#: The widest spread of a first estimate, for a parameter of which the claims say little.
_WIDEST = 2.0
#: The cost of an impossible point. It is finite, because the simplex subtracts costs.
_NOWHERE = 1e100
#: The logarithm of a parameter stays within this, so that its exponential does not overflow.
_LARGEST_LOG = 300
#: The width of a bin of the Weibull's points, in standard deviations of the log amounts.
_WEIBULL_BIN = 0.5
#: The grid for a truncated Pareto's first estimates: ``log(alpha)``, in standard errors from that
#: of a Pareto with no end; and the shares of the prior of ``top`` that lie above each point.
_ALPHA_GRID = np.linspace(-30, 10, 161)
_TOP_GRID = scipy.special.expit(np.linspace(14, -8, 89))


class SingleLawTarget(Target):
    """A model in which every claim follows one family, such as the lognormal."""

    coordinates = "single_law"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        amounts = self.data.amount
        is_capped = (
            np.zeros(len(amounts), bool) if self.data.cap is None else np.isfinite(self.data.cap)
        )
        self.exact = amounts[~is_capped]
        self.capped = amounts[is_capped]

    def _exact_points(self) -> Points:
        """Weighted points for the uncapped claims. Those of a user's family are not compressed."""
        if self.data.family in (LognormalSeverity, TruncatedParetoSeverity):
            return in_log_bins(self.exact)
        if self.data.family is TemperedParetoSeverity:
            octaves = np.arange(np.log2(self.exact.min()), np.log2(self.exact.max()))
            return in_bins(self.exact, 2 ** octaves[1:])
        if self.data.family is WeibullSeverity:
            return in_log_bins(self.exact, _WEIBULL_BIN)
        return distinct(self.exact)

    def points(self) -> tuple[Data, Array]:
        """The data with weighted points for the claims, the capped ones last; and the weights."""
        exact, exact_weights = self._exact_points()
        capped, cap_weights = distinct(self.capped)
        amounts = np.concatenate([exact, capped])
        data = self._with_points(amounts, np.arange(len(amounts)) >= len(exact))
        return data, np.concatenate([exact_weights, cap_weights])

    def estimates(self) -> Estimates:
        return super().estimates() | self._of_sizes()

    def _of_sizes(self) -> Estimates:
        """First estimates of the family's parameters, in the form that its coordinates read."""
        family = self.data.family
        start = self.data.floor or 0.0
        if family is LognormalSeverity:
            return _lognormal_estimates(self.exact, distinct(self.capped), start)
        if family is WeibullSeverity:
            return _weibull_estimates(self.exact)
        if family is TemperedParetoSeverity:
            return _tempered_estimates(
                self.priors, self._exact_points(), distinct(self.capped), start
            )
        if family is TruncatedParetoSeverity:
            return self._truncated_estimates()
        return _normal_approximation(
            family, self.priors, distinct(self.exact), distinct(self.capped), start
        )

    def _truncated_estimates(self) -> Estimates:
        """A truncated Pareto's first estimates, from its posterior on a coarse grid.

        The mode is of no use, since it is usually where ``top`` meets the largest claim.
        """
        data = self.data
        exact = self._exact_points()
        capped = distinct(self.capped)
        count = len(self.exact)
        endless_alpha = count / np.log(data.amount / data.floor).sum()
        alpha_prior = self.priors["alpha"]
        alpha = np.append(
            endless_alpha * np.exp(_ALPHA_GRID / np.sqrt(count)), _typical(alpha_prior)
        )
        log_posterior = alpha_prior.log_density(np.log(alpha), log=True)[:, None]
        if data.least_top is None:
            top = np.array([data.given["top"]])
        else:
            law = self.priors["top"].prior.scipy
            top = law.isf(law.sf(data.least_top) * _TOP_GRID)
            # A prior far under the claims has no digits left there, and holds the top against them.
            top = np.where(np.isfinite(top), top, 0.0).clip(data.least_top * (1 + _STEP))
            log_posterior = log_posterior + np.log(_TOP_GRID * (1 - _TOP_GRID))
        laws = TruncatedParetoSeverity(
            alpha=alpha[:, None, None], top=top[:, None], threshold=data.floor
        )
        log_likelihood = laws.logpdf(exact.values) @ exact.weights
        log_likelihood += laws.logsf(capped.values) @ capped.weights
        weights = scipy.special.softmax(log_posterior + log_likelihood)
        alpha_guess, alpha_scale = _mean_and_sd(alpha, weights.sum(axis=1))
        log_top_guess, log_top_scale = _mean_and_sd(np.log(top), weights.sum(axis=0))
        return {
            "alpha_guess": alpha_guess,
            "alpha_scale": max(alpha_scale, _STEP * alpha_guess),
            "log_top_guess": log_top_guess,
            "log_top_scale": max(log_top_scale, _STEP),
        }


def _mean_and_sd(values: Array, weights: Array) -> tuple[float, float]:
    """The mean and the standard deviation of ``values``, under ``weights`` that add up to 1."""
    mean = weights @ values
    return float(mean), float(np.sqrt(weights @ (values - mean) ** 2))


def _tempered_estimates(
    priors: Mapping[str, CutPrior], exact: Points, capped: Points, start: float
) -> Estimates:
    """First estimates for a tempered Pareto, in ``alpha`` and the decay, which is 1 / ``taper``.

    The hazard is linear in these two, so the likelihood is nearly normal in them. The ``coupling``
    is how far ``alpha`` moves with the decay.
    """
    normal = _normal_approximation(TemperedParetoSeverity, priors, exact, capped, start)
    alpha, taper = np.exp(normal["mode"])
    (of_alpha, shared), (_, of_taper) = normal["cholesky"] @ normal["cholesky"].T
    information = exact.weights @ (alpha / exact.values + 1 / taper) ** -2.0
    return {
        "decay_guess": 1 / taper,
        # Where the prior holds the decay near 0, the scale is still that of the likelihood.
        "decay_scale": max(np.sqrt(of_taper) / taper, information**-0.5),
        "alpha_guess": alpha,
        "alpha_coupling": -alpha * taper * shared / of_taper,
        "alpha_scale": alpha * np.sqrt(of_alpha - shared**2 / of_taper),
    }


def in_log_bins(amounts: Array, width: float = np.inf) -> Points:
    """Weighted points for amounts: the Gauss points of their logarithms.

    A bin is ``width`` standard deviations of the logarithms wide. By default there is one bin.
    """
    logs = np.log(amounts)
    edges = np.arange(logs.min(), logs.max(), min(width * logs.std(), np.ptp(logs)))
    points, weights = in_bins(logs, edges[1:])
    return Points(np.clip(np.exp(points), amounts.min(), amounts.max()), weights)


def _log_likelihood(law: Family, exact: Points, capped: Points) -> float:
    """The log likelihood of a law, from points for the uncapped and for the capped claims."""
    of_exact = exact.weights @ law.logpdf(exact.values)
    return float(of_exact + capped.weights @ law.logsf(capped.values))


def _lognormal_estimates(amounts: Array, capped: Points, start: float) -> Estimates:
    """First estimates for a lognormal that is truncated at ``start``.

    The posterior is nearly normal in the natural parameters: the log density's slope at the centre
    of the log amounts, and the precision. Its information there is the covariance of the sufficient
    statistics. The ``coupling`` is how far the slope moves with the precision.
    """
    centre = np.log(amounts).mean()
    z = np.log(amounts) - centre
    exact = in_log_bins(amounts)

    def cost(x: Array) -> float:
        law = LognormalSeverity(centre + x[0] * np.exp(2 * x[1]), np.exp(x[1]), start)
        prior = ((law.meanlog - centre) / MEANLOG_SD) ** 2 / 2
        return float(prior) - _log_likelihood(law, exact, capped)

    slope, log_sd = scipy.optimize.minimize(cost, [0.0, np.log(z.std())], method="Nelder-Mead").x
    information = len(z) * np.cov([z, -(z**2) / 2], ddof=0)
    coupling = -information[0, 1] / information[0, 0]
    conditional_information = max(information[1, 1] + coupling * information[0, 1], 0.0)
    return {
        "centre": centre,
        "sd_guess": np.exp(log_sd),
        "sd_scale": np.exp(log_sd)
        / np.sqrt(4 * conditional_information * np.exp(-4 * log_sd) + 16),
        "slope_guess": slope - coupling * np.exp(-2 * log_sd),
        "slope_coupling": coupling,
        "slope_scale": information[0, 0] ** -0.5,
    }


def _weibull_estimates(amounts: Array) -> Estimates:
    """First estimates for a Weibull, from the mean and the spread of the log amounts.

    The logarithm of a Weibull claim has the standard deviation ``pi / (sqrt(6) * shape)``.
    """
    logs = np.log(amounts)
    return {
        "centre": logs.mean(),
        "uncapped_count": float(len(logs)),
        "log_shape_guess": np.log(np.pi / np.sqrt(6) / logs.std()),
    }


def _normal_approximation(
    family: type[Family],
    priors: Mapping[str, CutPrior],
    exact: Points,
    capped: Points,
    start: float,
) -> Estimates:
    """The posterior's mode and Cholesky factor, in the logarithm of each positive parameter."""
    cuts = [priors[name] for name in family.parameters]
    logged = np.array([cut.low >= 0 for cut in cuts])

    def law_at(x: Array) -> Family:
        values = np.where(logged, np.exp(x), x)
        return family(threshold=start, **dict(zip(family.parameters, values, strict=True)))

    def cost(x: Array) -> float:
        """The negative log posterior, or `_NOWHERE` at an impossible point."""
        prior = sum(map(CutPrior.log_density, cuts, x, logged))
        if not np.isfinite(prior) or np.abs(x[logged]).max(initial=0) > _LARGEST_LOG:
            return _NOWHERE
        total = prior + _log_likelihood(law_at(x), exact, capped)
        return -float(total) if np.isfinite(total) else _NOWHERE

    with np.errstate(all="ignore"):
        typical = np.array([_typical(cut) for cut in cuts])
        mode = np.where(logged, np.log(typical), typical)
        law_at(mode).check_formulas(exact.values)
        # A simplex can collapse short of the mode, so a fresh one starts from where it stopped.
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
        precision = _curvature(cost, mode)
    if np.abs(precision).max() > np.sqrt(_NOWHERE):
        # The mode is at a bound.
        precision = exact.weights.sum() * np.eye(len(mode))
    values, vectors = np.linalg.eigh(precision)
    widest = _WIDEST * np.abs(mode[~logged]).max(initial=1.0)
    covariance = vectors / np.maximum(values, widest**-2) @ vectors.T
    return {"mode": mode, "cholesky": np.linalg.cholesky(covariance)}


def _curvature(cost: Callable[[Array], float], x: Array) -> Array:
    """The second derivatives of ``cost`` at ``x``, by central differences."""
    steps = _STEP * np.eye(len(x))
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    differences = [
        [sum(i * j * cost(x + i * a + j * b) for i, j in corners) for a in steps] for b in steps
    ]
    return np.array(differences) / (2 * _STEP) ** 2


def _typical(cut: CutPrior) -> float:
    """A value from which to search: the prior's median, or if it is improper, one near 0."""
    if not cut.prior.proper:
        margin = min((cut.high - cut.low) / 2, 1.0)
        return float(np.clip(0.0, cut.low + margin, cut.high - margin))
    law = cut.prior.scipy
    return float(law.ppf((law.cdf(cut.low) + law.cdf(cut.high)) / 2))
