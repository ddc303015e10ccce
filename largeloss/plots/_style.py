"""What all plots share."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from largeloss._display import figure
from largeloss.claims.period import runs_of
from largeloss.errors import InputError

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
_PALE = "#CCCCCC"
_DASHES = ("-", "--", "-.", ":")
#: The width and the height of a plot with one panel, in inches.
_SIZE = (7.0, 4.2)
#: In inches: the widest plot whose text a phone can show.
NARROW_WIDTH = 5.2
#: A panel that is stacked keeps this share of its height.
_STACKED_SHARE = 0.75
#: A narrow plot has room for a legend whose row has so many characters. A mark counts as a few.
_LEGEND_CHARACTERS, _MARK_CHARACTERS = 60, 6
_is_narrow = ContextVar("is_narrow", default=False)
#: A longer label loses its middle. It keeps its end, where similar names often differ.
_LONGEST_LABEL, _KEPT_END = 36, 12
#: On a log axis, the ticks in each decade thin out as the ratio of its ends grows. Each entry is a
#: ratio, and the ticks for an axis that spans less than that.
_LOG_TICKS = ((20, (1, 1.5, 2, 3, 5, 7)), (400, (1, 2, 5)))
_CROWDED_LOG_TICKS = ((200, (1, 3)), (np.inf, (1,)))
#: A log axis whose ends have a lower ratio than this gets evenly spaced ticks.
_NEARLY_LINEAR = 6
#: From here up, a tick is written with an exponent.
_ASTRONOMICAL = 1e15


def line(index: int) -> dict[str, Any]:
    """The colour and the dashes of a plot's line number ``index``. Lines differ in grey too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


class Picture(Figure):
    """A figure that pyplot does not track, and that a notebook shows once, as a cell's value."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


@contextmanager
def narrow() -> Iterator[None]:
    """Lay out new plots for a page that may be read on a phone: narrow, with panels stacked."""
    token = _is_narrow.set(True)
    try:
        yield
    finally:
        _is_narrow.reset(token)


def is_narrow() -> bool:
    """Whether plots are being made within `narrow`."""
    return _is_narrow.get()


def canvas(ax: Axes | None) -> tuple[Figure, Axes]:
    """The figure and the axes for a plot with one panel: the caller's ``ax``, or new ones."""
    fig, (only,) = panels(None if ax is None else [ax], 1, 1, _SIZE)
    return fig, only


def panels(
    ax: Sequence[Axes] | None, rows: int, columns: int, size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """The figure and a flat list of its axes: the caller's, or a new grid of ``size`` inches."""
    if ax is None:
        ax = _new_axes(rows, columns, size)
    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(axes) != rows * columns:
        raise InputError(f"This plot has {rows * columns} panels: give that many axes in ax=.")
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(alpha=0.25)
        one.set_axisbelow(True)
    return axes[0].get_figure(root=True), axes


def _new_axes(rows: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    """The axes of a new figure, row by row. In a narrow figure, a row runs down the page."""
    width, height = size
    is_turned = is_narrow() and columns > rows
    if is_turned:
        height = columns * height / rows * _STACKED_SHARE
    if is_narrow():
        width = min(width, NARROW_WIDTH)
    fig = Picture((width, height), layout="constrained")
    if is_turned:
        return list(fig.subplots(columns, rows, squeeze=False).T.flat)
    return list(fig.subplots(rows, columns, squeeze=False).flat)


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics, and short enough to leave room."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    if len(shown) > _LONGEST_LABEL:
        kept_start = _LONGEST_LABEL - _KEPT_END - 1
        shown = f"{shown[:kept_start]}…{shown[-_KEPT_END:]}"
    return shown.replace("$", r"\$")


def legend(ax: Axes, **options: Any) -> None:
    """A legend that also shows labels with a leading underscore, which matplotlib would drop."""
    artists = [*ax.lines, *ax.collections, *ax.patches]
    # These prefixes are matplotlib's own, for an artist that was given no label.
    shown = [a for a in artists if not str(a.get_label()).startswith(("_child", "_nolegend"))]
    if is_narrow() and "ncols" in options:
        labels = [plain(artist.get_label()) for artist in shown]
        options["ncols"] = _columns_that_fit(labels, options["ncols"])
        options |= {"columnspacing": 0.8, "handlelength": 1.4, "handletextpad": 0.4}
    box = ax.legend(shown, [" "] * len(shown), frameon=False, **options)
    for text, artist in zip(box.get_texts(), shown, strict=True):
        text.set_text(plain(artist.get_label()))


def _columns_that_fit(labels: list[str], most: int) -> int:
    """The most columns, up to ``most``, that a narrow plot's legend has room for."""
    widths = sorted((len(label) + _MARK_CHARACTERS for label in labels), reverse=True)
    fitting = np.count_nonzero(np.cumsum(widths[:most]) <= _LEGEND_CHARACTERS)
    return max(int(fitting), 1)


def amounts(axis: Axis, crowded: bool = False) -> None:
    """Write an axis's ticks as amounts, such as 2,500 or 5m. Call it once the data are drawn.

    A ``crowded`` axis, as in a narrow panel, gets fewer and shorter ticks.
    """
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if (locator := _log_locator(low, high, crowded)) is not None:
            axis.set_major_locator(locator)
        axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(lambda value, _: _short(value, crowded))


def _log_locator(low: float, high: float, crowded: bool) -> ticker.Locator | None:
    """Where to put the ticks of a log axis from ``low`` to ``high``. None keeps the default."""
    if high < _NEARLY_LINEAR * low:
        return ticker.MaxNLocator(3 if crowded else 5)
    for ratio, ticks in _CROWDED_LOG_TICKS if crowded else _LOG_TICKS:
        if high < ratio * low:
            return ticker.LogLocator(subs=ticks, numticks=5 if crowded else None)
    return None


def _short(value: float, crowded: bool) -> str:
    """A tick's text, with "bn" for billions and "m" for millions; and if ``crowded``, "k"."""
    if abs(value) >= _ASTRONOMICAL:
        return f"{value:.2g}"
    units = [(1e9, "bn"), (1e6, "m")]
    if crowded:
        units.append((1e3, "k"))
    for size, suffix in units:
        if abs(value) >= size:
            return f"{figure(value / size)}{suffix}"
    # Rounded, since matplotlib's tick at 0 can be 1e-17.
    return figure(round(value, 12))


def shade_gaps(ax: Axes, gaps: Sequence[int], *, centred: bool = True) -> None:
    """Hatch the years that were not recorded, so that they do not look like years of no claims.

    A year is ``centred`` on its number where it has one mark. On an axis of time, it starts there.
    """
    for place, run in enumerate(runs_of(gaps)):
        start = run[0] - 0.5 if centred else run[0]
        label = None if place else "Not recorded"
        ax.axvspan(start, start + len(run), fc="none", ec=_PALE, hatch="///", lw=0, label=label)


def whole_years(axis: Axis, most: int = 8) -> None:
    """Put an axis's ticks at whole numbers only, with at most ``most`` gaps between them."""
    axis.set_major_locator(ticker.MaxNLocator(most, integer=True, min_n_ticks=1))
    # By default, matplotlib writes a few neighbouring years as -1 and 0, with 1.99e3 to be added.
    axis.set_major_formatter("{x:.0f}")
