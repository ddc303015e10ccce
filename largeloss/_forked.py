"""Python work on two cores, by a second process that shares this one's memory.

Threads would take turns at the interpreter, and a fresh process would import PyMC again. A fork is
safe only on Linux, and only while no other Python thread runs. Elsewhere, as in a notebook, the
tasks run one after another, with the same results.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from largeloss._files import inputs
from largeloss._parallel import cores

_TICKET = 2
#: Whether a second process is at work already.
_is_forked = False


class _Done(NamedTuple):
    result: Any
    warnings: list[Warning | str]


def side_by_side[T](
    tasks: Sequence[Callable[[], T]], progress: Callable[[float], None] = lambda share: None
) -> list[T]:
    """Each task's result. They start in order, and this process takes the first.

    A task that the second process fails at is run again here, so that its error is raised as usual.
    """
    done: dict[int, _Done] = {}
    if len(tasks) > 1 and _can_fork():
        done = _shared(tasks, progress)
    results = []
    for number, task in enumerate(tasks):
        if number in done:
            for message in done[number].warnings:
                warnings.warn(message, stacklevel=2)
            results.append(done[number].result)
        else:
            results.append(task())
            progress((number + 1) / len(tasks))
    return results


def _can_fork() -> bool:
    is_alone = threading.active_count() == 1 and not _is_forked
    return sys.platform == "linux" and cores() > 1 and is_alone


def _run(task: Callable[[], Any]) -> _Done:
    with warnings.catch_warnings(record=True) as said:
        result = task()
    return _Done(result, [warning.message for warning in said])


def _drawn(tickets: int) -> Iterator[int]:
    """The numbers of the tasks that this process gets."""
    while ticket := os.read(tickets, _TICKET):
        yield int.from_bytes(ticket)


def _shared(
    tasks: Sequence[Callable[[], Any]], progress: Callable[[float], None]
) -> dict[int, _Done]:
    global _is_forked
    tickets, issuer = os.pipe()
    os.write(issuer, b"".join(number.to_bytes(_TICKET) for number in range(1, len(tasks))))
    os.close(issuer)
    answers, answerer = os.pipe()
    with os.fdopen(tickets, "rb"), os.fdopen(answers, "rb") as received:
        _is_forked = True
        child = 0
        try:
            with os.fdopen(answerer, "wb") as sent:
                # Python warns of any thread. Those left here are the idle pools of BLAS and Arrow,
                # which prepare themselves for a fork.
                with suppress(OSError), warnings.catch_warnings(action="ignore"):
                    child = -1
                    child = os.fork()
                if child == 0:
                    _serve(tasks, tickets, sent)
            done = {0: _run(tasks[0])}
            for number in _drawn(tickets):
                progress(number / len(tasks))
                done[number] = _run(tasks[number])
            with suppress(EOFError, pickle.UnpicklingError):
                theirs, read = pickle.load(received)
                inputs.update(read)
                done |= theirs
            return done
        finally:
            _is_forked = False
            if child > 0:
                with suppress(OSError):
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _serve(tasks: Sequence[Callable[[], Any]], tickets: int, sent: Any) -> None:
    """The second process. It never returns, and so runs none of the first one's cleaning up."""
    try:
        done = {}
        for number in _drawn(tickets):
            with suppress(Exception):
                done[number] = _run(tasks[number])
        pickle.dump((done, inputs), sent, pickle.HIGHEST_PROTOCOL)
        sent.flush()
    finally:
        os._exit(0)
