"""The workbook's inputs for each layer, and the formulas that apply its terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss._rounding import ROUNDING
from largeloss.reporting.excel.formulas import Formula, if_at_least, least, most, of, share
from largeloss.reporting.excel.sheet import SheetWriter
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.terms import just_reaching


class GrossLayer(NamedTuple):
    """A layer as written, and the share of each claim that quota shares leave to it."""

    written: ExcessOfLoss
    kept: float


@dataclass(frozen=True, kw_only=True)
class LayerCells:
    """A layer as written, and the cell of each term. A term that the layer lacks is None."""

    written: ExcessOfLoss
    limit: Formula | None
    attachment: Formula
    placed: Formula
    kept: Formula | None
    franchise: Formula | None
    #: What the index clause multiplies the limit, the attachment and the franchise by.
    index_factor: Formula | None
    aggregate_deductible: Formula | None
    #: The most that the layer pays in a year.
    cover: Formula | None
    corridor_start: Formula | None
    corridor_end: Formula | None

    @property
    def has_expenses_in_addition(self) -> bool:
        return self.written.expenses == "pro_rata"

    def of_claim(self, amount: Formula, expense_ratio: Formula, *, is_indexed: bool) -> Formula:
        """What a claim counts towards the whole layer's limit, with or without the index clause."""

        def term(cell: Formula) -> Formula:
            return self._indexed(cell) if is_indexed else cell

        if self.kept is not None:
            amount = amount * self.kept
        if self.written.expenses == "included":
            amount = amount * (1 + expense_ratio)
        loss = most(amount - term(self.attachment), 0)
        if self.limit is not None:
            loss = least(loss, term(self.limit))
        if self.franchise is not None:
            loss = if_at_least(amount, term(self.franchise) * just_reaching(1.0), loss)
        return loss

    def with_expenses(self, loss: Formula, expense_ratio: Formula) -> Formula:
        """A claim's loss to the layer, with any expenses that are paid in addition."""
        return loss * (1 + expense_ratio) if self.has_expenses_in_addition else loss

    def of_year(self, counted: Formula, whole: Formula) -> Formula:
        """The recovery after annual terms.

        ``counted`` is what counts towards those terms. ``whole`` also has the expenses that are
        paid in addition, and is the very same cell if there are none.
        """
        used = counted
        if self.aggregate_deductible is not None:
            used = most(used - self.aggregate_deductible, 0)
        if self.cover is not None:
            used = least(used, self.cover)
        recovery = used if whole is counted else whole * share(used, counted)
        if self.corridor_start is None:
            return recovery
        return least(recovery, self.corridor_start) + most(recovery - self.corridor_end, 0)

    def lies_over(self, floor: Formula) -> Formula:
        """1 if every claim that reaches the layer is over this floor, and otherwise 0."""
        return if_at_least(self._indexed(self.attachment * (1 + ROUNDING)), floor, of(1))

    def _indexed(self, amount: Formula) -> Formula:
        return amount if self.index_factor is None else amount * self.index_factor


def write_layers(gross: Sequence[GrossLayer], sheet: SheetWriter) -> list[LayerCells]:
    """Write a row of inputs for each layer, and a column for each term that some layer has."""
    layers = [each.written for each in gross]

    def column(heading: str, values: Sequence[float | None]) -> list[Formula | None]:
        if all(value is None for value in values):
            return [None] * len(values)
        cells = sheet.add(heading, np.array(values, dtype=float), "input")
        return [cell if np.isfinite(cell.value) else None for cell in cells]

    sheet.title("The layers, for the burning cost")
    sheet.add("Treaty", [layer.name for layer in layers])
    limits = column("Limit", [layer.limit for layer in layers])
    attachments = sheet.add("Attachment", [float(layer.attachment) for layer in layers], "input")
    placed = sheet.add("Share placed", [float(layer.share) for layer in layers], "input")
    kept = column("Kept after quota shares", [x.kept if x.kept < 1 else None for x in gross])
    franchises = column("Franchise", [layer.franchise or None for layer in layers])
    clauses = [layer.index_clause for layer in layers]
    factors = column("Index clause", [clause.factor if clause else None for clause in clauses])
    deductibles = column("Aggregate deductible", [x.aggregate_deductible or None for x in layers])
    covers = column(
        "Most in a year", [x.indexed.cover if x.cover < math.inf else None for x in layers]
    )
    corridors = [layer.corridor or (None, None) for layer in layers]
    starts = column("Corridor from", [start for start, _ in corridors])
    ends = column("Corridor to", [end for _, end in corridors])
    return [
        LayerCells(
            written=layer,
            limit=limits[row],
            attachment=attachments[row],
            placed=placed[row],
            kept=kept[row],
            franchise=franchises[row],
            index_factor=factors[row],
            aggregate_deductible=deductibles[row],
            cover=covers[row],
            corridor_start=starts[row],
            corridor_end=ends[row],
        )
        for row, layer in enumerate(layers)
    ]
