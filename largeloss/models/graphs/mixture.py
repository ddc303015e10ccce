"""The mixture's PyMC graph, with the threshold summed out."""

import pytensor.tensor as pt

from largeloss.models.graphs import gpd
from largeloss.models.graphs.builder import Builder, confine, highest
from largeloss.models.graphs.steady import rates


def build(b: Builder) -> None:
    """One standard pair of free variables serves every candidate, each through its own map.

    With ``sigma`` and ``xi`` themselves shared, each candidate would be a separate mode.
    """
    first, second = b.free("sigma"), b.free("xi")
    low, high = b.bounds("relative_sigma", log=True)
    if b.target.parameters["xi"].high < 0:
        low = highest(low, pt.log(-b["xi_prior_high"] * b["largest"]) - b["log_median"])
    relative, sigma_slope = confine(
        first, b["white_log_sigma"] - b["log_median"], b["white_a"], low, high
    )
    log_sigma = relative + b["log_median"]
    sigma = b.keep("candidate_sigma", pt.exp(log_sigma), "candidate")
    low, high = b.bounds("xi")
    guess = b["white_xi"] + b["white_b"] * first
    xi, xi_slope = confine(second, guess, b["white_c"], highest(low, -sigma / b["largest"]), high)
    b.keep("candidate_xi", xi, "candidate")

    ratio = gpd.log1p_ratio((xi / sigma)[:, None] * b["points"])
    every, exact = (
        (ratio * (b[name] * b["points"])).sum(axis=1) for name in ("weights", "uncapped")
    )
    tail = -b["uncapped"].sum(axis=1) * log_sigma - (every + xi * exact) / sigma
    prior = b.log_prior("relative_sigma", relative, log=True) + b.log_prior("xi", xi)
    joint = b["bulk"] + tail + prior + sigma_slope + xi_slope
    total = joint.max() + pt.log(pt.exp(joint - joint.max()).sum())
    b.add("claims", total)
    b.keep("candidate_log_weight", joint - total, "candidate")
    rates(b)
