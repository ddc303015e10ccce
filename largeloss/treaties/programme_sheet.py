"""A sheet of layers, as the terms of each treaty. Whatever is not read is a doubt."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._toml import from_toml
from largeloss.claims.audit.account import Account
from largeloss.claims.audit.tables import audit_currency, into_listings_unit
from largeloss.claims.files.cells import Cells, label, line_of
from largeloss.claims.files.grid import Grid
from largeloss.claims.files.layout import layout_of, setting
from largeloss.claims.files.shape import small_table, texts, unmerged
from largeloss.claims.files.titles import Amount, amounts_in, currency_in, unit_in
from largeloss.claims.files.words import named, plain
from largeloss.claims.files.years import year_of
from largeloss.claims.proposal.programme import EXPIRING, TERMS, propose_programme
from largeloss.claims.proposal.side_sheets import growth_in
from largeloss.claims.risk_profile import Money
from largeloss.errors import InputError, unknown
from largeloss.treaties.notation import read_amount, split_layer
from largeloss.treaties.programme import KINDS

_NIL = r"(?i)|-+|–|—|nil|none|no|n/?a|n\.a\.|not applicable|0|keine?"  # noqa: RUF001
_AMOUNTS = (
    "limit",
    "attachment",
    "upper",
    "aggregate_deductible",
    "aggregate_limit",
    "franchise",
    "premium",
    "deposit",
)
_AROUND_AMOUNT = (
    r"(?i)^(xs|in excess of|excess)\b"
    r"|\b(e\.?e\.?l\.?|each and every loss|(any one|per) (risk|loss|claim))$"
)
_OTHER_KIND = r"\b(quota|qs|surplus|stop ?loss|aggregate|agg|cat|catastrophe|clash|per event|fac)\b"
_HARMLESS = r"\b(currency|ccy|inception|expiry|period|year|lead\w*|reinsurers?|ref\w*|no|broker)\b"
_PROSE = r"\b(comments?|remarks?|notes?|description|class|type|basis|business|territory|status)\b"
_OF_TERMS = (
    r"(?i)reinst|aggregate|\baa[dl]\b|index|stabili|franchise|corridor|commission|swing|co-?insur"
    r"|co-?particip|placed|share|inur|brokerage|\balae\b|event limit|only|exclud|\d ?%"
)
_BY_HAND = "Add its terms to the treaties by hand."


@dataclass(frozen=True)
class _Sheet:
    """A programme's table, with the position of each term's column."""

    name: str
    grid: Grid
    terms: Mapping[str, int]
    account: Account

    def doubt(self, text: str, *about: str) -> None:
        about = tuple(f"programme#{x}" if x.startswith("unnamed") else x for x in about)
        self.account.doubt(text, *about, self.name, "programme")

    def text(self, term: str, row: int) -> str:
        """Empty for a term that has no column."""
        return label(self.grid.cells[self.terms[term]].iloc[row]) if term in self.terms else ""

    def cells(self, row: int) -> list[Any]:
        return [column.iloc[row] for column in self.grid.cells]


def read_programme(
    cells: Cells,
    options: Mapping[str, Any],
    money: Money | None,
    account: Account,
    set_by_hand: Collection[str] = (),
) -> list[dict[str, Any]]:
    """Terms for `Programme.of_tables`, in the claims' ``money``.

    A term that the job has ``set_by_hand`` needs no doubt.
    """
    cells = unmerged(cells)
    given = layout_of(options, "programme")
    if unexpected := given.columns.keys() - TERMS.keys():
        raise unknown("column in the layout of the programme:", min(unexpected), TERMS)
    layout = propose_programme(cells, given)
    grid = small_table(cells, layout)
    columns = dict(layout.columns)
    if isinstance(columns.get("reinstatements"), list):
        grid = _with_turns_joined(grid, columns["reinstatements"])
        columns["reinstatements"] = grid.names[-1]
    terms = {term: named(grid.names, name, term) for term, name in columns.items()}
    if "year" in terms:
        years = pd.Series(map(year_of, grid.cells[terms["year"]]), dtype=float).ffill().fillna(0)
        grid = grid.where(years.eq(years.max()).to_numpy())
    if {"limit", "attachment"} <= terms.keys() and "layer" in terms:
        terms.setdefault("name", terms["layer"])
        del terms["layer"]
    sheet = _Sheet(cells.sheet, grid, terms, account)
    rows = [row for row in range(len(grid.rows)) if _is_layer(sheet, row)]
    tables = [_terms(sheet, row, set_by_hand) for row in rows]
    tables = _in_claims_money(sheet, tables, layout.unit, money)
    _offered_premiums(sheet, tables, money)
    _name_apart(tables)
    _audit_widths(sheet, tables)
    _audit_columns(sheet, rows, set_by_hand)
    for line in grid.titles:
        is_of_terms = re.search(
            _OF_TERMS, re.sub(r"(?i)(for|at) 100 ?%|100 ?% (terms|basis)", "", line)
        )
        if is_of_terms and not growth_in([line]):
            sheet.doubt(f"The programme says {line[:120]!r}, which is not read. {_BY_HAND}")
    annual = {"reinstatements", "aggregate_limit"}
    if not annual & {*terms, *set_by_hand} and "kind" not in terms:
        sheet.doubt("No reinstatements were found, so they are taken as unlimited and free.")
    return tables


def _with_turns_joined(grid: Grid, names: list[str]) -> Grid:
    """A column for the price of each reinstatement, as one column of wordings."""
    positions = [named(grid.names, name, "reinstatements") for name in names]
    wordings = []
    for row in texts(grid)[:, positions]:
        prices = [_as_price(text) for text in row if not re.fullmatch(r"(?i)-*|n/?a|none", text)]
        wordings.append(", ".join(f"1@{price}" for price in prices) or "none")
    kept = [i for i in range(len(grid.names)) if i not in positions]
    rest = replace(grid, names=[grid.names[i] for i in kept], cells=[grid.cells[i] for i in kept])
    return rest.plus(" + ".join(names), pd.Series(wordings, dtype=object))


def _as_price(text: str) -> str:
    """A spreadsheet holds 50% as 0.5."""
    if re.fullmatch(r"\d(\.\d+)?", text):
        return f"{100 * float(text):g}%"
    return f"{text.removesuffix('.0')}%" if re.fullmatch(r"\d+(\.0)?", text) else text


def _amount(text: str) -> Amount | None:
    """250.000 is a quarter of a million here: the claims show it up if it is not."""
    text = re.sub(_AROUND_AMOUNT, "", text).strip()
    value = read_amount(re.sub(r"(?<=\d),(?=\d\d? ?[a-zA-Z])", ".", text))
    if value is None:
        return None
    if math.isinf(value) or re.search(r"(?i)\d ?(k|m[nm]?|mio|million|bn)\b", text):
        return Amount(value, is_whole=True)
    return amounts_in(text)[0] if re.search(r"\d\.\d{3}(?!\d)", text) else Amount(value)


def _is_layer(sheet: _Sheet, row: int) -> bool:
    """A row that is none is a total, a heading, an assumption, or a doubt."""
    cells = sheet.cells(row)
    line = line_of(cells)
    if sheet.text("kind", row) in KINDS:
        return True
    has_top = any(sheet.text(term, row) for term in ("limit", "upper"))
    is_written = len(split_layer(sheet.text("layer", row))) == 2
    is_placed = is_written or (has_top and bool(sheet.text("attachment", row)))
    words = plain(" ".join(cell for cell in cells[:2] if isinstance(cell, str)))
    if re.search(r"\b(total|sum|gesamt|overall|programme limit)\b", words) or growth_in(cells):
        return False
    if is_placed and not re.search(_OTHER_KIND, words):
        return True
    if re.search(r"\d", line) and len(line.split()) > 1:
        sheet.doubt(f"The programme's row {line[:100]!r} is not read as a layer. {_BY_HAND}")
    return False


def _terms(sheet: _Sheet, row: int, set_by_hand: Collection[str]) -> dict[str, Any]:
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
        if term == "attachment" and text and re.fullmatch(_NIL, text):
            text = "0"
        elif re.fullmatch(_NIL, text):
            continue
        value = _value(term, text, sheet.grid.names[sheet.terms.get(term, 0)])
        if value is None and term in ("limit", "attachment"):
            value = text
        if value is not None:
            table[term] = value
        elif term not in set_by_hand:
            name = sheet.grid.names[sheet.terms[term]]
            first = next(filter(None, sheet.grid[sheet.terms[term]].text()))
            said = (
                first
                if _value(term, first, name) is None and not re.fullmatch(_NIL, first)
                else text
            )
            sheet.doubt(
                f"The programme's column {name!r} has {said!r}, which is not read. {_BY_HAND}", name
            )
    return table


def _value(term: str, text: str, column: str) -> Any:
    """None if the text cannot be read."""
    if term in _AMOUNTS:
        return _amount(text)
    if term in ("types", "index_clause"):
        written = from_toml(text)
        return written if isinstance(written, list | dict) else None
    if not re.fullmatch(r"[\d.,]+ ?%?", text):
        return None
    share = float(text.rstrip("% ").replace(",", "."))
    is_percent = text.endswith("%") or share > 1 or (share == 1 and term in ("brokerage", "rate"))
    is_percent = is_percent and not (
        term == "rate_on_line" and share < 1.5 and "%" not in text + column
    )
    return round(share / 100, 12) if is_percent else share


def _reinstatements(sheet: _Sheet, written: dict[str, str]) -> list[Any]:
    """The term, in a list of one; or an empty list. Their number and price may stand apart."""
    text = written.pop("reinstatements", "")
    price = _as_price(written.pop("reinstatement_price", ""))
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


def _in_claims_money(
    sheet: _Sheet, tables: list[dict[str, Any]], given: float | None, money: Money | None
) -> list[dict[str, Any]]:
    grid = sheet.grid
    of_title = getattr(unit_in(grid.titles), "size", None)
    names = {t: grid.full_name(sheet.terms.get(t, sheet.terms.get("layer", 0))) for t in _AMOUNTS}
    units = {
        t: given or getattr(unit_in([name]), "size", None) or of_title for t, name in names.items()
    }
    stated = units["attachment"] or units["limit"]
    listings = money.unit if money else 1.0
    points = [t["attachment"] for t in tables if isinstance(t.get("attachment"), Amount)]

    def scaled(amount: Amount, factor: float) -> float:
        return round(amount.value / listings if amount.is_whole else amount.value * factor, 9)

    def lowest(factor: float) -> float:
        return min(filter(None, (scaled(point, factor) for point in points)), default=0.0)

    def makes_sense(factor: float) -> bool:
        return (
            not money
            or not lowest(factor)
            or money.largest / 800 < lowest(factor) < 10 * money.largest
        )

    factor = (stated or listings) / listings
    if money and not given:
        factor = into_listings_unit(
            "The programme", "programme", stated, listings, makes_sense, sheet.account
        )
        if not makes_sense(factor):
            size = listings * (1e3 if lowest(factor) < money.largest else 1e-3)
            size *= 1e3 if lowest(factor) < money.largest / 1e5 else 1
            sheet.doubt(
                f"The programme attaches at {figure(lowest(factor))}, and the largest claim is "
                f"{figure(money.largest)}. If their units differ, run init with "
                f"{setting('programme', unit=size)}."
            )
    if money:
        said = [names["limit"], *grid.titles, line_of([c for column in grid.cells for c in column])]
        audit_currency(
            "The programme", "programme", currency_in(said), money.currency, sheet.account
        )
    for table in tables:
        for term, amount in table.items():
            if isinstance(amount, Amount):
                own = (units[term] or stated or 1) / (stated or 1) if stated else 1
                table[term] = scaled(amount, factor * own)
        if table.get("aggregate_limit") == math.inf:
            del table["aggregate_limit"]
        upper = table.pop("upper", None)
        if "limit" not in table and upper is not None and isinstance(table["attachment"], float):
            table["limit"] = upper - table["attachment"]
    return tables


def _offered_premiums(sheet: _Sheet, tables: list[dict[str, Any]], money: Money | None) -> None:
    """Where no amount is given: from a rate on the subject premium or the line, or the deposit."""
    for table in tables:
        bases = {"rate": money and money.premium, "rate_on_line": table.get("limit")}
        rates = {term: table.pop(term) for term in bases if term in table}
        for term, rate in rates.items():
            base = bases[term]
            if isinstance(base, float) and math.isfinite(base):
                table.setdefault("premium", round(rate * base, 6))
        if "deposit" in table:
            table.setdefault("premium", table.pop("deposit"))
        if rates and "premium" not in table:
            name = sheet.grid.names[sheet.terms[min(rates)]]
            sheet.doubt(f"The programme's column {name!r} gives no premium here. {_BY_HAND}", name)


def _name_apart(tables: list[dict[str, Any]]) -> None:
    """Layers that share a name are numbered."""
    names = [table.get("name") for table in tables]
    for place, (table, name) in enumerate(zip(tables, names, strict=True)):
        if name and names.count(name) > 1:
            table["name"] = f"{name} {names[: place + 1].count(name)}"


def _audit_widths(sheet: _Sheet, tables: list[dict[str, Any]]) -> None:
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


def _audit_columns(sheet: _Sheet, rows: list[int], set_by_hand: Collection[str]) -> None:
    for position, name in enumerate(sheet.grid.names):
        text = sheet.grid[position].text().iloc[rows]
        text = text[~text.str.fullmatch(_NIL).to_numpy(bool)]
        said = plain(sheet.grid.full_name(position))
        if (
            position in sheet.terms.values()
            or text.empty
            or re.search(f"{EXPIRING}|{_HARMLESS}", said)
        ):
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
        sheet.doubt(f"The programme's column {name!r} is not read. {_BY_HAND}", name)
