"""The prices of a programme's treaties."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from largeloss._arguments import number, probabilities
from largeloss._display import Block, Shown, figure
from largeloss.errors import unknown
from largeloss.pricing.simulated import Simulation

_PRINCIPLES = ("expected_value", "standard_deviation", "variance", "cost_of_capital")


@dataclass(frozen=True, eq=False, repr=False)
class Quote(Shown):
    """Next year's price of each treaty, with parameter uncertainty in it.

    ``table`` has a row per treaty:

    ``expected_recovery``, ``error``, ``sd``
        The predictive mean, its numerical standard error, and the standard deviation.
    ``median``, ``lower``, ``upper``
        The posterior median and 90% interval of the expected recovery.
    ``pure_premium``, ``rate_on_line``
        The initial premium that, with its reinstatement premiums, equals the expected recovery;
        and that over the placed limit.
    ``prob_attach``, ``prob_exhaust``, ``prob_full_limit``
        The chances of any recovery, of using up the year's cover, and of a claim that takes a
        layer's whole limit.
    ``burning_cost``
        The mean yearly recovery on the observed claims, as if they came next year: at its volume,
        in its money and under its cap. Where there is no such figure it is NaN, with a note.
    ``method``
        How the expected recovery was found.

    ``errors`` has the numerical standard error of each mean, deviation and probability.
    """

    table: pd.DataFrame
    counts_from: float
    seed: int
    notes: tuple[str, ...]
    #: The initial premium and the expected reinstatement premiums, in initial premiums.
    premiums: pd.Series
    _simulation: Simulation
    errors: pd.DataFrame

    def loaded(
        self,
        principle: Literal["expected_value", "standard_deviation", "variance", "cost_of_capital"],
        loading: float,
        q: float = 0.995,
    ) -> pd.Series:
        """Initial premiums whose expected total is the mean recovery plus ``loading`` times a risk.

        The risk is the mean, the standard deviation, the variance, or for ``"cost_of_capital"``
        the simulated ``q`` quantile's excess over the mean.
        """
        if principle not in _PRINCIPLES:
            raise unknown("premium principle", principle, _PRINCIPLES)
        loading = number("loading", loading, least=0)
        level = float(probabilities("q", q))
        mean = self.table["expected_recovery"]
        sd = self.table["sd"]
        if principle == "cost_of_capital":
            worst = np.quantile(self._simulation.recoveries, level, axis=0, method="higher")
            risk = (worst - mean).clip(lower=0)
        else:
            risk = {"expected_value": mean, "standard_deviation": sd, "variance": sd**2}[principle]
        return ((mean + (loading * risk if loading else 0)) / self.premiums).rename(principle)

    def usable_cost(self) -> pd.Series:
        """The expected recovery, or its posterior median where it is infinite."""
        mean = self.table["expected_recovery"]
        return mean.where(np.isfinite(mean), self.table["median"])

    def blocks(self) -> list[Block]:
        shown = self.table.map(
            lambda x: x if isinstance(x, str) else "-" if np.isnan(x) else figure(x)
        )
        heading = (
            f"Next year's prices, on claims from {figure(self.counts_from)} up; seed {self.seed}."
        )
        return [heading, shown.rename_axis(None).T, *self.notes]
