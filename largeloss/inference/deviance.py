"""The likelihood-ratio test of a point process's effects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import chdtrc

from largeloss._arguments import Array
from largeloss.checks import FALSE_ALARM, Check
from largeloss.claims import Claims
from largeloss.distributions.excesses import quick_estimate
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.inference.intensity import past_of
from largeloss.models import ByType, PointProcess
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.linear import Linear
from largeloss.models.split import LEAST_CLAIMS, excesses, over

#: The step of the differences that give the gradient.
_STEP = 1e-6
#: No parameter moves further from its start, so that no exponential overflows.
_FURTHEST = 20
#: The search starts from a shape of at least the first, which supports every claim. It stays above
#: the second, since from -1 down the likelihood has no maximum.
_LEAST_START_XI = 0.05
_LEAST_XI = -0.99
#: The cost of an impossible point.
_WALL = 1e10
#: A search that ends on a steeper slope than this has found no maximum.
_LEVEL = 0.05


class _Maximum(NamedTuple):
    """A model's largest log likelihood, and its parameters as pairs of variable and label."""

    log_likelihood: float
    parameters: set[tuple[str, Any]]


def deviance_test(
    claims: Claims, threshold: float, richer: Sequence[AnyEffect], simpler: Sequence[AnyEffect] = ()
) -> Check:
    """Whether the ``richer`` effects fit better than chance would, by the likelihood ratio.

    The check's value is the p-value, and it fails when the simpler model is rejected. Types are
    not pooled here. Where only ``richer`` has `ByType`, the simpler model keeps each type's rate,
    so that the test is of the claims' sizes.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.
    richer
        The effects of the model with more parameters.
    simpler
        The effects of the model with fewer.

    Returns
    -------
    Check
        Its ``value`` is the p-value.

    See Also
    --------
    largeloss.compare : Compare fitted models, with year effects too, by their predictions.

    Examples
    --------
    >>> ll.classical.deviance_test(ll.datasets.danish(), 10, [ll.Season()]).passed
    True
    """
    typed = [effect for effect in richer if isinstance(effect, ByType)]
    if typed and not any(isinstance(effect, ByType) for effect in simpler):
        simpler = [*simpler, replace(typed[0], on="rate")]
    simple = _maximum(claims, threshold, simpler)
    rich = _maximum(claims, threshold, richer)
    if not simple.parameters < rich.parameters:
        raise InputError("The simpler effects must be a proper part of the richer ones.")
    for message in (*claims.origin.warnings, *PointProcess(threshold).checked(claims)):
        warn(message)
    deviance = max(2 * (rich.log_likelihood - simple.log_likelihood), 0.0)
    freedom = len(rich.parameters) - len(simple.parameters)
    p = float(chdtrc(freedom, deviance))
    name = f"p-value of deviance {deviance:.2f} on {freedom} degrees of freedom"
    return Check(
        name, p >= FALSE_ALARM, p, FALSE_ALARM, "The simpler model is rejected: add the effects."
    )


def _parameter_labels(model: PointProcess, claims: Claims) -> dict[str, list[Any]]:
    """For each variable of the model, a label for each of its free values.

    A model whose likelihood cannot be maximised is refused. The first type is labelled ``"all"``,
    so that the parameters of a model without types are among those of a model with them.
    """
    model.checked(claims)
    series = model.structure.large
    split = model.split(claims)
    types = split.names
    if not all(isinstance(term.effect, Linear) for term in series.terms):
        raise InputError("Year effects are random, so they have no deviance test. Use compare.")
    counts = np.bincount(split.kind[over(claims, model.level(claims))], minlength=len(types))
    if series.by_type and counts.min() < LEAST_CLAIMS:
        raise InputError(
            "Each type needs 5 claims over the threshold. Join the rare ones with ByType(groups=)."
        )
    labels: dict[str, list[Any]] = {
        predictor: ["all", *types[1:]] if predictor in series.by_type else ["all"]
        for predictor in series.predictors
    }
    for term in series.terms:
        (of_effect,) = term.effect.coords(claims).values()
        labels[term.name(term.effect.label)] = list(of_effect)
    return labels


def _maximum(claims: Claims, threshold: float, effects: Sequence[AnyEffect]) -> _Maximum:
    """Maximise the likelihood of the point process with these effects."""
    model = PointProcess(threshold, effects)
    large = over(claims, threshold)
    labels = _parameter_labels(model, claims)
    types = len(model.split(claims).names) or 1
    sigma, xi = quick_estimate(excesses(claims, threshold))
    start = {"rate": large.sum() / claims.weights().sum() / types, "sigma": sigma}
    ends = np.cumsum([len(of_variable) for of_variable in labels.values()])
    size = ends[-1]
    # A point and a step each way along each axis are evaluated at once, as if they were draws.
    steps = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(x: Array) -> tuple[float, Array]:
        """The negative log likelihood and its gradient, at a distance ``x`` from the start."""
        points = np.clip(x, -_FURTHEST, _FURTHEST) + steps
        draws = dict(zip(labels, np.split(points, ends[:-1], axis=1), strict=True))
        draws |= {name: value * np.exp(draws[name]) for name, value in start.items()}
        draws["xi"] = np.maximum(draws["xi"] + max(xi, _LEAST_START_XI), _LEAST_XI)
        past = past_of(model, draws, claims)
        costs = past.expected().sum(axis=(1, 2, 3)) - past.log_intensity(large).sum(axis=1)
        if not np.isfinite(costs).all():
            return _WALL, np.zeros(size)
        return costs[0], (costs[1 : 1 + size] - costs[1 + size :]) / (2 * _STEP)

    options = {"hess_inv0": np.eye(size) / large.sum(), "gtol": 1e-4}
    best = scipy.optimize.minimize(cost, np.zeros(size), jac=True, method="BFGS", options=options)
    if np.abs(best.jac).max() > _LEVEL:
        raise InputError(
            f"The likelihood of {model.call()} has no regular maximum. Use fewer effects."
        )
    return _Maximum(-best.fun, {(name, label) for name in labels for label in labels[name]})
