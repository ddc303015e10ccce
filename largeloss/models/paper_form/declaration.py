"""Smith and Goodman's form of the point process, in PyMC."""

import pymc as pm

from largeloss.distributions.gpd_formulas import rate_and_sigma
from largeloss.distributions.symbolic.formulas import TENSOR
from largeloss.distributions.symbolic.gpd import GeneralizedPareto, scale_above, survival
from largeloss.models.benchmarks.declaration import gpd_loss, observe_benchmarks
from largeloss.models.effects.predictors import Effects
from largeloss.models.point_process.data import Exceedances
from largeloss.models.priors import Priors

#: The expected count of a cell whose intensity is undefined, which rules those parameters out.
IMPOSSIBLE = 1e15


def declare(data: Exceedances, priors: Priors, effects: Effects) -> None:
    """Claims over x come at the rate ``(1 + xi * (x - mu) / psi) ** (-1 / xi)``.

    That is Smith and Goodman's (2000) form. Over the threshold u it gives Poisson counts, and GPD
    sizes with ``sigma = psi + xi * (u - mu)``. The comments give the priors without types.
    Types and years are in ``model.py``; years move mu, unless ``on=`` names another. The small
    claims keep the standard form's effects, unlinked to these.
    """
    u = data.threshold
    mu = effects.on("mu", priors)  # Flat
    psi = effects.on("psi", priors)  # flat in its logarithm
    xi = effects.on("xi", priors)  # Flat, cut at -1

    level_mu, level_psi, level_xi = map(effects.level, ("mu", "psi", "xi"))
    level_rate, level_sigma = rate_and_sigma(TENSOR, level_mu, level_psi, level_xi, u)
    pm.Deterministic("rate", level_rate, dims=data.type_dim)
    pm.Deterministic("sigma", level_sigma, dims=data.type_dim)

    # Where the intensity is undefined, any harmless mu keeps the gradient finite.
    _, sigma = rate_and_sigma(TENSOR, mu, psi, xi, u)
    defined = (sigma > 0) & (level_sigma > 0) & (xi > -1)
    if data.recorded is not None:
        defined = defined & (data.recorded > 0)  # In a gap, the rate may overflow.
    rate, safe_sigma = rate_and_sigma(TENSOR, pm.math.switch(defined, mu, u), psi, xi, u)
    listed = survival((data.floor - u) / safe_sigma, xi)
    # A gap year has no likelihood, so it rules nothing out.
    if_undefined = IMPOSSIBLE if data.recorded is None else IMPOSSIBLE * data.recorded
    expected = pm.math.switch(defined, rate * data.exposure * listed, if_undefined)
    pm.Poisson("count", pm.math.minimum(expected, IMPOSSIBLE), observed=data.count, dims=data.dims)

    # Given that it is over its floor, a claim is GPD from there.
    claim_xi = data.at_claims(xi)
    scale = scale_above(data.claim_floor - u, data.at_claims(pm.math.maximum(sigma, 0)), claim_xi)
    size = GeneralizedPareto.dist(sigma=scale, xi=claim_xi, threshold=data.claim_floor)
    pm.Censored("claim", size, None, data.cap, observed=data.amount, dims="claim_number")

    if data.small_count is not None:
        small_rate = effects.on("small_rate", priors)  # LogNormal(log(small claims a year), 2)
        expected = small_rate * data.small_exposure
        pm.Poisson("small_count", expected, observed=data.small_count, dims=data.dims)

    if data.benchmarks is not None:
        mu, psi, xi = map(effects.next_year, ("mu", "psi", "xi"))
        rate, sigma = rate_and_sigma(TENSOR, mu, psi, xi, u)
        observe_benchmarks(data.benchmarks, rate * gpd_loss(data.benchmarks, sigma, xi, u))
