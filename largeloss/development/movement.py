"""Movement: each claim takes a step as some claim like it once did."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.development.entrants import pick
from largeloss.development.positions import Positions, floors_of, years_between

#: A claim's neighbours are the so many nearest steps, on these scales of log age and log amount.
_NEIGHBOURS = 20
_AGE_SCALE = 0.3
_AMOUNT_SCALE = 0.5
#: Neighbours are sought once for each bin of log amounts.
_BIN = 0.05
#: A claim that has fallen under this share of the floor moves as if it stood there.
_NIL = 0.05
#: A step that a limit cut short is finished by one of the so many nearest steps that went further.
_FURTHER = 10


def is_at_limit(amount: Array, limit: Array) -> Array:
    """Whether each amount has reached its limit, to within rounding."""
    return amount >= limit * (1 - ROUNDING)


class Moved(NamedTuple):
    """Claims after a step, and the whole years that it took: several, if it spans a gap."""

    amount: Array
    is_open: Array
    years: Array


class Steps:
    """Every step that a listed claim has taken from one valuation day to the next.

    A claim develops by copying the step of a neighbour: a claim that had its status, and about its
    age and amount. Steps count only once a claim has entered.

    A step that ends at the claim's limit is censored: it shows only the least that a claim with
    more room would have grown. Steps that start at the limit say nothing of a claim with room, so
    they are left out. With ``from_limit``, they are the only ones, and show how such claims fall.
    """

    def __init__(self, positions: Positions, half_life: float, *, from_limit: bool = False) -> None:
        looks = positions.looks
        limits = positions.limits[:, None]
        amounts = np.where(is_at_limit(looks.amounts, limits), limits, looks.amounts)
        before = amounts[:, :-2]
        usable = np.isfinite(before) & (is_at_limit(before, limits) == from_limit)
        #: The claim that took each step.
        self.claim, date = np.nonzero(usable)
        floor = floors_of(positions.claims).min()
        self._least = _NIL * (floor or np.nanmin(np.nanmax(looks.amounts, axis=1)))
        start = np.maximum(before[usable], self._least)
        after = amounts[self.claim, date + 1]
        #: Each step's amount after, over its amount before.
        self.ratio = np.maximum(after, self._least) / start
        #: Whether the claim's limit cut each step short, so that its ratio is a lower bound.
        self.is_censored = is_at_limit(after, positions.limits[self.claim]) & (self.ratio > 1)
        self._then_open = looks.is_open[self.claim, date + 1].astype(np.int64)
        self._was_open = looks.is_open[self.claim, date]
        self._age = positions.ages(positions.year[self.claim], looks.days[date])
        self._years = np.maximum(years_between(looks.days[date], looks.days[date + 1]), 1)
        self._log_amount = np.log(start / self._least)
        self._recency = positions.recency(half_life)[date + 1]
        if len(self.claim):
            self._table = self._neighbours(positions.oldest + 1)
            unmoved = (self.ratio == 1) & (self._then_open == self._was_open)
            #: For each cell of the table, flattened: whether none of its neighbours moved.
            self._still = unmoved[self._table].all(axis=-1).ravel()
            #: For each censored step that some other outgrew, the nearest steps that did.
            self._further = self._further_steps()

    def _neighbours(self, ages: int) -> Array:
        """The numbers of the nearest steps, by ``(status, age, bin of amounts, neighbour)``."""
        bins = _BIN * (np.arange(int(self._log_amount.max() / _BIN) + 1) + 0.5)
        wanted = np.stack(np.meshgrid(np.log1p(np.arange(ages)), bins, indexing="ij"), axis=-1)
        points = np.column_stack([np.log1p(self._age), self._log_amount])
        scales = np.array([_AGE_SCALE, _AMOUNT_SCALE])
        # More claims allow both more neighbours and nearer ones.
        count = max(_NEIGHBOURS, round(np.sqrt(len(points)) / 5))
        tables = []
        for status in (0, 1):
            pool = np.flatnonzero(self._was_open == status)
            if not len(pool):
                pool = np.arange(len(points))
            # A pool with fewer steps than are wanted repeats them evenly.
            ranks = np.arange(count) * min(len(pool), count) // count + 1
            _, nearest = scipy.spatial.KDTree(points[pool] / scales).query(wanted / scales, ranks)
            tables.append(pool[nearest])
        return np.array(tables)

    def _further_steps(self) -> pd.DataFrame:
        """A row for each censored step, with the numbers of the nearest steps that went further.

        Those steps start from the same status. A step that none of them outgrew has no row.
        """
        rising = np.flatnonzero(self.ratio > 1)
        # An exact step may equal the bound. A censored one must exceed it, so that a chain ends.
        leeway = np.where(self.is_censored[rising], -ROUNDING, ROUNDING)
        reach = self.ratio[rising] * (1 + leeway)
        ages = np.log1p(self._age) / _AGE_SCALE
        sizes = self._log_amount / _AMOUNT_SCALE
        rows = {}
        for step in np.flatnonzero(self.is_censored):
            is_alike = self._was_open[rising] == self._was_open[step]
            pool = rising[is_alike & (reach > self.ratio[step])]
            if len(pool):
                distance = np.hypot(ages[pool] - ages[step], sizes[pool] - sizes[step])
                count = min(len(pool), _FURTHER)
                nearest = pool[np.argpartition(distance, count - 1)[:count]]
                rows[step] = np.resize(np.sort(nearest), _FURTHER)
        return pd.DataFrame.from_dict(rows, orient="index")

    def _uncensored(
        self, step: Array, completion: Array, weights: Array, rng: np.random.Generator
    ) -> Array:
        """Replace each censored step by one that went further, until none is left that can be.

        A censored step thus hands its chance on to the larger ones, which is Efron's way to
        compute the Kaplan-Meier estimate. The arguments are as for `take`.
        """
        step = step.copy()
        waiting = np.flatnonzero(self.is_censored[step])
        while len(waiting := waiting[np.isin(step[waiting], self._further.index)]):
            options = self._further.loc[step[waiting]].to_numpy()
            bootstrap = weights[completion[waiting, None], self.claim[options]]
            rows = np.arange(len(waiting))
            step[waiting] = options[rows, pick(bootstrap * self._recency[options], rows, rng)]
        return step

    def take(
        self,
        amount: Array,
        is_open: Array,
        age: Array,
        completion: Array,
        weights: Array,
        rng: np.random.Generator,
    ) -> Moved:
        """Move each claim by the step of a neighbour that is drawn for it.

        The first four arguments have a value for each claim. A neighbour's chance is in proportion
        to its recency, and to its claim's bootstrap weight: ``weights`` are by ``(completion,
        claim)``.
        """
        start = np.maximum(amount, self._least)
        _, ages, bins, count = self._table.shape
        place = np.minimum((np.log(start / self._least) / _BIN).astype(np.int64), bins - 1)
        cell = (is_open * ages + age) * bins + place
        table = self._table.reshape(-1, count)
        # Most closed claims have no neighbour that moved, and need no draw.
        step = table[cell, 0]
        may_move = np.flatnonzero(~self._still[cell])
        # The chances are worked out once for each pair of a completion and a cell.
        pairs, which = np.unique(
            completion[may_move] * len(table) + cell[may_move], return_inverse=True
        )
        options = table[pairs % len(table)]
        chances = (
            weights[pairs[:, None] // len(table), self.claim[options]] * self._recency[options]
        )
        if len(may_move):
            step[may_move] = options[which, pick(chances, which, rng)]
        years = self._years[step]
        step = self._uncensored(step, completion, weights, rng)
        ratio = self.ratio[step]
        if (self._years % 1).any():
            # Part of a year is rounded up or down at random.
            years = years + rng.random(len(years))
        amount = np.where(ratio == 1, amount, start * ratio)
        return Moved(amount, self._then_open[step], years.astype(int))
