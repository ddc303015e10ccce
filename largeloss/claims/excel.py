"""Excel workbooks."""

import re
import zipfile
import zlib
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from largeloss.claims.grid import HEAD, Grid, filled, find_header, header_names, is_value
from largeloss.claims.names import fold, is_usual
from largeloss.claims.options import MAX_BYTES, ReadOptions, too_large
from largeloss.errors import InputError, listing, unknown

#: A sheet is held as a full rectangle, so one stray far cell could fill the memory.
MAX_CELLS = 50_000_000
_FILLED_CELL = re.compile(rb'[<:]c [^<>]*?\br="([A-Z]+)(\d+)"[^<>/]*>')
_BLOCK = 2**22


def read_excel(path: Path, options: ReadOptions) -> Grid:
    """The cells of one sheet of an xlsx or xls file."""
    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheet, notes = _choose_sheet(book, options, path.name)
            rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}). If it has a password, remove "
            "that; or save the sheet as CSV."
        ) from None
    header = find_header(rows[:HEAD], options.get("amount"))
    names, titles = header_names(rows[:HEAD], header, f"Sheet {sheet!r} of {path.name}")
    skip = 0 if header is None else header + 1
    cells = [pd.Series([row[i] for row in rows[skip:]], dtype=object) for i in range(len(names))]
    return Grid(names, cells, np.arange(skip, len(rows)) + 1, (*notes, *titles))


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


def _choose_sheet(book: Any, options: ReadOptions, name: str) -> tuple[str, list[str]]:
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = options.get("sheet")
    if wanted is not None:
        found = [sheet for sheet in sheets if fold(sheet) == fold(wanted)]
        if not found and isinstance(wanted, int) and 0 <= wanted < len(sheets):
            found = [sheets[wanted]]
        if not found:
            raise unknown("sheet", wanted, sheets)
        return found[0], [f"The sheet is {found[0]!r}."]
    if len(sheets) == 1:
        return sheets[0], []
    heads = {s: book.get_sheet_by_name(s).to_python(nrows=HEAD) for s in sheets}
    used = [sheet for sheet in sheets if any(map(filled, heads[sheet]))]
    tables = [sheet for sheet in used if _has_table(heads[sheet], options.get("amount"))] or used
    if not tables:
        raise InputError(f"{name} is empty. It needs a header and a row for each claim.")
    if len(tables) > 1:
        raise InputError(
            f"Several sheets of {name} could hold the claims: {listing(tables)}. Name one "
            "with sheet=."
        )
    others = [sheet for sheet in used if sheet != tables[0]]
    return tables[0], [
        f"The sheet is {tables[0]!r}; not read: {listing(others)}."
    ] if others else []


def _has_table(head: list[list[Any]], amount: str | None) -> bool:
    header = find_header(head, amount)
    if header is None:
        return True
    known = (fold(c) == fold(amount) if amount else is_usual(str(c)) for c in head[header])
    below = (cell for row in islice(head, header + 1, None) for cell in row)
    return any(known) and any(is_value(cell) for cell in below)
