"""The cache's folder: private to the user, bounded in size, and safe for several runs at once.

A folder that cannot be read or written is never an error. The fit is then made afresh.
"""

import hashlib
import os
import re
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

#: The environment variable that names another place for the cache.
CACHE_DIR = "LARGELOSS_CACHE_DIR"
#: Beyond this size, the entries that have gone unused for longest are removed.
MOST_BYTES = 250_000_000

_PRIVATE = 0o700
#: A file starts with the SHA-256 of its key and its content.
_CHECKSUM_SIZE = 32
#: The name of an entry, or of one that is being written. No other file is ever removed.
_OURS = re.compile(r"[0-9a-f]+-[0-9a-f]{64}\.draws(\.\w+\.part)?")
#: What a missing or unusable folder raises. A user without a home folder gives a RuntimeError.
_UNUSABLE = (OSError, RuntimeError)


def location() -> Path:
    """The folder of the entries. It may not exist yet."""
    chosen = os.environ.get(CACHE_DIR)
    parent = Path(chosen).expanduser() if chosen else user_cache_path("largeloss", appauthor=False)
    return parent / "draws"


def has_entries(label: str) -> bool:
    """Whether some entry has this label."""
    with suppress(*_UNUSABLE):
        return any(_private_folder().glob(f"{label}-*.draws"))
    return False


def read(label: str, key: str) -> bytes | None:
    """The content of an entry, which is then marked as just used.

    It is None if the entry is missing, damaged or cut short, or was written for another key.
    """
    stored = b""
    with suppress(*_UNUSABLE):
        file = _private_folder() / _name(label, key)
        stored = file.read_bytes()
        os.utime(file)
    content = stored[_CHECKSUM_SIZE:]
    return content if stored[:_CHECKSUM_SIZE] == _checksum(key, content) else None


def write(label: str, key: str, content: bytes) -> None:
    """Keep an entry, and make room for it. Another run sees either all of the entry or none."""
    if _CHECKSUM_SIZE + len(content) > MOST_BYTES:
        return
    with suppress(*_UNUSABLE):
        location().mkdir(_PRIVATE, parents=True, exist_ok=True)
        folder = _private_folder()
        name = _name(label, key)
        # The file is made for its owner alone.
        descriptor, partial = tempfile.mkstemp(prefix=f"{name}.", suffix=".part", dir=folder)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_checksum(key, content) + content)
            Path(partial).replace(folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)
        _trim(folder)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _name(label: str, key: str) -> str:
    return f"{label}-{key}.draws"


def _private_folder() -> Path:
    """The folder, closed to other users. It raises an OSError if it is missing or is another's."""
    folder = location()
    status = folder.stat()
    if not stat.S_ISDIR(status.st_mode):
        raise NotADirectoryError(folder)
    # Windows has no such modes, and keeps a user's cache folder private itself.
    if sys.platform != "win32":
        if status.st_uid != os.getuid():
            raise PermissionError(f"{folder} belongs to another user.")
        if status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
            folder.chmod(status.st_mode & _PRIVATE)
    return folder


def _trim(folder: Path) -> None:
    """Remove the entries that have gone unused for longest, until the rest fit the bound."""
    statuses = {}
    for file in folder.iterdir():
        if _OURS.fullmatch(file.name):
            # Another run may have removed it since the folder was listed.
            with suppress(OSError):
                statuses[file] = file.stat()
    total = 0
    for file in sorted(statuses, key=lambda each: statuses[each].st_mtime_ns, reverse=True):
        total += statuses[file].st_size
        if total > MOST_BYTES:
            with suppress(OSError):
                file.unlink()
