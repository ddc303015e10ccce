"""The truncated lognormal's PyMC graph."""

import numpy as np
import pytensor.tensor as pt

from largeloss.models.graphs.builder import Builder
from largeloss.models.graphs.gpd import Tensor
from largeloss.models.graphs.steady import rates

#: Beyond this erfc underflows, and the asymptotic series is exact to rounding.
_FAR = 30.0


def _log_survival(z: Tensor) -> Tensor:
    near, far = pt.switch(z < _FAR, z, 0.0), pt.switch(z < _FAR, _FAR, z)
    series = (
        pt.log1p(-(1 - (3 - 15 / far**2) / far**2) / far**2)
        - far**2 / 2
        - pt.log(np.sqrt(2 * np.pi) * far)
    )
    return pt.switch(z < _FAR, pt.log(pt.erfc(near / np.sqrt(2)) / 2), series)


def build(b: Builder) -> None:
    """The likelihood from the sufficient statistics. ``options`` says whether it is truncated."""
    sd = b.keep("sdlog", b.parameter("sdlog", b["sd_guess"], b["sd_scale"]))
    guess = b["centre"] + b["slope_guess"] * sd**2 + b["slope_coupling"]
    mean = b.keep("meanlog", b.parameter("meanlog", guess, b["slope_scale"] * sd**2))
    b.add(
        "sizes",
        -b["n"] * pt.log(sd) - (b["squares"] + b["n"] * (mean - b["centre"]) ** 2) / (2 * sd**2),
    )
    b.add("capped_sizes", b["capped_counts"] * _log_survival((b["log_capped"] - mean) / sd))
    if b.options:
        b.add("truncation", -b["rate_count"] * _log_survival((b["log_floor"] - mean) / sd))
    rates(b)
