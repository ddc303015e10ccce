"""The pieces from which every model's PyMC graph is put together.

Each free variable is flat on the whole real line and starts near 0. It is mapped onto the values
that both the prior and the likelihood allow, so a sampler never meets a wall. The prior and the
map's Jacobian enter as potentials.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal

import pymc as pm
import pytensor.tensor as pt

from largeloss.models.graphs.gpd import Tensor
from largeloss.models.target import Target

#: How sharply a shape parameter's map bends at its bound.
_BEND = 4.0
#: A guess is moved this far inside a two-sided range, as a share of the range.
_MARGIN = 1e-6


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

    def log_prior(self, name: str, value: Tensor) -> Tensor:
        """The log density of the prior called ``name``, up to a constant, inside its support."""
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

    def bounds(self, name: str) -> tuple[Tensor | None, Tensor | None]:
        """The range of a parameter; None for an open end."""
        _, low, high, _ = self.target.parameters[name]
        return (
            self[f"{name}_prior_low"] if math.isfinite(low) else None,
            self[f"{name}_prior_high"] if math.isfinite(high) else None,
        )

    def parameter(
        self,
        name: str,
        kind: Literal["scale", "shape"] = "scale",
        *,
        above: Tensor | None = None,
        dim: str | None = None,
        guess: Tensor | None = None,
    ) -> Tensor:
        """A parameter under its prior. ``above`` is a further lower bound, from the likelihood.

        A scale moves by ratios, and a shape by differences except near its bound. The prior is
        not renormalised for ``above``, so the posterior is the same as without the map.
        """
        value, jacobian = self.onto_range(name, self.free(name, dim), kind, above, guess)
        self.add(f"{name}_prior", self.log_prior(name, value) + jacobian)
        return value

    def onto_range(
        self,
        name: str,
        free: Tensor,
        kind: Literal["scale", "shape"],
        above: Tensor | None = None,
        guess: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """``free`` mapped onto the parameter's range, and the log of the map's slope."""
        low, high = self.bounds(name)
        guess = self[f"{name}_prior_guess"] if guess is None else guess
        if low is not None and high is not None:
            share = pt.clip((guess - low) / (high - low), _MARGIN, 1 - _MARGIN)
            inside = (guess > low) & (guess < high)
            free = free + pt.switch(inside, pt.log(share) - pt.log1p(-share), 0.0)
        if above is not None:
            low = above if low is None else pt.maximum(low, above)
        if low is not None and high is not None:
            slope = pt.log(high - low) - pt.softplus(free) - pt.softplus(-free)
            return low + (high - low) * pt.sigmoid(free), slope
        if low is None and high is None:
            return guess + free, pt.zeros_like(free)
        if kind == "scale":
            gap, slope = guess * pt.exp(free), pt.log(guess) + free
        else:
            bent = _BEND * (free + pt.maximum(guess, 0.0))
            gap, slope = pt.softplus(bent) / _BEND, -pt.softplus(-bent)
        return (low + gap if high is None else high - gap), slope
