"""The price of treaties that read a total which no single forecast gives.

Those are a company's cover, and a line's quota share or stop loss over its attritional claims.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import Block
from largeloss.errors import InputError
from largeloss.findings import Finding
from largeloss.losses.chunks import Measured
from largeloss.losses.company.paired import Heading, PairedSample, Placed
from largeloss.losses.outlook import Outlook
from largeloss.pricing.estimates import SD_BASIS, Estimates, imprecise_price_cautions
from largeloss.pricing.layers import Outcomes
from largeloss.pricing.principles import Principle
from largeloss.pricing.quote import COLUMNS, Quote, line_of
from largeloss.pricing.simulated import TreatyYears
from largeloss.treaties.programme import Paid, Programme, as_layer

_INFINITE = Measured(math.inf, math.nan)


@dataclass(frozen=True, eq=False)
class _EqualWeights:
    """Runs of equal weight, whose errors include those of the lines' posterior draws."""

    weight: Array
    placed: Sequence[Placed]

    def average(self, values: Array) -> Measured:
        return PairedSample(values, self.placed).average(values)


@dataclass(frozen=True, eq=False)
class PaidOnTotals(TreatyYears):
    """What some quota shares and stop losses paid in one year, by ``(run, treaty)``."""

    programme: Programme
    paid: Paid
    n: int
    #: The lines whose claims are in the total.
    placed: Sequence[Placed]
    heading: Heading
    #: For a moment's order, whether each treaty's recovery lacks that moment.
    lacks: Callable[[float], Array]
    unbounded: Array

    @property
    def basis(self) -> str:
        return self.heading.basis

    @property
    def outlooks(self) -> Sequence[Outlook]:
        return [line.plan.outlook for line in self.placed]

    @cached_property
    def weights(self) -> _EqualWeights:
        return _EqualWeights(np.ones(self.n), self.placed)

    def outcomes(self, column: int) -> Outcomes:
        paid = Paid(*(values[:, column] for values in self.paid))
        return Outcomes(
            recovery=paid.recoveries,
            square=paid.recoveries**2,
            attach=paid.recoveries > 0,
            exhaust=paid.exhausted,
            full_limit=paid.full_limit,
            reinstated=paid.reinstated,
        )

    def ordinary(self, column: int) -> tuple[Array, _EqualWeights]:
        return self.paid.recoveries[:, column], self.weights

    def recovery_quantiles(self, q: float) -> Array:
        return np.quantile(self.paid.recoveries, q, axis=0, method="higher")

    def lacks_moment(self, order: float) -> Array:
        return self.lacks(order)

    def is_unbounded(self) -> Array:
        return self.unbounded


@dataclass(frozen=True, eq=False, repr=False)
class TotalsQuote(Quote):
    """A `Quote` of treaties on a company's total."""

    #: The claims in the total, in words.
    _claims: str = ""

    def by_cap(
        self,
        principle: Principle | None = None,
        loading: float | str = 0.0,
        *,
        caps: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """Refused, because each line of a company has a cap of its own."""
        raise InputError(
            "Each line of a company has its own cap. Give a Line another max_claim, and price the "
            "company again."
        )

    def _cap_blocks(self) -> list[Block]:
        return []

    def _counted(self) -> str:
        return f"the net total of {self._claims}"


def quote_of_totals(
    years: PaidOnTotals, subject_premium: float, exact_means: Mapping[str, float] | None = None
) -> Quote:
    """Each treaty's figures. ``exact_means`` has expected recoveries that need no simulation."""
    programme = years.programme
    has_draws = any(future.n_draws > 1 for outlook in years.outlooks for future in outlook.futures)
    rows = []
    errors = []
    notes: list[Finding] = []
    for column, name in enumerate(programme.names):
        figures = _figures(years, column)
        mean = figures["expected_recovery"]
        if exact_means and name in exact_means:
            mean = Measured(exact_means[name], mean.error)
        elif math.isfinite(mean.value):
            of_runs = years.paid.recoveries[:, column].std() / math.sqrt(years.n)
            noise = math.hypot(of_runs, _unseen(years, column))
            notes += imprecise_price_cautions(name, noise, mean.value, years.n)
        # These treaties have no reinstatements.
        figures["expected_recovery"] = figures["pure_premium"] = mean
        row = {key: figure.value for key, figure in figures.items()} | {"error": mean.error}
        if not has_draws:
            row |= dict.fromkeys(["median", "lower", "upper"], mean.value)
        rows.append(row)
        errors.append({key: figure.error for key, figure in figures.items()})

    index = pd.Index(programme.names, name="treaty")
    table = pd.DataFrame(rows, index).assign(method="simulation")
    table["rate_on_line"] = table["pure_premium"] / list(map(line_of, programme.written))
    table["rate_on_premium"] = table["pure_premium"] / subject_premium
    return TotalsQuote(
        table=table.reindex(columns=COLUMNS),
        counts_from=years.heading.counts_from,
        seed=years.heading.seed,
        notes=tuple(notes),
        premiums=pd.Series(1.0, index),
        _simulation=years,
        errors=pd.DataFrame(errors, index).reindex(columns=list(Estimates._fields)),
        subject_premium=subject_premium,
        _sd_basis=pd.DataFrame([[0.0, True]] * len(index), index, SD_BASIS),
        _claims=years.heading.counted,
    )


def _figures(years: PaidOnTotals, column: int) -> dict[str, Measured]:
    """One treaty's simulated columns of `Quote.table`, with their errors."""
    outcomes = years.outcomes(column)

    def average(values: Array, unseen: float) -> Measured:
        mean, error = years.weights.average(values)
        return Measured(mean, math.hypot(error, unseen))

    unseen = _unseen(years, column)
    mean = average(outcomes.recovery, unseen)
    variance = average((outcomes.recovery - mean.value) ** 2, years.n * unseen**2)
    sd = math.sqrt(variance.value)
    sd_error = math.sqrt(variance.value + variance.error) - sd
    return {
        "expected_recovery": _INFINITE if years.lacks_moment(1)[column] else mean,
        "sd": _INFINITE if years.lacks_moment(2)[column] else Measured(sd, sd_error),
        "prob_attach": average(outcomes.attach, 1 / years.n),
        "prob_exhaust": average(outcomes.exhaust, 1 / years.n),
    }


def _unseen(years: PaidOnTotals, column: int) -> float:
    """What one year too rare to have been simulated would add to a treaty's mean recovery."""
    layer = as_layer(years.programme.treaties[column])
    most = layer.cover if math.isfinite(layer.cover) else layer.aggregate_deductible
    return layer.share * most / years.n
