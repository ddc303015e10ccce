"""Excel workbooks. Calamine reads the values, and an xlsx file's XML gives what it leaves out."""

import io
import re
import zipfile
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from html import unescape
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakValueDictionary
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from largeloss._files import PathLike, reading
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Finding, has_code, note
from largeloss.notation.words import fold
from largeloss.reading.cells.as_shown import apply_styles, mark_unstored
from largeloss.reading.cells.cells import HEAD, Cells, filled, write_cells
from largeloss.reading.cells.far_cells import FarCells, find_far_cells, without_far_cells
from largeloss.reading.cells.layout import Area
from largeloss.reading.cells.limits import LONGEST_BLANK, MAX_BYTES, too_large
from largeloss.reading.cells.sheet_xml import Formula, SheetXml
from largeloss.reading.cells.shown import Style
from largeloss.reading.cells.styles import read_styles

#: A sheet is held as a full rectangle, so cells that are strewn over it could fill the memory.
MAX_CELLS = 50_000_000
#: A member of the archive is unpacked this many bytes at a time.
_BLOCK = 2**22
#: So many hidden rows are named in a note.
_ROWS_NAMED = 5
_HIDDEN_ROWS = "hidden-rows"
_WORKBOOK = "xl/workbook.xml"
_STYLES = "xl/styles.xml"
#: How a program that works out no formulas asks Excel to do so when it opens the file.
_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_LONG_BLANK = re.compile(rf"\s{{{LONGEST_BLANK},}}")


class _Sheet(NamedTuple):
    """A sheet as calamine holds it, its rows as they are shown, and what was noticed in them."""

    worksheet: CalamineSheet
    rows: list[list[Any]]
    findings: list[Finding]


class Workbook:
    """The sheets of an xlsx or xls file. Each is read once."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._content = path.read_bytes()
        # An xls may hold a zip of its theme, so only the start of the file tells.
        self._zipped = self._content.startswith(b"PK")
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
        except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError) as error:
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
        return self._cells[sheet]

    @cached_property
    def _cells(self) -> dict[str, Cells]:
        """Every sheet. Each has the findings on all, since a reading logs only its listing's."""
        with self._undamaged():
            sheets = {sheet: self._read(sheet) for sheet in self.sheets}
        findings = [finding for cells in sheets.values() for finding in cells.notes]
        shared = [finding for finding in findings if not has_code(finding, _HIDDEN_ROWS)]
        return {
            sheet: replace(cells, notes=tuple(dict.fromkeys([*cells.notes, *shared])))
            for sheet, cells in sheets.items()
        }

    def _read(self, sheet: str) -> Cells:
        worksheet, rows, findings = (self._read_xlsx if self._zipped else self._read_xls)(sheet)
        # Counting the empty cells is the quick test, and nearly always settles it.
        while rows and (rows[-1].count("") == len(rows[-1]) or not filled(rows[-1])):
            rows.pop()
        merged = [
            Area(top, bottom + 1, left, right + 1)
            for (top, left), (bottom, right) in worksheet.merged_cell_ranges or ()
        ]
        name = f"Sheet {sheet!r} of {self.name}"
        notes = tuple(findings)
        return Cells(name, rows[:HEAD], lambda: rows, sheet=sheet, notes=notes, merged=merged)

    def _read_xlsx(self, sheet: str) -> _Sheet:
        xml = self._xml_of(sheet)
        far = find_far_cells(xml.filled.rows, xml.filled.columns)
        self._check_span(far, sheet)
        book = self._with_sheet(sheet, xml.move(far.moves)) if far.moves else self._book
        worksheet = book.get_sheet_by_name(sheet)
        rows: list[list[Any]] = worksheet.to_python(skip_empty_area=False)
        _shorten_blanks(rows)
        # Calamine reads an error, and a formula without a value, as empty.
        write_cells(rows, xml.errors())
        findings = [
            *mark_unstored(rows, self._unstored(xml), sheet),
            *far.take_strays(rows, sheet),
            *apply_styles(rows, xml, self._styles, sheet),
            *_note_hidden_rows(xml, sheet),
        ]
        return _Sheet(worksheet, rows, findings)

    def _read_xls(self, sheet: str) -> _Sheet:
        """An xls file gives its values alone: no formats, errors or hidden rows."""
        worksheet = self._book.get_sheet_by_name(sheet)
        rows, findings = without_far_cells(worksheet.to_python(skip_empty_area=False), sheet)
        _shorten_blanks(rows)
        return _Sheet(worksheet, rows, findings)

    def _check_span(self, far: FarCells, sheet: str) -> None:
        """Refuse a sheet whose rectangle would not fit in memory, even without its far cells."""
        height = far.height + len(far.strays)
        if height * far.width > MAX_CELLS:
            raise InputError(
                f"The sheet {sheet!r} of {self.name} spans {height:,} rows and {far.width:,} "
                f"columns, over the limit of {MAX_CELLS:,} cells. Delete stray cells, or save the "
                "claims as CSV."
            )

    def _archive(self) -> zipfile.ZipFile:
        return zipfile.ZipFile(io.BytesIO(self._content))

    def _xml_of(self, sheet: str) -> SheetXml:
        with self._archive() as archive:
            return SheetXml(archive.read(_member(archive, sheet)))

    def _with_sheet(self, sheet: str, xml: bytes) -> CalamineWorkbook:
        """A copy of the workbook, in memory, in which one sheet has other XML."""
        content = io.BytesIO()
        with self._archive() as archive, zipfile.ZipFile(content, "w") as copy:
            replaced = _member(archive, sheet)
            for member in dict.fromkeys(archive.namelist()):
                copy.writestr(member, xml if member == replaced else archive.read(member))
        return CalamineWorkbook.from_filelike(io.BytesIO(content.getvalue()))

    @cached_property
    def _styles(self) -> dict[int, Style]:
        with self._archive() as archive:
            return read_styles(archive.read(_STYLES)) if _STYLES in archive.namelist() else {}

    def _unstored(self, xml: SheetXml) -> list[Formula]:
        """The formulas of a sheet that have no value, or only a writer's placeholder."""
        if xml.formulas and _are_all_nil(xml.formulas) and self._has_placeholders:
            return xml.formulas
        return [formula for formula in xml.formulas if formula.value is None]

    @cached_property
    def _has_placeholders(self) -> bool:
        """Whether the workbook's writer stored 0 for every formula, and left the work to Excel."""
        with self._archive() as archive:
            if not _RECALCULATE.search(archive.read(_WORKBOOK)):
                return False
        return all(_are_all_nil(self._xml_of(sheet).formulas) for sheet in self.sheets)


def _are_all_nil(formulas: list[Formula]) -> bool:
    return all(formula.value in (None, b"", b"0") for formula in formulas)


def _shorten_blanks(rows: list[list[Any]]) -> None:
    """Make each long run of spaces one space."""
    for row in rows:
        for column, cell in enumerate(row):
            if type(cell) is str and len(cell) >= LONGEST_BLANK:
                row[column] = _LONG_BLANK.sub(" ", cell)


def _note_hidden_rows(xml: SheetXml, sheet: str) -> list[Finding]:
    """One note that names a sheet's hidden rows, or no note if it has none."""
    hidden = xml.hidden_rows()
    if not hidden:
        return []
    text = f"Hidden rows are read like the others: {comma_list(hidden, _ROWS_NAMED)}."
    return [note(text, sheet, code=_HIDDEN_ROWS)]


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

    ids = {tag.get("name"): tag.get("id") for tag in tags(_WORKBOOK, "sheet")}
    links = {t.get("Id"): t["Target"] for t in tags("xl/_rels/workbook.xml.rels", "Relationship")}
    target = "xl/" + links.get(ids.get(sheet), "").removeprefix("/").removeprefix("xl/")
    return target if target in archive.namelist() else _WORKBOOK


def _check_size(path: Path) -> None:
    """Refuse a zip file that is no workbook, or that would not fit in memory."""
    with zipfile.ZipFile(path) as archive:
        if _WORKBOOK not in archive.namelist():
            raise InputError(
                f"{path.name} is not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise too_large(f"{path.name}, unpacked,", "1 GB")
        # Reading each member to its end also shows that its stated size is true.
        for member in archive.infolist():
            with archive.open(member) as stream:
                while stream.read(_BLOCK):
                    pass
