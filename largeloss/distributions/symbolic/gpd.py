"""The GPD in PyMC, with the right value and gradient through ``xi = 0``."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.transforms import Interval, _default_transform

from largeloss.distributions.gpd_formulas import amount_at, hazard_at, log_density_at
from largeloss.distributions.symbolic.base import Drawn, Real, filled, signature
from largeloss.distributions.symbolic.formulas import IN_SUPPORT, TENSOR, Tensor, named

#: The log survival past the endpoint. Its exponential is as good as 0, and has a logarithm.
_NEVER = -690.0
#: Past the endpoint a layer's scale is 0. It is raised to this share of the width, to divide by.
_LEAST_SCALE = 1e-12


def survival(z: Tensor, xi: Tensor) -> Tensor:
    """The GPD's survival at ``z = (x - threshold) / sigma``, which must be at least 0."""
    inside = xi * z > -1
    return pt.exp(pt.switch(inside, -hazard_at(TENSOR, pt.switch(inside, z, 0.0), xi), _NEVER))


def scale_above(excess: Tensor, sigma: Tensor, xi: Tensor) -> Tensor:
    """A GPD that is known to be over some ``excess`` is a GPD from there, with this scale."""
    return pt.maximum(sigma + xi * excess, 0.0)


def layer_mean(width: Tensor, sigma: Tensor, xi: Tensor) -> Tensor:
    """``E[min(Y, width)]`` for a GPD excess ``Y``: the mean loss to a layer at its start."""
    sigma = pt.maximum(sigma, _LEAST_SCALE * width)
    hazard = -pt.log(survival(width / sigma, xi))
    return sigma * hazard * TENSOR.expm1_ratio((xi - 1) * hazard)


class _GeneralizedParetoRV(Drawn):
    name = "generalized_pareto"
    extended_signature = signature("", "", "")
    _print_name = ("GeneralizedPareto", "\\operatorname{GPD}")

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
        """Draw by inversion: minus a claim's log survival is standard exponential."""
        rng, hazard = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
        return rng, amount_at(TENSOR, hazard, *parameters)


class GeneralizedPareto(Real):
    """The GPD as a PyMC distribution, for your own models.

    ``GeneralizedPareto("claim", sigma=..., xi=..., threshold=10, observed=amounts)`` has survival
    ``(1 + xi * (x - threshold) / sigma) ** (-1 / xi)``. It works with ``pm.Censored``.

    See Also
    --------
    GPD : The same law on arrays, with known parameters.
    Compound : Simulate and price from your own model's draws.
    """

    rv_type = _GeneralizedParetoRV
    rv_op = _GeneralizedParetoRV.rv_op

    @classmethod
    def dist(cls, sigma: Tensor, xi: Tensor, threshold: Tensor = 0.0, **kwargs: Any) -> Tensor:
        return super().dist(sigma, xi, threshold, **kwargs)

    # PyMC calls the following as plain functions.

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Tensor:
        """The median, as a start for samplers."""
        return filled(size, amount_at(TENSOR, np.log(2), *parameters))

    def logp(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        """The log density. At the endpoint it is the limit from below."""
        z, inside, hazard = _standard(value, sigma, xi, threshold)
        at_end = pt.switch(xi < -1, np.inf, pt.switch(pt.eq(xi, -1), -pt.log(sigma), -np.inf))
        outside = pt.switch((z > 0) & pt.eq(xi * z, -1), at_end, -np.inf)
        result = pt.switch(inside, log_density_at(TENSOR, hazard, sigma, xi), outside)
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def logccdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        """``log P(X > value)``, which ``pm.Censored`` gives to a capped claim."""
        z, inside, hazard = _standard(value, sigma, xi, threshold)
        result = pt.switch(inside, -hazard, pt.switch(z < 0, 0.0, -np.inf))
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def logcdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        """``log P(X <= value)``."""
        z, inside, hazard = _standard(value, sigma, xi, threshold)
        inside = inside & (z > 0)
        result = pt.log1mexp(-pt.switch(inside, hazard, 1.0))
        result = pt.switch(inside, result, pt.switch(z <= 0, -np.inf, 0.0))
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def icdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        """The amount that a claim stays under with the probability ``value``."""
        hazard = -pt.log1p(-pt.switch(value < 1, value, 0.0))
        inner = amount_at(TENSOR, hazard, sigma, xi, threshold)
        result = pt.switch(value < 1, inner, _endpoint(sigma, xi, threshold))
        return check_icdf_parameters(check_icdf_value(result, value), sigma > 0, msg="sigma > 0")


def _standard(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> tuple[Any, Any, Any]:
    """Return the standardised value, whether it is in the support, and its hazard.

    The standardised value is ``(value - threshold) / sigma``. The hazard is minus the log survival,
    and is 0 outside the support.
    """
    finite = ~pt.isinf(value)
    excess = pt.switch(finite, value, threshold) - threshold
    z = excess / sigma
    inside = finite & (excess >= 0) & named(IN_SUPPORT, xi * z > -1)
    return pt.switch(finite, z, value), inside, hazard_at(TENSOR, pt.switch(inside, z, 0.0), xi)


def _endpoint(sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
    """The largest possible amount: ``threshold - sigma / xi`` if ``xi < 0``, else infinity."""
    return pt.switch(xi < 0, threshold - sigma / pt.switch(xi < 0, xi, -1.0), np.inf)


@_default_transform.register(_GeneralizedParetoRV)
def _onto_support(op: Any, rv: Tensor) -> Interval:
    """The transform that keeps an unobserved GPD between its threshold and its endpoint."""
    return Interval(bounds_fn=lambda *inputs: (inputs[-1], _endpoint(*inputs[-3:])))
