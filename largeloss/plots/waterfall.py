"""The waterfall of a bridge."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._display import figure
from largeloss.errors import InputError, unknown
from largeloss.plots._style import BLUE, GREY, RED, amounts, canvas, plain
from largeloss.pricing.bridge import LOADING_LABEL, STEPS, Bridge

_PALE = "#AAAAAA"
#: The room to the right of the bars for their labels, as a share of the axis.
_LABEL_ROOM = 0.2


def bridge(
    result: Bridge, treaty: str | None = None, ax: Axes | None = None, *, loading: bool = True
) -> Figure:
    """One treaty's waterfall from last year's price to this year's, from `bridge`.

    Red bars raise the price, and blue bars lower it. Lines are two numerical errors.

    Parameters
    ----------
    result
        What ``ll.bridge`` returns.
    treaty
        The treaty's name this year. By default, the first treaty.
    ax
        The axes to draw on. By default a new figure is made.
    loading
        Whether the ends are prices, with one bar for the change in loading, discount and costs.
        Otherwise they are expected recoveries.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    bridge : Split a change in price into its causes.

    Examples
    --------
    >>> ll.datasets.danish().frame[["date", "amount"]].to_csv("claims.csv", index=False)
    >>> job = '''claims = {file = "claims.csv"}
    ... model = {threshold = 10, year_effects = false}
    ... sampling = {sampler = "direct"}
    ... treaty = [{layer = "50 xs 50"}]
    ... '''
    >>> jobs = {"last.toml": job, "this.toml": job.replace("50 xs 50", "40 xs 60")}
    >>> for name, text in jobs.items():
    ...     with open(name, "w", encoding="utf-8") as file:
    ...         print(text, file=file)
    >>> figure = ll.plots.bridge(ll.bridge("last.toml", "this.toml", seed=1))
    """
    if not isinstance(result, Bridge):
        raise InputError("This plot needs the result of bridge.")
    treaty = result.table.index[0] if treaty is None else treaty
    if treaty not in result.table.index:
        raise unknown("treaty", treaty, result.table.index)
    ends = (result.prices if loading else result.table).loc[treaty]
    if not np.isfinite(ends[["last", "this"]]).all():
        raise InputError(
            f"The price of {treaty!r} is unlimited, so it has no waterfall. Give max_claim in both "
            "jobs."
        )
    labels = list(STEPS.values())
    changes = result.table.loc[treaty, list(STEPS)].to_numpy()
    errors = result.errors.loc[treaty, list(STEPS)].to_numpy()
    if loading:
        labels.append(LOADING_LABEL.replace(" and", "\nand"))
        changes = np.append(changes, ends["loading"])
        errors = np.append(errors, np.nan)
    sizes = np.nan_to_num(changes)
    levels = ends["last"] + np.append(0.0, np.cumsum(sizes))
    reach = 2 * np.nan_to_num(errors)
    places = np.arange(1, len(labels) + 1)
    last_place = len(labels) + 1

    fig, ax = canvas(ax)
    totals = [ends["last"], ends["this"]]
    ax.barh([0, last_place], totals, 0.7, color=_PALE)
    ax.barh(places, sizes, 0.7, left=levels[:-1], color=np.where(sizes > 0, RED, BLUE))
    ax.hlines(places, levels[1:] - reach, levels[1:] + reach, color="black", linewidth=1)
    ax.vlines(
        levels, np.append(0, places) - 0.35, np.append(places, last_place) + 0.35, GREY, lw=0.6
    )
    right_edges = [totals[0], *np.maximum(levels[:-1], levels[1:] + reach), totals[1]]
    texts = [_rounded(totals[0]), *map(_signed, changes), _rounded(totals[1])]
    for place, (edge, text) in enumerate(zip(right_edges, texts, strict=True)):
        ax.annotate(text, (edge, place), (5, 0), textcoords="offset points", va="center")
    ax.set_yticks(range(last_place + 1), ["Last year", *labels, "This year"])
    ax.invert_yaxis()
    ax.set_xlim(min(0.0, levels.min()), (1 + _LABEL_ROOM) * max(right_edges) or 1.0)
    ax.grid(visible=False, axis="y")
    what = "Price" if loading else "Expected recovery"
    ax.set(title=plain(treaty), xlabel=f"{what}; lines are two numerical errors")
    amounts(ax.xaxis, crowded=True)
    return fig


def _rounded(amount: float) -> str:
    """An amount to three digits, since any more would be sampling noise."""
    return figure(float(f"{amount:.3g}"))


def _signed(change: float) -> str:
    if np.isnan(change):
        return "not measured apart"
    return f"+{_rounded(change)}" if change > 0 else _rounded(change)
