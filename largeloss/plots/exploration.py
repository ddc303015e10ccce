"""Pictures of the claims before fitting. `largeloss.explore` gives the tables behind them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.claims.gaps import gaps_of
from largeloss.diagnostics import explore
from largeloss.plots._style import (
    BLUE,
    RED,
    amounts,
    canvas,
    legend,
    line,
    panels,
    shade_gaps,
    whole_years,
)


def _banded(ax: Axes, table: pd.DataFrame, column: str) -> None:
    """Draw a column against the table's index, in a band from its ``lower`` to its ``upper``."""
    ax.fill_between(table.index, table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0)
    ax.plot(table.index, table[column], color=BLUE)


def over_time(claims: Claims, ax: Sequence[Axes] | None = None) -> Figure:
    """The claims, their running count and their running total. A steady rate is a straight line.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.over_time : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.over_time(ll.datasets.danish())
    """
    table = explore.over_time(claims)
    fig, axes = panels(ax, 1, 3, (10, 3.2))
    axes[0].plot(table["time"], table["amount"], ".", color=BLUE, ms=2)
    axes[0].set_yscale("log")
    gaps = gaps_of(claims)
    # The running lines break at a gap, where a level line would say that no claim came.
    for _, part in table.groupby(np.searchsorted(gaps, table["time"])):
        for panel, column in zip(axes[1:], ("cumulative_count", "cumulative_amount"), strict=True):
            panel.step(part["time"], part[column], color=BLUE, where="post")
    for panel, label in zip(axes, ("Amount", "Claims so far", "Total so far"), strict=True):
        panel.set(xlabel="Year", ylabel=label)
        whole_years(panel.xaxis, 4)
        amounts(panel.yaxis)
        shade_gaps(panel, gaps, centred=False)
    if gaps:
        legend(axes[1], loc="upper left")
    return fig


def yearly_counts(
    claims: Claims, thresholds: ArrayLike | None = None, ax: Axes | None = None
) -> Figure:
    """Claims a year over several thresholds. Drift in the lowest alone suggests a moving floor.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    thresholds
        The amounts to try. The default follows the claims.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.yearly_counts : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.yearly_counts(ll.datasets.danish())
    """
    fig, ax = canvas(ax)
    # A gap year is missing from the table, and as NaN it breaks each line.
    table = explore.yearly_counts(claims, thresholds).reindex(claims.calendar)
    for index, (level, counts) in enumerate(table.items()):
        ax.plot(counts, marker="o", ms=3, label=f"Over {figure(level)}", **line(index))
    shade_gaps(ax, gaps_of(claims))
    ax.set(xlabel="Year", ylabel="Claims")
    whole_years(ax.xaxis)
    legend(ax)
    return fig


def log_histogram(claims: Claims, bins: int = 40, ax: Axes | None = None) -> Figure:
    """A histogram on log axes. A Pareto tail falls along a straight line.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    bins
        The number of bins.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.log_histogram : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.log_histogram(ll.datasets.danish())
    """
    table = explore.log_histogram(claims, bins)
    fig, ax = canvas(ax)
    ax.bar(
        table["lower"], table["claims"], table["upper"] - table["lower"], align="edge", color=BLUE
    )
    ax.set(xscale="log", yscale="log", xlabel="Amount", ylabel="Claims")
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    return fig


def qq(claims: Claims, ax: Sequence[Axes] | None = None) -> Figure:
    """Exponential and Pareto QQ plots. The family fits where its points lie on a straight line.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.qq : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.qq(ll.datasets.danish())
    """
    table = explore.qq(claims)
    fig, axes = panels(ax, 1, 2, (8, 3.6))
    for panel, title, scale in zip(axes, ("Exponential", "Pareto"), ("linear", "log"), strict=True):
        panel.plot(table["exponential_quantile"], table["amount"], ".", color=BLUE)
        panel.set(
            title=title, xlabel="Standard exponential quantile", ylabel="Amount", yscale=scale
        )
        amounts(panel.yaxis)
    return fig


def mean_excess(claims: Claims, ax: Axes | None = None) -> Figure:
    """The mean excess over each threshold. A GPD gives a line of slope ``xi / (1 - xi)``.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.mean_excess : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.mean_excess(ll.datasets.danish())
    """
    fig, ax = canvas(ax)
    _banded(ax, explore.mean_excess(claims), "mean_excess")
    ax.set(xlabel="Threshold", ylabel="Mean excess, with its 90% band")
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    return fig


def max_to_sum(
    claims: Claims, powers: Sequence[float] = (1, 2, 3, 4), ax: Axes | None = None
) -> Figure:
    """The largest claim's share of the sum of powers. If it stays high, the moment is infinite.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    powers
        The powers of the amounts.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.max_to_sum : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.max_to_sum(ll.datasets.danish())
    """
    fig, ax = canvas(ax)
    for index, (power, ratio) in enumerate(explore.max_to_sum(claims, powers).items()):
        ax.plot(ratio, label=f"Power {power:g}", **line(index))
    ax.set(xlabel="Claims so far", ylabel="Largest term over the sum")
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return fig


def hill_curve(claims: Claims, ax: Axes | None = None) -> Figure:
    """Hill's estimate against the claims used. Read ``xi`` where it is level.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.hill_curve : The table behind this plot.

    Examples
    --------
    >>> figure = ll.plots.hill_curve(ll.datasets.danish())
    """
    fig, ax = canvas(ax)
    _banded(ax, explore.hill_curve(claims), "xi")
    ax.set(xscale="log", xlabel="Largest claims used", ylabel="Hill's xi, with its 90% interval")
    amounts(ax.xaxis)
    return fig


def threshold_sweep(table: pd.DataFrame, ax: Sequence[Axes] | None = None) -> Figure:
    """The table of ``explore.threshold_sweep``. Choose a threshold above which the answers settle.

    A cross at the foot marks a threshold at which the fit failed.

    Parameters
    ----------
    table
        What ``ll.explore.threshold_sweep`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    explore.threshold_sweep : Estimate the tail over each of several thresholds.

    Examples
    --------
    >>> table = ll.explore.threshold_sweep(ll.datasets.danish(), [5, 10, 20])
    >>> figure = ll.plots.threshold_sweep(table)
    """
    labels = {
        "xi": "Shape (xi)",
        "quantile": f"{figure(100 * table.attrs['q'])}% claim",
        "layer_price": "Layer's price",
    }
    labels = {column: label for column, label in labels.items() if column in table}
    fig, axes = panels(ax, 1, len(labels), (3.4 * len(labels), 3.4))
    axes[0].fill_between(table.index, table["lower"], table["upper"], color=BLUE, alpha=0.2, lw=0)
    failed = table.index[table["failure"] != ""]
    for panel, (column, label) in zip(axes, labels.items(), strict=True):
        panel.plot(table[column], ".-", color=BLUE)
        # These heights are shares of the panel's, and not values.
        at_foot = np.full(len(failed), 0.04)
        panel.plot(failed, at_foot, "x", color=RED, transform=panel.get_xaxis_transform())
        panel.set(xscale="log", xlabel="Threshold", ylabel=label)
        amounts(panel.xaxis, crowded=True)
        amounts(panel.yaxis)
    return fig
