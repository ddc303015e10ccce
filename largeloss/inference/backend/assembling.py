"""From nodes to the vector machine's instructions."""

import math
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss.inference.backend.folding import FREE, JOIN, TAKE, Node, Value, is_live
from largeloss.inference.backend.machine import Op, Program

#: Constants have registers from here on, until their number is known.
_FAR = 2**40


def assemble(outputs: Sequence[Value], size: int) -> tuple[Program, Array]:
    """A program for the outputs and nothing else, and the register of each of their elements."""
    needed = {value.serial: value for value in outputs if is_live(value)}
    waiting = list(needed.values())
    while waiting:
        for value in waiting.pop().inputs:
            if is_live(value) and value.serial not in needed:
                needed[value.serial] = value
                waiting.append(value)
    assembler = _Assembler(size)
    for serial in sorted(needed):
        assembler.add(needed[serial])
    return assembler.finish(outputs)


class _Assembler:
    def __init__(self, size: int) -> None:
        self.size = size
        self.code: list[list[int]] = []
        self.constants = [np.zeros(0)]
        self.lists = [np.zeros(0, dtype=np.int64)]
        self._end = size
        self._constant_end = _FAR
        self._list_end = 0
        self._registers: dict[int, Array] = {}
        self._gathered: dict[bytes, int] = {}

    def add(self, node: Node) -> None:
        """Work out a node whose inputs have been added."""
        if node.op is FREE:
            registers = np.arange(self.size)
        elif node.op is TAKE:
            registers = self._of(node.inputs[0]).ravel()[node.index]
        elif node.op is JOIN:
            registers = np.concatenate([self._of(value).ravel() for value in node.inputs])
        elif node.op is Op.DOT:
            terms = self._list(self._of(node.inputs[0]).ravel()[node.index])
            weights = self._constant(node.inputs[1])
            registers = self._instruction(
                node.op, node.shape, [terms, 0, node.index.shape[-1], 0, weights]
            )
        else:
            operands = [word for value in node.inputs for word in self._operand(value, node.shape)]
            registers = self._instruction(node.op, node.shape, operands)
        self._registers[node.serial] = registers

    def _of(self, value: Value) -> Array:
        if is_live(value):
            return self._registers[value.serial]
        return self._constant(value) + np.arange(value.size).reshape(value.shape)

    def _constant(self, values: Array) -> int:
        self.constants.append(values.ravel())
        self._constant_end += values.size
        return self._constant_end - values.size

    def _list(self, registers: Array) -> int:
        self.lists.append(registers.ravel())
        self._list_end += registers.size
        return self._list_end - registers.size

    def _instruction(self, op: Op, shape: tuple[int, ...], operands: list[int]) -> Array:
        start = self._end
        self._end += math.prod(shape)
        self.code.append([op, self._end - start, start, *operands, *[0] * (6 - len(operands))])
        return np.arange(start, self._end).reshape(shape)

    def _operand(self, value: Value, shape: tuple[int, ...]) -> tuple[int, int]:
        """The first register and the step. Scattered registers are first gathered in a row."""
        if value.size == 1:
            return self._of(value).item(), 0
        if not is_live(value):
            return self._constant(np.broadcast_to(value, shape)), 1
        flat = np.broadcast_to(self._of(value), shape).ravel()
        if not len(flat) or (flat == flat[0]).all():
            return int(flat[:1].sum()), 0
        if (flat[1:] - flat[:-1] == 1).all():
            return int(flat[0]), 1
        if (key := flat.tobytes()) not in self._gathered:
            self._gathered[key] = self._instruction(Op.GATHER, flat.shape, [self._list(flat)])[0]
        return self._gathered[key], 1

    def finish(self, outputs: Sequence[Value]) -> tuple[Program, Array]:
        """Put the constants after the free variables, and the working registers after them."""
        found = np.concatenate([self._of(value).ravel() for value in outputs])
        constants = np.concatenate(self.constants).astype(float)
        code = np.array(self.code, dtype=np.int64).reshape(-1, 9)

        def packed(registers: Array) -> Array:
            working = np.where(registers < self.size, registers, registers + len(constants))
            return np.where(registers >= _FAR, registers - _FAR + self.size, working)

        elementwise = ~np.isin(code[:, 0], [Op.GATHER, Op.DOT])
        code[:, [2, 7]] = packed(code[:, [2, 7]])
        code[elementwise, 3:6:2] = packed(code[elementwise, 3:6:2])
        lists = packed(np.concatenate(self.lists)).astype(np.uint64)
        found = packed(found)
        end = self._end + len(constants)
        return Program(code.astype(np.uint64), lists, constants, end, int(found[0])), found
