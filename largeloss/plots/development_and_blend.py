"""Pictures of development, and of the blend of claims and benchmarks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import viridis
from matplotlib.figure import Figure

from largeloss.claims.gaps import gaps_of
from largeloss.development.developed import Developed
from largeloss.diagnostics.diagnostic import Diagnostic
from largeloss.errors import InputError
from largeloss.plots._style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    amounts,
    canvas,
    legend,
    plain,
    shade_gaps,
    whole_years,
)
from largeloss.treaties import ExcessOfLoss

#: The options that put a legend in one row above the axes.
_ABOVE: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}


def _developed(claims: object) -> Developed:
    """The argument of a plot of development, which is refused unless `develop` made it."""
    if not isinstance(claims, Developed):
        raise InputError("This plot needs what develop(claims) returns.")
    return claims


def _axis_label(layer: ExcessOfLoss | None) -> str:
    """What a plot of development measures: the loss to a layer, or else the number of claims."""
    return "Claims at or over the floor" if layer is None else f"Loss to {plain(layer.name)}"


def development(
    developed: Developed, layer: ExcessOfLoss | None = None, ax: Axes | None = None
) -> Figure:
    """Each year as reported, and its ultimate with a 90% interval, beside the chain ladder's.

    Parameters
    ----------
    developed
        What `develop` returns.
    layer
        The layer whose losses are shown. By default, the number of claims is shown.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    triangle : How each year has grown so far.
    open_claims : The claims whose development matters most.

    Examples
    --------
    >>> developed = ll.develop(ll.datasets.renewal(), seed=1)
    >>> figure = ll.plots.development(developed)
    """
    table = _developed(developed).table(layer)
    fig, ax = canvas(ax)
    ax.vlines(table.index, 0, table["reported"], color=GREY, alpha=0.4, lw=9, label="Reported")
    ax.vlines(table.index, table["lower"], table["upper"], color=BLUE)
    ax.plot(table.index, table["ultimate"], "o", color=BLUE, label="Ultimate")
    if table["chain_ladder"].notna().any():
        ax.plot(table.index + 0.25, table["chain_ladder"], "x", color=RED, label="Chain ladder")
    shade_gaps(ax, gaps_of(developed))
    ax.set(xlabel="Year of loss", ylabel=_axis_label(layer), ylim=(0, None))
    whole_years(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax, **_ABOVE | {"ncols": 4})
    return fig


def triangle(
    developed: Developed, layer: ExcessOfLoss | None = None, ax: Axes | None = None
) -> Figure:
    """A line for each year of loss, as it aged. Lines that level off have finished developing.

    Parameters
    ----------
    developed
        What `develop` returns.
    layer
        The layer whose losses are shown. By default, the number of claims is shown.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    development : Where each year is expected to end.

    Examples
    --------
    >>> developed = ll.develop(ll.datasets.renewal(), seed=1)
    >>> figure = ll.plots.triangle(developed)
    """
    cells = _developed(developed).triangle(layer).dropna(how="all")
    fig, ax = canvas(ax)
    for place, (year, row) in enumerate(cells.iterrows()):
        # The colours run in order, so the first, the middle and the last year explain them all.
        label = str(year) if place in (0, len(cells) // 2, len(cells) - 1) else None
        ax.plot(row.index, row, ".-", color=viridis(0.9 * place / len(cells)), label=label)
    ax.set(xlabel="Age in years", ylabel=_axis_label(layer), ylim=(0, None))
    whole_years(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax, **_ABOVE)
    return fig


def open_claims(developed: Developed, n: int = 10, ax: Axes | None = None) -> Figure:
    """The largest open claims as reported, and the mean and 90% range of their ultimate amounts.

    Parameters
    ----------
    developed
        What `develop` returns.
    n
        How many claims are shown.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    develop : Allow for late claims, and for the movement of open ones.

    Examples
    --------
    >>> developed = ll.develop(ll.datasets.renewal(), seed=1)
    >>> figure = ll.plots.open_claims(developed)
    """
    table = _developed(developed).open_claims(n)
    rows = np.arange(len(table))
    fig, ax = canvas(ax)
    ax.hlines(rows, table["lower"], table["upper"], color=BLUE)
    ax.plot(table["ultimate"], rows, "o", color=BLUE, label="Ultimate")
    ax.plot(table["reported"], rows, "|", color=RED, ms=12, mew=2, label="Reported")
    ax.set_yticks(rows, [f"{plain(name)} ({year})" for name, year in table["year"].items()])
    ax.set(xlabel="Amount", xlim=(0, None), ylim=(max(len(table), 1) - 0.5, -0.5))
    amounts(ax.xaxis)
    legend(ax, **_ABOVE)
    return fig


def blend(found: Diagnostic, ax: Axes | None = None) -> Figure:
    """Each layer's expected loss by the claims, by its benchmark, and by both with a 90% interval.

    Parameters
    ----------
    found
        What ``ll.blend`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    blend : Tabulate each layer's cost by the claims and by its benchmark.

    Examples
    --------
    >>> view = ll.Benchmark(ll.ExcessOfLoss(100, 100), expected=12)
    >>> fit = ll.fit(ll.PointProcess(10, benchmarks=[view]), ll.datasets.danish(), seed=1)
    >>> figure = ll.plots.blend(ll.blend(fit))
    """
    if not isinstance(found, Diagnostic) or "combined" not in found.table:
        raise InputError("This plot needs what blend(fit) returns.")
    table = found.table
    rows = np.arange(len(table))
    fig, ax = canvas(ax)
    ax.hlines(rows, table["lower"], table["upper"], color=BLUE, lw=2)
    ax.plot(table["combined"], rows, "o", color=BLUE, ms=8, label="Combined")
    ax.plot(table["experience"], rows + 0.18, "v", color=RED, label="Claims alone")
    ax.plot(table["benchmark"], rows - 0.18, "^", color=GREEN, label="Benchmark")
    # A log axis cannot show a burning cost of 0.
    burning_cost = table["burning_cost"].where(table["burning_cost"] > 0)
    ax.plot(burning_cost, rows + 0.3, "x", color=GREY, label="Burning cost")
    ax.set_yticks(rows, list(map(plain, table.index)))
    ax.set(xscale="log", xlabel="Expected yearly loss", ylim=(-0.6, len(table) - 0.4))
    amounts(ax.xaxis, crowded=True)
    legend(ax, **_ABOVE | {"ncols": 4, "columnspacing": 0.6, "handletextpad": 0.1})
    return fig
