"""Simulated claims under a reinsurance programme."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._display import Block, Shown, with_error
from largeloss._parallel import in_order
from largeloss.distributions import Compound
from largeloss.losses.chunks import Chunk, Plan
from largeloss.losses.result import Losses
from largeloss.treaties.programme import Paid, Programme


class Ceded(NamedTuple):
    """A chunk, and what the treaties paid by ``(run, year, treaty)``."""

    runs: slice
    chunk: Chunk
    paid: Paid | None


def check(programme: Programme, future: Compound) -> None:
    """Refuse terms that the model cannot honour."""
    no_types = "the model does not tell types apart. Fit it with effects=[ByType()]."
    programme._check_against(future.types, future.counts_from, no_types)


def ceded_chunk(plan: Plan, programme: Programme | None, index: int) -> Ceded:
    """One of the plan's chunks. The claims are the same whatever the programme."""
    if programme is None:
        return Ceded(plan.runs(index), plan.chunk(index), None)
    chunk, (_, years, steps, types) = plan.chunk(index, programme._reach()), plan.future.shape
    when, kind = np.divmod(chunk.cells, types)
    order: np.ndarray | slice = slice(None)
    if not all(first for _, _, first in programme._layers()):
        order = np.lexsort((chunk.rng.random(len(when)), when))
    gross = chunk.totals.sum(axis=2).ravel()
    paid = programme._pay(
        gross, chunk.amounts[order], when[order] // steps, kind[order], plan.future.types
    )
    by_run = Paid(*(array.reshape(len(chunk.totals), years, -1) for array in paid))
    return Ceded(plan.runs(index), chunk, by_run)


def ceded_chunks(plan: Plan, programme: Programme | None) -> Iterator[Ceded]:
    """The plan's chunks in order."""
    return in_order(partial(ceded_chunk, plan, programme), range(len(plan)))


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

    def _blocks(self) -> list[Block]:
        tables = {part: getattr(self, part).table() for part in ("gross", "ceded", "net")}
        shown = {
            part: list(map(with_error, t["loss"], t["loss_error"])) for part, t in tables.items()
        }
        heading, _, *rest = self.gross._blocks()
        index = [f"1 in {period:,}" for period in tables["gross"].index]
        return [
            heading,
            pd.DataFrame(shown, index),
            "Each column is ranked on its own. For the gross:",
            *rest,
        ]
