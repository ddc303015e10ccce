"""A bridge as one HTML page that needs no other file, and runs no script."""

from functools import partial

import jinja2
import numpy as np

from largeloss import plots
from largeloss.pricing.bridge import Bridge
from largeloss.reporting.html.page import image
from largeloss.reporting.parts import Picture


def render(result: Bridge) -> str:
    """The page's text: the table, what changed, each treaty's waterfall, and the findings."""
    has_price = np.isfinite(result.prices[["last", "this"]]).all(axis=1)
    waterfalls = {
        treaty: image(Picture(partial(plots.bridge, result, treaty), treaty))
        for treaty in result.prices.index[has_price]
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("largeloss.reporting.html", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("bridge.html").render(
        names=result.names,
        jobs=zip(result.names, result.seeds, result.bases, strict=True),
        table=result.in_words(parts=True),
        changes=result.explanations(),
        waterfalls=waterfalls,
        notes=[note.replace("`", "") for note in result.notes],
    )
