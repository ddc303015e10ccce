"""The likelihood-ratio test of a point process's effects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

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

    Examples
    --------
    >>> ll.classical.deviance_test(ll.datasets.danish(), 10, [ll.Season()]).passed
    True
    """
    typed = [effect for effect in richer if isinstance(effect, ByType)]
    if typed and not any(isinstance(effect, ByType) for effect in simpler):
        simpler = [*simpler, replace(typed[0], on="rate")]
    (small, few), (large, many) = (
        _best_fit(claims, threshold, effects) for effects in (simpler, richer)
    )
    if not few < many:
        raise InputError("The simpler effects must be a proper part of the richer ones.")
    for message in (*claims.origin.warnings, *PointProcess(threshold).checked(claims)):
        warn(message)
    deviance = max(2 * (large - small), 0.0)
    freedom = len(many) - len(few)
    p = float(chdtrc(freedom, deviance))
    name = f"p-value of deviance {deviance:.2f} on {freedom} degrees of freedom"
    return Check(
        name, p >= FALSE_ALARM, p, FALSE_ALARM, "The simpler model is rejected: add the effects."
    )


def _best_fit(
    claims: Claims, threshold: float, effects: Sequence[AnyEffect]
) -> tuple[float, set[Any]]:
    """The largest log likelihood, and a label for each parameter."""
    model = PointProcess(threshold, effects)
    large = over(claims, threshold)
    model.checked(claims)
    series = model.structure.large
    split = model.split(claims)
    types = split.names
    if not all(isinstance(term.effect, Linear) for term in series.terms):
        raise InputError("Year effects are random, so they have no deviance test. Use compare.")
    if series.by_type and np.bincount(split.kind[large], minlength=len(types)).min() < LEAST_CLAIMS:
        raise InputError(
            "Each type needs 5 claims over the threshold. Join the rare ones with ByType(groups=)."
        )
    parts: dict[str, list[Any]] = {
        p: ["all", *types[1:]] if p in series.by_type else ["all"] for p in series.predictors
    }
    for term in series.terms:
        (labels,) = term.effect.coords(claims).values()
        parts[term.name(term.effect.label)] = list(labels)
    sigma, xi = quick_estimate(excesses(claims, threshold))
    centre = {"rate": large.sum() / claims.weights().sum() / (len(types) or 1), "sigma": sigma}
    ends = np.cumsum([len(labels) for labels in parts.values()])
    steps = 1e-6 * np.vstack([np.zeros(ends[-1]), np.eye(ends[-1]), -np.eye(ends[-1])])

    def cost(x: Array) -> tuple[float, Array]:
        draws = dict(
            zip(parts, np.split(np.clip(x, -20, 20) + steps, ends[:-1], axis=1), strict=True)
        )
        draws |= {name: value * np.exp(draws[name]) for name, value in centre.items()}
        draws["xi"] = np.maximum(draws["xi"] + max(xi, 0.05), -0.99)
        past = past_of(model, draws, claims)
        values = past.expected().sum(axis=(1, 2, 3)) - past.log_intensity(large).sum(axis=1)
        if not np.isfinite(values).all():
            return 1e10, np.zeros(len(x))
        return values[0], (values[1 : 1 + len(x)] - values[1 + len(x) :]) / 2e-6

    first = {"hess_inv0": np.eye(ends[-1]) / large.sum(), "gtol": 1e-4}
    best = scipy.optimize.minimize(cost, np.zeros(ends[-1]), jac=True, method="BFGS", options=first)
    if np.abs(best.jac).max() > 0.05:
        raise InputError(
            f"The likelihood of {model.call()} has no regular maximum. Use fewer effects."
        )
    return -best.fun, {(name, label) for name, labels in parts.items() for label in labels}
