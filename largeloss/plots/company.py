"""Pictures of a whole company, for its board. Each draws one of the tables of `BoardFigures`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from largeloss.plots._style import BLUE, GREY, amounts, canvas, legend, line, plain
from largeloss.pricing.ranking import NO_COVER

_RETURN_TICKS = (2, 5, 10, 20, 50, 100, 200, 500, 1000)
#: The return period for which capital is held.
_MARKED_RETURN = 200
#: The most bars of lines that are drawn. The smallest lines then share the last bar.
_MOST_BARS = 10
_PALE_BLUE = "#A6CEE3"


def loss_curves(curves: pd.DataFrame, ax: Axes | None = None, *, currency: str = "") -> Figure:
    """The year's claims against their rarity: gross, and net under each option."""
    fig, ax = canvas(ax)
    for option, style in _styles(curves).items():
        curve = curves.loc[option]
        label = "Gross: no reinsurance" if option == NO_COVER else f"Net: {option}"
        ax.plot(curve.index, curve["loss"], label=label, **style)
    ax.set_xscale("log")
    longest = curves.index.get_level_values("one_in").max()
    if longest >= _MARKED_RETURN:
        ax.axvline(_MARKED_RETURN, color=GREY, linewidth=0.8)
    ax.set_xticks([tick for tick in _RETURN_TICKS if tick <= longest])
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.minorticks_off()
    ax.set(xlabel="A year this bad comes once in … years", ylabel=_in("Claims", currency))
    ax.set_ylim(bottom=0)
    amounts(ax.yaxis)
    legend(ax, loc="upper left")
    return fig


def capital_by_line(allocation: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Each line's share of the capital, under one option.

    ``allocation`` is by line. A line whose mean is infinite is named, and no line then has a bar.
    """
    fig, ax = canvas(ax)
    rows = allocation[["excess", "share"]].sort_values("excess", ascending=False)
    names = list(map(plain, rows.index))
    excess = rows["excess"].to_numpy()
    shares = rows["share"].to_numpy()
    if len(rows) > _MOST_BARS:
        last = _MOST_BARS - 1
        names = [*names[:last], f"{len(rows) - last} others"]
        excess = np.append(excess[:last], excess[last:].sum())
        shares = np.append(shares[:last], shares[last:].sum())
    widths = np.nan_to_num(shares)
    ax.barh(np.arange(len(names)), widths, color=BLUE, height=0.6)
    for place, share in enumerate(shares):
        text = f"{round(100 * share)}%" if np.isfinite(share) else ""
        _label_bar(ax, widths[place], place, text if np.isfinite(excess[place]) else "no limit")
    _name_bars(ax, names)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("Share of the capital")
    return fig


def options(table: pd.DataFrame, ax: Axes | None = None, *, currency: str = "") -> Figure:
    """Each option's claims and premiums in an average year, and what a 1-in-200 year adds.

    ``table`` is that of `compare_programmes` for a company.
    """
    fig, ax = canvas(ax)
    places = np.arange(len(table))
    has_var = np.isfinite(table["total_var"].to_numpy())
    worst = np.where(has_var, table["total_var"], 0.0)
    usual = np.where(np.isfinite(table["total_mean"]) & has_var, table["total_mean"], 0.0)
    bad_year = ax.barh(places, worst, color=BLUE, height=0.6)
    average_year = ax.barh(places, usual, color=_PALE_BLUE, height=0.3)
    _name_bars(ax, list(map(plain, table.index)))
    for place, amount in enumerate(worst):
        text = ax.xaxis.get_major_formatter()(float(f"{amount:.3g}"))
        _label_bar(ax, amount, place, text if has_var[place] else "no price")
    ax.set_xlabel(_in("Net claims plus all premiums", currency))
    ax.legend(
        [bad_year, average_year],
        ["1-in-200 year", "Average year"],
        frameon=False,
        ncols=2,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderaxespad=0,
    )
    return fig


def by_correlation(
    table: pd.DataFrame, ax: Axes | None = None, *, asked: float | None = None, currency: str = ""
) -> Figure:
    """Each option's 1-in-200 year with premiums, as the lines move more and more together.

    ``asked`` marks the correlation of the other figures, if every two lines have the same.
    """
    fig, ax = canvas(ax)
    for option, style in _styles(table).items():
        rows = table.loc[option]
        if np.isfinite(rows["total_var"]).all():
            ax.plot(rows.index, rows["total_var"], marker="o", markersize=3, label=option, **style)
    if asked is not None:
        ax.axvline(asked, color=GREY, linewidth=0.8)
        top = ax.get_xaxis_transform()
        ax.annotate("Assumed", (asked, 1), (0, 2), top, "offset points", color=GREY, ha="center")
    ax.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0\nnone", "0.25", "0.5", "0.75", "1\ncomplete"])
    ax.set(
        xlabel="Correlation between the lines",
        ylabel=_in("1-in-200 year with premiums", currency),
    )
    ax.set_ylim(bottom=0, top=1.05 * ax.get_ylim()[1])
    amounts(ax.yaxis)
    legend(ax, loc="best", ncols=2)
    return fig


def _styles(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The style of each option's curve, which is the same in every picture. The gross is first."""
    names = table.index.unique("option")
    reinsured = [name for name in names if name != NO_COVER]
    styles = {name: line(place) for place, name in enumerate(reinsured)}
    if NO_COVER not in names:
        return styles
    return {NO_COVER: {"color": "#333333", "linewidth": 2.2}, **styles}


def _name_bars(ax: Axes, names: list[str]) -> None:
    """Name horizontal bars from the top down, and leave room for their labels."""
    ax.set_yticks(np.arange(len(names)), names)
    ax.invert_yaxis()
    ax.grid(visible=False, axis="y")
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=5)
    amounts(ax.xaxis)


def _label_bar(ax: Axes, width: float, place: int, text: str) -> None:
    """Write just to the right of a horizontal bar."""
    ax.annotate(text, (max(width, 0.0), place), (4, 0), textcoords="offset points", va="center")


def _in(label: str, currency: str) -> str:
    return f"{label}, {plain(currency)}" if currency else label
