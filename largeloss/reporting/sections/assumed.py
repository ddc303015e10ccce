"""The section on all that a report's figures take for granted."""

from largeloss.reporting.parts import Items
from largeloss.reporting.section import Question, Section
from largeloss.reporting.sections.headline import HEADLINE

SECTION: Section = Section(
    "What was assumed",
    lambda analysis: [Items(analysis[HEADLINE].assumed)],
    question=Question.ASSUMED,
    needs=(HEADLINE,),
)
