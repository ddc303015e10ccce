"""The notes and doubts of one reading. A note is routine; a doubt could move a price."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.notation.words import fold
from largeloss.reading.cells.layout import TABLES

TITLE = "title"


@dataclass
class ReadingLog:
    """``proposed`` holds the options that the file itself speaks for."""

    ignored: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    proposed: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """An empty one, for a reading's options."""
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
        """Whether the user has seen any of these."""
        return bool({*map(fold, names)} & {*map(fold, self.ignored)})

    def doubt(self, text: str, *about: str) -> None:
        """Raise a doubt, unless one of the names that it is ``about`` is ignored."""
        if not self.ignores(*about):
            answer = option("ignore", [*self.ignored, about[0]])
            message = f"{text} If all is as it should be, give {answer}."
            if message not in self.doubts:
                self.doubts.append(message)

    def check_ignored(self, known: Iterable[str]) -> None:
        """Refuse a name that is nowhere in the file. ``table#column`` may be in another."""
        names = list(dict.fromkeys([*known, TITLE, *TABLES]))
        folded = set(map(fold, names))
        for name in self.ignored:
            if not {fold(name), fold(name.rpartition("#")[0])} & folded:
                raise unknown(f"column or sheet in {option('ignore')}", name, names)
