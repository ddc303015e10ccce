"""The mixture in PyMC: Poisson counts, and amounts from a kernel bulk or a GPD tail."""

import pymc as pm

from largeloss.distributions.gpd import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR
from largeloss.distributions.symbolic.kde import KernelMixture
from largeloss.models.symbolic.benchmarks import gpd_per_claim, next_year, observe_benchmarks
from largeloss.models.symbolic.declarer import Declarer
from largeloss.models.symbolic.predictors import declare_rate


def declare(m: Declarer) -> None:
    """The threshold is one of the candidates."""
    rate = declare_rate(m, m.target.structure.large)
    if "claim_amount" not in m:
        # The samplers read a table in place of the claims: see ``coordinates``.
        return
    candidate = pm.Categorical("candidate", m["candidate_prior"])
    threshold = m.keep("threshold", m["candidates"][candidate])
    bandwidth = m.prior("bandwidth")
    fraction = m.prior("tail_fraction")
    sigma = m.keep("sigma", m.prior("relative_sigma") * m["median_excess"][candidate])
    xi = m.prior("xi")
    kernels = m["centres"], m["kernel_counts"], m["floor"], bandwidth
    m.observe_claims(KernelMixture, *kernels, threshold, fraction, sigma, xi)
    if "benchmark_log" in m:
        tail_rate = next_year(m, "rate", rate) * fraction
        observe_benchmarks(m, tail_rate * gpd_per_claim(m, sigma, xi, threshold))
    mu, psi = mu_and_psi(TENSOR, rate * fraction, sigma, xi, threshold)
    m.keep_by_type("mu", mu)
    m.keep_by_type("psi", psi)
