"""A PyMC model's log density as a program for the vector machine.

PyTensor's own numba backend takes about a minute to compile a model with types and years. Here
the model's graph is walked with the data at hand instead. Whatever depends on the data alone is
worked out once, indexing and reshaping become bookkeeping, and only the arithmetic on the free
variables is left as instructions. The graph is built once for each structure.
"""

import math
import threading
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from pytensor.graph import Constant, FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import walk

from largeloss._arguments import Array
from largeloss.inference.machine import Op, Program
from largeloss.models.graphs.gpd import log1p_ratio_argument
from largeloss.models.target import Target

#: PyTensor's scalar operations that are one instruction, by class name.
_DIRECT = {
    "Sub": Op.SUB, "TrueDiv": Op.DIV, "Switch": Op.SWITCH, "LT": Op.LESS, "LE": Op.LESS_EQUAL,
    "EQ": Op.EQUAL, "Exp": Op.EXP, "Log": Op.LOG, "Log1p": Op.LOG1P, "Expm1": Op.EXPM1,
    "Softplus": Op.SOFTPLUS, "Log1mexp": Op.LOG1MEXP, "Erfc": Op.ERFC, "Abs": Op.ABS,
    "Sqrt": Op.SQRT,
}  # fmt: skip
#: Operations that only move their first input's elements about, or read its shape.
_MOVES = {
    "DimShuffle",
    "Subtensor",
    "AdvancedSubtensor",
    "Reshape",
    "Alloc",
    "Repeat",
    "SpecifyShape",
    "ViewOp",
}
_SHAPES = {"Shape", "Shape_i"}


class Graph(NamedTuple):
    """One structure's graph, in the order of evaluation."""

    #: Each variable with the ones that it is computed from.
    steps: list[tuple[Any, Sequence[Any]]]
    #: The log density, then the kept values.
    outputs: list[Any]
    #: The dimensions of each free variable, and of each value that the posterior keeps.
    free: dict[str, tuple[str, ...]]
    kept: dict[str, tuple[str, ...]]


_graphs: dict[str, Graph] = {}
_lock = threading.Lock()


def graph_of(target: Target) -> Graph:
    """The graph of the target's structure."""
    key = target.key
    with _lock:
        if key not in _graphs:
            _graphs[key] = _trace(target)
        return _graphs[key]


def _sources(variable: Any) -> Sequence[Any]:
    if (argument := log1p_ratio_argument(variable)) is not None:
        return [argument]
    if variable.owner is None:
        return []
    # Priors' settings are checked on entry, and the maps keep each value inside its support.
    unchecked = type(variable.owner.op).__name__ == "CheckParameterValue"
    return variable.owner.inputs[:1] if unchecked else variable.owner.inputs


def _trace(target: Target) -> Graph:
    model = target.build(derived=False)
    outputs = model.replace_rvs_by_values([sum(model.potentials), *model.deterministics])
    graph = FunctionGraph(outputs=outputs)
    MergeOptimizer().rewrite(graph)
    needed = set(walk(graph.outputs, _sources))
    ordered = [v for v in needed if v.owner is None] + [
        v for node in graph.toposort() for v in node.outputs
    ]

    def dims(variables: Any) -> dict[str, tuple[str, ...]]:
        return {v.name: tuple(model.named_vars_to_dims.get(v.name, ())) for v in variables}

    steps = [(v, _sources(v)) for v in ordered if v in needed]
    return Graph(steps, graph.outputs, dims(model.free_RVs), dims(model.deterministics))


class _Live(NamedTuple):
    """An array that depends on the free variables, as the register of each element."""

    registers: Array


class _Assembler:
    """Collects instructions. Constants have registers from ``_FAR`` on until `finish`."""

    _FAR = 2**40

    def __init__(self, size: int) -> None:
        self.size, self.end, self.constant_end, self.index_end = size, size, self._FAR, 0
        self.code: list[list[int]] = []
        self.constants, self.index = [np.zeros(0)], [np.zeros(0, dtype=np.int64)]

    def registers(self, value: Any) -> Array:
        if isinstance(value, _Live):
            return value.registers
        array, start = np.asarray(value, dtype=float), self.constant_end
        self.constants.append(array.ravel())
        self.constant_end += array.size
        return np.arange(start, self.constant_end).reshape(array.shape)

    def _add(self, op: Op, shape: tuple[int, ...], operands: list[int]) -> _Live:
        start, self.end = self.end, self.end + math.prod(shape)
        self.code.append([op, self.end - start, start, *operands, *[0] * (6 - len(operands))])
        return _Live(np.arange(start, self.end).reshape(shape))

    def _list(self, registers: Array) -> int:
        self.index.append(registers.ravel())
        self.index_end += registers.size
        return self.index_end - registers.size

    def emit(self, op: Op, *values: Any) -> _Live:
        arrays = [self.registers(value) for value in values]
        shape, operands = np.broadcast_shapes(*(array.shape for array in arrays)), []
        for array in arrays:
            flat = (array if array.size == 1 else np.broadcast_to(array, shape)).ravel()
            if len(flat) > 1 and (np.diff(flat) != 1).any():
                flat = self._add(Op.GATHER, flat.shape, [self._list(flat)]).registers
            operands += [int(flat[0]) if len(flat) else 0, int(len(flat) > 1)]
        return self._add(op, shape, operands)

    def elementwise(self, name: str, values: list[Any]) -> Any:
        emit, (first, *rest) = self.emit, values
        match name:
            case "Add" | "Mul" | "AND":
                return reduce(lambda a, b: emit(Op.ADD if name == "Add" else Op.MUL, a, b), values)
            case "Neg" | "Invert":
                return emit(Op.SUB, float(name == "Invert"), first)
            case "GT" | "GE":
                return emit(Op.LESS if name == "GT" else Op.LESS_EQUAL, rest[0], first)
            case "OR":
                return emit(Op.SWITCH, first, 1.0, rest[0])
            case "Maximum":
                return emit(Op.SWITCH, emit(Op.LESS, first, rest[0]), rest[0], first)
            case "Reciprocal":
                return emit(Op.DIV, 1.0, first)
            case "Sqr":
                return emit(Op.MUL, first, first)
            case "Pow" if not isinstance(rest[0], _Live):
                return emit(Op.MUL, first, first) if np.all(rest[0] == 2) else emit(Op.POW, *values)
            case "Identity":
                return first
            case "Second":
                shapes = [np.shape(getattr(value, "registers", value)) for value in values]
                filled = np.broadcast_to(
                    getattr(rest[0], "registers", rest[0]), np.broadcast_shapes(*shapes)
                )
                return _Live(filled) if isinstance(rest[0], _Live) else filled
        if name not in _DIRECT:
            raise NotImplementedError(f"The vector machine has no {name} of a free variable.")
        return emit(_DIRECT[name], *values)

    def reduced(self, name: str, value: _Live, axis: Sequence[int] | None) -> _Live:
        axes = tuple(range(value.registers.ndim)) if axis is None else tuple(axis)
        moved = np.moveaxis(value.registers, axes, range(-len(axes), 0))
        shape = moved.shape[: moved.ndim - len(axes)]
        rows = moved.reshape(*shape, math.prod(moved.shape[len(shape) :]))
        if name == "Add" and rows.shape[-1] != 1:
            return self._add(Op.SUM, shape, [self._list(rows), 0, rows.shape[-1]])
        while (half := rows.shape[-1] // 2) > 0:
            paired = self.elementwise(name, [_Live(rows[..., :half]), _Live(rows[..., -half:])])
            rows = np.concatenate([paired.registers, rows[..., half:-half]], axis=-1)
        return _Live(rows[..., 0])

    def finish(self, outputs: list[Any]) -> tuple[Program, Array]:
        """The program, and the registers of the kept values."""
        found = np.concatenate([self.registers(value).ravel() for value in outputs])
        constants, code = np.concatenate(self.constants), np.array(self.code)

        def packed(registers: Array) -> Array:
            working = np.where(registers < self.size, registers, registers + len(constants))
            return np.where(registers >= self._FAR, registers - self._FAR + self.size, working)

        plain = ~np.isin(code[:, 0], [Op.GATHER, Op.SUM])
        code[:, 2], code[plain, 3::2] = packed(code[:, 2]), packed(code[plain, 3::2])
        index, found = packed(np.concatenate(self.index)), packed(found)
        arrays = code.astype(np.uint64), index.astype(np.uint64), constants
        return Program(*arrays, self.end + len(constants), int(found[0])), found[1:]


def _perform(variable: Any, inputs: list[Any]) -> Any:
    node = variable.owner
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, storage)
    return storage[variable.index][0]


def _evaluate(variable: Any, values: list[Any], assembler: _Assembler) -> Any:
    op, live = variable.owner.op, [isinstance(value, _Live) for value in values]
    kind = type(op).__name__
    if len(values) < len(variable.owner.inputs):
        return (
            values[0]
            if kind == "CheckParameterValue"
            else assembler.emit(Op.LOG1P_RATIO, values[0])
        )
    if not any(live):
        return _perform(variable, values)
    if kind == "Elemwise":
        return assembler.elementwise(type(op.scalar_op).__name__, values)
    if hasattr(op, "scalar_op"):
        return assembler.reduced(type(op.scalar_op).__name__, values[0], op.axis)
    if kind in _MOVES | _SHAPES and not any(live[1:]):
        moved = _perform(variable, [np.asarray(values[0].registers, dtype=float), *values[1:]])
        return moved if kind in _SHAPES else _Live(np.asarray(moved).astype(np.int64))
    if kind == "Join":
        return _Live(np.concatenate([assembler.registers(value) for value in values], op.axis))
    raise NotImplementedError(f"The vector machine has no {op} of a free variable.")


def assemble(
    target: Target, graph: Graph, slices: dict[str, slice], size: int
) -> tuple[Program, Array]:
    """The target's program, and the registers of its kept values."""
    given: dict[str, Any] = {dim: np.array(len(labels)) for dim, labels in target.coords.items()}
    given |= target.inputs()
    for name, part in slices.items():
        given[name] = _Live(np.arange(part.start, part.stop).reshape((-1,) * len(graph.free[name])))
    assembler, known = _Assembler(size), {}
    with _lock, np.errstate(all="ignore"):
        for variable, sources in graph.steps:
            if variable.owner is None:
                known[variable] = (
                    variable.data if isinstance(variable, Constant) else given[variable.name]
                )
            else:
                known[variable] = _evaluate(variable, [known[s] for s in sources], assembler)
    return assembler.finish([known[output] for output in graph.outputs])
