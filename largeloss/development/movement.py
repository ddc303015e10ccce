"""Movement: each claim takes a step as some claim like it once did."""

from typing import NamedTuple

import numpy as np
import scipy

from largeloss._arguments import Array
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


class Moved(NamedTuple):
    """Claims after a step, and the whole years that it took: several, if it spans a gap."""

    amount: Array
    is_open: Array
    years: Array


class Steps:
    """Every step that a listed claim has taken from one valuation day to the next.

    A claim develops by copying the step of a neighbour: a claim that had its status, and about its
    age and amount. Steps count only once a claim has entered, and while it is under its limit.
    """

    def __init__(self, positions: Positions, half_life: float) -> None:
        looks = positions.looks
        before = looks.amounts[:, :-2]
        usable = np.isfinite(before) & (before < positions.limits[:, None])
        #: The claim that took each step.
        self.claim, date = np.nonzero(usable)
        floor = floors_of(positions.claims).min()
        self._least = _NIL * (floor or np.nanmin(np.nanmax(looks.amounts, axis=1)))
        start = np.maximum(before[usable], self._least)
        #: Each step's amount after, over its amount before.
        self.ratio = np.maximum(looks.amounts[self.claim, date + 1], self._least) / start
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
        ratio = self.ratio[step]
        years = self._years[step]
        if (self._years % 1).any():
            # Part of a year is rounded up or down at random.
            years = years + rng.random(len(years))
        amount = np.where(ratio == 1, amount, start * ratio)
        return Moved(amount, self._then_open[step], years.astype(int))
