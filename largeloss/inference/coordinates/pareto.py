"""The samplers' coordinates for the Pareto and the exponential."""

import pytensor.tensor as pt

from largeloss.inference.coordinates.maps import Coordinates


def place(coordinates: Coordinates) -> None:
    """Place ``alpha`` or ``sigma``; and any unknown threshold, a little under the least claim."""
    uncapped_count = coordinates["uncapped_count"]
    logarithmic = "alpha" in coordinates.priors
    log_mean = pt.log(coordinates["mean_excess"])
    name = "alpha" if logarithmic else "sigma"
    coordinates.near(name, -log_mean if logarithmic else log_mean, uncapped_count**-0.5, log=True)
    if "threshold" not in coordinates.priors:
        return
    top = coordinates.data.threshold
    gap = coordinates["mean_excess"] / uncapped_count * (top if logarithmic else 1.0)
    if coordinates.data.rounding is not None:
        gap += (top - coordinates["lowest_interval"]) / pt.sqrt(coordinates["lowest_count"]) / 2
        top = coordinates["lowest_interval"]
    low, high = coordinates.priors.bounds("threshold")
    gap = pt.minimum(gap, (high - low) / 4)
    coordinates.near("threshold", top - gap, gap)
