"""Delimited text, in whatever encoding and dialect it was saved."""

import codecs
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
from largeloss.reading.cells.header import find_header
from largeloss.reading.cells.limits import MAX_ROWS, amount_name, too_large

#: In order of preference: a comma is the likeliest to be part of a value.
_SEPARATORS = ("\t", ";", "|", ",")
#: Splits nothing, for a file of one column.
_NO_SEPARATOR = "\x1f"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)
]
_MARKUP = re.compile(rb"\s*(<(!doctype|html|table|\?xml|meta|head|body|style)|mime-version:)", re.I)
#: Chinese and Korean bytes are valid in each other's page. So many letters tell them apart.
_TELLING_LETTERS = 20
#: Bytes worked on at once: few enough to stay in the cache.
_BLOCK = 2**18


def read_text(path: Path, options: ReadOptions) -> Cells:
    """The cells of a CSV or TSV file."""
    _count_lines(path)
    data, notes = _as_utf8(path, options.get("encoding"))
    if _MARKUP.match(data[:2000]):
        raise InputError(
            f"{path.name} is an HTML or XML page, whatever its name says. Open it in a "
            "spreadsheet, and save it as xlsx or CSV."
        )
    if b"\r" in data:
        data = (
            re.sub(rb"\r+\n|\r", b"\n", data)
            if b"\r\r\n" in data
            else data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        )
    if not re.fullmatch(rb"[^\n\x1a]\n", data[-2:]):
        data = data.rstrip(b"\n\x1a") + b"\n"
    separator = options.get("separator")
    if declared := re.match(rb'"?sep=(.)"?[,;\t]*(?=\n)', data, re.IGNORECASE):
        separator = separator or declared[1].decode(errors="replace")
        data = data[declared.end() :]
    separator = {"tab": "\t", "\\t": "\t"}.get(separator or "", separator)
    if separator is not None and (len(separator.encode()) != 1 or separator in '"\n'):
        raise InputError(
            f"{option('separator')} takes one character, such as ; or tab, not {separator!r}."
        )
    separator = separator or _find_separator(data, amount_name(options))
    head = _head(data, separator)
    header = find_header(head, amount_name(options))
    if header is None and not options.get("decimal"):
        # Without a header, "2001,500" could be one number or two.
        head = _head(data, ",") if separator == _NO_SEPARATOR else head
    if header is None:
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


def _line_feeds(data: bytes) -> int:
    codes = np.frombuffer(data, np.uint8)
    parts = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _count_lines(path: Path) -> None:
    feeds = returns = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK):
            feeds, returns = (
                feeds + _line_feeds(block),
                returns + (0 if feeds else block.count(b"\r")),
            )
            if (feeds or returns) > MAX_ROWS + HEAD:
                raise too_large(path.name, f"{MAX_ROWS:,} rows")


def _as_utf8(path: Path, encoding: str | None) -> tuple[bytes, list[str]]:
    data = path.read_bytes()
    notes = []
    start = data[:2000]
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            mended = data.decode(errors="replace")
            faults = mended.count("\ufffd")
            if len(mended) - len(mended.encode("ascii", "ignore")) > 4 * faults:
                raise InputError(
                    f"{path.name} is UTF-8, but line {_line_feeds(data[: error.start]) + 1} has a "
                    f"byte that is not. Mend that line, or give {option('encoding')}."
                ) from None
            encoding = _code_page(data)
            notes.append(
                f"The text is read as {encoding}. If names look wrong, give {option('encoding')}."
            )
    if encoding is not None:
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode()
        except (UnicodeError, LookupError) as error:
            raise InputError(
                f"{path.name} cannot be read as {encoding} text ({error}). Give the right "
                f"{option('encoding')}, or save it as CSV in UTF-8."
            ) from None
    if b"\0" in data:
        raise InputError(
            f"{path.name} is not a table: line {_line_feeds(data[: data.index(0)]) + 1} has a zero "
            "byte. Remove that, or save the file as CSV, Excel or Parquet."
        )
    return data, notes


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = b"".join(dict.fromkeys(islice(lines, 2000)))
    if _is_japanese(sample):
        return "cp932"
    # As western text, Polish has signs such as ³ inside its words.
    if len(re.findall(rb"[a-z][\xb3\xb9\xbf][a-z]", sample)) > 1 and not re.search(
        rb"[\xa1-\xff]{4}", sample
    ):
        return "cp1250"
    # Western text has its accents among plain letters, and fits several pages equally well.
    if not re.search(rb"[\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbf][a-z]", sample):
        return _CODE_PAGES[0]
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is not None and best.encoding in ("cp932", "cp936", "gbk", "cp949"):
        letters = {letter for letter in str(best) if not letter.isascii()}
        if len(letters) < _TELLING_LETTERS:
            raise InputError(
                "The text is Chinese, Japanese or Korean, and too short to tell which. Give "
                f"{option('encoding')} as cp936, cp932 or cp949, or save the file in UTF-8."
            )
    return _CODE_PAGES[0] if best is None else best.encoding


def _is_japanese(sample: bytes) -> bool:
    """Shift JIS starts its usual letters with bytes that other pages keep for rare signs."""
    try:
        runs = re.findall(r"[^\x00-\x7f]+", sample.decode("cp932"))
    except UnicodeDecodeError:
        return False
    usual = [0x81 <= letter.encode("cp932")[0] <= 0x98 for letter in "".join(runs)]
    return bool(np.mean(usual) > 0.8 and np.mean(list(map(len, runs))) > 1.5)


def _rows(data: bytes, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _head(data: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(islice(_rows(data, separator, strict=False), HEAD))
    except csv.Error:
        return rows  # The full reading meets the same fault, and reports its row.
    return rows


def _find_separator(data: bytes, amount: str | None) -> str:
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
        if body and len(body[0]) == 1 and not is_value(body[0][0]) and separator == ",":
            continue
        fit = round(sum(len(row) == width for row in body) / max(len(body), 1), 1)
        if fit > best_fit:
            best = separator
            best_fit = fit
    return best


def _read_quickly(
    data: bytes, separator: str, width: int, skip: int, head: list[list[str]]
) -> pa.Table | None:
    """Arrow's reading, if every line is one row of the right width."""
    spaced_quote = b'"' in data and re.search(
        rb"(?:^|[\n" + re.escape(separator.encode()) + rb']) +"', data
    )
    if (
        spaced_quote
        or (b'"' in data and data.count(b'"') % 2)
        or any("\n" in cell for row in head for cell in row)
    ):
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
        for rows in batched(checked(), 50_000)
    )
    return pa.Table.from_batches(batches, schema)
