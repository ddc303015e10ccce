"""The data that a model's ``declare`` function is given.

They are held here as NumPy arrays, and are turned into tensors on their way to ``declare``.
"""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.models.benchmarks.benchmark import Views

#: Posterior draws by name, with the chains laid end to end along the first axis.
type Draws = Mapping[str, Array]

#: Claims are counted in cells. A model has those of these axes that it tells apart.
CELL = ("year", "month", "type")
#: What these variables are called where the observed period is unknown; None if meaningless.
UNDATED = {"rate": "count", "small_rate": "small_count", "mu": None, "psi": None}


@dataclass(frozen=True, eq=False, kw_only=True)
class Data:
    """What every model observes: counts by cell, and the amounts of the large claims.

    A cell is one year, month and type, or as many of these three as the model tells apart.
    """

    #: The axes of a cell.
    dims: tuple[str, ...]
    #: By cell: the claims whose sizes are fitted, and the years observed times the volume.
    count: Array
    exposure: Array
    #: By cell: the count and the exposure of the small claims; None if there are no small claims.
    small_count: Array | None
    small_exposure: Array | None
    #: By claim: its amount, and its cap, which is infinite if it has none. None if no claim has.
    amount: Array
    cap: Array | None
    benchmarks: Views | None

    @property
    def type_dim(self) -> str | None:
        """The PyMC dimension of a parameter by type: ``"type"``, or None without types."""
        return "type" if "type" in self.dims else None


@dataclass(frozen=True, eq=False)
class EffectData:
    """The numbers that one effect reads as ``term.data``. Either may be None."""

    #: For the observed years, from `Effect.data`.
    observed: Any
    #: For the forecast year, from `Effect.next_data`. Only a model with benchmarks needs it.
    next_year: Any


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every number that a declaration reads."""

    data: Data
    #: By prior: its settings, and the ``low`` and ``high`` that it is cut to, where it is.
    priors: dict[str, dict[str, float]]
    #: By the effect's label.
    effects: dict[str, EffectData]


def caps(amounts: Array, capped: Array) -> Array | None:
    """Each claim's cap for ``pm.Censored``: its amount if it was capped, and otherwise infinity.

    The result is None if no claim was capped.
    """
    return np.where(capped, amounts, np.inf) if capped.any() else None


def on_axes(by_cell: Any, dims: tuple[str, ...]) -> Any:
    """Drop from an array by ``(year, month, type)`` each axis that is not among ``dims``."""
    return by_cell[tuple(slice(None) if dim in dims else 0 for dim in CELL)]


def mapped(tree: Any, change: Callable[[str, Any], Any], path: str = "") -> Any:
    """Copy nested dataclasses, dicts and tuples, with ``change(path, leaf)`` for each leaf.

    A path is a name such as ``"/priors/xi/mu"``. A numeric leaf is first made an array of 64-bit
    values. This is how `Inputs` are turned from arrays into tensors.
    """
    if dataclasses.is_dataclass(tree) and not isinstance(tree, type):
        return type(tree)(**mapped(vars(tree), change, path))
    if isinstance(tree, dict):
        return {key: mapped(item, change, f"{path}/{key}") for key, item in tree.items()}
    if isinstance(tree, tuple):
        return tuple(mapped(item, change, f"{path}/{place}") for place, item in enumerate(tree))
    if isinstance(tree, np.ndarray | np.number | float):
        array = np.asarray(tree)
        tree = np.array(array, np.int64 if array.dtype.kind in "iu" else float, order="C")
    return change(path, tree)
