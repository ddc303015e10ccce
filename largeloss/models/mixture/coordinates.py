"""The samplers' form of the mixture: the threshold summed out, and the bulk read from a table."""

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.gpd import hazard_at, log_density_at
from largeloss.distributions.symbolic.correlated import correlated_log_density
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.distributions.symbolic.priors import declare_prior
from largeloss.models.symbolic.benchmarks import gpd_per_claim, next_year, yearly
from largeloss.models.symbolic.coordinates import Coordinates, confine, highest
from largeloss.models.symbolic.declarer import Declarer


def place(c: Coordinates) -> None:
    """One standard pair of free variables serves every candidate, each through its own map.

    With ``sigma`` and ``xi`` themselves shared, each candidate would be a separate mode.
    """
    m = c.m
    first = c.free("sigma")
    second = c.free("xi")
    log_median = pt.log(m["median_excess"])
    low, high = c.bounds("relative_sigma", log=True)
    if m.target.priors["xi"].high < 0:
        low = highest(low, pt.log(-m["xi_prior_high"] * m["largest"]) - log_median)
    guess = m["white_log_sigma"] - log_median
    log_relative, sigma_slope = confine(first, guess, m["white_a"], low, high)
    sigma = m.keep("candidate_sigma", pt.exp(log_relative + log_median))
    low, high = c.bounds("xi")
    guess = m["white_xi"] + m["white_b"] * first
    xi, xi_slope = confine(second, guess, m["white_c"], highest(low, -sigma / m["largest"]), high)
    m.keep("candidate_xi", xi)

    # The hazard at z is z times the hazard at 1 under the shape xi * z.
    per_point = hazard_at(TENSOR, 1.0, (xi / sigma)[:, None] * m["points"])
    exact = (per_point * (m["uncapped"] * m["points"])).sum(axis=1) / sigma
    count = m["uncapped"].sum(axis=1)
    tail = count * log_density_at(TENSOR, exact / count, sigma, xi)
    if "capped" in m:
        tail -= (per_point * (m["capped"] * m["points"])).sum(axis=1) / sigma
    prior = _log_prior(m, "relative_sigma", pt.exp(log_relative)) + _log_prior(m, "xi", xi)
    joint = m["bulk"] + tail + prior + log_relative + sigma_slope + xi_slope
    if "benchmark_log" in m:
        joint += _benchmarks(c, sigma, xi)
    total = joint.max() + pt.log(pt.exp(joint - joint.max()).sum())
    c.log_terms.append(total)
    m.keep("candidate_log_weight", joint - total)


def _benchmarks(c: Coordinates, sigma: Tensor, xi: Tensor) -> Tensor:
    """Their log density under each candidate. The tail fraction can no longer be integrated out."""
    m = c.m
    a = m["fraction_a"]
    b = m["fraction_b"]
    spread = pt.sqrt(1 / a + 1 / b)
    logit = pt.log(a / b) + spread * c.free("tail_fraction")
    log_fraction = -pt.softplus(-logit)
    beta = (a + b) * log_fraction - b * logit + pt.log(spread)
    beta += pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)
    fraction = m.keep("candidate_tail_fraction", pt.exp(log_fraction))
    rate = yearly(m, next_year(m, "rate", m.variable("rate")))
    each = gpd_per_claim(m, sigma, xi, m["candidates"], axes=1)
    cost = m.keep("candidate_benchmark_cost", (rate[:, None] * fraction * each).T)
    return beta + correlated_log_density(m["benchmark_log"], pt.log(cost), m["benchmark_whitening"])


def _log_prior(m: Declarer, name: str, value: Tensor) -> Tensor:
    with pm.Model(model=None):
        prior = declare_prior(name, m.target.priors[name], m.settings(name), m.bounds(name), {})
    return pm.logp(prior, value, warn_rvs=False)
