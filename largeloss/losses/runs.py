"""Simulated runs gathered in memory: all of them, or a bounded summary that holds the whole tail.

A *summary* holds the first runs in full. Of the later runs it holds only those in the *tail*: the
ones that are among the worst by some measure, such as the gross total or the largest net claim.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import Workers, in_order
from largeloss.inference.settings import Progress
from largeloss.losses.cessions import years_of_chunk
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.treaties import Programme

#: A summary's first runs, and its tail by each measure, as shares of ``keep``.
FIRST, TAIL = 0.1, 0.2
#: Chunks in a task that travels to another process: about a tenth of a second's work.
_TRAVELLING = 32


class Runs(NamedTuple):
    """The figures of some runs, with a value for each run in every field."""

    #: Each run's number in the plan.
    number: Array
    #: The total of the claims, and the largest of them.
    gross: Array
    largest: Array
    #: The total of the recoveries. This field and those below are 0 without a programme.
    ceded: Array
    largest_ceded: Array
    largest_net: Array
    #: The part of ``ceded`` that is expenses.
    expenses: Array

    @property
    def net(self) -> Array:
        """The total of the claims that the treaties leave, without expenses."""
        return np.maximum(self.gross - self.ceded + self.expenses, 0.0)

    def measures(self) -> tuple[Array, ...]:
        """The figures by any of which a run can be in the tail."""
        return self.gross, self.largest, self.ceded, self.net, self.largest_ceded, self.largest_net

    def beyond(self, levels: tuple[float, ...]) -> Array:
        """Whether each run is in the tail, which starts at a level for each of `measures`."""
        return np.any([x > level for x, level in zip(self.measures(), levels, strict=True)], axis=0)


class Gathered(NamedTuple):
    """The first runs in full, then any later ones of the tail."""

    runs: Runs
    #: The gross by ``(run, type)`` and the recoveries by ``(run, treaty)``, of the first runs only.
    by_type: Array
    recoveries: Array
    #: How many runs each one stands for; None where all are held.
    weight: Array | None = None


#: The fields of `Runs` that have values even without a programme.
_GROSS_FIELDS = ("number", "gross", "largest")


@dataclass(frozen=True)
class _Task:
    """The work of simulating some of a plan's chunks, which can be sent to another process."""

    plan: MixedPlan
    programme: Programme | None
    #: Where the tail starts, by each measure. If given, only the runs in the tail are returned.
    levels: tuple[float, ...] | None = None

    def __call__(self, indices: range) -> list[Gathered]:
        return [self._chunk(index) for index in indices]

    def _chunk(self, index: int) -> Gathered:
        """Simulate one chunk, and reduce its claims to the figures of its runs."""
        chunk = years_of_chunk(self.plan, self.programme, index, with_largest_parts=True)
        paid = chunk.paid
        by_type = chunk.totals.sum(axis=1)
        number = np.arange(chunk.runs.start, chunk.runs.stop)
        if paid is None:
            recoveries = np.empty((len(number), 0))
            largest_ceded = largest_net = expenses = np.zeros(len(number))
        else:
            recoveries = paid.recoveries.sum(axis=1)
            largest_ceded, largest_net = chunk.largest_parts
            expenses = paid.expenses.sum(axis=(1, 2))
        runs = Runs(
            number=number,
            gross=by_type.sum(axis=1),
            largest=chunk.largest,
            ceded=recoveries.sum(axis=1),
            largest_ceded=largest_ceded,
            largest_net=largest_net,
            expenses=expenses,
        )
        if self.levels is None:
            return Gathered(runs, by_type[:, : len(self.plan.outlook.types)], recoveries)
        in_tail = runs.beyond(self.levels)
        return Gathered(Runs(*(values[in_tail] for values in runs)), np.empty(0), np.empty(0))


def chunks_in_order[T](
    task: Callable[[range], list[T]], indices: range, threads: int | None, executor: Workers
) -> Iterator[T]:
    """Run a task on groups of chunks in parallel, and yield each chunk's result in order."""
    size = 1 if executor is None else _TRAVELLING
    groups = (indices[start : start + size] for start in range(0, len(indices), size))
    return (chunk for chunks in in_order(task, groups, threads, executor) for chunk in chunks)


def gather(
    plan: MixedPlan,
    programme: Programme | None,
    keep: int,
    threads: int | None,
    executor: Workers,
    progress: Progress = lambda share: None,
) -> Gathered:
    """Simulate the plan's runs. Return them all if they are at most ``keep``; else a summary."""

    def simulated(task: _Task, indices: range) -> Iterator[Gathered]:
        chunks = chunks_in_order(task, indices, threads, executor)
        for done, chunk in enumerate(chunks, indices.start + 1):
            progress(done / len(plan))
            yield chunk

    full_chunks = len(plan) if plan.n <= keep else math.ceil(int(FIRST * keep) / plan.size)
    task = _Task(plan, programme)
    first = _joined(simulated(task, range(full_chunks)), plan.runs(full_chunks - 1).stop, task)
    if full_chunks == len(plan):
        return first

    tail_from = 1 - TAIL * keep / plan.n
    levels = tuple(float(np.quantile(values, tail_from)) for values in first.runs.measures())
    later = simulated(replace(task, levels=levels), range(full_chunks, len(plan)))
    fields = zip(first.runs, *(chunk.runs for chunk in later), strict=True)
    runs = Runs(*map(np.concatenate, fields))
    return first._replace(runs=runs, weight=_summary_weights(plan, runs, levels))


def _joined(chunks: Iterator[Gathered], n: int, task: _Task) -> Gathered:
    """Copy the task's first chunks, which hold ``n`` runs, into one array for each figure."""
    runs = Runs(np.empty(n, np.int64), np.empty(n), np.empty(n), *np.zeros((4, n)))
    by_type = np.empty((n, len(task.plan.outlook.types)))
    recoveries = np.empty((n, len(task.programme.names) if task.programme else 0))
    # Zeros that are never written take no memory.
    written = Runs._fields if task.programme else _GROSS_FIELDS
    for index, chunk in enumerate(chunks):
        span = task.plan.runs(index)
        for name in written:
            getattr(runs, name)[span] = getattr(chunk.runs, name)
        by_type[span] = chunk.by_type
        recoveries[span] = chunk.recoveries
    return Gathered(runs, by_type, recoveries)


def _summary_weights(plan: MixedPlan, runs: Runs, levels: tuple[float, ...]) -> Array:
    """How many of the plan's runs each run of a summary stands for.

    A run in the tail stands for itself. In each block of draws, the other held runs share the
    weight of all the block's runs outside the tail.
    """
    block = plan.blocks(runs.number)
    in_tail = runs.beyond(levels)
    n_outside = plan.block_sizes - plan.by_block(block[in_tail])
    n_held_outside = plan.by_block(block[~in_tail])
    # A model of little weight may have no held run in some blocks. Its other blocks then stand for
    # those; and if it has no held run at all, the other models do.
    stood_for = np.where(n_held_outside > 0, n_outside, 0)
    for axis in (1, None):
        so_far = stood_for.sum(axis, keepdims=True)
        stood_for = stood_for * (n_outside.sum(axis, keepdims=True) / np.maximum(so_far, 1))
    weight_outside = stood_for / np.maximum(n_held_outside, 1)
    return np.where(in_tail, 1.0, weight_outside.ravel()[block])
