"""What simulated totals need to know of the simulation that made them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.findings import Finding
from largeloss.losses.chunks import Measured
from largeloss.losses.mixed_rare_claims import MixedRareRuns
from largeloss.losses.outlook import Outlook
from largeloss.losses.rare_claims import Weights
from largeloss.treaties import Programme

#: What some totals are of.
type Part = Literal["gross", "ceded", "net"]


class Provenance(ABC):
    """The simulation behind a `Losses`: that of one forecast, or that of a company."""

    @property
    @abstractmethod
    def part(self) -> Part:
        """What the totals are of."""

    @property
    @abstractmethod
    def seed(self) -> int:
        """The seed that gives the totals."""

    @property
    @abstractmethod
    def horizon(self) -> int:
        """The years in a run."""

    @property
    @abstractmethod
    def counts_from(self) -> float:
        """The size from which the totals count all claims."""

    @property
    @abstractmethod
    def basis(self) -> str:
        """The year, the money and the volume of the totals, in a line."""

    @property
    @abstractmethod
    def highest(self) -> float:
        """The worst total that any run gave."""

    @abstractmethod
    def infinite(self) -> Finding | None:
        """A caution that says why the mean is infinite; None if it is finite."""

    @abstractmethod
    def excess_over(self, level: float) -> Measured:
        """The mean amount by which the total exceeds ``level``, where that mean is finite."""

    def counted(self) -> str:
        """Which claims are in the totals, in a few words."""
        return f"claims from {figure(self.counts_from)} up"

    def expected(self) -> xr.DataArray | None:
        """The exact expected total under each posterior draw; None if that is not known."""
        return None


@dataclass(frozen=True, eq=False)
class OfForecast(Provenance):
    """The simulation of one forecast, whose means are helped by runs with a rare claim planted."""

    rare: MixedRareRuns
    #: The total of each held run.
    totals: Array
    of_part: Part

    @property
    def part(self) -> Part:
        return self.of_part

    @property
    def seed(self) -> int:
        return self.rare.plan.seed

    @property
    def horizon(self) -> int:
        return self._outlook.n_years

    @property
    def counts_from(self) -> float:
        return self._outlook.counts_from

    @property
    def basis(self) -> str:
        return self._outlook.basis

    @property
    def highest(self) -> float:
        totals, _ = self._with_planted
        return float(totals.max())

    def infinite(self) -> Finding | None:
        is_infinite = lacks_moment(self._outlook, self.rare.programme, self.part)
        return self._outlook.infinite_caution("The mean and TVaR are", is_infinite)

    def excess_over(self, level: float) -> Measured:
        totals, weights = self._with_planted
        excess, error = weights.average(np.maximum(totals - level, 0.0))
        if self.part == "ceded":
            error = np.hypot(error, self.rare.unseen())
        return Measured(excess, float(error))

    def expected(self) -> xr.DataArray | None:
        if self.part != "gross":
            return None
        by_model = [future.layer_total(np.inf, 0.0) for future in self._outlook.futures]
        return self._outlook.as_draws(by_model, "expected_loss")

    @property
    def _outlook(self) -> Outlook:
        return self.rare.plan.outlook

    @cached_property
    def _with_planted(self) -> tuple[Array, Weights]:
        """The totals of the ordinary runs and of those with a planted claim, and their weights."""
        (gross, ceded, expenses), weights = self.rare.weighted
        parts = {"gross": gross, "ceded": ceded, "net": gross - ceded + expenses}
        return np.append(self.totals, parts[self.part]), weights


def lacks_moment(
    outlook: Outlook, programme: Programme | None, part: Part, order: float = 1
) -> list[bool]:
    """For each model, whether a part has an infinite mean (``order`` 1) or variance (2)."""
    return [
        bool((future.infinite_types(order) & (_slopes(part, programme, future.types) > 0)).any())
        for future in outlook.futures
    ]


def _slopes(part: Part, programme: Programme | None, types: Sequence[str]) -> Array:
    """For each claim type, the share of the top of an enormous claim that falls to a part."""
    if programme is None:
        return np.array([0.0 if part == "ceded" else 1.0])
    if part == "gross":
        return np.ones(1)
    # A row for each treaty, and a last row for the net.
    slopes = programme.slopes(types)
    return slopes[-1] if part == "net" else slopes[:-1].sum(axis=0)
