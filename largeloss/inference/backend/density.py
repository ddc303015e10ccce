"""A compiled log density bound to one data set."""

import math
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.inference.backend import machine
from largeloss.inference.backend.assembling import assemble
from largeloss.inference.backend.compiling import LOCK, Walker
from largeloss.inference.backend.folding import FREE, Node, take
from largeloss.inference.backend.posterior import Bound
from largeloss.inference.settings import Variables
from largeloss.inference.targets import Target
from largeloss.models.paper_form.declaration import IMPOSSIBLE

#: A chain's start is drawn within this distance of the centre, along each free variable. After each
#: failure the distance shrinks by the factor.
_START_REACH = 2
_START_SHRINKAGE = 0.9
_START_TRIES = 60
#: The most by which a start's log density may lie under that of the centre, for each variable.
_CLIFF = 10


class Density:
    """The log posterior of a target, as a function of one vector of free variables."""

    def __init__(self, target: Target) -> None:
        """Compile two programs: one for the log density, and one for the values to keep."""
        with LOCK, np.errstate(all="ignore"):
            bound = Bound(target)
            graph = bound.graph
            shapes = {
                name: tuple(bound.lengths.get(dim, dim) for dim in dims)
                for name, (_, dims) in graph.free.items()
            }
            #: Where each free variable lies in the vector.
            self.slices = _end_to_end(shapes)
            self.size = sum(map(math.prod, shapes.values()))
            known: dict[Any, Any] = bound.known
            vector = Node(FREE, (self.size,))
            for name, (variable, _) in graph.free.items():
                index = np.arange(self.size)[self.slices[name]].reshape(shapes[name])
                known[variable] = take(vector, index)
            walker = Walker(graph, known)
            total = walker.folder.total(walker.value(graph.log_density), np.ones(()))
            kept = {name: walker.value(variable) for name, (variable, _) in graph.kept.items()}
        self.program, _ = assemble([total], self.size)
        self._reader = assemble(list(kept.values()), self.size)
        self._shapes = {name: value.shape for name, value in kept.items()}
        self._dims = {
            name: dims or tuple(f"{name}_dim_{axis}" for axis in range(variable.ndim))
            for name, (variable, dims) in graph.kept.items()
        }

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The log density and its gradient."""
        work = machine.workspace(self.program, self.size)
        value = machine.forward(self.program, np.array(x, dtype=float).reshape(self.size), work)
        machine.backward(self.program, self.size, work)
        return value, work[machine.ADJOINTS, : self.size]

    def value(self, x: Array) -> float:
        """The log density alone."""
        return machine.forward(self.program, x, machine.workspace(self.program, self.size))

    def start(self, seed: int | np.random.Generator | None) -> Array:
        """A random point of positive density, scattered so that R-hat can see a stuck chain."""
        rng = np.random.default_rng(seed)
        # From the foot of a cliff, such as a benchmark makes, a chain's tuning may never recover.
        least = max(self.value(np.zeros(self.size)) - _CLIFF * self.size, -IMPOSSIBLE / 2)
        for attempt in range(_START_TRIES):
            x = rng.uniform(-_START_REACH, _START_REACH, self.size) * _START_SHRINKAGE**attempt
            log_density, _ = self(x)
            if log_density > least:
                return x
        raise InputError(
            "No parameters were found that both the priors and the claims allow. Widen the "
            "bounds of the priors in priors=."
        )

    def variables(self, points: Array) -> Variables:
        """The model's named parameters at each row of ``points``."""
        program, registers = self._reader
        values = machine.read(program, np.ascontiguousarray(points), registers)
        return {
            name: (self._dims[name], values[:, part].reshape(-1, *self._shapes[name]))
            for name, part in _end_to_end(self._shapes).items()
        }


def _end_to_end(shapes: dict[str, tuple[int, ...]]) -> dict[str, slice]:
    """The slice that each array takes when arrays of these shapes are laid in one vector."""
    slices = {}
    start = 0
    for name, shape in shapes.items():
        slices[name] = slice(start, start + math.prod(shape))
        start = slices[name].stop
    return slices
