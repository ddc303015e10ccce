"""The tables from which the page prices a layer that its reader types. It holds no model."""

from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.policies import within_limits
from largeloss.reporting.analysis.work import Analysis

#: The grid of amounts runs up to this multiple of the largest claim.
_REACH = 30
#: The points of the grid. The interval uses only every so many of them, and so many draws.
_POINTS = 241
_COARSE = 4
_DRAWS = 300
#: Those draws are balanced at every so many points, for these chances, in so many sweeps.
_JUDGED = 8
_ENDS = (0.03, 0.05, 0.07, 0.93, 0.95, 0.97)
_SWEEPS = 3
_LISTED_CLAIMS = 2000
#: No claim exceeds a cap, so claims are counted at this share of the grid's top.
_JUST_UNDER = 1 - 1e-12


def _digits(values: Array, digits: int) -> list[float]:
    """The values to so many significant digits, which keeps the page small."""
    return [float(f"{value:.{digits}g}") for value in values]


def layer_tables(analysis: Analysis) -> dict[str, Any] | None:
    """The JSON that ``explorer.js`` reads; or None, if no layer can be priced.

    At each amount of a grid, it has the expected loss above that amount, the expected number of
    claims over it, and the chance of at least one.
    """
    future = analysis.quoted_future
    claims = analysis.claims
    largest = claims.amounts.max()
    growth = claims.forecast_basis.under(analysis.scenario).growth
    # Resampled claims are lumpy, and a table would not follow them.
    start = max(future.complete_from, analysis.fit.past().level * growth, claims.amounts.min())
    top = min(_REACH * largest, future.max_claim)
    if not future.annual or top <= start:
        return None
    grid = np.geomspace(start, top, _POINTS)
    middle = np.sqrt(start * min(largest, top))
    future = future.reaching(start)
    slices = future.slices(grid)
    above = np.cumsum(np.pad(slices, ((0, 0), (0, 1)))[:, ::-1], axis=1)[:, ::-1]
    counts = np.array([future.count_over(x) for x in np.append(grid[:-1], top * _JUST_UNDER)]).T
    order = np.argsort(above[:, np.searchsorted(grid, middle)])
    chosen = _balanced_draws(order, np.hstack([above[:, ::_JUDGED], counts[:, ::_JUDGED]]))
    is_limited = np.isfinite(future.limits.amounts[0])
    rows = within_limits(claims.rows) if is_limited else claims.rows
    listed = rows.nlargest(_LISTED_CLAIMS, "amount")
    listed = listed[listed["amount"] > start]
    limit, attachment = _first_layer(analysis, middle)
    attachment = max(attachment, start)
    return {
        "grid": _digits(grid, 12),
        "above": _digits(above.mean(axis=0), 10),
        "count": _digits(counts.mean(axis=0), 7),
        "chance": _digits(-np.expm1(-counts).mean(axis=0), 5),
        "coarse": _COARSE,
        "draws": [_digits(row[::_COARSE], 5) for row in above[chosen]],
        "drawCounts": [_digits(row[::_COARSE], 3) for row in counts[chosen]],
        **({"selected": True} if analysis.selection else {}),
        "capped": bool(top == future.max_claim),
        "claims": _digits(listed["amount"].to_numpy(), 9),
        "years": listed["year"].to_numpy(np.int64, na_value=0).tolist(),
        "all": bool(len(listed) < _LISTED_CLAIMS),
        "attachment": attachment,
        "limit": min(limit, top - attachment),
    }


def _balanced_draws(order: Array, figures: Array) -> Array:
    """A few draws that have nearly the same 90% intervals as all the draws.

    ``figures`` are by ``(draw, figure)``. One draw stands for each stretch of ``order``. Each in
    turn is swapped for the one that best evens out the share of draws beyond the intervals' ends.
    """
    if len(order) <= _DRAWS:
        return order
    ends = np.quantile(figures, _ENDS, axis=0)
    is_under = (figures[:, None, :] < ends).reshape(len(figures), -1)
    departures = is_under - is_under.mean(axis=0)
    stretches = np.split(order, np.arange(1, _DRAWS) * len(order) // _DRAWS)
    chosen = np.array([stretch[len(stretch) // 2] for stretch in stretches])
    imbalance = departures[chosen].sum(axis=0)
    for _ in range(_SWEEPS):
        for place, stretch in enumerate(stretches):
            with_each = imbalance - departures[chosen[place]] + departures[stretch]
            best = np.argmin((with_each**2).sum(axis=1))
            chosen[place] = stretch[best]
            imbalance = with_each[best]
    return chosen


def _first_layer(analysis: Analysis, middle: float) -> tuple[float, float]:
    """The limit and the attachment to show first: the first layer's, or else a round amount."""
    first = next(analysis.programme.layers(), None) if analysis.programme else None
    if first is not None:
        return first.layer.limit, first.layer.attachment
    round_amount = float(f"{middle:.1g}")
    return round_amount, round_amount
