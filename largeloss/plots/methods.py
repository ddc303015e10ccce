"""A picture of each treaty's expected recovery by several methods."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss.plots._style import BLUE, GREY, amounts, is_narrow, panels, plain

_MOST_COLUMNS = 3
#: In inches: the picture's width, the height of a bar, and what a row of panels needs besides.
_WIDTH, _BAR_HEIGHT, _MARGIN = 7.5, 0.26, 0.8
_PALE_BLUE = "#9CC7E0"


def methods_side_by_side(
    table: pd.DataFrame, steps: Collection[str], quoted: str, ax: Sequence[Axes] | None = None
) -> Figure:
    """A panel for each treaty, with a bar for each method.

    ``table`` has each ``method`` and its ``expected_recovery``, by treaty. The methods that are
    among ``steps`` are blue, and the one that is ``quoted`` is darker.
    """
    treaties = table.index.unique()
    longest = table.groupby(level=0).size().idxmax()
    methods = table.loc[[longest], "method"].tolist()
    columns = 1 if is_narrow() else min(len(treaties), _MOST_COLUMNS)
    rows = math.ceil(len(treaties) / columns)
    size = _WIDTH, rows * (_MARGIN + _BAR_HEIGHT * len(methods))
    fig, axes = panels(ax, rows, columns, size)
    colours = [
        BLUE if name == quoted else _PALE_BLUE if name in steps else GREY for name in methods
    ]
    for place, treaty in enumerate(treaties):
        by_method = table.loc[[treaty]].set_index("method")["expected_recovery"].reindex(methods)
        _draw_bars(axes[place], by_method, colours, quoted)
        axes[place].set_title(plain(treaty), fontsize="medium")
        axes[place].set_yticks(range(len(methods)), methods)
        axes[place].tick_params(axis="y", length=0, labelleft=place % columns == 0)
    for unused in axes[len(treaties) :]:
        unused.set_visible(False)
    return fig


def _draw_bars(ax: Axes, by_method: pd.Series, colours: list[str], quoted: str) -> None:
    """One treaty's bars, from the top down. A figure that has no bar is given in a word."""
    values = by_method.to_numpy()
    is_finite = np.isfinite(values)
    ax.barh(range(len(values)), np.where(is_finite, values, 0.0), color=colours)
    for place in np.flatnonzero(~is_finite).tolist():
        word = " unlimited" if np.isinf(values[place]) else " n/a"
        ax.text(0, place, word, va="center", color=GREY)
    if np.isfinite(by_method[quoted]):
        ax.axvline(by_method[quoted], color="black", linewidth=0.8, linestyle=":")
    ax.set_xlim(0, 1.05 * values[is_finite].max(initial=0.0) or 1.0)
    ax.set_ylim(len(values) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")
    ax.locator_params(axis="x", nbins=3)
    ax.set_xlabel("Expected recovery")
    amounts(ax.xaxis, crowded=True)
