"""The point process over a threshold, in PyMC."""

import pymc as pm

from largeloss.distributions.gpd_formulas import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR
from largeloss.distributions.symbolic.gpd import GeneralizedPareto, scale_above, survival
from largeloss.models.benchmarks.declaration import gpd_loss, observe_benchmarks
from largeloss.models.effects.predictors import Effects
from largeloss.models.point_process.data import Exceedances
from largeloss.models.priors import Priors


def declare(data: Exceedances, priors: Priors, effects: Effects) -> None:
    """Claims over a threshold: Poisson counts and GPD sizes (Smith and Goodman, 2000).

    A cell is a year and a type, and a month if there is a season. Its exposure is the years
    observed times the volume. ``effects.on`` declares a parameter under its prior, whose default
    is in the comment; types and years then move the logarithm of the rate and of sigma, and xi
    itself. The GPD's survival is ``(1 + xi * z) ** (-1 / xi)``.
    """
    u = data.threshold
    rate = effects.on("rate", priors)  # LogNormal(log(claims a year of each type), 2)
    sigma = effects.on("sigma", priors)  # LogNormal(log(median excess), 2)
    xi = effects.on("xi", priors)  # Normal(0.5, 0.5), cut at -1

    # Of the claims over the threshold, only those over their year's floor are listed.
    listed = survival((data.floor - u) / sigma, xi)
    pm.Poisson("count", rate * data.exposure * listed, observed=data.count, dims=data.dims)

    # Over its floor, a claim is GPD with the scale sigma + xi * (floor - u). A capped one is known
    # only to have reached its cap; any other has an infinite cap.
    claim_xi = data.at_claims(xi)
    scale = scale_above(data.claim_floor - u, data.at_claims(sigma), claim_xi)
    size = GeneralizedPareto.dist(sigma=scale, xi=claim_xi, threshold=data.claim_floor)
    pm.Censored("claim", size, None, data.cap, observed=data.amount, dims="claim_number")

    # Claims from the highest floor up to u are only counted, if there are any.
    if data.small_count is not None:
        small_rate = effects.on("small_rate", priors)  # LogNormal(log(small claims a year), 2)
        expected = small_rate * data.small_exposure
        pm.Poisson("small_count", expected, observed=data.small_count, dims=data.dims)

    if data.benchmarks is not None:
        rate, sigma, xi = map(effects.next_year, ("rate", "sigma", "xi"))
        observe_benchmarks(data.benchmarks, rate * gpd_loss(data.benchmarks, sigma, xi, u))

    # For the record: psi = sigma * rate ** xi, and mu = u + (psi - sigma) / xi.
    rate, sigma, xi = map(effects.level, ("rate", "sigma", "xi"))
    mu, psi = mu_and_psi(TENSOR, rate, sigma, xi, u)
    pm.Deterministic("mu", mu, dims=data.type_dim)
    pm.Deterministic("psi", psi, dims=data.type_dim)
