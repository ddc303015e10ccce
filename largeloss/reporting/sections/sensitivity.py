"""The section on the 1-in-200 loss under one change at a time."""

from functools import partial

from largeloss import plots
from largeloss.reporting.analysis.ranges import SENSITIVITY
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Picture, Table, TableFile, marked, not_made
from largeloss.reporting.rounding import change, rounded
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    sensitivity = analysis[SENSITIVITY].value
    if sensitivity is None:
        return not_made(analysis[SENSITIVITY].why_not)
    table = sensitivity.table
    # A change that could not be fitted has no verdict, and gets a note in place of a mark.
    has_no_mark = table["converged"].ne(False)
    cells = {
        "Change": list(map(marked, table.index, has_no_mark)),
        "1-in-200 loss": list(map(rounded, table["loss"], table["loss_error"])),
        "Moves by": list(map(change, table["change"])),
    }
    caption = (
        "The further a mark is from the dotted line, the more the answer leans on that assumption. "
        "Bars are two numerical errors either side."
    )
    return [
        Picture(partial(plots.sensitivity, sensitivity), caption),
        Table("", cells, _FILE, table),
        *map(Note, analysis.new_notes(sensitivity.notes)),
    ]


_FILE = TableFile("sensitivity")
SECTION: Section = Section(
    "Sensitivity",
    _parts,
    question=Question.CHANGES,
    needs=(SENSITIVITY,),
    tables=(_FILE,),
    is_about_model=True,
)
