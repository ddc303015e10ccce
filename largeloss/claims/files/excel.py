"""Excel workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from largeloss.claims.files.amounts import NO_VALUE
from largeloss.claims.files.grid import HEAD, Grid, filled, find_header, read_header
from largeloss.claims.files.names import fold
from largeloss.claims.options import MAX_BYTES, too_large
from largeloss.errors import InputError, listing, unknown

#: A sheet is held as a full rectangle, so one stray far cell could fill the memory.
MAX_CELLS = 50_000_000
_FILLED_CELL = re.compile(rb'[<:]c [^<>]*?\br="([A-Z]+)(\d+)"[^<>/]*>')
_BLOCK = 2**22
#: The library reads error cells, and formulas that were never worked out, as empty.
_CELL = rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*?'
_FORMULA = rb"<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
_ERROR = re.compile(_CELL + rb't="e"[^<>]*>(?:' + _FORMULA + rb")?<(?:\w+:)?v>([^<]*)")
_UNSTORED = re.compile(
    _CELL + rb'(?<!t="str")>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</(?:\w+:)?c>()"
)
_HIDDEN = re.compile(rb'<(?:\w+:)?row [^<>]*?\br="(\d+)"[^<>]*?\bhidden="(?:1|true)"')


class Workbook:
    """The sheets of an xlsx or xls file."""

    def __init__(self, path: Path, book: Any, zipped: bool) -> None:
        self.name = path.name
        self.sheets = [s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self._path = path
        self._book = book
        self._zipped = zipped

    def find(self, wanted: str | int) -> str:
        """The sheet of this name, or at this position."""
        found = [sheet for sheet in self.sheets if fold(sheet) == fold(wanted)]
        if not found and isinstance(wanted, int) and 0 <= wanted < len(self.sheets):
            found = [self.sheets[wanted]]
        if not found:
            raise unknown("sheet", wanted, self.sheets)
        return found[0]

    def is_used(self, sheet: str) -> bool:
        """Whether a sheet holds anything."""
        return any(map(filled, self._book.get_sheet_by_name(sheet).to_python(nrows=HEAD)))

    def grid(self, sheet: str, amount: str | None = None, most: int | None = None) -> Grid:
        """A sheet's cells, or its first ``most`` rows."""
        rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
        notes = self._mark(sheet, rows) if self._zipped else []
        header = find_header(rows[:HEAD], amount)
        names, skip, titles, title = read_header(
            rows[:HEAD], header, f"Sheet {sheet!r} of {self.name}"
        )
        cells = [
            pd.Series([row[i] for row in rows[skip:]], dtype=object) for i in range(len(names))
        ]
        return Grid(names, cells, np.arange(skip, len(rows)) + 1, (*titles, *notes), title)

    def _mark(self, sheet: str, rows: list[list[Any]]) -> list[str]:
        """Write into the cells what the library left out; return a note on any hidden rows."""
        with zipfile.ZipFile(self._path) as archive:
            xml = archive.read(_member(archive, sheet))
        for pattern, sign in ((_ERROR, b't="e"'), (_UNSTORED, b"f>")):
            for letters, number, text in pattern.findall(xml) if sign in xml else ():
                row = int(number) - 1
                column = _column_number(letters) - 1
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text.decode() or NO_VALUE
        hidden = list(map(int, _HIDDEN.findall(xml))) if b"hidden=" in xml else []
        return [f"Hidden rows are read like the others: {listing(hidden, 5)}."] * bool(hidden)


@contextmanager
def opened(path: Path) -> Iterator[Workbook]:
    """A workbook, with any damage turned into our message."""
    try:
        with path.open("rb") as file:
            # An xls may hold a zip of its theme, so only the start of the file tells.
            zipped = file.read(2) == b"PK"
            file.seek(0)
            if zipped:
                _check_size(path)
            with CalamineWorkbook.from_filelike(file) as book:
                yield Workbook(path, book, zipped)
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}). If it has a password, remove "
            "that; or save the sheet as CSV."
        ) from None


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    """The file in the archive that holds a sheet."""

    def tags(member: str, tag: str) -> list[dict[str, str]]:
        found = re.findall(rf"<(?:\w+:)?{tag} [^<]*", archive.read(member).decode(errors="replace"))
        return [
            {k: unescape(v) for k, _, v in re.findall(r"(\w+)=([\"'])(.*?)\2", t)} for t in found
        ]

    ids = {tag.get("name"): tag.get("id") for tag in tags("xl/workbook.xml", "sheet")}
    links = {t.get("Id"): t["Target"] for t in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    target = "xl/" + links.get(ids.get(sheet), "").removeprefix("/").removeprefix("xl/")
    return target if target in archive.namelist() else "xl/workbook.xml"


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path.name} is not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large(f"{path.name}, unpacked,", "1 GB")
        # Reading each member to its end also shows that its stated size is true.
        for member in archive.infolist():
            last_row = 0
            last_column = 0
            carried = b""
            with archive.open(member) as stream:
                while block := stream.read(_BLOCK):
                    found = _FILLED_CELL.findall(carried + block)
                    carried = block[-200:]
                    columns = {_column_number(letters) for letters in {c for c, _ in found}}
                    last_column = max([last_column, *columns])
                    last_row = max([last_row, *(int(row) for _, row in found)])
            if last_row * last_column > MAX_CELLS:
                raise InputError(
                    f"A sheet of {path.name} spans {last_row:,} rows and {last_column:,} columns, "
                    f"over the limit of {MAX_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))
