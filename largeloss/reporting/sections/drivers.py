"""The section that shows each price under one change at a time."""

from functools import partial

import numpy as np
import pandas as pd

from largeloss.findings import has_code
from largeloss.inference.cautions import FITTED_AS_REPORTED
from largeloss.plots.reinsurance import effects_on_price
from largeloss.reporting.analysis.next_year import NEXT_YEAR
from largeloss.reporting.analysis.price_evidence import DRIVERS
from largeloss.reporting.analysis.refits import REFITS
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Data, Note, Part, Picture, Table, TableFile, marked
from largeloss.reporting.rounding import change, figures, rounded
from largeloss.reporting.section import Question, Section

#: Errors are shown as whole percentages, and none should look like 0.
_LEAST_ERROR = 0.01


def _parts(analysis: Analysis) -> list[Part | Data]:
    drivers = analysis[DRIVERS]
    priced = analysis[NEXT_YEAR].priced
    if drivers is None or priced is None:
        return []
    if drivers.value is None:
        return [Note(drivers.why_not)]
    parts: list[Part | Data] = [
        "Each row is the price under one change, with all else as it is. An effect of "
        "less than twice its error may be chance in the sampling alone. A change under which "
        "the claims do not reach down to a layer has no row for it.",
        Data(_FILE, drivers.value),
    ]
    for name, rows in drivers.value.groupby(level=0, sort=False):
        parts += _of_treaty(str(name), priced.steps.loc[name, "price"], rows)
    notes = [note for refit in analysis[REFITS] for note in refit.notes]
    # The refit without development need not warn that it is not developed.
    return [*parts, *(Note(note) for note in notes if not has_code(note, FITTED_AS_REPORTED))]


def _of_treaty(name: str, price: float, rows: pd.DataFrame) -> list[Part]:
    """The table and the picture of one treaty's changes."""
    if np.isinf(price):
        return [f"{name} has no finite price under the model, until claims are capped."]
    errors = rows["effect_error"].clip(lower=_LEAST_ERROR)
    cells = {
        "Change": list(map(marked, rows["change"], rows["converged"])),
        "Price": figures(rows["price"]),
        "Effect": list(map(change, rows["effect"])),
        label("effect_error"): [f"± {error:.0%}" for error in errors],
    }
    parts: list[Part] = [Table(f"{name}, which the model prices at {rounded(price)}.", cells)]
    if np.isfinite(rows["effect"]).any():
        caption = f"The price of {name} under each change, against the model's."
        parts.append(Picture(partial(effects_on_price, rows), caption))
    return parts


_FILE = TableFile("drivers", sheet="Drivers", heading="What moves each price")
SECTION: Section = Section(
    "What moves this price",
    _parts,
    question=Question.CHANGES,
    needs=(NEXT_YEAR, DRIVERS, REFITS),
    tables=(_FILE,),
    is_about_model=True,
)
