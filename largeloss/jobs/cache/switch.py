"""Whether fits use the cache. The commands turn it on. Nothing heavy is imported here."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The environment variable that stands for ``--no-cache`` in every command.
NO_CACHE = "LARGELOSS_NO_CACHE"

_is_on = ContextVar("cache_is_on", default=False)


@contextmanager
def cache_turned(on: bool) -> Iterator[None]:
    """A context in which the fits of jobs do, or do not, read and write the cache."""
    token = _is_on.set(on)
    try:
        yield
    finally:
        _is_on.reset(token)


def cache_is_on() -> bool:
    """Whether the fit of a job may read and write the cache now."""
    return _is_on.get()
