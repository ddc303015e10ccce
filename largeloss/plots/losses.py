"""Pictures of the total loss."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._display import count, figure
from largeloss.losses import Losses
from largeloss.losses.result import LEAST_BEYOND
from largeloss.plots._style import amounts, canvas, legend, line

_LONGEST_RETURN = 1000


def loss_curve(losses: Losses | Mapping[str, Losses], ax: Axes | None = None) -> Figure:
    """The total loss against how rarely it is exceeded, for one simulation or several by name.

    Read up from "1 in 200" to the loss that one period in 200 exceeds. The band is two Monte
    Carlo errors either side; parameter uncertainty is already in the curve itself.
    """
    curves = {"": losses} if isinstance(losses, Losses) else losses
    fig, ax = canvas(ax)
    for index, (name, curve) in enumerate(curves.items()):
        periods = np.geomspace(2, max(2, min(_LONGEST_RETURN, curve.n // LEAST_BEYOND)), 50)
        loss, error = curve.quantile(1 - 1 / periods), curve.quantile_error(1 - 1 / periods)
        style = line(index)
        ax.plot(periods, loss, label=name or None, **style)
        ax.fill_between(
            periods, loss - 2 * error, loss + 2 * error, color=style["color"], alpha=0.15, lw=0
        )
    horizons = {curve.horizon for curve in curves.values()}
    span = f" in {count(horizons.pop(), 'year')}" if len(horizons) == 1 else ""
    starts = {figure(curve.counts_from) for curve in curves.values()}
    scope = f" (claims from {starts.pop()} up)" if len(starts) == 1 else ""
    ax.set(xscale="log", xlabel="Exceeded with a chance of 1 in", ylabel=f"Total loss{span}{scope}")
    if all(curve.quantile(0.5) > 0 for curve in curves.values()):
        ax.set_yscale("log")
    ax.set_xticks([t for t in (2, 5, 10, 20, 50, 100, 200, 500, 1000) if t <= ax.get_xlim()[1]])
    ax.xaxis.set_major_formatter("{x:,.0f}")
    amounts(ax.yaxis)
    if not isinstance(losses, Losses):
        legend(ax)
    return fig
