"""`Problem`: a model bound to claims. It holds all that decides a posterior, as plain values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from largeloss.claims import Claims
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.distributions.priors import CutPrior
from largeloss.models.data import Data, EffectData, Inputs
from largeloss.models.effects.series import Structure


@dataclass(frozen=True, eq=False)
class Problem:
    """What a sampler is given: one model's data, priors and effects, for one set of claims."""

    #: The module under ``largeloss.models`` whose ``declare`` states the model in PyMC.
    declaration: str
    structure: Structure
    claims: Claims
    priors: Mapping[str, CutPrior]
    data: Data
    #: The names along the type axis; empty if the model does not tell types apart.
    types: Sequence[str]

    @cached_property
    def coords(self) -> dict[str, Sequence[Any]]:
        """The labels along each dimension of the PyMC model, such as the years and types."""
        claims = self.claims
        months = np.roll(np.arange(1, MONTHS_A_YEAR + 1), 1 - claims.year_starts)
        labels = {"type": self.types, "year": claims.calendar.tolist(), "month": months.tolist()}
        coords = {dim: each for dim, each in labels.items() if dim in self.data.dims}
        for term in self.structure.large.terms:
            coords |= term.effect.coords(claims)
        if self.data.benchmarks is not None:
            coords["benchmark_layer"] = self.data.benchmarks.names
        return coords

    @cached_property
    def inputs(self) -> Inputs:
        """Every number that the declaration reads: the data, the priors' and the effects'."""
        priors = {}
        for name, cut in self.priors.items():
            ends = {"low": float(cut.low), "high": float(cut.high)}
            finite_ends = {side: end for side, end in ends.items() if math.isfinite(end)}
            priors[name] = {**cut.prior.parameters, **finite_ends}
        effects = {}
        year = self.claims.whole_record.forecast_year if self.data.benchmarks else None
        for term in (*self.structure.large.terms, *self.structure.small.terms):
            ahead = None if year is None else term.effect.next_data(self.claims, year)
            effects[term.effect.label] = EffectData(term.effect.data(self.claims), ahead)
        return Inputs(self.data, priors, effects)
