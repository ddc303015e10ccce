"""A column of amounts. It has one decimal mark, which is decided from all its cells.

A listing may have millions of rows, so whole columns are parsed at once. The currencies and the
words come from `largeloss.notation`, which reads single texts.
"""

import re
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.notation.amounts import GROUP_SPACE, UNLIMITED
from largeloss.notation.currencies import CURRENCY, distinct_currencies
from largeloss.reading.cells.grid import Column

#: What a cell without a value may hold, in lower case.
MISSING = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "nan",
    "null",
    "none",
    "nil",
    "-",
    "--",
    "\u2013",
    "\u2014",
    ".",
)
#: Zero as Excel's accounting format shows it: "$ -", "- €" or "-,--".
_DASH = "[-\u2013\u2014\u2212]"
_ACCOUNTING_ZERO = (
    rf"{CURRENCY}{GROUP_SPACE}*{_DASH}+|{_DASH}+{GROUP_SPACE}*{CURRENCY}|{_DASH}[.,]{_DASH}+"
)
#: Words that stand for nothing in a column of money, as "Closed" does among reserves.
NIL_WORDS = (
    r"(?i)\W*(nil|zero|no reserve|closed?|settled|final(i[sz]ed)?|(fully )?paid|cwp"
    r"|geschlossen|erledigt|keine|clos|cl[oô]tur[eé]|sold[eé]|n[eé]ant"
    r"|cerrado|encerrado|chiuso|gesloten|afgewikkeld)\W*"
)
#: Stands in a cell whose formula was saved without its value.
NO_VALUE = "(formula without a value)"
ERROR_CELL = r"#(N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!)"
#: A number that does not show which mark is the decimal one, such as 1.234 or 500.
_EITHER_WAY = r"[+-]?([1-9]\d{0,2}[.,]\d{3}|\d+)"
#: So many cells are tried first, because one of them nearly always settles the decimal mark.
_FIRST_CELLS = 1000


def _pattern(decimal: str, group: str) -> str:
    """Return the pattern of a number with these marks. An underscore stands for a space."""
    western = rf"[1-9]\d{{0,2}}([{group}_]\d{{3}})+"
    indian = rf"[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"
    number = rf"((\d+|{western}|{indian})([{decimal}]\d*)?|[{decimal}]\d+)([eE][+-]?\d+)?"
    # Arrow converts only ASCII digits to numbers, and pandas lets \d match those of any script.
    return number.replace(r"\d", "[0-9]")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Undecided(InputError):
    """Raised for a column in which every cell fits both decimal marks."""


class FaultyCell(InputError):
    """Raised for one cell that cannot be read. Its ``row`` lets a caller offer to leave it out."""

    row: int


def _faulty(column: Column, position: int, text: str) -> FaultyCell:
    error = FaultyCell(text)
    error.row = int(column.rows[position])
    return error


class ParsedAmounts(NamedTuple):
    """Numbers, with NaN where a cell is missing, and the currencies written beside them."""

    values: Array
    currencies: list[str]


def parse_amounts(
    column: Column, decimal: str | None = None, unlimited: bool = False
) -> ParsedAmounts:
    """Return a column's numbers. Text that is no number is an error, and so is infinity.

    With ``unlimited``, infinity and words such as "unlimited" count as missing.
    """
    if decimal is not None and decimal not in _PATTERNS:
        raise unknown("decimal mark", decimal, _PATTERNS)
    if unlimited:
        endless = column.text().str.lower().isin(UNLIMITED)
        column = column._replace(cells=column.cells.mask(endless))
    cells = column.cells
    currencies = list[str]()
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(float, na_value=np.nan)
    else:
        typed = np.zeros(len(cells), dtype=bool)
        if cells.dtype == object:
            typed = np.array([_is_typed(cell) for cell in cells], bool)
        values = np.empty(len(cells))
        values[typed] = cells[typed].to_numpy(float)
        values[~typed], currencies = _parse_text(column.where(~typed), decimal)
    is_infinite = np.isinf(values)
    if is_infinite.any():
        position = np.flatnonzero(is_infinite)[0]
        text = f"{column.cite(position)}, which is infinite. Correct the cell or empty it."
        raise _faulty(column, position, text)
    return ParsedAmounts(values, currencies)


def parse_figures(column: Column, decimal: str | None, unlimited: bool = False) -> Array:
    """Return the numbers of a column of a small table, in which "5%" is 0.05.

    ``decimal`` is the mark to assume if the cells themselves do not settle it.
    """
    # In a small table, an accounting zero is nearly always a figure that is not yet known.
    column = column._replace(cells=column.cells.mask(are_accounting_zeros(column.text())))
    percent = column.text().str.endswith("%").to_numpy(bool)
    if percent.any():
        cells = column.cells.astype(object).mask(percent, column.text().str.rstrip("% "))
        column = column._replace(cells=cells)
    try:
        values = parse_amounts(column, None, unlimited).values
    except Undecided:
        values = parse_amounts(column, decimal, unlimited).values
    return values / np.where(percent, 100, 1)


def numbers_among(column: Column, decimal: str) -> Array:
    """Return the numbers that can be read with this decimal mark, and NaN for every other cell."""
    is_typed = np.array([_is_typed(cell) for cell in column.cells], bool)
    values = np.empty(len(is_typed))
    values[is_typed] = column.cells[is_typed].to_numpy(float)
    values[~is_typed] = _parse_text(column.where(~is_typed), decimal, skips_text=True).values
    return np.where(np.isinf(values), np.nan, values)


def _is_typed(cell: object) -> bool:
    """Whether a cell holds a number as such, and not as text."""
    # Most cells are text or floats, and the test for any real number takes several times as long.
    if isinstance(cell, str):
        return False
    if isinstance(cell, float):
        return True
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def are_accounting_zeros(text: pd.Series) -> Array:
    """Mark the cells that show zero as the accounting format does, such as "$ -"."""
    # The pattern of the currencies is slow, so it is tried only on dashes without digits.
    is_zero = text.str.fullmatch(f"[^0-9]+{_DASH}[^0-9]*|{_DASH}[^0-9]+").to_numpy(bool, copy=True)
    if is_zero.any():
        candidates = text[is_zero]
        zeros = [cell for cell in candidates.unique() if re.fullmatch(_ACCOUNTING_ZERO, cell)]
        is_zero[is_zero] = candidates.isin(zeros).to_numpy()
    return is_zero


def refuse_broken(column: Column, position: int) -> None:
    """Raise an error if a cell holds a spreadsheet's error, or a formula without a value."""
    cell = str(column.cells.iloc[position]).strip()
    if cell == NO_VALUE:
        text = (
            f"Row {column.rows[position]} of {column.name!r} has a formula whose value was not "
            "stored. Open the workbook in a spreadsheet, and save it again."
        )
        raise _faulty(column, position, text)
    if re.fullmatch(ERROR_CELL, cell):
        text = f"{column.cite(position)}, an error cell. Mend its formula, or empty it."
        raise _faulty(column, position, text)


def written_currencies(text: pd.Series) -> pd.Series:
    """Return the currency's sign or code in each cell; empty where there is none."""
    return text.str.replace(rf"^.*?(?:({CURRENCY}).*)?$", r"\1", regex=True)


def _has_signs(text: pd.Series) -> bool:
    """Whether any cell has more than a number's own characters. Most have not, which saves time."""
    return bool(text.str.contains(r"[^0-9.,()+ -]").any())


def _parse_text(column: Column, decimal: str | None, skips_text: bool = False) -> ParsedAmounts:
    """Return the numbers of a column whose cells are all text.

    With ``skips_text``, a cell that is no number with the ``decimal`` mark counts as missing.
    """
    text = column.text()
    if decimal != "," and (values := _plain(text, decided=decimal is not None)) is not None:
        return ParsedAmounts(values, [])
    spaces_at_ends = f"^{GROUP_SPACE}+|{GROUP_SPACE}+$"
    text = text.str.replace("\u2212", "-").str.replace(spaces_at_ends, "", regex=True)
    currencies = []
    is_zero = are_accounting_zeros(text)
    if _has_signs(text):
        currencies = distinct_currencies(written_currencies(text).unique())
        text = _without_currencies(text)
    if is_zero.any():
        text = text.mask(is_zero, "0")
    missing = text.str.lower().isin(MISSING).to_numpy()
    # A dash may stand for no cents, as in "1.500,-".
    text = text.str.replace("[.,][-\u2013]+$", "", regex=True)
    # A negative amount is written as -5, (5) or 5-.
    negative = text.str.fullmatch(r"-.*|\(.*\)|.*-").to_numpy(bool)
    digits = text.str.replace(r"^\((.*)\)$|^[+-] *(.*)$|^(.*)-$", r"\1\2\3", regex=True)
    # Underscores are about to stand for spaces, so one that was written must spoil its cell.
    digits = digits.str.replace("_", "?").str.replace(GROUP_SPACE, "_", regex=True)
    if skips_text and decimal is not None:
        missing = missing | ~digits.str.fullmatch(_PATTERNS[decimal]).to_numpy(bool)
    digits = digits.mask(missing, "0")
    group_marks = "[_,]" if _decimal_mark(column, digits, decimal) == "." else "[_.]"
    digits = digits.str.replace(group_marks, "", regex=True).str.replace(",", ".")
    values = _as_floats(digits)
    return ParsedAmounts(np.where(missing, np.nan, np.where(negative, -values, values)), currencies)


def _without_currencies(text: pd.Series) -> pd.Series:
    """Return the cells without a currency before or after the number. Any minus sign stays."""
    text = text.str.replace(rf"^([(+-]?){GROUP_SPACE}*{CURRENCY}{GROUP_SPACE}*", r"\1", regex=True)
    return text.str.replace(rf"{GROUP_SPACE}*{CURRENCY}([)-]?)$", r"\1", regex=True)


def _as_floats(text: pd.Series) -> Array:
    return pa.array(text).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _plain(text: pd.Series, decided: bool) -> Array | None:
    """Return the numbers of a column that Arrow can read as it stands, which is quick.

    The result is None for any other column, and for one whose points may all part thousands,
    unless the user has ``decided`` that they do not.
    """
    empty = text == ""
    try:
        values = _as_floats(text.mask(empty) if empty.any() else text)
    except pa.ArrowInvalid:
        return None
    for part in (text[:_FIRST_CELLS], text):
        marked = part[part.str.contains(".", regex=False)]
        if decided or not marked.str.fullmatch(_EITHER_WAY).all():
            return values
    return None if len(marked) else values


def _decimal_mark(column: Column, digits: pd.Series, given: str | None) -> str:
    """Return the decimal mark that fits every cell. A misfit or a tie is an error."""
    fits = {mark: digits.str.fullmatch(_PATTERNS[mark]).to_numpy(bool) for mark in _PATTERNS}
    mark = given or max(fits, key=lambda m: fits[m].sum())
    other = "," if mark == "." else "."
    if not fits[mark].all():
        position = np.flatnonzero(~fits[mark])[0]
        if fits[other][position]:
            text = (
                f"{column.cite(position)}, but the column's decimal mark is {mark!r}. Write all "
                f"its cells in one way{f', or change {option("decimal")}' if given else ''}."
            )
            raise _faulty(column, position, text)
        refuse_broken(column, position)
        text = f"{column.cite(position)}, which is not a number. Correct the cell or empty it."
        raise _faulty(column, position, text)
    if given is None and fits[other].all():
        has_mark = digits.str.contains("[.,]")
        if has_mark.any():
            position = np.flatnonzero(has_mark)[0]
            raise Undecided(
                f"{column.cite(position)}, and no cell shows whether that mark is for decimals or "
                f"thousands. Set {option('decimal')} to the decimal mark, '.' or ','."
            )
    return mark


def looks_numeric(column: Column) -> Array:
    """Return which cells could be amounts, whatever the decimal mark."""
    if column.cells.dtype.kind in "iuf":
        return column.cells.notna().to_numpy()
    text = column.text()
    bare = text.str.replace(
        f"{CURRENCY}|{GROUP_SPACE}" if _has_signs(text) else " ", "", regex=True
    )
    number = "[(+\u2212-]?[0-9.,]*[0-9][0-9.,]*([eE][+-]?[0-9]+)?[)\u2013-]*"
    return np.asarray(bare.str.fullmatch(number).to_numpy(bool) | are_accounting_zeros(text))


def shown_mark(column: Column) -> str | None:
    """Return the decimal mark if the cells that are text settle it, and else None."""
    if column.cells.dtype == object:
        text = column.cells[[isinstance(cell, str) for cell in column.cells]]
        column = Column(column.name, text, column.rows[text.index])
    if column.cells.dtype.kind in "iuf":
        return None
    column = column.where(~are_accounting_zeros(column.text()))
    bare = column.text().str.replace(r"^[^0-9.,]+|[^0-9]+$", "", regex=True)
    bare = bare.str.replace(r"^[.,] +", "", regex=True).str.replace(GROUP_SPACE, "_", regex=True)
    fitting = [mark for mark in _PATTERNS if bare.str.fullmatch(_PATTERNS[mark]).all()]
    return fitting[0] if len(fitting) == 1 else None
