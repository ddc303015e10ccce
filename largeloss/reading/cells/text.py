"""Delimited text, in whatever dialect it was saved."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import batched, islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import HEAD, Cells, filled, is_value
from largeloss.reading.cells.encodings import as_utf8
from largeloss.reading.cells.header import find_header
from largeloss.reading.cells.limits import MAX_ROWS, amount_name, too_large

#: In order of preference: a comma is the likeliest to be part of a value.
_SEPARATORS = ("\t", ";", "|", ",")
#: Splits nothing, for a file of one column.
_NO_SEPARATOR = "\x1f"
#: How a web page starts. Some systems export one under the name of a spreadsheet.
_MARKUP = re.compile(rb"\s*(<(!doctype|html|table|\?xml|meta|head|body|style)|mime-version:)", re.I)
_MARKUP_BYTES = 2000
#: The careful reader turns so many rows into columns at once.
_BATCH_ROWS = 50_000
#: Bytes worked on at once: few enough to stay in the cache.
_BLOCK = 2**18


def read_text(path: Path, options: ReadOptions) -> Cells:
    """The cells of a CSV or TSV file."""
    _refuse_too_many_lines(path)
    data, notes = as_utf8(path, options.get("encoding"))
    if _MARKUP.match(data[:_MARKUP_BYTES]):
        raise InputError(
            f"{path.name} is an HTML or XML page, whatever its name says. Open it in a "
            "spreadsheet, and save it as xlsx or CSV."
        )
    data, separator = _stated_separator(_with_plain_line_ends(data), options.get("separator"))
    separator = separator or _find_separator(data, amount_name(options))
    head = _head(data, separator)
    header = find_header(head, amount_name(options))
    if header is None:
        if separator == _NO_SEPARATOR and not options.get("decimal"):
            # Without a header, "2001,500" could be one number or two.
            head = _head(data, ",")
        head = [row or [""] for row in head]

    def below(skip: int, width: int) -> list[pd.Series]:
        table = _read_quickly(data, separator, width, skip, head)
        if table is None:
            table = _read_carefully(data, separator, width, skip, path.name)
        return [column.combine_chunks().to_pandas() for column in table.columns]

    def every_row() -> list[list[str]]:
        try:
            return list(_rows(data, separator, strict=False))
        except csv.Error as error:
            raise InputError(
                f"{path.name} cannot be read ({error}). Look for a quotation mark that is not "
                "closed."
            ) from None

    return Cells(path.name, head, every_row, below, notes=tuple(notes))


def _with_plain_line_ends(data: bytes) -> bytes:
    """The text with one line feed after each line, and no empty line or DOS end mark at its end."""
    if b"\r" in data:
        if b"\r\r\n" in data:
            data = re.sub(rb"\r+\n|\r", b"\n", data)
        else:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not re.fullmatch(rb"[^\n\x1a]\n", data[-2:]):
        data = data.rstrip(b"\n\x1a") + b"\n"
    return data


def _stated_separator(data: bytes, given: str | None) -> tuple[bytes, str | None]:
    """The text without any first line "sep=;", and the separator of the user or of that line."""
    separator = given
    if declared := re.match(rb'"?sep=(.)"?[,;\t]*(?=\n)', data, re.IGNORECASE):
        separator = separator or declared[1].decode(errors="replace")
        data = data[declared.end() :]
    if separator in ("tab", "\\t"):
        separator = "\t"
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\n'):
        raise InputError(
            f"{option('separator')} takes one character, such as ; or tab, not {separator!r}."
        )
    return data, separator


def _line_feeds(data: bytes) -> int:
    """The number of line feeds. NumPy counts them faster than ``bytes.count`` does."""
    codes = np.frombuffer(data, np.uint8)
    parts = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _refuse_too_many_lines(path: Path) -> None:
    """Refuse a file with too many rows, before all of it is in memory."""
    feeds = 0
    returns = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            # Old Mac files end their lines with a carriage return alone.
            if not feeds:
                returns += block.count(b"\r")
            feeds += _line_feeds(block)
            if (feeds or returns) > MAX_ROWS + HEAD:
                raise too_large(path.name, f"{MAX_ROWS:,} rows")


def _rows(data: bytes, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _head(data: bytes, separator: str) -> list[list[str]]:
    """The first rows, as this separator splits them."""
    rows: list[list[str]] = []
    try:
        rows.extend(islice(_rows(data, separator, strict=False), HEAD))
    except csv.Error:
        return rows  # The full reading meets the same fault, and reports its row.
    return rows


def _find_separator(data: bytes, amount: str | None) -> str:
    """The separator that gives the most rows as many cells as their header has."""
    best = _NO_SEPARATOR
    best_fit = -1.0
    for separator in _SEPARATORS:
        head = _head(data, separator)
        if all(len(row) < 2 for row in head):
            continue
        header = find_header(head, amount)
        body = [row for row in head[(header or 0) + 1 :] if filled(row)]
        if header is None:
            if separator != "," and body and all(len(row) > 1 for row in body):
                return separator
            continue
        width = len(head[header])
        if width < 2 or (body and not any(len(row) > 1 for row in body)):
            continue
        # A title with a comma is not the header of a column of decimal commas.
        has_one_name_next = bool(body) and len(body[0]) == 1 and not is_value(body[0][0])
        if separator == "," and has_one_name_next:
            continue
        fit = round(sum(len(row) == width for row in body) / max(len(body), 1), 1)
        if fit > best_fit:
            best = separator
            best_fit = fit
    return best


def _read_quickly(
    data: bytes, separator: str, width: int, skip: int, head: list[list[str]]
) -> pa.Table | None:
    """The rows after the first ``skip``, read by Arrow; None unless each line is one full row."""
    if b'"' in data:
        spaced_quote = rb"(?:^|[\n" + re.escape(separator.encode()) + rb']) +"'
        if re.search(spaced_quote, data) or data.count(b'"') % 2:
            return None
    if any("\n" in cell for row in head for cell in row):
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=skip),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return table if table.num_rows == _line_feeds(data) - skip else None


def _read_carefully(data: bytes, separator: str, width: int, skip: int, name: str) -> pa.Table:
    """The rows after the first ``skip``, read one by one so that an error can name its row."""

    def checked() -> Iterator[list[str]]:
        # Spaces after a closing quote are harmless; anything else there means a stray quote.
        tidy = re.sub(rb'" +(?=[\n' + re.escape(separator.encode()) + rb"])", b'"', data)
        number = 0
        try:
            for number, row in enumerate(_rows(tidy, separator, strict=True), 1):
                if number > skip and filled(row[width:]):
                    raise InputError(
                        f"Row {number} of {name} has {len(row)} cells, but the header has "
                        f"{width}. Put quotes around a value that contains {separator!r}, or give "
                        f"{option('separator')}."
                    )
                if number > skip:
                    yield row[:width] + [""] * (width - len(row))
        except csv.Error as error:
            raise InputError(
                f"Row {number + 1} of {name} cannot be read ({error}). Look there for a quotation "
                "mark that is not closed."
            ) from None

    schema = pa.schema([(str(i), pa.large_string()) for i in range(width)])
    batches = (
        pa.record_batch(list(zip(*rows, strict=True)), schema)
        for rows in batched(checked(), _BATCH_ROWS)
    )
    return pa.Table.from_batches(batches, schema)
