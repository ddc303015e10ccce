"""Pictures of the type and year effects."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import whole
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.level import paths
from largeloss.models.effects.contract import ADDITIVE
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

_PARAMETERS = {"rate": "Claims a year (rate)", "sigma": "Scale (sigma)", "xi": "Shape (xi)"}
_MARKERS = "osD^v"


def parameters_by_type(fits: Fit | Mapping[str, Fit], ax: Sequence[Axes] | None = None) -> Figure:
    """Each type's rate, scale and shape, for one fit or several, such as pooled and unpooled.

    A mark is the posterior median and a line its 90% interval. Pooling shortens the lines of the
    types with few claims, and draws them towards the rest.

    Parameters
    ----------
    fits
        A fit with ``ByType``, or several by name.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10, [ll.ByType()]), ll.datasets.danish(), seed=1)
    >>> figure = ll.plots.parameters_by_type(fit)
    """
    named = {"": fits} if isinstance(fits, Fit) else fits
    if not all("type" in fit.tree["posterior"].dims for fit in named.values()):
        raise InputError("This plot needs fits with effects=[ByType()].")
    types = list(
        dict.fromkeys(t for fit in named.values() for t in fit.tree["posterior"].indexes["type"])
    )
    shown = {
        name: title
        for name, title in _PARAMETERS.items()
        if all(np.ndim(fit.draws().get(name, 0)) == 2 for fit in named.values())
    }
    height = 1.6 + len(types) * (0.2 + 0.13 * len(named))
    fig, axes = panels(ax, 1, len(shown), (max(3.0 * len(shown), 6.0), height))
    for one, (parameter, title) in zip(axes, shown.items(), strict=True):
        for k, (name, fit) in enumerate(named.items()):
            low, middle, high = np.quantile(fit.draws()[parameter], [0.05, 0.5, 0.95], axis=0)
            rows = np.array([types.index(t) for t in fit.tree["posterior"].indexes["type"]])
            rows = rows + (k - (len(named) - 1) / 2) * 0.5 / len(named)
            colour = COLOURS[k % len(COLOURS)]
            one.hlines(rows, low, high, color=colour)
            one.plot(
                middle, rows, _MARKERS[k % len(_MARKERS)], color=colour, ms=5, label=name or None
            )
        one.set(
            xlabel=title,
            xscale="linear" if parameter == "xi" else "log",
            ylim=(len(types) - 0.5, -0.5),
        )
        one.set_yticks(range(len(types)), [plain(t) if one is axes[0] else "" for t in types])
        amounts(one.xaxis, crowded=True)
    if not isinstance(fits, Fit):
        legend(axes[len(axes) // 2], loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(named))
    return fig


def year_effects(
    fit: Fit, horizon: int = 5, on: str | None = None, ax: Axes | None = None
) -> Figure:
    """The level in each observed year, and its forecast: year effects and drift together.

    The line is the posterior median and the band its 90% interval. A year above the dotted line
    was worse than usual. In the forecast a good or bad year is forgotten, and a drift stays.

    Parameters
    ----------
    fit
        A fit with ``YearAR1`` or ``Drift``.
    horizon
        The years that are forecast.
    on
        Whose effect is shown, if there are several.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10, [ll.YearAR1()]), ll.datasets.danish(), seed=1)
    >>> figure = ll.plots.year_effects(fit)
    """
    series = fit.model.structure.large
    moved = [*series.yearly, *series.drifting]
    if not moved or (on is not None and on not in moved):
        raise InputError(
            f"This plot needs a fit with a YearAR1 or a Drift effect{f' on {on}' if on else ''}."
        )
    on = on or moved[0]
    years = fit.claims.calendar
    terms = [found[on] for found in (series.yearly, series.drifting) if on in found]
    horizon = whole("horizon", horizon)
    past, future = paths(terms, fit.claims, fit.draws(), horizon, fit.settings.seed)
    future = np.hstack([past[:, -1:], future])
    ratio = on not in ADDITIVE
    fig, ax = canvas(ax)
    for x, path, colour, style, label in (
        (years, past, BLUE, "o-", "Observed years"),
        (years[-1] + np.arange(horizon + 1), future, RED, "--", "Forecast"),
    ):
        low, middle, high = np.quantile(np.exp(path) if ratio else path, [0.05, 0.5, 0.95], axis=0)
        ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
        ax.plot(x, middle, style, color=colour, ms=4, label=label)
    ax.axhline(float(ratio), color=GREY, ls=":")
    ax.set(xlabel="Year", ylabel=f"Multiple of the usual {on}" if ratio else f"Added to {on}")
    whole_years(ax.xaxis)
    legend(ax)
    return fig
