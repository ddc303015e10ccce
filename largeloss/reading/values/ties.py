"""Whether a column of a small table follows from its other columns by arithmetic.

Each column is an array with one number for each row, and NaN where a row has none.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from largeloss._arguments import Array

#: With fewer rows in common, two columns could agree by chance.
_FEWEST_ROWS = 3
#: A few rows may break a tie, such as a total or a first year. This share of them must keep it.
_MOST_ROWS = 0.8
#: A figure that was worked out from rounded figures may be out by this share.
_ROUNDED = 2e-3
#: A growth that was worked out from rounded levels may be out by this much.
_ROUNDED_GROWTH = 2e-3
#: A figure is taken to be rounded to at most so many decimal places.
_MOST_PLACES = 6
#: Rounding explains no greater miss than this share of a figure.
_COARSEST = 0.1
#: A result may be written in per cent or per mille, or in a unit of its own.
_SCALES = np.array([1, 1e2, 1e3, 1e6, 1e-2, 1e-3, 1e-6])


def _half_step(column: Array) -> float:
    """Return half the step to which a column seems to be rounded."""
    known = column[np.isfinite(column)]
    for places in range(_MOST_PLACES):
        if np.allclose(known.round(places), known, rtol=1e-12, atol=0):
            return 10.0**-places / 2
    return 0.0


def _holds(column: Array, results: Array, slack: Array, fewest: int) -> bool:
    """Whether some row of ``results`` is within ``slack`` of nearly all the column's figures."""
    is_known = np.isfinite(column) & np.isfinite(results)
    hits = (is_known & (np.abs(column - results) <= slack)).sum(axis=-1)
    return bool(np.any((hits >= fewest) & (hits >= _MOST_ROWS * is_known.sum(axis=-1))))


def _slack(column: Array) -> Array:
    size = np.abs(column)
    return _ROUNDED * size + np.minimum(_half_step(column), _COARSEST * size)


def agree(column: Array, result: Array, fewest: int = _FEWEST_ROWS) -> bool:
    """Whether a column is the ``result`` of some sum, but for rounding and its unit."""
    with np.errstate(all="ignore"):
        return _holds(column, np.outer(_SCALES, result), _slack(column), fewest)


def is_multiple(column: Array, other: Array) -> bool:
    """Whether a column is a fixed multiple of another, as a rebased index is."""
    with np.errstate(all="ignore"):
        ratios = column / other
    ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
    return len(ratios) >= _FEWEST_ROWS and agree(column, other * np.median(ratios))


def is_growth(column: Array, levels: Array, lag: int = 1) -> bool:
    """Whether a column is the growth of ``levels`` over ``lag`` rows: a rate, or a factor."""
    gap = np.full(lag, np.nan)
    with np.errstate(all="ignore"):
        factors = levels[lag:] / levels[:-lag]
        # The years may run down the sheet, or up it.
        steps = np.array([np.append(gap, factors), np.append(1 / factors, gap)])
        results = np.concatenate([steps, steps - 1])
        rounding = min(_half_step(column), _ROUNDED_GROWTH * 100)
        return any(
            _holds(column, scale * results, np.array(scale * _ROUNDED_GROWTH + extra), _FEWEST_ROWS)
            for scale, extra in ((1, 0.0), (100, rounding))
        )


def _of_one(other: Array) -> Iterator[Array]:
    """Yield what is often worked out from one column: shares, running sums and differences."""
    running = np.nancumsum(other)
    yield from (other, other / running[-1], running, running / running[-1])
    yield np.diff(other, prepend=np.nan)
    yield -np.diff(other, append=np.nan)


def _of_two(first: Array, second: Array) -> Iterator[Array]:
    yield from (first + second, first - second, second - first, (first + second) / 2)
    yield from (first * second, first / second, second / first)
    yield from (first / second - 1, second / first - 1)


def follows_from(column: Array, others: Sequence[Array]) -> bool:
    """Whether a column is worked out from one of the ``others``, or from two of them."""
    with np.errstate(all="ignore"):
        results = [result for other in others for result in _of_one(other)]
        results += [result for pair in combinations(others, 2) for result in _of_two(*pair)]
        if not results:
            return False
        return _holds(column, np.multiply.outer(_SCALES, results), _slack(column), _FEWEST_ROWS)


def is_sum(column: Array, parts: Sequence[Array]) -> bool:
    """Whether a column is the sum of two or more ``parts``, in their unit."""
    if len(parts) < 2:
        return False
    return _holds(column, np.nansum(parts, axis=0), _slack(column), _FEWEST_ROWS)
