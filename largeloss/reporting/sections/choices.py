"""The section on each choice that was made for the user: its reason, and how to change it."""

from largeloss._spelling import option
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Part, Table
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    choices = analysis.choices
    if not choices:
        return ["The fit was given. Its model is under the settings, at the end."]
    cells = {
        "Choice": [choice.what for choice in choices],
        "Made": [choice.chosen for choice in choices],
        "Why": [choice.why for choice in choices],
        "Change with": [option(choice.argument) for choice in choices],
    }
    return [Table("", cells, prose=True)]


SECTION: Section = Section("What was chosen, and why", _parts, question=Question.ASSUMED)
