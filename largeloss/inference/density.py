"""A compiled log density bound to one data set."""

import math

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.inference import machine
from largeloss.inference.compiling import assemble, graph_of
from largeloss.models.base import Variables
from largeloss.models.target import Target

_START_TRIES = 60


class Density:
    """The log posterior of a target, as a function of one vector of free variables."""

    def __init__(self, target: Target) -> None:
        graph = graph_of(target)
        self._kept = graph.kept
        self._lengths = {dim: len(labels) for dim, labels in target.coords.items()}
        self.slices, self.size = self._place(graph.free)
        self.program, self._registers = assemble(target, graph, self.slices, self.size)

    def _place(self, variables: dict[str, tuple[str, ...]]) -> tuple[dict[str, slice], int]:
        slices, end = {}, 0
        for name, dims in variables.items():
            size = math.prod(self._lengths[dim] for dim in dims)
            slices[name], end = slice(end, end + size), end + size
        return slices, end

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        work = machine.workspace(self.program, self.size)
        value = machine.forward(self.program, np.array(x, dtype=float).reshape(self.size), work)
        machine.backward(self.program, self.size, work)
        return value, work[2, : self.size]

    def value(self, x: Array) -> float:
        """The log density alone."""
        return machine.forward(self.program, x, machine.workspace(self.program, self.size))

    def start(self, seed: int | np.random.Generator | None) -> Array:
        """A random point of positive density, scattered so that R-hat can see a stuck chain."""
        rng = np.random.default_rng(seed)
        for attempt in range(_START_TRIES):
            x = rng.uniform(-2, 2, self.size) * 0.9**attempt
            if math.isfinite(self(x)[0]):
                return x
        raise InputError(
            "No parameters were found that both the priors and the claims allow. Widen the "
            "bounds of the priors in priors=."
        )

    def variables(self, points: Array) -> Variables:
        """The model's named parameters at each row of ``points``."""
        slices, _ = self._place(self._kept)
        values = machine.read(self.program, np.ascontiguousarray(points), self._registers)
        return {
            name: (dims, values[:, slices[name]].reshape(-1, *(self._lengths[d] for d in dims)))
            for name, dims in self._kept.items()
        }
