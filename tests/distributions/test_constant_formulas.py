"""Parts of a family's formulas can turn out constant, which the vector machine must then fold."""

import numpy as np
import pytest

from largeloss.inference.backend import machine
from largeloss.inference.backend.assembling import assemble
from largeloss.inference.backend.folding import FREE, Folder, Node, is_live, take
from largeloss.inference.backend.machine import Op

BINARY = (Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.POW)


@pytest.mark.parametrize("op", [op for op in Op if op not in (Op.GATHER, Op.DOT)], ids=repr)
def test_constants_give_what_the_machine_would(op):
    operands = np.array([[0.3, 2.0, 1.5], [0.7, 2.0, 0.5], [4.0, 5.0, 6.0]])
    if op is Op.SWITCH:
        operands[0, 1] = 0
    else:
        operands = operands[: 2 if op in BINARY else 1]
    if op is Op.LOG1MEXP:
        operands = -operands
    free = Node(FREE, (operands.size,))
    live = [take(free, row) for row in np.arange(operands.size).reshape(operands.shape)]
    program, registers = assemble([Node(op, (3,), live)], operands.size)
    right = machine.read(program, operands.reshape(1, -1), registers)[0]
    found = Folder().apply(op, *operands)
    assert found.dtype == float
    np.testing.assert_allclose(found, right, rtol=1e-12)


def test_zero_over_anything_is_zero():
    found = Folder().apply(Op.DIV, 0.0, Node(FREE, (3,)))
    assert not is_live(found)
    assert found.tolist() == [0, 0, 0]


def test_sums_of_constants():
    rows = np.arange(6.0).reshape(2, 3)
    assert Folder().row_sums(rows).tolist() == [3, 12]
    program, registers = assemble([Folder().total(rows, np.full((2, 3), 2.0))], 1)
    assert machine.read(program, np.zeros((1, 1)), registers).item() == 30
