"""Findings: what largeloss has to tell the user beside a result.

A finding is made by `note`, `doubt` or `caution`. Code that treats some findings differently tests
their ``code`` with `has_code`, and never their words, so a sentence can be edited freely.

Inner functions return their findings. A public function passes them to `warn`, which raises a
Python warning. When our own code calls a public function, it gets them back from `with_findings`.
"""

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple, Self

from largeloss._spelling import Route, option, spelt_for
from largeloss.errors import ConvergenceWarning, LargeLossWarning

#: The code of a finding that is raised as a `ConvergenceWarning`.
NOT_CONVERGED = "not-converged"
#: The code of a finding that came from a saved fit, which stores only the text.
SAVED = "saved"

_PACKAGE = str(Path(__file__).parent) + os.sep


class Level(StrEnum):
    """How much attention a finding needs."""

    #: Routine, or something that the user did not supply.
    NOTE = "note"
    #: A file may have been misread.
    DOUBT = "doubt"
    #: The result is fragile.
    CAUTION = "caution"


@dataclass(frozen=True)
class Remedy:
    """The options that answer a finding, such as ``Remedy({"event": "Cat code"})``.

    A name is that of an option, or its path if two tables share the name: ``"forecast.exposure"``.
    A value of None is one that only the user can supply. In a sentence, a remedy is spelt for the
    route in use: Python, the command line or a job file.
    """

    options: Mapping[str, Any]

    def without(self, given: Collection[str]) -> "Remedy":
        """The part of this remedy that is not among the options that the user has ``given``."""
        return Remedy({name: value for name, value in self.options.items() if name not in given})

    def spelt(self, route: Route | None) -> str:
        """What to write on one route. None is Python."""
        with spelt_for(route):
            return str(self)

    def __bool__(self) -> bool:
        return bool(self.options)

    def __str__(self) -> str:
        return " and ".join(option(name, value) for name, value in self.options.items())


class Finding(str):
    """One thing to tell the user.

    A finding is also its own text. So the ``warnings`` and ``notes`` of every result hold strings,
    as they always have, and two findings are equal when their texts are.

    Attributes
    ----------
    code
        The kind of finding, such as ``"unused-column"``.
    level
        Whether it is a note, a doubt or a caution.
    subject
        The names of what it is about: columns, sheets, treaties or parameters.
    remedy
        The options that make it go away. It is empty if no option does.
    rows
        The rows of the listing that it is about, numbered as in its text. It is empty if the
        finding is about whole columns or sheets.
    ignore
        The value of ``ignore=`` that silences it, which the end of its text offers. It is empty
        if the finding cannot be ignored.
    """

    code: str
    level: Level
    subject: tuple[str, ...]
    remedy: Remedy
    rows: tuple[int, ...]
    ignore: tuple[str, ...]

    def __new__(
        cls,
        text: str,
        code: str,
        level: Level,
        subject: tuple[str, ...] = (),
        remedy: Remedy | None = None,
        rows: Iterable[int] = (),
        ignore: Iterable[str] = (),
    ) -> Self:
        finding = super().__new__(cls, text)
        finding.code = code
        finding.level = level
        finding.subject = subject
        finding.remedy = remedy or Remedy({})
        finding.rows = tuple(map(int, rows))
        finding.ignore = tuple(ignore)
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self.code, self.level, self.subject, self.remedy, self.rows, self.ignore)
        return Finding, (self.text, *parts)

    @property
    def text(self) -> str:
        """The whole message, as a plain string."""
        return str(self)

    def reworded(self, text: str) -> "Finding":
        """The same finding in other words. Joining strings would lose its code."""
        return Finding(
            text, self.code, self.level, self.subject, self.remedy, self.rows, self.ignore
        )


def note(text: str, *subject: str, code: str, remedy: Remedy | None = None) -> Finding:
    """A finding that is routine, or is of something that the user did not supply."""
    return Finding(text, code, Level.NOTE, subject, remedy)


def doubt(
    text: str, *subject: str, code: str, remedy: Remedy | None = None, rows: Iterable[int] = ()
) -> Finding:
    """A finding that a file may have been misread."""
    return Finding(text, code, Level.DOUBT, subject, remedy, rows)


def caution(text: str, *subject: str, code: str, remedy: Remedy | None = None) -> Finding:
    """A finding that a result is fragile."""
    return Finding(text, code, Level.CAUTION, subject, remedy)


def has_code(message: str, *codes: str) -> bool:
    """Whether a message is a finding with one of these codes."""
    return isinstance(message, Finding) and message.code in codes


def as_finding(message: str) -> Finding:
    """A finding as it is; or the bare text that a saved fit kept of one, as a caution."""
    return message if isinstance(message, Finding) else caution(message, code=SAVED)


def offer_to_ignore(names: Sequence[str]) -> str:
    """The sentence that ends a finding which ``ignore=names`` silences; empty without names."""
    return f" If all is as it should be, give {option('ignore', list(names))}." if names else ""


def of_level(messages: Iterable[str], level: Level) -> list[Finding]:
    """The findings of one level among some messages."""
    return [finding for finding in map(as_finding, messages) if finding.level is level]


def merged(messages: Iterable[str]) -> list[Finding]:
    """The findings without repeats, and with all those of one code and level as one finding."""
    groups: dict[tuple[str, Level], list[Finding]] = {}
    for finding in map(as_finding, dict.fromkeys(messages)):
        # The findings of a saved fit have lost their codes, so nothing says that two are alike.
        kind = finding.text if finding.code == SAVED else finding.code
        groups.setdefault((kind, finding.level), []).append(finding)
    return [group[0] if len(group) == 1 else _as_one(group) for group in groups.values()]


def _as_one(group: Sequence[Finding]) -> Finding:
    """Several findings of one code as one. The advice that they share is given once, at the end."""
    statements = [each.removesuffix(offer_to_ignore(each.ignore)) for each in group]
    shared_end = os.path.commonprefix([text[::-1] for text in statements])[::-1]  # noqa: RUF071
    _, _, advice = shared_end.partition(". ")
    ending = f" {advice}" if advice else ""
    ignore = _each_once(each.ignore for each in group)
    text = " ".join(statement.removesuffix(ending) for statement in statements)
    options: Any = {}
    for each in group:
        options = _joined_options(options, each.remedy.options)
    return Finding(
        text + ending + offer_to_ignore(ignore),
        group[0].code,
        group[0].level,
        _each_once(each.subject for each in group),
        Remedy(options),
        _each_once(each.rows for each in group),
        ignore,
    )


def _each_once[T](groups: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(item for group in groups for item in group))


def _joined_options(first: Any, second: Any) -> Any:
    """Two values of an option as one. Tables and lists are joined; of other values, the first."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        both = {
            name: _joined_options(first[name], second[name]) for name in first if name in second
        }
        return {**first, **second, **both}
    if isinstance(first, list) and isinstance(second, list):
        return [*first, *(item for item in second if item not in first)]
    return first


#: Who gets the findings of the work in this thread, in place of Python's warnings.
_receiver: ContextVar[Callable[[Finding], None] | None] = ContextVar("receiver", default=None)


def warn(message: str) -> None:
    """Hand a finding to our own caller if there is one, and otherwise warn the user.

    The warning points at the user's own line, and not at ours.
    """
    finding = as_finding(message)
    receiver = _receiver.get()
    if receiver is not None:
        receiver(finding)
        return
    category = ConvergenceWarning if finding.code == NOT_CONVERGED else LargeLossWarning
    warnings.warn(category(finding), stacklevel=2, skip_file_prefixes=(_PACKAGE,))


@contextmanager
def findings_to(receiver: Callable[[Finding], None]) -> Iterator[None]:
    """Give each finding of the work in this block to ``receiver``, and raise no warning for it.

    Unlike ``warnings.catch_warnings``, this changes nothing for any other thread.
    """
    token = _receiver.set(receiver)
    try:
        yield
    finally:
        _receiver.reset(token)


class WithFindings[T](NamedTuple):
    """A result, and the findings that were made on the way to it."""

    result: T
    findings: list[Finding]


def with_findings[T](work: Callable[[], T]) -> WithFindings[T]:
    """Call a public function, and return the findings that it would have warned of."""
    findings: list[Finding] = []
    with findings_to(findings.append):
        result = work()
    return WithFindings(result, findings)
