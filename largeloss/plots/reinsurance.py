"""Pictures for choosing reinsurance."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._display import figure
from largeloss.errors import InputError
from largeloss.plots._style import BLUE, GREY, RED, amounts, canvas, legend, panels, plain
from largeloss.pricing import Decision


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


def frontier(comparison: Decision, ax: Axes | None = None) -> Figure:
    """Each programme's cost against its net value at risk, from `compare_programmes`.

    Lower left is better. The line joins the programmes that no other beats on both counts; bars
    are two Monte Carlo errors. A programme whose cost is unlimited is a dashed line across.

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

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> covers = {"low": ll.ExcessOfLoss(50, 50), "high": ll.ExcessOfLoss(500, 100)}
    >>> figure = ll.plots.frontier(ll.compare_programmes(known, covers, seed=1, n=20_000))
    """
    table = comparison.table
    if "net_var" not in table:
        raise InputError("This plot needs the result of compare_programmes.")
    fig, ax = canvas(ax)
    has_cost = np.isfinite(table["cost"])
    efficient = table[table["efficient"]]
    beaten = table[has_cost & ~table["efficient"]]
    ax.plot(efficient["cost"], efficient["net_var"], "o-", color=BLUE, label="Efficient")
    if len(beaten):
        ax.plot(beaten["cost"], beaten["net_var"], "s", color=GREY, label="Beaten by another")
    for name, row in table[has_cost].iterrows():
        two_errors = 2 * row["net_var_error"]
        ax.vlines(row["cost"], row["net_var"] - two_errors, row["net_var"] + two_errors, color=GREY)
        ax.annotate(plain(name), (row["cost"], row["net_var"]), (6, 5), textcoords="offset points")
    for name, net in table.loc[~has_cost, "net_var"].items():
        ax.axhline(net, color=GREY, linestyle="--", linewidth=0.8)
        label = f"{plain(name)} (unlimited cost)"
        across = ax.get_yaxis_transform()
        ax.annotate(label, (0, net), (6, 3), xycoords=across, textcoords="offset points")
    ax.set(
        xlabel="Expected cost of reinsurance",
        ylabel=f"Net loss at {figure(100 * table.attrs['q'])}%",
    )
    ax.margins(0.12)
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax)
    return fig
