"""Pictures of the total loss."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.losses import Losses, simulate
from largeloss.losses.forecast import Source
from largeloss.losses.quantiles import LossQuantiles
from largeloss.losses.result import LEAST_BEYOND
from largeloss.plots._style import amounts, canvas, legend, line

type Curve = Losses | LossQuantiles | Source

_LONGEST_RETURN = 1000
_RUNS = 200_000
_TICKS = (2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000, 1_000_000)


def _points(curve: Losses | LossQuantiles) -> tuple[Array, Array, Array]:
    if isinstance(curve, LossQuantiles):
        table = curve.table.sort_index()
        return table["one_in"].to_numpy(), table["loss"].to_numpy(), table["error"].to_numpy()
    periods = np.geomspace(2, max(2, min(_LONGEST_RETURN, curve.n // LEAST_BEYOND)), 50)
    return periods, curve.quantile(1 - 1 / periods), curve.quantile_error(1 - 1 / periods)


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

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.loss_curve(fit)
    """
    named = losses if isinstance(losses, Mapping) else {"": losses}
    curves = {
        k: v if isinstance(v, Losses | LossQuantiles) else simulate(v, _RUNS, seed=seed)
        for k, v in named.items()
    }
    (fig, ax) = canvas(ax)
    positive = True
    for index, (name, curve) in enumerate(curves.items()):
        (periods, loss, error) = _points(curve)
        style = line(index)
        positive &= bool(loss.min() > 0)
        ax.plot(periods, loss, label=name or None, **style)
        ax.fill_between(
            periods, loss - 2 * error, loss + 2 * error, color=style["color"], alpha=0.15, lw=0
        )
    horizons = {curve.horizon for curve in curves.values()}
    span = f" in {count(horizons.pop(), 'year')}" if len(horizons) == 1 else ""
    starts = {figure(curve.counts_from) for curve in curves.values()}
    scope = f"\n(claims from {starts.pop()} up)" if len(starts) == 1 else ""
    ax.set(xscale="log", xlabel="Exceeded with a chance of 1 in", ylabel=f"Total loss{span}{scope}")
    if positive:
        ax.set_yscale("log")
    ax.set_xticks([t for t in _TICKS if ax.get_xlim()[0] <= t <= ax.get_xlim()[1]])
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

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.loss_curve_by_horizon(fit, (1, 3))
    """
    return loss_curve({count(h, "year"): simulate(fit, _RUNS, h, seed) for h in horizons}, ax)
