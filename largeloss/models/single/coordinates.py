"""The samplers' coordinates for a single law's parameters."""

import pytensor.tensor as pt

from largeloss.distributions import LognormalSeverity, WeibullSeverity
from largeloss.distributions.pareto import ExponentialSeverity, ParetoSeverity
from largeloss.models.symbolic.coordinates import Coordinates


def place(c: Coordinates) -> None:
    """Our families have coordinates that follow their posteriors' bends."""
    _OWN.get(c.m.target.structure.sizes.family, _whitened)(c)


def _whitened(c: Coordinates) -> None:
    """The normal approximation at the mode. A positive parameter moves in its logarithm."""
    m = c.m
    names = list(m.target.structure.sizes.family.parameters)
    for i, name in enumerate(names):
        earlier = (m["cholesky"][i, j] * c.free(names[j]) for j in range(i))
        log = m.target.priors[name].low >= 0
        c.near(name, m["mode"][i] + sum(earlier), m["cholesky"][i, i], log=log)


def _lognormal(c: Coordinates) -> None:
    m = c.m
    sd = c.near("sdlog", m["sd_guess"], m["sd_scale"])
    guess = m["centre"] + m["slope_guess"] * sd**2 + m["slope_coupling"]
    c.near("meanlog", guess, m["slope_scale"] * sd**2)


def _weibull(c: Coordinates) -> None:
    m = c.m
    n = m["uncapped_count"]
    shape = pt.exp(c.near("shape", m["log_shape_guess"], n**-0.5, log=True))
    # Given the shape, the best scale has a closed form.
    total = (m["claim_weight"] * pt.exp(shape * (pt.log(m["claim_amount"]) - m["centre"]))).sum()
    if m.target.structure.sizes.truncated:
        total -= m["claim_weight"].sum() * pt.exp(shape * (pt.log(m["threshold"]) - m["centre"]))
    c.near("scale", m["centre"] + pt.log(total / n) / shape, n**-0.5 / shape, log=True)


def _shifted(c: Coordinates) -> None:
    m = c.m
    law = m.target.structure.sizes
    n = m["uncapped_count"]
    logarithmic = law.family is ParetoSeverity
    log_mean = pt.log(m["mean_excess"])
    (name,) = law.family.parameters
    c.near(name, -log_mean if logarithmic else log_mean, n**-0.5, log=True)
    if "threshold" not in m.target.priors:
        return
    top = m["threshold"]
    gap = m["mean_excess"] / n * (top if logarithmic else 1.0)
    if law.rounded:
        gap += (top - m["lowest_interval"]) / pt.sqrt(m["lowest_count"]) / 2
        top = m["lowest_interval"]
    gap = pt.minimum(gap, (m["threshold_prior_high"] - m["threshold_prior_low"]) / 4)
    c.near("threshold", top - gap, gap)


_OWN = {
    LognormalSeverity: _lognormal,
    WeibullSeverity: _weibull,
    ParetoSeverity: _shifted,
    ExponentialSeverity: _shifted,
}
