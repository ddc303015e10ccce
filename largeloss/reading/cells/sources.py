"""Cells from a file of any supported kind, a DataFrame or a list."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from largeloss._files import expanded, reading
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.notation.words import fold
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import HEAD, Cells, is_value
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.limits import MAX_BYTES, MAX_ROWS, too_large
from largeloss.reading.cells.text import read_text

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")
_FORMAT_OPTIONS = {"sheet": "an Excel file", "encoding": "a text file", "separator": "a text file"}


def is_workbook(source: Any) -> bool:
    """Whether the source is an Excel file."""
    if not isinstance(source, str | os.PathLike) or not expanded(source).is_file():
        return False
    with reading(source) as path, path.open("rb") as file:
        return file.read(4) in _WORKBOOK


def each_source(source: Any) -> list[Any]:
    """Each file or table of a source, which may be a list of them."""
    kinds = (str, os.PathLike, pd.DataFrame, Cells)
    if isinstance(source, list | tuple) and source and all(isinstance(s, kinds) for s in source):
        amounts = all(isinstance(s, str) and is_value(s) and not os.path.exists(s) for s in source)  # noqa: PTH110
        return [source] if amounts else list(source)
    return [source]


def read_source(source: Any, options: ReadOptions) -> Cells | Workbook:
    """A file's kind comes from its content, and not from its suffix."""
    if not isinstance(source, str | os.PathLike):
        _only(options)
        return _of_frame(_as_frame(source), "")
    with reading(source) as path:
        if path.stat().st_size > MAX_BYTES:
            raise too_large(path.name, "1 GB")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file. Save the claims to a file first.")
        with path.open("rb") as file:
            magic = file.read(4)
        if magic in _WORKBOOK:
            _only(options, "sheet")
            return opened(path)
        if magic == _PARQUET:
            _only(options)
            return _of_frame(_read_parquet(path), path.name)
        _only(options, "encoding", "separator")
        return read_text(path, options)


class Address(NamedTuple):
    """Where a table is. The sheet and the column are empty if they were not named."""

    source: Cells | Workbook
    sheet: str = ""
    column: str = ""


def located(source: Any, beside: Any = None) -> Address:
    """From ``"file"``, ``"file#sheet"`` or ``"file#sheet#column"``. Any name may hold a ``#``.

    Without a file, it is a sheet of the workbook ``beside``.
    """
    if not isinstance(source, str | os.PathLike):
        return Address(read_source(source, {}))
    text = str(source)
    file, rest = _split(text, lambda name: os.path.exists(os.path.expanduser(name)))  # noqa: PTH110, PTH111
    if not os.path.exists(os.path.expanduser(file)) and is_workbook(beside):  # noqa: PTH110, PTH111
        is_file_name = Path(file).suffix.lower() in SUFFIXES
        if not is_file_name or fold(file) in map(fold, opened(beside).sheets):
            file = beside
            rest = text.lstrip("#")
    found = read_source(file, {})
    if isinstance(found, Cells):
        return Address(found, column=rest.lstrip("#"))
    sheet, column = _split(rest, lambda name: fold(name) in map(fold, found.sheets))
    return Address(found, found.find(sheet) if sheet else "", column)


def _split(text: str, exists: Callable[[str], bool]) -> tuple[str, str]:
    """At the last ``#`` before which there is a name that exists; or else at the first."""
    parts = text.split("#")
    cut = next((n for n in range(len(parts), 0, -1) if exists("#".join(parts[:n]))), 1)
    return "#".join(parts[:cut]), "#".join(parts[cut:])


def _only(options: Mapping[str, Any], *allowed: str) -> None:
    for name, kind in _FORMAT_OPTIONS.items():
        if name not in allowed and options.get(name) is not None:
            raise InputError(
                f"{option(name)} applies only to {kind}, which this is not. Leave it out."
            )


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            if file.metadata.num_rows > MAX_ROWS:
                raise too_large(path.name, f"{MAX_ROWS:,} rows")
            batches = []
            size = 0
            for batch in file.iter_batches(8192):
                batches.append(batch)
                if (size := size + batch.nbytes) > MAX_BYTES:
                    raise too_large(f"{path.name}, unpacked,", "1 GB")
            return pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path.name} is a damaged Parquet file ({error}). Write it again."
        ) from None


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("amount" if source.name is None else source.name)
    try:
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise InputError(
            "Claims come from a path, a DataFrame or a list of amounts, not "
            f"{type(source).__name__}."
        ) from error
    return frame.set_axis(["amount"], axis=1) if list(frame.columns) == [0] else frame


def _of_frame(frame: pd.DataFrame, name: str) -> Cells:
    if (
        isinstance(frame.index, pd.DatetimeIndex)
        and frame.index.name is None
        and "date" not in frame
    ):
        frame = frame.rename_axis("date")
    levels = [n for n in frame.index.names if n is not None and n not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    names = list(map(str, frame.columns))
    columns = [_plain(frame.iloc[:, i].reset_index(drop=True)) for i in range(frame.shape[1])]

    def rows(most: int | None = None) -> list[list[Any]]:
        return [names, *map(list, zip(*(c.iloc[:most].tolist() for c in columns), strict=True))]

    return Cells(name, rows(HEAD), rows, lambda skip, width: columns, is_frame=True)


def _plain(cells: pd.Series) -> pd.Series:
    """Categories as their values, and lists or other nested cells as text."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.astype(object)
    if cells.dtype == object and not all(map(pd.api.types.is_scalar, cells.dropna().iloc[:HEAD])):
        return cells.map(str, na_action="ignore")
    return cells
