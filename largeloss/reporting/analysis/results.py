"""All the figures of a report. A part that the claims do not allow is left out, with the reason."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from largeloss.claims import Claims
from largeloss.diagnostics import (
    Backtest,
    Diagnostic,
)
from largeloss.distributions import Compound
from largeloss.inference import Fit
from largeloss.losses import Losses
from largeloss.options.tables import Scenario
from largeloss.pricing import Quote
from largeloss.treaties import Programme

HEADLINE = (10, 100, 200)
CURVE = (2, 3, 4, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000)
OURS, MIXTURE, PLUG_IN = "This report's model", "Mixture", "Maximum likelihood"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """What `analyse` worked out for a fit. A part that is None has its reason in ``missing``."""

    fit: Fit
    programme: Programme | None
    scenario: Scenario
    seed: int
    loading: tuple[Any, float] | None
    cautions: list[str]
    #: Where the rival tails start: the point process's own threshold, or the one it would have.
    threshold: float
    future: Compound
    missing: dict[str, str]
    #: What each part warned of.
    warnings: dict[str, list[str]]

    fits: dict[str, Fit]
    curves: dict[str, Any]
    losses: Losses | None

    #: The fit that is checked, and with it the rivals that are fitted to the same claims.
    seen: Fit | None
    compared: dict[str, Fit]
    residuals: Diagnostic | None = None
    predictive: Diagnostic | None = None
    comparison: Any = None
    backtest: Backtest | None = None

    as_reported: pd.DataFrame | None = None
    hindsight: Diagnostic | None = None
    blend: Diagnostic | None = None

    quote: Quote | None = None
    reinsured: Any = None
    steps: pd.DataFrame | None = None
    sensitivity: Any = None
    walk: pd.DataFrame | None = None
    drivers: pd.DataFrame | None = None
    #: On the changes that could not be priced, or whose fit warned.
    driver_notes: Sequence[str] = ()

    @property
    def claims(self) -> Claims:
        return self.fit.claims

    @cached_property
    def variants(self) -> pd.DataFrame:
        """The headline's losses under each other threshold and model, with their errors."""
        rows = {}
        for name, quantiles in self.curves.items():
            table = quantiles.table.set_index(quantiles.table["one_in"].round())
            kind = {OURS: "headline", PLUG_IN: "plug-in"}.get(name, "model")
            rows[name] = {"kind": kind, "converged": name == PLUG_IN or self.fits[name].converged}
            for period in HEADLINE:
                rows[name] |= {
                    f"one_in_{period}": table.loc[period, "loss"],
                    f"error_{period}": table.loc[period, "error"],
                }
        if self.sensitivity is not None:
            names = {"loss": "one_in_200", "loss_error": "error_200"}
            table = self.sensitivity.table.rename(columns=names).dropna(subset="one_in_200")
            for name, row in table.filter(regex="^threshold", axis=0).iterrows():
                rows[name.capitalize()] = {
                    column: row.get(column, "threshold") for column in rows[OURS]
                }
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .astype({"converged": bool})
            .rename_axis("variant")
        )

    def own_notes(self, notes: Sequence[str]) -> list[str]:
        """A part's notes, without those of the fit, which the first screen gives once for all."""
        told = (*self.future.notes, *(self.seen.claims.notes if self.seen else ()))
        return [note for note in notes if note not in told]

    @property
    def checks(self) -> list[Any]:
        """Every statistical check that could be made."""
        parts = (self.residuals, self.predictive, self.backtest, self.hindsight, self.blend)
        return [check for part in parts if part is not None for check in part.checks]
