"""Lines on a workbook's other sheets that select a yearly growth, in place of an index."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from largeloss.notation.amounts import amounts_in
from largeloss.notation.shares import Bare, read_share
from largeloss.reading.cells.cells import Cells, filled, label, line_of
from largeloss.reading.sheet_kinds import GROWING
from largeloss.reading.table_names import table_of

#: No yearly growth that a submission selects is as high.
_HIGHEST_GROWTH = 0.3
#: Such a line is a label, a rate and perhaps a remark. A longer one is a table's row, or prose.
_MOST_CELLS = 3
_MOST_CHARACTERS = 100
_OF_GROWTH = r"(?i)trend|inflation|teuerung"
#: A trend in frequency and an index clause are not growths of prices.
_OF_SOMETHING_ELSE = r"(?i)freq|clause"


class Growth(NamedTuple):
    """A yearly growth that a line selects. ``table`` is the option that could take it."""

    table: str
    rate: float
    line: str


def growth_in(row: Sequence[object]) -> Growth | None:
    """The growth in a row such as "Selected severity trend" and 7%; None for any other row."""
    cells = filled(row)
    if not 0 < len(cells) <= _MOST_CELLS or not isinstance(cells[0], str):
        return None
    line = line_of(row)
    if len(line) > _MOST_CHARACTERS or re.search(_OF_SOMETHING_ELSE, line):
        return None
    table = table_of(cells[0])
    if table not in GROWING or not re.search(_OF_GROWTH, cells[0]):
        return None
    rates = [cell for cell in cells if isinstance(cell, float)]
    for text in (label(cell) for cell in cells if isinstance(cell, str)):
        rates += [amount.value for amount in amounts_in(text) if amount.is_share]
    if len(rates) != 1 or not 0 < rates[0] < _HIGHEST_GROWTH:
        return None
    return Growth(table, round(rates[0], 9), line)


def growths_on(cells: Cells) -> list[Growth]:
    """Each growth that the first rows of a sheet select."""
    return list(filter(None, map(growth_in, cells.head)))


def is_written_growth(text: str) -> bool:
    """Whether an option's text is a rate such as "7%" or "0,07", and so names no file or sheet."""
    return read_share(text, Bare.RATE) is not None
