"""One row of a programme's table, as the terms of a treaty.

Amounts are left as they are written, for `programme_money` to put into the claims' money.
"""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import pandas as pd

from largeloss._toml import from_toml
from largeloss.errors import comma_list
from largeloss.notation.layers import split_layer
from largeloss.notation.shares import PERCENTAGE, Bare, is_percentage
from largeloss.reading.programme.our_line import our_share_in
from largeloss.reading.programme.programme_table import (
    BY_HAND,
    NIL,
    ProgrammeTable,
    TreatyTerms,
    amount_in,
    amount_roles,
    as_price,
)
from largeloss.reading.programme.slip_wording import (
    BARE_SHARES,
    SHARE_DECIMALS,
    WORDINGS,
    Figure,
    sheet_share,
)
from largeloss.treaties.declaring import Holds
from largeloss.treaties.tables import TERMS

#: No excess layer has such a share as its rate on the subject premium, or as its commission.
_TOO_HIGH = {"rate": 0.3, "commission": 0.5}
_WORDED_RATE = rf"""(?ix)
    (?:flat\ )?(?:rate:?\ )?(?P<rate>(?-x:{PERCENTAGE}))          # Flat rate: 2.5%
    (?:\ flat|\ (?:of|on)\ (?:subject\ premium|sp|e?gne?pi))*     # 2.5% of GNPI
    (?P<on_line>\ rol|\ rate\ on\ line|\ on\ line)?               # 7.5% ROL
"""


class _Unread(NamedTuple):
    """A cell that cannot be read, with the name of its layer if that has one."""

    heading: str
    text: str
    layer: str


def terms_in_rows(
    table: ProgrammeTable, rows: Sequence[int], set_by_row: Sequence[Collection[str]]
) -> list[TreatyTerms]:
    """The terms in each row. A cell that cannot be read is a doubt, unless the job sets its term.

    ``set_by_row`` has the terms that the job sets for each row. A column gets one doubt at most.
    """
    unread: list[_Unread] = []
    treaties = [
        _terms_in_row(table, row, set_by_hand, unread)
        for row, set_by_hand in zip(rows, set_by_row, strict=True)
    ]
    for heading in dict.fromkeys(cell.heading for cell in unread):
        _doubt_unread(table, [cell for cell in unread if cell.heading == heading])
    return treaties


def _doubt_unread(table: ProgrammeTable, cells: Sequence[_Unread]) -> None:
    """Doubt the cells of one column that cannot be read, and name each wording once."""
    heading = cells[0].heading
    wordings = []
    for text in dict.fromkeys(cell.text for cell in cells):
        layers = [cell.layer for cell in cells if cell.text == text and cell.layer]
        wordings.append(f"{text!r} for {comma_list(layers)}" if layers else repr(text))
    table.doubt(
        f"The programme's column {heading!r} has {'; '.join(wordings)}, which is not read. "
        + BY_HAND,
        heading,
        code="programme-cell-not-read",
    )


def _terms_in_row(
    table: ProgrammeTable, row: int, set_by_hand: Collection[str], unread: list[_Unread]
) -> TreatyTerms:
    """The terms in one row. ``unread`` gains the cells that cannot be read."""
    written = {role: table.text(role, row) for role in table.positions if role != "year"}
    if "layer" in written:
        # As in "First layer: 5m xs 3m".
        layer = re.sub(r"^[^:]*:", "", written.pop("layer"))
        written["limit"], written["attachment"] = (part.strip() for part in split_layer(layer)[:2])
    terms: TreatyTerms = {"kind": written.pop("kind", "") or "excess_of_loss"}
    if name := written.pop("name", ""):
        terms["name"] = name
    number, price = (written.pop(role, "") for role in ("reinstatements", "reinstatement_price"))
    if (reinstatements := _reinstatements(table, number, as_price(price))) is not None:
        terms["reinstatements"] = reinstatements
    line = written.pop("our_share", "")
    for role, text in written.items():
        of_cell = _terms_in_cell(table, role, text)
        is_replaced = role in set_by_hand or (role == "rate" and "swing" in set_by_hand)
        if of_cell is not None:
            terms |= of_cell
        elif not is_replaced:
            unread.append(_Unread(table.heading(role), text, name))
    # A line may be a part of the placed share, so it is read last. A line of 0% is none.
    if not re.fullmatch(NIL, line) and sheet_share(line, Bare.PART) != 0:
        if (our_share := our_share_in(table, line, terms)) is not None:
            terms["our_share"] = our_share
        elif "our_share" not in set_by_hand:
            unread.append(_Unread(table.heading("our_share"), line, name))
    return terms


def _terms_in_cell(table: ProgrammeTable, role: str, text: str) -> TreatyTerms | None:
    """The terms that one cell sets, which may be none; or None if the cell cannot be read."""
    if role == "attachment" and text and re.fullmatch(NIL, text):
        text = "0"
    elif _sets_nothing(role, text):
        return {}
    if role in ("swing", "rate", "premium") and (swing := WORDINGS["swing"](text)):
        return swing
    if role == "rate" and (worded := re.fullmatch(_WORDED_RATE, text)):
        rate = sheet_share(worded["rate"], Bare.RATE)
        return {"rate_on_line" if worded["on_line"] else "rate": rate}
    value = amount_in(text) if role in amount_roles() else _value(role, text, table.heading(role))
    if role in _TOO_HIGH and isinstance(value, float) and re.fullmatch(r"[\d.,]+", text):
        value = _share_by_its_column(table, role, text)
    if value is None and role in ("limit", "attachment"):
        # No layer can do without these, so the text goes to the treaty, whose error quotes it.
        value = text
    return None if value is None else {role: value}


def _sets_nothing(role: str, text: str) -> bool:
    """Whether a cell says that the layer has no such term."""
    if role == "commission" and text.lower() == "net":
        return True
    # Under "ALAE included?", a "No" leaves open how the expenses are covered.
    if role == "expenses" and text.lower() == "no":
        return False
    return bool(re.fullmatch(NIL, text))


def _value(role: str, text: str, heading: str) -> Any:
    """The value of a cell that holds no single amount; None if it cannot be read."""
    holds = TERMS[role].holds if role in TERMS else Holds.SHARE
    # The template writes lists and tables as a job file does.
    as_in_job = from_toml(text)
    if isinstance(as_in_job, list) and role in TERMS and TERMS[role].has_amounts:
        # A swing starts with its factor, which is no money.
        first_amount = 1 if role == "swing" else 0
        return [*as_in_job[:first_amount], *map(_as_figure, as_in_job[first_amount:])]
    if isinstance(as_in_job, list | dict):
        has_parts = role in TERMS and (holds is not Holds.SHARE or role in WORDINGS)
        return as_in_job if has_parts else None
    if role == "swing":
        # A swing sets two terms, and `_terms_in_cell` has tried its wording.
        return None
    if role == "expenses" and re.fullmatch("(?i)y(es)?|true", text):
        return WORDINGS[role](heading)
    if role == "commission":
        return _commission(text, heading)
    if role in WORDINGS:
        return WORDINGS[role](text)
    if holds is not Holds.SHARE:
        return None
    bare = BARE_SHARES.get(role, Bare.PART)
    if bare is Bare.RATE_ON_LINE and "%" in heading:
        bare = Bare.PART
    return sheet_share(text, bare)


def _as_figure(item: Any) -> Any:
    """An amount in a list as a `Figure`, so that it is put into the claims' money."""
    if isinstance(item, str):
        return Figure(item, sheet_share(item, Bare.PART) if is_percentage(item) else None)
    is_amount = isinstance(item, int | float) and 0 <= item < math.inf
    # With so many decimals, a number such as 2.125 cannot be taken for 2,125.
    return Figure(f"{item:.{SHARE_DECIMALS}f}") if is_amount else item


def _commission(text: str, heading: str) -> Any:
    """A commission. One rate under a heading such as "Provisional commission" is not the term."""
    is_of_a_scale = re.search(r"(?i)prov|min|max|slid", heading)
    if isinstance(from_toml(text), int | float) and not is_of_a_scale:
        return sheet_share(text, Bare.PART)
    commission = WORDINGS["commission"](text)
    return None if is_of_a_scale and isinstance(commission, float) else commission


def _share_by_its_column(table: ProgrammeTable, role: str, text: str) -> float | None:
    """A bare rate or commission, which is in per cent if its column reaches 1.

    None if the column stays under 1 but is too high for such a share.
    """
    column = table.grid[table.positions[role]].text().str.replace(",", ".")
    highest = pd.to_numeric(column, errors="coerce").max()
    if Bare.RATE.is_per_cent(highest):
        return sheet_share(f"{text}%", Bare.RATE)
    share = None if highest >= _TOO_HIGH[role] else sheet_share(text, Bare.RATE)
    return None if share is None else round(share, SHARE_DECIMALS)


def _reinstatements(table: ProgrammeTable, text: str, price: str) -> str | list[Any] | None:
    """The reinstatements as a job file words them, or None if the row says nothing of them.

    ``text`` is the cell for their number, which may have their price too. ``price`` is the cell
    of a separate column for that.
    """
    if isinstance(listed := from_toml(text), list):
        return listed
    if "@" in price and (text.isdecimal() or not text):
        return price
    if re.fullmatch(r"(?i)|-+|n/?a|–", text):  # noqa: RUF001
        return None
    is_count = text.isdecimal() and text != "0"
    if is_count and not price:
        heading = table.heading("reinstatements")
        table.doubt(
            f"The programme's column {heading!r} gives no price, so each is taken to cost 100%. "
            "Correct that in the treaties if they are cheaper.",
            heading,
            code="reinstatements-without-price",
        )
        price = "100%"
    prices = re.findall(rf"{PERCENTAGE}|(?i:free)", price)
    if is_count and len(prices) == int(text) > 1:
        return ", ".join(f"1@{each}" for each in prices)
    has_price = not re.fullmatch(r"-*|(?i:n/?a)", price)
    if has_price and (is_count or text.lower() == "unlimited"):
        return f"{text} @ {price}"
    return text
