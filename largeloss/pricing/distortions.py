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


DISTORTIONS: dict[str, Distortion] = {"wang": wang, "proportional_hazard": proportional_hazard}


def distorted_mean(values: Array, weights: Array, distortion: Distortion, loading: float) -> float:
    """The integral of the distorted survival of a weighted sample that is never negative."""
    order = np.argsort(values)
    at_least = np.cumsum(weights[order][::-1])[::-1]
    survival = np.clip(at_least / at_least[0], 0, 1)
    return float(np.diff(values[order], prepend=0.0) @ distortion(survival, loading))


def weighted_quantile(values: Array, weights: Array, q: float) -> float:
    """The least value that at least the share ``q`` of the weight does not exceed."""
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][min(np.searchsorted(running, q * running[-1]), len(values) - 1)])
