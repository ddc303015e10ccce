"""From a sheet's stored values to what Excel shows. Each function changes the rows in place."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from largeloss.errors import comma_list
from largeloss.findings import Finding, note
from largeloss.notation.currencies import distinct_currencies
from largeloss.reading.cells.cells import write_cells
from largeloss.reading.cells.layout import cell_name, letters
from largeloss.reading.cells.sheet_xml import Formula, SheetXml
from largeloss.reading.cells.shown import Shown, ShownText, Style, digits
from largeloss.reading.cells.totals import is_bare_total
from largeloss.reading.values.amounts import NO_VALUE

#: The codes of the notes that say that a sheet has such cells.
STRUCK_CELLS = "struck-cells"
UNSTORED_FORMULAS = "unstored-formulas"
_CELLS_NAMED = 5
#: A formula that sums up a stretch of one column, as SUM(E2:E61) and SUBTOTAL(9,E2:E61) do.
_OF_ONE_COLUMN = re.compile(
    r"=?(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MAX|MIN|COUNTA?)\((?:\d+,)?([A-Z]+)\d+:\1\d+\)", re.I
)


def mark_unstored(rows: list[list[Any]], formulas: Sequence[Formula], sheet: str) -> list[Finding]:
    """Write `NO_VALUE` for formulas that were never worked out, and name them in a note.

    In a row of totals they are left empty instead, since no reading needs a total.
    """
    if not formulas:
        return []
    write_cells(rows, {formula.place: NO_VALUE for formula in formulas})
    totals = {formula.place[0] for formula in formulas if _sums_its_column(formula)}
    totals |= {row for row, _ in (each.place for each in formulas) if is_bare_total(rows[row][0])}
    write_cells(rows, {each.place: "" for each in formulas if each.place[0] in totals})
    names = [cell_name(*formula.place) for formula in formulas]
    text = (
        f"The sheet {sheet!r} has formulas whose values were not stored: "
        f"{comma_list(names, _CELLS_NAMED)}. To use them, open the workbook in Excel and save it."
    )
    return [note(text, sheet, code=UNSTORED_FORMULAS)]


def _sums_its_column(formula: Formula) -> bool:
    match = _OF_ONE_COLUMN.fullmatch(formula.text.replace("$", "").replace(" ", ""))
    return match is not None and match[1].upper() == letters(formula.place[1])


def apply_styles(
    rows: list[list[Any]], xml: SheetXml, styles: Mapping[int, Style], sheet: str
) -> list[Finding]:
    """Give each cell its style, and name in a note any rows that have struck cells.

    If the workbook has several currencies, each amount becomes text such as "USD 900000", so that
    it is read as it would be from a CSV file.
    """
    has_several_currencies = len(distinct_currencies(s.currency for s in styles.values())) > 1
    struck_rows = set()
    with_suffix = defaultdict(list)
    for row, column, number in xml.styled(styles):
        if row >= len(rows) or column >= len(rows[row]):
            continue
        cell = rows[row][column]
        style = styles[number]
        if type(cell) in (float, int):
            rows[row][column] = Shown.of(cell, style)
            if style.suffix:
                with_suffix[column].append(row)
        elif style.is_struck and isinstance(cell, str):
            rows[row][column] = ShownText.of(cell, Style(is_struck=True))
        if style.is_struck and cell != "":
            struck_rows.add(row + 1)
    for column, places in with_suffix.items():
        _into_one_unit([rows[place] for place in places], column)
    if has_several_currencies:
        for each in rows:
            each[:] = [_with_currency(cell) if type(cell) is Shown else cell for cell in each]
    return _note_struck(struck_rows, sheet)


def _into_one_unit(rows: list[list[Any]], column: int) -> None:
    """Put a column's amounts in ones if they are stored in several units, as 500k and 1.2m are."""
    if len({row[column].style.stored_unit(None) for row in rows}) == 1:
        return
    for row in rows:
        style = row[column].style
        in_ones = float(digits(row[column] * style.stored_unit(None)))
        row[column] = Shown.of(in_ones, style._replace(divisor=style.suffix))


def _with_currency(cell: Shown) -> Any:
    """An amount as text with its currency, if it has one."""
    if not cell.style.currency:
        return cell
    return ShownText.of(f"{cell.style.currency} {digits(cell)}", cell.style)


def _note_struck(rows: Collection[int], sheet: str) -> list[Finding]:
    if not rows:
        return []
    named = comma_list(sorted(rows), _CELLS_NAMED)
    text = f"Cells of {sheet!r} that are struck through are read like the others: rows {named}."
    return [note(text, sheet, code=STRUCK_CELLS)]
