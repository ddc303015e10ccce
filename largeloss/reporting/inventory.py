"""What was read from a claims file, for the user to check."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from largeloss._display import Block, Shown, count, figure
from largeloss.claims import Claims
from largeloss.claims.basis import Basis
from largeloss.findings import Finding, note

#: A sum is shown to the unit, or else to so many digits.
_BALANCE_DIGITS = 6
#: What a reader must know of ``claims.balance``.
ABOUT_BALANCE = (
    "Where the file's money went, in its own figures, before any index or exchange rate. The last "
    "four columns add up to the first. Subtotals and earlier valuations are not claims. Where "
    "the amount is read whole, its parts are unused."
)


def is_restated(claims: Claims) -> bool:
    """Whether an index or a revaluation has changed the amounts from those in the file."""
    return claims.index is not None or claims.revaluation is not None


def listed(claims: Claims, in_order: bool = False) -> pd.DataFrame:
    """The claims with what traces them to the file: any reference, and the amount as it stood.

    The largest come first, unless they are wanted ``in_order``.
    """
    frame = claims.frame.dropna(axis=1, how="all")
    if is_restated(claims):
        frame = frame.assign(as_listed=claims.listed_amounts)
    if claims.history is not None:
        # Claims are matched to their references by year and amount, and equal ones in order.
        keys = ["year", "amount"]
        ours, theirs = (
            rows.assign(tie=rows.groupby(keys).cumcount())
            for rows in (frame, claims.history.claims)
        )
        keys.append("tie")
        frame = ours.merge(theirs[[*keys, "id"]], "left", keys).drop(columns="tie").set_index("id")
    return frame if in_order else frame.sort_values("amount", ascending=False)


def money(amount: float) -> str:
    """A sum from the balance, with enough digits to tick it against the file."""
    return figure(amount, _BALANCE_DIGITS)


@dataclass(frozen=True, repr=False)
class Inventory(Shown):
    """The columns chosen, the counts by year and type, the balance and the rows set aside."""

    claims: Claims
    basis: Basis

    def record(self) -> dict[str, Any]:
        """The inventory, for JSON."""
        claims = self.claims
        return {
            "columns": claims.origin.columns,
            "reasons": claims.origin.reasons,
            "unused": claims.origin.unused,
            "unread": claims.origin.unread,
            "balance": claims.balance,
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
            "set_aside": claims.origin.set_aside,
            "notes": claims.origin.notes,
            "warnings": claims.warnings,
        }

    def _basis_notes(self) -> list[str]:
        return [*self.basis.double_inflation_cautions(), *self.basis.cautions()]

    def essentials(self) -> list[str]:
        """The sentences to tick first: the total, the period, the types and the basis."""
        counts = self.claims.by_type()["claims"]
        types = "; ".join(f"{name} ({number:,})" for name, number in counts.items())
        return [
            self._total(),
            *self.claims.origin.taken_out,
            *self.claims.origin.revalued,
            self.claims.describe_period(),
            f"Types, with their claims: {types}." if types else "The claims have no types.",
            self.basis.line(),
        ]

    def reading(self) -> list[str]:
        """The sentences on the columns, and on the floor, limits and histories of the claims."""
        claims = self.claims
        elsewhere = {*self.essentials(), *self.findings(), claims.forecast_basis.line()}
        elsewhere.update(f"Warning: {message}" for message in claims.warnings)
        _, *details = map(str, claims.blocks())
        facts = " ".join(line for line in details if line not in elsewhere)
        return list(filter(None, [*self._columns(with_reasons=False), facts]))

    def findings(self) -> list[str]:
        """The doubts of reading, any caution on the basis, and the choices that reading made."""
        origin = self.claims.origin
        # These change the total, so they are stated beside it.
        of_total = (*origin.taken_out, *origin.revalued)
        notes = [
            each if isinstance(each, Finding) else note(each, code="reading")
            for each in (*origin.describe_set_aside(), *origin.notes)
            if each not in of_total
        ]
        return [*self.claims.warnings, *self._basis_notes(), *notes]

    def _total(self) -> str:
        """The count, the range and the total, also as the file has it if it was restated."""
        total = str(self.claims.blocks()[0])
        if not is_restated(self.claims):
            return total
        as_listed = figure(self.claims.listed_amounts.sum())
        return f"{total} In the money of their day, the total is {as_listed}."

    def blocks(self) -> list[Block]:
        claims = self.claims
        _, *details = claims.blocks()
        return [
            self._total(),
            "\n".join(self._columns(with_reasons=True)),
            self._ties(),
            # The job's options may change the claims' own basis, so the job's is shown instead.
            *(line for line in details if line != claims.forecast_basis.line()),
            self.basis.line(),
            *self._basis_notes(),
            *(table for table in (claims.by_year(), claims.by_type()) if len(table)),
            *self._balance(),
            *self._set_aside(),
        ]

    def _balance(self) -> list[Block]:
        balance = self.claims.balance
        return [ABOUT_BALANCE, balance.map(money)] if len(balance) else []

    def _set_aside(self) -> list[Block]:
        rows = self.claims.origin.set_aside
        return ["The rows that are set aside:", rows.set_index("row")] if len(rows) else []

    def _columns(self, with_reasons: bool) -> list[str]:
        """Some lines on which columns were used, why, and which were not."""
        origin = self.claims.origin
        columns = ", ".join(f"{role} is {name!r}" for role, name in origin.columns.items())
        lines = [f"Columns: {columns}."]
        if with_reasons:
            reasons = origin.reasons.items()
            lines += [f"  Why {origin.columns[role]!r}: {why}." for role, why in reasons]
        if origin.unread:
            lines.append(f"Columns not used: {', '.join(map(repr, origin.unread))}.")
        return lines

    def _ties(self) -> str:
        """A sentence on the claims that have the same amount as another."""
        ties = self.claims.ties()
        if ties.empty:
            return "No two claims have the same amount."
        commonest, times = next(iter(ties.items()))
        return (
            f"Ties: {count(ties.sum(), 'claim')} share an amount with another; the commonest "
            f"is {figure(commonest, 7)}, {times:,} times."
        )
