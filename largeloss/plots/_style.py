"""What all plots share."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from largeloss._display import figure
from largeloss.errors import InputError

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
_DASHES = ("-", "--", "-.", ":")
_SIZE = (7.0, 4.2)
_LONGEST_LABEL = 36


def line(index: int) -> dict[str, Any]:
    """A colour and a dash pattern, so that lines differ in grey print too."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


class Picture(Figure):
    """A figure that pyplot does not track, and that a notebook shows once, as a cell's value."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def canvas(ax: Axes | None) -> tuple[Figure, Axes]:
    """The caller's axes, or new ones."""
    fig, (only,) = panels(None if ax is None else [ax], 1, 1, _SIZE)
    return fig, only


def panels(
    ax: Sequence[Axes] | None, rows: int, columns: int, size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """The caller's axes, or a new grid of them."""
    if ax is None:
        ax = Picture(size, layout="constrained").subplots(rows, columns, squeeze=False)  # type: ignore[assignment]
    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(axes) != rows * columns:
        raise InputError(f"This plot has {rows * columns} panels: give that many axes in ax=.")
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.grid(alpha=0.25)
        one.set_axisbelow(True)
    return axes[0].get_figure(root=True), axes


def plain(text: object) -> str:
    """A user's text, kept from being read as mathematics, and short enough to leave room."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    if len(shown) > _LONGEST_LABEL:
        shown = f"{shown[: _LONGEST_LABEL - 13]}…{shown[-12:]}"
    return shown.replace("$", r"\$")


def legend(ax: Axes, **options: Any) -> None:
    """A legend that also shows labels with a leading underscore, which matplotlib would drop."""
    artists = [*ax.lines, *ax.collections, *ax.patches]
    shown = [a for a in artists if not str(a.get_label()).startswith(("_child", "_nolegend"))]
    box = ax.legend(shown, [" "] * len(shown), frameon=False, **options)
    for text, artist in zip(box.get_texts(), shown, strict=True):
        text.set_text(plain(artist.get_label()))


def amounts(axis: Axis, crowded: bool = False) -> None:
    """Ticks as plain numbers with thousands separators. Call it once the data are drawn."""
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        if high < 6 * low:
            axis.set_major_locator(ticker.MaxNLocator(3 if crowded else 5))
        elif crowded:
            axis.set_major_locator(
                ticker.LogLocator(subs=(1, 3) if high < 200 * low else (1,), numticks=5)
            )
        elif high < 20 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        elif high < 400 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_formatter(lambda value, _: _short(value, crowded))


def _short(value: float, crowded: bool) -> str:
    units = [(1e15, ""), (1e9, "bn"), (1e6, "m")]
    if crowded:
        units.append((1e3, "k"))
    for size, suffix in units:
        if abs(value) >= size:
            return f"{figure(value / size)}{suffix}" if suffix else f"{value:.2g}"
    return figure(round(value, 12))


def whole_years(axis: Axis, most: int = 8) -> None:
    """Ticks at whole years."""
    axis.set_major_locator(ticker.MaxNLocator(most, integer=True))
