"""Compiling with numba, where a folder for its cache may or may not be writable."""

from collections.abc import Callable
from typing import Any

import numba


def cached(compiler: Callable[..., Any], *signature: Any, **options: Any) -> Callable[[Any], Any]:
    """A numba decorator that keeps its work on disk if it can, and else compiles in each run."""

    def decorate(function: Any) -> Any:
        try:
            return compiler(*signature, cache=True, **options)(function)
        except RuntimeError as error:
            if "cannot cache" not in str(error):
                raise
            return compiler(*signature, **options)(function)

    return decorate


#: For a loop that Python calls, perhaps on several threads.
loop = cached(numba.njit, nogil=True, error_model="numpy")
