"""A treaty as a sheet has it: its terms, and what the sheet says that the terms do not hold."""

import math
import re
from typing import NamedTuple

from largeloss.reading.programme.programme_table import NIL, ProgrammeTable, TreatyTerms
from largeloss.reading.programme.slip_wording import Figure

_OF_INDEX_CLAUSE = r"(?i)index\s+clause|indexation|\bindexed\b|stabili"


class QuotedRate(NamedTuple):
    """A premium as a share of a ``base``: the subject premium, or for a rate on line the limit."""

    share: float
    base: float
    is_on_line: bool = False


class SheetTreaty(NamedTuple):
    """One row of a programme."""

    terms: TreatyTerms
    #: The rate that the premium was worked out from, if it was.
    rate: QuotedRate | None = None
    #: The sheet's words for an index clause that could not be read; empty if there are none.
    unread_clause: str = ""


def quoted_rate(terms: TreatyTerms) -> QuotedRate | None:
    """The rate that will give a treaty its premium. The terms still have their rates."""
    subject_premium = terms["subject_premium"]
    if "premium" in terms:
        share = terms["premium"].share if isinstance(terms["premium"], Figure) else None
        return None if share is None else QuotedRate(share, subject_premium)
    for role, base in {"rate": subject_premium, "rate_on_line": terms.get("limit")}.items():
        if role in terms and isinstance(base, float) and math.isfinite(base):
            return QuotedRate(terms[role], base, is_on_line=role == "rate_on_line")
    return None


def unread_clause(table: ProgrammeTable, row: int, terms: TreatyTerms, notes: list[str]) -> str:
    """What the sheet says of a layer's index clause, if the layer's terms have none.

    ``notes`` has the sheet's titles and footnotes, which are of all its layers.
    """
    if "index_clause" in terms or terms["kind"] != "excess_of_loss":
        return ""
    if text := table.text("index_clause", row):
        return "" if re.fullmatch(NIL, text) else text
    remarks = [cell for cell in table.cells(row) if isinstance(cell, str)]
    return next((text for text in [*remarks, *notes] if re.search(_OF_INDEX_CLAUSE, text)), "")
