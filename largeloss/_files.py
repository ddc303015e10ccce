"""Writing files so that a failure leaves the earlier file whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from largeloss.errors import InputError

type PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, and rename it to ``path`` on success."""
    final = Path(path).expanduser()
    temporary = final.parent / f".{uuid.uuid4().hex}{final.suffix}"
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(final)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write {final}: {reason}. Choose another path.") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def existing(path: PathLike) -> Path:
    """The path of a file that is there to be read."""
    found = Path(path).expanduser()
    if found.is_dir():
        raise InputError(f"{found} is a folder. Give the path of a file.")
    if not found.exists():
        raise InputError(f"The file {found} does not exist. Check its name and folder.")
    if not os.access(found, os.R_OK):
        raise InputError(f"The file {found} cannot be read. Check its permissions.")
    return found


def write_csv(table: Any, path: PathLike) -> None:
    """Write a DataFrame, with text that a spreadsheet would run as a formula kept as text."""

    def harmless(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell

    with replacing(path) as temporary:
        safe = table.reset_index().map(harmless).rename(columns=harmless)
        safe.to_csv(temporary, index=False, encoding="utf-8-sig")
