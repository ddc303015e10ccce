"""Pictures of the checks on a fit. Each takes the result of the function of its name."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import Array
from largeloss.diagnostics import Backtest, Diagnostic
from largeloss.plots._style import (
    BLUE,
    GREY,
    RED,
    amounts,
    canvas,
    is_narrow,
    legend,
    panels,
    plain,
    shade_gaps,
    whole_years,
)

#: The most lags at which the residuals' serial correlation is shown.
_LAGS = 10
#: The smoother of the residuals is drawn at so many times. Its bandwidth is the period over this.
_SMOOTHER_POINTS, _BANDWIDTHS_IN_PERIOD = 60, 12


def residuals(found: Diagnostic, ax: Sequence[Axes] | None = None) -> Figure:
    """Z above and W below: over time with a smoother, as a QQ plot, and by lag.

    Under a true model the smoother stays near 1, the QQ plot on the diagonal, and 19 in 20
    correlations between the dotted lines. A dip in Z means more claims than expected. Bands are
    the posterior's 90% intervals.

    Parameters
    ----------
    found
        What ``ll.residuals`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    residuals : Check the claims' dates and sizes against the fit.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.residuals(ll.residuals(fit))
    """
    table = found.table
    names = [name for name in ("z", "w") if name in table]
    fig, axes = panels(ax, len(names), 3, (10, 3.1 * len(names)))
    for row, name in enumerate(names):
        over_time, qq, by_lag = axes[3 * row : 3 * row + 3]
        _residuals_over_time(over_time, table, name)
        _residuals_qq(qq, table, name)
        _residuals_by_lag(by_lag, table, name)
    return fig


def _residuals_over_time(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """Draw the residual ``name`` ("z" or "w") of each claim, and a Gaussian smoother of them."""
    time = table["time"].to_numpy()
    grid = np.linspace(time[0], time[-1], _SMOOTHER_POINTS)
    bandwidth = np.ptp(time) / _BANDWIDTHS_IN_PERIOD
    kernel = np.exp(-(((grid[:, None] - time) / bandwidth) ** 2) / 2)
    low, middle, high = (
        kernel @ table[name + suffix] / kernel.sum(axis=1) for suffix in ("_lower", "", "_upper")
    )
    gaps = table.attrs.get("gaps", ())
    grid[np.isin(np.floor(grid), gaps)] = np.nan
    shade_gaps(ax, gaps, centred=False)
    ax.plot(time, table[name], ".", color=BLUE, ms=3)
    ax.fill_between(grid, low, high, color=RED, alpha=0.2, lw=0)
    ax.plot(grid, middle, color=RED)
    ax.axhline(1, color=GREY, ls=":")
    # Claims without dates have random times between 0 and 1.
    is_dated = time[0] >= 1
    ax.set(xlabel="Year" if is_dated else "Random order", ylabel=name.upper())
    whole_years(ax.xaxis, 3 if is_narrow() else 4)


def _residuals_qq(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """Draw the sorted residual ``name`` against the quantiles of the standard exponential."""
    n = len(table)
    exponential = -np.log1p(-np.arange(1, n + 1) / (n + 1))
    low, middle, high = (table[f"{name}_sorted{suffix}"] for suffix in ("_lower", "", "_upper"))
    ax.fill_between(exponential, low, high, color=BLUE, alpha=0.2, lw=0)
    ax.plot(exponential, middle, ".", color=BLUE, ms=3)
    ax.axline((0, 0), slope=1, color=GREY, ls=":")
    ax.set(xlabel="Exponential quantile", ylabel=f"Sorted {name.upper()}")


def _residuals_by_lag(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """Draw the serial correlations of the residual ``name``, and two standard errors around 0."""
    n = len(table)
    # A correlation needs three pairs.
    lags = np.arange(1, min(_LAGS, n - 3) + 1)
    ax.bar(lags, [table[name].autocorr(lag) for lag in lags], 0.4, color=BLUE)
    for errors in (-2, 2):
        ax.axhline(errors / np.sqrt(n), color=GREY, ls=":")
    whole_years(ax.xaxis, 5)
    ax.set(xlabel="Lag", ylabel=f"Correlation of {name.upper()}")


def _canvas_with_rows(table: pd.DataFrame, ax: Axes | None) -> tuple[Figure, Axes, Array]:
    """A figure, axes that name the table's rows from the top down, and each row's height."""
    fig, (ax,) = panels(None if ax is None else [ax], 1, 1, (7, 1.2 + 0.33 * len(table)))
    rows = np.arange(len(table))
    ax.set_yticks(rows, [plain(name) for name in table.index])
    ax.set_ylim(len(table) - 0.5, -0.5)
    return fig, ax, rows


def compare(table: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Each model's score less the best's. One whose bar reaches 0 is not clearly worse.

    Parameters
    ----------
    table
        What ``ll.compare`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    compare : Rank fits of the same claims.

    Examples
    --------
    >>> claims = ll.datasets.danish()
    >>> fits = {f"over {u}": ll.fit(ll.PointProcess(u), claims, seed=1) for u in (5, 10)}
    >>> figure = ll.plots.compare(ll.compare(fits))
    """
    fig, ax, rows = _canvas_with_rows(table, ax)
    ax.errorbar(table["elpd_diff"], rows, xerr=2 * table["se_diff"], fmt="o", color=BLUE)
    ax.axvline(0, color=GREY, ls=":")
    ax.set_xlabel("Difference in elpd, with two standard errors")
    return fig


def sensitivity(found: Diagnostic, ax: Axes | None = None) -> Figure:
    """The 1-in-200 loss under each change. Bars are two Monte Carlo errors.

    Parameters
    ----------
    found
        What ``ll.sensitivity`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    sensitivity : Change one assumption at a time.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.sensitivity(ll.sensitivity(fit))
    """
    table = found.table
    fig, ax, rows = _canvas_with_rows(table, ax)
    ax.errorbar(table["loss"], rows, xerr=2 * table["loss_error"], fmt="o", color=BLUE)
    ax.axvline(table["loss"].iloc[0], color=GREY, ls=":")
    ax.set_xlabel("1-in-200 annual loss")
    amounts(ax.xaxis)
    return fig


def backtest(found: Backtest, ax: Axes | None = None) -> Figure:
    """Each year's total beside its forecasts. One year in ten should fall outside a bar.

    Parameters
    ----------
    found
        What ``ll.backtest`` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    backtest : Forecast each past year from the years before it.

    Examples
    --------
    >>> found = ll.backtest(ll.PointProcess(10), ll.datasets.danish(), 9, seed=1)
    >>> figure = ll.plots.backtest(found)
    """
    table = found.table
    fig, ax = canvas(ax)
    for prefix, shift, colour, label in (
        ("", -0.12, BLUE, "Posterior"),
        ("plug_in_", 0.12, GREY, "Plug-in"),
    ):
        ends = table[f"{prefix}lower"], table[f"{prefix}upper"]
        ax.vlines(table.index + shift, *ends, color=colour, lw=3, label=f"{label} 90% interval")
    ax.plot(table["observed"], "D", color=RED, ms=5, label="Observed")
    ax.set(xlabel="Year", ylabel="Total of the claims over the threshold")
    whole_years(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return fig
