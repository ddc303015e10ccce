"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from html import unescape
from pathlib import Path
from typing import IO, Any
from weakref import WeakValueDictionary

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from largeloss._files import PathLike, reading
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import note
from largeloss.notation.words import fold
from largeloss.reading.cells.cells import HEAD, Cells, filled
from largeloss.reading.cells.layout import Area, column_number
from largeloss.reading.cells.limits import MAX_BYTES, too_large
from largeloss.reading.values.amounts import NO_VALUE

#: A sheet is held as a full rectangle, so one stray far cell could fill the memory.
MAX_CELLS = 50_000_000
#: A member of the archive is searched this many bytes at a time. Each search takes in the end of
#: the block before, so that no cell's tag is cut in two.
_BLOCK = 2**22
_OVERLAP = 200
#: So many hidden rows are named in a note.
_ROWS_NAMED = 5

# The patterns below search a sheet's XML, in which any tag may have a prefix, as in <x:c>.
#: <c r="B7" s="1">, but not the empty <c r="B7"/>.
_FILLED_CELL = re.compile(rb'[<:]c [^<>]*?\br="([A-Z]+)(\d+)"[^<>/]*>')
#: The start of a cell's tag, with its column and its row: <c r="B7"
_CELL = rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*?'
#: <f>A1/A2</f>, or <f t="shared"/>.
_FORMULA = rb"<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)"
#: A cell that shows an error: <c r="B7" t="e"><f>A1/A2</f><v>#DIV/0!
_ERROR = re.compile(_CELL + rb't="e"[^<>]*>(?:' + _FORMULA + rb")?<(?:\w+:)?v>([^<]*)")
#: A formula that was never worked out: <c r="B7"><f>A1/A2</f><v/></c>
_UNSTORED = re.compile(
    _CELL + rb'(?<!t="str")>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</(?:\w+:)?c>()"
)
#: <row r="7" hidden="1"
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
        """Turn the errors that a damaged or locked file causes into our own message."""
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{self.name} cannot be read as a workbook ({error}). If it has a password, remove "
                "that; or save the sheet as CSV."
            ) from None

    def has_sheet(self, name: str) -> bool:
        """Whether a sheet has this name, in any case."""
        return fold(name) in map(fold, self.sheets)

    def find(self, wanted: str | int) -> str:
        """The exact name of the sheet that is wanted by its name, or by its position from 0."""
        for sheet in self.sheets:
            if fold(sheet) == fold(wanted):
                return sheet
        if isinstance(wanted, int) and 0 <= wanted < len(self.sheets):
            return self.sheets[wanted]
        raise unknown("sheet", wanted, self.sheets)

    @property
    def used(self) -> list[str]:
        """The sheets that hold anything."""
        return [sheet for sheet in self.sheets if not self.cells(sheet).is_empty]

    def cells(self, sheet: str) -> Cells:
        """A sheet, down to the last row that holds anything."""
        if sheet not in self._cells:
            self._cells[sheet] = self._read(sheet)
        return self._cells[sheet]

    def _read(self, sheet: str) -> Cells:
        notes: tuple[str, ...] = ()
        with self._undamaged():
            worksheet = self._book.get_sheet_by_name(sheet)
            rows: list[list[Any]] = worksheet.to_python(skip_empty_area=False)
            if self._zipped:
                with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
                    xml = archive.read(_member(archive, sheet))
                _mark_errors(xml, rows)
                notes = _note_hidden_rows(xml, sheet)
        # Counting the empty cells is the quick test, and nearly always settles it.
        while rows and (rows[-1].count("") == len(rows[-1]) or not filled(rows[-1])):
            rows.pop()
        merged = [
            Area(top, bottom + 1, left, right + 1)
            for (top, left), (bottom, right) in worksheet.merged_cell_ranges or ()
        ]
        name = f"Sheet {sheet!r} of {self.name}"
        return Cells(name, rows[:HEAD], lambda: rows, sheet=sheet, notes=notes, merged=merged)


def _mark_errors(xml: bytes, rows: list[list[Any]]) -> None:
    """Write errors, and formulas without a value, into ``rows``. Calamine reads both as empty."""
    for pattern, sign in ((_ERROR, b't="e"'), (_UNSTORED, b"f>")):
        if sign not in xml:
            continue
        for letters, number, text in pattern.findall(xml):
            row = int(number) - 1
            column = column_number(letters.decode()) - 1
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = text.decode() or NO_VALUE


def _note_hidden_rows(xml: bytes, sheet: str) -> tuple[str, ...]:
    """One note that names a sheet's hidden rows, or no note if it has none."""
    hidden = list(map(int, _HIDDEN.findall(xml))) if b"hidden=" in xml else []
    if not hidden:
        return ()
    text = f"Hidden rows are read like the others: {comma_list(hidden, _ROWS_NAMED)}."
    return (note(text, sheet, code="hidden-rows"),)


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
        """The attributes of each such tag in a member of the archive."""
        xml = archive.read(member).decode(errors="replace")
        return [
            {name: unescape(value) for name, _, value in re.findall(r"(\w+)=([\"'])(.*?)\2", each)}
            for each in re.findall(rf"<(?:\w+:)?{tag} [^<]*", xml)
        ]

    ids = {tag.get("name"): tag.get("id") for tag in tags("xl/workbook.xml", "sheet")}
    links = {t.get("Id"): t["Target"] for t in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    target = "xl/" + links.get(ids.get(sheet), "").removeprefix("/").removeprefix("xl/")
    return target if target in archive.namelist() else "xl/workbook.xml"


def _check_size(path: Path) -> None:
    """Refuse a zip file that is no workbook, or that would not fit in memory."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{path.name} is not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large(f"{path.name}, unpacked,", "1 GB")
        # Reading each member to its end also shows that its stated size is true.
        for member in archive.infolist():
            with archive.open(member) as stream:
                last_row, last_column = _extent(stream)
            if last_row * last_column > MAX_CELLS:
                raise InputError(
                    f"A sheet of {path.name} spans {last_row:,} rows and {last_column:,} columns, "
                    f"over the limit of {MAX_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _extent(stream: IO[bytes]) -> tuple[int, int]:
    """The last row and the last column in which a sheet's XML has a filled cell."""
    last_row = 0
    last_column = 0
    carried = b""
    while block := stream.read(_BLOCK):
        places = _FILLED_CELL.findall(carried + block)
        carried = block[-_OVERLAP:]
        columns = {letters for letters, _ in places}
        last_column = max([last_column, *(column_number(each.decode()) for each in columns)])
        last_row = max([last_row, *(int(row) for _, row in places)])
    return last_row, last_column
