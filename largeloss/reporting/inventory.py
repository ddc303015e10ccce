"""What was read from a claims file, for the user to check."""

from dataclasses import dataclass
from typing import Any

from largeloss._display import Block, Shown, count, figure
from largeloss.claims import Claims
from largeloss.errors import listing


@dataclass(frozen=True, repr=False)
class Inventory(Shown):
    """The columns chosen, the counts by year and type, the ties and every row set aside."""

    claims: Claims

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
            "set_aside": claims.set_aside,
            "notes": claims.origin.notes,
            "warnings": claims.warnings,
        }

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
        unused = [f"Money and date columns not used: {listing(origin.unused)}."] * bool(
            origin.unused
        )
        return [
            first,
            "\n".join([f"Columns: {columns}.", *why, *unused]),
            tied,
            *rest,
            *(t for t in tables if len(t)),
        ]
