"""A few weighted points that stand for many amounts in any smooth sum, such as a log likelihood."""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array

#: Gauss points to a bin. With bins an octave wide, the error is about 1e-7 for each claim.
_ORDER = 4

#: So few distinct values would gain nothing from bins.
_FEW = 8 * _ORDER


class Points(NamedTuple):
    """Some values, and the number of amounts that each stands for."""

    values: Array
    weights: Array


def distinct(values: Array) -> Points:
    """Each value once, with its count."""
    points, counts = np.unique(values, return_counts=True)
    return Points(points, counts.astype(float))


def in_bins(values: Array, edges: Array) -> Points:
    """Replace the values between each two ``edges`` by the few points of their Gauss rule."""
    points, weights = distinct(values)
    cuts = np.unique(np.searchsorted(points, edges))
    parts = list(map(_gauss, np.split(points, cuts), np.split(weights, cuts)))
    return Points(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def compress(excesses: Array) -> Points:
    """Points for a GPD's likelihood.

    Bins halve towards 0 and towards the largest value, where a light tail's likelihood is steep.
    """
    points, weights = distinct(excesses)
    if len(points) <= _FEW:
        return Points(points, weights)
    top = points[-1]
    lowest = max(np.median(excesses), points[1]) / 8
    towards_zero = top * 0.5 ** np.arange(1, np.log2(top / lowest) + 1)
    towards_top = top * (1 - 0.5 ** np.arange(2, 20))
    return in_bins(excesses, np.concatenate([towards_zero, towards_top]))


def _gauss(points: Array, weights: Array) -> Points:
    """The Gauss rule of some weighted points, which are returned as they are if they are few.

    The rule's `_ORDER` points give the same sum of any polynomial of degree under twice that. They
    come from a basis of the orthogonal polynomials, by Golub and Welsch's method.
    """
    if len(points) <= _ORDER:
        return Points(points, weights)
    unit = 2 * (points - points[0]) / (points[-1] - points[0]) - 1
    basis, _ = np.linalg.qr(np.sqrt(weights)[:, None] * np.vander(unit, _ORDER, increasing=True))
    nodes, vectors = np.linalg.eigh(basis.T @ (points[:, None] * basis))
    return Points(nodes, weights.sum() * vectors[0] ** 2)
