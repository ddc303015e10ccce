"""Cells from a file of any supported kind, a DataFrame or a list."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from largeloss._files import reading
from largeloss._spelling import option
from largeloss.claims.files.grid import Grid
from largeloss.claims.files.text import read_text
from largeloss.claims.options import MAX_BYTES, MAX_ROWS, too_large
from largeloss.errors import InputError
from largeloss.options.tables import ReadOptions

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET = b"PAR1"
_FORMAT_OPTIONS = {"sheet": "an Excel file", "encoding": "a text file", "separator": "a text file"}


def is_workbook(source: Any) -> bool:
    """Whether the source is an Excel file."""
    if not isinstance(source, str | os.PathLike) or not os.path.isfile(source):  # noqa: PTH113
        return False
    with reading(source) as path, path.open("rb") as file:
        return file.read(4) in _WORKBOOK


def read_grid(source: Any, options: ReadOptions) -> tuple[Grid, str]:
    """The source's cells, and its name. A file's kind comes from its content, not its suffix."""
    if not isinstance(source, str | os.PathLike):
        _only(options)
        return _of_frame(_as_frame(source)), ""
    with reading(source) as path:
        return _read_file(path, options)


def _read_file(path: Path, options: ReadOptions) -> tuple[Grid, str]:
    if path.stat().st_size > MAX_BYTES:
        raise too_large(path.name, "1 GB")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. Save the claims to a file first.")
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in _WORKBOOK:
        from largeloss.claims.files.sheets import read_claims_sheet

        _only(options, "sheet")
        return read_claims_sheet(path, options), path.name
    if magic == _PARQUET:
        _only(options)
        return _of_frame(_read_parquet(path)), path.name
    _only(options, "encoding", "separator")
    return read_text(path, options), path.name


def read_table(source: Any, role: str, beside: Any = None) -> tuple[Grid, str, str | None]:
    """A table other than the claims, its name, and any column that was asked for.

    The source is ``"file"``, ``"file#sheet"`` or ``"file#sheet#column"``. Without a file, it is a
    sheet of the workbook ``beside``. Without a sheet, that is the one named after its ``role``.
    """
    if not isinstance(source, str | os.PathLike):
        return *read_grid(source, {}), None
    parts = [str(source)] if os.path.exists(source) else str(source).split("#")  # noqa: PTH110
    if is_workbook(beside) and not (os.path.exists(parts[0]) or Path(parts[0]).suffix):  # noqa: PTH110
        parts = [str(beside), *filter(None, parts)]
    if not is_workbook(parts[0]):
        return *read_grid(parts[0], {}), parts[-1] if len(parts) > 1 else None
    from largeloss.claims.files.sheets import read_other_sheet

    file, sheet, column = [*parts, "", ""][:3]
    with reading(file) as path:
        return *read_other_sheet(path, sheet, role), column or None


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


def _of_frame(frame: pd.DataFrame) -> Grid:
    if (
        isinstance(frame.index, pd.DatetimeIndex)
        and frame.index.name is None
        and "date" not in frame
    ):
        frame = frame.rename_axis("date")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    cells = [frame.iloc[:, i].reset_index(drop=True) for i in range(frame.shape[1])]
    cells = [c.astype(object) if isinstance(c.dtype, pd.CategoricalDtype) else c for c in cells]
    return Grid([str(name) for name in frame.columns], cells, np.arange(len(frame)) + 1)
