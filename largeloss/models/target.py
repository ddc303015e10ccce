"""A model bound to claims, as plain data from which the PyMC model is built.

The numbers are kept apart from the structure, so that one compiled density serves every
threshold, portfolio and prior setting of that structure.
"""

import importlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss.models.priors import Prior

if TYPE_CHECKING:
    import pymc as pm


class Parameter(NamedTuple):
    """A prior, and the range that it is cut to."""

    prior: Prior
    low: float
    high: float

    def log_density(self, x: Array, log: bool = False) -> Array:
        """The log prior, not renormalised for the cut. With ``log``, of the logarithm ``x``."""
        if log:
            return self.log_density(np.exp(x)) + x
        return np.where((x >= self.low) & (x <= self.high), self.prior.logpdf(x), -np.inf)


@dataclass(frozen=True, eq=False)
class Target:
    """What a graph builder in ``models.graphs`` reads.

    A builder may branch on ``options`` and on `key`'s other parts alone; every number must reach
    the graph through `inputs`.
    """

    graph: str
    options: Any
    parameters: Mapping[str, Parameter]
    data: Mapping[str, ArrayLike]
    coords: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    #: Whatever else the model has worked out, and needs again after sampling.
    prepared: Any = None

    def inputs(self) -> dict[str, Array]:
        """The data and the priors' settings, as C-ordered float64 or int64 arrays."""
        values = dict(self.data)
        for name, (prior, low, high) in self.parameters.items():
            settings = {**prior.parameters, "low": low, "high": high}
            values |= {f"{name}_prior_{setting}": value for setting, value in settings.items()}
        arrays = {name: np.asarray(value) for name, value in values.items()}
        return {
            name: np.array(array, np.int64 if array.dtype.kind in "iu" else float, order="C")
            for name, array in arrays.items()
        }

    @property
    def key(self) -> str:
        """Equal for two targets exactly when they can share a compiled density."""
        priors = [
            (
                name,
                p.prior.distribution,
                math.isfinite(p.low),
                p.low > 0,
                math.isfinite(p.high),
                p.high < 0,
            )
            for name, p in self.parameters.items()
        ]
        arrays = [(name, a.ndim, a.dtype.kind) for name, a in self.inputs().items()]
        return repr((self.graph, self.options, priors, arrays, sorted(self.coords)))

    def build(self, derived: bool = True) -> "pm.Model":
        """The PyMC model; ``derived`` adds the quantities that sampling does not need."""
        from largeloss.models.graphs.builder import Builder

        builder = Builder(self, derived)
        with builder.model:
            importlib.import_module(f"largeloss.models.graphs.{self.graph}").build(builder)
        return builder.model
