"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from largeloss._files import PathLike, reading
from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import HEAD, Cells, filled
from largeloss.reading.cells.layout import Area, column_number
from largeloss.reading.cells.limits import MAX_BYTES, too_large
from largeloss.reading.values.amounts import NO_VALUE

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
    """The sheets of an xlsx or xls file. Each is read once."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._content = path.read_bytes()
        # An xls may hold a zip of its theme, so only the start of the file tells.
        self._zipped = self._content.startswith(b"PK")
        self._cells: dict[str, Cells] = {}
        with self._undamaged():
            if self._zipped:
                _check_size(path)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [s.name for s in sheets]
        self.hidden = [s.name for s in sheets if s.visible != SheetVisibleEnum.Visible]

    @contextmanager
    def _undamaged(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{self.name} cannot be read as a workbook ({error}). If it has a password, remove "
                "that; or save the sheet as CSV."
            ) from None

    def find(self, wanted: str | int) -> str:
        """The sheet of this name, or at this position."""
        found = [sheet for sheet in self.sheets if fold(sheet) == fold(wanted)]
        if not found and isinstance(wanted, int) and 0 <= wanted < len(self.sheets):
            found = [self.sheets[wanted]]
        if not found:
            raise unknown("sheet", wanted, self.sheets)
        return found[0]

    @property
    def used(self) -> list[str]:
        """The sheets that hold anything."""
        return [sheet for sheet in self.sheets if not self.cells(sheet).is_empty]

    def cells(self, sheet: str) -> Cells:
        """A sheet, down to the last row that holds anything."""
        if sheet not in self._cells:
            with self._undamaged():
                found = self._book.get_sheet_by_name(sheet)
                rows: list[list[Any]] = found.to_python(skip_empty_area=False)
                notes = self._mark(sheet, rows) if self._zipped else []
            while rows and (rows[-1].count("") == len(rows[-1]) or not filled(rows[-1])):
                rows.pop()
            ranges = found.merged_cell_ranges or ()
            merged = [Area(a[0], b[0] + 1, a[1], b[1] + 1) for a, b in ranges]
            name = f"Sheet {sheet!r} of {self.name}"
            self._cells[sheet] = Cells(
                name, rows[:HEAD], lambda: rows, None, sheet, tuple(notes), merged
            )
        return self._cells[sheet]

    def _mark(self, sheet: str, rows: list[list[Any]]) -> list[str]:
        """Write into the cells what the library left out; return a note on any hidden rows."""
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            xml = archive.read(_member(archive, sheet))
        for pattern, sign in ((_ERROR, b't="e"'), (_UNSTORED, b"f>")):
            for letters, number, text in pattern.findall(xml) if sign in xml else ():
                row = int(number) - 1
                column = column_number(letters.decode()) - 1
                if row < len(rows) and column < len(rows[row]):
                    rows[row][column] = text.decode() or NO_VALUE
        hidden = list(map(int, _HIDDEN.findall(xml))) if b"hidden=" in xml else []
        return [f"Hidden rows are read like the others: {comma_list(hidden, 5)}."] * bool(hidden)


_in_use: WeakValueDictionary[Hashable, Workbook] = WeakValueDictionary()


def opened(file: PathLike) -> Workbook:
    """A workbook. While anyone holds it, and the file has not changed, it is not read again."""
    with reading(file) as path:
        state = path.stat()
        if state.st_size > MAX_BYTES:
            raise too_large(path.name, "1 GB")
        key = (path.resolve(), path.name, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
        book = _in_use[key] = _in_use.get(key) or Workbook(path)
    return book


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
                    columns = {column_number(letters.decode()) for letters in {c for c, _ in found}}
                    last_column = max([last_column, *columns])
                    last_row = max([last_row, *(int(row) for _, row in found)])
            if last_row * last_column > MAX_CELLS:
                raise InputError(
                    f"A sheet of {path.name} spans {last_row:,} rows and {last_column:,} columns, "
                    f"over the limit of {MAX_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )
