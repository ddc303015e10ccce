"""The point process's PyMC graph."""

import pytensor.tensor as pt

from largeloss.models.graphs import gpd
from largeloss.models.graphs.builder import Builder


def build(b: Builder) -> None:
    """Poisson counts over the threshold, GPD excesses, and Poisson counts under it."""
    largest = b["largest_excess"]
    _, xi_high = b.bounds("xi")
    rate = b.keep("rate", b.parameter("rate"))
    # The largest claim must lie inside the support: xi > -sigma / largest.
    sigma = b.parameter("sigma", above=None if xi_high is None else -xi_high * largest)
    xi = b.keep("xi", b.parameter("xi", "shape", above=-b.keep("sigma", sigma) / largest))

    exact = b["uncapped"]
    decay = gpd.hazard(b["excess"] / sigma, xi)
    b.add("sizes", -exact * pt.log(sigma) - (1 + exact * xi) * decay)
    seen = pt.sum(b["weight"] * gpd.survival(b["floor_excess"] / sigma, xi))
    b.add("counts", b["claim_count"] * pt.log(rate) - rate * seen)

    if "small_rate" in b.target.parameters:
        small = b.keep("small_rate", b.parameter("small_rate"))
        b.add("small_counts", b["small_claim_count"] * pt.log(small) - small * pt.sum(b["weight"]))
    if b.derived:
        mu, psi = gpd.location_scale(rate, sigma, xi, b["threshold"])
        b.keep("mu", mu)
        b.keep("psi", psi)
