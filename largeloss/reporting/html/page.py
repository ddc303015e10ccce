"""The report as one HTML page that needs no other file."""

import base64
import hashlib
import io
import json
import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from largeloss.plots._style import narrow
from largeloss.reporting.parts import Code, Failure, Heading, Items, Note, Picture

#: A line of more points is drawn as pixels, at this resolution, to keep the page small.
_MOST_POINTS = 400
_DOTS_PER_INCH = 170
_CSS_PIXELS_PER_INCH = 96
#: In inches: the least width that the names of a chart's rows must leave for the chart itself.
_LEAST_PLOT_WIDTH = 2.0
#: The gap that is kept between a label and the picture's edge, as a share of the picture's width.
_EDGE_GAP = 0.015
#: Text stays text, and the salt gives the same picture the same bytes.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "largeloss", "font.size": 11}
#: matplotlib's settings and Python's warning filters are the whole process's. So only one thread at
#: a time may change them, or it would restore what another had changed.
_drawing = threading.Lock()
#: A message sets off what to type with backticks. A user's own backticks seldom have these forms.
_TO_TYPE = re.compile(
    r"""`(
    \[\[\w+\]\]               # `[[treaty]]`
    | \w[^`=]*\ =\ [^`]+      # `max_claim = ...`
    )`""",
    re.VERBOSE,
)


class Image(NamedTuple):
    """A drawn picture: the attributes of its ``<img>``."""

    src: str
    width: int
    height: int


@contextmanager
def _page_style() -> Iterator[None]:
    with _drawing, narrow(), matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text with its own fonts, so matplotlib's need not have the glyph.
        warnings.filterwarnings(
            "ignore", r"Glyph \d+ .* missing from font|Matplotlib currently does not support"
        )
        yield


def image(picture: Picture) -> Image:
    """Draw a picture as an SVG in a data address, where it can neither run nor fetch anything."""
    buffer = io.BytesIO()
    with _page_style():
        fig = picture.draw()
        for line in (line for ax in fig.axes for line in ax.lines):
            line.set_rasterized(len(line.get_xydata()) > _MOST_POINTS)  # type: ignore[arg-type]
        # Laid out here, the figure is drawn once by savefig and not twice.
        if layout := fig.get_layout_engine():
            _widen_for_long_names(fig)
            layout.execute(fig)
            fig.set_layout_engine(None)
            _keep_labels_inside(fig)
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        fig.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata=no_metadata)
    width, height = (round(_CSS_PIXELS_PER_INCH * inches) for inches in fig.get_size_inches())
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return Image(source, width, height)


def _widen_for_long_names(fig: Figure) -> None:
    """Widen a chart if the names of its rows would leave it no room."""
    named_axes = [ax for ax in fig.axes if isinstance(ax.yaxis.get_major_locator(), FixedLocator)]
    widths = [name.get_window_extent().width for ax in named_axes for name in ax.get_yticklabels()]
    needed = max(widths, default=0.0) / fig.dpi + _LEAST_PLOT_WIDTH
    fig.set_figwidth(max(fig.get_figwidth(), needed))


def _keep_labels_inside(fig: Figure) -> None:
    """Move to the left any title or x label that would run over the picture's right edge."""
    right_edge = fig.bbox.x1 * (1 - _EDGE_GAP)
    for ax in fig.axes:
        for label in (ax.title, ax.xaxis.label):
            overhang = label.get_window_extent().x1 - right_edge
            if overhang > 0:
                label.set_x(label.get_position()[0] - overhang / ax.bbox.width)


def template(name: str, images: Mapping[Picture, Image]) -> jinja2.Template:
    """A template of this folder. It escapes all text, and can show a section's parts."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("largeloss.reporting.html", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "image": images.get,
        "split_at_code": _TO_TYPE.split,
        "json": lambda value: json.dumps(value, separators=(",", ":")),
    }
    environment.tests |= {
        "code": lambda part: isinstance(part, Code),
        "failure": lambda cell: isinstance(cell, Failure),
        "heading": lambda part: isinstance(part, Heading),
        "items": lambda part: isinstance(part, Items),
        "note": lambda part: isinstance(part, Note),
        "picture": lambda part: isinstance(part, Picture),
    }
    return environment.get_template(name)


def render(images: Mapping[Picture, Image], **content: Any) -> str:
    """Fill ``page.html`` with ``content`` and with each picture's image, and return its text."""
    script = Path(__file__).with_name("explorer.js").read_text(encoding="utf-8")
    # The page's policy lets this one script run, and no other.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return template("page.html", images).render(script=script, digest=digest, **content)
