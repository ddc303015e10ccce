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

#: A 64-bit random number is used as two halves of 32 bits.
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(2**32 - 1)
#: Pairs of picks are made this many at a time, so that the vectorised loop leaves no remainder.
_PAIRS = 8
#: The step of SplitMix64's counter: 2**64 over the golden ratio.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
#: Further from 0 than this, ``exp(t) - 1`` loses nothing that matters, and is quicker than expm1.
_NEAR_ZERO = 1e-3
#: A Poisson number whose mean is under this is drawn by inversion, which is then the quicker way.
_INVERT_UNDER = 25.0
#: Inversion stops at 128 claims, whose chance is under 1e-40 at such a mean.
_RECIPROCALS = 1 / np.arange(1, 129)


@numba.njit(inline="always")
def _at(array: Array, draw: int, year: int, step: int, type_index: int) -> float:
    """An element of an array whose axes of length 1 broadcast."""
    draws, years, steps, types = array.shape
    return array[
        min(draw, draws - 1), min(year, years - 1), min(step, steps - 1), min(type_index, types - 1)
    ]


@numba.njit(inline="always")
def _gpd(rng: np.random.Generator, sigma: float, xi: float, threshold: float) -> float:
    """Draw one claim from a generalised Pareto, by transforming a standard exponential."""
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
    """Two random places in a pool of ``size`` amounts: pair number ``pair`` of the stream ``key``.

    The generator is SplitMix64 (Steele, Lea and Flood, 2014), whose constants these are. Its bits
    depend on a counter alone, and not on the draw before, so a loop over the pairs is vectorised.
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
    """Pick ``n`` claims with replacement, and return their sum and their maximum.

    The pool is the ``size`` sorted amounts of ``values`` from ``start`` on. The place of each pick
    in ``values`` is written to ``places``.
    """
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
    """The sum and the maximum of the first ``n`` amounts, each cut down to ``cap``."""
    total = 0.0
    largest = 0.0
    for i in range(n):
        amount = min(amounts[i], cap)
        total += amount
        largest = max(largest, amount)
    return total, largest


@numba.njit
def _apply_limits(
    rng: np.random.Generator, amounts: Array, n: int, limits: Array, shares: Array
) -> None:
    """Draw a policy limit for each of the first ``n`` amounts, and cut the amount down to it.

    ``limits`` rise, and ``shares`` are their cumulative shares. ``amounts`` is changed in place.
    """
    for i in range(n):
        if amounts[i] > limits[0]:
            place = np.searchsorted(shares[:-1], rng.random())
            amounts[i] = min(amounts[i], limits[place])


@numba.njit(inline="always")
def _poisson_by_inversion(rng: np.random.Generator, mean: float) -> int:
    """Draw a Poisson number, by adding up the chances of 0, 1, 2... until they pass a uniform."""
    n = 0
    term = math.exp(-mean)
    left = rng.random() - term
    while left > 0 and n < len(_RECIPROCALS):
        term *= mean * _RECIPROCALS[n]
        left = left - term
        n = n + 1
    return n


@numba.njit(error_model="numpy", forceinline=True)
def _poisson_by_rejection(rng: np.random.Generator, mean: float) -> int:
    """A Poisson number, by Hörmann's (1993) transformed rejection.

    The constants, and the names ``a``, ``b``, ``u`` and ``v``, are the method's own. NumPy has the
    same method, but takes logarithms that most draws never use.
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
    """Fill ``counts[run, cell]`` with Poisson numbers, and return the sum of them all.

    The mean is ``rate[draw, cell]``, where ``draws[run]`` is the run's posterior draw.
    """
    total = 0
    for run in range(len(counts)):
        for cell in range(counts.shape[1]):
            mean = rate[min(draws[run], len(rate) - 1), cell]
            if mean < _INVERT_UNDER:
                n = _poisson_by_inversion(rng, mean)
            else:
                n = _poisson_by_rejection(rng, mean)
            counts[run, cell] = n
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
    """Draw ``counts[run, year, step, type]`` claims of one severity, and add them up in place.

    This is one long loop because a call for each cell would slow the simulation.

    Parameters
    ----------
    draws
        The posterior draw of each run.
    family, parameters, values, starts
        The severity, as `Severity.for_simulator` gives it.
    cap
        The largest possible claim.
    limits, shares
        The policy limits, and their cumulative shares by ``(draw, type, limit)``.
    totals, largest
        Updated with the claims' sums by ``(run, year, type)``, and their maximum by run.
    keep_over, kept_amount, kept_cell
        Each claim over ``keep_over`` is written to the two arrays: its amount, and its flat index
        into ``counts``.

    Returns
    -------
    int
        The number of claims that were written to ``kept_amount``.
    """
    runs, years, steps, types = counts.shape
    first, second, third = parameters
    most = counts.max()
    amounts = np.empty(most)
    places = np.empty(most + 2 * _PAIRS, np.uint32)
    kept = 0
    cell = -1
    key = next_uint64(rng.bit_generator)
    given_so_far = 0
    least_cap = min(cap, limits[0])
    has_limits = limits[0] < cap
    for run in range(runs):
        draw = draws[run]
        for year in range(years):
            for step in range(steps):
                for type_index in range(types):
                    cell += 1
                    n = counts[run, year, step, type_index]
                    if n == 0:
                        continue
                    # The family's three parameters in this cell. Each branch says what they are.
                    a = _at(first, draw, year, step, type_index)
                    b = _at(second, draw, year, step, type_index)
                    c = _at(third, draw, year, step, type_index)
                    if family == SeverityKind.GPD.value:
                        # a is sigma, b is xi, and c is the threshold.
                        for i in range(n):
                            amounts[i] = _gpd(rng, a, b, c)
                    elif family == SeverityKind.LOGNORMAL.value:
                        # a is meanlog, b is sdlog, and c is the threshold as a standard normal.
                        for i in range(n):
                            amounts[i] = math.exp(a + b * _normal_over(rng, c))
                    elif family == SeverityKind.WEIBULL.value:
                        # a is the shape, b is the scale, and c is the hazard at the threshold.
                        for i in range(n):
                            amounts[i] = b * (c + rng.standard_exponential()) ** (1 / a)
                    elif family == SeverityKind.GIVEN.value:
                        # The caller has drawn the amounts, cell after cell.
                        for i in range(n):
                            amounts[i] = values[given_so_far + i]
                        given_so_far += n
                    elif family == SeverityKind.KERNEL.value:
                        # a is the bandwidth, b is the floor, and c is the top of log(claim / b).
                        for i in range(n):
                            amounts[i] = b * math.exp(_kernel(rng, values, a, c))
                    else:
                        # Observed claims are resampled: a is the pool, and b multiplies them.
                        start = starts[int(a)]
                        size = starts[int(a) + 1] - starts[int(a)]
                        total, top = _resample(key, values, np.uint32(start), size, n, places)
                        total = b * total
                        top = b * top
                        # Single amounts are needed only if one is to be capped or listed.
                        if top > min(least_cap, keep_over):
                            for i in range(n):
                                amounts[i] = b * values[places[i]]
                        key += np.uint64(n) * _GOLDEN
                    if family != SeverityKind.EMPIRICAL.value or top > least_cap:
                        if has_limits:
                            of_draw = shares[min(draw, len(shares) - 1)]
                            mix = of_draw[min(type_index, len(of_draw) - 1)]
                            _apply_limits(rng, amounts, n, limits, mix)
                        total, top = _sum_and_max(amounts, n, cap)
                    totals[run, year, type_index] += total
                    largest[run] = max(largest[run], top)
                    if top > keep_over:
                        for i in range(n):
                            if amounts[i] > keep_over:
                                kept_amount[kept] = min(amounts[i], cap)
                                kept_cell[kept] = cell
                                kept += 1
    return kept
