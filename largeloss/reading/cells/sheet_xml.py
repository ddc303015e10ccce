"""What calamine does not give of an xlsx sheet: where its cells are, their styles and formulas.

The XML is searched with patterns. A parser that makes an object of each cell, as openpyxl does,
takes several times as long as all the rest of a reading.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.cells.cells import Place
from largeloss.reading.cells.layout import cell_name, column_number

#: The places of the cells are gathered from so many bytes at a time, to bound the memory.
_BLOCK = 2**22
#: The start of a cell's tag, with its column and its row: <c r="B7"
_CELL = rb'<c [^<>]*?\br="([A-Z]+)(\d+)"'
#: <c r="B7" s="1">, but not the empty <c r="B7"/>.
_FILLED = re.compile(_CELL + rb"[^<>/]*>")
#: <f>A1/A2</f>, or <f t="shared"/>.
_FORMULA = rb"<f\b[^<>]*?(?:/>|>([^<]*)</f>)\s*"
#: A cell that shows an error: <c r="B7" t="e"><f>A1/A2</f><v>#DIV/0!
_ERROR = re.compile(
    rb'<c (?=[^<>]*?\bt="e")[^<>]*?\br="([A-Z]+)(\d+)"[^<>]*>\s*(?:%b)?<v>([^<]+)' % _FORMULA
)
#: A formula and any value: <c r="B7"><f>A1/A2</f><v>0
_WITH_FORMULA = re.compile(_CELL + rb"([^<>]*)>\s*" + _FORMULA + rb"(?:<v\b[^<>/]*>([^<]*))?")
#: <row r="7" hidden="1"
_HIDDEN = re.compile(rb'<row (?=[^<>]*?\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')
#: A cell that does not say where it is, because it follows the cell before.
_UNPLACED = re.compile(rb'<c(?! r=")(?=[ />])(?![^<>]*\br=")')
_ROW_OR_CELL = re.compile(rb'<(row|c)(?=[ />])(?:(?=[^<>]*?\br="([A-Z]*)(\d+)"))?')


class Formula(NamedTuple):
    """A cell with a formula."""

    place: Place
    #: Empty if the cell shares the formula of another.
    text: str
    #: The value that was saved with it, or None if none was.
    value: bytes | None


class SheetXml:
    """The XML of one sheet."""

    def __init__(self, xml: bytes) -> None:
        # Any tag may have a prefix, as in <x:c>.
        if prefixed := re.search(rb"<(\w+:)worksheet\b", xml[:_BLOCK]):
            xml = xml.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
        self._xml = _with_places(xml) if _UNPLACED.search(xml) else xml

    def filled(self) -> tuple[Array, Array]:
        """The row and the column of each cell that holds anything."""
        rows = [np.zeros(0, np.int64)]
        columns = [np.zeros(0, np.int64)]
        start = 0
        while start < len(self._xml):
            end = self._xml.find(b"<", start + _BLOCK)
            end = len(self._xml) if end < 0 else end
            places = _FILLED.findall(self._xml, start, end)
            rows.append(np.array([int(row) for _, row in places], np.int64) - 1)
            columns.append(np.array([_column(letters) for letters, _ in places], np.int64))
            start = end
        return np.concatenate(rows), np.concatenate(columns)

    def move(self, moves: Mapping[Place, Place]) -> bytes:
        """Give some cells other places, and return the XML that results."""
        names = {cell_name(*old).encode(): cell_name(*new).encode() for old, new in moves.items()}
        self._xml = re.sub(
            rb'(<c [^<>]*?\br=")(\w+)', lambda tag: tag[1] + names.get(tag[2], tag[2]), self._xml
        )
        vars(self).pop("formulas", None)
        return self._xml

    def styled(self, styles: Collection[int]) -> Iterator[tuple[int, int, int]]:
        """The row, the column and the style of each filled cell that has one of the styles."""
        if not styles:
            return
        numbers = "|".join(map(str, styles)).encode()
        pattern = rb'<c (?=[^<>]*?\bs="(%b)")[^<>]*?\br="([A-Z]+)(\d+)"[^<>/]*>' % numbers
        for style, letters, row in re.findall(pattern, self._xml):
            yield int(row) - 1, _column(letters), int(style)

    def errors(self) -> dict[Place, str]:
        """The text of each cell that shows an error."""
        cells = _ERROR.findall(self._xml) if b't="e"' in self._xml else []
        return {(int(row) - 1, _column(letters)): text.decode() for letters, row, _, text in cells}

    @cached_property
    def formulas(self) -> list[Formula]:
        """Each cell with a formula. One that gives text may rightly have an empty value."""
        has_any = b"<f>" in self._xml or b"<f " in self._xml
        cells = _WITH_FORMULA.findall(self._xml) if has_any else []
        return [
            Formula(
                (int(row) - 1, _column(letters)),
                text.decode(errors="replace"),
                value if value or b't="str"' in attributes else None,
            )
            for letters, row, attributes, text, value in cells
        ]

    def hidden_rows(self) -> list[int]:
        """The numbers of the hidden rows, counted from 1."""
        return list(map(int, _HIDDEN.findall(self._xml))) if b"hidden=" in self._xml else []


@cache
def _column(letters: bytes) -> int:
    return column_number(letters.decode()) - 1


def _with_places(xml: bytes) -> bytes:
    """The XML with its place written into each cell that lacks it."""
    row = -1
    column = -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        name, letters, number = tag.groups()
        if name == b"row":
            row = int(number) - 1 if number else row + 1
            column = -1
            return tag[0]
        column = _column(letters) if letters else column + 1
        return tag[0] if letters else b'<c r="%b"' % cell_name(row, column).encode()

    return _ROW_OR_CELL.sub(placed, xml)
