"""A sheet of layers, as the terms of each treaty. Whatever is not read is a doubt."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss._toml import from_toml
from largeloss.errors import InputError, unknown
from largeloss.notation.layers import split_layer
from largeloss.notation.words import named, plain
from largeloss.reading.cells.cells import Cells, line_of
from largeloss.reading.cells.layout import layout_of, setting
from largeloss.reading.cells.shape import small_table, unmerged
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_money import (
    from_shares,
    in_claims_money,
    offered_premiums,
    subject_premiums,
)
from largeloss.reading.programme.programme_table import (
    AMOUNTS,
    BY_HAND,
    NIL,
    Sheet,
    amount_in,
    as_price,
    with_turns_joined,
    with_words_joined,
)
from largeloss.reading.programme.proposal import (
    EXPIRING,
    IN_WORDS,
    RENEWING,
    TERMS,
    propose_programme,
)
from largeloss.reading.programme.slip_wording import WORDINGS
from largeloss.reading.side_sheets import growth_in
from largeloss.reading.values.years import year_of
from largeloss.treaties.programme import KINDS
from largeloss.treaties.slip_terms import CHECKS

_OTHER_KIND = r"\b(quota|qs|surplus|stop ?loss|aggregate|agg|cat|catastrophe|clash|per event|fac)\b"
_HARMLESS = r"\b(currency|ccy|inception|expiry|period|year|lead\w*|reinsurers?|ref\w*|no|broker)\b"
_PROSE = r"\b(comments?|remarks?|notes?|description|class|type|basis|business|territory|status)\b"
_OF_TERMS = (
    r"(?i)reinst|aggregate|\baa[dl]\b|index|stabili|franchise|corridor|commission|swing|co-?insur"
    r"|co-?particip|placed|share|inur|brokerage"
    r"|\b(a?lae|expenses|costs|discount\w*)\b|event limit|only|exclud|\d ?%"
)
_ASSUMPTION = r"\b(pay(ment|out)s?|pattern|discount|interest|paid)\b"
_TOTAL = r"\b(total|sum|gesamt|overall|programme limit)\b"
#: What a line for all layers must speak of, by term.
_FOR_ALL = {
    "expenses": r"\b(a?lae|dcc|expenses?|costs)\b",
    "discount": "discount",
    "payments": "pay",
}
#: No excess layer has such a share as its rate on the subject premium, or as its commission.
_HIGHEST = {"rate": 0.3, "commission": 0.5}
_WORDED_RATE = (
    r"(?i)(?:flat )?(?:rate:? )?(\d+(?:\.\d+)?) ?%"
    r"(?: flat| (?:of|on) (?:subject premium|sp|e?gne?pi))*( rol| rate on line| on line)?"
)


def read_programme(
    cells: Cells,
    options: Mapping[str, Any],
    money: Money | None,
    log: ReadingLog,
    in_job: Sequence[Collection[str]] | None = None,
) -> list[dict[str, Any]]:
    """Terms for `Programme.of_tables`, in the claims' ``money``.

    ``in_job`` has the terms that each of a job's treaties sets. Those need no doubt.
    """
    given = layout_of(options, "programme")
    if unexpected := given.columns.keys() - TERMS.keys():
        raise unknown("column in the layout of the programme:", min(unexpected), TERMS)
    layout = propose_programme(unmerged(cells), given)
    grid = small_table(unmerged(cells, across=bool(layout.across)), layout)
    expiring = grid[0].text().str.lower().str.count(EXPIRING).gt(0).to_numpy()
    if expiring.any() and grid[0].text().str.lower().str.count(RENEWING).any():
        grid = grid.where(~expiring)
    columns = dict(layout.columns)
    if isinstance(columns.get("reinstatements"), list):
        grid = with_turns_joined(grid, columns["reinstatements"])
        columns["reinstatements"] = grid.names[-1]
    for term in IN_WORDS:
        if isinstance(columns.get(term), list):
            grid = with_words_joined(grid, columns[term], term)
            columns[term] = grid.names[-1]
    terms = {term: named(grid.names, name, term) for term, name in columns.items()}
    if "year" in terms:
        years = pd.Series(map(year_of, grid.cells[terms["year"]]), dtype=float).ffill().fillna(0)
        grid = grid.where(years.eq(years.max()).to_numpy())
    if {"limit", "attachment"} <= terms.keys() and "layer" in terms:
        terms.setdefault("name", terms["layer"])
        del terms["layer"]
    sheet = Sheet(cells.sheet, grid, terms, log)
    rows = [row for row in range(len(grid.rows)) if _is_layer(sheet, row)]
    set_by_hand = {term for own in in_job or () for term in own}
    by_row = in_job if in_job and len(in_job) == len(rows) else [set_by_hand] * len(rows)
    for_all = _for_all_layers(sheet, rows)
    tables = [for_all | _terms(sheet, *each) for each in zip(rows, by_row, strict=True)]
    tables = in_claims_money(sheet, tables, layout.unit, money)
    subject_premiums(sheet, tables, money)
    offered_premiums(sheet, tables)
    from_shares(sheet, tables)
    _discount(sheet, tables)
    if in_job is not None:
        _audit_left_out(sheet, tables, by_row)
    _name_apart(tables)
    _audit_widths(sheet, tables)
    _audit_columns(sheet, rows, set_by_hand)
    annual = {"reinstatements", "aggregate_limit"}
    if not annual & {*terms, *set_by_hand} and "kind" not in terms:
        sheet.doubt("No reinstatements were found, so they are taken as unlimited and free.")
    return tables


def _is_layer(sheet: Sheet, row: int) -> bool:
    cells = sheet.cells(row)
    if sheet.text("kind", row) in KINDS:
        return True
    has_top = any(sheet.text(term, row) for term in ("limit", "upper"))
    is_written = len(split_layer(sheet.text("layer", row))) == 2
    is_placed = is_written or (has_top and bool(sheet.text("attachment", row)))
    words = plain(" ".join(cell for cell in cells[:2] if isinstance(cell, str)))
    return (
        is_placed
        and not re.search(f"{_TOTAL}|{_OTHER_KIND}|{_ASSUMPTION}", words)
        and not growth_in(cells)
    )


def _for_all_layers(sheet: Sheet, layers: list[int]) -> dict[str, Any]:
    """The terms in the titles and in the other rows. The rest is harmless, or a doubt."""
    found: dict[str, Any] = {}
    lines = [(line, False) for line in sheet.grid.titles if not growth_in([line])]
    for row in (row for row in range(len(sheet.grid.rows)) if row not in layers):
        cells = sheet.cells(row)
        words = plain(" ".join(cell for cell in cells[:2] if isinstance(cell, str)))
        if not (re.search(_TOTAL, words) or growth_in(cells)):
            lines.append((line_of(cells), True))
    for line, is_row in lines:
        heading, _, last = line.rpartition(" - ")
        if (
            not is_row
            and re.search(_FOR_ALL["expenses"], last.lower())
            and not re.search(_OF_TERMS, heading)
        ):
            line = last
        term = next((t for t, usual in _FOR_ALL.items() if re.search(usual, line.lower())), "")
        if term and term not in found and (value := WORDINGS[term](line)) is not None:
            found[term] = value
        elif is_row and re.search(r"\d", line) and len(line.split()) > 1:
            sheet.doubt(f"The programme's row {line[:100]!r} is not read as a layer. {BY_HAND}")
        elif re.search(_OF_TERMS, re.sub(r"(?i)(for|at) 100 ?%|100 ?% (terms|basis)", "", line)):
            sheet.doubt(f"The programme says {line[:120]!r}, which is not read. {BY_HAND}")
    return found


def _terms(sheet: Sheet, row: int, set_by_hand: Collection[str]) -> dict[str, Any]:
    written = {term: sheet.text(term, row) for term in sheet.terms if term != "year"}
    if "layer" in written:
        layer = re.sub(r"^[^:]*:", "", written.pop("layer"))
        written["limit"], written["attachment"] = (part.strip() for part in split_layer(layer)[:2])
    table: dict[str, Any] = {"kind": written.pop("kind", "") or "excess_of_loss"}
    if name := written.pop("name", ""):
        table["name"] = name
    if reinstatements := _reinstatements(sheet, written):
        table["reinstatements"] = reinstatements[0]
    for term, text in written.items():
        if term == "attachment" and text and re.fullmatch(NIL, text):
            text = "0"
        elif re.fullmatch(NIL, text) and (term, text.lower()) != ("expenses", "no"):
            continue
        if (term, text.lower()) == ("commission", "net"):
            continue
        if term in ("swing", "rate", "premium") and (swing := WORDINGS["swing"](text)):
            table |= swing
            continue
        if term == "rate" and (worded := re.fullmatch(_WORDED_RATE, text)):
            table["rate_on_line" if worded[2] else "rate"] = round(float(worded[1]) / 100, 12)
            continue
        value = _value(term, text, sheet.grid.names[sheet.terms.get(term, 0)])
        if term in _HIGHEST and isinstance(value, float) and re.fullmatch(r"[\d.,]+", text):
            value = _bare_share(sheet, term, text)
        if value is None and term in ("limit", "attachment"):
            value = text
        if value is not None:
            table[term] = value
        elif term not in set_by_hand and not (term == "rate" and "swing" in set_by_hand):
            name = sheet.grid.names[sheet.terms[term]]
            where = f" for {table['name']!r}" if "name" in table else ""
            sheet.doubt(
                f"The programme's column {name!r} has {text!r}{where}, which is not read. "
                + BY_HAND,
                name,
            )
    return table


def _bare_share(sheet: Sheet, term: str, text: str) -> float | None:
    """It is in per cent if its column reaches 1. One that is too high for a share is in doubt."""
    column = sheet.grid[sheet.terms[term]].text().str.replace(",", ".")
    highest = pd.to_numeric(column, errors="coerce").max()
    if _HIGHEST[term] <= highest < 1:
        return None
    return round(float(text.replace(",", ".")) / (100 if highest >= 1 else 1), 12)


def _value(term: str, text: str, column: str) -> Any:
    """None if the text cannot be read."""
    if term in AMOUNTS:
        return amount_in(text)
    written = from_toml(text)
    if isinstance(written, list | dict):
        return written if term in ("types", "index_clause", *CHECKS) else None
    if term == "expenses":
        return WORDINGS[term](column if re.fullmatch("(?i)y(es)?|true", text) else text)
    is_plain = term == "commission" and not re.search(r"(?i)prov|min|max|slid", column)
    if term == "commission" and isinstance(WORDINGS[term](text), float) and not is_plain:
        return None
    if term in (*CHECKS, "discount") and not (is_plain and isinstance(written, int | float)):
        return None if term == "swing" else WORDINGS[term](text)
    if term in ("types", "index_clause"):
        return None
    if not re.fullmatch(r"[\d.,]+ ?%?", text):
        return None
    share = float(text.rstrip("% ").replace(",", "."))
    is_percent = text.endswith("%") or share > 1 or (share == 1 and term in ("brokerage", "rate"))
    is_percent = is_percent and not (
        term == "rate_on_line" and share < 1.5 and "%" not in text + column
    )
    return round(share / 100, 12) if is_percent else share


def _reinstatements(sheet: Sheet, written: dict[str, str]) -> list[Any]:
    """The term, in a list of one; or an empty list. Their number and price may stand apart."""
    text = written.pop("reinstatements", "")
    price = as_price(written.pop("reinstatement_price", ""))
    if isinstance(listed := from_toml(text), list):
        return [listed]
    if "@" in price and (text.isdecimal() or not text):
        return [price]
    if re.fullmatch(r"(?i)|-+|n/?a|–", text):  # noqa: RUF001
        return []
    if text.isdecimal() and text != "0" and not price:
        name = sheet.grid.names[sheet.terms["reinstatements"]]
        sheet.doubt(
            f"The programme's column {name!r} gives no price, so each is taken to cost 100%. "
            "Correct that in the treaties if they are cheaper.",
            name,
        )
        price = "100%"
    if (
        text.isdecimal()
        and text != "0"
        and len(prices := re.findall(r"[\d.]+ ?%|(?i:free)", price)) > 1
    ):
        return [
            ", ".join(f"1@{each}" for each in prices)
            if len(prices) == int(text)
            else f"{text} @ {price}"
        ]
    is_count = text != "0" and re.fullmatch(r"(?i)\d+|unlimited", text)
    return [f"{text} @ {price}" if is_count and not re.fullmatch(r"-*|(?i:n/?a)", price) else text]


def _discount(sheet: Sheet, tables: list[dict[str, Any]]) -> None:
    """It is the job's, and no term of a treaty."""
    rates = {table.pop("discount") for table in tables if "discount" in table}
    if len(rates) > 1 or (rates and not any({"payments", "index_clause"} & {*t} for t in tables)):
        sheet.doubt(
            "The programme's rate of discount is not used. It needs one rate, as "
            f"{option('discount', min(rates))}, and each layer's payments."
        )
    elif rates:
        sheet.log.proposed["discount"] = rates.pop()


def _audit_left_out(
    sheet: Sheet, tables: list[dict[str, Any]], in_job: Sequence[Collection[str]]
) -> None:
    for term in CHECKS:
        pairs = zip(tables, in_job, strict=True)
        if any(t.get(term) not in (None, 0, "excluded") and term not in own for t, own in pairs):
            name = sheet.grid.names[sheet.terms[term]] if term in sheet.terms else sheet.name
            sheet.doubt(f"The programme gives a layer {term}, which the job lacks. {BY_HAND}", name)


def _name_apart(tables: list[dict[str, Any]]) -> None:
    """Layers that share a name are numbered."""
    names = [table.get("name") for table in tables]
    for place, (table, name) in enumerate(zip(tables, names, strict=True)):
        if name and names.count(name) > 1:
            table["name"] = f"{name} {names[: place + 1].count(name)}"


def _audit_widths(sheet: Sheet, tables: list[dict[str, Any]]) -> None:
    """A limit is a width. One that is the next layer's attachment is where the layer ends."""
    ends = np.array(
        [
            (t["attachment"], t["limit"])
            for t in tables
            if all(isinstance(t.get(k), float) for k in ("attachment", "limit"))
        ]
    )
    if (
        len(ends) > 1
        and "limit" in sheet.terms
        and ends[0, 0] > 0
        and (ends[1:, 0] == ends[:-1, 1]).all()
    ):
        name = sheet.grid.names[sheet.terms["limit"]]
        raise InputError(
            f"Each {name!r} is the next layer's attachment, so it may be where the layer ends. If "
            f"it is, run init with {setting('programme', columns={'upper': name})}."
        )


def _audit_columns(sheet: Sheet, rows: list[int], set_by_hand: Collection[str]) -> None:
    for position, name in enumerate(sheet.grid.names):
        text = sheet.grid[position].text().iloc[rows]
        text = text[~text.str.fullmatch(NIL).to_numpy(bool)]
        said = plain(sheet.grid.full_name(position))
        has_shares = text.str.fullmatch(r"0\.\d+|.*\d ?%.*").any()
        is_harmless = re.search(EXPIRING, said) or (re.search(_HARMLESS, said) and not has_shares)
        if position in sheet.terms.values() or text.empty or is_harmless:
            continue
        is_offer = {"rate", "premium", "deposit"} & sheet.terms.keys() and re.search(
            r"\b(m d|mdp|minimum|deposit|mindep|instal+ments?|e?gnpi|epi|subject)\b", said
        )
        if is_offer or (
            text.str.fullmatch(r"(?i)xs?|excess( of)?|\d\d?(\.0)?").all() and position < 4
        ):
            continue
        is_alike = text.nunique() == 1 or not re.search("class|business|basis|type", said)
        if re.search(_PROSE, said) and is_alike and not text.str.count(_OF_TERMS).any():
            continue
        sheet.doubt(f"The programme's column {name!r} is not read. {BY_HAND}", name)
