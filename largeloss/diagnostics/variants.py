"""A fitted model's neighbours, for refits: at another threshold, and without its effects."""

from dataclasses import replace
from typing import Any

import numpy as np

from largeloss.claims import Claims
from largeloss.errors import comma_list
from largeloss.findings import note
from largeloss.models import Model, PointProcess
from largeloss.models.data import Draws
from largeloss.models.effects.contract import SMALL
from largeloss.models.point_process.threshold import review_threshold
from largeloss.models.split import median_excess

#: At a lower threshold the GPD's scale shrinks, and may reach 0. Under this share of the old
#: scale, the change in the claims' median excess is used instead.
_LEAST_SCALE = 0.1


def at_threshold(
    model: Any, threshold: float, draws: Draws, claims: Claims
) -> tuple[Model, list[str]]:
    """A point process at another threshold, and a note on each prior that had to move.

    A rate's prior is multiplied by the ratio of the claims counted. The prior of ``sigma`` follows
    the GPD, whose scale grows by ``xi`` times the threshold's rise.
    """
    moved = replace(model, threshold=threshold)
    review_threshold(claims, threshold)
    before = model.split(claims).true_counts()
    after = moved.split(claims).true_counts()
    factors = {name: after[name] / before[name] for name in before if before[name]}
    rise = np.median(draws["xi"]) * (threshold - model.threshold)
    factors["sigma"] = 1 + rise / np.median(draws["sigma"])
    if factors["sigma"] < _LEAST_SCALE:
        new, old = (median_excess(claims, u) for u in (threshold, model.threshold))
        factors["sigma"] = new / old

    dropped = [n for n in model.priors if n.startswith(SMALL) and not after["small_rate"]]
    priors = {name: prior for name, prior in model.priors.items() if name not in dropped}
    changed = [name for name in priors if name in factors and priors[name].proper]
    priors |= {name: priors[name].scaled(factors[name]) for name in changed}
    notes: list[str] = [
        note(f"The prior for {name} is carried over as {priors[name]}.", name, code="prior-moved")
        for name in changed
    ]
    if dropped:
        text = f"No small claim is left, so {comma_list(sorted(dropped))} has no prior."
        notes.append(note(text, *sorted(dropped), code="prior-dropped"))
    return replace(moved, priors=priors), notes


def without_effects(model: Any, draws: Draws) -> Model:
    """A fitted point process with no effect, under those of its priors that still have a meaning.

    ``draws`` are the fit's. A model in the form ``(mu, psi, xi)`` keeps none of its priors.
    """
    if "rate" not in model.parameters():
        return PointProcess(model.fixed_threshold, benchmarks=model.benchmarks)
    plain = replace(model, effects=(), priors=None)
    priors = {name: prior for name, prior in model.priors.items() if name in plain.parameters()}
    for name in priors.keys() & {"rate", "small_rate"}:
        # With types, the prior is that of one typical type, and here the rate is of them all.
        rates = draws[name].reshape(len(draws[name]), -1)
        typical = draws.get(f"{name}_centre", rates.mean(axis=1))
        priors[name] = priors[name].scaled(float(np.median(rates.sum(axis=1) / typical)))
    return replace(plain, priors=priors)
