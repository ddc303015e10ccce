"""Arrays that depend on the free variables, simplified as they are built.

A declaration is written to be read: it takes the logarithm of an exponential, tests bounds that
cannot fail, and repeats a type's parameter for each of its claims. These rules undo that. They
take every value to be finite, since a point where one is not has no density anyway.
"""

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from largeloss._arguments import Array
from largeloss.distributions.formulas import NUMPY
from largeloss.inference.backend.machine import Op

#: A node, or a constant array.
type Value = Any

#: Nodes that need no instruction: the free vector, elements of a node, and nodes end to end.
FREE, TAKE, JOIN = "free", "take", "join"
_SERIAL = itertools.count()
_ALWAYS_POSITIVE = (Op.EXP, Op.SOFTPLUS)
_KEEP_POSITIVE = (Op.ADD, Op.MUL, Op.DIV, Op.SQRT, Op.POW)
_COMPARISONS = {Op.LESS: np.less, Op.LESS_EQUAL: np.less_equal, Op.EQUAL: np.equal}
#: Any operation may meet constants alone, since a rule such as ``0 * x`` makes one of a node.
_ON_CONSTANTS: dict[Op, Any] = {
    **_COMPARISONS,
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.LOG1P: np.log1p,
    Op.EXPM1: np.expm1,
    Op.SOFTPLUS: lambda x: np.logaddexp(0.0, x),
    Op.LOG1MEXP: lambda x: np.log(-np.expm1(x)),
    Op.ERFC: special.erfc,
    Op.ABS: np.abs,
    Op.SQRT: np.sqrt,
    Op.POW: np.power,
    Op.LOG1P_RATIO: NUMPY.log1p_ratio,
    Op.ERFCX: special.erfcx,
    Op.GAMMALN: special.gammaln,
}


class Node:
    """An array that depends on the free variables: an operation, and its inputs.

    ``index`` holds flat places in the first input, for `TAKE` and `Op.DOT`. ``positive`` is whether
    every element is known to be above 0.
    """

    __slots__ = ("index", "inputs", "op", "positive", "serial", "shape", "size")

    def __init__(
        self, op: Any, shape: tuple[int, ...], inputs: Sequence[Value] = (), index: Any = None
    ) -> None:
        self.op = op
        self.shape = shape
        self.size = math.prod(shape)
        self.inputs = inputs
        self.index = index
        #: Every node is made after its inputs, so this is an order of evaluation.
        self.serial = next(_SERIAL)
        operands = inputs[1:] if op is Op.SWITCH else inputs
        keeps_positive = op in (*_KEEP_POSITIVE, Op.SWITCH, TAKE, JOIN)
        self.positive: bool = op in _ALWAYS_POSITIVE or (
            keeps_positive and all(map(_positive, operands))
        )


def is_live(value: Value) -> bool:
    """Whether a value depends on the free variables."""
    return type(value) is Node


def _positive(value: Value) -> bool:
    """Whether every element of a value is known to be above 0."""
    return value.positive if is_live(value) else bool((value > 0).all())


def _all_equal(value: Value, number: float) -> bool:
    """Whether a value is a constant with ``number`` in every element."""
    return not is_live(value) and bool((value == number).all())


def places(value: Value) -> Array:
    """Each element's flat place, in the value's shape."""
    return np.arange(value.size).reshape(value.shape)


def take(value: Value, index: Array) -> Value:
    """The elements of a value at the flat places in ``index``, in the shape of ``index``."""
    if not is_live(value):
        return value.ravel()[index]
    if value.op is TAKE:
        return take(value.inputs[0], value.index.ravel()[index])
    if index.shape == value.shape and (index.ravel() == np.arange(value.size)).all():
        return value
    return Node(TAKE, index.shape, [value], np.asarray(index))


def broadcast(value: Value, shape: tuple[int, ...]) -> Value:
    """The value, repeated to fill a shape."""
    return value if value.shape == shape else take(value, np.broadcast_to(places(value), shape))


def join(values: Sequence[Value]) -> Node:
    """The values' elements, end to end."""
    return Node(JOIN, (sum(value.size for value in values),), values)


def _parts(value: Node) -> tuple[Node, Array]:
    """The node that a value's elements come from, and their places in it."""
    return (value.inputs[0], value.index) if value.op is TAKE else (value, places(value))


class _Term(NamedTuple):
    """A part of a sum: the elements of a value, each times its weight."""

    value: Value
    weights: Array


class Folder:
    """Builds nodes. An operation that has been done on the same values is not done again."""

    def __init__(self) -> None:
        self._done: dict[tuple[Any, ...], Value] = {}

    def apply(self, op: Op, *given: Value) -> Value:
        """The value of an elementwise operation, simplified where a rule allows."""
        values = [v if is_live(v) else np.asarray(v, dtype=float) for v in given]
        key = (op, *map(_identity, values))
        if key not in self._done:
            shapes = {value.shape for value in values}
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
            simpler = self._simplified(op, values)
            if simpler is None:
                simpler = self._before_repeating(op, values)
            self._done[key] = (
                Node(op, shape, values) if simpler is None else broadcast(simpler, shape)
            )
        return self._done[key]

    def _simplified(self, op: Op, values: list[Value]) -> Value:
        """The result of an operation by a rule of algebra, such as ``x + 0``; or None.

        The result may still need to be broadcast to the operation's shape.
        """
        first = values[0]
        last = values[-1]
        if op is Op.SWITCH:
            return None if is_live(first) else _selected(*values)
        if not any(map(is_live, values)):
            return np.asarray(_ON_CONSTANTS[op](*values), dtype=float)
        if op in _COMPARISONS:
            return _decided(op, first, last)
        if op is Op.LOG:
            return self._logarithm(first)
        if op is Op.DIV and _all_equal(first, 0.0):
            return first
        if op is Op.DIV and (not is_live(last) or last.size < first.size):
            # Multiplying is cheaper than dividing, and the divisor is inverted only once.
            inverse = self.apply(Op.DIV, 1.0, last) if is_live(last) else 1 / last
            return self.apply(Op.MUL, first, inverse)
        neutral = {Op.ADD: 0.0, Op.SUB: 0.0, Op.MUL: 1.0}.get(op, np.nan)
        orders = [(first, last)] if op is Op.SUB else [(first, last), (last, first)]
        for kept, other in orders:
            if _all_equal(other, neutral):
                return kept
            if op is Op.MUL and _all_equal(other, 0.0):
                return other
        return None

    def _logarithm(self, value: Node) -> Value:
        """The logarithm of an exponential, a root, a product or a ratio, rewritten; or None."""
        if value.op is Op.EXP:
            return value.inputs[0]
        if value.op is TAKE and value.inputs[0].op is Op.EXP:
            return take(value.inputs[0].inputs[0], value.index)
        if value.op is Op.SQRT:
            return self.apply(Op.MUL, 0.5, self.apply(Op.LOG, value.inputs[0]))
        if value.op in (Op.MUL, Op.DIV) and any(map(_positive, value.inputs)):
            logs = [self.apply(Op.LOG, factor) for factor in value.inputs]
            return self.apply(Op.ADD if value.op is Op.MUL else Op.SUB, *logs)
        return None

    def _before_repeating(self, op: Op, values: list[Value]) -> Value:
        """Apply an operation before its operands are repeated, and repeat the result; or None.

        So a type's parameter is worked on once, and not once for each claim. Every operand must be
        one number, or be repeated from a smaller node in the same way as the others.
        """
        repeated = [value for value in values if value.size > 1] or values[:1]
        first = repeated[0]
        if not is_live(first) or first.op is not TAKE or first.inputs[0].size > first.size:
            return None
        for other in repeated[1:]:
            alike = is_live(other) and other.op is TAKE
            if not (alike and other.inputs[0].shape == first.inputs[0].shape):
                return None
            if not np.array_equal(other.index, first.index):
                return None
        sources = [
            value.inputs[0] if any(value is r for r in repeated) else take(value, np.array(0))
            for value in values
        ]
        return take(self.apply(op, *sources), first.index)

    def row_sums(self, rows: Value) -> Value:
        """The sum along the last axis."""
        if not is_live(rows):
            return np.asarray(rows.sum(axis=-1))
        source, index = _parts(rows)
        weights = np.ones(rows.shape)
        if source.op is Op.MUL and not all(map(is_live, source.inputs)):
            constant, live = sorted(source.inputs, key=is_live)
            weights = take(broadcast(constant, source.shape), index)
            source, index = _parts(take(broadcast(live, source.shape), index))
        return Node(Op.DOT, rows.shape[:-1], [source, weights], index)

    def total(self, node: Value, weights: Array) -> Node:
        """The weighted sum of a value's elements, as one node.

        The weights are passed down through all that is linear. So a sum over many claims or cells
        becomes one over the few values that they share.
        """
        terms = self._terms(node if is_live(node) else join([node]), weights)
        constant = sum(term.weights for term in terms if not is_live(term.value))
        terms = [term for term in terms if is_live(term.value)]
        terms.append(_Term(np.ones(1), np.array(constant)))
        every_weight = np.concatenate([np.ravel(term.weights) for term in terms])
        used = np.flatnonzero(every_weight)
        return Node(Op.DOT, (), [join([term.value for term in terms]), every_weight[used]], used)

    def _terms(self, root: Node, weights: Array) -> list[_Term]:
        """Split a weighted sum into terms that are constant, or are not linear in their inputs.

        Later nodes are taken first, so that each has all of its weights before it passes them on.
        """
        waiting = {root: np.array(weights, dtype=float).reshape(root.shape)}
        latest_first = [(-root.serial, root)]
        terms: list[_Term] = []

        def pass_on(value: Value, weights: Array) -> None:
            """Add weights to those that a node is waiting with; or for a constant, make a term."""
            weights = _summed_to(weights, value.shape)
            if not is_live(value):
                terms.append(_Term(np.ones(1), np.sum(weights * value, where=weights != 0)))
            elif value in waiting:
                waiting[value] = waiting[value] + weights
            elif weights.any():
                waiting[value] = weights
                heapq.heappush(latest_first, (-value.serial, value))

        while latest_first:
            _, node = heapq.heappop(latest_first)
            weights = waiting.pop(node)
            if (passed := _linear(node, weights)) is not None:
                for value, its_weights in passed:
                    pass_on(value, its_weights)
            elif (factored := self._factored(node, weights)) is not None:
                terms.append(_Term(factored, np.ones(1)))
            else:
                terms.append(_Term(node, weights))
        return terms

    def _factored(self, product: Node, weights: Array) -> Value:
        """The weighted sum of an outer product, as the product of two sums; or None.

        A sum over every year and type so becomes the sum over years times that over types. It needs
        weights that are an outer product too.
        """
        if product.op is not Op.MUL or product.size <= 1:
            return None
        first, second = product.inputs
        if first.size * second.size != product.size:
            return None
        table = np.zeros((first.size, second.size))
        table[tuple(np.broadcast_arrays(places(first), places(second)))] = weights
        row, column = np.unravel_index(np.abs(table).argmax(), table.shape)
        across = table[row] / table[row, column]
        if not np.allclose(np.outer(table[:, column], across), table, rtol=1e-13, atol=0):
            return None
        return self.apply(Op.MUL, self.total(first, table[:, column]), self.total(second, across))


def _identity(value: Value) -> Any:
    """A key that is equal for two values when they are known to hold the same elements."""
    if not is_live(value):
        return value.shape, value.tobytes()
    if value.op is TAKE:
        return value.inputs[0].serial, value.shape, value.index.tobytes()
    return value.serial


def _selected(condition: Array, yes: Value, no: Value) -> Value:
    """``np.where`` for a constant condition, as a choice of elements that needs no instruction."""
    if condition.all() or not condition.any():
        return yes if condition.all() else no
    if not (is_live(yes) or is_live(no)):
        return np.where(condition, yes, no)
    return take(join([yes, no]), np.where(condition, places(yes), yes.size + places(no)))


def _decided(op: Op, left: Value, right: Value) -> Value:
    """The result of a comparison with a constant, if every finite value gives the same; or None."""
    if is_live(left) and is_live(right):
        return None
    live, constant = (left, right) if is_live(left) else (right, left)
    if not (np.isinf(constant) | (live.positive & (constant <= 0))).all():
        return None
    pair = (1.0, constant) if live is left else (constant, 1.0)
    return np.asarray(_COMPARISONS[op](*pair), dtype=float)


def _summed_to(weights: Array, shape: tuple[int, ...]) -> Array:
    """Sum weights along the axes on which a value of this shape was broadcast to theirs."""
    if weights.shape == shape:
        return weights
    padded = (1,) * (weights.ndim - len(shape)) + shape
    axes = tuple(axis for axis, length in enumerate(padded) if length == 1)
    return weights.sum(axis=axes).reshape(shape)


def _linear(node: Node, weights: Array) -> list[tuple[Value, Array]] | None:
    """Each input with the weights that it gets, if the node is linear in them."""
    inputs = node.inputs
    if node.op in (Op.ADD, Op.SUB):
        return [(inputs[0], weights), (inputs[1], weights if node.op is Op.ADD else -weights)]
    if node.op is Op.MUL and not all(map(is_live, inputs)):
        constant, live = sorted(inputs, key=is_live)
        return [(live, np.where(weights == 0, 0.0, weights * constant))]
    if node.op in (TAKE, Op.DOT):
        by_element = weights if node.op is TAKE else weights[..., None] * inputs[1]
        summed = np.bincount(node.index.ravel(), by_element.ravel(), inputs[0].size)
        return [(inputs[0], summed.reshape(inputs[0].shape))]
    if node.op is JOIN:
        parts = np.split(weights, np.cumsum([value.size for value in inputs])[:-1])
        return [(v, part.reshape(v.shape)) for v, part in zip(inputs, parts, strict=True)]
    return None
