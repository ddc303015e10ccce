"""A few weighted points that stand for many amounts in any smooth sum, such as a log likelihood."""

import numpy as np

from largeloss._arguments import Array

#: Gauss points to a bin. With bins an octave wide, the error is about 1e-7 for each claim.
_ORDER = 4

#: Points, and their weights.
type Points = tuple[Array, Array]


def distinct(values: Array) -> Points:
    """Each value once, with its count."""
    points, counts = np.unique(values, return_counts=True)
    return points, counts.astype(float)


def in_bins(values: Array, edges: Array) -> Points:
    """Each bin is replaced by the Gauss rule of its own values, or kept if it has few."""
    points, weights = distinct(values)
    cuts = np.unique(np.searchsorted(points, edges))
    parts = list(map(_gauss, np.split(points, cuts), np.split(weights, cuts)))
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])


def compress(excesses: Array) -> Points:
    """Points for a GPD's likelihood.

    Bins halve towards 0 and towards the largest value, where a light tail's likelihood is steep.
    """
    points, weights = distinct(excesses)
    if len(points) <= 8 * _ORDER:
        return points, weights
    top = points[-1]
    lowest = max(np.median(excesses), points[1]) / 8
    down = top * 0.5 ** np.arange(1, np.log2(top / lowest) + 1)
    return in_bins(excesses, np.concatenate([down, top * (1 - 0.5 ** np.arange(2, 20))]))


def _gauss(points: Array, weights: Array) -> tuple[Array, Array]:
    """The Gauss rule of a discrete measure, from a basis of its orthogonal polynomials."""
    if len(points) <= _ORDER:
        return points, weights
    unit = 2 * (points - points[0]) / (points[-1] - points[0]) - 1
    basis, _ = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(unit, _ORDER, increasing=True))
    nodes, vectors = np.linalg.eigh(basis.T @ (points[:, None] * basis))
    return nodes, weights.sum() * vectors[0] ** 2
