"""The compiled loop that draws claim amounts and adds them up.

Nothing here may use ``fastmath``. It lets the compiler choose the order of a sum, and numba's
cached copy of a loop does not choose as the freshly compiled one does.
"""

import math

import numba
import numpy as np
from numba.np.random.generator_core import next_uint64

from largeloss._arguments import Array
from largeloss._compiled import loop
from largeloss.distributions.severity import SeverityKind

_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
#: Pairs of picks are made this many at a time, so that the vectorised loop leaves no remainder.
_PAIRS = 8
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
#: Further from 0 than this, ``exp(t) - 1`` loses nothing that matters, and is quicker than expm1.
_NEAR_ZERO = 1e-3
#: A Poisson number of a lower mean is drawn by inversion, which stops at a chance of 1e-40.
_INVERTED, _RECIPROCALS = 25.0, 1 / np.arange(1, 129)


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
def _picks(key: np.uint64, pair: int, size: int) -> tuple[np.uint64, np.uint64]:
    """Two places in a pool, from SplitMix64 (Steele, Lea and Flood, 2014).

    Its bits are a function of a counter. So the loop over it is vectorised.
    """
    bits = key + np.uint64(pair) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    choices = np.uint64(size) & _LOW_HALF
    return ((bits >> _HALF) * choices) >> _HALF, ((bits & _LOW_HALF) * choices) >> _HALF


@numba.njit(forceinline=True)
def _resample(
    key: np.uint64, values: Array, start: np.uint32, size: int, n: int, places: Array
) -> tuple[float, float]:
    """Write ``n`` picks from a sorted pool to ``places``; return their sum and their maximum."""
    for pair in range((n + 2 * _PAIRS - 1) // (2 * _PAIRS) * _PAIRS):
        one, other = _picks(key, pair, size)
        places[2 * pair] = start + one
        places[2 * pair + 1] = start + other
    # Four sums, so that no addition waits for the one before.
    a = b = c = d = 0.0
    for i in range(n // 4):
        a += values[places[4 * i]]
        b += values[places[4 * i + 1]]
        c += values[places[4 * i + 2]]
        d += values[places[4 * i + 3]]
    for i in range(n - n % 4, n):
        a += values[places[i]]
    top = np.uint32(0)
    for i in range(n):
        top = max(top, places[i])
    return (a + b) + (c + d), values[top]


@numba.njit
def _sum_and_max(amounts: Array, n: int, cap: float) -> tuple[float, float]:
    total = 0.0
    largest = 0.0
    for i in range(n):
        amount = min(amounts[i], cap)
        total += amount
        largest = max(largest, amount)
    return total, largest


@numba.njit
def _limit(rng: np.random.Generator, amounts: Array, n: int, limits: Array, shares: Array) -> None:
    """Cut each claim down to a limit. ``shares`` are cumulative."""
    for i in range(n):
        if amounts[i] > limits[0]:
            place = np.searchsorted(shares[:-1], rng.random())
            amounts[i] = min(amounts[i], limits[place])


@numba.njit(inline="always")
def _few(rng: np.random.Generator, mean: float) -> int:
    """A Poisson number, by inversion."""
    n = 0
    term = math.exp(-mean)
    left = rng.random() - term
    while left > 0 and n < len(_RECIPROCALS):
        term *= mean * _RECIPROCALS[n]
        left = left - term
        n = n + 1
    return n


@numba.njit(error_model="numpy", forceinline=True)
def _many(rng: np.random.Generator, mean: float) -> int:
    """A Poisson number, by Hörmann's (1993) transformed rejection.

    NumPy has the same method, but takes logarithms that most draws never use.
    """
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    certain = 0.9277 - 3.6224 / (b - 2)
    while True:
        u = rng.random() - 0.5
        v = rng.random()
        edge = 0.5 - abs(u)
        n = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= certain:
            return int(n)
        if n >= 0 and (edge >= 0.013 or v <= edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b)
            if np.log(height) <= n * math.log(mean) - mean - math.lgamma(n + 1):
                return int(n)


@loop
def draw_counts(rng: np.random.Generator, rate: Array, draws: Array, counts: Array) -> int:
    """Fill ``counts[run, cell]`` with Poisson numbers of mean ``rate[draw, cell]``; sum them."""
    total = 0
    for run in range(len(counts)):
        for cell in range(counts.shape[1]):
            mean = rate[min(draws[run], len(rate) - 1), cell]
            counts[run, cell] = n = _few(rng, mean) if mean < _INVERTED else _many(rng, mean)
            total += n
    return total


@loop
def add_claims(
    rng: np.random.Generator,
    draws: Array,
    counts: Array,
    family: int,
    parameters: tuple[Array, Array, Array],
    values: Array,
    starts: Array,
    cap: float,
    limits: Array,
    shares: Array,
    totals: Array,
    largest: Array,
    keep_over: float,
    kept_amount: Array,
    kept_cell: Array,
) -> int:
    """Draw ``counts[run, year, step, type]`` claims of one severity.

    Their sums go to ``totals[run, year, type]`` and their maximum to ``largest[run]``. Those over
    ``keep_over`` are listed, each with its flat index into ``counts``; their number is returned.
    ``shares[draw, type]`` are the cumulative shares of the policy ``limits``.
    """
    runs, years, steps, types = counts.shape
    first, second, third = parameters
    most = counts.max()
    amounts = np.empty(most)
    places = np.empty(most + 2 * _PAIRS, np.uint32)
    kept = 0
    cell = -1
    key = next_uint64(rng.bit_generator)
    given = 0
    least_cap = min(cap, limits[0])
    is_mixed = limits[0] < cap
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
                    if family == SeverityKind.GPD.value:
                        for i in range(n):
                            amounts[i] = _gpd(rng, a, b, c)
                    elif family == SeverityKind.LOGNORMAL.value:
                        for i in range(n):
                            amounts[i] = math.exp(a + b * _normal_over(rng, c))
                    elif family == SeverityKind.WEIBULL.value:
                        for i in range(n):
                            amounts[i] = b * (c + rng.standard_exponential()) ** (1 / a)
                    elif family == SeverityKind.GIVEN.value:
                        for i in range(n):
                            amounts[i] = values[given + i]
                        given += n
                    elif family == SeverityKind.KERNEL.value:
                        for i in range(n):
                            amounts[i] = b * math.exp(_kernel(rng, values, a, c))
                    else:
                        start = starts[int(a)]
                        size = starts[int(a) + 1] - starts[int(a)]
                        total, top = _resample(key, values, np.uint32(start), size, n, places)
                        total = b * total
                        top = b * top
                        if top > min(least_cap, keep_over):
                            for i in range(n):
                                amounts[i] = b * values[places[i]]
                        key += np.uint64(n) * _GOLDEN
                    if family != SeverityKind.EMPIRICAL.value or top > least_cap:
                        if is_mixed:
                            mix = shares[min(draw, len(shares) - 1), min(kind, shares.shape[1] - 1)]
                            _limit(rng, amounts, n, limits, mix)
                        total, top = _sum_and_max(amounts, n, cap)
                    totals[run, year, kind] += total
                    largest[run] = max(largest[run], top)
                    if top > keep_over:
                        for i in range(n):
                            if amounts[i] > keep_over:
                                kept_amount[kept] = min(amounts[i], cap)
                                kept_cell[kept] = cell
                                kept += 1
    return kept
