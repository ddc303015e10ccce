"""Simulated losses before and after reinsurance."""

from dataclasses import dataclass

import pandas as pd

from largeloss._display import Block, Shown, with_error
from largeloss.losses.result import Losses


@dataclass(frozen=True, eq=False, repr=False)
class Reinsured(Shown):
    """The same simulated claims before and after reinsurance. Annual terms reset each year.

    Attributes
    ----------
    gross, ceded, net
        Each a `Losses`. They are claims only: no premium is in them.
    recoveries
        What each treaty paid in each simulated period.
    """

    gross: Losses
    ceded: Losses
    net: Losses
    recoveries: pd.DataFrame

    def blocks(self) -> list[Block]:
        parts = {"gross": self.gross, "ceded": self.ceded, "net": self.net}
        tables = {name: losses.table() for name, losses in parts.items()}
        shown = {
            name: list(map(with_error, table["loss"], table["loss_error"]))
            for name, table in tables.items()
        }
        heading, basis, _gross_table, *means_and_notes = self.gross.blocks()
        index = [f"1 in {period:,}" for period in tables["gross"].index]
        return [
            heading,
            basis,
            pd.DataFrame(shown, index),
            "Each column is ranked on its own. For the gross:",
            *means_and_notes,
        ]
