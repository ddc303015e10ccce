"""What was read from a claims file, for the user to check."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from largeloss._display import Block, Shown, count, figure
from largeloss.claims import Claims
from largeloss.claims.basis import Basis
from largeloss.errors import comma_list


def listed(claims: Claims, in_order: bool = False) -> pd.DataFrame:
    """The claims with what traces them to the file: any reference, and the amount as it stood.

    The largest come first, unless they are wanted ``in_order``.
    """
    frame = claims.frame.dropna(axis=1, how="all")
    if claims.index is not None:
        frame = frame.assign(as_listed=claims.listed_amounts)
    if claims.history is not None:
        keys = ["year", "amount"]
        ours, theirs = (
            rows.assign(tie=rows.groupby(keys).cumcount())
            for rows in (frame, claims.history.claims)
        )
        keys.append("tie")
        frame = ours.merge(theirs[[*keys, "id"]], "left", keys).drop(columns="tie").set_index("id")
    return frame if in_order else frame.sort_values("amount", ascending=False)


@dataclass(frozen=True, repr=False)
class Inventory(Shown):
    """The columns chosen, the counts by year and type, the ties and every row set aside."""

    claims: Claims
    basis: Basis

    def record(self) -> dict[str, Any]:
        """The same, for JSON."""
        claims = self.claims
        return {
            "columns": claims.origin.columns,
            "reasons": claims.origin.reasons,
            "unused": claims.origin.unused,
            "histories": claims.history and len(claims.history),
            "by_year": claims.by_year(),
            "by_type": claims.by_type(),
            "tied_claims": claims.ties().sum(),
            "censored": claims.censored.sum(),
            "floor": claims.floor,
            "money_year": claims.money_year,
            "forecast_year": claims.forecast_year,
            "basis": self.basis.line(),
            "basis_notes": self._basis_notes(),
            "set_aside": claims.set_aside,
            "notes": claims.origin.notes,
            "warnings": claims.warnings,
        }

    def _basis_notes(self) -> list[str]:
        return [*self.basis.counted_twice(), *self.basis.doubts()]

    def blocks(self) -> list[Block]:
        claims = self.claims
        ties = self.claims.ties()
        columns = ", ".join(f"{role} is {name!r}" for role, name in claims.origin.columns.items())
        tied = "No two claims have the same amount."
        if len(ties):
            tied = (
                f"Ties: {count(ties.sum(), 'claim')} share an amount with another; the commonest "
                f"is {figure(ties.index[0], 7)}, {ties.iloc[0]:,} times."
            )
        tables = (claims.by_year(), claims.by_type(), claims.set_aside.set_index("row"))
        first, *rest = claims.blocks()
        origin = claims.origin
        why = [
            f"  Why {origin.columns[role]!r}: {reason}." for role, reason in origin.reasons.items()
        ]
        if origin.unused:
            why.append(f"Money and date columns not used: {comma_list(origin.unused)}.")
        if claims.index is not None:
            total = figure(claims.listed_amounts.sum())
            first = f"{first} In the money of their day, the total is {total}."
        return [
            first,
            "\n".join([f"Columns: {columns}.", *why]),
            tied,
            *(line for line in rest if line != claims.forecast_basis.line()),
            self.basis.line(),
            *self._basis_notes(),
            *(t for t in tables if len(t)),
        ]
