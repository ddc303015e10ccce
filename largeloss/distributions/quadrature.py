"""Many integrals at once, each over its own interval."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from largeloss._arguments import Array

_COARSE = leggauss(4)
_FINE = leggauss(7)
_TOLERANCE = 1e-9
_MOST_HALVINGS = 40


def integrate(function: Callable[[Array, Array], Array], low: Array, high: Array) -> Array:
    """The integrals of a smooth, positive ``function(points, which)`` from ``low`` to ``high``.

    ``which`` says to which integral each column of points belongs. An interval is halved until two
    Gauss rules agree. SciPy's vectorised rule needs six times the points for the narrow slices
    that prices ask for by the million.
    """
    totals = np.zeros(len(low))
    which = np.flatnonzero(high > low)
    middle = (high + low)[which] / 2
    half = (high - low)[which] / 2
    for halving in range(_MOST_HALVINGS + 1):
        coarse, fine = (
            half * (weights @ function(middle + np.outer(nodes, half), which))
            for nodes, weights in (_COARSE, _FINE)
        )
        so_far = totals + np.bincount(which, fine, len(totals))
        rough = (np.abs(fine - coarse) > _TOLERANCE * so_far[which]) & (halving < _MOST_HALVINGS)
        totals += np.bincount(which[~rough], fine[~rough], len(totals))
        if not rough.any():
            break
        which = np.tile(which[rough], 2)
        middle = np.concatenate([(middle - half / 2)[rough], (middle + half / 2)[rough]])
        half = np.tile(half[rough] / 2, 2)
    return totals
