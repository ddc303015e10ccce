"""A text file's bytes as UTF-8, in whatever encoding it was saved."""

import codecs
import io
import re
from itertools import islice
from pathlib import Path

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy, WithFindings, note

#: The byte-order marks. UTF-32's come first, because one of them starts with one of UTF-16's.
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
#: So many of the first bytes, or of the lines that are not ASCII, are looked at.
_SAMPLE = 2000
#: UTF-16 without a mark has a zero in about every second byte, and surely in every fourth.
_BYTES_PER_ZERO = 4
#: A file with more than so many good accented letters for each bad byte is damaged UTF-8.
_LETTERS_PER_FAULT = 4
#: Chinese and Korean bytes are valid in each other's page. So many letters tell them apart.
_TELLING_LETTERS = 20
#: As western text, Polish has signs such as ³ inside its words.
_POLISH = rb"[a-z][\xb3\xb9\xbf][a-z]"
#: Three letters in a row that are not ASCII, or a byte that the western page lacks.
_NOT_WESTERN = rb"[\xa1-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|" + _POLISH
#: Shift JIS starts its usual letters with these bytes, which other pages keep for rare signs.
_JAPANESE_STARTS = range(0x81, 0x99)
#: Japanese has more than this share of such letters, in runs longer than this on average.
_JAPANESE_SHARE = 0.8
_JAPANESE_RUN = 1.5


def as_utf8(path: Path, encoding: str | None) -> WithFindings[bytes]:
    """A file's content as UTF-8, with a note if its ``encoding`` had to be guessed."""
    data = path.read_bytes()
    notes: list[Finding] = []
    encoding = encoding or _wide_or_marked(data)
    if encoding is None and not _is_utf8(data, path.name):
        encoding = _code_page(data)
        remedy = Remedy({"encoding": None})
        text = f"The text is read as {encoding}. If names look wrong, give {remedy}."
        notes.append(note(text, path.name, code="guessed-encoding", remedy=remedy))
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
            f"{path.name} is not a table: line {_line_at(data, data.index(0))} has a zero byte. "
            "Remove that, or save the file as CSV, Excel or Parquet."
        )
    return WithFindings(data, notes)


def _line_at(data: bytes, position: int) -> int:
    """The number of the line that holds a byte."""
    return data.count(b"\n", 0, position) + 1


def _wide_or_marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 by its zeros; otherwise None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_SAMPLE]
    if start.count(0) <= len(start) / _BYTES_PER_ZERO:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _is_utf8(data: bytes, file_name: str) -> bool:
    """Whether the bytes are UTF-8. A file that is UTF-8 but for a few bytes is refused."""
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError as error:
        mended = data.decode(errors="replace")
        accented = len(mended) - len(mended.encode("ascii", "ignore"))
        if accented > _LETTERS_PER_FAULT * mended.count("\ufffd"):
            raise InputError(
                f"{file_name} is UTF-8, but line {_line_at(data, error.start)} has a byte that is "
                f"not. Mend that line, or give {option('encoding')}."
            ) from None
        return False
    return True


def _code_page(data: bytes) -> str:
    """The Windows code page that best fits text that is not Unicode."""
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(data) if not line.isascii())
    sample = b"".join(dict.fromkeys(islice(lines, _SAMPLE)))
    if _is_japanese(sample):
        return "cp932"
    has_other_alphabet = re.search(rb"[\xa1-\xff]{4}", sample)
    if len(re.findall(_POLISH, sample)) > 1 and not has_other_alphabet:
        return "cp1250"
    # Western text has its accents among plain letters, and fits several pages equally well.
    if not re.search(_NOT_WESTERN, sample):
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
    """Whether the bytes read as usual Japanese words in Shift JIS."""
    try:
        runs = re.findall(r"[^\x00-\x7f]+", sample.decode("cp932"))
    except UnicodeDecodeError:
        return False
    usual = [letter.encode("cp932")[0] in _JAPANESE_STARTS for letter in "".join(runs)]
    return bool(np.mean(usual) > _JAPANESE_SHARE and np.mean(list(map(len, runs))) > _JAPANESE_RUN)
