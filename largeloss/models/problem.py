"""A model bound to claims: all that decides a posterior, as plain values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from largeloss.claims import Claims
from largeloss.claims.period import MONTHS
from largeloss.distributions.priors import CutPrior
from largeloss.models.data import Data, Inputs
from largeloss.models.effects.series import Structure


@dataclass(frozen=True, eq=False)
class Problem:
    """``declaration`` is the module under ``largeloss.models`` whose ``declare`` states it."""

    declaration: str
    structure: Structure
    claims: Claims
    priors: Mapping[str, CutPrior]
    data: Data
    types: Sequence[str]

    @cached_property
    def coords(self) -> dict[str, Sequence[Any]]:
        """The labels along each dimension."""
        claims = self.claims
        months = np.roll(np.arange(1, MONTHS + 1), 1 - claims.year_starts)
        labels = {"type": self.types, "year": claims.calendar.tolist(), "month": months.tolist()}
        coords = {dim: each for dim, each in labels.items() if dim in self.data.dims}
        for term in self.structure.large.terms:
            coords |= term.effect.coords(claims)
        if self.data.benchmarks is not None:
            coords["benchmark_layer"] = self.data.benchmarks.names
        return coords

    @cached_property
    def inputs(self) -> Inputs:
        """The data, with the numbers of the priors and of the effects."""
        priors = {}
        for name, cut in self.priors.items():
            ends = {"low": float(cut.low), "high": float(cut.high)}
            priors[name] = {**cut.prior.parameters} | {
                k: x for k, x in ends.items() if math.isfinite(x)
            }
        effects = {}
        year = self.claims.whole_record.forecast_year if self.data.benchmarks else None
        for term in (*self.structure.large.terms, *self.structure.small.terms):
            ahead = None if year is None else term.effect.next_data(self.claims, year)
            effects[term.effect.label] = term.effect.data(self.claims), ahead
        return Inputs(self.data, priors, effects)
