"""What a row of a programme's table is: a layer, a total, a remark or another kind of treaty."""

import re

from largeloss.notation.layers import split_layer
from largeloss.notation.words import plain
from largeloss.reading.growths import growth_in
from largeloss.reading.lines import Lines
from largeloss.reading.programme.programme_table import ProgrammeTable
from largeloss.treaties.tables import KINDS

#: A row that starts with such words is another kind of treaty than a layer on single claims.
_OTHER_KIND = r"\b(quota|qs|surplus|stop ?loss|aggregate|agg|cat|catastrophe|clash|per event|fac)\b"
#: A line that states an assumption, as in "Payout pattern" or "Discount rate".
_ASSUMPTION = r"\b(pay(ment|out)s?|pattern|discount|interest|paid)\b"
#: A row that adds up the layers, as in "Total programme".
_TOTAL = r"\b(total|sum|gesamt|overall|programme limit)\b"


def _first_words(table: ProgrammeTable, row: int) -> str:
    """The plain text of a row's line, its option and its first two other cells.

    The names of lines are left out, so that the layers of a line called "Cat" are still layers.
    """
    cells = [cell if isinstance(cell, str) else "" for cell in table.cells(row)]
    others = [cell for place, cell in enumerate(cells) if place not in table.labels.values()]
    labels = [table.lines.without_names(cells[place]) for place in table.labels.values()]
    start = " ".join(others[:2])
    if table.lines:
        start = Lines(table.lines.line).without_names(start)
    return plain(" ".join([*labels, start]))


def is_total(table: ProgrammeTable, row: int) -> bool:
    """Whether a row's label says that it adds up the layers."""
    return bool(re.search(_TOTAL, _first_words(table, row)))


def is_remark(table: ProgrammeTable, row: int) -> bool:
    """Whether a row states an assumption, such as a payment pattern or a rate of inflation."""
    return bool(re.search(_ASSUMPTION, _first_words(table, row)) or growth_in(table.cells(row)))


def has_both_ends(table: ProgrammeTable, row: int) -> bool:
    """Whether a row says where a treaty starts and where it ends."""
    has_top = bool(table.text("limit", row) or table.text("upper", row))
    is_written_with_xs = len(split_layer(table.text("layer", row))) == 2
    return (has_top and bool(table.text("attachment", row))) or is_written_with_xs


def is_layer(table: ProgrammeTable, row: int) -> bool:
    """Whether a row describes a treaty that we read."""
    if table.text("kind", row) in KINDS:
        return True
    if not has_both_ends(table, row) or is_total(table, row) or is_remark(table, row):
        return False
    return not re.search(_OTHER_KIND, _first_words(table, row))
