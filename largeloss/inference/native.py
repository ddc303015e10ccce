"""The calling convention between a compiled log density and the samplers.

A density is a C function ``(size, x, gradient, log_density, table) -> status``, as nutpie
expects. Status 0 is success. ``table`` holds the addresses and shapes of its data.
"""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from largeloss._arguments import Array

_DOUBLES = types.CPointer(types.float64)
DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)


@intrinsic
def pointer(typing: Any, address: Any) -> Any:
    """An integer address as a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@intrinsic
def _call(typing: Any, function: Any, size: Any, x: Any, slope: Any, out: Any, table: Any) -> Any:
    """Call a density by its address, so that the caller need not be compiled for each one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.FunctionType(word, [word, *[cgutils.voidptr_t] * 4])
        pointers = [builder.inttoptr(address, cgutils.voidptr_t) for address in arguments[2:]]
        target = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(target, [arguments[1], *pointers])

    return types.int64(*[types.int64] * 6), generate


@numba.njit(cache=True, nogil=True)
def evaluate(function: int, table: Array, x: Array, work: Array) -> float:
    """The log density at ``x``, or ``-inf``. ``work[1:]`` receives the gradient."""
    out = work.ctypes.data
    status = _call(function, x.size, x.ctypes.data, out + 8, out, table.ctypes.data)
    return work[0] if status == 0 else -float("inf")


@numba.njit(cache=True)
def put(out: Array, start: int, values: Array) -> int:
    """Copy ``values`` into ``out`` from ``start`` on; return where they end."""
    for value in values.flat:
        out[start] = value
        start += 1
    return start
