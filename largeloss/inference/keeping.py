"""The place at which a cache of draws can stand in for the sampler. By default there is none."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from largeloss.inference.pooling import Run
from largeloss.inference.settings import Task

#: Gives a task's run: either one that it has kept, or that of the function which samples it.
type Keeper = Callable[[Task, Callable[[], Run]], Run]

_keeper: ContextVar[Keeper | None] = ContextVar("keeper", default=None)


@contextmanager
def kept_by(keeper: Keeper | None) -> Iterator[None]:
    """A context in which every fit asks ``keeper`` for its draws."""
    token = _keeper.set(keeper)
    try:
        yield
    finally:
        _keeper.reset(token)


def kept_or_sampled(task: Task, run_sampler: Callable[[], Run]) -> Run:
    """The run of a task, from the keeper if there is one, and else from the sampler."""
    keeper = _keeper.get()
    return run_sampler() if keeper is None else keeper(task, run_sampler)
