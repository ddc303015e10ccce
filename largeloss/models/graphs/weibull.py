"""The Weibull's PyMC graph."""

import pytensor.tensor as pt

from largeloss.models.graphs.builder import Builder
from largeloss.models.graphs.steady import rates


def build(b: Builder) -> None:
    """``options`` says whether it is truncated. ``z`` is a log amount less the mean of them."""
    n = b["n"]
    log_shape = b.parameter("shape", b["log_shape_guess"], n**-0.5, log=True)
    shape = b.keep("shape", pt.exp(log_shape))
    total = (b["counts"] * pt.exp(shape * b["z"])).sum()
    if b.options:
        total -= b["rate_count"] * pt.exp(shape * b["floor_z"])
    # Given the shape, the best scale has a closed form.
    best = b["centre"] + pt.log(total / n) / shape
    log_scale = b.parameter("scale", best, n**-0.5 / shape, log=True)
    b.keep("scale", pt.exp(log_scale))
    log_force = shape * (b["centre"] - log_scale)
    b.add("sizes", n * (log_shape + log_force) - pt.exp(log_force) * total)
    rates(b)
