"""The mixture of a kernel bulk and a GPD tail, in PyMC."""

import pymc as pm

from largeloss.distributions.gpd_formulas import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR
from largeloss.distributions.symbolic.kde import KernelMixture
from largeloss.models.benchmarks.declaration import gpd_loss, observe_benchmarks
from largeloss.models.effects.predictors import Effects
from largeloss.models.mixture.model import Candidates
from largeloss.models.priors import Priors


def declare(data: Candidates, priors: Priors, effects: Effects) -> None:
    """A kernel density up to an unknown threshold u, and a GPD above it (Prepic, 2018).

    A claim's density is ``(1 - fraction) * h(x) / H(u)`` up to u, and ``fraction`` times the GPD's
    above. The kernels of h are Gaussian in ``log(x / floor)``, one at each uncapped claim, and are
    reflected at the floor; h is their mean, per unit of money. At a claim, that mean leaves out
    the claim and its ties; the integral H does not. A capped claim has the survival. Prepic's
    kernels are on the amounts themselves, unreflected, and that model collapses.

    The comments give the default priors. Our samplers sum the candidate out.
    """
    rate = effects.on("rate", priors)  # LogNormal(log(claims a year), 2), from the floor up
    pm.Poisson("count", rate * data.exposure, observed=data.count, dims=data.dims)

    candidate = pm.Categorical("candidate", data.candidate_prior)  # all equally likely
    u = pm.Deterministic("threshold", data.candidates[candidate])
    bandwidth = priors.declare("bandwidth")  # LogNormal(log(0.1), 1)
    fraction = priors.declare("tail_fraction")  # Beta(1, 1)
    relative_sigma = priors.declare("relative_sigma")  # LogNormal(0, 2)
    sigma = pm.Deterministic("sigma", relative_sigma * data.median_excess[candidate])
    xi = priors.declare("xi")  # Normal(0.5, 0.5), cut at -1

    kernels = data.centres, data.kernel_counts, data.floor, bandwidth
    size = KernelMixture.dist(*kernels, u, fraction, sigma, xi)
    pm.Censored("claim", size, None, data.cap, observed=data.amount, dims="claim_number")

    if data.benchmarks is not None:
        tail_rate = effects.next_year("rate") * fraction
        observe_benchmarks(data.benchmarks, tail_rate * gpd_loss(data.benchmarks, sigma, xi, u))

    # For the record: the tail in Smith and Goodman's parameters.
    mu, psi = mu_and_psi(TENSOR, effects.level("rate") * fraction, sigma, xi, u)
    pm.Deterministic("mu", mu, dims=data.type_dim)
    pm.Deterministic("psi", psi, dims=data.type_dim)
