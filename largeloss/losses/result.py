"""Simulated totals, and the risk measures read from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers, probabilities
from largeloss._display import Block, Shown, count, figure, with_error
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.losses.forecast import as_draws, why_infinite
from largeloss.losses.questions import interval
from largeloss.losses.rare_claims import RareRuns, Weights
from largeloss.losses.sample import Sample

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
#: A quantile needs this many simulated totals beyond it.
LEAST_BEYOND = 10


@dataclass(frozen=True, eq=False, repr=False)
class Losses(Shown):
    """Simulated totals of all claims over the horizon, with parameter uncertainty in them.

    Each measure takes a number or a list, and has an ``_error`` twin: its Monte Carlo standard
    error, which includes the part due to the finite posterior sample.

    Attributes
    ----------
    total
        The total of each simulated period. If `simulate`'s ``n`` is over its ``keep``, this and the
        next two hold the first periods only; the measures use the whole tail.
    largest
        The largest gross claim of each period; 0 if it had none.
    by_type
        Each type's part of ``total``, where the model has types.
    notes
        What a reader of these figures must know.
    """

    total: Array
    largest: Array
    by_type: pd.DataFrame | None
    notes: tuple[str, ...]
    _totals: Sample
    _largest: Sample
    #: The largest claim of this part: gross, ceded or net.
    _own_largest: Sample
    _rare: RareRuns
    #: What the totals are of, and their share of the top of an enormous claim of each type.
    _part: str = "gross"
    slopes: Array = field(default_factory=lambda: np.ones(1))
    _said: set[str] = field(default_factory=set)

    @property
    def n(self) -> int:
        """The number of simulated periods."""
        return self._totals.plan.n

    @property
    def horizon(self) -> int:
        """The years in a period."""
        return self._totals.plan.future.shape[1]

    @property
    def seed(self) -> int:
        """The seed that gives these totals."""
        return self._totals.plan.seed

    @property
    def counts_from(self) -> float:
        """The size from which the totals count claims."""
        return self._totals.plan.future.counts_from

    @property
    def basis(self) -> str:
        """The year, the money and the volume of the totals, in a line."""
        return self._totals.plan.future.basis

    @cached_property
    def expected(self) -> xr.DataArray:
        """The exact expected total under each posterior draw. Its median is usable when the
        predictive mean is infinite."""
        if self._part != "gross":
            raise InputError("Only the gross has this. For the expected recoveries, use price.")
        future = self._totals.plan.future
        return as_draws(future.layer_total(np.inf, 0.0), future, "expected_loss")

    def quantile(self, q: ArrayLike) -> Any:
        """The total that is not exceeded with probability ``q``: the value at risk."""
        return _each(self._supported(q), self._totals.quantile)

    def quantile_error(self, q: ArrayLike) -> Any:
        """The standard error of `quantile`."""
        return _each(self._supported(q), self._totals.quantile_error)

    def exceedance(self, amount: ArrayLike) -> Any:
        """The probability that the total exceeds ``amount``."""
        return _each(numbers("amount", amount), lambda x: self._exceedance(x)[0])

    def exceedance_error(self, amount: ArrayLike) -> Any:
        """The standard error of `exceedance`."""
        return _each(numbers("amount", amount), lambda x: self._exceedance(x)[1])

    def mean(self) -> float:
        """The predictive mean; ``inf`` if the model allows so heavy a tail, and nothing caps it."""
        self._say_if_infinite()
        return self.excess_over(0.0)[0]

    def mean_error(self) -> float:
        """The standard error of `mean`; NaN where that is infinite."""
        return self.excess_over(0.0)[1]

    def tvar(self, q: ArrayLike) -> Any:
        """The mean of the worst ``1 - q`` of the totals; ``inf`` whenever the mean is."""
        self._say_if_infinite()
        return _each(self._supported(q), lambda p: self.tail_mean(p)[0])

    def tvar_error(self, q: ArrayLike) -> Any:
        """The standard error of `tvar`; NaN where that is infinite."""
        return _each(self._supported(q), lambda p: self.tail_mean(p)[1])

    def table(self, one_in: ArrayLike | None = None) -> pd.DataFrame:
        """A row per return period: the total ``loss``, its ``tvar`` and their errors.

        ``largest_claim`` is the same quantile of the period's largest claim (the OEP); for the net,
        of the largest that is left after the treaties. The default rows are
        those of 1 in 10 to 1 in 1,000 that the simulation is large enough for.
        """
        usual = [period for period in RETURN_PERIODS if self.n >= LEAST_BEYOND * period]
        periods = np.atleast_1d(
            numbers("one_in", one_in if one_in is not None else usual or 2, above=1)
        )
        totals = self._totals
        largest = self._own_largest
        rows = [
            (
                p,
                totals.quantile(p),
                totals.quantile_error(p),
                *self.tail_mean(p),
                largest.quantile(p),
                largest.quantile_error(p),
            )
            for p in self._supported(1 - 1 / periods)
        ]
        columns = ["loss", "loss_error", "tvar", "tvar_error", "largest_claim", "largest_error"]
        index = pd.Index([int(p) if p.is_integer() else p for p in periods], name="one_in")
        return pd.DataFrame(rows, index, ["probability", *columns])

    def _exceedance(self, amount: float) -> tuple[float, float]:
        return self._totals.average(self._totals.values > amount)

    def tail_mean(self, q: float) -> tuple[float, float]:
        level = self._totals.quantile(q)
        excess, error = self.excess_over(level)
        if np.isinf(excess):
            return excess, error
        return min(level + excess / (1 - q), self._weighted[0].max()), error / (1 - q)

    @cached_property
    def _weighted(self) -> tuple[Array, Weights]:
        """The totals of the ordinary runs and of those with a planted claim, and their weights."""
        totals = self._totals
        planted = self._rare.planted
        ceded = 0.0 if planted.paid is None else planted.paid.recoveries.sum(axis=(1, 2))
        expenses = 0.0 if planted.paid is None else planted.paid.expenses.sum(axis=(1, 2))
        parts = {"gross": planted.gross, "ceded": ceded, "net": planted.gross - ceded + expenses}
        weights = self._rare.weights(totals.number, self._largest.values, totals.weight)
        return np.append(totals.values, parts[self._part]), weights

    def excess_over(self, level: float) -> tuple[float, float]:
        """``E[max(total - level, 0)]`` and its error."""
        if self.infinite():
            return np.inf, np.nan
        totals, weights = self._weighted
        excess, error = weights.average(np.maximum(totals - level, 0.0))
        if self._part == "ceded" and self._rare.programme is not None:
            error = np.hypot(error, sum(map(self._rare.unseen, self._rare.programme.treaties)))
        return excess, float(error)

    def _supported(self, q: ArrayLike) -> Array:
        levels = probabilities("q", q)
        needed = round(LEAST_BEYOND / (1 - levels.max()))
        if self.n < needed:
            warn(
                f"{self.n:,} simulations are too few for the {levels.max():g} quantile, which is "
                f"then unreliable. Raise {option('n')} to at least {needed:,}."
            )
        return levels

    def infinite(self) -> str | None:
        future = self._totals.plan.future
        finite = not (future.infinite_types(1) & (self.slopes > 0)).any()
        return None if finite else why_infinite(future, "The mean and TVaR are")

    def _say_if_infinite(self) -> None:
        if (reason := self.infinite()) and reason not in self._said:
            self._said.add(reason)
            warn(reason)

    def _describe_expected(self) -> list[str]:
        if self._part != "gross":
            return []
        median, lower, upper = interval(self.expected).iloc[0, :3]
        spread = f" (posterior median; 90% interval {figure(lower)} to {figure(upper)})"
        return [f"Expected loss: {figure(median)}{spread if self.expected.size > 1 else ''}."]

    def blocks(self) -> list[Block]:
        table = self.table()
        reason = self.infinite()

        def column(value: str, error: str) -> list[str]:
            return [with_error(*pair) for pair in zip(table[value], table[error], strict=True)]

        shown = {"total loss": column("loss", "loss_error")}
        if not reason:
            shown["TVaR"] = column("tvar", "tvar_error")
        shown["largest claim" if self._part == "gross" else f"largest {self._part} claim"] = column(
            "largest_claim", "largest_error"
        )
        return [
            f"{self._part.capitalize()} total over {count(self.horizon, 'year')} of "
            f"claims from {figure(self.counts_from)} "
            f"up: {count(self.n, 'simulation')}, seed {self.seed}; ± is the Monte Carlo error.",
            self.basis,
            pd.DataFrame(shown, [f"1 in {period:,}" for period in table.index]),
            *self._describe_expected(),
            reason or f"Predictive mean: {with_error(*self.excess_over(0.0))}.",
            *self.notes,
        ]


def _each(points: Array, measure: Callable[[float], float]) -> Any:
    """A float for one point, and an array for several."""
    values = np.reshape([measure(float(point)) for point in points.flat], points.shape)
    return float(values) if points.ndim == 0 else values
