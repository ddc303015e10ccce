"""The findings of one reading. A note is routine; a doubt says that a file may be misread."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.findings import Finding, Level, Remedy, note, offer_to_ignore
from largeloss.notation.words import fold
from largeloss.reading.cells.layout import TABLES

#: The name by which ``ignore=`` refers to the lines of text around a table.
TITLE = "title"


@dataclass
class ReadingLog:
    """The findings of one reading, in the order in which they were made.

    ``ignored`` has the columns and sheets that the user has seen, and that need no doubt.
    ``proposed`` has the options that the file itself speaks for, such as a floor in its title.
    ``doubts`` has the cautions too, since the user is warned of both.
    """

    ignored: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    proposed: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """An empty log for a reading with these options."""
        given = options.get("ignore")
        if given is None:
            return cls()
        names = given if isinstance(given, list | tuple | set) else [given]
        if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in names):
            raise InputError(
                f"{option('ignore')} takes names of columns and sheets, not {given!r}."
            )
        return cls(tuple(map(str, names)))

    def ignores(self, *names: str) -> bool:
        """Whether ``ignore=`` has any of these names of columns or sheets."""
        return bool({*map(fold, names)} & {*map(fold, self.ignored)})

    def note(self, text: str, *about: str, code: str, remedy: Remedy | None = None) -> None:
        """Record a routine choice. ``about`` names the columns or sheets that it concerns."""
        self.notes.append(note(text, *about, code=code, remedy=remedy))

    def doubt(
        self,
        text: str,
        *about: str,
        code: str,
        remedy: Remedy | None = None,
        rows: Iterable[int] = (),
    ) -> None:
        """Record a doubt, unless the user ignores one of the names that it is ``about``.

        ``remedy`` is what ``text`` asks for if the file was misread. Without one, the remedy is to
        ignore the first name, which every doubt offers for the case that all is well.
        """
        self._record(Level.DOUBT, text, about, code, remedy, rows)

    def caution(self, text: str, *about: str, code: str, remedy: Remedy | None = None) -> None:
        """Record that a file was read rightly, but gives a fragile result. It can be ignored."""
        self._record(Level.CAUTION, text, about, code, remedy, ())

    def _record(
        self,
        level: Level,
        text: str,
        about: tuple[str, ...],
        code: str,
        remedy: Remedy | None,
        rows: Iterable[int],
    ) -> None:
        if self.ignores(*about):
            return
        ignore = [*self.ignored, about[0]]
        message = text + offer_to_ignore(ignore)
        remedy = remedy or Remedy({"ignore": ignore})
        if message not in self.doubts:
            self.doubts.append(Finding(message, code, level, about, remedy, rows, ignore))

    def check_ignored(self, known: Iterable[str]) -> None:
        """Refuse an ignored name that is not among the ``known`` columns and sheets.

        For a name such as ``premium#Earned``, only the table must be known, since its columns may
        be in another file.
        """
        names = list(dict.fromkeys([*known, TITLE, *TABLES]))
        folded = set(map(fold, names))
        for name in self.ignored:
            table = name.rpartition("#")[0]
            if fold(name) not in folded and fold(table) not in folded:
                raise unknown(f"column or sheet in {option('ignore')}", name, names)
