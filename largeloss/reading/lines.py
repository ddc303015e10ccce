"""The lines of business in a workbook that holds several, and which of them a label names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.notation.units import is_money_word
from largeloss.notation.words import unaccented

#: The words around a line's name in the name of its listing, as in "Large property claims 2026".
_OF_A_LISTING = re.compile(
    r"(?i)\b(large|claims?|loss(es)?|events?|list(ing)?|(gross)?sch(a|ä|ae)den|sinistres"
    r"|(19|20)\d\d)\b"
)
#: The words that can stand beside a line's name without making it another line's. Any other word
#: may narrow or widen the business, as in "Motor hull premium" or "Non-motor inflation".
_NEUTRAL = re.compile(
    r"""
    \d+ | and | of | for | in | the | per | p | a | pa | years? | annual | yearly | lines?
    | claims? | loss(es)? | events? | severity | inflation | trend | selected | assumed
    | premiums? | pramien? | primes? | income | gross | earned | written | subject
    | e?gnpi | g[we]p | index | rates? | changes? | exposure | floors? | reporting | thresholds?
    | risks? | profile | programmes? | programs? | layers | treaty | treaties | options
    | largest | maximum | max | possible | probable | policy | limit | sum | insured | pml | mpl
    """,
    re.VERBOSE,
)
#: What parts the names in a label for several lines, as in "Property and cat inflation".
_BETWEEN_NAMES = r"(?i)\band\b|[&,/+]"


def _words(text: str) -> str:
    """A text's words in any alphabet, without case or accents, and parted by single spaces."""
    return " ".join(re.findall(r"[^\W_]+", unaccented(text.replace("&", " and "))))


def line_of_sheet(sheet: str) -> str:
    """The line that a listing's sheet is named after: "Cat" for "Cat events". It may be empty."""
    return " ".join(_OF_A_LISTING.sub(" ", sheet.replace("_", " ")).split()).strip(" -,.")


@dataclass(frozen=True)
class Lines:
    """The line that a job is for, and the workbook's other lines. It is false without a line."""

    line: str = ""
    others: tuple[str, ...] = ()

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        """The lines that the options for reading name, checked."""
        line = options.get("line")
        given = options.get("other_lines") or []
        others = list(given) if isinstance(given, list | tuple) else [given]
        if line is None:
            if others:
                raise InputError(f"{option('other_lines')} needs {option('line')} too.")
            return cls()
        names = [line, *others]
        if not all(isinstance(name, str) and _words(name) for name in names):
            raise InputError(
                f"{option('line')} and {option('other_lines')} take names such as 'Property', "
                f"and not {names!r}."
            )
        if _words(line) in map(_words, others):
            raise InputError(f"{line!r} is the job's line. Take it out of {option('other_lines')}.")
        return cls(line, tuple(others))

    def __bool__(self) -> bool:
        return bool(self.line)

    @property
    def names(self) -> tuple[str, ...]:
        """Every line, with the job's first."""
        return (self.line, *self.others) if self.line else ()

    def called(self, text: str) -> str:
        """The line whose whole name is this text, as "Cat" or "Cat events"; or empty text."""
        for spelling in (text, line_of_sheet(text)):
            for name in self.names:
                if _words(name) == _words(spelling):
                    return name
        return ""

    def _split(self, text: str) -> tuple[set[str], str]:
        """The lines that a text names, and its other words.

        Longer names are taken out first, so "Motor liability" names neither Motor nor Liability.
        """
        named = set()
        rest = _words(text)
        for name in sorted(self.names, key=lambda name: -len(_words(name))):
            rest, count = re.subn(rf"(?<!\S){re.escape(_words(name))}(?!\S)", "|", rest)
            if count:
                named.add(name)
        return named, " ".join(rest.replace("|", " ").split())

    def named_in(self, text: str) -> set[str]:
        """The lines whose names stand in a text."""
        return self._split(text)[0]

    def without_names(self, text: str) -> str:
        """A text's words, without the names of lines."""
        return self._split(text)[1]

    def is_of_others(self, text: str) -> bool:
        """Whether a label names some line, and not the job's."""
        named = self.named_in(text)
        return bool(named) and self.line not in named

    def _is_neutral(self, text: str) -> bool:
        words = self.without_names(text).split()
        return all(_NEUTRAL.fullmatch(word) or is_money_word(word) for word in words)

    def is_only_of_line(self, text: str) -> bool:
        """Whether a label plainly belongs to the job's line alone, as "Property premium" does."""
        return self.named_in(text) == {self.line} and self._is_neutral(text)

    def includes_line(self, text: str) -> bool:
        """Whether a label plainly belongs to the job's line, perhaps in a list with others."""
        named = self.named_in(text)
        is_list = len(named) == 1 or bool(re.search(_BETWEEN_NAMES, text))
        return self.line in named and is_list and self._is_neutral(text)

    def is_of_every_line(self, text: str) -> bool:
        """Whether a label names no business at all, as "Claims inflation" does."""
        return not self.named_in(text) and self._is_neutral(text)
