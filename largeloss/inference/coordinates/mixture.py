"""The samplers' form of the mixture: the threshold summed out, and the bulk read from a table."""

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.gpd import hazard_at, log_density_at
from largeloss.distributions.symbolic.correlated import correlated_log_density
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.inference.coordinates.maps import Coordinates, confine, highest
from largeloss.models.benchmarks.declaration import gpd_loss, total


def place(c: Coordinates) -> None:
    """One standard pair of free variables serves every candidate, each through its own map.

    With ``sigma`` and ``xi`` themselves shared, each candidate would be a separate mode.
    """
    first = c.free("sigma")
    second = c.free("xi")
    log_median = pt.log(c.data.median_excess)
    low, high = c.bounds("relative_sigma", log=True)
    if c.priors.cut["xi"].high < 0:
        low = highest(low, pt.log(-c.priors.bounds("xi")[1] * c["largest"]) - log_median)
    guess = c["white_log_sigma"] - log_median
    log_relative, sigma_slope = confine(first, guess, c["white_a"], low, high)
    sigma = pm.Deterministic("candidate_sigma", pt.exp(log_relative + log_median))
    low, high = c.bounds("xi")
    guess = c["white_xi"] + c["white_b"] * first
    xi, xi_slope = confine(second, guess, c["white_c"], highest(low, -sigma / c["largest"]), high)
    pm.Deterministic("candidate_xi", xi)

    # The hazard at z is z times the hazard at 1 under the shape xi * z.
    per_point = hazard_at(TENSOR, 1.0, (xi / sigma)[:, None] * c["points"])
    exact = (per_point * (c["uncapped"] * c["points"])).sum(axis=1) / sigma
    count = c["uncapped"].sum(axis=1)
    tail = count * log_density_at(TENSOR, exact / count, sigma, xi)
    if "capped" in c.estimates:
        tail -= (per_point * (c["capped"] * c["points"])).sum(axis=1) / sigma
    prior = _log_prior(c, "relative_sigma", pt.exp(log_relative)) + _log_prior(c, "xi", xi)
    joint = c["bulk"] + tail + prior + log_relative + sigma_slope + xi_slope
    if c.data.benchmarks is not None:
        joint += _benchmarks(c, sigma, xi)
    log_total = joint.max() + pt.log(pt.exp(joint - joint.max()).sum())
    c.log_terms.append(log_total)
    pm.Deterministic("candidate_log_weight", joint - log_total)


def _benchmarks(c: Coordinates, sigma: Tensor, xi: Tensor) -> Tensor:
    """Their log density under each candidate. The tail fraction can no longer be integrated out."""
    a = c["fraction_a"]
    b = c["fraction_b"]
    spread = pt.sqrt(1 / a + 1 / b)
    logit = pt.log(a / b) + spread * c.free("tail_fraction")
    log_fraction = -pt.softplus(-logit)
    beta = (a + b) * log_fraction - b * logit + pt.log(spread)
    beta += pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)
    fraction = pm.Deterministic("candidate_tail_fraction", pt.exp(log_fraction))
    views = c.data.benchmarks
    rate = total(views, c.effects.next_year("rate"))
    each = gpd_loss(views, sigma, xi, c.data.candidates)[:, 0]
    cost = pm.Deterministic("candidate_benchmark_cost", (rate[:, None] * fraction * each).T)
    return beta + correlated_log_density(views.log, pt.log(cost), views.whitening)


def _log_prior(c: Coordinates, name: str, value: Tensor) -> Tensor:
    return pm.logp(c.model[name], value, warn_rvs=False)
