"""The tables from which the page prices a layer that its reader types. It holds no model."""

from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.policies import within_limits
from largeloss.reporting.analysis.results import Analysis

#: The grid of amounts runs up to this multiple of the largest claim.
_REACH = 30
#: Points for the mean; every so many of them, and so many draws, serve the interval.
_POINTS, _COARSE, _DRAWS = 241, 4, 300
_LISTED_CLAIMS = 2000


def _digits(values: Array, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def layer_tables(found: Analysis) -> dict[str, Any] | None:
    """At each amount: the expected loss above it, the claims over it, and the chance of one."""
    future = found.future
    claims = found.claims
    largest = claims.amounts.max()
    growth = claims.forecast_basis.under(found.scenario).growth
    # Resampled claims are lumpy, and a table would not follow them.
    start = max(future.complete_from, found.fit.past().level * growth, claims.amounts.min())
    top = min(_REACH * largest, future.max_claim)
    if not future.annual or top <= start:
        return None
    grid = np.geomspace(start, top, _POINTS)
    future = future.reaching(start)
    slices = future.slices(grid)
    above = np.cumsum(np.pad(slices, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
    counts = np.array([future.count_over(x) for x in np.append(grid[:-1], top * (1 - 1e-12))]).T
    # Draws are taken evenly by the weight of their tail, so that few of them give the interval.
    order = np.argsort(above[:, np.searchsorted(grid, np.sqrt(start * min(largest, top)))])
    chosen = order[((np.arange(_DRAWS) + 0.5) * len(order) / _DRAWS).astype(int)]
    is_limited = np.isfinite(future.limits.amounts[0])
    rows = within_limits(claims.rows) if is_limited else claims.rows
    listed = rows.nlargest(_LISTED_CLAIMS, "amount")
    listed = listed[listed["amount"] > start]
    layer = (
        next((layer for layer, _, _ in found.programme.layers()), None) if found.programme else None
    )
    usual = float(f"{np.sqrt(start * min(largest, top)):.1g}")
    attachment = max(layer.attachment if layer else usual, start)
    return {
        "grid": _digits(grid, 12),
        "above": _digits(above.mean(axis=0), 10),
        "count": _digits(counts.mean(axis=0), 7),
        "chance": _digits(-np.expm1(-counts).mean(axis=0), 5),
        "coarse": _COARSE,
        "draws": [_digits(row[::_COARSE], 5) for row in above[chosen]],
        "drawCounts": [_digits(row[::_COARSE], 3) for row in counts[chosen]],
        "capped": bool(top == future.max_claim),
        "claims": _digits(listed["amount"].to_numpy(), 9),
        "years": listed["year"].to_numpy(np.int64, na_value=0).tolist(),
        "all": bool(len(listed) < _LISTED_CLAIMS),
        "attachment": attachment,
        "limit": min(layer.limit if layer else usual, top - attachment),
    }
