"""The samplers' coordinates for the point process's sizes. Every draw supports every claim."""

import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.inference.coordinates.effects import place_level
from largeloss.inference.coordinates.maps import Coordinates


def place(coordinates: Coordinates) -> None:
    """Place the levels of sigma and xi, with xi always large enough to support every claim."""
    series = coordinates.structure.large
    sigma_offset = coordinates.offset(series, "sigma")
    xi_offset = coordinates.offset(series, "xi")
    timeless = sigma_offset is None and xi_offset is None
    largest = (
        coordinates["largest"].max(axis=(0, 1), keepdims=True)
        if timeless
        else coordinates["largest"]
    )

    def tightest(bound: Tensor, predictor: str) -> Tensor:
        """The highest of the cells' lower bounds: for each type, if the predictor has types."""
        return bound.max(axis=(0, 1) if predictor in series.by_type else None)

    above = None
    if timeless and coordinates.priors.cut["xi"].high < 0:
        # A prior that allows only light tails leaves room for xi only if sigma is large enough.
        above = tightest(pt.log(-coordinates.priors.bounds("xi")[1] * largest), "sigma")
    place_level(coordinates, series, "sigma", -_mean(sigma_offset), above)

    # Every claim must lie inside the support: xi > -sigma / excess.
    sigma = coordinates.model[coordinates.level_name("sigma")]
    bound = -sigma / largest
    if sigma_offset is not None:
        bound = bound * pt.exp(sigma_offset[..., None])
    if xi_offset is not None:
        bound = pt.maximum(bound, -1) - xi_offset[..., None]
    # In the GPD's likelihood, xi falls by half of any rise in log sigma.
    rise = pt.log(sigma) + _mean(sigma_offset) - coordinates["sigma_estimate"]
    shift = -(rise if "xi" in series.by_type else rise.mean()) / 2 - _mean(xi_offset)
    place_level(coordinates, series, "xi", shift, tightest(bound, "xi"))


def _mean(offset: Tensor | None) -> Tensor:
    """The mean over time of a predictor's offset; 0 if it has none."""
    return 0.0 if offset is None else offset.mean()
