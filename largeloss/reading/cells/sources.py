"""Cells from a file of any supported kind, a DataFrame or a list."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from largeloss._files import expanded, reading
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import HEAD, Cells, is_value
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.limits import MAX_BYTES, MAX_ROWS, too_large
from largeloss.reading.cells.text import read_text

#: The first four bytes of an xlsx, of an xls, and of a Parquet file.
_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
#: Excel's lock file holds only a user's name, in 165 bytes. No workbook is under this size.
_LOCK_PREFIX = "~$"
_LOCK_BYTES = 1000
#: A Parquet file is unpacked this many rows at a time, so that a huge one is refused early.
_BATCH_ROWS = 8192
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")
#: The options that apply to one format of file alone.
_FORMAT_OPTIONS = {"sheet": "an Excel file", "encoding": "a text file", "separator": "a text file"}


def is_workbook(source: Any) -> bool:
    """Whether the source is an Excel file."""
    if not isinstance(source, str | os.PathLike) or not expanded(source).is_file():
        return False
    with reading(source) as path:
        return _first_bytes(path) in _WORKBOOK


def _first_bytes(path: Path) -> bytes:
    """The four bytes that tell a file's format. Excel's lock file is refused, unopened."""
    has_lock_name = path.name.startswith(_LOCK_PREFIX) and path.suffix.lower().startswith(".xl")
    if has_lock_name and path.stat().st_size < _LOCK_BYTES:
        workbook = path.with_name(path.name.removeprefix(_LOCK_PREFIX))
        raise InputError(
            f"{path.name} is the lock file that Excel keeps beside an open workbook, and holds no "
            f"data. Give {workbook} instead."
        )
    with path.open("rb") as file:
        return file.read(4)


def each_source(source: Any) -> list[Any]:
    """Each file or table of a source, which may be a list of them. A list of amounts is one."""
    if not isinstance(source, list | tuple) or not source:
        return [source]
    are_tables = all(isinstance(each, str | os.PathLike | pd.DataFrame | Cells) for each in source)
    if not are_tables or all(map(_is_written_amount, source)):
        return [source]
    return list(source)


def _is_written_amount(item: Any) -> bool:
    """Whether an item of a list is text such as "1,500", and not the name of a file."""
    return isinstance(item, str) and is_value(item) and not _exists(item)


def _exists(name: str) -> bool:
    # Path.exists raises an error for text that is too long to be a file's name.
    return os.path.exists(expanded(name)) if name else False  # noqa: PTH110


def read_source(source: Any, options: ReadOptions) -> Cells | Workbook:
    """A workbook, or the cells of any other source. A file's content tells its format."""
    if not isinstance(source, str | os.PathLike):
        _refuse_format_options(options)
        return _of_frame(_as_frame(source), "")
    with reading(source) as path:
        if path.stat().st_size > MAX_BYTES:
            raise too_large(path.name, "1 GB")
        if not path.is_file():
            raise InputError(f"{path} is not a regular file. Save the claims to a file first.")
        magic = _first_bytes(path)
        if magic in _WORKBOOK:
            _refuse_format_options(options, "sheet")
            return opened(path)
        if magic == _PARQUET:
            _refuse_format_options(options)
            return _of_frame(_read_parquet(path), path.name)
        _refuse_format_options(options, "encoding", "separator")
        return read_text(path, options)


class Address(NamedTuple):
    """Where a table is. The sheet and the column are empty if they were not named."""

    source: Cells | Workbook
    sheet: str = ""
    column: str = ""


def located(source: Any, beside: Any = None) -> Address:
    """The `Address` of ``"file"``, ``"file#sheet"`` or ``"file#sheet#column"``.

    Any of the names may itself hold a ``#``. Text that names no file is taken as a sheet of the
    workbook ``beside``, which is that of the claims.
    """
    if not isinstance(source, str | os.PathLike):
        return Address(read_source(source, {}))
    text = str(source)
    file, rest = _split(text, _exists)
    if not _exists(file) and is_workbook(beside):
        is_file_name = Path(file).suffix.lower() in SUFFIXES
        if not is_file_name or opened(beside).has_sheet(file):
            file = beside
            rest = text.lstrip("#")
    content = read_source(file, {})
    if isinstance(content, Cells):
        return Address(content, column=rest.lstrip("#"))
    sheet, column = _split(rest, content.has_sheet)
    return Address(content, content.find(sheet) if sheet else "", column)


def _split(text: str, exists: Callable[[str], bool]) -> tuple[str, str]:
    """The text before and after a ``#``: the last that ends an existing name, or the first."""
    parts = text.split("#")
    cut = next((n for n in range(len(parts), 0, -1) if exists("#".join(parts[:n]))), 1)
    return "#".join(parts[:cut]), "#".join(parts[cut:])


def _refuse_format_options(options: Mapping[str, Any], *allowed: str) -> None:
    """Refuse an option that is for another format of file. This format takes those ``allowed``."""
    for name, file_format in _FORMAT_OPTIONS.items():
        if name not in allowed and options.get(name) is not None:
            raise InputError(
                f"{option(name)} applies only to {file_format}, which this is not. Leave it out."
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
            for batch in file.iter_batches(_BATCH_ROWS):
                batches.append(batch)
                if (size := size + batch.nbytes) > MAX_BYTES:
                    raise too_large(f"{path.name}, unpacked,", "1 GB")
            return pa.Table.from_batches(batches, file.schema_arrow).to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{path.name} is a damaged Parquet file ({error}). Write it again."
        ) from None


def _as_frame(source: Any) -> pd.DataFrame:
    """A Series, a dict or a list as a DataFrame. One unnamed column is called "amount"."""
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
    """The cells of a DataFrame. An index that has a name, or is of dates, counts as a column."""
    has_unnamed_dates = isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None
    if has_unnamed_dates and "date" not in frame:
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
