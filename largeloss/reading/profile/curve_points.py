"""An exposure curve that is given by its points."""

import os
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.distributions.exposure_curves import PointsCurve
from largeloss.errors import InputError, comma_list
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.shape import small_table
from largeloss.reading.profile.band_table import refuse_rows
from largeloss.reading.profile.risk_profile import cells_of
from largeloss.reading.values.amounts import parse_figures

#: A table of points is taken to be rounded to between so many decimal places.
_FEWEST_PLACES, _MOST_PLACES = 2, 9
#: A smaller difference between two shares is only the computer's rounding.
_NOISE = 1e-12
#: No claim is so many times its sum insured, so a column that goes further is in per cent.
_FURTHEST = 20
_PER_CENT = 100


def read_curve(source: Any) -> PointsCurve:
    """Return the exposure curve through a table of points ``x`` and ``G(x)``.

    The curve starts at (0, 0), and must rise ever more slowly, but for rounding. It ends at (1, 1),
    unless the table has points beyond the sum insured.
    """
    points, name = _read_points(source)
    points = _as_fractions(points)
    end = _end_of(points, name)
    points = points[~(points["x"] > end)]
    is_inside = points["x"].between(0, end) & points["G"].between(0, 1)
    what = "is not a share of the sum insured with a share of the loss. Write 40% as 0.4"
    refuse_rows(points, ~is_inside, name, what)
    refuse_rows(points, (points["x"] == 0) & (points["G"] != 0), name, "must have G(0) = 0")
    what = "must have G(1) = 1, unless later rows take the curve past the sum insured"
    refuse_rows(points, (points["x"] == end) & (points["G"] != 1), name, what)
    points = points[~points["x"].isin([0, end])]
    x = np.concatenate([[0], points["x"], [end]])
    share = np.concatenate([[0], points["G"], [1]])
    is_back = np.diff(x)[:-1] <= 0
    refuse_rows(points, is_back, name, "is out of order. Sort the points, and keep each once")
    hull = _concave_hull(x, share)
    # Rounding can put a point under the line between two others, by one in its last place.
    is_bent = (hull - share > _last_place(share) * 1.001) | (np.diff(share, append=1) < 0)
    what = "makes the curve not concave: it must rise, ever more slowly. Mend it"
    refuse_rows(points, is_bent[1:-1], name, what)
    return PointsCurve(tuple(x), tuple(hull))


def _as_fractions(points: pd.DataFrame) -> pd.DataFrame:
    """Return the points with each column that is in per cent as fractions."""
    if points["G"].max() == _PER_CENT:
        points = points.assign(G=points["G"] / _PER_CENT)
    if points["x"].max() > _FURTHEST:
        points = points.assign(x=points["x"] / _PER_CENT)
    return points


def _end_of(points: pd.DataFrame, name: str) -> float:
    """Return the multiple of the sum insured at which the curve ends. It is at least 1."""
    furthest = points["x"].max()
    if not furthest > 1:
        return 1.0
    is_whole = points["G"] == 1
    end = points["x"][is_whole].min() if is_whole.any() else furthest
    what = (
        "lies past the sum insured, so the curve must end there or later with G = 1. Divide each G "
        "by the last"
    )
    refuse_rows(points, (points["x"] >= max(end, 1)) & ~is_whole, name, what)
    what = "lies too far past the sum insured. Write each x as a share of it"
    refuse_rows(points, points["x"] > _FURTHEST, name, what)
    return max(float(end), 1.0)


def _read_points(source: Any) -> tuple[pd.DataFrame, str]:
    """Return the columns ``x``, ``G`` and ``row``, and the table's name for an error."""
    if isinstance(source, pd.Series | dict):
        source = pd.DataFrame(list(source.items()))
    elif isinstance(source, list | tuple | np.ndarray):
        source = pd.DataFrame(list(source))
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"{option('curve')} takes the Swiss Re c, such as 3, an MBBEFD, or a table of points; "
            f"not {source!r}."
        )
    cells = cells_of(source, "curve")
    name = cells.name or "the curve"
    header = None if cells.is_frame else [p + 1 for p in header_rows(cells.head, None, name)]
    grid = small_table(cells, Layout(header=header))
    if len(grid.names) != 2:
        raise InputError(
            f"A curve has two columns, x and G(x); {name} has {comma_list(grid.names)}."
        )
    x = parse_figures(grid[0], ".")
    share = parse_figures(grid[1], ".")
    return pd.DataFrame({"x": x, "G": share, "row": grid.rows}), name


def _last_place(shares: Array) -> float:
    """Return the step to which the shares seem to be rounded, such as 0.001."""
    for places in range(_FEWEST_PLACES, _MOST_PLACES):
        if np.allclose(shares.round(places), shares, rtol=0, atol=_NOISE):
            return 10.0**-places
    return 10.0**-_MOST_PLACES


def _concave_hull(x: Array, y: Array) -> Array:
    """Return, at each point, a concave function that is the least one over all the points."""
    from scipy.optimize import isotonic_regression

    slopes = isotonic_regression(np.diff(y) / np.diff(x), weights=np.diff(x), increasing=False).x
    hull = np.minimum(np.append(0, np.cumsum(slopes * np.diff(x))), 1)
    return np.where(hull - y < _NOISE, y, hull)
