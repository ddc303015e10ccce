"""A model bound to claims: the plain data that its declaration and the samplers read.

The numbers are kept apart from the structure, so that one graph serves every threshold,
portfolio and prior setting of that structure.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.priors import CutPrior

#: Posterior draws by name, with the chains laid end to end along the first axis.
type Draws = Mapping[str, Array]
#: The same, each with the names of its further axes.
type Variables = dict[str, tuple[tuple[str, ...], Array]]
type Data = dict[str, Any]

#: What these variables are called where the observed period is unknown; None if meaningless.
UNDATED = {"rate": "count", "small_rate": "small_count", "mu": None, "psi": None}


@dataclass(frozen=True, eq=False)
class Target:
    """A declaration may branch on what is in `key`; every number reaches it through `inputs`.

    Attributes
    ----------
    folder
        The package under ``largeloss.models`` that has the ``declaration`` and ``coordinates``.
    structure
        The effects, and whatever else shapes the graph.
    data
        Arrays by name. Those named ``claim_...`` have an entry for each fitted claim.
    points
        Gives what samplers read in their place: fewer entries, each with a ``claim_weight``.
    prepared
        Whatever else the model has worked out for a sampler, or needs again after sampling.
    """

    folder: str
    structure: Any
    claims: Claims
    priors: Mapping[str, CutPrior]
    data: Data
    points: Callable[[], Data]
    coords: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    prepared: Any = None

    def for_samplers(self) -> "Target":
        """With the weighted points in place of the claims."""
        data = {name: x for name, x in self.data.items() if not name.startswith("claim_")}
        return replace(self, data=data | self.points())

    @cached_property
    def inputs(self) -> dict[str, Array]:
        """The data and the priors' settings, as float64 or int64 arrays."""
        values = dict(self.data)
        for name, cut in self.priors.items():
            settings = {**cut.prior.parameters, "low": cut.low, "high": cut.high}
            values |= {f"{name}_prior_{setting}": value for setting, value in settings.items()}
        arrays = {name: np.asarray(value) for name, value in values.items()}
        return {
            name: np.array(array, np.int64 if array.dtype.kind in "iu" else float, order="C")
            for name, array in arrays.items()
        }

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for two targets when they can share a graph."""
        priors = tuple((name, *_form(cut)) for name, cut in self.priors.items())
        arrays = tuple(
            (name, array.dtype.kind, *(length == 1 for length in array.shape))
            for name, array in self.inputs.items()
        )
        return self.folder, self.structure.key, priors, arrays, tuple(self.coords)


def _form(cut: CutPrior) -> tuple[Any, ...]:
    ends = (math.isfinite(cut.low), cut.low > 0, math.isfinite(cut.high), cut.high < 0)
    return cut.prior.distribution, cut.is_cut, *ends
