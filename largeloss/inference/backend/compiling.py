"""A declaration's graph, walked with the data at hand.

Whatever depends on the data alone is worked out once, by PyTensor's own operations. Indexing and
reshaping become bookkeeping. Only the arithmetic on the free variables is left, as nodes.
"""

import math
import threading
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor.graph import Constant

from largeloss.distributions.formulas import NUMPY
from largeloss.distributions.symbolic.formulas import (
    IN_SUPPORT,
    LOG1P_RATIO,
    Tensor,
    log1p_ratio_argument,
)
from largeloss.inference.backend.folding import (
    Folder,
    Value,
    broadcast,
    is_live,
    join,
    places,
    take,
)
from largeloss.inference.backend.machine import Op
from largeloss.inference.backend.posterior import Posterior

#: PyTensor's scalar operations that are one instruction, by class name.
_DIRECT = {
    "Sub": Op.SUB, "TrueDiv": Op.DIV, "Switch": Op.SWITCH, "LT": Op.LESS, "LE": Op.LESS_EQUAL,
    "EQ": Op.EQUAL, "Exp": Op.EXP, "Log": Op.LOG, "Log1p": Op.LOG1P, "Expm1": Op.EXPM1,
    "Softplus": Op.SOFTPLUS, "Log1mexp": Op.LOG1MEXP, "Erfc": Op.ERFC, "Erfcx": Op.ERFCX,
    "Abs": Op.ABS, "Sqrt": Op.SQRT, "GammaLn": Op.GAMMALN,
}  # fmt: skip
#: Operations that only move their first input's elements about, or read its shape.
_MOVES = {"DimShuffle", "Subtensor", "AdvancedSubtensor", "Reshape", "Alloc", "Repeat"}
_SHAPES = {"Shape", "Shape_i"}
#: Priors' settings are checked on entry, and the coordinates keep each value inside its support.
_CHECKS = {"CheckParameterValue", "Assert", "CheckAndRaise", "SpecifyShape", "ViewOp"}

#: PyTensor prepares its operations on first use, and not safely for threads.
LOCK = threading.Lock()


class UnsupportedError(Exception):
    """The vector machine lacks an operation."""


class Walker:
    """Gives the value of any variable of a graph, from those that are ``known``."""

    def __init__(self, graph: Posterior, known: dict[Tensor, Value]) -> None:
        self.folder = Folder()
        self._substitutes = graph.substitutes
        self._known = known

    def value(self, wanted: Tensor) -> Value:
        """The value of a variable: a node if it depends on the free variables, else a constant.

        Its sources are evaluated first. A stack does that, since a graph may be too deep for
        recursion.
        """
        known = self._known
        waiting = [wanted]
        while waiting:
            variable = waiting[-1]
            if variable in known:
                waiting.pop()
                continue
            sources = self._sources(variable)
            unknown = [source for source in sources if source not in known]
            if unknown:
                waiting += unknown
            else:
                known[variable] = self._evaluate(variable, [known[source] for source in sources])
        return known[wanted]

    def _sources(self, variable: Tensor) -> Sequence[Tensor]:
        """The variables whose values are needed before this one's can be worked out."""
        if variable in self._substitutes:
            return [self._substitutes[variable]]
        if variable.name == LOG1P_RATIO:
            return [log1p_ratio_argument(variable)]
        if variable.owner is None or variable.name == IN_SUPPORT:
            return []
        op = variable.owner.op
        inputs = variable.owner.inputs
        if type(op).__name__ in _CHECKS:
            return inputs[:1]
        if type(getattr(op, "scalar_op", None)).__name__ == "Switch":
            # A branch that the data rule out is not walked.
            condition = self._known.get(inputs[0])
            if condition is None:
                return inputs[:1]
            if not is_live(condition) and (condition.all() or not condition.any()):
                branch = inputs[1 if condition.all() else 2]
                if branch.type.broadcastable == variable.type.broadcastable:
                    return [branch]
        return inputs

    def _evaluate(self, variable: Tensor, values: list[Value]) -> Value:
        """A variable's value, from the ``values`` of its sources."""
        node = variable.owner
        if variable.name == IN_SUPPORT:
            return np.ones((1,) * variable.ndim, dtype=bool)
        if node is None:
            return variable.data if isinstance(variable, Constant) else variable.get_value()
        if variable.name == LOG1P_RATIO:
            return self._log1p_ratio(values[0])
        op_name = type(node.op).__name__
        is_decided_switch = len(values) < len(node.inputs)
        if variable in self._substitutes or op_name in _CHECKS or is_decided_switch:
            return values[0]
        if not any(map(is_live, values)):
            return _perform(variable, values)
        result = self._live(variable, op_name, values)
        return result if is_live(result) else np.asarray(result, dtype=variable.dtype)

    def _log1p_ratio(self, t: Value) -> Value:
        """``log(1 + t) / t``, which is one instruction so that it stays exact near 0."""
        return self.folder.apply(Op.LOG1P_RATIO, t) if is_live(t) else NUMPY.log1p_ratio(t)

    def _live(self, variable: Tensor, op_name: str, values: list[Value]) -> Value:
        """Apply a variable's operation to ``values``, some of which are live."""
        op = variable.owner.op
        first, *rest = values
        if op_name == "Elemwise":
            return self._elementwise(type(op.scalar_op).__name__, values, variable)
        if hasattr(op, "scalar_op"):
            return self._reduced(type(op.scalar_op).__name__, first, op.axis)
        if op_name in _MOVES | _SHAPES and not any(map(is_live, rest)):
            # PyTensor moves the elements' places about, which shows where each element goes.
            moved = _perform(variable, [places(first).astype(float), *rest])
            return moved if op_name in _SHAPES else take(first, np.asarray(moved).astype(np.int64))
        if op_name in ("Join", "MakeVector"):
            starts = np.cumsum([0, *(value.size for value in values[:-1])])
            parts = [start + places(value) for start, value in zip(starts, values, strict=True)]
            index = np.concatenate(parts, op.axis) if op_name == "Join" else np.array(parts)
            return take(join(values), index)
        if op_name == "CumOp" and op.mode == "add" and len(first.shape) == 1:
            return self.folder.row_sums(self.folder.apply(Op.MUL, np.tri(first.size), first))
        raise UnsupportedError(str(op))

    def _elementwise(self, name: str, values: list[Value], variable: Tensor = None) -> Value:
        """Apply PyTensor's scalar operation ``name``, in terms of the machine's operations.

        True is 1 and false is 0. ``variable`` is needed only for a cast.
        """
        apply = self.folder.apply
        first = values[0]
        last = values[-1]
        match name:
            case "Add" | "Mul" | "AND":
                op = Op.ADD if name == "Add" else Op.MUL
                return reduce(
                    lambda a, b: apply(op, a, b), sorted(values, key=lambda value: value.size)
                )
            case "Neg":
                return apply(Op.SUB, 0.0, first)
            case "Invert":
                return apply(Op.SUB, 1.0, first)
            case "GT" | "GE":
                return apply(Op.LESS if name == "GT" else Op.LESS_EQUAL, last, first)
            case "OR":
                return apply(Op.SWITCH, first, 1.0, last)
            case "Maximum":
                return apply(Op.SWITCH, apply(Op.LESS, first, last), last, first)
            case "Minimum":
                return apply(Op.SWITCH, apply(Op.LESS, last, first), last, first)
            case "Clip":
                _, low, high = values
                under_high = self._elementwise("Minimum", [first, high])
                return apply(Op.SWITCH, apply(Op.LESS, first, low), low, under_high)
            case "Reciprocal":
                return apply(Op.DIV, 1.0, first)
            case "Sqr":
                return apply(Op.MUL, first, first)
            case "Erf":
                return apply(Op.SUB, 1.0, apply(Op.ERFC, first))
            case "Sigmoid":
                return apply(Op.EXP, apply(Op.SUB, first, apply(Op.SOFTPLUS, first)))
            case "Pow":
                return self._power(first, last)
            case "IsInf" | "IsNan":
                return np.zeros(first.shape)
            case "Identity" | "Second":
                return broadcast(last, np.broadcast_shapes(first.shape, last.shape))
            case "Cast" if variable.dtype == "float64" or variable.owner.inputs[0].dtype == "bool":
                return first
        if name not in _DIRECT:
            raise UnsupportedError(name)
        return apply(_DIRECT[name], *values)

    def _power(self, base: Value, exponent: Value) -> Value:
        """``base ** exponent``, by cheaper operations for the usual constant exponents."""
        apply = self.folder.apply
        if is_live(exponent):
            return apply(Op.EXP, apply(Op.MUL, exponent, apply(Op.LOG, base)))
        match exponent.item() if exponent.size == 1 else None:
            case 1:
                return base
            case 2:
                return apply(Op.MUL, base, base)
            case 0.5:
                return apply(Op.SQRT, base)
            case -2 | -0.5:
                return apply(Op.DIV, 1.0, self._power(base, -exponent))
        return apply(Op.POW, base, exponent)

    def _reduced(self, name: str, value: Value, axis: Sequence[int] | None) -> Value:
        """Reduce a value along some axes, or all, by the scalar operation ``name``.

        A sum is one instruction. Any other reduction combines the two halves of each row until one
        element is left. The halves may overlap, which does no harm to a maximum, a minimum or a
        truth value.
        """
        axes = tuple(range(len(value.shape))) if axis is None else tuple(axis)
        moved = np.moveaxis(places(value), axes, range(-len(axes), 0))
        shape = moved.shape[: moved.ndim - len(axes)]
        rows = take(value, moved.reshape(*shape, math.prod(moved.shape[len(shape) :])))
        if name == "Add" and rows.shape[-1] != 1:
            return self.folder.row_sums(rows)
        while (width := rows.shape[-1]) > 1:
            half = (width + 1) // 2
            ends = places(rows)[..., :half], places(rows)[..., -half:]
            if name not in ("Maximum", "Minimum", "AND", "OR"):
                raise UnsupportedError(f"{name} along an axis")
            rows = self._elementwise(name, [take(rows, end) for end in ends])
        return take(rows, places(rows)[..., 0])


def _perform(variable: Tensor, inputs: list[Any]) -> Any:
    """Work out a variable from constant ``inputs``, by PyTensor's own Python for its operation."""
    node = variable.owner
    if type(node.op).__name__ == "Elemwise" and len({np.shape(x) for x in inputs}) > 1:
        # PyTensor would refuse to broadcast a test of the support, which is one value here.
        inputs = list(np.broadcast_arrays(*inputs))
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, inputs, storage)
    return storage[variable.index][0]
