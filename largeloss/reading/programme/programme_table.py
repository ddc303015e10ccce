"""A programme's table of cells, with one column for each term."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from largeloss.notation.layers import read_amount
from largeloss.notation.words import named, plain
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.shape import texts
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.titles import Amount, amounts_in

NIL = r"(?i)|-+|–|—|nil|none|no|n/?a|n\.a\.|not applicable|0|keine?"  # noqa: RUF001
AMOUNTS = (
    "limit",
    "attachment",
    "upper",
    "aggregate_deductible",
    "aggregate_limit",
    "franchise",
    "premium",
    "deposit",
    "subject_premium",
)
_AROUND_AMOUNT = (
    r"(?i)^(xs|in excess of|excess)\b"
    r"|\b(e\.?e\.?l\.?|each and every loss|(any one|per) (risk|loss|claim))$"
)
BY_HAND = "Add its terms to the treaties by hand."


@dataclass(frozen=True)
class Sheet:
    """A programme's table, with the position of each term's column."""

    name: str
    grid: Grid
    terms: Mapping[str, int]
    log: ReadingLog

    def doubt(self, text: str, *about: str) -> None:
        about = tuple(f"programme#{x}" if x.startswith("unnamed") else x for x in about)
        self.log.doubt(text, *about, self.name, "programme")

    def text(self, term: str, row: int) -> str:
        """Empty for a term that has no column."""
        return label(self.grid.cells[self.terms[term]].iloc[row]) if term in self.terms else ""

    def cells(self, row: int) -> list[Any]:
        return [column.iloc[row] for column in self.grid.cells]


def with_turns_joined(grid: Grid, names: list[str]) -> Grid:
    """A column for the price of each reinstatement, as one column of wordings."""
    positions = [named(grid.names, name, "reinstatements") for name in names]
    wordings = []
    for row in texts(grid)[:, positions]:
        prices = [as_price(text) for text in row if not re.fullmatch(r"(?i)-*|n/?a|none", text)]
        wordings.append(", ".join(f"1@{price}" for price in prices) or "none")
    return _in_place_of(grid, positions, wordings)


def with_words_joined(grid: Grid, names: list[str], term: str) -> Grid:
    """Several columns of one term, as one column in which each figure follows its heading."""
    positions = [named(grid.names, name, term) for name in names]

    def worded(name: str, text: str) -> str:
        is_bare = re.fullmatch(r"\d\d?(\.\d+)?", text) and not re.search("(?i)load|factor", name)
        if is_bare and term != "corridor":
            text = f"{float(text) * (100 if float(text) < 1 else 1):g}%"
        return f"{plain(name).replace('%', '')} {text}"

    wordings = [
        "; ".join(worded(n, x) for n, x in zip(names, row, strict=True) if not re.fullmatch(NIL, x))
        for row in texts(grid)[:, positions]
    ]
    return _in_place_of(grid, positions, wordings)


def _in_place_of(grid: Grid, positions: list[int], wordings: list[str]) -> Grid:
    kept = [i for i in range(len(grid.names)) if i not in positions]
    rest = replace(grid, names=[grid.names[i] for i in kept], cells=[grid.cells[i] for i in kept])
    name = " + ".join(grid.names[i] for i in positions)
    return rest.plus(name, pd.Series(wordings, dtype=object))


def as_price(text: str) -> str:
    """A spreadsheet holds 50% as 0.5."""
    if re.fullmatch(r"\d(\.\d+)?", text):
        return f"{100 * float(text):g}%"
    return f"{text.removesuffix('.0')}%" if re.fullmatch(r"\d+(\.0)?", text) else text


def amount_in(text: str) -> Amount | None:
    """250.000 is a quarter of a million here: the claims show it up if it is not."""
    text = re.sub(_AROUND_AMOUNT, "", text).strip()
    value = read_amount(re.sub(r"(?<=\d),(?=\d\d? ?[a-zA-Z])", ".", text))
    if value is None:
        return None
    if math.isinf(value) or re.search(r"(?i)\d ?(k|m[nm]?|mio|million|bn)\b", text):
        return Amount(value, is_whole=True)
    return amounts_in(text)[0] if re.search(r"\d\.\d{3}(?!\d)", text) else Amount(value)
