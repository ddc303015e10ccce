"""The Pareto with its threshold, in PyMC."""

import pymc as pm

from largeloss.distributions.pareto import ParetoSeverity
from largeloss.distributions.symbolic.family import claim_size
from largeloss.models.benchmarks.declaration import family_loss, observe_benchmarks
from largeloss.models.effects.predictors import Effects
from largeloss.models.pareto.model import RoundedAmounts
from largeloss.models.priors import Priors


def declare(data: RoundedAmounts, priors: Priors, effects: Effects) -> None:
    """A claim exceeds x with the chance ``(threshold / x) ** alpha`` (Pang et al., 2007).

    A rounded amount has the probability of the interval around it, in place of a density; any
    part under the threshold is cut off. A capped claim has the survival at its cap. The comments
    give the default priors.
    """
    alpha = priors.declare("alpha")  # flat over the positive numbers
    if "threshold" in priors:
        # Uniform from the highest floor, or 0, to the smallest claim. Rounding widens each end by
        # half a unit, but not beyond a capped claim.
        threshold = priors.declare("threshold")
    else:
        threshold = pm.Deterministic("threshold", data.threshold)

    size = claim_size(ParetoSeverity, [alpha], over=threshold, rounded_to=data.rounding)
    pm.Censored("claim", size, None, data.cap, observed=data.amount, dims="claim_number")

    rate = effects.on("rate", priors)  # LogNormal(log(claims a year), 2)
    pm.Poisson("count", rate * data.exposure, observed=data.count, dims=data.dims)

    if data.small_count is not None:
        small_rate = effects.on("small_rate", priors)  # LogNormal(log(small claims a year), 2)
        expected = small_rate * data.small_exposure
        pm.Poisson("small_count", expected, observed=data.small_count, dims=data.dims)

    if data.benchmarks is not None:
        loss = family_loss(data.benchmarks, ParetoSeverity, [alpha], over=threshold)
        observe_benchmarks(data.benchmarks, effects.next_year("rate") * loss)
