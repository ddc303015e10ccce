"""The GPD in PyTensor, with the right value and gradient through ``xi = 0``."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import Interval, _default_transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

type Tensor = Any

#: Under this size a four-term series is exact to rounding, and the direct gradient is not.
_SERIES = 1e-4


def log1p_ratio(t: Tensor) -> Tensor:
    """``log1p(t) / t``."""
    small = pt.abs(t) < _SERIES
    safe = pt.switch(small, 1.0, t)
    ratio = pt.switch(small, 1 - t * (1 / 2 - t * (1 / 3 - t / 4)), pt.log1p(safe) / safe)
    ratio.name = "log1p_ratio"
    return ratio


def log1p_ratio_argument(variable: Tensor) -> Tensor | None:
    """The ``t`` of a variable that `log1p_ratio` returned, so that it can be one instruction."""
    if variable.name != "log1p_ratio":
        return None
    small = variable.owner.inputs[0]
    return small.owner.inputs[0].owner.inputs[0]


def expm1_ratio(t: Tensor) -> Tensor:
    """``expm1(t) / t``."""
    small = pt.abs(t) < _SERIES
    safe = pt.switch(small, 1.0, t)
    return pt.switch(small, 1 + t * (1 / 2 + t * (1 / 6 + t / 24)), pt.expm1(safe) / safe)


def hazard(z: Tensor, xi: Tensor) -> Tensor:
    """Minus the log survival at ``z`` scales over the threshold, inside the support."""
    return z * log1p_ratio(xi * z)


def survival(z: Tensor, xi: Tensor) -> Tensor:
    """The survival at ``z >= 0`` scales over the threshold; 0 past the endpoint."""
    inside = xi * z > -1
    return pt.switch(inside, pt.exp(-hazard(pt.switch(inside, z, 0.0), xi)), 0.0)


def excess_log_likelihood(
    excess: Tensor, uncapped: Tensor, log_sigma: Tensor, xi: Tensor
) -> Tensor:
    """The log density of each excess, or its log survival where ``uncapped`` is 0."""
    return -uncapped * log_sigma - (1 + uncapped * xi) * hazard(excess * pt.exp(-log_sigma), xi)


def location_scale(rate: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> tuple[Any, Any]:
    """``(mu, psi)``, as in `largeloss.distributions.gpd.location_scale`."""
    log_rate = pt.log(rate)
    return threshold + sigma * log_rate * expm1_ratio(xi * log_rate), sigma * pt.exp(xi * log_rate)


class _GeneralizedParetoRV(SymbolicRandomVariable):
    name = "generalized_pareto"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("GeneralizedPareto", "\\operatorname{GPD}")

    @classmethod
    def rv_op(cls, *parameters: Tensor, size: Tensor = None, rng: Tensor = None) -> Tensor:
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        next_rng, decay = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=[next_rng, _amount_at(decay, *parameters)])(*inputs)


class GeneralizedPareto(pm.Continuous):
    """The GPD as a PyMC distribution, for your own models.

    ``GeneralizedPareto("claim", sigma=..., xi=..., threshold=10, observed=amounts)`` has survival
    ``(1 + xi * (x - threshold) / sigma) ** (-1 / xi)``. It works with ``pm.Censored``.
    """

    rv_type = _GeneralizedParetoRV
    rv_op = _GeneralizedParetoRV.rv_op

    @classmethod
    def dist(cls, sigma: Tensor, xi: Tensor, threshold: Tensor = 0.0, **kwargs: Any) -> Tensor:
        parameters = [pt.as_tensor_variable(p).astype("float64") for p in (sigma, xi, threshold)]
        return super().dist(parameters, **kwargs)

    # PyMC calls the following as plain functions.

    def support_point(
        rv: Tensor, size: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor
    ) -> Any:
        median = _amount_at(np.log(2), sigma, xi, threshold)
        return median if rv_size_is_none(size) else pt.full(size, median)

    def logp(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        z, inside, decay = _standard(value, sigma, xi, threshold)
        at_end = pt.switch(xi < -1, np.inf, pt.switch(pt.eq(xi, -1), -pt.log(sigma), -np.inf))
        outside = pt.switch((z > 0) & pt.eq(xi * z, -1), at_end, -np.inf)
        result = pt.switch(inside, -pt.log(sigma) - (1 + xi) * decay, outside)
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def logccdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        z, inside, decay = _standard(value, sigma, xi, threshold)
        result = pt.switch(inside, -decay, pt.switch(z < 0, 0.0, -np.inf))
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def logcdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        z, inside, decay = _standard(value, sigma, xi, threshold)
        inside = inside & (z > 0)
        result = pt.log1mexp(-pt.switch(inside, decay, 1.0))
        result = pt.switch(inside, result, pt.switch(z <= 0, -np.inf, 0.0))
        return check_parameters(result, sigma > 0, msg="sigma > 0")

    def icdf(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
        inner = _amount_at(-pt.log1p(-pt.switch(value < 1, value, 0.0)), sigma, xi, threshold)
        result = pt.switch(value < 1, inner, _endpoint(sigma, xi, threshold))
        return check_icdf_parameters(check_icdf_value(result, value), sigma > 0, msg="sigma > 0")


def _standard(value: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> tuple[Any, Any, Any]:
    """The standardised value, whether it is in the support, and its hazard if so."""
    finite = ~pt.isinf(value)
    z = (pt.switch(finite, value, threshold) - threshold) / sigma
    inside = finite & (z >= 0) & (xi * z > -1)
    return pt.switch(finite, z, value), inside, hazard(pt.switch(inside, z, 0.0), xi)


def _amount_at(decay: Tensor, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
    return threshold + sigma * decay * expm1_ratio(xi * decay)


def _endpoint(sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
    return pt.switch(xi < 0, threshold - sigma / pt.switch(xi < 0, xi, -1.0), np.inf)


@_default_transform.register(_GeneralizedParetoRV)
def _onto_support(op: Any, rv: Tensor) -> Interval:
    return Interval(bounds_fn=lambda *inputs: (inputs[-1], _endpoint(*inputs[-3:])))
