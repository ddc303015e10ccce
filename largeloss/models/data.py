"""What a declaration is handed: plain numbers, which reach it as tensors."""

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
    """What every model observes."""

    #: The axes of a cell.
    dims: tuple[str, ...]
    #: By cell: the claims whose sizes are fitted, and the years observed times the volume.
    count: Array
    exposure: Array
    #: The same for the smaller claims, which are only counted; None if there are none.
    small_count: Array | None
    small_exposure: Array | None
    #: By claim: its amount, and its cap, which is infinite if it has none. None if no claim has.
    amount: Array
    cap: Array | None
    benchmarks: Views | None

    @property
    def type_dim(self) -> str | None:
        """The dimension of a parameter's level."""
        return "type" if "type" in self.dims else None


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every number that a declaration reads."""

    data: Data
    #: By prior: its settings, and the ``low`` and ``high`` that it is cut to, where it is.
    priors: dict[str, dict[str, float]]
    #: By effect: its `Effect.data` and `Effect.next_data`.
    effects: dict[str, tuple[Any, Any]]


def caps(amounts: Array, capped: Array) -> Array | None:
    """A capped claim is known only to have reached its amount."""
    return np.where(capped, amounts, np.inf) if capped.any() else None


def on_axes(by_cell: Any, dims: tuple[str, ...]) -> Any:
    """From ``(year, month, type)`` to the axes that a model has."""
    return by_cell[tuple(slice(None) if dim in dims else 0 for dim in CELL)]


def mapped(tree: Any, change: Callable[[str, Any], Any], path: str = "") -> Any:
    """Inputs with a change made to each leaf, which is named by its path. Numbers are arrays."""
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
