"""Labelled figures on a sheet of assumptions, such as a line's largest risk."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from largeloss.notation.amounts import Context, written_amount
from largeloss.reading.cells.cells import Cells, filled, label, line_of
from largeloss.reading.lines import Lines
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.values.titles import unit_in

#: A label for the most that one claim can cost, as in "Largest property risk" or "Cat PML".
_CAP = r"(?i)\b(largest|max(imum)?)\b.*\b(risk|limit|sum insured|possible|probable)\b|\b(pml|mpl)\b"
#: A cap is expected between these multiples of the largest claim. Else its unit is in doubt.
_LEAST_CAP, _MOST_CAP = 0.5, 200


class Assumption(NamedTuple):
    """A row that holds a label and one value."""

    label: str
    value: object
    #: The whole row, for a message to quote.
    text: str
    #: The sheet's lines of text, which may state its unit.
    titles: tuple[str, ...]

    def amount(self, money: Money) -> float | None:
        """The value in the claims' unit; None if it is no amount of money."""
        # With a fourth decimal, a number such as 2.125 cannot be taken for 2,125.
        text = f"{self.value:.6f}" if isinstance(self.value, float) else label(self.value)
        amount = None if "%" in label(self.value) else written_amount(text, Context.SHEET)
        if amount is None or not amount.value > 0:
            return None
        if amount.is_whole:
            return amount.value / money.unit
        unit = unit_in([self.label, *self.titles])
        return amount.value * unit.size / money.unit if unit else amount.value


def assumptions_on(cells: Cells) -> Iterator[Assumption]:
    """Each of a sheet's first rows that holds a label and one value."""
    rows = list(map(filled, cells.head))
    titles = tuple(line_of(row) for row in rows if len(row) == 1)
    for row in rows:
        if len(row) == 2 and isinstance(row[0], str):
            yield Assumption(label(row[0]), row[1], line_of(row), titles)


class Cap(NamedTuple):
    """A row that may give a line's largest possible claim."""

    text: str
    #: In the claims' unit. It is None if the figure is out of keeping with the claims.
    amount: float | None


def caps_on(cells: Cells, lines: Lines, money: Money) -> Iterator[Cap]:
    """Each row of a sheet that names the job's line and its largest risk, limit or loss."""
    for row in assumptions_on(cells):
        amount = row.amount(money)
        if amount and re.search(_CAP, row.label) and lines.includes_line(row.label):
            is_in_keeping = _LEAST_CAP < amount / money.largest < _MOST_CAP
            yield Cap(row.text, amount if is_in_keeping else None)
