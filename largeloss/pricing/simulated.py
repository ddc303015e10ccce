"""A programme's outcomes by simulation, for the treaties that have no exact method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.losses.cessions import ceded_chunks
from largeloss.losses.chunks import Measured, Plan
from largeloss.losses.outlook import Outlook
from largeloss.losses.rare_claims import RareRuns, Weights
from largeloss.pricing.annual_terms import Errors
from largeloss.pricing.layers import Outcomes
from largeloss.treaties.programme import Paid, Programme

#: A simulated treaty's interval comes from this many draws, so that each gets enough years.
_INTERVAL_DRAWS = 200


class _OrdinaryRuns(NamedTuple):
    """The runs without a planted claim: what is paid by ``(run, year, treaty)``, and each one's
    largest claim."""

    paid: Paid
    largest: Array


@dataclass(frozen=True, eq=False)
class ModelYears:
    """One year of a programme under one model, ``n`` times, simulated only when it is asked for.

    A ``column`` is a treaty's place in the programme. With ``by_draw``, rare claims are planted
    under each posterior draw, and not in each block of draws.
    """

    future: Compound
    programme: Programme
    n: int
    seed: int
    by_draw: bool = False

    @cached_property
    def _rare(self) -> RareRuns:
        return RareRuns(Plan.of(self.future, self.n, self.seed), self.programme, self.by_draw)

    @cached_property
    def _ordinary(self) -> _OrdinaryRuns:
        paid = []
        largest = []
        for ceded in ceded_chunks(self._rare.plan, self.programme):
            paid.append(ceded.paid)
            largest.append(ceded.chunk.largest)
        joined = Paid(*map(np.concatenate, zip(*paid, strict=True)))
        return _OrdinaryRuns(joined, np.concatenate(largest))

    @property
    def recoveries(self) -> Array:
        """The recoveries of the ordinary years, by ``(year, treaty)``."""
        return self._ordinary.paid.recoveries[:, 0]

    @cached_property
    def weights(self) -> Weights:
        """The weight of each year in `outcomes`."""
        return self._rare.weights(np.arange(self.n), self._ordinary.largest)

    def outcomes(self, column: int) -> Outcomes:
        """One treaty's outcomes in the ordinary years, and then in those with a planted claim."""
        planted = self._rare.planted.paid
        assert planted is not None
        both = zip(self._ordinary.paid, planted, strict=True)
        paid = Paid(*(np.append(a[:, 0, column], b[:, 0, column]) for a, b in both))
        return Outcomes(
            recovery=paid.recoveries,
            square=paid.recoveries**2,
            attach=paid.recoveries > 0,
            exhaust=paid.exhausted,
            full_limit=paid.full_limit,
            reinstated=paid.reinstated,
        )

    def unseen(self, column: int) -> Errors:
        """The errors from years too rare to have been simulated."""
        mean = self._rare.unseen(self.programme.treaties[column])
        one_year = 1 / self.n
        return Errors(
            mean, self.n * mean**2, attach=one_year, exhaust=one_year, full_limit=one_year
        )

    def noise(self, column: int) -> float:
        """The standard error of the mean recovery that more years would lessen."""
        weight = self.weights.weight
        recovery = self.outcomes(column).recovery
        mean, _ = self.weights.average(recovery)
        gaps = weight * (recovery - mean) / weight.sum()
        return float(np.hypot(np.linalg.norm(gaps), self.unseen(column).recovery))

    @cached_property
    def _of_some_draws(self) -> "ModelYears":
        some = self.future.thinned(_INTERVAL_DRAWS)
        return ModelYears(some, self.programme, self.n, self.seed, by_draw=True)

    def expected_by_draw(self, column: int) -> Array:
        """The mean recovery under each of some posterior draws."""
        if self.future.n_draws == 1:
            mean, _ = self.weights.average(self.outcomes(column).recovery)
            return np.array([mean])
        some = self._of_some_draws
        sums, sizes = some.weights.by_group(some.outcomes(column).recovery)
        return sums[sizes > 0] / sizes[sizes > 0]


class Weighted(Protocol):
    """How some simulated years are averaged."""

    @property
    def weight(self) -> Array:
        """The weight of each year."""

    def average(self, values: Array) -> Measured:
        """The weighted mean of a value of each year, and its standard error."""


class TreatyYears(ABC):
    """What a programme pays in ``n`` simulated years, from which a `Quote` takes its loadings.

    A ``column`` is a treaty's place in the programme.
    """

    programme: Programme
    n: int

    @property
    @abstractmethod
    def basis(self) -> str:
        """The year, the money and the volume, in a line."""

    @property
    @abstractmethod
    def outlooks(self) -> Sequence[Outlook]:
        """The forecasts whose claims reach the treaties."""

    @property
    @abstractmethod
    def weights(self) -> Weighted:
        """The weight of each year in `outcomes`."""

    @abstractmethod
    def outcomes(self, column: int) -> Outcomes:
        """One treaty's outcomes in each year."""

    @abstractmethod
    def ordinary(self, column: int) -> tuple[Array, Weighted]:
        """One treaty's recoveries in the years without a planted claim, and their weights."""

    @abstractmethod
    def recovery_quantiles(self, q: float) -> Array:
        """Each treaty's ``q`` quantile of the recovery in the ordinary years."""

    @abstractmethod
    def lacks_moment(self, order: float) -> Array:
        """For each treaty, whether this moment of its recovery is infinite."""

    @abstractmethod
    def is_unbounded(self) -> Array:
        """For each treaty, whether there is no bound to what it pays on one claim."""


@dataclass(frozen=True, eq=False)
class Simulation(TreatyYears):
    """The simulated years of every model of a forecast, as one weighted sample.

    Each model has all ``n`` years, and the very years that it would have alone. So a price is
    exactly the weighted mean of the models' prices, however small a weight is.
    """

    outlook: Outlook
    programme: Programme
    n: int
    seed: int

    @property
    def basis(self) -> str:
        return self.outlook.basis

    @property
    def outlooks(self) -> Sequence[Outlook]:
        return [self.outlook]

    @cached_property
    def by_model(self) -> list[ModelYears]:
        """The years of each model."""
        return [
            ModelYears(each, self.programme, self.n, self.seed) for each in self.outlook.futures
        ]

    @cached_property
    def weights(self) -> Weights:
        """The weight of each year in `outcomes`."""
        return Weights.mixed([years.weights for years in self.by_model], self.outlook.weights)

    def outcomes(self, column: int) -> Outcomes:
        """One treaty's outcomes in the years of each model in turn."""
        return joined([years.outcomes(column) for years in self.by_model])

    def recovery_quantiles(self, q: float) -> Array:
        """Each treaty's ``q`` quantile of the recovery in the ordinary years."""
        by_model = [years.recoveries for years in self.by_model]
        if len(by_model) == 1:
            return np.quantile(by_model[0], q, axis=0, method="higher")
        return mixed_quantiles(by_model, self.outlook.weights, q)

    def ordinary(self, column: int) -> tuple[Array, Weights]:
        by_model = [
            years.weights._replace(weight=np.ones(self.n), group=years.weights.group[: self.n])
            for years in self.by_model
        ]
        recovery = np.concatenate([years.recoveries[:, column] for years in self.by_model])
        return recovery, Weights.mixed(by_model, self.outlook.weights)

    def lacks_moment(self, order: float) -> Array:
        by_model = [is_infinite(future, self.programme, order) for future in self.outlook.futures]
        return np.any(by_model, axis=0)

    def is_unbounded(self) -> Array:
        by_model = [
            np.isinf(future.max_claim) & self.programme.slopes(future.types)[:-1].any(axis=1)
            for future in self.outlook.futures
        ]
        return np.any(by_model, axis=0)


def is_infinite(future: Compound, programme: Programme, order: float) -> Array:
    """For each treaty, whether its recovery has an infinite mean (``order`` 1) or variance (2)."""
    is_unlimited = programme.slopes(future.types)[:-1] > 0
    return (is_unlimited & future.infinite_types(order)).any(axis=1)


def joined(by_model: Sequence[Outcomes]) -> Outcomes:
    """The outcomes of several models, end to end."""
    if len(by_model) == 1:
        return by_model[0]
    return Outcomes(*map(np.concatenate, zip(*by_model, strict=True)))


def mixed_quantiles(by_model: Sequence[Array], weights: Array, q: float | list[float]) -> Array:
    """Quantiles along the first axis of several models' values, where each model has its weight."""
    if len(by_model) == 1:
        return np.quantile(by_model[0], q, axis=0, method="inverted_cdf")
    sizes = list(map(len, by_model))
    of_each_value = np.repeat(weights / sizes, sizes)
    values = np.concatenate(by_model)
    return np.quantile(values, q, axis=0, method="inverted_cdf", weights=of_each_value)
