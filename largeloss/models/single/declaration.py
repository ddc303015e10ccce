"""A single law in PyMC: Poisson counts, and amounts from one family, truncated at a threshold."""

from largeloss.distributions.symbolic.family import distribution_of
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
    declare_rate(m, m.target.structure.large)
    distribution = distribution_of(law.family, law.truncated, law.rounded)
    m.observe_claims(distribution, threshold, m["rounding"], *parameters)
