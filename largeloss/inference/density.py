"""A compiled log density bound to one data set."""

import math

import numba
import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.inference.compiling import compiled
from largeloss.inference.native import evaluate
from largeloss.models.base import Variables
from largeloss.models.target import Target

_START_TRIES = 60


class Density:
    """The log posterior of a target, as a function of one vector of free variables."""

    def __init__(self, target: Target) -> None:
        self.function, layout = compiled(target)
        self._kept = layout.kept
        self._lengths = {dim: len(labels) for dim, labels in target.coords.items()}
        inputs = target.inputs()
        # The table holds bare addresses, so these arrays must live as long as it does.
        self._arrays = [inputs[name] for name in layout.inputs]
        words = [0, 0, *(self._lengths[dims[0]] for _, dims in layout.free if dims)]
        for array in self._arrays:
            words += [array.ctypes.data, *array.shape]
        self.table = np.array(words, dtype=np.int64)
        self.slices, self.size = self._place(layout.free)

    def _place(self, variables: list[tuple[str, tuple[str, ...]]]) -> tuple[dict[str, slice], int]:
        slices, end = {}, 0
        for name, dims in variables:
            size = math.prod(self._lengths[dim] for dim in dims)
            slices[name], end = slice(end, end + size), end + size
        return slices, end

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        work = np.zeros(self.size + 1)
        point = np.ascontiguousarray(x, dtype=float).reshape(self.size)
        return evaluate(self.function.address, self.table, point, work), work[1:]

    def start(self, seed: int | np.random.Generator | None) -> Array:
        """A random point of positive density, scattered so that R-hat can see a stuck chain."""
        rng = np.random.default_rng(seed)
        for attempt in range(_START_TRIES):
            x = rng.uniform(-1, 1, self.size) * 0.9**attempt
            if math.isfinite(self(x)[0]):
                return x
        raise InputError(
            "No parameters were found that both the priors and the claims allow. Widen the "
            "bounds of the priors in priors=."
        )

    def variables(self, points: Array) -> Variables:
        """The model's named parameters at each row of ``points``."""
        slices, width = self._place(self._kept)
        values = np.full((len(points), width), np.nan)
        _keep(self.function.address, self.table.copy(), np.ascontiguousarray(points), values)
        return {
            name: (dims, values[:, slices[name]].reshape(-1, *(self._lengths[d] for d in dims)))
            for name, dims in self._kept
        }


@numba.njit(cache=True, nogil=True)
def _keep(function: int, table: Array, points: Array, values: Array) -> None:
    work = np.empty(points.shape[1] + 1)
    for row in range(len(points)):
        table[0], table[1] = values[row].ctypes.data, values.shape[1]
        evaluate(function, table, points[row], work)
