"""The compiled loop that draws claim amounts and adds them up."""

import math

import numba
import numpy as np
from numba.np.random.generator_core import next_uint64

from largeloss._arguments import Array
from largeloss.distributions.severity import Kind

_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
#: Further from 0 than this, ``exp(t) - 1`` loses nothing that matters, and is quicker than expm1.
_NEAR_ZERO = 1e-3


@numba.njit(inline="always")
def _at(array: Array, draw: int, year: int, step: int, kind: int) -> float:
    """An element of an array whose axes of length 1 broadcast."""
    a, b, c, d = array.shape
    return array[min(draw, a - 1), min(year, b - 1), min(step, c - 1), min(kind, d - 1)]


@numba.njit(inline="always")
def _gpd(rng: np.random.Generator, sigma: float, xi: float, threshold: float) -> float:
    hazard = rng.standard_exponential()
    if abs(xi) > _NEAR_ZERO:
        return threshold + sigma / xi * (math.exp(xi * hazard) - 1.0)
    return threshold + sigma * (hazard if xi == 0 else math.expm1(xi * hazard) / xi)


@numba.njit
def _normal_over(rng: np.random.Generator, low: float) -> float:
    """A standard normal over ``low``, by rejection; in the tail, from Robert's (1995) envelope."""
    decay = (low + math.sqrt(low * low + 4)) / 2 if low > 0 else 0.0
    while True:
        if low > 0:
            z = low + rng.standard_exponential() / decay
            if (z - decay) ** 2 < 2 * rng.standard_exponential():
                return z
        else:
            z = rng.standard_normal()
            if z > low:
                return z


@numba.njit(forceinline=True)
def _kernel(rng: np.random.Generator, centres: Array, bandwidth: float, top: float) -> float:
    """A draw from the reflected kernel density, given that it is at most ``top``."""
    while True:
        z = abs(centres[int(rng.random() * len(centres))] + bandwidth * rng.standard_normal())
        if z <= top:
            return z


@numba.njit(inline="always")
def _resample(
    rng: np.random.Generator, values: Array, start: int, size: int, scale: float, out: Array, n: int
) -> None:
    """Each 64 random bits pick two amounts, so ``out`` needs room for one more than ``n``."""
    first, choices = np.uint64(start), np.uint64(size)
    for i in range(0, n, 2):
        bits = next_uint64(rng.bit_generator)
        out[i] = scale * values[first + (((bits >> _HALF) * choices) >> _HALF)]
        out[i + 1] = scale * values[first + (((bits & _LOW_HALF) * choices) >> _HALF)]


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "nnan", "nsz"})
def _sum_and_max(amounts: Array, n: int, cap: float) -> tuple[float, float]:
    total, largest = 0.0, 0.0
    for i in range(n):
        amount = min(amounts[i], cap)
        total += amount
        largest = max(largest, amount)
    return total, largest


@numba.njit(cache=True, nogil=True, error_model="numpy")
def add_claims(
    rng: np.random.Generator,
    draws: Array,
    counts: Array,
    family: int,
    parameters: tuple[Array, Array, Array],
    values: Array,
    starts: Array,
    cap: float,
    totals: Array,
    largest: Array,
    keep_over: float,
    kept_amount: Array,
    kept_cell: Array,
) -> int:
    """Draw ``counts[run, year, step, type]`` claims of one severity.

    Their sums go to ``totals[run, year, type]`` and their maximum to ``largest[run]``. Those over
    ``keep_over`` are listed, each with its flat index into ``counts``; their number is returned.
    """
    runs, years, steps, types = counts.shape
    first, second, third = parameters
    amounts = np.empty(counts.max() + 1)
    kept, cell = 0, -1
    for run in range(runs):
        draw = draws[run]
        for year in range(years):
            for step in range(steps):
                for kind in range(types):
                    cell += 1
                    n = counts[run, year, step, kind]
                    if n == 0:
                        continue
                    a = _at(first, draw, year, step, kind)
                    b = _at(second, draw, year, step, kind)
                    c = _at(third, draw, year, step, kind)
                    if family == Kind.GPD.value:
                        for i in range(n):
                            amounts[i] = _gpd(rng, a, b, c)
                    elif family == Kind.LOGNORMAL.value:
                        for i in range(n):
                            amounts[i] = math.exp(a + b * _normal_over(rng, c))
                    elif family == Kind.WEIBULL.value:
                        for i in range(n):
                            amounts[i] = b * (c + rng.standard_exponential()) ** (1 / a)
                    elif family == Kind.KERNEL.value:
                        for i in range(n):
                            amounts[i] = b * math.exp(_kernel(rng, values, a, c))
                    else:
                        start, end = starts[int(a)], starts[int(a) + 1]
                        _resample(rng, values, start, end - start, b, amounts, n)
                    total, top = _sum_and_max(amounts, n, cap)
                    totals[run, year, kind] += total
                    largest[run] = max(largest[run], top)
                    if top > keep_over:
                        for i in range(n):
                            if amounts[i] > keep_over:
                                kept_amount[kept], kept_cell[kept] = min(amounts[i], cap), cell
                                kept += 1
    return kept
