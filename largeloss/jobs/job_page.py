"""The text of a job file, as ``largeloss init`` builds it up."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from largeloss._spelling import spelt_for
from largeloss._toml import as_toml
from largeloss.errors import InputError
from largeloss.findings import Finding, Level, merged, of_level, with_findings
from largeloss.options.job import TABLES, Job, by_name
from largeloss.options.routes import Flags, Keys

#: With "# " in front, a comment stays within 100 columns.
_COMMENT_WIDTH = 96
#: What starts a finding of each level at the head of a job file, in the order of the levels there.
_MARKS = {Level.DOUBT: "DOUBT: ", Level.CAUTION: "CAUTION: ", Level.NOTE: ""}
_INIT_FLAGS = by_name("claims")


class Remark(NamedTuple):
    """A comment on a treaty's term. With an ``example``, the term is one to fill in."""

    term: str
    text: str
    example: Any = None


class PageTable:
    """The lines of one table of a job file.

    ``settled`` has what the standard workbook sets. Those keys come first, and hold over any that
    are proposed later.
    """

    def __init__(self, settled: Mapping[str, Any]) -> None:
        self.lines = [f"{name} = {as_toml(value)}" for name, value in settled.items()]
        self._settled = set(settled)
        self._names = set(settled)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def key(self, name: str, value: Any, why: str = "", active: bool = True) -> None:
        """Add a key, with ``why`` as its comment. One that is not ``active`` is commented out."""
        if name in self._settled:
            return
        self._names.add(name)
        line = f"{'' if active else '# '}{name} = {as_toml(value)}"
        self.lines.append(f"{line}  # {_one_line(why)}" if why else line)

    def suggest(self, name: str, value: Any, why: str = "") -> None:
        """Add a key as a comment, for the user to take up."""
        self.key(name, value, why, active=False)


@dataclass
class JobPage:
    """The tables of a job file, and the findings that head it."""

    #: What the standard workbook sets outside ``[claims]``.
    settings: Job
    findings: list[str] = field(default_factory=list)
    _tables: dict[str, PageTable] = field(default_factory=dict)
    _treaty_lines: list[str] = field(default_factory=list)

    def table(self, name: str) -> PageTable:
        """One of a job's tables. Only those that are asked for are written."""
        if name not in self._tables:
            self._tables[name] = PageTable(getattr(self.settings, name))
        return self._tables[name]

    def treaty(
        self,
        terms: Mapping[str, Any],
        active: bool,
        remarks: Sequence[Remark] = (),
        heading: str = "[[treaty]]",
    ) -> None:
        """Add a ``[[treaty]]`` table. One that is not ``active`` is commented out."""
        table = PageTable({})
        comments = {remark.term: remark.text for remark in remarks}
        for term, value in terms.items():
            table.key(term, value, comments.get(term, ""), active)
        for remark in remarks:
            if remark.example is not None:
                table.suggest(remark.term, remark.example, remark.text)
        self._treaty_lines += ["", heading if active else f"# {heading}", *table.lines]

    def option(
        self,
        name: str,
        treaties: Sequence[tuple[Mapping[str, Any], Sequence[Remark]]],
        active: bool,
    ) -> None:
        """Add an ``[[option]]`` table, and an ``[[option.treaty]]`` for each of its treaties."""
        table = PageTable({})
        table.key("name", name, active=active)
        self._treaty_lines += ["", "[[option]]" if active else "# [[option]]", *table.lines]
        for terms, remarks in treaties:
            self.treaty(terms, active, remarks, heading="[[option.treaty]]")

    def listed(self, heading: str, table: PageTable) -> None:
        """Add a table under a heading such as ``[[line]]``, after all that were added so far."""
        self._treaty_lines += ["", heading, *table.lines]

    def attempt[T](
        self,
        work: Callable[[], T],
        failure: str,
        *about: str,
        code: str,
        level: Level = Level.DOUBT,
    ) -> T | None:
        """The result of ``work``; or if it fails, None and a finding that starts with ``failure``.

        The work's own findings are dropped, because the finished job is read again for them.
        """
        try:
            return with_findings(work).result
        except InputError as error:
            self.findings.append(Finding(f"{failure} {error}", code, level, about))
            return None

    def body(self) -> str:
        """The tables as TOML, in the order of a job."""
        lines = []
        for name in (name for name in TABLES if name in self._tables):
            if name != "top":
                lines += ["", f"[{name}]"]
            lines += self._tables[name].lines
        return "\n".join([*lines, *self._treaty_lines])

    def text(self, file_name: str) -> str:
        """The whole file: a heading and the findings as comments, and then the tables."""
        heading = [
            f"What largeloss found. Read it, then run: largeloss check {_one_line(file_name)}",
        ]
        findings = merged(self.findings)
        for level, mark in _MARKS.items():
            heading += [mark + _one_line(finding) for finding in of_level(findings, level)]
        comments = [
            f"# {line}"
            for text in heading
            for line in textwrap.wrap(text, _COMMENT_WIDTH, subsequent_indent="  ")
        ]
        return "\n".join([*comments, "", self.body(), ""])


def naming_flags() -> AbstractContextManager[None]:
    """In here, an error gives each way out as a key of the job file and as a flag of ``init``."""
    return spelt_for(_as_key_and_flag)


def _as_key_and_flag(name: str, value: Any) -> str | None:
    """Spell an option as a key of the job file, and also as a flag if ``init`` takes it."""
    as_key = Keys()(name, value)
    if name not in _INIT_FLAGS:
        return as_key
    return f"{as_key} (or init's {Flags(_INIT_FLAGS)(name, value)})"


def _one_line(text: str) -> str:
    """Text that is safe in a comment: without line breaks or other control characters."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
