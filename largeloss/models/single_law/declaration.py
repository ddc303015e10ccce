"""One family of sizes, in PyMC."""

import pymc as pm

from largeloss.distributions.symbolic.family import claim_size
from largeloss.models.benchmarks.declaration import family_loss, observe_benchmarks
from largeloss.models.effects.predictors import Effects
from largeloss.models.priors import Priors
from largeloss.models.single_law.model import Amounts


def declare(data: Amounts, priors: Priors, effects: Effects) -> None:
    """Claims with the family's density f and survival S, seen from a floor: ``f(x) / S(floor)``.

    A capped claim has S in place of f. Where floors differ by year, the highest holds for all.

    The lognormal has ``log(x) ~ Normal(meanlog, sdlog)``, and by default meanlog ~ Normal(log(the
    median fitted claim), 10) and sdlog ~ LogNormal(0, 1). The Weibull has ``S = exp(-(x / scale) **
    shape)``, with shape ~ LogNormal(0, 1) and scale ~ LogNormal(log(that median), 2). The tempered
    and the truncated Pareto have alpha ~ LogNormal(log(1.5), 1), and taper or top ~
    LogNormal(log(100 times that median), 2). A user's family states its own.
    """
    parameters = [
        priors.declare(name) if name in priors else data.given[name]
        for name in data.family.parameters
    ]
    size = claim_size(data.family, parameters, over=data.floor)
    pm.Censored("claim", size, None, data.cap, observed=data.amount, dims="claim_number")

    rate = effects.on("rate", priors)  # LogNormal(log(claims a year), 2)
    pm.Poisson("count", rate * data.exposure, observed=data.count, dims=data.dims)

    if data.small_count is not None:
        small_rate = effects.on("small_rate", priors)  # LogNormal(log(small claims a year), 2)
        expected = small_rate * data.small_exposure
        pm.Poisson("small_count", expected, observed=data.small_count, dims=data.dims)

    if data.benchmarks is not None:
        loss = family_loss(data.benchmarks, data.family, parameters, over=data.floor)
        observe_benchmarks(data.benchmarks, effects.next_year("rate") * loss)
