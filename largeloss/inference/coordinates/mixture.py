"""The samplers' form of the mixture: the threshold summed out, and the bulk read from a table."""

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.gpd import hazard_at, log_density_at
from largeloss.distributions.symbolic.correlated import correlated_log_density
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.inference.coordinates.maps import Coordinates, confine, highest
from largeloss.models.benchmarks.declaration import gpd_loss, total


def place(coordinates: Coordinates) -> None:
    """Place every candidate's tail, and add the log of the sum over the candidates to the density.

    One standard pair of free variables serves every candidate, each through its own map. With
    ``sigma`` and ``xi`` themselves shared, each candidate would be a separate mode.
    """
    first = coordinates.free("sigma")
    second = coordinates.free("xi")
    log_median = pt.log(coordinates.data.median_excess)
    largest = coordinates["largest"]

    low, high = coordinates.bounds("relative_sigma", log=True)
    xi_low, xi_high = coordinates.priors.bounds("xi")
    if coordinates.priors.cut["xi"].high < 0:
        # A prior that allows only light tails leaves room for xi only if sigma is large enough.
        low = highest(low, pt.log(-xi_high * largest) - log_median)
    guess = coordinates["white_log_sigma"] - log_median
    log_relative, sigma_slope = confine(first, guess, coordinates["white_a"], low, high)
    sigma = pm.Deterministic("candidate_sigma", pt.exp(log_relative + log_median))

    guess = coordinates["white_xi"] + coordinates["white_b"] * first
    least_xi = highest(xi_low, -sigma / largest)
    xi, xi_slope = confine(second, guess, coordinates["white_c"], least_xi, xi_high)
    pm.Deterministic("candidate_xi", xi)

    tail = _tail_log_likelihood(coordinates, sigma, xi)
    prior = _log_prior(coordinates, "relative_sigma", pt.exp(log_relative))
    prior += _log_prior(coordinates, "xi", xi)
    joint = coordinates["bulk"] + tail + prior + log_relative + sigma_slope + xi_slope
    if coordinates.data.benchmarks is not None:
        joint += _benchmarks(coordinates, sigma, xi)
    log_total = joint.max() + pt.log(pt.exp(joint - joint.max()).sum())
    coordinates.log_terms.append(log_total)
    pm.Deterministic("candidate_log_weight", joint - log_total)


def _tail_log_likelihood(coordinates: Coordinates, sigma: Tensor, xi: Tensor) -> Tensor:
    """By candidate, the GPD's log likelihood of the excesses, from their weighted points."""
    points = coordinates["points"]
    # The hazard at z is z times the hazard at 1 under the shape xi * z.
    per_point = hazard_at(TENSOR, 1.0, (xi / sigma)[:, None] * points)
    uncapped_hazard = (per_point * (coordinates["uncapped"] * points)).sum(axis=1) / sigma
    count = coordinates["uncapped"].sum(axis=1)
    total = count * log_density_at(TENSOR, uncapped_hazard / count, sigma, xi)
    if "capped" in coordinates.estimates:
        total -= (per_point * (coordinates["capped"] * points)).sum(axis=1) / sigma
    return total


def _benchmarks(coordinates: Coordinates, sigma: Tensor, xi: Tensor) -> Tensor:
    """By candidate, the log density of the benchmarks and of the tail fraction.

    A benchmark's cost depends on the tail fraction, which therefore cannot be integrated out. It is
    placed here, about its Beta posterior given the claims alone.
    """
    a = coordinates["fraction_a"]
    b = coordinates["fraction_b"]
    spread = pt.sqrt(1 / a + 1 / b)
    logit = pt.log(a / b) + spread * coordinates.free("tail_fraction")
    log_fraction = -pt.softplus(-logit)
    log_beta = (a + b) * log_fraction - b * logit + pt.log(spread)
    log_beta += pt.gammaln(a + b) - pt.gammaln(a) - pt.gammaln(b)
    fraction = pm.Deterministic("candidate_tail_fraction", pt.exp(log_fraction))
    benchmarks = coordinates.data.benchmarks
    rate = total(benchmarks, coordinates.effects.next_year("rate"))
    cost_per_claim = gpd_loss(benchmarks, sigma, xi, coordinates.data.candidates)[:, 0]
    cost = pm.Deterministic(
        "candidate_benchmark_cost", (rate[:, None] * fraction * cost_per_claim).T
    )
    return log_beta + correlated_log_density(benchmarks.log, pt.log(cost), benchmarks.whitening)


def _log_prior(coordinates: Coordinates, name: str, value: Tensor) -> Tensor:
    """The log density at ``value`` of the prior that is declared for the variable ``name``."""
    return pm.logp(coordinates.model[name], value, warn_rvs=False)
