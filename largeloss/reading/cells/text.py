"""Delimited text, in whatever dialect it was saved."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import batched, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import WithFindings
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import HEAD, Cells, filled, is_value
from largeloss.reading.cells.encodings import as_utf8
from largeloss.reading.cells.far_cells import ACROSS, DOWN, without_far_cells
from largeloss.reading.cells.header import find_header
from largeloss.reading.cells.limits import LONGEST_BLANK, MAX_ROWS, amount_name, too_large
from largeloss.reading.values.names import is_usual

#: In order of preference: a comma is the likeliest to be part of a value.
_SEPARATORS = ("\t", ";", "|", ",")
#: The plain space, the one that does not break, and the wide one.
_SPACES = tuple(space.encode() for space in " \u00a0\u3000")
#: Splits nothing, for a file of one column.
_NO_SEPARATOR = "\x1f"
#: How a web page starts. Some systems export one under the name of a spreadsheet.
_MARKUP = re.compile(rb"\s*(<(!doctype|html|table|\?xml|meta|head|body|style)|mime-version:)", re.I)
_MARKUP_BYTES = 2000
#: The careful reader turns so many rows into columns at once.
_BATCH_ROWS = 50_000
#: A larger file is not searched for far cells, since rewriting it would cost more than they do.
_LARGEST_REWRITTEN = 20_000_000
#: The separator is judged by so many columns.
_COLUMNS_JUDGED = 200
#: Bytes worked on at once: few enough to stay in the cache.
_BLOCK = 2**18


def read_text(path: Path, options: ReadOptions) -> Cells:
    """The cells of a CSV or TSV file."""
    _refuse_too_many_lines(path)
    data, notes = as_utf8(path, options.get("encoding"))
    if _MARKUP.match(data[:_MARKUP_BYTES]):
        raise InputError(
            f"{path.name} is an HTML or XML page, whatever its name says. Open it in a "
            "spreadsheet, and save it as xlsx or CSV; or pass its table from pandas.read_html."
        )
    data, separator = _stated_separator(_with_plain_line_ends(data), options.get("separator"))
    data = _with_short_blanks(data)
    separator = separator or _find_separator(data, amount_name(options))
    excluded = _excluded_rows(options)
    data = _without_stray_quotes(data, separator, excluded)
    data, of_far_cells = _without_far_cells(data, separator, path.name)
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
            table = _read_carefully(data, separator, width, skip, path.name, excluded)
        return [column.combine_chunks().to_pandas() for column in table.columns]

    def every_row() -> list[list[str]]:
        try:
            return list(_rows(data, separator, strict=False))
        except csv.Error as error:
            raise InputError(
                f"{path.name} cannot be read ({error}). Look for a quotation mark that is not "
                "closed."
            ) from None

    return Cells(path.name, head, every_row, below, notes=(*notes, *of_far_cells))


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


def _with_short_blanks(data: bytes) -> bytes:
    """The text with each long run of spaces as one space."""
    for space in _SPACES:
        if space[:1] in data and space * LONGEST_BLANK in data:
            data = re.sub(rb"(?:%b){%d,}+" % (space, LONGEST_BLANK), b" ", data)
    return data


def _without_far_cells(data: bytes, separator: str, name: str) -> WithFindings[bytes]:
    """The text without the empty rows and columns that a sheet's far cell makes Excel save."""
    if len(data) > _LARGEST_REWRITTEN or not _has_wide_gap(data, separator):
        return WithFindings(data, [])
    try:
        rows, findings = without_far_cells(_rows(data, separator, strict=True), name)
    except csv.Error:
        return WithFindings(data, [])  # The full reading meets the same fault, and reports its row.
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    for row in rows:
        # Rows keep their own lengths, so that one with too many cells is still noticed.
        while row and not row[-1]:
            row.pop()
        writer.writerow(row)
    return WithFindings(text.getvalue().encode(), findings)


def _has_wide_gap(data: bytes, separator: str) -> bool:
    """Whether the text has a long run of empty lines, or of columns that its first rows leave."""
    head = _head(data, separator)
    width = max(map(len, head), default=0)
    used = {column for row in head for column, cell in enumerate(row) if cell}
    if np.diff([-1, *sorted(used), width]).max() > ACROSS.wide:
        return True
    empty_lines = {b"\n", separator.encode() * (width - 1) + b"\n"}
    return any(line * DOWN.wide in data for line in empty_lines)


def _excluded_rows(options: ReadOptions) -> list[Any]:
    """The rows that the user takes out by number. They need not be sound."""
    given = options.get("exclude")
    return np.ravel(given.get("rows", [])).tolist() if isinstance(given, Mapping) else []


def _leaving_out(row: int, excluded: list[Any]) -> str:
    """The option that takes one more row out, spelt for a message."""
    return option("exclude", {"rows": [*excluded, row]})


def _without_stray_quotes(data: bytes, separator: str, excluded: list[Any]) -> bytes:
    """The text without quotation marks in those ``excluded`` rows that cannot be read with them."""
    if not excluded or b'"' not in data:
        return data
    lines = _tidy_quotes(data, separator).decode().split("\n")
    rows_read = 0
    lines_read = 0
    while True:
        start = lines_read
        reader = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True, strict=True)
        with suppress(csv.Error):
            for _ in reader:
                rows_read += 1
                lines_read = start + reader.line_num
        if rows_read + 1 not in excluded or '"' not in "".join(lines[lines_read : lines_read + 1]):
            return "\n".join(lines).encode()
        lines[lines_read] = lines[lines_read].replace('"', "")


def _tidy_quotes(data: bytes, separator: str) -> bytes:
    """The text without spaces after a closing quote. Anything else there means a stray quote."""
    return re.sub(rb'" +(?=[\n' + re.escape(separator.encode()) + rb"])", b'"', data)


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


class _Fit(NamedTuple):
    """How well a separator makes a table. Separators are compared by these fields, in order."""

    #: The share of the rows under the header that have as many cells as it has, to one decimal.
    share: float
    usual_names: int
    #: The number of those rows. It is less if a claim is taken for the header.
    rows: int


def _find_separator(data: bytes, amount: str | None) -> str:
    """The separator that gives the most consistent table."""
    fits = {separator: _fit(_head(data, separator), separator, amount) for separator in _SEPARATORS}
    fitting = {separator: fit for separator, fit in fits.items() if fit is not None}
    return max(fitting, key=fitting.__getitem__, default=_NO_SEPARATOR)


def _fit(head: list[list[str]], separator: str, amount: str | None) -> _Fit | None:
    """How well the first rows make a table as a separator splits them; None if they make none."""
    if all(len(row) < 2 for row in head):
        return None
    head = [row[:_COLUMNS_JUDGED] for row in head]
    header = find_header(head, amount)
    body = [row for row in head[(header or 0) + 1 :] if filled(row)]
    if header is None:
        is_table = separator != "," and body and all(len(row) > 1 for row in body)
        return _Fit(1.0, 0, len(body)) if is_table else None
    width = len(head[header])
    if width < 2 or (body and not any(len(row) > 1 for row in body)):
        return None
    # A title with a comma is not the header of a column of decimal commas.
    has_one_name_next = bool(body) and len(body[0]) == 1 and not is_value(body[0][0])
    if separator == "," and has_one_name_next:
        return None
    rows = sum(len(row) == width for row in body)
    # A name with another separator in it may be several names, or a piece of a claim's row.
    names = [name for name in filled(head[header]) if not set(name) & set(_SEPARATORS)]
    return _Fit(round(rows / max(len(body), 1), 1), sum(map(is_usual, names)), rows)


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


def _read_carefully(
    data: bytes, separator: str, width: int, skip: int, name: str, excluded: list[Any]
) -> pa.Table:
    """The rows after the first ``skip``, read one by one so that an error can name its row."""

    def checked() -> Iterator[list[str]]:
        rows = _rows(_tidy_quotes(data, separator), separator, strict=True)
        number = 0
        try:
            for number, row in enumerate(rows, 1):
                if number > skip and filled(row[width:]) and number not in excluded:
                    raise InputError(
                        f"Row {number} of {name} has {len(row)} cells, but the header has "
                        f"{width}. Put quotes around a value that contains {separator!r}, or give "
                        f"{option('separator')}; or leave the row out with "
                        f"{_leaving_out(number, excluded)}."
                    )
                if number > skip:
                    yield row[:width] + [""] * (width - len(row))
        except csv.Error as error:
            raise InputError(
                f"Row {number + 1} of {name} cannot be read ({error}). Look there for a quotation "
                "mark that is not closed, or leave the row out with "
                f"{_leaving_out(number + 1, excluded)}."
            ) from None

    schema = pa.schema([(str(i), pa.large_string()) for i in range(width)])
    batches = (
        pa.record_batch(list(zip(*rows, strict=True)), schema)
        for rows in batched(checked(), _BATCH_ROWS)
    )
    return pa.Table.from_batches(batches, schema)
