"""Writing to the terminal: answers on standard output, and findings on standard error."""

import re
import shutil
import sys
import textwrap
from typing import TextIO

from largeloss.findings import Finding, Level

#: The width that tables are made for, and that rows are counted at.
WIDTH = 100
#: Every control character but a tab and a line feed.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
#: A line break, with the space around it.
_BREAK = re.compile(r"\s*[\n\u2028\u2029]\s*")


class Verbatim(str):
    """Text whose lines must not be broken, such as a table."""


def printable(text: object) -> str:
    """Text with its control characters escaped, so that a file cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def labelled(message: str) -> str:
    """A finding as one line that begins with its level. Other libraries' messages are warnings."""
    line = _BREAK.sub(" ", printable(message))
    if not isinstance(message, Finding):
        return f"Warning: {line}"
    line = f"{message.level.capitalize()}: {line}"
    # A script finds a doubt by the start of its line, and must get the whole of it.
    return Verbatim(line) if message.level is Level.DOUBT else line


def terms_line(name: str, terms: str) -> str:
    """A treaty's terms after its name, unless they begin with the name, as in "5 xs 2"."""
    return terms if terms.startswith(f"{name} ") else f"{name}: {terms}"


def rows_of(text: str) -> int:
    """The number of rows that some text takes on a terminal of the usual width."""
    return sum(max(1, -(-len(line) // WIDTH)) for line in _wrapped(text, WIDTH).split("\n"))


def _wrapped(text: str, width: int) -> str:
    """Text with its long lines broken between words, unless it is `Verbatim`."""
    if isinstance(text, Verbatim):
        return text
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    lines = []
    for line in text.split("\n"):
        wrapper.subsequent_indent = " " * (len(line) - len(line.lstrip()) + 2)
        lines.append(wrapper.fill(line) if len(line) > width else line)
    return "\n".join(lines)


def write(text: str, stream: TextIO | None) -> None:
    """Write some lines at once, so that the two streams keep their order where they are mixed.

    Sentences are wrapped for a person at a terminal, and left whole for a file or a pipe.
    """
    if stream is None:
        return
    shown = printable(text)
    if stream.isatty() and not isinstance(text, Verbatim):
        shown = _wrapped(shown, min(WIDTH, shutil.get_terminal_size((WIDTH, 0)).columns))
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def write_finding(message: str) -> None:
    """Write a finding, with its label, to standard error."""
    write(labelled(message), sys.stderr)
