"""The user's selection, beside the model's posterior."""

import math
from typing import Any

from largeloss._display import figure
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.section import Question, Section

_ROWS = {"alpha": "Pareto alpha", "count": "Claims a year"}
#: Alpha and the count are shown to so many significant digits.
_DIGITS = 3


def _parts(analysis: Analysis) -> list[Part]:
    selection = analysis.selection
    if selection is None:
        return []
    over, table = selection.placed(analysis.scenario)
    ends = zip(table["lower"], table["upper"], strict=True)
    cells: dict[str, Any] = {
        f"Over {figure(over, 7)}": [_ROWS[name] for name in table.index],
        "Your selection": [_shown(value, "the model's") for value in table["selected"]],
        "The model's median": [_shown(value) for value in table["median"]],
        "Its 90% interval": [f"{_shown(lower)} to {_shown(upper)}" for lower, upper in ends],
        "Your percentile in it": [
            "n/a" if math.isnan(value) else f"{value:.0f}" for value in table["percentile"]
        ],
    }
    caption = "This report quotes your selection, in place of the model's figures."
    if not math.isclose(over, selection.tail.in_forecast(analysis.scenario).over):
        caption += f" The two are compared over {figure(over, 7)}, where the model's claims start."
    if selection.reason:
        caption += f" Your reason: “{selection.reason}”"
    return [Table(caption, cells, _FILE, table.assign(over=over).rename_axis("figure"))]


def _shown(value: float, if_missing: str = "n/a") -> str:
    return if_missing if math.isnan(value) else figure(value, _DIGITS)


_FILE = TableFile(
    "selection",
    sheet="Selection",
    heading="Where the selection lies in the model's posterior",
    labels={"median": "The model's median", "percentile": "Percentile of the selection"},
)
SECTION: Section = Section(
    "Your selection", _parts, question=Question.QUOTED, tables=(_FILE,), is_on_top=True
)
