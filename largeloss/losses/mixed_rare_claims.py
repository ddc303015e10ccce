"""The extra runs that let an average over a simulation see the far tail of every model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.cessions import ceded_chunk
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.rare_claims import RareRuns, Weights
from largeloss.treaties.programme import Paid, Programme

#: A model with fewer runs than this among those held in full gets so many extra runs of its own.
_LEAST_RUNS = 2000


class Extra(NamedTuple):
    """Runs that are not among a simulation's own: the gross, and what the treaties paid in all."""

    gross: Array
    ceded: Array
    expenses: Array

    @classmethod
    def of(cls, gross: Array, paid: Paid | None) -> "Extra":
        """From each run's total, and the payments by ``(run, year, treaty)`` if there are any."""
        if paid is None:
            return cls(gross, np.zeros(len(gross)), np.zeros(len(gross)))
        return cls(gross, paid.recoveries.sum(axis=(1, 2)), paid.expenses.sum(axis=(1, 2)))


class WeightedRuns(NamedTuple):
    """The extra runs, and the weights of the simulation's held runs followed by those."""

    extra: Extra
    weights: Weights


@dataclass(frozen=True, eq=False)
class MixedRareRuns:
    """The planted runs of each model of a plan, made when first needed.

    A model of little weight may have few runs or none, and yet have so heavy a tail that it moves
    the mean. Extra runs then stand for the whole of it.
    """

    plan: MixedPlan
    programme: Programme | None
    #: The number of first runs that are all held.
    held_in_full: int
    #: Of each held run: its number in the plan, its largest claim, and the runs that it stands for.
    number: Array
    largest: Array
    weight: Array | None

    @cached_property
    def _is_thin(self) -> Array:
        """For each model, whether it has too few runs to stand for it."""
        weights = self.plan.outlook.weights
        return (weights * self.held_in_full < _LEAST_RUNS) & (len(weights) > 1)

    @cached_property
    def _by_model(self) -> list[RareRuns]:
        return [
            RareRuns(replace(plan, n=_LEAST_RUNS) if is_thin else plan, self.programme)
            for plan, is_thin in zip(self.plan.plans, self._is_thin, strict=True)
        ]

    @cached_property
    def weighted(self) -> WeightedRuns:
        """One sample of the held runs and the extra ones, in which each model has its weight."""
        assigned = self.plan.assigned(self.number)
        n_held = len(self.number)
        extras: list[Extra] = []
        by_model = []
        places = []
        for model, rare in enumerate(self._by_model):
            first_extra = n_held + sum(len(extra.gross) for extra in extras)
            held = np.flatnonzero(assigned.model == model)
            if self._is_thin[model]:
                ordinary, largest = self._own_runs(rare)
                extras += ordinary
                number = np.append(assigned.number[held], np.arange(_LEAST_RUNS))
                largest = np.append(self.largest[held], largest)
                weight = np.repeat([0.0, 1.0], [len(held), _LEAST_RUNS])
                by_model.append(rare.weights(number, largest, weight))
            else:
                stands_for = None if self.weight is None else self.weight[held]
                by_model.append(rare.weights(assigned.number[held], self.largest[held], stands_for))
            extras.append(Extra.of(rare.planted.gross, rare.planted.paid))
            places += [held, first_extra + np.arange(len(by_model[-1].weight) - len(held))]
        weights = Weights.mixed(by_model, self.plan.outlook.weights)
        if len(by_model) > 1:
            weights = weights.reordered(np.argsort(np.concatenate(places)))
        return WeightedRuns(Extra(*map(np.concatenate, zip(*extras, strict=True))), weights)

    def _own_runs(self, rare: RareRuns) -> tuple[list[Extra], Array]:
        """Simulate the ordinary runs of one model's plan. Return them and their largest claims."""
        chunks = [ceded_chunk(rare.plan, self.programme, index) for index in range(len(rare.plan))]
        runs = [Extra.of(each.chunk.totals.sum(axis=(1, 2)), each.paid) for each in chunks]
        return runs, np.concatenate([each.chunk.largest for each in chunks])

    def unseen(self) -> float:
        """The mean recovery that one more run could add: an error that no sample shows."""
        if self.programme is None:
            return 0.0
        by_model = [sum(map(rare.unseen, self.programme.treaties)) for rare in self._by_model]
        return float(self.plan.outlook.weights @ by_model)
