"""A plan's runs gathered in memory: all of them, or a bounded summary that holds the whole tail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import Workers, in_order
from largeloss.losses.cessions import ceded_chunk, largest_parts
from largeloss.losses.chunks import BLOCKS, Plan
from largeloss.treaties import Programme

#: A summary's first runs, and its tail by each measure, as shares of ``keep``.
FIRST, TAIL = 0.1, 0.2
#: Chunks in a task that travels to another process: about a tenth of a second's work.
_TRAVELLING = 32


class Runs(NamedTuple):
    """Some runs by their ``number``. The last four are 0 without a programme."""

    number: Array
    gross: Array
    largest: Array
    ceded: Array
    largest_ceded: Array
    largest_net: Array
    #: The part of ``ceded`` that is expenses.
    expenses: Array

    @property
    def net(self) -> Array:
        """What the treaties leave."""
        return np.maximum(self.gross - self.ceded + self.expenses, 0.0)

    def measures(self) -> tuple[Array, ...]:
        """All by which a run can be in the tail."""
        return self.gross, self.largest, self.ceded, self.net, self.largest_ceded, self.largest_net

    def beyond(self, levels: tuple[float, ...]) -> Array:
        """Which runs are over the level of any measure."""
        return np.any([x > level for x, level in zip(self.measures(), levels, strict=True)], axis=0)


class Gathered(NamedTuple):
    """The first runs in full, then any later ones of the tail."""

    runs: Runs
    #: For the first runs only.
    by_type: Array
    recoveries: Array
    #: How many runs each one stands for; None where all are held.
    weight: Array | None = None


@dataclass(frozen=True)
class _Task:
    plan: Plan
    programme: Programme | None
    #: If given, only the runs beyond them are returned.
    levels: tuple[float, ...] | None = None

    def __call__(self, indices: range) -> list[Gathered]:
        return [self._one(index) for index in indices]

    def _one(self, index: int) -> Gathered:
        span, chunk, paid = ceded_chunk(self.plan, self.programme, index)
        by_type = chunk.totals.sum(axis=1)
        number = np.arange(span.start, span.stop)
        recoveries = np.empty((len(number), 0)) if paid is None else paid.recoveries.sum(axis=1)
        parts = (np.zeros(len(number)),) * 3
        if self.programme is not None and paid is not None:
            largest = largest_parts(self.programme, chunk, self.plan.future)
            parts = (*largest, paid.expenses.sum(axis=(1, 2)))
        runs = Runs(number, by_type.sum(axis=1), chunk.largest, recoveries.sum(axis=1), *parts)
        if self.levels is None:
            return Gathered(runs, by_type[:, : len(self.plan.future.types)], recoveries)
        chosen = runs.beyond(self.levels)
        return Gathered(Runs(*(x[chosen] for x in runs)), np.empty(0), np.empty(0))


def gather(
    plan: Plan, programme: Programme | None, keep: int, threads: int | None, executor: Workers
) -> Gathered:
    """Run the plan. Beyond ``keep`` runs, the first ones set the levels over which all are held."""

    def chunks(task: _Task, indices: range) -> Iterator[Gathered]:
        size = 1 if executor is None else _TRAVELLING
        groups = (indices[start : start + size] for start in range(0, len(indices), size))
        return (part for parts in in_order(task, groups, threads, executor) for part in parts)

    whole = len(plan) if plan.n <= keep else -(-int(FIRST * keep) // plan.size)
    n = plan.runs(whole - 1).stop
    task = _Task(plan, programme)
    first = Runs(np.empty(n, np.int64), np.empty(n), np.empty(n), *np.zeros((4, n)))
    by_type = np.empty((n, len(plan.future.types)))
    recoveries = np.empty((n, len(programme.names) if programme else 0))
    for index, part in enumerate(chunks(task, range(whole))):
        for array, values in zip(
            (*first, by_type, recoveries), (*part.runs, *part[1:3]), strict=True
        ):
            # Zeros that are never written take no memory.
            if programme or not any(array is unused for unused in first[3:]):
                array[plan.runs(index)] = values
    if n == plan.n:
        return Gathered(first, by_type, recoveries)

    levels = tuple(float(np.quantile(x, 1 - TAIL * keep / plan.n)) for x in first.measures())
    later = chunks(replace(task, levels=levels), range(whole, len(plan)))
    runs = Runs(*map(np.concatenate, zip(first, *(part.runs for part in later), strict=True)))
    # In each block of draws, the first runs outside the tail stand for all that were dropped.
    block = plan.blocks(runs.number)
    tail = runs.beyond(levels)
    in_tail, outside = (np.bincount(block[side], minlength=BLOCKS) for side in (tail, ~tail))
    share = (plan.block_sizes() - in_tail) / np.maximum(outside, 1)
    return Gathered(runs, by_type, recoveries, np.where(tail, 1.0, share[block]))
