"""The rows that were set aside: could they be claims?"""

import re

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.reading.cells.shape import texts
from largeloss.reading.listing.audit.titles import Titles
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.proposal.money import could_be_amount
from largeloss.reading.values.amounts import looks_numeric
from largeloss.reading.values.column_evidence import TELLING

#: A listing of large claims has a smaller share of rows without a positive amount.
_FEW = 0.25
_MARK = r"\*+|†|‡|\(\d\)|\[\d\]|[¹²³]"
#: In a longer listing, a footnote's mark is not looked for.
_SEARCHED = 20_000


def audit_set_aside(choice: Choice, set_aside: pd.DataFrame, claims: int) -> None:
    """Doubt many rows without an amount, and any that has money in another column."""
    grid = choice.grid
    name = grid.names[choice.amount[0]]
    reasons = ["missing amount", "error cell", "zero amount", "negative amount"]
    rows = set_aside["row"][set_aside["reason"].isin(reasons)]
    if rows.empty or "date" not in choice.roles:
        return
    own = grid.where(np.isin(grid.rows, rows))
    dated = own[choice.roles["date"]].text().str.contains(r"\d").to_numpy(bool)
    empty = np.isin(own.rows, set_aside["row"][set_aside["reason"].isin(reasons[:2])])
    has_money = np.zeros(len(own.rows), dtype=bool)
    for column in filter(could_be_amount, choice.columns):
        if column.hints & {"amount", "total", "paid", "reserve"} and not column.dates:
            cells = own[column.position]
            has_money |= looks_numeric(cells) & cells.text().str.contains("[1-9]").to_numpy(bool)
    others = np.unique(own.rows[dated & (np.count_nonzero(texts(own) != "", axis=1) > 2)])
    # A claim with a history may settle at nil, and a filled-down row may be its second line.
    is_explained = "valued" in choice.roles or choice.layout.fill_down
    if len(lost := np.unique(own.rows[dated & empty & has_money])):
        choice.log.doubt(
            f"Rows {comma_list(lost, 5)} have a date and money, but nothing in "
            f"{name!r}, so they are "
            f"set aside. Fill that in, or name the right columns with {option('amount')}.",
            name,
        )
    elif claims >= TELLING and not is_explained and len(others) > _FEW * (claims + len(others)):
        choice.log.doubt(
            f"{len(others):,} dated rows have no positive amount in {name!r}, such as rows "
            f"{comma_list(others, 3)}. If another column is the amount, name it with "
            f"{option('amount')}.",
            name,
        )


def audit_footnotes(choice: Choice, titles: Titles, excluded: list[int]) -> None:
    """A footnote that marks some claims says something of them that is not read."""
    grid = choice.grid
    for line in titles.own if len(grid.rows) < _SEARCHED else ():
        if mark := re.match(_MARK, line):
            ends = np.char.endswith(texts(grid).astype(str), mark[0]).any(axis=1)
            ends &= np.count_nonzero(texts(grid) != "", axis=1) > 2
            rows = sorted({*grid.rows[ends].tolist()} - {*excluded})
            is_plain = re.search(r"(?i)estimat|provisional|open|reserve|convert", line)
            if rows and not is_plain:
                remedy = option("exclude", {"rows": sorted([*excluded, *rows])})
                titles.doubt(
                    line, f"It marks rows {comma_list(rows, 5)}. To take them out, give {remedy}."
                )
