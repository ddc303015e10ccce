"""The pictures of the board's report, each with the words that say how to read it."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from largeloss.plots import company as plots
from largeloss.plots._style import NARROW_WIDTH, plain
from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.parts import Picture

#: In inches: a picture that shares the first page's width with another, and one that stands alone.
_HALF_WIDTH = (NARROW_WIDTH, 3.0)
_FULL_WIDTH = (NARROW_WIDTH, 3.8)
#: Those sizes leave room for a name of so many characters. Each further one adds so many inches.
_SHORT_NAME = 14
_CHARACTER_WIDTH = 0.1
#: The numerical error of a share of the capital is mentioned from this size up.
_NOTABLE_SHARE_ERROR = 0.02


def loss_curves(briefing: Briefing) -> Picture:
    """The gross loss curve, and the net one of each option."""
    curves = briefing.money.scaled(briefing.figures.curves, "loss", "error")
    caption = "Claims only, without premiums. The upright line marks the 1-in-200 year."
    if briefing.has_cover:
        caption += " A curve is flat where a stop loss pays."
    return _picture(
        plots.loss_curves, curves, caption, _HALF_WIDTH, currency=briefing.money.currency
    )


def capital_by_line(briefing: Briefing) -> Picture:
    """Which lines use the capital, under the chosen option."""
    figures = briefing.figures
    rows = figures.allocation.loc[figures.chosen].rename(index=briefing.line_name)
    caption = "A line uses capital if its net claims are above average in the worst 1% of years."
    if briefing.has_cover:
        caption += " The company's own cover is left out."
    error = rows["error"].max() / rows["excess"].sum() if rows["share"].notna().any() else 0.0
    if error >= _NOTABLE_SHARE_ERROR:
        caption += f" The shares are rough, to about ±{100 * error:.0f} points."
    return _picture(plots.capital_by_line, rows, caption, _HALF_WIDTH)


def options(briefing: Briefing) -> Picture:
    """Each option's average year and 1-in-200 year."""
    table = briefing.money.scaled(briefing.options, "total_mean", "total_var")
    caption = "Shorter is better. The gap between an option's two bars is the capital it needs."
    return _picture(plots.options, table, caption, _FULL_WIDTH, currency=briefing.money.currency)


def by_correlation(briefing: Briefing) -> Picture:
    """Each option's 1-in-200 year, from no correlation to complete."""
    table = briefing.money.scaled(briefing.figures.by_correlation, "total_var")
    caption = "The cost of a 1-in-200 year, with the same correlation between every two lines."
    asked = briefing.correlation
    return _picture(
        plots.by_correlation,
        table,
        caption,
        _FULL_WIDTH,
        asked=asked,
        currency=briefing.money.currency,
    )


def _picture(
    plot: Callable[..., Figure],
    table: pd.DataFrame,
    caption: str,
    size: tuple[float, float],
    **arguments: Any,
) -> Picture:
    def draw() -> Figure:
        fig = plot(table, **arguments)
        names = map(plain, table.index.unique(0))
        width, height = size
        longest = max([_SHORT_NAME, *map(len, names)])
        fig.set_size_inches(width + _CHARACTER_WIDTH * (longest - _SHORT_NAME), height)
        return fig

    return Picture(draw, caption)
