"""Pictures of the type and year effects."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import whole
from largeloss.claims.gaps import gaps_of, is_recorded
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
    is_narrow,
    legend,
    panels,
    plain,
    shade_gaps,
    whole_years,
)

#: The parameters that can differ by type, and the label of each one's panel.
_PARAMETERS = {"rate": "Claims a year (rate)", "sigma": "Scale (sigma)", "xi": "Shape (xi)"}
_MARKERS = "osD^v"
#: The marks of several fits are spread over this share of the height of a type's row.
_SPREAD = 0.5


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

    See Also
    --------
    ByType : Give each claim type its own parameters.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10, [ll.ByType()]), ll.datasets.danish(), seed=1)
    >>> figure = ll.plots.parameters_by_type(fit)
    """
    named = fits if isinstance(fits, Mapping) else {"": fits}
    if not all("type" in fit.tree["posterior"].dims for fit in named.values()):
        raise InputError("This plot needs fits with effects=[ByType()].")
    types = list(dict.fromkeys(name for fit in named.values() for name in _types(fit)))
    by_type = [
        parameter
        for parameter in _PARAMETERS
        if all(_differs_by_type(fit, parameter) for fit in named.values())
    ]
    height = 1.6 + len(types) * (0.2 + 0.13 * len(named))
    fig, axes = panels(ax, 1, len(by_type), (max(3.0 * len(by_type), 6.0), height))
    for panel, parameter in zip(axes, by_type, strict=True):
        _draw_parameter(panel, parameter, named, types)
        # Stacked panels cannot share the first one's names.
        has_names = panel is axes[0] or is_narrow()
        labels = [plain(name) if has_names else "" for name in types]
        panel.set_yticks(range(len(types)), labels)
    if not isinstance(fits, Fit):
        legend(axes[len(axes) // 2], loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(named))
    return fig


def _types(fit: Fit) -> list[str]:
    """The claim types of a fit with `ByType`, in the order of its draws."""
    return list(fit.tree["posterior"].indexes["type"])


def _differs_by_type(fit: Fit, parameter: str) -> bool:
    """Whether the fit has this parameter, with a value for each draw and type."""
    draws = fit.draws()
    return parameter in draws and draws[parameter].ndim == 2


def _draw_parameter(ax: Axes, parameter: str, fits: Mapping[str, Fit], types: list[str]) -> None:
    """Draw each fit's median and 90% interval of one parameter, in a row for each of ``types``."""
    for place, (name, fit) in enumerate(fits.items()):
        low, middle, high = np.quantile(fit.draws()[parameter], [0.05, 0.5, 0.95], axis=0)
        offset = (place - (len(fits) - 1) / 2) * _SPREAD / len(fits)
        rows = np.array([types.index(each) for each in _types(fit)]) + offset
        colour = COLOURS[place % len(COLOURS)]
        marker = _MARKERS[place % len(_MARKERS)]
        ax.hlines(rows, low, high, color=colour)
        ax.plot(middle, rows, marker, color=colour, ms=5, label=name or None)
    ax.set(
        xlabel=_PARAMETERS[parameter],
        xscale="linear" if parameter == "xi" else "log",
        ylim=(len(types) - 0.5, -0.5),
    )
    amounts(ax.xaxis, crowded=True)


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
        The parameter whose effect is shown, such as ``"rate"``, if effects act on several.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    YearAR1 : Allow for good and bad years.
    Drift : Allow for lasting changes in the level.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10, [ll.YearAR1()]), ll.datasets.danish(), seed=1)
    >>> figure = ll.plots.year_effects(fit)
    """
    series = fit.model.structure.large
    with_effect = [*series.yearly, *series.drifting]
    if not with_effect or (on is not None and on not in with_effect):
        raise InputError(
            f"This plot needs a fit with a YearAR1 or a Drift effect{f' on {on}' if on else ''}."
        )
    on = on or with_effect[0]
    years = fit.claims.calendar
    terms = [
        by_predictor[on] for by_predictor in (series.yearly, series.drifting) if on in by_predictor
    ]
    horizon = whole("horizon", horizon)
    past, future = paths(terms, fit.claims, fit.draws(), horizon, fit.settings.seed)
    # The forecast's line starts from the last observed year.
    future = np.hstack([past[:, -1:], future])
    is_ratio = on not in ADDITIVE
    fig, ax = canvas(ax)
    # The level runs on through a gap, but only a recorded year has a dot.
    dots = is_recorded(fit.claims).tolist()
    for x, path, colour, style, label, marked in (
        (years, past, BLUE, "o-", "Observed years", dots),
        (years[-1] + np.arange(horizon + 1), future, RED, "--", "Forecast", None),
    ):
        level = np.exp(path) if is_ratio else path
        low, middle, high = np.quantile(level, [0.05, 0.5, 0.95], axis=0)
        ax.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
        ax.plot(x, middle, style, color=colour, ms=4, label=label, markevery=marked)
    shade_gaps(ax, gaps_of(fit.claims))
    ax.axhline(1.0 if is_ratio else 0.0, color=GREY, ls=":")
    ax.set(xlabel="Year", ylabel=f"Multiple of the usual {on}" if is_ratio else f"Added to {on}")
    whole_years(ax.xaxis)
    legend(ax)
    return fig
