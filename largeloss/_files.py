"""Writing files so that a failure leaves the earlier file whole."""

import os
import shutil
import tomllib
import uuid
from collections.abc import Iterable, Iterator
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


@contextmanager
def replacing_together(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder. On success its files move into ``folder``: all of them, or none.

    The files named in ``outdated`` are removed in the same step.
    """
    work = folder / f".{uuid.uuid4().hex}"
    is_new = not folder.exists()
    new = work / "new"
    old = work / "old"
    try:
        new.mkdir(parents=True)
        old.mkdir()
        yield new
        _swap(folder, new, old, outdated)
        shutil.rmtree(old)
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"Cannot write into {folder}: {reason}. Choose another path.") from error
    finally:
        shutil.rmtree(new, ignore_errors=True)
        # These go only if they are empty, so an earlier file that could not be put back survives.
        for empty in (old, work, *[folder] * is_new):
            with suppress(OSError):
                empty.rmdir()


def _swap(folder: Path, new: Path, old: Path, outdated: Iterable[str]) -> None:
    names = sorted(file.name for file in new.iterdir())
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder. Move it, or choose another path.")
    try:
        for name in {*names, *outdated}:
            if (folder / name).is_file():
                (folder / name).replace(old / name)
        for name in names:
            (new / name).replace(folder / name)
    except BaseException:
        for name in names:
            if not (new / name).exists():
                (folder / name).unlink()
        for file in old.iterdir():
            file.replace(folder / file.name)
        raise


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


def harmless(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, kept as text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def write_csv(table: Any, path: PathLike) -> None:
    """Write a DataFrame, with its text `harmless`."""
    with replacing(path) as temporary:
        safe = table.reset_index().map(harmless).rename(columns=harmless)
        safe.to_csv(temporary, index=False, encoding="utf-8-sig")


def read_toml(file: Path) -> dict[str, Any]:
    """A TOML file's tables."""
    try:
        return tomllib.loads(file.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{file.name} is not TOML in UTF-8 ({error}). Mend that line.") from None
