"""The samplers' coordinates for a single law's parameters."""

import pytensor.tensor as pt

from largeloss.distributions import LognormalSeverity, WeibullSeverity
from largeloss.inference.coordinates.maps import Coordinates


def place(c: Coordinates) -> None:
    """Our families have coordinates that follow their posteriors' bends."""
    own = {LognormalSeverity: _lognormal, WeibullSeverity: _weibull}
    own.get(c.data.family, _whitened)(c)


def _whitened(c: Coordinates) -> None:
    """The normal approximation at the mode. A positive parameter moves in its logarithm."""
    names = list(c.data.family.parameters)
    for i, name in enumerate(names):
        earlier = (c["cholesky"][i, j] * c.free(names[j]) for j in range(i))
        log = c.priors.cut[name].low >= 0
        c.near(name, c["mode"][i] + sum(earlier), c["cholesky"][i, i], log=log)


def _lognormal(c: Coordinates) -> None:
    sd = c.near("sdlog", c["sd_guess"], c["sd_scale"])
    guess = c["centre"] + c["slope_guess"] * sd**2 + c["slope_coupling"]
    c.near("meanlog", guess, c["slope_scale"] * sd**2)


def _weibull(c: Coordinates) -> None:
    n = c["uncapped_count"]
    shape = pt.exp(c.near("shape", c["log_shape_guess"], n**-0.5, log=True))
    # Given the shape, the best scale has a closed form.
    total = (c["weights"] * pt.exp(shape * (pt.log(c.data.amount) - c["centre"]))).sum()
    if c.data.floor is not None:
        total -= c["weights"].sum() * pt.exp(shape * (pt.log(c.data.floor) - c["centre"]))
    c.near("scale", c["centre"] + pt.log(total / n) / shape, n**-0.5 / shape, log=True)
