"""Pictures for choosing reinsurance."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._display import figure
from largeloss.errors import InputError
from largeloss.plots._style import (
    BLUE,
    COLOURS,
    GREY,
    RED,
    amounts,
    canvas,
    legend,
    panels,
    plain,
    whole_years,
)
from largeloss.pricing import Decision

#: A label takes about these shares of the range of the costs, and of the range of the net losses.
_LABEL_WIDTH, _LABEL_HEIGHT = 0.4, 0.07
_LINE_POINTS = 14
#: More treaties than this are drawn as one total.
_MOST_STACKED = 5
#: The characters across a legend, and those that each entry's mark takes.
_LEGEND_CHARACTERS, _LEGEND_MARK = 60, 5


def effects_on_price(rows: pd.DataFrame) -> Figure:
    """A bar for the effect of each change on one treaty's price, with the first row on top.

    ``rows`` has each ``change`` in words, and its ``effect`` and ``effect_error`` as shares.
    """
    rows = rows[np.isfinite(rows["effect"])].iloc[::-1]
    fig, (ax,) = panels(None, 1, 1, (7.0, 0.9 + 0.25 * len(rows)))
    colours = np.where(rows["effect"] > 0, RED, BLUE)
    places = np.arange(len(rows))
    percent = 100 * rows["effect"]
    two_errors = 200 * rows["effect_error"]
    ax.barh(places, percent, color=colours, xerr=two_errors, ecolor=GREY)
    ax.set_yticks(places, list(map(plain, rows["change"])))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.grid(visible=False, axis="y")
    ax.set_xlabel("Change in the price, %; lines are two errors")
    ax.margins(y=0.02)
    return fig


def as_if_years(recoveries: pd.DataFrame, expected: float) -> Figure:
    """Stacked bars of each past year's recoveries by treaty, with a line at the ``expected`` total.

    ``recoveries`` has a row for each year and a column for each treaty.
    """
    fig, (ax,) = panels(None, 1, 1, (6.0, 2.9))
    if len(recoveries.columns) > _MOST_STACKED:
        recoveries = recoveries.sum(axis=1).to_frame("The treaties together")
    below = np.zeros(len(recoveries))
    handles: list[Artist] = []
    for colour, (_, paid) in zip(COLOURS, recoveries.items(), strict=False):
        handles.append(ax.bar(recoveries.index, paid, bottom=below, color=colour)[0])
        below = below + paid.to_numpy()
    handles.append(ax.axhline(expected, color="black", linestyle="--"))
    names = [*map(plain, recoveries.columns), "Expected next year"]
    columns = max(1, _LEGEND_CHARACTERS // (max(map(len, names)) + _LEGEND_MARK))
    if sum(len(name) + _LEGEND_MARK for name in names) <= _LEGEND_CHARACTERS:
        columns = len(names)
    # A legend would drop a name with a leading underscore, so the names are set afterwards.
    box = fig.legend(
        handles,
        [" "] * len(names),
        loc="outside upper center",
        ncols=columns,
        frameon=False,
        columnspacing=0.8,
        handlelength=1.4,
        handletextpad=0.4,
    )
    for text, name in zip(box.get_texts(), names, strict=True):
        text.set_text(name)
    ax.set_ylim(0, 1.05 * max(below.max(), expected))
    ax.set_ylabel("Recoveries")
    ax.grid(visible=False, axis="x")
    amounts(ax.yaxis)
    whole_years(ax.xaxis)
    return fig


def frontier(comparison: Decision, ax: Axes | None = None) -> Figure:
    """Each programme's cost against its net value at risk, from `compare_programmes`.

    Lower left is better. The line joins the programmes that no other beats on both counts; bars
    are two Monte Carlo errors. A programme whose cost is unlimited is a dashed line across. If the
    comparison is ranked by ``total_var``, the plot shows that in place of the net value at risk.

    Parameters
    ----------
    comparison
        What ``ll.compare_programmes`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    compare_programmes : Compare programmes on the same simulated claims.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> covers = {"low": ll.ExcessOfLoss(50, 50), "high": ll.ExcessOfLoss(500, 100)}
    >>> figure = ll.plots.frontier(ll.compare_programmes(known, covers, seed=1, n=20_000))
    """
    table = comparison.table
    if "net_var" not in table:
        raise InputError("This plot needs the result of compare_programmes.")
    measure = table.attrs.get("rank_by", "net_var")
    what = "Net loss and premiums" if measure == "total_var" else "Net loss"
    table = table.assign(loss=table[measure], error=table[f"{measure}_error"])
    fig, ax = canvas(ax)
    has_cost = np.isfinite(table["cost"])
    efficient = table[table["efficient"]]
    beaten = table[has_cost & ~table["efficient"]]
    ax.plot(efficient["cost"], efficient["loss"], "o-", color=BLUE, label="Efficient")
    if len(beaten):
        ax.plot(beaten["cost"], beaten["loss"], "s", color=GREY, label="Beaten by another")
    points = table[has_cost]
    for (name, row), lines_down in zip(points.iterrows(), _label_lines(points), strict=True):
        two_errors = 2 * row["error"]
        ax.vlines(row["cost"], row["loss"] - two_errors, row["loss"] + two_errors, color=GREY)
        offset = (6, 5 - _LINE_POINTS * lines_down)
        ax.annotate(plain(name), (row["cost"], row["loss"]), offset, textcoords="offset points")
    for name, net in table.loc[~has_cost, "net_var"].items():
        ax.axhline(net, color=GREY, linestyle="--", linewidth=0.8)
        before_premiums = "; net loss alone" if measure == "total_var" else ""
        label = f"{plain(name)} (unlimited cost{before_premiums})"
        across = ax.get_yaxis_transform()
        ax.annotate(label, (0, net), (6, 3), xycoords=across, textcoords="offset points")
    ax.set(
        xlabel="Expected cost of reinsurance",
        ylabel=f"{what} at {figure(100 * table.attrs['q'])}%",
    )
    ax.margins(0.12)
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax)
    return fig


def _label_lines(points: pd.DataFrame) -> list[int]:
    """How many lines each point's label moves down, to clear those of the points just above it."""
    cost = points["cost"].to_numpy()
    net = points["loss"].to_numpy()
    line = _LABEL_HEIGHT * (np.ptp(net) or 1.0)
    lines_down = np.zeros(len(points), dtype=int)
    placed: list[int] = []
    for point in np.lexsort((cost, -net)):
        near = [i for i in placed if abs(cost[i] - cost[point]) <= _LABEL_WIDTH * np.ptp(cost)]
        lowest_label = min((net[i] - line * lines_down[i] for i in near), default=np.inf)
        if lowest_label - net[point] < line:
            lines_down[point] = np.ceil(1 - (lowest_label - net[point]) / line)
        placed.append(point)
    return lines_down.tolist()
