"""The section that sets the claims beside the benchmarks, and beside both together."""

from functools import partial

import pandas as pd

from largeloss import plots
from largeloss.jobs.choice import Choice
from largeloss.reporting.analysis.price_evidence import BLEND
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Note, Part, Picture, Table, TableFile
from largeloss.reporting.rounding import figures, intervals, percent
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    blend = analysis[BLEND]
    if blend is None:
        return []
    if blend.value is None:
        return [Note(blend.why_not)]
    table = blend.value.table
    cells = {"Layer": list(table.index)}
    for column in ("burning_cost", "experience", "benchmark", "combined"):
        cells[_BLEND.label(column)] = figures(table[column])
    cells["90% interval, before annual terms"] = intervals(table)
    cells[_BLEND.label("weight")] = list(map(percent, table["weight"]))
    return [
        "The benchmarks count as evidence beside the claims, in one model of the tail. Nobody "
        "chooses the weights: they follow from how much each source says about each layer. All "
        "layers share that tail, so a layer's result is no weighted mean, and can lie outside its "
        "two sources. All figures are yearly losses before annual terms, and a benchmark's are "
        "without expenses.",
        Table("", cells, _BLEND, table),
        Picture(
            partial(plots.blend, blend.value),
            "The line is the 90% interval of the combined figure.",
        ),
        *(_profile(each, each.table) for each in analysis.choices if each.table is not None),
    ]


def _profile(choice: Choice, bands: pd.DataFrame) -> Table:
    """The bands of the profile that was rated, with each band's loss to each layer."""
    cells = {"Band": list(bands.index)}
    for column in map(str, bands):
        values = bands[column]
        is_share = column == "loss_ratio"
        cells[label(column)] = list(map(percent, values)) if is_share else figures(values)
    return Table(f"The profile. {choice.chosen}. {choice.why}", cells, _PROFILE, bands)


_BLEND = TableFile(
    "blend",
    sheet="Quote",
    heading="Experience and exposure; all figures, the interval too, are before annual terms",
    labels={"burning_cost": "Burning cost, before annual terms", "weight": "Weight of the claims"},
)
_PROFILE = TableFile("profile", sheet="Quote", heading="The profile as it was rated")
SECTION: Section = Section(
    "Experience and exposure",
    _parts,
    question=Question.EXPERIENCE,
    needs=(BLEND,),
    tables=(_BLEND, _PROFILE),
    is_about_model=True,
)
