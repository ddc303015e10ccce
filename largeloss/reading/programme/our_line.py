"""The line that we write, from a slip's "Your line", "Signed line" or "Our share"."""

import re

import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss.notation.shares import Bare
from largeloss.notation.words import plain
from largeloss.reading.programme.programme_table import ProgrammeTable, TreatyTerms
from largeloss.reading.programme.slip_wording import SHARE_DECIMALS, sheet_share

#: A slip gives a line as a part of the order, which is the placed share, or of the whole.
_OF_ORDER = r"(?i:\(?\bof (the )?order\b\)?)"
_OF_WHOLE = r"(?i:\(?\b(of (the )?whole\b|of 100 ?%)\)?)"
_OF_EITHER = f"{_OF_ORDER}|{_OF_WHOLE}"


def our_share_in(table: ProgrammeTable, text: str, terms: TreatyTerms) -> float | None:
    """A cell's line as a part of the whole; None if it is no share, or is more than is placed.

    ``terms`` are the other terms of the cell's row.
    """
    line = _share(table, re.sub(_OF_EITHER, "", text).strip())
    placed = terms.get("share", 1.0)
    if line is None or not 0 < line <= 1:
        return None
    if re.search(_OF_ORDER, _wording(table, text)):
        return round(line * placed, SHARE_DECIMALS)
    return line if line <= placed * (1 + ROUNDING) else None


def audit_lines(table: ProgrammeTable, rows: list[int], treaties: list[TreatyTerms]) -> None:
    """Doubt a line on a layer that is placed in part, unless the slip says what it is a part of."""
    if "our_share" not in table.positions:
        return
    heading = table.heading("our_share")
    # "Our share" is the heading of the template, and so is of the whole.
    is_unclear = plain(heading) != "our share" and any(
        "our_share" in terms
        and terms.get("share", 1.0) < 1
        and not re.search(_OF_EITHER, _wording(table, table.text("our_share", row)))
        for row, terms in zip(rows, treaties, strict=True)
    )
    if is_unclear:
        table.doubt(
            f"The programme's column {heading!r} is read as a part of the whole layer. If it is a "
            "part of the order, multiply each treaty's our_share by its share.",
            heading,
            code="line-of-whole-or-order",
        )


def _wording(table: ProgrammeTable, text: str) -> str:
    """A cell of the column of lines, after its heading."""
    return f"{table.heading('our_share')} {text}"


def _share(table: ProgrammeTable, text: str) -> float | None:
    """The share in a cell. If some bare number in its column is over 1, all are in per cent."""
    column = table.grid[table.positions["our_share"]].text().str.replace(",", ".")
    is_per_cent = pd.to_numeric(column, errors="coerce").max() > 1
    if is_per_cent and re.fullmatch(r"[\d.,]+", text):
        text = f"{text}%"
    return sheet_share(text, Bare.PART)
