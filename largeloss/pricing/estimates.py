"""One treaty's figures and their errors, from its exact or simulated outcomes under each model."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions.strata import Strata, blocks_of
from largeloss.findings import Finding, Remedy, caution
from largeloss.losses.chunks import BLOCKS
from largeloss.losses.rare_claims import Weights
from largeloss.pricing.annual_terms import TOLERANCE, Errors, Solved
from largeloss.pricing.layers import Outcomes
from largeloss.pricing.simulated import ModelYears, Simulation, joined, mixed_quantiles
from largeloss.treaties.programme import (
    as_layer,
)
from largeloss.treaties.terms import ExcessOfLoss


class _Estimate(NamedTuple):
    """A figure, with its numerical standard error."""

    value: float
    error: float


#: The entries of `PricedTreaty.row` that say what the standard deviation rests on.
SD_BASIS = ["variance_from_few", "is_sd_simulated"]
#: A remedy asks for at most this many times the years, which bounds the time that it takes.
_MOST_TIMES = 100
_INFINITE = _Estimate(math.inf, math.nan)
_NOT_APPLICABLE = _Estimate(math.nan, math.nan)


class _Sample(NamedTuple):
    """Outcomes, how to average them, and the errors that their spread does not show."""

    outcomes: Outcomes
    weights: Weights
    errors: Errors

    @classmethod
    def of_draws(cls, solved: Solved, strata: Strata | None) -> Self:
        """Exact outcomes under each posterior draw."""
        draws = len(solved.outcomes.recovery)
        # A few draws are taken as the whole distribution, not as a sample of it.
        blocks = blocks_of(draws, BLOCKS if draws >= BLOCKS else 1, strata)
        return cls(solved.outcomes, Weights(np.ones(draws), blocks, strata=strata), solved.errors)

    @classmethod
    def of_years(cls, years: ModelYears, column: int) -> Self:
        """One treaty's outcomes in each simulated year."""
        return cls(years.outcomes(column), years.weights, years.unseen(column))

    @classmethod
    def mixed(cls, by_model: Sequence[Self], weights: Array) -> Self:
        """The samples of several models as one, in which each has its weight."""
        return cls(
            joined([sample.outcomes for sample in by_model]),
            Weights.mixed([sample.weights for sample in by_model], weights),
            Errors(*(weights @ np.array([sample.errors for sample in by_model]))),
        )

    def _average(self, values: Array, further_error: float) -> _Estimate:
        value, error = self.weights.average(values)
        sampling_error = error if self.weights.group.any() else 0.0
        return _Estimate(value, math.hypot(sampling_error, further_error))

    def mean(self, outcome: str) -> _Estimate:
        """The mean of one field of the `Outcomes`."""
        return self._average(getattr(self.outcomes, outcome), getattr(self.errors, outcome))

    def _about_mean(self) -> Array:
        """The mean square of the recovery's distance from the mean of the whole sample."""
        mean = self.mean("recovery").value
        return self.outcomes.square - mean * (2 * self.outcomes.recovery - mean)

    def sd(self) -> _Estimate:
        """The standard deviation of the year's recovery."""
        variance, error = self._average(self._about_mean(), self.errors.square)
        sd = math.sqrt(max(variance, 0.0))
        return _Estimate(sd, math.sqrt(sd**2 + error) - sd)

    def variance_from_few(self) -> float:
        """The share of the variance that the heaviest block of draws adds beyond a usual one."""
        sums, _ = self.weights.by_group(self._about_mean())
        by_block = np.atleast_2d(sums).sum(axis=0)
        total = by_block.sum()
        return float((by_block.max() - np.median(by_block)) / total) if total > 0 else 0.0


class Estimates(NamedTuple):
    """The columns of `Quote.table` that also have a column in `Quote.errors`."""

    expected_recovery: _Estimate
    sd: _Estimate
    pure_premium: _Estimate
    prob_attach: _Estimate
    prob_exhaust: _Estimate
    prob_full_limit: _Estimate


class PricedTreaty(NamedTuple):
    """What is known of one treaty's price."""

    estimates: Estimates
    #: The posterior median and 90% interval of the expected recovery.
    quantiles: Array
    method: str
    #: The initial premium and the expected reinstatement premiums, in initial premiums.
    premiums: float
    #: The share of the variance that the heaviest block of draws adds beyond a usual one.
    variance_from_few: float
    is_sd_simulated: bool

    def row(self) -> dict[str, float | str]:
        """The treaty's columns of `Quote.table`, its ``premiums`` and its `SD_BASIS`."""
        median, lower, upper = self.quantiles
        return {
            **{name: estimate.value for name, estimate in self.estimates._asdict().items()},
            "error": self.estimates.expected_recovery.error,
            "median": median,
            "lower": lower,
            "upper": upper,
            "method": self.method,
            "premiums": self.premiums,
            "variance_from_few": self.variance_from_few,
            "is_sd_simulated": self.is_sd_simulated,
        }


class _OfModel(NamedTuple):
    """What one model gives for one treaty."""

    #: The samples for the mean recovery, and for every other figure.
    for_mean: _Sample
    for_rest: _Sample
    #: The expected recovery under each of some posterior draws.
    by_draw: Array

    @classmethod
    def of(cls, years: ModelYears, column: int, solved: Solved | None) -> Self:
        """Exact as far as the treaty is ``solved``, and otherwise simulated."""
        if solved is None:
            simulated = _Sample.of_years(years, column)
            return cls(simulated, simulated, years.expected_by_draw(column))
        exact = _Sample.of_draws(solved, years.future.strata)
        for_rest = exact if solved.is_all_precise else _Sample.of_years(years, column)
        return cls(exact, for_rest, solved.outcomes.recovery)


def priced_treaty(
    simulation: Simulation,
    column: int,
    solved: Sequence[Solved | None],
    has_mean: bool,
    has_sd: bool,
) -> PricedTreaty:
    """One treaty's figures over all the models. ``solved`` has what is exact under each."""
    treaty = simulation.programme.treaties[column]
    weights = simulation.outlook.weights
    by_model = [
        _OfModel.of(years, column, exact)
        for years, exact in zip(simulation.by_model, solved, strict=True)
    ]
    for_mean = _Sample.mixed([model.for_mean for model in by_model], weights)
    for_rest = _Sample.mixed([model.for_rest for model in by_model], weights)
    quantiles = mixed_quantiles([model.by_draw for model in by_model], weights, [0.5, 0.05, 0.95])
    if any(exact is None for exact in solved):
        method = "simulation"
    else:
        method = "FFT" if as_layer(treaty).has_annual_terms else "closed form"

    reinstated = for_rest.mean("reinstated")
    premiums = 1 + reinstated.value
    mean = pure_premium = _INFINITE
    if has_mean:
        mean = for_mean.mean("recovery")
        initial = mean.value / premiums
        # Both rise together, so their errors partly cancel; this does not count on that.
        error = math.hypot(mean.error, initial * reinstated.error) / premiums
        pure_premium = _Estimate(initial, error)
    has_limit = isinstance(treaty, ExcessOfLoss)
    estimates = Estimates(
        expected_recovery=mean,
        sd=for_rest.sd() if has_sd else _INFINITE,
        pure_premium=pure_premium,
        prob_attach=for_rest.mean("attach"),
        prob_exhaust=for_rest.mean("exhaust"),
        prob_full_limit=for_rest.mean("full_limit") if has_limit else _NOT_APPLICABLE,
    )
    from_few = for_rest.variance_from_few() if has_sd else 0.0
    is_sd_simulated = any(exact is None or not exact.is_all_precise for exact in solved)
    return PricedTreaty(estimates, quantiles, method, premiums, from_few, is_sd_simulated)


def imprecise_price_cautions(
    name: str, noise: float, mean: float, n: int, is_simulated: bool = True
) -> list[Finding]:
    """A caution if ``noise``, the error of the method alone, is too large for a mean recovery."""
    if not noise > TOLERANCE * mean:
        return []
    start = f"The expected recovery of {name!r} is not known to {TOLERANCE:.1%}:"
    leaves = f"alone leaves an error of {figure(noise, 2)}."
    if not is_simulated:
        text = f"{start} rounding {leaves} It is too remote for the FFT."
        return [caution(text, name, code="price-too-remote")]
    # The error falls with the square root of the years. Twice that many leave a margin.
    times = 2 * (noise / (TOLERANCE * mean)) ** 2 if mean else math.inf
    remedy = Remedy({"n": n * math.ceil(min(times, _MOST_TIMES))})
    text = f"{start} simulation {leaves} Raise {option('n')} for a closer figure."
    return [caution(text, name, code="price-imprecise", remedy=remedy)]
