"""How a section of the report is declared, and how the report's contents follow from that.

To add a section
----------------
1. Write a file in ``sections/`` that ends in one `Section`. ``sections/backtest.py`` is a short
   example. If the section needs a new computation, declare that in the same file::

       def _largest(analysis):
           return analysis.claims.frame.nlargest(5, "amount")

       def _parts(analysis):
           claims = analysis[_LARGEST]
           cells = {"Year": claims["year"], "Amount": figures(claims["amount"])}
           return ["The five largest claims.", Table("", cells, _FILE, claims)]

       _LARGEST = Computation(_largest)
       _FILE = TableFile("largest", sheet="Claims", heading="The five largest claims")
       SECTION: Section = Section("The largest claims", _parts, needs=(_LARGEST,), tables=(_FILE,))

2. Put it in the list in ``sections/order.py``.

The page, the CSV files, ``report.json``, `Report.tables`, the workbook and the list of cautions
then have it. Give it the `Question` that it helps to answer, which decides where it is folded.
A computation that several sections share goes in a file of ``analysis/``.
Wrap work that some claims do not allow in `Analysis.attempt`, which keeps the reason.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum, StrEnum, auto
from typing import NamedTuple

from largeloss.reporting.analysis.work import Analysis, Need
from largeloss.reporting.parts import Data, Heading, Items, Note, Part, Table, TableFile
from largeloss.reporting.weights import weightiest_first

_ABOUT_MODEL = "This section is about the model. Its figures do not allow for your selection."


class Question(StrEnum):
    """What a reviewer asks, in order. The page folds each section under one of these."""

    QUOTED = "What exactly is quoted?"
    ASSUMED = "What needs care?"
    READ = "Were the claims read correctly?"
    EXPERIENCE = "How do past claims lead to the answer?"
    CHANGES = "What would change the answer?"
    BAD_YEAR = "How bad could next year be?"
    FIT = "Does the model fit the claims?"
    REPEAT = "How can I repeat this report?"


class Concern(IntEnum):
    """What a section's cautions are about. Cautions of equal weight are listed in this order."""

    #: How far the headline moves.
    RANGES = auto()
    #: How the file was read.
    READING = auto()
    #: What the forecast leaves out.
    FORECAST = auto()
    #: How well the model fits.
    FIT = auto()
    PRICES = auto()


@dataclass(frozen=True, eq=False)
class Section:
    """All that the report knows of one section."""

    title: str
    #: Returns what stands under the title. A section that returns nothing is left off the page.
    parts: Callable[[Analysis], Sequence[Part | Data]]
    _: KW_ONLY
    question: Question = Question.FIT
    #: The computations whose results ``parts`` and ``cautions`` read.
    needs: Sequence[Need] = ()
    #: Every table that ``parts`` may save.
    tables: Sequence[TableFile] = ()
    #: Returns the section's cautions. ``weights.py`` says which of them reach the first page.
    cautions: Callable[[Analysis], Iterable[str]] = lambda analysis: ()
    concern: Concern = Concern.FIT
    #: Whether printing the report shows its tables too.
    is_on_top: bool = False
    #: Whether its figures are the model's even where a selection is quoted. It then says so.
    is_about_model: bool = False


class Written(NamedTuple):
    """A folded part of the page."""

    title: str
    parts: list[Part]


class Contents(NamedTuple):
    """What the sections give for one analysis."""

    on_top: list[Table]
    folded: list[Written]
    #: The unrounded tables, for the files and the workbook.
    data: list[Data]
    #: The weightiest comes first.
    cautions: list[str]


def contents(sections: Sequence[Section], analysis: Analysis) -> Contents:
    """Write the sections, from an analysis that has the results which they need."""
    on_top: list[Table] = []
    by_concern = sorted(sections, key=lambda section: section.concern)
    cautions = weightiest_first(
        each for section in by_concern for each in section.cautions(analysis)
    )
    answers: dict[Question, list[Part]] = {question: [] for question in Question}
    if cautions:
        answers[Question.ASSUMED] += [Heading("Every caution"), Items(cautions)]
    data = []
    for section in sections:
        parts = section.parts(analysis)
        its_data = _data_of(section, parts)
        if section.is_about_model and analysis.selection is not None and parts:
            parts = [Note(_ABOUT_MODEL), *parts]
            its_data = list(map(_of_model, its_data))
        data += its_data
        shown = [part for part in parts if not isinstance(part, Data)]
        if section.is_on_top:
            on_top += [part for part in shown if isinstance(part, Table)]
        if shown:
            answers[section.question] += [Heading(section.title), *shown]
    folded = [Written(question.value, parts) for question, parts in answers.items() if parts]
    return Contents(on_top, folded, data, cautions)


def _of_model(data: Data) -> Data:
    """A table whose heading in the workbook says that it leaves out the selection."""
    heading = f"{data.file.heading}, by the model without your selection"
    return Data(replace(data.file, heading=heading), data.table)


def _data_of(section: Section, parts: Sequence[Part | Data]) -> list[Data]:
    """The tables that a section's parts save. Each must be one that the section declares."""
    data = []
    for part in parts:
        if isinstance(part, Data):
            data.append(part)
        elif isinstance(part, Table) and part.file is not None and part.data is not None:
            data.append(Data(part.file, part.data))
    undeclared = [each.file.name for each in data if each.file not in section.tables]
    if undeclared:
        raise LookupError(f"Add {undeclared} to the tables of the section {section.title!r}.")
    return data
