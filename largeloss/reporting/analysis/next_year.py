"""Next year's losses and the treaties' prices, by the report's own fit and by any selection."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss.errors import InputError
from largeloss.losses import Losses, loss_quantiles, simulate
from largeloss.losses.forecast import forecast
from largeloss.losses.quantiles import LossQuantiles
from largeloss.losses.reinsured import Reinsured
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.pricing import Quote, price
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome
from largeloss.treaties import Programme

#: What tables and plots call the report's own model.
OURS = "This report's model"
#: What they call the forecast under a job's selection.
SELECTED = "Your selection"
#: The return periods on the first page, and those of a plotted curve.
HEADLINE_PERIODS = (10, 100, 200)
CURVE_PERIODS = (2, 3, 4, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000)
#: Two totals are comparable if the least claims that they count differ by under this share.
_SAME_START = 0.002


class Pricing(NamedTuple):
    """How the pricing of a programme went."""

    quote: Outcome[Quote]
    #: Simulated years, with their ``gross``, ``ceded`` and ``net`` losses.
    reinsured: Outcome[Reinsured]
    #: From each expected recovery to its price. It is not tried without a quote.
    steps: Outcome[pd.DataFrame]


class Priced(NamedTuple):
    """A programme that has a price."""

    programme: Programme
    quote: Quote
    steps: pd.DataFrame


class NextYear(NamedTuple):
    """The figures that come from the fit itself, or from a selection."""

    #: The year's total at each of `CURVE_PERIODS`.
    curve: Outcome[LossQuantiles]
    #: None if the mean is infinite, or if these are not the figures that are quoted.
    simulated: Losses | None
    programme: Programme | None
    #: None without a programme.
    pricing: Pricing | None

    @property
    def quote(self) -> Quote | None:
        return None if self.pricing is None else self.pricing.quote.value

    @property
    def priced(self) -> Priced | None:
        """The programme with its quote and its steps, if all of them exist."""
        steps = None if self.pricing is None else self.pricing.steps.value
        if self.programme is None or self.quote is None or steps is None:
            return None
        return Priced(self.programme, self.quote, steps)


def loss_curve(
    analysis: Analysis, source: Source, periods: Sequence[int], scenario: Scenario
) -> LossQuantiles:
    """A model's total at each return period. It must count the same claims as the headline."""
    start = forecast(source, scenario).counts_from
    if not np.isclose(start, analysis.future.counts_from, rtol=_SAME_START):
        raise InputError(f"It counts claims from {figure(start, 6)} up, so it is not comparable.")
    return loss_quantiles(source, 1 - 1 / np.array(periods), seed=analysis.seed, **scenario)


def by_period(curve: LossQuantiles) -> pd.DataFrame:
    """A curve's ``probability``, ``loss`` and ``error``, indexed by the whole return period."""
    table = curve.table.reset_index()
    return table.assign(one_in=table["one_in"].round().astype(int)).set_index("one_in")


def as_if_recoveries(quote: Quote) -> pd.DataFrame:
    """The as-if years with only a column for each treaty, even one that is called "premium"."""
    assert quote.as_if is not None
    is_last_of_its_name = ~quote.as_if.columns.duplicated(keep="last")
    return quote.as_if.loc[:, is_last_of_its_name][list(quote.table.index)]


def model_steps(analysis: Analysis) -> pd.DataFrame:
    """The model's own ``expected_recovery`` and ``price`` by treaty, to set beside a selection's.

    They are NaN if the model cannot price the programme.
    """
    assert analysis.programme is not None
    priced = analysis[NEXT_YEAR].priced
    steps = pd.DataFrame() if priced is None else priced.steps
    return steps.reindex(analysis.programme.names, columns=["expected_recovery", "price"])


def _next_year(analysis: Analysis) -> NextYear:
    fit = analysis.fit
    curve = analysis.attempt(
        f"{OURS} curve", partial(loss_curve, analysis, fit, CURVE_PERIODS, analysis.scenario)
    )
    is_quoted = analysis.selection is None
    simulated = _simulated(analysis, curve) if is_quoted else None
    return NextYear(curve, simulated, analysis.programme, _pricing(analysis, fit, is_quoted))


def _selected_year(analysis: Analysis) -> NextYear | None:
    """The same figures under the job's selection; None if it has none."""
    selection = analysis.selection
    if selection is None:
        return None
    levels = 1 - 1 / np.array(CURVE_PERIODS)
    curve = analysis.attempt(
        f"{SELECTED} curve",
        partial(loss_quantiles, selection, levels, seed=analysis.seed, **analysis.scenario),
    )
    pricing = _pricing(analysis, selection, is_quoted=True)
    return NextYear(curve, _simulated(analysis, curve), analysis.programme, pricing)


def _simulated(analysis: Analysis, curve: Outcome[LossQuantiles]) -> Losses | None:
    """Simulated years of what is quoted, for their mean and TVaR. None if those do not exist."""
    if curve.value is None or not analysis.quoted_future.has_moment(1):
        return None
    years = analysis.years_to_simulate
    return simulate(analysis.source, years, seed=analysis.seed, **analysis.scenario)


def _pricing(analysis: Analysis, source: Source, is_quoted: bool) -> Pricing | None:
    """Price the programme, if there is one. Only what ``is_quoted`` gets its net losses."""
    programme = analysis.programme
    if programme is None:
        return None
    whose = "" if is_quoted else "the model's "
    years = analysis.years_to_simulate
    options: dict[str, Any] = {"n": years, "seed": analysis.seed, **analysis.scenario}
    discount = analysis.job.quote.get("discount")
    quote = analysis.attempt(
        f"{whose}prices", lambda: price(source, programme, discount=discount, **options)
    )
    reinsured: Outcome[Reinsured] = Outcome("net", None, "Only the selection is simulated.")
    if is_quoted:
        reinsured = analysis.attempt(
            "net", lambda: simulate(source, programme=programme, **options)
        )
    if quote.value is None:
        return Pricing(quote, reinsured, Outcome("steps", None, quote.why_not))
    steps = analysis.attempt(f"{whose}steps", partial(quote.value.steps, *analysis.loading or ()))
    return Pricing(quote, reinsured, steps)


#: The model's own figures, against which all evidence on the model is set. The first task stays in
#: the main process, which saves sending the largest results across.
NEXT_YEAR = Computation(_next_year, priority=100)
_SELECTED_YEAR = Computation(_selected_year, priority=99)
#: What the report quotes: the figures under the job's selection, or else `NEXT_YEAR`.
QUOTED = Computation(
    lambda analysis: analysis[_SELECTED_YEAR] or analysis[NEXT_YEAR],
    needs=(NEXT_YEAR, _SELECTED_YEAR),
)
