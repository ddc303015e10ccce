"""Many integrals at once, each over its own interval."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from largeloss._arguments import Array

_GAUSS_NODES, _GAUSS = leggauss(7)
#: The ends are read from just inside, so that a jump exactly at one needs no halving.
_END = 1 - 1e-12
#: Gauss's seven nodes, then those of Lobatto's five other than the middle, which the two share.
_NODES = np.append(_GAUSS_NODES, [-_END, -np.sqrt(3 / 7), np.sqrt(3 / 7), _END])
#: The weights at those nodes of Gauss's rule, and of Lobatto's coarser one.
_FINE = np.append(_GAUSS, np.zeros(4))
_COARSE = np.array([0, 0, 0, 32 / 45, 0, 0, 0, 1 / 10, 49 / 90, 49 / 90, 1 / 10])
#: The two rules must agree on a piece to this share of its whole interval's integral.
_TOLERANCE = 1e-9
#: Under this, floats lose their digits, and no halving would make two rules agree.
_UNDERFLOW = 1e-300
#: At a jump the rules never agree, so the halving stops here.
_MOST_HALVINGS = 40


def integrate(function: Callable[[Array, Array], Array], low: Array, high: Array) -> Array:
    """The integrals of some functions that are nowhere negative, by ``(function, interval)``.

    ``function(points, which)`` gives them all, along a first axis. ``which`` says to which interval
    each column of points belongs. An interval is halved until a Gauss and a Lobatto rule agree on
    every function. Lobatto's reads the ends, so a kink, a jump or a fall to 0 cannot hide between
    an end and Gauss's nearest node. SciPy's vectorised rule needs six times the points for the
    narrow slices that prices ask for by the million.
    """

    def by_interval(parts: Array, which: Array) -> Array:
        """Add up the integrals of pieces, for each function, by the interval they are in."""
        return np.array([np.bincount(which, row, len(low)) for row in parts], dtype=float)

    totals = np.zeros(len(low))
    which = np.flatnonzero(high > low)
    middle = (high + low)[which] / 2
    half = (high - low)[which] / 2
    for halving in range(_MOST_HALVINGS + 1):
        values = function(middle + np.outer(_NODES, half), which)
        fine = half * (_FINE @ values)
        coarse = half * (_COARSE @ values)
        so_far = totals + by_interval(fine, which)
        allowed = _TOLERANCE * so_far[:, which] + _UNDERFLOW
        rough = (np.abs(fine - coarse) > allowed).any(axis=0) & (halving < _MOST_HALVINGS)
        totals = totals + by_interval(fine[:, ~rough], which[~rough])
        if not rough.any():
            break
        which = np.tile(which[rough], 2)
        middle = np.concatenate([(middle - half / 2)[rough], (middle + half / 2)[rough]])
        half = np.tile(half[rough] / 2, 2)
    return totals
