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
_CELL = rb'<c r="([A-Z]+)(\d+)"'
#: <c r="B7" s="1">, with its style; but not the empty <c r="B7"/>.
_FILLED = re.compile(_CELL + rb'(?: s="(\d+)")?[^<>/]*+>')
#: <f>A1/A2</f>, or <f t="shared"/>.
_FORMULA = rb"<f\b[^<>]*?(?:/>|>([^<]*)</f>)\s*"
#: A cell that shows an error: <c r="B7" t="e"><f>A1/A2</f><v>#DIV/0!
_ERROR = re.compile(_CELL + rb'[^<>]*?\bt="e"[^<>]*>\s*(?:%b)?<v>([^<]+)' % _FORMULA)
#: A formula and any value: <c r="B7"><f>A1/A2</f><v>0
_WITH_FORMULA = re.compile(_CELL + rb"([^<>]*)>\s*" + _FORMULA + rb"(?:<v\b[^<>/]*>([^<]*))?")
#: <row r="7" hidden="1"
_HIDDEN = re.compile(rb'<row (?=[^<>]*?\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')
#: A cell whose tag does not start as Excel writes it: with its place, and then any style.
_IRREGULAR = re.compile(rb'<c(?! r="\w++"(?: s="|(?: t="\w++")? ?/?>))[ />]')
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[ />])([^<>]*)>")
_ATTRIBUTE = re.compile(rb"""\s([rst])=["'](\w+)""")


class Formula(NamedTuple):
    """A cell with a formula."""

    place: Place
    #: Empty if the cell shares the formula of another.
    text: str
    #: The value that was saved with it, or None if none was.
    value: bytes | None


class Filled(NamedTuple):
    """The row and the column of each filled cell, counted from 0, and the number of its style."""

    rows: Array
    columns: Array
    styles: Array


class SheetXml:
    """The XML of one sheet."""

    def __init__(self, xml: bytes) -> None:
        # Any tag may have a prefix, as in <x:c>.
        if prefixed := re.search(rb"<(\w+:)worksheet\b", xml[:_BLOCK]):
            xml = xml.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
        self._xml = _with_regular_tags(xml) if _IRREGULAR.search(xml) else xml

    @cached_property
    def filled(self) -> Filled:
        """The cells that hold anything."""
        blocks = [np.zeros((3, 0), np.int64)]
        start = 0
        while start < len(self._xml):
            end = self._xml.find(b"<", start + _BLOCK)
            end = len(self._xml) if end < 0 else end
            # Splitting gives the groups in one flat list, which is quicker than a tuple for each.
            parts = _FILLED.split(self._xml[start:end])
            rows = np.fromiter(map(int, parts[2::4]), np.int64) - 1
            columns = np.fromiter(map(_column, parts[1::4]), np.int64)
            styles = np.fromiter(map(_style, parts[3::4]), np.int64)
            blocks.append(np.array([rows, columns, styles]))
            start = end
        return Filled(*np.hstack(blocks))

    def move(self, moves: Mapping[Place, Place]) -> bytes:
        """Give some cells other places, and return the XML that results."""
        names = {cell_name(*old).encode(): cell_name(*new).encode() for old, new in moves.items()}
        self._xml = re.sub(
            rb'(<c r=")(\w+)', lambda tag: tag[1] + names.get(tag[2], tag[2]), self._xml
        )
        vars(self).pop("filled", None)
        vars(self).pop("formulas", None)
        return self._xml

    def styled(self, styles: Collection[int]) -> Iterator[tuple[int, int, int]]:
        """The row, the column and the style of each filled cell that has one of the styles."""
        is_styled = np.isin(self.filled.styles, list(styles))
        return zip(*(each[is_styled].tolist() for each in self.filled), strict=True)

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


@cache
def _style(number: bytes | None) -> int:
    return int(number or 0)


def _with_regular_tags(xml: bytes) -> bytes:
    """The XML with each cell's tag as Excel writes it. A cell without a place follows the last."""
    row = -1
    column = -1

    def regular(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        attributes = dict(_ATTRIBUTE.findall(tag[2]))
        place = attributes.pop(b"r", b"")
        if tag[1] == b"row":
            row = int(place) - 1 if place.isdigit() else row + 1
            column = -1
            return tag[0]
        column = _column(place.rstrip(b"0123456789")) if place else column + 1
        others = b"".join(b' %b="%b"' % pair for pair in sorted(attributes.items()))
        end = b"/>" if tag[2].endswith(b"/") else b">"
        return b'<c r="%b"%b%b' % (place or cell_name(row, column).encode(), others, end)

    return _ROW_OR_CELL.sub(regular, xml)
