"""Transforms under which PyMC's own samplers find where a tail ends, and meet no wall."""

from typing import Any

import numpy as np
import pymc as pm

from largeloss.distributions.ending import TemperedParetoSeverity
from largeloss.distributions.symbolic.transforms import DistanceAbove, ReciprocalSoftplus, Softplus
from largeloss.models.problem import Problem


def transforms_of_ends(model: pm.Model, problem: Problem) -> dict[Any, Any]:
    """The transforms for a truncated or a tempered Pareto, by variable; none for other models."""
    data = problem.data
    if (least_top := getattr(data, "least_top", None)) is not None:
        prior = problem.priors["top"]
        return {model["top"]: DistanceAbove(max(least_top, prior.low), prior.high)}
    if getattr(data, "family", None) is not TemperedParetoSeverity:
        return {}
    # The likelihood is nearly normal in alpha and in 1 / taper. Each scale is roughly the standard
    # error there, for an alpha near 1.
    by_name = {
        "alpha": Softplus(len(data.amount) ** -0.5),
        "taper": ReciprocalSoftplus(1 / np.linalg.norm(data.amount)),
    }
    return {
        model[name]: transform
        for name, transform in by_name.items()
        if (problem.priors[name].low, problem.priors[name].high) == (0, np.inf)
    }
