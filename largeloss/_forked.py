"""Python work on two cores, by a second process that shares this one's memory.

Threads would take turns at the interpreter, and a fresh process would import PyMC again. A fork is
safe only on Linux, and only while no other Python thread runs. Elsewhere, as in a notebook, the
tasks run one after another, with the same results.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

from largeloss._files import inputs
from largeloss._parallel import cores
from largeloss.findings import Finding, warn, with_findings

#: The processes share out the tasks by reading their numbers, of so many bytes each, from a pipe.
_TICKET_BYTES = 2
#: The request of Linux's prctl(2) for a signal when the parent process ends.
_PR_SET_PDEATHSIG = 1
#: Whether a second process is at work already.
_is_forked = False


class _Done(NamedTuple):
    """A task's result, with what it had to say. That is passed on later, in the tasks' order."""

    result: Any
    findings: list[Finding]
    #: What other libraries warned of in the second process.
    library_warnings: Sequence[Warning | str] = ()


def side_by_side[T](
    tasks: Sequence[Callable[[], T]], progress: Callable[[float], None] = lambda share: None
) -> list[T]:
    """Run the tasks on two cores, and return their results in order. This process takes the first.

    A task that the second process fails at is run again here, so that its error is raised as usual.
    """
    done: dict[int, _Done] = {}
    if len(tasks) > 1 and _can_fork():
        done = _run_in_two_processes(tasks, progress)
    results = []
    for number, task in enumerate(tasks):
        if number in done:
            for finding in done[number].findings:
                warn(finding)
            for message in done[number].library_warnings:
                warnings.warn(message, stacklevel=2)
            results.append(done[number].result)
        else:
            results.append(task())
            progress((number + 1) / len(tasks))
    return results


def _can_fork() -> bool:
    is_alone = threading.active_count() == 1 and not _is_forked
    return sys.platform == "linux" and cores() > 1 and is_alone


def _take_tickets(tickets: int) -> Iterator[int]:
    """Yield the number of each task that the other process has not taken yet."""
    while ticket := os.read(tickets, _TICKET_BYTES):
        yield int.from_bytes(ticket)


def _fork() -> int | None:
    """The second process's id; 0 in that process itself; or None if the system refuses one."""
    # Python warns of any thread. Those left here are the idle pools of BLAS and Arrow, which
    # prepare themselves for a fork. No Python thread runs that the filter could affect.
    with suppress(OSError), warnings.catch_warnings(action="ignore"):
        return os.fork()
    return None


def _run_in_two_processes(
    tasks: Sequence[Callable[[], Any]], progress: Callable[[float], None]
) -> dict[int, _Done]:
    """The tasks that either process finished, by their number."""
    global _is_forked
    tickets, issuer = os.pipe()
    os.write(issuer, b"".join(number.to_bytes(_TICKET_BYTES) for number in range(1, len(tasks))))
    os.close(issuer)
    answers, answerer = os.pipe()
    parent = os.getpid()
    with os.fdopen(tickets, "rb"), os.fdopen(answers, "rb") as received:
        _is_forked = True
        child = None
        try:
            with os.fdopen(answerer, "wb") as sent:
                child = _fork()
                if child == 0:
                    received.close()
                    _serve(tasks, tickets, sent, parent)
            done = {0: _Done(*with_findings(tasks[0]))}
            for number in _take_tickets(tickets):
                progress(number / len(tasks))
                done[number] = _Done(*with_findings(tasks[number]))
            with suppress(EOFError, pickle.UnpicklingError):
                done_by_child, read_by_child = pickle.load(received)
                inputs.update(read_by_child)
                done |= done_by_child
            return done
        finally:
            _is_forked = False
            if child:
                with suppress(OSError):
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _serve(tasks: Sequence[Callable[[], Any]], tickets: int, sent: BinaryIO, parent: int) -> None:
    """Be the second process. It never returns, and so runs none of the first one's cleaning up."""
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL), 0, 0, 0)
        if os.getppid() != parent:
            # The parent was killed before the request could take effect.
            return
        done = {}
        for number in _take_tickets(tickets):
            # This process has one thread, so the record holds this task's warnings alone.
            with suppress(Exception), warnings.catch_warnings(record=True) as caught:
                result, findings = with_findings(tasks[number])
                done[number] = _Done(result, findings, [each.message for each in caught])
        pickle.dump((done, inputs), sent, pickle.HIGHEST_PROTOCOL)
        sent.flush()
    finally:
        os._exit(0)
