"""The samplers' coordinates for a single law's parameters."""

import pytensor.tensor as pt

from largeloss.distributions import LognormalSeverity, WeibullSeverity
from largeloss.inference.coordinates.maps import Coordinates


def place(coordinates: Coordinates) -> None:
    """Place the family's parameters. Our own families have maps that follow their posteriors."""
    by_family = {LognormalSeverity: _lognormal, WeibullSeverity: _weibull}
    by_family.get(coordinates.data.family, _whitened)(coordinates)


def _whitened(coordinates: Coordinates) -> None:
    """Place any family's parameters by the normal approximation at the posterior's mode.

    A positive parameter moves in its logarithm.
    """
    names = list(coordinates.data.family.parameters)
    for i, name in enumerate(names):
        earlier = (coordinates["cholesky"][i, j] * coordinates.free(names[j]) for j in range(i))
        log = coordinates.priors.cut[name].low >= 0
        coordinates.near(
            name, coordinates["mode"][i] + sum(earlier), coordinates["cholesky"][i, i], log=log
        )


def _lognormal(coordinates: Coordinates) -> None:
    """Place ``sdlog``, and then ``meanlog`` along the parabola on which it follows ``sdlog``."""
    sd = coordinates.near("sdlog", coordinates["sd_guess"], coordinates["sd_scale"])
    guess = (
        coordinates["centre"] + coordinates["slope_guess"] * sd**2 + coordinates["slope_coupling"]
    )
    coordinates.near("meanlog", guess, coordinates["slope_scale"] * sd**2)


def _weibull(coordinates: Coordinates) -> None:
    """Place the shape, and then the scale about its likeliest value for that shape."""
    uncapped_count = coordinates["uncapped_count"]
    shape = pt.exp(
        coordinates.near("shape", coordinates["log_shape_guess"], uncapped_count**-0.5, log=True)
    )
    # Given the shape, the best scale has a closed form.
    total = (
        coordinates["weights"]
        * pt.exp(shape * (pt.log(coordinates.data.amount) - coordinates["centre"]))
    ).sum()
    if coordinates.data.floor is not None:
        total -= coordinates["weights"].sum() * pt.exp(
            shape * (pt.log(coordinates.data.floor) - coordinates["centre"])
        )
    coordinates.near(
        "scale",
        coordinates["centre"] + pt.log(total / uncapped_count) / shape,
        uncapped_count**-0.5 / shape,
        log=True,
    )
