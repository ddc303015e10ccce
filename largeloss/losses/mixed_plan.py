"""A simulation whose runs are shared among the models of a forecast, by their weights.

Each run belongs to one model, and every run has the same weight. The models take turns in a fixed
pattern, so each gets its share of the runs to within a run or two, and the choice of model adds no
noise. The pattern is shuffled within *windows* of runs, so that two simulations do not share it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.chunks import BLOCKS, Plan, block_error, model_seed, run_numbers
from largeloss.losses.outlook import Outlook

#: The runs in a window.
_WINDOW = 4096


class Piece(NamedTuple):
    """The runs of one model in a chunk: they are the chunk ``index`` of the model's ``plan``."""

    #: The runs' places in the whole chunk.
    places: Array | slice
    plan: Plan
    index_in_plan: int


class Assigned(NamedTuple):
    """For some runs: the model of each, and its number among that model's runs."""

    model: Array
    number: Array


@dataclass(frozen=True, eq=False)
class MixedPlan:
    """How ``n`` runs of an outlook are cut into chunks of ``size`` runs, and shared by its models.

    The length of a plan is its number of chunks. With one model it is that model's own `Plan`.
    """

    outlook: Outlook
    n: int
    seed: int
    #: The plan of each model's own runs. That of a model with a tiny weight may have none.
    plans: tuple[Plan, ...]
    size: int
    #: The shuffled order of a window's runs, and where in its pattern each model starts.
    shuffle: Array
    phases: Array

    @classmethod
    def of(cls, outlook: Outlook, n: int, seed: int) -> Self:
        """Plan ``n`` runs of a forecast."""
        plans = outlook.for_each(lambda future: Plan.of(future, n, seed))
        if len(plans) == 1:
            return cls(outlook, n, seed, tuple(plans), plans[0].size, np.empty(0), np.empty(0))
        rng = np.random.default_rng(model_seed(seed))
        phases = rng.random(len(plans))
        left = n
        for model, share in enumerate(_shares_of_rest(outlook.weights)):
            taken = int(_taken(np.array(left), share, phases[model]))
            plans[model] = Plan.of(outlook.futures[model], taken, model_seed(seed, model))
            left -= taken
        size = max(1, int(1 / (outlook.weights @ [1 / plan.size for plan in plans])))
        return cls(outlook, n, seed, tuple(plans), size, rng.permutation(_WINDOW), phases)

    def __len__(self) -> int:
        return math.ceil(self.n / self.size)

    def runs(self, index: int) -> slice:
        """The numbers of the runs in the chunk ``index``."""
        return slice(index * self.size, min((index + 1) * self.size, self.n))

    def pieces(self, index: int) -> Iterator[Piece]:
        """The runs of the chunk ``index``, model by model."""
        if len(self.plans) == 1:
            yield Piece(slice(None), self.plans[0], index)
            return
        assigned = self.assigned(self.runs(index))
        for model, plan in enumerate(self.plans):
            places = np.flatnonzero(assigned.model == model)
            if len(places):
                draws = plan.draws(assigned.number[places])
                seed = model_seed(self.seed, model, index)
                yield Piece(
                    places, replace(plan, n=len(draws), size=len(draws), order=draws, seed=seed), 0
                )

    def assigned(self, runs: slice | Array) -> Assigned:
        """The model of each run. Each model in turn takes its share of the runs that are left."""
        number = run_numbers(runs)
        model = np.zeros(len(number), np.int64)
        if len(self.plans) == 1:
            return Assigned(model, number)
        number = self._shuffled(number)
        for turn, share in enumerate(_shares_of_rest(self.outlook.weights)[:-1]):
            waiting = np.flatnonzero(model == turn)
            place = number[waiting]
            taken_before = _taken(place, share, self.phases[turn])
            is_taken = _taken(place + 1, share, self.phases[turn]) > taken_before
            number[waiting] = np.where(is_taken, taken_before, place - taken_before)
            model[waiting[~is_taken]] += 1
        return Assigned(model, number)

    def _shuffled(self, number: Array) -> Array:
        """Each run's place in the pattern. The last window may be short, and is shuffled too."""
        whole_windows, n_in_last = divmod(self.n, _WINDOW)
        window, place = np.divmod(number, _WINDOW)
        shuffled = self.shuffle[place]
        is_in_last = window == whole_windows
        shuffled[is_in_last] = self.shuffle[self.shuffle < n_in_last][place[is_in_last]]
        return window * _WINDOW + shuffled

    def blocks(self, runs: slice | Array) -> Array:
        """The model and the block of each run, as a flat index into `block_sizes`."""
        if len(self.plans) == 1:
            return self.plans[0].blocks(runs)
        assigned = self.assigned(runs)
        blocks = assigned.model * BLOCKS
        for model, plan in enumerate(self.plans):
            of_model = assigned.model == model
            blocks[of_model] += plan.blocks(assigned.number[of_model])
        return blocks

    @cached_property
    def block_sizes(self) -> Array:
        """The number of runs by ``(model, block)``."""
        return np.array([plan.block_sizes() for plan in self.plans])

    def error(self, sums: Array) -> float:
        """The standard error of a mean over all the runs, from its ``sums`` `by_block`."""
        return block_error(sums, self.block_sizes, self.outlook.strata)

    def by_block(self, blocks: Array, values: Array | None = None) -> Array:
        """Count some runs by ``(model, block)``, given their `blocks`; or add up their values."""
        return np.bincount(blocks, values, self.block_sizes.size).reshape(-1, BLOCKS)


def _shares_of_rest(weights: Array) -> Array:
    """Each model's weight, as a share of its own and all the later ones."""
    return weights / np.cumsum(weights[::-1])[::-1]


def _taken(runs: Array, share: float, phase: float) -> Array:
    """How many of so many first ``runs`` go to a model that takes a ``share`` of them."""
    return np.floor(runs * share + phase).astype(np.int64)
