"""How much room text takes on the printed sheet, and how it is shortened to fit."""

import re
import textwrap
from collections.abc import Iterable

#: The characters on a line across the sheet, in a wide font at the size in ``first.html``.
FULL_WIDTH = 108
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z'\"“`-])")
_OPTION = re.compile(
    r"""
    `               # `max_claim = ...`
    | (?<!\S)--\w   # --max-claim
    | [a-z]=        # max_claim=
    """,
    re.VERBOSE,
)
#: A name that is longer than this loses its middle. Similar names often differ at their ends.
_LONGEST_NAME = 36
_KEPT_END = 14


def lines(texts: Iterable[str], width: int = FULL_WIDTH) -> int:
    """The lines that some paragraphs take in a column of ``width`` characters."""
    return sum(len(textwrap.wrap(text, width)) for text in texts)


def short_name(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name of at most ``longest`` characters."""
    if len(name) <= longest:
        return name
    return f"{name[: longest - _KEPT_END - 1]}…{name[-_KEPT_END:]}"


def cut(text: str, longest: int) -> str:
    """The start of a text, in at most ``longest`` characters, with a mark if it was cut."""
    if len(text) <= longest:
        return text
    start = text[: longest - 1]
    return f"{start.rpartition(' ')[0] or start}…"


def in_brief(caution: str, longest: int) -> str:
    """A caution's opening sentences, up to the first that says which option to type."""
    brief, *others = _SENTENCE_END.split(caution)
    for sentence in others:
        if _OPTION.search(sentence) or len(brief) + len(sentence) >= longest:
            break
        brief += f" {sentence}"
    return cut(brief, longest)
