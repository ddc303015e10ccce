"""A single law in PyMC: Poisson counts, and amounts from one family, truncated at a threshold."""

from largeloss.distributions.symbolic.family import distribution_of
from largeloss.distributions.symbolic.formulas import TENSOR
from largeloss.models.symbolic.benchmarks import next_year, observe_benchmarks, per_claim
from largeloss.models.symbolic.declarer import Declarer
from largeloss.models.symbolic.predictors import declare_rate, declare_small_claims


def declare(m: Declarer) -> None:
    """The threshold is a number, unless it has a prior."""
    law = m.target.structure.sizes
    parameters = [m.prior(name) for name in law.family.parameters]
    threshold = m["threshold"]
    if "threshold" in m.target.priors:
        threshold = m.prior("threshold")
    elif law.shifted and m.for_user:
        m.keep("threshold", threshold)
    declare_small_claims(m)
    rate = declare_rate(m, m.target.structure.large)
    distribution = distribution_of(law.family, law.truncated, law.rounded)
    m.observe_claims(distribution, threshold, m["rounding"], *parameters)
    if "benchmark_log" in m:
        values = dict(zip(law.family.parameters, parameters, strict=True))
        mass = law.family.log_survival(TENSOR, threshold, **values) if law.truncated else 0.0
        each = per_claim(m, lambda x: law.family.log_survival(TENSOR, x, **values) - mass)
        observe_benchmarks(m, next_year(m, "rate", rate) * each)
