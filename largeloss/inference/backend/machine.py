"""A small vector machine that evaluates a log density and, in reverse, its gradient.

It is compiled once, for all models. A program is a list of instructions, each a row
``(operation, length, out, a, a_step, b, b_step, c, c_step)`` over one array of registers. A step
is 1 for a vector and 0 for a number that is broadcast. The registers start with the free
variables, then the constants.

The loops use short names: ``v`` for the registers' values and ``g`` for their adjoints (the
derivative of the result by each), ``n`` for an instruction's length, and ``sa``, ``sb`` and ``sc``
for the steps of its operands ``a``, ``b`` and ``c``.
"""

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numba
import numpy as np

from largeloss._arguments import Array
from largeloss._compiled import loop

INSTRUCTION_WORDS = 9
#: The rows of a workspace.
VALUES, SLOPES, ADJOINTS = range(3)
#: What `log_density` tells nutpie of a point outside the support.
_OUTSIDE_SUPPORT = 3
#: Nearer to 0 than this, ``log(1 + x) / x`` is taken from its power series.
_SERIES = 1e-4
#: From here on, the asymptotic series of erfcx and of the digamma function are exact to rounding.
_FAR = 25.0


class Op(IntEnum):
    """The operations. `GATHER` and `DOT` read registers from the program's ``places``.

    `DOT` gives weighted sums of ``b`` terms each, with the weights in the registers from ``c`` on.
    """

    ADD, SUB, MUL, DIV, GATHER, DOT, SWITCH, LESS, LESS_EQUAL, EQUAL = range(10)
    EXP, LOG, LOG1P, EXPM1, SOFTPLUS, LOG1MEXP, ERFC, ABS, SQRT, POW, LOG1P_RATIO = range(10, 21)
    ERFCX, GAMMALN = range(21, 23)


class Program(NamedTuple):
    """Instructions bound to their data."""

    #: A row for each instruction.
    code: Array
    #: The lists of registers that `Op.GATHER` and `Op.DOT` read, end to end.
    places: Array
    constants: Array
    #: The number of registers.
    registers: int
    #: The register that ends up holding the log density.
    result: int


@numba.njit(error_model="numpy")
def _erfcx(x: float) -> tuple[float, float]:
    """The scaled complementary error function, ``exp(x**2) * erfc(x)``, and its derivative."""
    if x < _FAR:
        y = math.exp(x * x) * math.erfc(x)
        return y, 2 * x * y - 2 / math.sqrt(math.pi)
    t = 1 / (2 * x * x)
    rest = -t * (1 - 3 * t * (1 - 5 * t * (1 - 7 * t * (1 - 9 * t))))
    return (1 + rest) / (x * math.sqrt(math.pi)), 2 * rest / math.sqrt(math.pi)


@numba.njit(error_model="numpy")
def _gammaln(x: float) -> tuple[float, float]:
    """The log of the gamma function, and its derivative, the digamma function.

    The digamma function's recurrence moves ``x`` out to where its asymptotic series is exact.
    """
    if not x > 0:
        return math.nan, math.nan
    far = x
    slope = 0.0
    while far < _FAR:
        slope -= 1 / far
        far += 1
    t = 1 / (far * far)
    slope += math.log(far) - 0.5 / far - t * (1 / 12 - t * (1 / 120 - t * (1 / 252 - t / 240)))
    return math.lgamma(x), slope


@numba.njit(error_model="numpy", forceinline=True)
def _function(op: int, x: float, power: float) -> tuple[float, float]:
    """The function ``op`` at ``x``, and its derivative. Only `Op.POW` reads ``power``."""
    if op == Op.LOG1P_RATIO.value:
        if abs(x) < _SERIES:
            return 1 - x * (1 / 2 - x * (1 / 3 - x / 4)), -1 / 2 + x * (2 / 3 - x * 3 / 4)
        ratio = math.log1p(x) / x
        return ratio, (1 / (1 + x) - ratio) / x
    if op == Op.EXP.value:
        y = math.exp(x)
        return y, y
    if op == Op.LOG.value:
        return np.log(x), 1 / x
    if op == Op.SOFTPLUS.value:
        small = math.exp(-abs(x))
        return max(x, 0.0) + math.log1p(small), (1.0 if x > 0 else small) / (1 + small)
    if op == Op.SQRT.value:
        y = np.sqrt(x)
        return y, 0.5 / y
    if op == Op.LOG1P.value:
        return math.log1p(x), 1 / (1 + x)
    if op == Op.EXPM1.value:
        y = math.expm1(x)
        return y, y + 1
    if op == Op.LOG1MEXP.value:
        return np.log(-math.expm1(x)), -1 / math.expm1(-x)
    if op == Op.ERFC.value:
        return math.erfc(x), -2 / math.sqrt(math.pi) * math.exp(-x * x)
    if op == Op.ABS.value:
        return abs(x), math.copysign(1.0, x)
    if op == Op.ERFCX.value:
        return _erfcx(x)
    if op == Op.GAMMALN.value:
        return _gammaln(x)
    return x**power, power * x ** (power - 1)


@loop
def workspace(program: Program, size: int) -> Array:
    """Rows for the registers' values, the functions' slopes, and the adjoints."""
    work = np.empty((3, program.registers))
    for i in range(len(program.constants)):
        work[VALUES, size + i] = program.constants[i]
    return work


@loop
def forward(program: Program, x: Array, work: Array) -> float:
    """Run the program at ``x``, and return the log density; ``-inf`` if it is not finite.

    The registers' values and the functions' slopes are left in ``work``, for `backward`.
    """
    code = program.code
    index = program.places
    v = work[VALUES]
    slope = work[SLOPES]
    for i in range(len(x)):
        v[i] = x[i]
    for k in range(len(code)):
        op = code[k, 0]
        n = code[k, 1]
        out = code[k, 2]
        a = code[k, 3]
        sa = code[k, 4]
        b = code[k, 5]
        sb = code[k, 6]
        c = code[k, 7]
        sc = code[k, 8]
        if n == 1 and op <= Op.DIV.value:
            # Most instructions are of single numbers, for which setting up a loop is the main cost.
            if op == Op.MUL.value:
                v[out] = v[a] * v[b]
            elif op == Op.DIV.value:
                v[out] = v[a] / v[b]
            else:
                v[out] = v[a] + v[b] if op == Op.ADD.value else v[a] - v[b]
        elif op == Op.MUL.value:
            for j in range(n):
                v[out + j] = v[a + sa * j] * v[b + sb * j]
        elif op == Op.ADD.value:
            for j in range(n):
                v[out + j] = v[a + sa * j] + v[b + sb * j]
        elif op == Op.SUB.value:
            for j in range(n):
                v[out + j] = v[a + sa * j] - v[b + sb * j]
        elif op == Op.DIV.value:
            for j in range(n):
                v[out + j] = v[a + sa * j] / v[b + sb * j]
        elif op == Op.GATHER.value:
            for j in range(n):
                v[out + j] = v[index[a + j]]
        elif op == Op.DOT.value:
            for j in range(n):
                total = 0.0
                for m in range(j * b, j * b + b):
                    total += v[index[a + m]] * v[c + m]
                v[out + j] = total
        elif op == Op.SWITCH.value:
            for j in range(n):
                v[out + j] = v[b + sb * j] if v[a + sa * j] else v[c + sc * j]
        elif op <= Op.EQUAL.value:
            for j in range(n):
                left = v[a + sa * j]
                right = v[b + sb * j]
                less = left < right and op != Op.EQUAL.value
                equal = left == right and op != Op.LESS.value
                v[out + j] = 1.0 if less or equal else 0.0
        else:
            for j in range(n):
                v[out + j], slope[out + j] = _function(op, v[a + sa * j], v[b + sb * j])
    return v[program.result] if math.isfinite(v[program.result]) else -math.inf


@numba.njit(error_model="numpy", forceinline=True)
def _times(adjoint: float, factor: float) -> float:
    """``adjoint * factor``, but 0 for an adjoint of 0, even if the factor is infinite.

    A value that the density does not use may be infinite, and must then count for nothing.
    """
    return adjoint * factor if adjoint != 0 else 0.0


@numba.njit(error_model="numpy", forceinline=True)
def _multiplied(g: Array, v: Array, n: int, out: int, a: int, sa: int, b: int, sb: int) -> None:
    """For ``out = a * b`` over ``n`` elements, add to the adjoints of ``a``."""
    if sa:
        for j in range(n):
            g[a + j] += _times(g[out + j], v[b + sb * j])
    else:
        total = 0.0
        for j in range(n):
            total += _times(g[out + j], v[b + sb * j])
        g[a] += total


@numba.njit(error_model="numpy", forceinline=True)
def _added(g: Array, n: int, out: int, a: int, sa: int, sign: float) -> None:
    """Pass the gradient of a sum ``out`` back to its operand ``a``, which has this ``sign``.

    ``g`` holds the gradient of every value, and ``out`` and ``a`` are offsets into it. The stride
    ``sa`` is 0 if ``a`` is one number that was added to all ``n`` elements.
    """
    if sa:
        for j in range(n):
            g[a + j] += sign * g[out + j]
    else:
        total = 0.0
        for j in range(n):
            total += g[out + j]
        g[a] += sign * total


@loop
def backward(program: Program, size: int, work: Array) -> None:
    """After `forward`, run the program in reverse to find the adjoint of every register.

    The first ``size`` adjoints are then the gradient.
    """
    code = program.code
    index = program.places
    v = work[VALUES]
    slope = work[SLOPES]
    g = work[ADJOINTS]
    first_constant = np.uint64(size)
    constant_count = np.uint64(len(program.constants))
    for i in range(len(g)):
        g[i] = 0.0
    g[program.result] = 1.0
    for k in range(len(code) - 1, -1, -1):
        op = code[k, 0]
        n = code[k, 1]
        out = code[k, 2]
        a = code[k, 3]
        sa = code[k, 4]
        b = code[k, 5]
        sb = code[k, 6]
        c = code[k, 7]
        sc = code[k, 8]
        sign = -1.0 if op == Op.SUB.value else 1.0
        if n == 1 and op <= Op.MUL.value:
            adjoint = g[out]
            is_product = op == Op.MUL.value
            g[a] += _times(adjoint, v[b] if is_product else 1.0)
            g[b] += _times(adjoint, v[a] if is_product else sign)
        elif op <= Op.MUL.value:
            # A constant needs no adjoint. One comparison finds it, since in unsigned arithmetic a
            # free variable's place less the first constant's wraps round to a huge number.
            for operand, step, other, other_step, its_sign in (
                (a, sa, b, sb, 1.0),
                (b, sb, a, sa, sign),
            ):
                if operand - first_constant < constant_count:
                    continue
                if op == Op.MUL.value:
                    _multiplied(g, v, n, out, operand, step, other, other_step)
                else:
                    _added(g, n, out, operand, step, its_sign)
        elif op == Op.DIV.value:
            for j in range(n):
                if g[out + j] != 0:
                    adjoint = g[out + j] / v[b + sb * j]
                    g[a + sa * j] += adjoint
                    g[b + sb * j] -= adjoint * v[out + j]
        elif op == Op.GATHER.value:
            for j in range(n):
                g[index[a + j]] += g[out + j]
        elif op == Op.DOT.value:
            for j in range(n):
                adjoint = g[out + j]
                for m in range(j * b, j * b + b):
                    g[index[a + m]] += adjoint * v[c + m]
        elif op == Op.SWITCH.value:
            for j in range(n):
                if v[a + sa * j]:
                    g[b + sb * j] += g[out + j]
                else:
                    g[c + sc * j] += g[out + j]
        elif op > Op.EQUAL.value:
            for j in range(n):
                g[a + sa * j] += _times(g[out + j], slope[out + j])


@loop
def read(program: Program, points: Array, registers: Array) -> Array:
    """Run the program at each row of ``points``, and return the values of these registers."""
    work = workspace(program, points.shape[1])
    values = np.empty((len(points), len(registers)))
    for row in range(len(points)):
        forward(program, points[row], work)
        for i in range(len(registers)):
            values[row, i] = work[VALUES, registers[i]]
    return values


@numba.extending.intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    """In compiled code, turn an integer address into a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], numba.core.cgutils.voidptr_t)

    return numba.types.voidptr(address), generate


def addresses(program: Program) -> Array:
    """Describe a program by eight integers, which a C function can be given.

    They are the address and the length of each of its three arrays, and then its two numbers. The
    program must outlive the result.
    """
    arrays = program.code, program.places, program.constants
    words = [word for array in arrays for word in (array.ctypes.data, len(array))]
    return np.array([*words, program.registers, program.result], dtype=np.int64)


def log_density(size: int, x: Any, gradient: Any, out: Any, data: Any) -> int:
    """The C function that nutpie calls, for the point ``x`` of ``size`` free variables.

    ``data`` points at the program's `addresses`. The log density is written to ``out``, and its
    gradient to ``gradient``. The result is 0, or positive for a point outside the support.
    """
    words = numba.carray(data, (8,), np.int64)
    program = Program(
        numba.carray(_pointer(words[0]), (words[1], INSTRUCTION_WORDS), np.uint64),
        numba.carray(_pointer(words[2]), (words[3],), np.uint64),
        numba.carray(_pointer(words[4]), (words[5],), np.float64),
        words[6],
        words[7],
    )
    work = workspace(program, np.int64(size))
    out[0] = total = forward(program, numba.carray(x, (size,)), work)
    backward(program, np.int64(size), work)
    for i in range(size):
        gradient[i] = work[ADJOINTS, i]
        total += gradient[i]
    return 0 if math.isfinite(total) else _OUTSIDE_SUPPORT
