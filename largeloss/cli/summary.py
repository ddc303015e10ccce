"""The short form of a command's result: the answer, and then as many findings as fit a screen."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from largeloss._display import count
from largeloss.cli.terminal import Verbatim, labelled, printable, rows_of, write, write_finding
from largeloss.findings import NOT_CONVERGED, Finding, Level, as_finding, has_code

#: The rows of one screen.
MOST_ROWS = 45
#: So many cautions are shown, however long the answer is.
_LEAST_CAUTIONS = 3
#: These cautions say that a figure is missing or cannot be used, so they are never left out.
_GRAVE = (NOT_CONVERGED, "not-priced", "option-not-priced")
#: What a result prints in front of a finding.
_LABEL = re.compile(r"^(Warning|Caution|Note): ")


class Paragraph(NamedTuple):
    """Sentences and tables that belong together."""

    lines: Sequence[str]
    #: What to call the paragraph if there is no room for it. Without a name it is always shown.
    optional_name: str = ""

    @property
    def rows(self) -> int:
        """Its rows on the screen, with the blank one before it."""
        return 1 + sum(map(rows_of, self.lines))


@dataclass(frozen=True)
class Summary:
    """What a command prints unless it is given ``--verbose``."""

    paragraphs: Sequence[Paragraph]
    #: The result's own findings, the weightiest first. Those that were warned of may be among them.
    findings: Sequence[str] = ()
    #: The last lines, which name the files that were written.
    ending: Sequence[str] = ()
    #: Those of the findings without which the answer would mislead. They are always shown.
    essential: Sequence[str] = ()


def as_text(paragraphs: Iterable[Paragraph]) -> list[str]:
    """Each paragraph as one block of text."""
    return ["\n".join(paragraph.lines) for paragraph in paragraphs]


def show_summary(summary: Summary, warned: Sequence[str]) -> None:
    """Print the answer, the findings that there is room for, and what was left out."""
    findings = _in_order(warned, summary.findings)
    screen = _fitted(summary, findings, warned)
    for place, paragraph in enumerate(screen.paragraphs):
        for line in [*([""] if place else []), *paragraph.lines]:
            write(line, sys.stdout)
    _show_findings(screen.findings)
    for line in ["", *screen.what_is_left(summary, findings), *summary.ending]:
        write(line, sys.stdout)


def show_everything(blocks: Iterable[object], summary: Summary, warned: Sequence[str]) -> None:
    """Print a result's full text, and then every finding."""
    findings = _in_order(warned, summary.findings)
    texts = (without_findings(str(block), [*findings, *summary.findings]) for block in blocks)
    write(Verbatim("\n\n".join(filter(None, texts))), sys.stdout)
    _show_findings(findings)
    if summary.ending:
        write(Verbatim("\n".join(["", *summary.ending])), sys.stdout)


def without_findings(text: str, findings: Iterable[str]) -> str:
    """A result's text without the lines that only repeat one of these findings."""
    wordings = set(map(_wording, findings))
    lines = text.split("\n")
    return "\n".join(
        line for line in lines if _wording(_LABEL.sub("", line.strip())) not in wordings
    )


def _wording(message: str) -> str:
    """A finding's words. A page has the same words without the marks that set off code."""
    return printable(message).replace("`", "")


def _level(message: str) -> Level:
    return as_finding(message).level


def _in_order(warned: Sequence[str], of_result: Sequence[str]) -> list[str]:
    """Each finding once: the doubts, the grave cautions, the other cautions, and the notes.

    A warning that the result does not repeat is about the request, such as a flag that has no
    effect, so it goes before the result's own findings.
    """
    warned_by_wording = {_wording(message): message for message in warned}
    by_wording = {
        _wording(message): warned_by_wording.get(_wording(message), as_finding(message))
        for message in of_result
    }
    # A result may repeat a warning with a sentence added to it.
    of_request = [
        message
        for wording, message in warned_by_wording.items()
        if not any(wording in longer for longer in by_wording)
    ]

    def rank(message: str) -> tuple[bool, bool, bool]:
        level = _level(message)
        return level is not Level.DOUBT, not has_code(message, *_GRAVE), level is Level.NOTE

    return sorted([*of_request, *by_wording.values()], key=rank)


def _show_findings(findings: Sequence[str]) -> None:
    if findings:
        write("", sys.stderr)
    for finding in findings:
        write_finding(finding)


class _Screen(NamedTuple):
    """The paragraphs and the findings that are shown."""

    paragraphs: list[Paragraph]
    findings: list[str]

    def what_is_left(self, summary: Summary, findings: Sequence[str]) -> list[str]:
        """Sentences that count the findings, for a reader of standard output alone too."""
        paragraphs = [each for each in summary.paragraphs if each.lines]
        left_out = [each.optional_name for each in paragraphs if each not in self.paragraphs]
        left_out += _counted([each for each in findings if each not in self.findings], "more ")
        shown = f"Shown: {_listed(_counted(self.findings))}. " if self.findings else ""
        return [f"{shown}Add --verbose for {_listed([*left_out, 'the details'])}."]

    def rows(self, summary: Summary, findings: Sequence[str]) -> int:
        """The rows that `show_summary` prints for this screen."""
        last_lines = [*self.what_is_left(summary, findings), *summary.ending]
        lines = [*map(labelled, self.findings), *last_lines]
        blank_rows = 1 if self.findings else 0
        return sum(each.rows for each in self.paragraphs) + sum(map(rows_of, lines)) + blank_rows


def _fitted(summary: Summary, findings: Sequence[str], warned: Sequence[str]) -> _Screen:
    """What must be shown; and then, while there is room, paragraphs, cautions and notes."""
    paragraphs = [each for each in summary.paragraphs if each.lines]
    cautions = [each for each in findings if _level(each) is Level.CAUTION]
    notes = [each for each in findings if _level(each) is Level.NOTE]
    needed = [each for each in findings if _level(each) is Level.DOUBT or has_code(each, *_GRAVE)]
    screen = _Screen([], [])

    def adding(more_paragraphs: Sequence[Paragraph], more_findings: Sequence[str]) -> _Screen:
        return _Screen(
            [each for each in paragraphs if each in (*screen.paragraphs, *more_paragraphs)],
            [each for each in findings if each in (*screen.findings, *more_findings)],
        )

    def fits(candidate: _Screen) -> bool:
        return candidate.rows(summary, findings) <= MOST_ROWS

    answer = [each for each in paragraphs if not each.optional_name]
    screen = adding(answer, [*needed, *summary.essential, *cautions[:_LEAST_CAUTIONS]])
    for paragraph in paragraphs:
        if fits(longer := adding([paragraph], [])):
            screen = longer
    for caution in cautions:
        if not fits(longer := adding([], [caution])):
            return screen
        screen = longer
    # The other notes are routine, and none is weightier than the next: all are shown, or none.
    for group in ([each for each in notes if each in warned], notes):
        if fits(longer := adding([], group)):
            screen = longer
    return screen


def _counted(findings: Sequence[str], adjective: str = "") -> list[str]:
    """The number of findings of each level, as in "2 more cautions"."""
    numbers = Counter(each.level if isinstance(each, Finding) else "warning" for each in findings)
    return [count(number, f"{adjective}{level}") for level, number in numbers.items()]


def _listed(items: Sequence[str]) -> str:
    """Items as "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
