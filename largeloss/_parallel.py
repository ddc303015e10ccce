"""Running independent tasks: on this machine's cores, an executor or a Dask cluster."""

import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import TYPE_CHECKING, Any

from largeloss.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

type Workers = Executor | Client | None

#: Tasks in flight for each worker: enough to keep it busy, and few enough to bound memory.
_AHEAD = 4
_CONNECT_SECONDS = 10


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order[T, R](
    task: Callable[[T], R], items: Iterable[T], threads: int | None = None, executor: Workers = None
) -> Iterator[R]:
    """Run ``task`` on each item in parallel, and yield the results in the items' order.

    For an executor, both the task and the items must pickle.
    """
    if executor is None and threads == 1:
        yield from map(task, items)
    elif executor is None:
        pool = ThreadPoolExecutor(threads or cores())
        try:
            # Each task sends its findings where its caller does, and spells options as it does.
            yield from _results(
                lambda item: pool.submit(copy_context().run, task, item), items, threads or cores()
            )
            pool.shutdown()
        finally:
            # Ctrl-C must not wait for a long task to end.
            pool.shutdown(wait=False, cancel_futures=True)
    elif isinstance(executor, Executor):
        # Dask's own executor, unlike the standard ones, does not say how many workers it has.
        workers = getattr(executor, "_max_workers", None) or 8 * cores()
        yield from _results(lambda item: executor.submit(task, item), items, workers)
    elif hasattr(executor, "nthreads"):
        # The task travels once. Unlike scattered data, the scheduler can replace it when the
        # worker that holds it dies.
        held = executor.submit(operator.getitem, (task,), 0, pure=False)
        submit = partial(executor.submit, operator.call, held, pure=False)
        yield from _results(submit, items, max(sum(executor.nthreads().values()), cores()))
    else:
        raise InputError(
            "executor= takes a concurrent.futures.Executor or a dask.distributed.Client, "
            f"not {executor!r}. For a scheduler's address, give Client(address)."
        )


def _results(submit: Callable[[Any], Any], items: Iterable[Any], workers: int) -> Iterator[Any]:
    """Submit the items a few at a time, and yield each one's result in order."""
    waiting: deque[Any] = deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) >= _AHEAD * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


@contextmanager
def cluster(address: str | None) -> Iterator[Workers]:
    """A client of the Dask scheduler at ``address``; without one, None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install largeloss with its [dask] extra."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some: dask worker {address}"
            ) from None
        yield client
