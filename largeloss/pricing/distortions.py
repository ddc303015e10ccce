"""Risk loadings that raise the chance of each loss: Wang's, and the proportional hazard."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from largeloss._arguments import Array

type Distortion = Callable[[Array, float], Array]


def wang(survival: Array, shift: float) -> Array:
    """``Phi(Phi^-1(S) + shift)`` (Wang, 2000)."""
    return ndtr(ndtri(survival) + shift)


def proportional_hazard(survival: Array, power: float) -> Array:
    """``S ** power``, for a power up to 1 (Wang, 1995)."""
    return np.asarray(survival) ** power


def _wang_slope(survival: Array, shift: float) -> Array:
    return np.exp(-shift * ndtri(survival) - shift**2 / 2)


def _hazard_slope(survival: Array, power: float) -> Array:
    return power * survival ** (power - 1)


DISTORTIONS: dict[str, Distortion] = {"wang": wang, "proportional_hazard": proportional_hazard}
#: The derivative of each distortion, for a survival between 0 and 1.
SLOPES: dict[str, Distortion] = {"wang": _wang_slope, "proportional_hazard": _hazard_slope}


def distorted_mean(values: Array, weights: Array, distortion: Distortion, loading: float) -> float:
    """The integral of the distorted survival of a weighted sample that is never negative."""
    order = np.argsort(values)
    survival = _survival(weights[order])
    return float(np.diff(values[order], prepend=0.0) @ distortion(survival, loading))


def influence(values: Array, weights: Array, slope: Distortion, loading: float) -> Array:
    """What each value adds to `distorted_mean`, to the first order and but for a constant.

    So the weighted mean of these has the standard error of the distorted mean.
    """
    order = np.argsort(values)
    survival = _survival(weights[order])
    is_uncertain = (survival > 0) & (survival < 1)
    slopes = np.zeros(len(values))
    slopes[is_uncertain] = slope(survival[is_uncertain], loading)
    added = np.empty(len(values))
    added[order] = np.cumsum(np.diff(values[order], prepend=0.0) * slopes)
    return added


def _survival(weights: Array) -> Array:
    """For the weights of rising values, the share of the weight at each value or above it."""
    at_least = np.cumsum(weights[::-1])[::-1]
    return np.clip(at_least / at_least[0], 0, 1)


def weighted_quantile(values: Array, weights: Array, q: float) -> float:
    """The least value that at least the share ``q`` of the weight does not exceed."""
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][min(np.searchsorted(running, q * running[-1]), len(values) - 1)])
