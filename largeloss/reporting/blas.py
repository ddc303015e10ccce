"""Holding BLAS to one thread while any report is being made."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

_lock = threading.Lock()
#: The number of blocks that hold the limit, in all threads, and what lifts it.
_holders = 0
_limit = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, and BLAS's idle threads spin on the cores that the chains need.

    The limit is the whole process's. So the first block to begin sets it, and the last to end
    lifts it, in whichever order the reports of several threads finish.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
