"""A forecast as tables by size of claim, from which the page can price any plain layer."""

from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.distributions.empirical import Empirical

#: The bands of claim size that are worked out under every draw: over the threshold, and under it.
_TAIL_BANDS = 120
_SMALL_BANDS = 8
#: Under the threshold, a sample of draws divides those bands into so many even ones.
_FINE_BANDS = 48
#: A count jumps at each resampled amount and each policy limit. So many of each get a band's edge.
_MOST_AMOUNTS = 600
_MOST_LIMITS = 40
#: The interval uses so many draws, and joins so many bands into one.
_DRAWS = 300
_JOINED = 2
#: Those draws are balanced at every so many bands, for these chances, in so many sweeps.
_JUDGED = 4
_ENDS = (0.03, 0.05, 0.07, 0.93, 0.95, 0.97)
_SWEEPS = 3
#: Edges have so many digits. Claims are counted this share inside an edge, clear of any jump there.
_EDGE_DIGITS = 10
_INSIDE = 2e-9


class _Bands(NamedTuple):
    """What is expected in each band of claim size. Bands run along the last axis."""

    #: The year's total of the part of each claim that lies in the band.
    loss: Array
    #: The number of claims over the band's start, and the number that reach its end.
    start_count: Array
    end_count: Array
    #: The chances of at least one such claim.
    start_chance: Array
    end_chance: Array

    def mean(self) -> "_Bands":
        """The mean over the draws."""
        return _Bands(*(by_draw.mean(axis=0) for by_draw in self))


def significant(values: Array, digits: int) -> list[float]:
    """The values to so many significant digits, which keeps the page small."""
    return [float(f"{value:.{digits}g}") for value in values]


def size_tables(future: Compound, start: float, threshold: float, top: float) -> dict[str, Any]:
    """The tables from ``start`` to ``top``: the ``mean`` over all the draws, and a few ``draws``.

    Each has its bands' ``edges``, and the expected loss ``beyond`` the last edge. That is None if
    it is infinite.
    """
    future = future.reaching(start)
    threshold = float(np.clip(threshold, start, top))
    limits = _at_most(_MOST_LIMITS, future.limits.amounts, start, top)
    small_edges = np.geomspace(start, threshold, _SMALL_BANDS + 1)
    edges = _edges(small_edges, np.geomspace(threshold, top, _TAIL_BANDS + 1), limits)
    by_draw = _bands(future, edges)
    with np.errstate(over="ignore"):
        beyond = future.layer_total(np.inf, top)

    above = np.cumsum(by_draw.loss[:, ::-1], axis=1)[:, ::-1]
    order = np.argsort(above[:, above.shape[1] // 3])
    judged = np.hstack([above[:, ::_JUDGED], by_draw.start_count[:, ::_JUDGED]])
    chosen = _balanced_draws(order, judged)
    firsts = np.arange(0, len(edges) - 1, _JOINED)
    lasts = np.append(firsts[1:], len(edges) - 1) - 1
    draws = [
        {
            "loss": significant(np.add.reduceat(by_draw.loss[draw], firsts), 3),
            "counts": significant(
                np.append(by_draw.start_count[draw, firsts], by_draw.end_count[draw, lasts[-1]]), 3
            ),
            "beyond": _finite_or_none(beyond[draw]),
        }
        for draw in chosen
    ]

    fine_edges, mean = _with_finer_small_bands(
        future.of_draws(chosen), edges, by_draw.mean(), threshold
    )
    return {
        "mean": {
            "edges": fine_edges.tolist(),
            **{name: significant(values, 5) for name, values in mean._asdict().items()},
            "beyond": _finite_or_none(beyond.mean()) if future.has_moment(1) else None,
        },
        "draws": {"edges": np.append(edges[firsts], edges[-1]).tolist(), "each": draws},
    }


def _finite_or_none(amount: float) -> float | None:
    return float(f"{amount:.5g}") if np.isfinite(amount) else None


def _edges(*amounts: Array) -> Array:
    """All the amounts in rising order, with those that differ only by rounding as one."""
    return np.unique(significant(np.concatenate(amounts), _EDGE_DIGITS))


def _at_most(most: int, amounts: Array, low: float, high: float) -> Array:
    """The amounts between two sizes. If they are too many, more are kept where claims are few."""
    falling = np.sort(amounts[(amounts > low) & (amounts < high)])[::-1]
    if len(np.unique(falling)) <= most:
        return falling
    ranks = (np.geomspace(1, 10, most) - 1) / 9 * (len(falling) - 1)
    return falling[ranks.astype(int)]


def _bands(future: Compound, edges: Array) -> _Bands:
    """The bands between the edges, by ``(draw, band)``."""
    start_count = future.counts_over(edges[:-1] * (1 + _INSIDE))
    end_count = future.counts_over(edges[1:] * (1 - _INSIDE))
    return _Bands(
        loss=future.slices(edges),
        start_count=start_count,
        end_count=end_count,
        start_chance=-np.expm1(-start_count),
        end_chance=-np.expm1(-end_count),
    )


def _with_finer_small_bands(
    sample: Compound, edges: Array, mean: _Bands, threshold: float
) -> tuple[Array, _Bands]:
    """The edges and the mean, with the bands under the threshold divided at the resampled amounts.

    A ``sample`` of the draws gives the shape within a band. All the draws still give its level.
    """
    small = np.count_nonzero(edges[1:] <= threshold * (1 + _INSIDE))
    if not small:
        return edges, mean
    small_edges = edges[: small + 1]
    amounts = _at_most(_MOST_AMOUNTS, _resampled_amounts(sample), edges[0], threshold)
    even = np.geomspace(edges[0], edges[small], _FINE_BANDS + 1)
    fine_edges = _edges(small_edges, amounts, even[1:-1])
    fine = _bands(sample, fine_edges).mean()
    coarse = _bands(sample, small_edges).mean()
    parent = np.searchsorted(small_edges, fine_edges[:-1], side="right") - 1
    columns = []
    for of_all, of_sample, divided in zip(mean, coarse, fine, strict=True):
        level = np.divide(of_all[:small], of_sample, out=np.ones(small), where=of_sample > 0)
        columns.append(np.append(divided * level[parent], of_all[small:]))
    return np.append(fine_edges, edges[small + 1 :]), _Bands(*columns)


def _resampled_amounts(future: Compound) -> Array:
    """The amounts from which the forecast resamples claims, in the forecast's money."""
    amounts = [np.empty(0)]
    for _, severity in future.streams:
        if isinstance(severity, Empirical):
            amounts.append(np.concatenate(severity.pools) * np.median(severity.scale))
    return np.concatenate(amounts)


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
