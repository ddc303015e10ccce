"""The one way to write files. No input is replaced, and a failure leaves what was there before.

Libraries give us bytes, or write to a file that we opened. Left to open a file themselves, h5py
can crash on a full disk, and XlsxWriter hides the cause in an error of its own.
"""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, Self

from largeloss._files import PathLike, expanded, is_input
from largeloss.errors import InputError

_OWNER_ONLY = 0o600
#: For ``os.chown``: leave the owner as it is.
_UNCHANGED = -1


class Outputs:
    """Files that are written under hidden names, and moved into place when the block ends well.

    All of them appear, or none. An interruption gets a note that names the first.
    """

    def __init__(self) -> None:
        #: Each final path's new content; None for a file that is to go.
        self._staged: dict[Path, Path | None] = {}
        self._claimed: list[Path] = []
        self._new_folders: list[Path] = []

    def claim(self, path: PathLike, is_fit: bool = False) -> Path:
        """Refuse a path that cannot be an output. Call it before long work, too."""
        final = expanded(path)
        try:
            self._new_folders += reversed([f for f in final.parents if not f.exists()])
            final.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot write into {final.parent}: {error.strerror}. Choose another path."
            ) from error
        with _failure_named(final):
            if final.exists() and not final.is_file():
                what = "a folder" if final.is_dir() else "not a regular file"
                raise InputError(f"Cannot write {final}: it is {what}. Choose another path.")
        if is_input(final, but_for_fits=is_fit):
            raise InputError(
                f"Cannot write {final}: it is an input, and would be lost. Choose another path."
            )
        self._claimed.append(final)
        return final

    @contextmanager
    def open(self, path: PathLike, is_fit: bool = False) -> Iterator[BinaryIO]:
        """Open a hidden file, which becomes ``path`` when all the outputs are complete."""
        final = self.claim(path, is_fit)
        # A symbolic link stays, and the file that it points to is replaced.
        target = Path(os.path.realpath(final)) if final.is_symlink() else final
        hidden = self._staged[target] = _hidden_beside(target)
        with _failure_named(final), _created_like(target, hidden) as file:
            yield file
            # A network drive may only now say that it is full.
            file.flush()
            os.fsync(file.fileno())

    def write(self, path: PathLike, content: bytes, is_fit: bool = False) -> None:
        """Write a whole file."""
        with self.open(path, is_fit) as file:
            file.write(content)

    def remove(self, path: Path) -> None:
        """Delete an earlier output when the new files move in. An input is never deleted."""
        if path.is_file() and not is_input(path):
            self._staged.setdefault(path, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._move_in()
        except KeyboardInterrupt as interruption:
            error = interruption
            raise
        finally:
            self._clear_up()
            if isinstance(error, KeyboardInterrupt) and self._claimed:
                error.add_note(
                    f"{self._claimed[0]} was not written. What was there before is unchanged."
                )

    def _move_in(self) -> None:
        """Give each staged file its final name, or after a failure put everything back."""
        # One file is replaced in one step. Of several, the earlier ones wait until all are in.
        is_one_of_many = len(self._staged) > 1
        earlier = {f: _hidden_beside(f) for f in self._staged if is_one_of_many and f.exists()}
        try:
            for final, aside in earlier.items():
                with _failure_named(final):
                    final.replace(aside)
            for final, hidden in self._staged.items():
                with _failure_named(final):
                    if hidden is not None:
                        hidden.replace(final)
        except BaseException:
            for final, hidden in self._staged.items():
                with suppress(OSError):
                    if final in earlier and earlier[final].exists():
                        earlier[final].replace(final)
                    elif is_one_of_many and hidden is not None and not hidden.exists():
                        final.unlink()
            raise
        for aside in earlier.values():
            with suppress(OSError):
                aside.unlink()

    def _clear_up(self) -> None:
        for hidden in filter(None, self._staged.values()):
            with suppress(OSError):
                hidden.unlink()
        for folder in reversed(self._new_folders):
            with suppress(OSError):
                folder.rmdir()


def write_file(path: PathLike, content: bytes, is_fit: bool = False) -> None:
    """Write one file."""
    with Outputs() as files:
        files.write(path, content, is_fit)


def _hidden_beside(final: Path) -> Path:
    return final.with_name(f".{uuid.uuid4().hex}{final.suffix}")


@contextmanager
def _created_like(earlier: Path, path: Path) -> Iterator[BinaryIO]:
    """Create ``path`` for writing, with the owner and permissions of ``earlier`` if that exists.

    It is never open to more people than the earlier file, not even while it is being written.
    """
    if not earlier.exists():
        with path.open("wb") as file:
            yield file
        return
    status = earlier.stat()
    path.touch(_OWNER_ONLY)
    with path.open("wb") as file:
        # Only some users and some drives can keep these. The file is then its writer's.
        if hasattr(os, "chown"):
            for owner in (status.st_uid, _UNCHANGED):
                with suppress(OSError):
                    os.chown(path, owner, status.st_gid)
        with suppress(OSError):
            path.chmod(stat.S_IMODE(status.st_mode))
        yield file


@contextmanager
def _failure_named(final: Path) -> Iterator[None]:
    """Turn a failure to write into an `InputError` that names the file and a remedy."""
    try:
        yield
    except OSError as error:
        remedy = "Make room on the disk"
        if isinstance(error, PermissionError):
            remedy = "If another program has it open, close it there"
        raise InputError(
            f"Cannot write {final}: {error.strerror or error}. {remedy}; or choose another path. "
            "What was there before is unchanged."
        ) from error


def _harmless(cell: Any) -> Any:
    """A cell for a CSV file, with an apostrophe before text that looks like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def as_csv(table: Any) -> bytes:
    """A DataFrame as a CSV file. Text that a spreadsheet would run as a formula stays text."""
    safe = table.reset_index().map(_harmless).rename(columns=_harmless)
    return safe.to_csv(index=False).encode("utf-8-sig")
