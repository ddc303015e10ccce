"""From nodes to the vector machine's instructions."""

import math
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss.inference.backend.folding import FREE, JOIN, TAKE, Node, Value, is_live
from largeloss.inference.backend.machine import INSTRUCTION_WORDS, Op, Program

#: Constants have registers from here on, until their number is known.
_FAR = 2**40
#: The columns of an instruction: its operation, its result's register, and its operands' registers.
_OP, _OUT, _A, _B, _C = 0, 2, 3, 5, 7


def assemble(outputs: Sequence[Value], size: int) -> tuple[Program, Array]:
    """Write the program that works out ``outputs`` from ``size`` free variables.

    Return it with the register of each element of the outputs. Nodes that they do not need are left
    out.
    """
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
    """Writes the instructions for nodes, and gives each element of each node a register."""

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
        """Write any instruction that a node needs. Its inputs must have been added already."""
        if node.op is FREE:
            registers = np.arange(self.size)
        elif node.op is TAKE:
            registers = self._registers_of(node.inputs[0]).ravel()[node.index]
        elif node.op is JOIN:
            registers = np.concatenate([self._registers_of(value).ravel() for value in node.inputs])
        elif node.op is Op.DOT:
            terms = self._list(self._registers_of(node.inputs[0]).ravel()[node.index])
            weights = self._constant(node.inputs[1])
            registers = self._instruction(
                node.op, node.shape, [terms, 0, node.index.shape[-1], 0, weights]
            )
        else:
            operands = [word for value in node.inputs for word in self._operand(value, node.shape)]
            registers = self._instruction(node.op, node.shape, operands)
        self._registers[node.serial] = registers

    def _registers_of(self, value: Value) -> Array:
        """The register of each element of a value. A constant gets new ones."""
        if is_live(value):
            return self._registers[value.serial]
        return self._constant(value) + np.arange(value.size).reshape(value.shape)

    def _constant(self, values: Array) -> int:
        """Store constants in consecutive registers, and return the first of those."""
        self.constants.append(values.ravel())
        self._constant_end += values.size
        return self._constant_end - values.size

    def _list(self, registers: Array) -> int:
        """Store a list of registers in the program's ``places``, and return where it starts."""
        self.lists.append(registers.ravel())
        self._list_end += registers.size
        return self._list_end - registers.size

    def _instruction(self, op: Op, shape: tuple[int, ...], operands: list[int]) -> Array:
        """Write one instruction, and return the new registers that hold its result."""
        start = self._end
        self._end += math.prod(shape)
        words = [op, self._end - start, start, *operands]
        self.code.append(words + [0] * (INSTRUCTION_WORDS - len(words)))
        return np.arange(start, self._end).reshape(shape)

    def _operand(self, value: Value, shape: tuple[int, ...]) -> tuple[int, int]:
        """A value as an operand of an instruction of this shape: its first register and its step.

        The step is 1 for a vector, and 0 for one number. Scattered registers are first gathered
        into a row.
        """
        if value.size == 1:
            return self._registers_of(value).item(), 0
        if not is_live(value):
            return self._constant(np.broadcast_to(value, shape)), 1
        flat = np.broadcast_to(self._registers_of(value), shape).ravel()
        if not len(flat) or (flat == flat[0]).all():
            return int(flat[:1].sum()), 0
        if (flat[1:] - flat[:-1] == 1).all():
            return int(flat[0]), 1
        if (key := flat.tobytes()) not in self._gathered:
            self._gathered[key] = self._instruction(Op.GATHER, flat.shape, [self._list(flat)])[0]
        return self._gathered[key], 1

    def finish(self, outputs: Sequence[Value]) -> tuple[Program, Array]:
        """Return the program, and the registers of ``outputs``, whose first is its result.

        The registers get their final numbers here: the free variables, the constants, and then the
        working registers.
        """
        results = np.concatenate([self._registers_of(value).ravel() for value in outputs])
        constants = np.concatenate(self.constants).astype(float)
        code = np.array(self.code, dtype=np.int64).reshape(-1, INSTRUCTION_WORDS)

        def renumbered(registers: Array) -> Array:
            working = np.where(registers < self.size, registers, registers + len(constants))
            return np.where(registers >= _FAR, registers - _FAR + self.size, working)

        code[:, [_OUT, _C]] = renumbered(code[:, [_OUT, _C]])
        # In GATHER and DOT, the first two operands are a place in a list and a count.
        is_elementwise = ~np.isin(code[:, _OP], [Op.GATHER, Op.DOT])
        operands = np.ix_(is_elementwise, [_A, _B])
        code[operands] = renumbered(code[operands])
        lists = renumbered(np.concatenate(self.lists)).astype(np.uint64)
        results = renumbered(results)
        end = self._end + len(constants)
        return Program(code.astype(np.uint64), lists, constants, end, int(results[0])), results
