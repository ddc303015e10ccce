"""Pictures of the total loss."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.losses import Losses, simulate
from largeloss.losses.quantiles import LossQuantiles
from largeloss.losses.result import LEAST_BEYOND
from largeloss.losses.sources import Source
from largeloss.plots._style import amounts, canvas, legend, line

type Curve = Losses | LossQuantiles | Source

#: A simulated curve is drawn at so many return periods, from 2 years up to at most the longest.
_POINTS, _LONGEST_RETURN = 50, 1000
#: A fit is simulated so many times, which leaves 200 totals beyond the longest return period.
_RUNS = 200_000
_TICKS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000, 1_000_000)


class _Points(NamedTuple):
    """A loss curve: the total loss and its standard error at each of some return periods."""

    one_in: Array
    loss: Array
    error: Array


def _points(curve: Losses | LossQuantiles) -> _Points:
    """The points at which a result is drawn, by rising return period."""
    if isinstance(curve, LossQuantiles):
        table = curve.table.sort_index()
        return _Points(*(table[column].to_numpy() for column in _Points._fields))
    longest = max(2, min(_LONGEST_RETURN, curve.n // LEAST_BEYOND))
    periods = np.geomspace(2, longest, _POINTS)
    return _Points(periods, curve.quantile(1 - 1 / periods), curve.quantile_error(1 - 1 / periods))


def _loss_label(curves: Sequence[Losses | LossQuantiles]) -> str:
    """The label of the axis of losses. It names a horizon and a least claim that all share."""
    label = "Total loss"
    horizons = {curve.horizon for curve in curves}
    if len(horizons) == 1:
        label += f" in {count(horizons.pop(), 'year')}"
    starts = {figure(curve.counts_from) for curve in curves}
    if len(starts) == 1 and not np.isnan(curves[0].counts_from):
        label += f"\n(claims from {starts.pop()} up)"
    return label


def loss_curve(
    losses: Curve | Mapping[str, Curve], ax: Axes | None = None, seed: int = 1
) -> Figure:
    """The total loss against how rarely it is exceeded, for one curve or several by name.

    Read up from "1 in 200" to the loss that one period in 200 exceeds. The band is two Monte
    Carlo errors either side; parameter uncertainty is already in the curve itself. A fit is
    simulated for one year first; the result of `loss_quantiles` is drawn at its own points.

    Parameters
    ----------
    losses
        A fit, or the result of ``simulate`` or ``loss_quantiles``; or several of these by name.
    ax
        The axes to draw on. By default a new figure is made.
    seed
        One seed gives one result.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    loss_curve_by_horizon : One fit's curves over several horizons.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.loss_curve(fit)
    """
    named = losses if isinstance(losses, Mapping) else {"": losses}
    curves = {
        name: each if isinstance(each, Losses | LossQuantiles) else simulate(each, _RUNS, seed=seed)
        for name, each in named.items()
    }
    fig, ax = canvas(ax)
    points = {name: _points(curve) for name, curve in curves.items()}
    for index, (name, (one_in, loss, error)) in enumerate(points.items()):
        style = line(index)
        ax.plot(one_in, loss, label=name or None, **style)
        ax.fill_between(
            one_in, loss - 2 * error, loss + 2 * error, color=style["color"], alpha=0.15, lw=0
        )
    ylabel = _loss_label(list(curves.values()))
    ax.set(xscale="log", xlabel="Exceeded with a chance of 1 in", ylabel=ylabel)
    if all(each.loss.min() > 0 for each in points.values()):
        ax.set_yscale("log")
    left, right = ax.get_xlim()
    ax.set_xticks([tick for tick in _TICKS if left <= tick <= right])
    ax.xaxis.set_major_formatter("{x:,.0f}")
    amounts(ax.yaxis)
    if isinstance(losses, Mapping):
        legend(ax)
    return fig


def loss_curve_by_horizon(
    fit: Source, horizons: Sequence[int] = (1, 5, 10), ax: Axes | None = None, seed: int = 1
) -> Figure:
    """One fit's loss curves over several horizons.

    The 1-in-10 decade is not ten usual years, nor the 1-in-100 year: all years of a decade share
    the same unknown parameters.

    Parameters
    ----------
    fit
        What `fit` returns.
    horizons
        The years that each curve covers.
    ax
        The axes to draw on. By default a new figure is made.
    seed
        One seed gives one result.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    plots.loss_curve : Plot the total loss against its rarity.
    loss_quantiles : Compute quantiles of the total loss without simulation.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.loss_curve_by_horizon(fit, (1, 3))
    """
    return loss_curve({count(h, "year"): simulate(fit, _RUNS, h, seed) for h in horizons}, ax)
