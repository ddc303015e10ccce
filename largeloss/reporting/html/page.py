"""The report as one HTML page that needs no other file."""

import base64
import hashlib
import io
import json
import warnings
from pathlib import Path
from typing import Any

import jinja2
import matplotlib

from largeloss.reporting.parts import Picture

#: A line of more points is drawn as pixels, to keep the page small.
_MOST_POINTS = 400


def image(picture: Picture) -> dict[str, Any]:
    """An SVG as an address. Inside ``<img>`` it can neither run nor fetch anything."""
    buffer = io.BytesIO()
    style: Any = {"svg.fonttype": "none", "svg.hashsalt": "largeloss", "font.size": 11}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The browser draws the text with its own fonts, so matplotlib's need not have the glyph.
        warnings.filterwarnings(
            "ignore", r"Glyph \d+ .* missing from font|Matplotlib currently does not support"
        )
        fig = picture.draw()
        for line in (line for ax in fig.axes for line in ax.lines):
            line.set_rasterized(len(line.get_xydata()) > _MOST_POINTS)  # type: ignore[arg-type]
        # Laid out here, the figure is drawn once by savefig and not twice.
        if layout := fig.get_layout_engine():
            layout.execute(fig)
            fig.set_layout_engine(None)
        fig.savefig(
            buffer,
            format="svg",
            dpi=170,
            metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
        )
    width, height = (round(96 * inches) for inches in fig.get_size_inches())
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return {"src": source, "width": width, "height": height}


def render(images: dict[Picture, dict[str, Any]], **content: Any) -> str:
    """The page, with each picture's `image`."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("largeloss.reporting.html", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "image": images.get,
        "json": lambda value: json.dumps(value, separators=(",", ":")),
        "kind": lambda part: type(part).__name__,
    }
    script = Path(__file__).with_name("explorer.js").read_text(encoding="utf-8")
    # The page's policy lets this one script run, and no other.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.get_template("page.html").render(script=script, digest=digest, **content)
