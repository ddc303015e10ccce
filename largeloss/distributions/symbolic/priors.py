"""A `Prior` as a named PyMC variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pytensor.compile import optdb
from pytensor.graph import ancestors
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.shape import Shape

from largeloss.distributions.priors import CutPrior
from largeloss.distributions.symbolic.base import Drawn, Real, filled, signature
from largeloss.distributions.symbolic.formulas import Tensor


class _ImproperRV(RandomVariable):
    name = "flat"
    signature = "(),(),()->()"
    dtype = "float64"
    _print_name = ("Flat", "\\operatorname{Flat}")

    @classmethod
    def rng_fn(cls, *arguments: Any) -> Any:
        raise NotImplementedError("A flat prior has no draws. Give proper priors in priors=.")


@node_rewriter([Shape])
def _shape_without_drawing(graph: Any, node: Any) -> list[Tensor] | None:
    """A rewrite that replaces the shape of a flat prior's variable by a constant.

    PyMC's graph of a model otherwise finds shapes by drawing, which a flat prior does not allow.
    """
    (variable,) = node.inputs
    made_by = (source.owner.op for source in ancestors([variable]) if source.owner)
    if None in variable.type.shape or not any(isinstance(op, _ImproperRV) for op in made_by):
        return None
    return [pt.constant(np.array(variable.type.shape, dtype=np.int64))]


optdb.register("largeloss_shapes", in2out(_shape_without_drawing), "minimum_compile", position=0.05)


class Improper(Real):
    """A flat prior, with the parameters ``(lower, upper, power)``.

    Its density is in proportion to ``x ** -power`` between the bounds. A power of 0 is flat, and a
    power of 1 is flat in the logarithm.
    """

    rv_op = _ImproperRV()

    def support_point(rv: Tensor, size: Tensor, lower: Tensor, upper: Tensor, power: Tensor) -> Any:
        """A start for samplers: the value nearest to 0 that is well inside the bounds."""
        margin = pt.minimum((upper - lower) / 2, 1.0)
        return filled(size, pt.clip(0.0, lower + margin, upper - margin))

    def logp(value: Tensor, lower: Tensor, upper: Tensor, power: Tensor) -> Tensor:
        """``-power * log(value)`` between the bounds, and ``-inf`` outside them."""
        density = pt.switch(power > 0, -power * pt.log(pt.switch(power > 0, value, 1.0)), 0.0)
        return pt.switch((value > lower) & (value < upper), density, -np.inf)


class _StretchedBetaRV(Drawn):
    name = "stretched_beta"
    extended_signature = signature("", "", "", "")
    _print_name = ("StretchedBeta", "\\operatorname{StretchedBeta}")

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
        """Draw a Beta, and stretch it from ``lower`` to ``upper``."""
        alpha, beta, lower, upper = parameters
        rng, share = pt.random.beta(alpha, beta, size=size, rng=rng, return_next_rng=True)
        return rng, lower + (upper - lower) * share


class StretchedBeta(Real):
    """A Beta stretched between two bounds, with parameters ``(alpha, beta, lower, upper)``."""

    rv_type = _StretchedBetaRV
    rv_op = _StretchedBetaRV.rv_op

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Any:
        alpha, beta, lower, upper = parameters
        return filled(size, lower + (upper - lower) * alpha / (alpha + beta))

    def logp(value: Tensor, alpha: Tensor, beta: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        share = (value - lower) / (upper - lower)
        return pm.logp(pm.Beta.dist(alpha, beta), share) - pt.log(upper - lower)

    def logcdf(value: Tensor, alpha: Tensor, beta: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        return pm.logcdf(pm.Beta.dist(alpha, beta), (value - lower) / (upper - lower))


def declare_prior(
    name: str,
    cut: CutPrior,
    settings: Mapping[str, Tensor],
    bounds: tuple[Tensor | None, Tensor | None],
    options: dict[str, Any],
) -> Tensor:
    """Add a variable called ``name``, with the prior ``cut``, to the current PyMC model.

    ``settings`` and ``bounds`` are the numbers of ``cut`` as tensors, with None for an open end.
    ``options``, such as ``dims``, are passed on to PyMC.
    """
    family = cut.prior.distribution
    low, high = bounds
    within = options | {"default_transform": None}
    if low is not None or high is not None:
        within["default_transform"] = Interval(bounds_fn=lambda *inputs: bounds)
    if not cut.prior.proper:
        ends = (-np.inf if low is None else low, np.inf if high is None else high)
        return Improper(name, *ends, float(family == "LogFlat"), **within)
    if family == "Uniform":
        return pm.Uniform(name, low, high, **options)
    if family in ("Normal", "TruncatedNormal"):
        return normal_within(name, settings["mu"], settings["sigma"], bounds, options)
    if family == "Beta" and not cut.is_cut:
        return StretchedBeta(name, *settings.values(), **within)
    if not cut.is_cut:
        return getattr(pm, family)(name, **settings, **options)
    if family == "Beta":
        whole = StretchedBeta.dist(*settings.values())
    else:
        whole = getattr(pm, family).dist(**settings)
    return pm.Truncated(name, whole, low, high, **options)


def normal_within(
    name: str, mu: Tensor, sigma: Tensor, bounds: tuple[Any, Any], options: dict[str, Any]
) -> Tensor:
    """Add a normal variable to the current PyMC model, cut at any bound that is not None."""
    low, high = bounds
    if low is None and high is None:
        return pm.Normal(name, mu, sigma, **options)
    return pm.TruncatedNormal(name, mu, sigma, lower=low, upper=high, **options)
