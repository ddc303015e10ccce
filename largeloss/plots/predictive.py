"""Pictures of the prior and posterior predictive checks: the replicates beside the claims."""

import math
import textwrap
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import Array
from largeloss.checks import FALSE_ALARM
from largeloss.diagnostics.diagnostic import PredictiveCheck
from largeloss.errors import InputError, unknown
from largeloss.plots._style import (
    BLUE,
    RED,
    Picture,
    amounts,
    canvas,
    legend,
    panels,
    plain,
    shade_gaps,
    whole_years,
)

type GivenAxes = Axes | Sequence[Axes] | None

#: The ends of the band that holds 90% of the replicates, and their median between.
_BAND = (0.05, 0.5, 0.95)
#: So many replicates are drawn one by one.
_SINGLE_REPLICATES = 20
#: A histogram has at most so many bars, and leaves out this share of the replicates at each end.
_BARS, _LEFT_OUT = 30, 0.01
#: An axis is logarithmic if its values span more than this ratio.
_WIDE_RATIO = 20
#: A small logarithmic axis that starts at 0 has at most so many other ticks.
_LOG_TICKS = 3
#: The most panels in a row, and the most letters in a line of a small panel's label.
_COLUMNS, _LABEL_WIDTH = 4, 26
#: The tail's axis of counts ends here, just under one claim.
_UNDER_ONE_CLAIM = 0.7


def predictive_check(
    found: PredictiveCheck, ax: GivenAxes = None, *, kind: str | None = None
) -> Figure:
    """The claims in orange, beside their replicates from the posterior in blue.

    Under a sound model the claims look like one more replicate.

    Parameters
    ----------
    found
        What ``ll.predictive_check`` returns.
    ax
        The axes to draw on, one for each panel. By default a new figure is made.
    kind
        ``"counts"`` draws each year's number of claims, and ``"types"`` does so for each type.
        ``"tail"`` draws the number of claims over each amount. ``"statistics"`` draws each checked
        statistic's replicates, with its observed value. ``"scores"`` draws how often a replicate
        exceeds each observed statistic; one in a shaded margin fails. The default is the scores,
        the counts and the tail together; or, on a single ``ax``, the scores.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    prior_predictive : The same pictures of the prior.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.predictive_check(ll.predictive_check(fit), kind="tail")
    """
    if not isinstance(found, PredictiveCheck):
        raise InputError("This plot takes what ll.predictive_check or ll.prior_predictive returns.")
    if kind is None:
        return _scores(found, ax) if isinstance(ax, Axes) else _overview(found, ax)
    if kind not in _KINDS:
        raise unknown("kind", kind, list(_KINDS))
    return _KINDS[kind](found, ax)


def prior_predictive(
    found: PredictiveCheck, ax: GivenAxes = None, *, kind: str | None = None
) -> Figure:
    """The claims in orange, beside their replicates from the prior in blue.

    A sound prior's replicates surround the claims widely, without being absurd.

    Parameters
    ----------
    found
        What ``ll.prior_predictive`` returns.
    ax
        The axes to draw on, one for each panel. By default a new figure is made.
    kind
        ``"counts"``, ``"types"``, ``"tail"``, ``"statistics"`` or ``"scores"``, as in
        `predictive_check`.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    predictive_check : The same pictures of the posterior.

    Examples
    --------
    >>> check = ll.prior_predictive(ll.PointProcess(10), claims=ll.datasets.danish())
    >>> figure = ll.plots.prior_predictive(check)
    """
    return predictive_check(found, ax, kind=kind)


def _overview(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """The scores, the yearly counts if the claims have dates, and the tail."""
    drawings = [_scores, _counts, _tail] if "year" in check.observed.dims else [_scores, _tail]
    if ax is None:
        height = max(3.0 * (len(drawings) - 1), _height_of_scores(check))
        figure = Picture((11, height), layout="constrained")
        grid = figure.add_gridspec(len(drawings) - 1, 2, width_ratios=(3, 2))
        ax = [figure.add_subplot(grid[:, 1])]
        ax += [figure.add_subplot(grid[row, 0]) for row in range(grid.nrows)]
    fig, axes = _panels(ax, len(drawings))
    for draw, one in zip(drawings, axes, strict=True):
        draw(check, one)
    return fig


def _panels(
    ax: GivenAxes, count: int, size: tuple[float, float] = (2.7, 2.1)
) -> tuple[Figure, list[Axes]]:
    """A figure with ``count`` panels: the caller's axes, or rows of new ones, each of ``size``."""
    if ax is None:
        rows = math.ceil(count / _COLUMNS)
        columns = math.ceil(count / rows)
        figure = Picture((size[0] * columns, size[1] * rows), layout="constrained")
        ax = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    return panels([ax] if isinstance(ax, Axes) else ax, 1, count, size)


def _one_panel(ax: GivenAxes) -> tuple[Figure, Axes]:
    """The figure and the axes of a plot with one panel."""
    return canvas(None if ax is None else _panels(ax, 1)[1][0])


def _height_of_scores(check: PredictiveCheck) -> float:
    """The inches that give each statistic a readable row."""
    return 1.2 + 0.27 * len(check.table)


def _scores(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """Draw the share of the replicates above each statistic, and the margins where it fails."""
    fig, (ax,) = _panels(ax, 1, (7, _height_of_scores(check)))
    rows = np.arange(len(check.table))
    for margin in ((0, FALSE_ALARM / 2), (1 - FALSE_ALARM / 2, 1)):
        ax.axvspan(*margin, color=RED, alpha=0.25, lw=0)
    ax.plot(check.table["calibrated"], rows, "o", color=BLUE)
    ax.set_yticks(rows, [plain(name) for name in check.table.index])
    ax.set(xlim=(-0.02, 1.02), ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlabel("Share of replicates above the observed value")
    return fig


def _band_of(replicated: xr.DataArray) -> Array:
    """The lower end of the replicates' 90% band, their median, and the band's upper end."""
    return np.quantile(replicated.to_numpy(), _BAND, axis=0, method="inverted_cdf")


def _legend_above(ax: Axes) -> None:
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, fontsize="small")


def _counts(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """Draw each year's number of claims, on the replicates' median and band."""
    if "year" not in check.observed.dims:
        raise InputError('These claims have no dates, so no yearly counts. Use kind="tail".')
    fig, ax = _one_panel(ax)
    _draw_counts(ax, check.observed["yearly_count"], check.replicates["yearly_count"])
    _legend_above(ax)
    return fig


def _types(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """Draw the yearly counts of each type in a panel of its own."""
    if "type" not in check.observed.dims:
        raise InputError('kind="types" needs dated claims, and a model with ByType.')
    names = check.observed.indexes["type"]
    fig, axes = _panels(ax, len(names), (3.2, 2.6))
    for name, one in zip(names, axes, strict=True):
        observed = check.observed["yearly_type_count"].sel(type=name)
        _draw_counts(one, observed, check.replicates["yearly_type_count"].sel(type=name))
        whole_years(one.xaxis, 4)
        one.set_title(plain(name), fontsize="medium")
    if ax is None:
        fig.legend(
            *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
        )
    return fig


def _draw_counts(ax: Axes, observed: xr.DataArray, replicated: xr.DataArray) -> None:
    """Draw observed counts by year, on a bar that holds 90% of each year's replicates."""
    years = observed["year"].to_numpy()
    low, median, high = _band_of(replicated)
    shade_gaps(ax, np.setdiff1d(np.arange(years[0], years[-1]), years).tolist())
    ax.vlines(years, low, high, color=BLUE, alpha=0.35, lw=5, label="90% of replicates")
    ax.plot(years, median, "_", color=BLUE, ms=7, mew=2, label="Median of replicates")
    ax.plot(years, observed, "D", color=RED, ms=4, label="Observed")
    if high.max() > _WIDE_RATIO * max(min(float(observed.max()), median.max()), 1):
        # Logarithmic from one claim up, so that a year of no claims still has a place.
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.set_ylim(bottom=-0.3)
    else:
        ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    ax.set(xlabel="Year", ylabel="Number of claims")
    whole_years(ax.xaxis)
    amounts(ax.yaxis)


def _tail(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """Draw the number of claims over each amount: observed, in a few replicates, and their band."""
    fig, ax = _one_panel(ax)
    replicated = check.replicates["count_over"]
    levels = replicated["amount"].to_numpy()
    low, _, high = _band_of(replicated)
    ax.fill_between(levels, low, high, color=BLUE, alpha=0.2, lw=0, label="90% of replicates")
    step = math.ceil(len(replicated) / _SINGLE_REPLICATES)
    singles = ax.plot(levels, replicated[::step].T, color=BLUE, alpha=0.4, lw=0.6)
    singles[0].set_label("Single replicates")
    observed = check.observed["count_over"]
    ax.plot(levels, observed, color=RED, lw=2, label="Observed")
    ax.set(xscale="log", yscale="log", xlabel="Amount", ylabel="Number of claims over the amount")
    ax.set_xlim(levels[0], levels[-1])
    ax.set_ylim(_UNDER_ONE_CLAIM, 2 * max(high[0], float(observed[0]), 1))
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    _legend_above(ax)
    return fig


def _statistics(check: PredictiveCheck, ax: GivenAxes) -> Figure:
    """Draw a histogram of each statistic's replicates, with a line at its observed value."""
    fig, axes = _panels(ax, len(check.table))
    for name, outcome, one in zip(check.table.index, check.checks, axes, strict=True):
        observed = float(check.observed["statistic_value"].sel(statistic=name))
        replicated = check.replicates["statistic_value"].sel(statistic=name).to_numpy()
        edges, is_logarithmic = _edges_of_bars(replicated, observed)
        shares = np.histogram(replicated, edges)[0] / len(replicated)
        one.stairs(shares, edges, fill=True, color=BLUE, alpha=0.5, label="Replicates")
        one.axvline(observed, color=RED, lw=2, label="Observed")
        if is_logarithmic and edges[0] == 0:
            one.set_xscale("symlog", linthresh=edges[1], linscale=0.4)
            one.set_xlim(-edges[1] / 2, 1.5 * max(edges[-1], observed))
            powers = np.arange(math.floor(np.log10(edges[1])) + 1, np.log10(edges[-1]))
            one.set_xticks([0, *10 ** powers[:: max(1, math.ceil(len(powers) / _LOG_TICKS))]])
        elif is_logarithmic:
            one.set_xscale("log")
        else:
            one.xaxis.set_major_locator(ticker.MaxNLocator(4))
        one.set_xlabel(textwrap.fill(plain(name[0].upper() + name[1:]), _LABEL_WIDTH))
        one.set_ylabel("Share of replicates", fontsize="small")
        if not outcome.passed:
            one.set_title("Fails", color=RED, fontsize="medium")
        amounts(one.xaxis, crowded=True)
    if ax is None:
        fig.legend(
            *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
        )
    return fig


def _edges_of_bars(replicated: Array, observed: float) -> tuple[Array, bool]:
    """The edges of a histogram of all but the extreme replicates; and whether it is logarithmic."""
    values = np.append(replicated[np.isfinite(replicated)], observed)
    low, high = np.quantile(values, [_LEFT_OUT, 1 - _LEFT_OUT], method="inverted_cdf")
    positive = values[values > 0]
    if low >= 0 and high > 0 and high > _WIDE_RATIO * np.quantile(positive, 0.25):
        edges = np.geomspace(np.quantile(positive, _LEFT_OUT), high, _BARS + 1)
        # Replicates without any claim get a bar of their own.
        return (np.append(0.0, edges) if min(low, observed) == 0 else edges), True
    if low == high or (values == np.round(values)).all():
        # Each bar holds the same number of whole values.
        width = math.ceil((high - low + 1) / _BARS)
        return low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1.0), False
    return np.linspace(low, high, _BARS + 1), False


_KINDS: dict[str, Callable[[PredictiveCheck, GivenAxes], Figure]] = {
    "counts": _counts,
    "types": _types,
    "tail": _tail,
    "statistics": _statistics,
    "scores": _scores,
}
