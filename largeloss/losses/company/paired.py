"""Totals of the lines' runs once they are paired: their numerical errors, and their provenance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.findings import Finding
from largeloss.losses.chunks import Measured
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.provenance import Part, Provenance
from largeloss.losses.sample import Ranked


@dataclass(frozen=True, eq=False)
class Placed:
    """Which of a line's runs stands in each of the company's."""

    plan: MixedPlan
    number: Array

    @cached_property
    def _block(self) -> Array:
        return self.plan.blocks(self.number)

    def variance(self, values: Array) -> float:
        """The variance of a mean over the runs, by the blocks of this line's posterior draws.

        It is 0 for known parameters, which have no draws.
        """
        if all(future.n_draws == 1 for future in self.plan.outlook.futures):
            return 0.0
        return self.plan.error(self.plan.by_block(self._block, values)) ** 2


@dataclass(frozen=True, eq=False)
class PairedSample(Ranked):
    """A figure of each of a company's runs. It depends on the posterior draws of ``lines``."""

    values: Array
    lines: Sequence[Placed]
    weight: None = None

    @property
    def n(self) -> int:
        return len(self.values)

    def average(self, values: Array) -> Measured:
        """The mean, with the error of independent runs plus what each line's draws add to that."""
        mean = float(np.mean(values))
        if self.n < 2:
            return Measured(mean, math.nan)
        of_runs = float(np.var(values, ddof=1)) / self.n
        of_draws = sum(np.fmax(line.variance(values) - of_runs, 0.0) for line in self.lines)
        return Measured(mean, math.sqrt(of_runs + of_draws))


class Heading(NamedTuple):
    """What is said above the totals of a company, or of one of its lines."""

    seed: int
    horizon: int
    counts_from: float
    counted: str
    basis: str


@dataclass(frozen=True, eq=False)
class OfCompany(Provenance):
    """The simulation of a company. Its means are plain ones, so that their parts add up."""

    heading: Heading
    totals: PairedSample
    of_part: Part
    why_infinite: Finding | None

    @property
    def part(self) -> Part:
        return self.of_part

    @property
    def seed(self) -> int:
        return self.heading.seed

    @property
    def horizon(self) -> int:
        return self.heading.horizon

    @property
    def counts_from(self) -> float:
        return self.heading.counts_from

    @property
    def basis(self) -> str:
        return self.heading.basis

    @property
    def highest(self) -> float:
        return float(self.totals.values.max())

    def infinite(self) -> Finding | None:
        return self.why_infinite

    def excess_over(self, level: float) -> Measured:
        return self.totals.average(np.maximum(self.totals.values - level, 0.0))

    def counted(self) -> str:
        return self.heading.counted
