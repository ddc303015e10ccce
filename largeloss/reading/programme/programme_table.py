"""A programme's table of cells, with one column for each term."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from largeloss.findings import Remedy
from largeloss.notation.amounts import Amount, Context, written_amount
from largeloss.notation.layers import EXCESS_OF
from largeloss.notation.shares import Bare, is_percentage, read_share
from largeloss.notation.words import named, plain
from largeloss.options.job import by_name
from largeloss.options.routes import Flags
from largeloss.reading.cells.cells import Cells, label
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.shape import small_table, unmerged
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.programme.proposal import EXPIRING, RENEWING
from largeloss.reading.programme.slip_wording import IN_SEVERAL_COLUMNS
from largeloss.reading.values.years import year_of
from largeloss.treaties.declaring import Holds
from largeloss.treaties.tables import TERMS

#: One treaty's terms by name, as a ``[[treaty]]`` of a job file has them.
type TreatyTerms = dict[str, Any]

#: A cell which says that a layer has no such term. It may be empty.
NIL = r"(?i)|-+|–|—|nil|none|no|n/?a|n\.a\.|not applicable|0|keine?"  # noqa: RUF001
#: The roles of the columns that say whose a row is. They hold no term of a treaty.
LABEL_ROLES = ("line", "option")
BY_HAND = "Add its terms to the treaties by hand."
#: Words before or after an amount, as in "xs 250,000 each and every loss".
_AROUND_AMOUNT = (
    rf"(?i)^{EXCESS_OF}(?!\w)"
    r"|\b(e\.?e\.?l\.?|each and every loss|(any one|per) (risk|loss|claim))$"
)


@dataclass(frozen=True)
class ProgrammeTable:
    """The rows of a programme sheet that are to be priced, and the role of each column."""

    sheet_name: str
    grid: Grid
    #: The position of the column for each role: a term, or such a thing as a rate or a name.
    positions: Mapping[str, int]
    log: ReadingLog
    #: The position of the column that gives each row's "line", and of that for its "option".
    labels: Mapping[str, int] = field(default_factory=dict)
    lines: Lines = field(default_factory=Lines)

    def caution(self, text: str, code: str) -> None:
        """Record that the sheet leaves out something that bears on the price."""
        self.log.caution(text, self.sheet_name, "programme", code=code)

    def doubt(self, text: str, *columns: str, code: str, remedy: Remedy | None = None) -> None:
        """Record a doubt about some columns, or else about the whole sheet."""
        about = [f"programme#{name}" if name.startswith("unnamed") else name for name in columns]
        self.log.doubt(text, *about, self.sheet_name, "programme", code=code, remedy=remedy)

    def heading(self, role: str) -> str:
        """The heading of the column that has a role."""
        return self.grid.names[self.positions[role]]

    def text(self, role: str, row: int) -> str:
        """One cell as text. It is empty for a role that has no column."""
        if role not in self.positions:
            return ""
        return _as_text(self.grid.cells[self.positions[role]].iloc[row])

    def cells(self, row: int) -> list[Any]:
        """All the cells of a row."""
        return [column.iloc[row] for column in self.grid.cells]


def programme_table(cells: Cells, layout: Layout, log: ReadingLog) -> ProgrammeTable:
    """The table that a layout describes, without the rows of earlier years."""
    grid = _without_expiring(small_table(unmerged(cells, across=bool(layout.across)), layout))
    columns = {role: name for role, name in layout.columns.items() if role not in LABEL_ROLES}
    for role in ("reinstatements", *IN_SEVERAL_COLUMNS):
        if isinstance(columns.get(role), list):
            grid = _joined(grid, columns[role], role)
            columns[role] = grid.names[-1]
    positions = {role: named(grid.names, name, role) for role, name in columns.items()}
    if "year" in positions:
        years = pd.Series(map(year_of, grid.cells[positions["year"]]), dtype=float)
        years = years.ffill().fillna(0)
        grid = grid.where(years.eq(years.max()).to_numpy())
    # Beside a limit and an attachment, "5m xs 3m" is only the layer's name.
    if {"limit", "attachment", "layer"} <= positions.keys():
        positions.setdefault("name", positions.pop("layer"))
    return ProgrammeTable(cells.sheet, grid, positions, log)


def _as_text(cell: Any) -> str:
    """A cell as text. The number 2.125 becomes "2.1250", since in a sheet "2.125" is 2,125."""
    text = label(cell)
    looks_like_thousands = isinstance(cell, float) and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)
    return f"{text}0" if looks_like_thousands else text


def _without_expiring(grid: Grid) -> Grid:
    """A table without the rows that start "Expiring", if others start "Proposed" or the like."""
    starts = grid[0].text().str.lower()
    is_expiring = starts.str.count(EXPIRING).gt(0).to_numpy()
    if is_expiring.any() and starts.str.count(RENEWING).any():
        return grid.where(~is_expiring)
    return grid


def _joined(grid: Grid, names: list[str], term: str) -> Grid:
    """A table in which several columns of one term have become one last column of wordings."""
    positions = [named(grid.names, name, term) for name in names]
    rows = list(zip(*(map(_as_text, grid.cells[i]) for i in positions), strict=True))
    if term == "reinstatements":
        wordings = [_reinstatements_wording(row) for row in rows]
    else:
        wordings = [_wording(term, dict(zip(names, row, strict=True))) for row in rows]
    kept = [position for position in range(len(grid.names)) if position not in positions]
    rest = replace(grid, names=[grid.names[i] for i in kept], cells=[grid.cells[i] for i in kept])
    heading = " + ".join(grid.names[position] for position in positions)
    return rest.plus(heading, pd.Series(wordings, dtype=object))


def _reinstatements_wording(prices: Sequence[str]) -> str:
    """Such as "1@50%, 1@100%", from a cell for the price of each reinstatement."""
    given = [as_price(text) for text in prices if not re.fullmatch(r"(?i)-*|n/?a|none", text)]
    return ", ".join(f"1@{price}" for price in given) or "none"


def _wording(term: str, cells: Mapping[str, str]) -> str:
    """Such as "min rate 4%; max rate 10%", from the cell under each heading of one term."""
    parts = []
    for heading, text in cells.items():
        if re.fullmatch(NIL, text):
            continue
        # A small bare number is a rate, unless it is a factor, or could be a corridor in millions.
        is_small = re.fullmatch(r"\d\d?(\.\d+)?", text)
        if is_small and term != "corridor" and not re.search("(?i)load|factor", heading):
            text = _with_per_cent_sign(text, Bare.RATE)
        parts.append(f"{plain(heading).replace('%', '')} {text}")
    return "; ".join(parts)


def for_init(remedy: Remedy) -> str:
    """A remedy as flags. Only ``init`` turns a programme's sheet into treaties."""
    return remedy.spelt(Flags(by_name("claims")))


def as_price(text: str) -> str:
    """A reinstatement's price as a slip words it. A spreadsheet holds 50% as 0.5."""
    return _with_per_cent_sign(text, Bare.REINSTATEMENT)


def _with_per_cent_sign(text: str, bare: Bare) -> str:
    """A bare number as a percentage. Any other text stays as it is."""
    share = None if is_percentage(text) else read_share(text, bare)
    return text if share is None else f"{100 * share:g}%"


def amount_roles() -> list[str]:
    """The roles of the columns that hold one amount of money."""
    terms = [name for name, term in TERMS.items() if term.holds is Holds.AMOUNT]
    return [*terms, "upper", "deposit", "subject_premium"]


def amount_in(text: str) -> Amount | None:
    """The amount in a cell such as "xs 250.000 e.e.l."; None if the cell holds anything else."""
    return written_amount(re.sub(_AROUND_AMOUNT, "", text), Context.SHEET)
