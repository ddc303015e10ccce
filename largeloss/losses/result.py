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
from largeloss.findings import Finding, Remedy, caution, warn
from largeloss.losses.chunks import Measured
from largeloss.losses.provenance import Provenance
from largeloss.losses.questions import interval
from largeloss.losses.sample import Ranked

#: The rows of a table of losses, unless the user asks for others: 1 year in 10, and so on.
RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
#: A quantile needs this many simulated totals beyond it.
LEAST_BEYOND = 10


@dataclass(frozen=True, eq=False, repr=False)
class Losses(Shown):
    """Simulated totals of all claims over the horizon, with parameter uncertainty in them.

    Each measure takes a number or a list. A probability can be written as 0.995 or as ``"99.5%"``.
    Each measure has an ``_error`` twin: its Monte Carlo standard error, which includes the part due
    to the finite posterior sample.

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

    See Also
    --------
    simulate : Simulate the total loss.
    loss_quantiles : Compute quantiles of the total loss without simulation.
    plots.loss_curve : Plot the total loss against its rarity.
    """

    total: Array
    largest: Array
    by_type: pd.DataFrame | None
    notes: tuple[str, ...]
    _totals: Ranked
    #: Each run's largest claim in this part: gross, ceded or net.
    _largest_of_part: Ranked
    _provenance: Provenance
    #: The warnings that were raised already, each of which is raised only once.
    _warned: set[str] = field(default_factory=set)

    @property
    def n(self) -> int:
        """The number of simulated periods."""
        return self._totals.n

    @property
    def horizon(self) -> int:
        """The years in a period."""
        return self._provenance.horizon

    @property
    def seed(self) -> int:
        """The seed that gives these totals."""
        return self._provenance.seed

    @property
    def counts_from(self) -> float:
        """The size from which the totals count claims; NaN if a company has no single such size."""
        return self._provenance.counts_from

    @property
    def basis(self) -> str:
        """The year, the money and the volume of the totals, in a line."""
        return self._provenance.basis

    @cached_property
    def expected(self) -> xr.DataArray:
        """The exact expected total under each posterior draw.

        Their median is under the predictive mean, and is no stand-in for an infinite one.
        """
        expected = self._provenance.expected()
        if expected is None:
            raise InputError(
                "Only the gross of one forecast has this. For the expected recoveries, use price; "
                "for a company, use mean()."
            )
        return expected

    def quantile(self, q: ArrayLike) -> Any:
        """The total that is not exceeded with probability ``q``: the value at risk."""
        return _at_each(self._checked_levels(q), self._totals.quantile)

    def quantile_error(self, q: ArrayLike) -> Any:
        """The standard error of `quantile`."""
        return _at_each(self._checked_levels(q), self._totals.quantile_error)

    def exceedance(self, amount: ArrayLike) -> Any:
        """The probability that the total exceeds ``amount``."""
        return _at_each(numbers("amount", amount), lambda x: self._exceedance(x).value)

    def exceedance_error(self, amount: ArrayLike) -> Any:
        """The standard error of `exceedance`."""
        return _at_each(numbers("amount", amount), lambda x: self._exceedance(x).error)

    def mean(self) -> float:
        """The predictive mean; ``inf`` if the model allows so heavy a tail, and nothing caps it."""
        self._warn_if_infinite()
        return self.excess_over(0.0).value

    def mean_error(self) -> float:
        """The standard error of `mean`; NaN where the mean is infinite."""
        return self.excess_over(0.0).error

    def tvar(self, q: ArrayLike) -> Any:
        """The mean of the worst ``1 - q`` of the totals; ``inf`` whenever the mean is."""
        self._warn_if_infinite()
        return _at_each(self._checked_levels(q), lambda p: self.tail_mean(p).value)

    def tvar_error(self, q: ArrayLike) -> Any:
        """The standard error of `tvar`; NaN where the TVaR is infinite."""
        return _at_each(self._checked_levels(q), lambda p: self.tail_mean(p).error)

    def table(self, one_in: ArrayLike | None = None) -> pd.DataFrame:
        """A row per return period: the total ``loss``, its ``tvar`` and their errors.

        ``largest_claim`` is the same quantile of the period's largest claim (the OEP); for the net,
        of the largest that is left after the treaties. The default rows are
        those of 1 in 10 to 1 in 1,000 that the simulation is large enough for.
        """
        if one_in is None:
            supported = [period for period in RETURN_PERIODS if self.n >= LEAST_BEYOND * period]
            # A tiny simulation still shows its median.
            one_in = supported or 2
        periods = np.atleast_1d(numbers("one_in", one_in, above=1))
        rows = [self._row(q) for q in self._checked_levels(1 - 1 / periods)]
        index = pd.Index([int(p) if p.is_integer() else p for p in periods], name="one_in")
        return pd.DataFrame(rows, index)

    def _row(self, q: float) -> dict[str, float]:
        """The row of `table` for the probability ``q``."""
        tvar = self.tail_mean(q)
        return {
            "probability": q,
            "loss": self._totals.quantile(q),
            "loss_error": self._totals.quantile_error(q),
            "tvar": tvar.value,
            "tvar_error": tvar.error,
            "largest_claim": self._largest_of_part.quantile(q),
            "largest_error": self._largest_of_part.quantile_error(q),
        }

    def _exceedance(self, amount: float) -> Measured:
        """The share of the totals that exceed ``amount``, and its standard error."""
        return self._totals.average(self._totals.values > amount)

    def tail_mean(self, q: float) -> Measured:
        """The TVaR at one probability, and its standard error. Unlike `tvar`, it never warns."""
        quantile = self._totals.quantile(q)
        excess = self.excess_over(quantile)
        if np.isinf(excess.value):
            return excess
        # Noise must not take the mean of the worst totals above the worst of them all.
        tvar = min(quantile + excess.value / (1 - q), self._provenance.highest)
        return Measured(tvar, excess.error / (1 - q))

    def excess_over(self, level: float) -> Measured:
        """The mean amount by which the total exceeds ``level``, counting 0 where it does not."""
        if self.infinite():
            return Measured(np.inf, np.nan)
        return self._provenance.excess_over(level)

    def _checked_levels(self, q: ArrayLike) -> Array:
        """The probabilities as numbers. Warn if too few totals lie beyond the highest."""
        levels = probabilities("q", q)
        needed = round(LEAST_BEYOND / (1 - levels.max()))
        if self.n < needed:
            text = (
                f"{self.n:,} simulations are too few for the {levels.max():g} quantile, which is "
                f"then unreliable. Raise {option('n')} to at least {needed:,}."
            )
            warn(caution(text, "n", code="too-few-simulations", remedy=Remedy({"n": needed})))
        return levels

    def infinite(self) -> Finding | None:
        """A caution that says why the mean and the TVaR are infinite; None if they are finite."""
        return self._provenance.infinite()

    def _warn_if_infinite(self) -> None:
        """Warn that the mean is infinite, but only the first time that it is asked for."""
        if (reason := self.infinite()) and reason not in self._warned:
            self._warned.add(reason)
            warn(reason)

    def _describe_expected(self) -> list[str]:
        """One sentence on the expected loss, if it is known by posterior draw."""
        expected = self._provenance.expected()
        if expected is None:
            return []
        (summary,) = interval(expected).itertuples()
        if expected.size == 1:
            return [f"Expected loss: {figure(summary.median)}."]
        return [
            f"Expected loss: {figure(summary.median)} (posterior median; 90% interval "
            f"{figure(summary.lower)} to {figure(summary.upper)})."
        ]

    def blocks(self) -> list[Block]:
        part = self._provenance.part
        table = self.table()
        why_no_mean = self.infinite()

        def column(value: str, error: str) -> list[str]:
            return [with_error(*pair) for pair in zip(table[value], table[error], strict=True)]

        shown = {"total loss": column("loss", "loss_error")}
        if not why_no_mean:
            shown["TVaR"] = column("tvar", "tvar_error")
        largest = "largest claim" if part == "gross" else f"largest {part} claim"
        shown[largest] = column("largest_claim", "largest_error")
        return [
            f"{part.capitalize()} total over {count(self.horizon, 'year')} of "
            f"{self._provenance.counted()}: "
            f"{count(self.n, 'simulation')}, seed {self.seed}; ± is the Monte Carlo error.",
            self.basis,
            pd.DataFrame(shown, [f"1 in {period:,}" for period in table.index]),
            *self._describe_expected(),
            why_no_mean or f"Predictive mean: {with_error(*self.excess_over(0.0))}.",
            *self.notes,
        ]


def _at_each(points: Array, measure: Callable[[float], float]) -> Any:
    """Take a measure at each point. Return a float for a single point, and else an array."""
    values = np.reshape([measure(float(point)) for point in points.flat], points.shape)
    return float(values) if points.ndim == 0 else values
