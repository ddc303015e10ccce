"""The samplers' coordinates for a single law's parameters."""

import pytensor.tensor as pt

from largeloss.distributions import LognormalSeverity, WeibullSeverity
from largeloss.distributions.ending import TemperedParetoSeverity, TruncatedParetoSeverity
from largeloss.inference.coordinates.maps import Coordinates, confine


def place(coordinates: Coordinates) -> None:
    """Place the family's parameters. Our own families have maps that follow their posteriors."""
    by_family = {
        LognormalSeverity: _lognormal,
        WeibullSeverity: _weibull,
        TemperedParetoSeverity: _tempered,
        TruncatedParetoSeverity: _truncated,
    }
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


def _tempered(coordinates: Coordinates) -> None:
    """Place ``taper`` by its reciprocal, the decay, and then ``alpha`` as it follows the decay.

    In the logarithm of ``taper``, the likelihood would fall off a cliff on the low side.
    """
    low, high = coordinates.priors.bounds("taper")
    decay, log_slope = confine(
        coordinates.free("taper"),
        coordinates["decay_guess"],
        coordinates["decay_scale"],
        low=0.0 if high is None else 1 / high,
        high=1 / low if coordinates.priors.cut["taper"].low > 0 else None,
    )
    coordinates.put("taper", -pt.log(decay), log_slope - pt.log(decay), log=True)
    shift = coordinates["alpha_coupling"] * (decay - coordinates["decay_guess"])
    coordinates.near("alpha", coordinates["alpha_guess"] + shift, coordinates["alpha_scale"])


def _truncated(coordinates: Coordinates) -> None:
    """Place ``alpha``, and an unknown ``top`` by its distance above the largest claim, in logs."""
    coordinates.near("alpha", coordinates["alpha_guess"], coordinates["alpha_scale"])
    if "top" in coordinates.priors:
        guess = coordinates["log_top_guess"]
        scale = coordinates["log_top_scale"]
        coordinates.near("top", guess, scale, log=True, above=pt.log(coordinates.data.least_top))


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
