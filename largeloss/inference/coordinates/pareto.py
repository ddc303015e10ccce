"""The samplers' coordinates for the Pareto and the exponential."""

import pytensor.tensor as pt

from largeloss.inference.coordinates.maps import Coordinates


def place(c: Coordinates) -> None:
    """An unknown threshold lies a small gap under the least claim."""
    n = c["uncapped_count"]
    logarithmic = "alpha" in c.priors
    log_mean = pt.log(c["mean_excess"])
    name = "alpha" if logarithmic else "sigma"
    c.near(name, -log_mean if logarithmic else log_mean, n**-0.5, log=True)
    if "threshold" not in c.priors:
        return
    top = c.data.threshold
    gap = c["mean_excess"] / n * (top if logarithmic else 1.0)
    if c.data.rounding is not None:
        gap += (top - c["lowest_interval"]) / pt.sqrt(c["lowest_count"]) / 2
        top = c["lowest_interval"]
    low, high = c.priors.bounds("threshold")
    gap = pt.minimum(gap, (high - low) / 4)
    c.near("threshold", top - gap, gap)
