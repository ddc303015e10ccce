"""PSIS-LOO, WAIC and the weights of models, from log likelihoods by ``(draw, unit)``.

A *unit* is what is left out in turn: a month, a year or a claim. Its score is its *elpd*, the
expected log density of the unit under a fit that has not seen it.

Two log likelihoods are used. ``fitted`` is of the unit as the model was fitted to it, and says how
the draws would change without the unit. ``scored`` is what the models are compared on.
"""

from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from largeloss._arguments import Array

#: Above these, a unit's PSIS k or WAIC penalty makes its score unreliable (Vehtari et al., 2017).
MAX_PSIS_K, MAX_PENALTY = 0.7, 0.4
#: The bootstrap's replicates, which leave an error of under 0.008 in a weight; and its fixed seed.
_REPLICATES, _BOOTSTRAP_SEED = 4000, 0
#: The replicates that are held in memory at once.
_BATCH = 100
#: Stacking's search stops with less than this weight on a model that should have none.
_SEARCH_REMAINDER = 1e-3


type Criterion = Literal["loo", "waic"]


class UnitScores(NamedTuple):
    """Each unit's elpd, and the figure that says if it is reliable: PSIS k, or WAIC's penalty."""

    elpd: Array
    diagnostic: Array


def psis_loo(fitted: Array, scored: Array) -> UnitScores:
    """Score each unit by Pareto-smoothed importance sampling. The diagnostic is PSIS k."""
    from arviz_stats.base import array_stats

    weights = np.full(fitted.T.shape, -np.log(len(fitted)))
    k = np.zeros(fitted.shape[1])
    # A unit whose likelihood is the same in every draw keeps equal weights.
    varies = np.ptp(fitted, axis=0) > 0
    if varies.any():
        weights[varies], k[varies] = array_stats.psislw(fitted.T[varies].copy())
    return UnitScores(logsumexp(weights + scored.T, axis=1), k)


def waic(fitted: Array, scored: Array) -> UnitScores:
    """Score each unit by WAIC. The diagnostic is the unit's penalty.

    The penalty is the covariance of the scored and the fitted log likelihood: the first-order
    effect of leaving the unit out, and the usual variance when the two are the same.
    """
    products = (fitted - fitted.mean(axis=0)) * (scored - scored.mean(axis=0))
    penalty = products.sum(axis=0) / (len(fitted) - 1)
    return UnitScores(log_mean(scored) - penalty, penalty)


def log_mean(scored: Array) -> Array:
    """For each unit, the log of its mean likelihood over the draws, from the log likelihood."""
    return logsumexp(scored, axis=0) - np.log(len(scored))


def stacking(pointwise: Array) -> Array:
    """The weights, by model, of the mixture that best predicts the left-out units.

    ``pointwise`` is the elpd by ``(model, unit)``.
    """
    density = np.exp(pointwise - pointwise.max(axis=0))

    def cost(x: Array) -> tuple[float, Array]:
        """Minus the score of the mixture with weights ``softmax(x)``, and its gradient."""
        mixed = softmax(x) @ density
        return -np.log(mixed).sum(), softmax(x) * (len(mixed) - (density / mixed).sum(axis=1))

    return softmax(minimize(cost, np.zeros(len(density)), jac=True, method="BFGS").x)


def stacking_with_zeros(pointwise: Array) -> Array:
    """As `stacking`, but with exactly 0 for a model that the best mixture leaves out.

    The search only tends to 0, and what it leaves could give a forecast an infinite mean.
    """
    weights = stacking(pointwise)
    is_slight = weights < _SEARCH_REMAINDER
    density = np.exp(pointwise - pointwise.max(axis=0))
    mixed = np.average(density[~is_slight], axis=0, weights=weights[~is_slight])
    # A little of a model improves a mixture if the mean ratio of their densities is over 1.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        is_useless = is_slight & ((density / mixed).mean(axis=1) <= 1)
    weights[is_useless] = 0.0
    return weights / weights.sum()


def pseudo_bma_plus(pointwise: Array) -> Array:
    """Weights, by model, in proportion to ``exp(elpd)``, averaged over a bootstrap of the units.

    ``pointwise`` is the elpd by ``(model, unit)``. The Bayesian bootstrap allows for the error in
    the scores, so a model that leads by chance does not take all the weight (Yao et al., 2018).
    """
    rng = np.random.default_rng(_BOOTSTRAP_SEED)
    n_units = pointwise.shape[1]
    by_replicate = []
    for _ in range(_REPLICATES // _BATCH):
        unit_shares = rng.dirichlet(np.ones(n_units), _BATCH)
        by_replicate.append(softmax(n_units * unit_shares @ pointwise.T, axis=1))
    return np.concatenate(by_replicate).mean(axis=0)
