"""The low end of a compound Poisson total's distribution, on a lattice, by FFT.

With ``O(z)`` the generating function of the expected count of losses over each lattice point, the
total's survival has the generating function ``(1 - exp(-(1 - z) O(z))) / (1 - z)``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import factorial

from largeloss._arguments import Array

#: Exponential tilting damps what the FFT would wrap around by exp(-_TILT).
_TILT = 20.0
#: An atom is sought within this many cells of a point, against twice as many.
_NEAR = 3
_MARGIN = 2 * _NEAR + 2
#: ``(1 - exp(-u) - u) / u**2`` as a series, and the size of ``u`` up to which it is exact.
_SERIES = -((-1.0) ** np.arange(9)) / factorial(np.arange(2, 11))
_SMALL = 0.1


class TotalAtPoints(NamedTuple):
    """A total ``S`` at some points ``x``, by ``(draw, point)``."""

    #: ``P(S > x)``, ``E[min(S, x)]`` and ``E[min(S, x) ** 2]``.
    survival: Array
    limited: Array
    limited_square: Array
    #: The probability that lies at ``x`` itself, or too near it for the lattice to tell.
    atom: Array
    #: The density around ``x``.
    density: Array


def read(
    slices: Callable[[Array], Array],
    squares: Callable[[float], Array],
    top: float,
    points: Array,
    cells: int,
) -> TotalAtPoints:
    """The total at ``points``, from a lattice of so many ``cells`` up to the highest of them.

    Parameters
    ----------
    slices
        The expected total of the part of each loss between neighbouring edges.
    squares
        The expected total of the squares of the losses, each cut down to an amount.
    top
        No loss is larger.
    """
    step = points.max() / cells
    needed = cells + _MARGIN
    filled = int(np.clip(np.ceil(top / step), 2, needed))
    # Averaging the count over each cell keeps the mean of the losses, but adds to their variance.
    # That is taken out again at the first cells, so that a cell may be wider than a loss.
    over = slices(step * np.arange(filled + 1)) / step
    added = (over @ (2 * np.arange(filled) + 1) - squares(filled * step) / step**2) / 2
    # It is a difference of large figures where cells are tiny, so rounding is held to its bounds.
    added = np.clip(added, 0.0, np.maximum(over[:, 0] - over[:, -1], 0.0) / 2)
    over[:, 0] += added
    over[:, 1] -= added
    survival = _survival(over, 2 * cells, needed)

    def between(place: Array) -> Array:
        """The survival at places measured in cells. A cell's value stands at its middle."""
        left, past = np.divmod(place - 0.5, 1)
        index = left.astype(np.int64)
        return (1 - past) * survival[:, index] + past * survival[:, index + 1]

    place = points / step
    cell = place.astype(np.int64)
    under = np.cumsum(survival, axis=1)[:, cell - 1]
    under_square = np.cumsum(survival * (2 * np.arange(needed) + 1), axis=1)[:, cell - 1]
    near, far = (between(place - r) - between(place + r) for r in (_NEAR, 2 * _NEAR))
    return TotalAtPoints(
        survival=between(place),
        limited=step * (under + survival[:, cell] * (place - cell)),
        limited_square=step**2 * (under_square + survival[:, cell] * (place**2 - cell**2)),
        # A smooth density puts twice as much within the wider span. An atom does not.
        atom=np.abs(2 * near - far),
        density=np.abs(far) / (4 * _NEAR * step),
    )


def _survival(over: Array, size: int, needed: int) -> Array:
    """The chance that the total exceeds each of the first ``needed`` points of a lattice.

    ``over`` has the expected count of losses over each point, and ``size`` is the FFT's length.
    """
    tilt = np.exp(-_TILT * np.arange(needed) / size)
    difference = -np.expm1(-(_TILT + 2j * np.pi * np.arange(size // 2 + 1)) / size)
    u = difference * np.fft.rfft(over * tilt[: over.shape[1]], size)
    # Where the lattice reaches far beyond the usual total, single losses make nearly all of the
    # survival. Keeping them out of the transform keeps its rounding small beside the rest.
    remote = 2 * np.abs(over).sum(axis=1) < _SMALL
    transform = 1 - np.exp(-u)
    transform[remote] = u[remote] ** 2 * polyval(u[remote], _SERIES)
    survival = np.fft.irfft(transform / difference, size)[:, :needed] / tilt
    survival[remote, : over.shape[1]] += over[remote]
    return survival
