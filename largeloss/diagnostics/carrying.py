"""A user's priors, carried over to a refit in which their parameters mean something else."""

from dataclasses import replace

import numpy as np

from largeloss.errors import listing
from largeloss.inference import Fit
from largeloss.models import PointProcess, exceedances
from largeloss.models.terms import SMALL

#: A GPD's scale is not followed downwards beyond this share of itself.
_LEAST_SCALE = 0.1


def at_threshold(fit: Fit, threshold: float) -> tuple[PointProcess, list[str]]:
    """The fit's point process at another threshold, and a note on any prior that had to move.

    A rate's prior is multiplied by the ratio of the claims counted. That of ``sigma`` follows the
    GPD, whose scale grows by ``xi`` times the rise in the threshold.
    """
    model, claims = fit.model, fit.claims
    assert isinstance(model, PointProcess)
    moved = replace(model, threshold=threshold)
    exceedances.review(claims, threshold)
    before, after = model.true_counts(claims), moved.true_counts(claims)
    factors = {name: after[name] / before[name] for name in before if before[name]}
    sigma, xi = (np.median(fit.draws()[name]) for name in ("sigma", "xi"))
    factors["sigma"] = 1 + xi * (threshold - model.threshold) / sigma
    if factors["sigma"] < _LEAST_SCALE:
        new, old = (exceedances.median_excess(claims, u) for u in (threshold, model.threshold))
        factors["sigma"] = new / old

    priors = {
        n: p for n, p in model.priors.items() if after["small_rate"] or not n.startswith(SMALL)
    }
    changed = [name for name in priors if name in factors and priors[name].proper]
    priors |= {name: priors[name].scaled(factors[name]) for name in changed}
    notes = [f"The prior for {name} is carried over as {priors[name]}." for name in changed]
    if dropped := model.priors.keys() - priors.keys():
        notes.append(f"No small claim is left, so {listing(sorted(dropped))} has no prior.")
    return replace(moved, priors=priors), notes


def without_effects(fit: Fit) -> PointProcess:
    """The fit's point process with no effect, under the priors that still have a meaning."""
    model = fit.model
    assert isinstance(model, PointProcess)
    if model.form == "paper":
        return PointProcess(model.threshold)
    priors = {n: p for n, p in model.priors.items() if n in PointProcess(model.threshold)._slots()}
    for name in priors.keys() & {"rate", "small_rate"}:
        # With types, the prior is that of one typical type, and here the rate is of them all.
        draws = fit.draws()
        rates = draws[name].reshape(len(draws[name]), -1)
        typical = draws.get(f"{name}_centre", rates.mean(axis=1))
        priors[name] = priors[name].scaled(float(np.median(rates.sum(axis=1) / typical)))
    return PointProcess(model.threshold, priors=priors)
