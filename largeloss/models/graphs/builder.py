"""The pieces from which every model's PyMC graph is put together.

Each free variable is flat on the whole real line and starts near 0. It is mapped onto the values
that both the prior and the likelihood allow, so a sampler never meets a wall. The prior and the
map's Jacobian enter as potentials.
"""

import math
from collections.abc import Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from largeloss.models.graphs.gpd import Tensor
from largeloss.models.target import Target


def highest(first: Tensor | None, second: Tensor | None) -> Tensor | None:
    """The higher of two lower bounds, either of which may be absent."""
    if first is None or second is None:
        return second if first is None else first
    return pt.maximum(first, second)


def confine(
    free: Tensor, guess: Tensor, scale: Tensor, low: Tensor | None, high: Tensor | None
) -> tuple[Tensor, Tensor]:
    """``guess + scale * free``, bent so as to stay within the bounds; and the log of its slope."""
    if low is None and high is None:
        return guess + scale * free, pt.log(scale) + pt.zeros_like(free)
    if low is None:
        mirrored, slope = confine(-free, -guess, scale, -high, None)  # type: ignore[operator]
        return -mirrored, slope
    # The inner softplus keeps 0 near the bound when the guess lies beyond it.
    bent = free + pt.softplus((guess - low) / scale)
    gap, slope = pt.softplus(bent), pt.log(scale) - pt.softplus(-bent)
    if high is not None:
        width = (high - low) / scale
        gap -= pt.softplus(bent - width)
        slope += pt.log1mexp(-width) - pt.softplus(bent - width)
    return low + scale * gap, slope


class Builder:
    """Adds a target's data, free variables and priors to a PyMC model."""

    def __init__(self, target: Target, derived: bool) -> None:
        self.target = target
        self.options: Any = target.options
        self.derived = derived
        self.model = pm.Model(coords=dict(target.coords))
        self._inputs = target.inputs()

    def __getitem__(self, name: str) -> Tensor:
        """An input of the target, as ``pm.Data``."""
        if name not in self.model.named_vars:
            value = self._inputs[name]
            with self.model:
                pm.Data(name, value)
        return self.model[name]

    def free(self, name: str, dim: str | None = None) -> Tensor:
        """An unconstrained variable: a scalar, or a vector along ``dim``."""
        return pm.Flat(f"{name}_free", dims=dim)

    def add(self, name: str, log_density: Tensor) -> None:
        """Add a term to the log posterior."""
        pm.Potential(name, pt.sum(log_density))

    def keep(self, name: str, value: Tensor, dims: Sequence[str] | str | None = None) -> Tensor:
        """Record a value in the posterior."""
        pm.Deterministic(name, value, dims=dims)
        return value

    def keep_by_type(self, name: str, value: Tensor) -> Tensor:
        """Record a value along the types if the model has them, and else as one number."""
        if "type" in self.target.coords:
            return self.keep(name, value + self["zeros_by_type"], "type")
        return self.keep(name, value[0] if value.ndim else value)

    def log_prior(self, name: str, value: Tensor, log: bool = False) -> Tensor:
        """The log density of the prior called ``name``, up to a constant, inside its support.

        With ``log``, the value is the parameter's logarithm, and the density is that of it.
        """
        if log:
            return self.log_prior(name, pt.exp(value)) + value
        prior = self.target.parameters[name].prior
        family = prior.distribution
        if not prior.proper or family == "Uniform":
            return -pt.log(value) if family == "LogFlat" else pt.zeros_like(value)
        bounds = ("lower", "upper")
        settings = {
            key: self[f"{name}_prior_{key}"] for key in prior.parameters if key not in bounds
        }
        if family == "Beta":
            lower, upper = (self[f"{name}_prior_{key}"] for key in bounds)
            value = (value - lower) / (upper - lower)
        distribution = getattr(pm, family.removeprefix("Truncated"))
        return pm.logp(distribution.dist(**settings), value)

    def bounds(self, name: str, log: bool = False) -> tuple[Tensor | None, Tensor | None]:
        """The range of a parameter, or of its logarithm; None for an open end."""
        _, low, high = self.target.parameters[name]
        ends = (("low", low > 0 if log else math.isfinite(low)), ("high", math.isfinite(high)))
        first, second = (
            (pt.log if log else pt.identity)(self[f"{name}_prior_{end}"]) if closed else None
            for end, closed in ends
        )
        return first, second

    def log_prior_within(self, name: str, value: Tensor, log: bool) -> Tensor:
        """The log prior of a value (or a logarithm) that no map keeps inside its range."""
        result = self.log_prior(name, value, log)
        for bound, side in zip(self.bounds(name, log), (1, -1), strict=True):
            if bound is not None:
                result = pt.switch(side * (value - bound) > 0, result, -math.inf)
        return result

    def parameter(
        self,
        name: str,
        guess: Tensor,
        scale: Tensor,
        *,
        log: bool = False,
        above: Tensor | None = None,
        dim: str | None = None,
        label: str | None = None,
    ) -> Tensor:
        """A parameter under the prior ``name``; with ``log``, its logarithm.

        ``guess`` and ``scale`` say roughly where its posterior lies. ``above`` is a further lower
        bound, from the likelihood. The prior is not renormalised for it, so the posterior is the
        same as without the map.
        """
        low, high = self.bounds(name, log)
        value, slope = confine(
            self.free(label or name, dim), guess, scale, highest(low, above), high
        )
        self.add(f"{label or name}_prior", self.log_prior(name, value, log) + slope)
        return value
