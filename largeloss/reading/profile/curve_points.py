"""An exposure curve that is given by its points."""

from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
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


def read_curve(source: Any) -> PointsCurve:
    """Return the exposure curve through a table of points ``x`` and ``G(x)``.

    The curve runs from (0, 0) to (1, 1). It must rise ever more slowly, but for rounding.
    """
    points, name = _read_points(source)
    is_inside = points["x"].between(0, 1) & points["G"].between(0, 1)
    refuse_rows(points, ~is_inside, name, "is not a pair of shares from 0 to 1. Write 40% as 0.4")
    for end in (0, 1):
        misses_end = (points["x"] == end) & (points["G"] != end)
        refuse_rows(points, misses_end, name, f"must have G({end}) = {end}")
    points = points[~points["x"].isin([0, 1])]
    x, share = (np.concatenate([[0], points[column], [1]]) for column in ("x", "G"))
    is_back = np.diff(x)[:-1] <= 0
    refuse_rows(points, is_back, name, "is out of order. Sort the points, and keep each once")
    hull = _concave_hull(x, share)
    # Rounding can put a point under the line between two others, by one in its last place.
    is_bent = (hull - share > _last_place(share) * 1.001) | (np.diff(share, append=1) < 0)
    what = "makes the curve not concave: it must rise, ever more slowly. Mend it"
    refuse_rows(points, is_bent[1:-1], name, what)
    return PointsCurve(tuple(x), tuple(hull))


def _read_points(source: Any) -> tuple[pd.DataFrame, str]:
    """Return the columns ``x``, ``G`` and ``row``, and the table's name for an error."""
    if isinstance(source, pd.Series | dict):
        source = pd.DataFrame(list(source.items()))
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
