"""Reading the user's files. Each one that is read is remembered, so that no output replaces it."""

import os
import re
import tomllib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from largeloss.errors import InputError

type PathLike = str | os.PathLike[str]

#: The inputs of this process, and whether each is a saved fit.
inputs: dict[Hashable, bool] = {}

BACKSLASH = (
    "A backslash in double quotes starts an escape: write a path with / or in 'single quotes'."
)
#: What an editor or a habit puts in a line of TOML, and its remedy.
_MISTAKES = {
    r'"[^"]*\\': BACKSLASH,
    "[\\u201c-\\u201e\\u2018\\u2019\\u00ab\\u00bb]": "Type straight quotes, and not curly ones.",
    "[\u00a0\u202f]": "It has a non-breaking space: type an ordinary one.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*\d[\d.]*[, ]\d": "Write a number as 400_000 or 0.07, with no comma or space.",
    r"=\s*[\d.]+\s*%": "Write 7% as 0.07.",
    r"=\s*[^\W\d]|=\s*[\d.]+[^\W\d_e]": 'Put text in quotes, as in "this".',
}


def expanded(path: PathLike) -> Path:
    """A path with ``~`` as the home folder. A name such as Excel's ``~$claims.xlsx`` stays."""
    # Path.expanduser raises an error for a user whom it does not know.
    return Path(os.path.expanduser(path))  # noqa: PTH111


def _identities(path: Path) -> list[Hashable]:
    """The keys under which a file is remembered: its path, and its identity on the disk.

    A link to the file, or another spelling of its name, has the same identity.
    """
    try:
        status = path.stat()
    except (OSError, ValueError):
        return []
    return [path.resolve(), (status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)]


def keep_safe(path: Path, is_fit: bool = False) -> None:
    """Remember that a file is an input, so that no output replaces it."""
    inputs.update(dict.fromkeys(_identities(path), is_fit))


def is_input(path: Path, but_for_fits: bool = False) -> bool:
    """Whether this process has read the file. A fit may be saved again where it came from."""
    kinds = [inputs[each] for each in _identities(path) if each in inputs]
    return not all(kinds) if but_for_fits else bool(kinds)


@contextmanager
def reading(path: PathLike, is_fit: bool = False) -> Iterator[Path]:
    """Yield the path of an input, and turn a failure to read it into an `InputError`."""
    file = expanded(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Give the path of a file.")
        if not file.exists():
            raise InputError(f"The file {file} does not exist. Check its name and folder.")
        keep_safe(file, is_fit)
        yield file
    except OSError as error:
        raise InputError(
            f"The file {file} cannot be read: {error.strerror or error}. If another program has "
            "it open, close it there; or check its permissions."
        ) from error


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file's tables. It may be in UTF-8 or, as Notepad can save it, in UTF-16."""
    with reading(path) as file:
        content = file.read_bytes()
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeError:
        raise InputError(f"{file.name} is not text in UTF-8. Save it with that encoding.") from None
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        remedies = (remedy for mistake, remedy in _MISTAKES.items() if re.search(mistake, line))
        remedy = next(remedies, "Mend that line.")
        raise InputError(f"{file.name} is not TOML ({error}). {remedy}") from None
