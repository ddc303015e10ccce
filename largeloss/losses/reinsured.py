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
        tables = {part: getattr(self, part).table() for part in ("gross", "ceded", "net")}
        shown = {
            part: list(map(with_error, t["loss"], t["loss_error"])) for part, t in tables.items()
        }
        heading, basis, _, *rest = self.gross.blocks()
        index = [f"1 in {period:,}" for period in tables["gross"].index]
        return [
            heading,
            basis,
            pd.DataFrame(shown, index),
            "Each column is ranked on its own. For the gross:",
            *rest,
        ]
