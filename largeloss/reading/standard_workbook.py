"""The settings that the standard workbook carries. ``largeloss template`` writes it."""

from typing import Any

from largeloss._toml import from_toml
from largeloss.errors import unknown
from largeloss.options import kinds
from largeloss.options.job import Field, fields_of, find
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import is_blank, label
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.sources import is_workbook

SETTINGS = "Settings"
HEADER = ("largeloss setting", "Value", "Meaning")


def settings_on(book: Workbook) -> list[list[Any]] | None:
    """The names and values under our header; None if the workbook has no such sheet."""
    if SETTINGS not in book.sheets:
        return None
    rows = [row[:2] for row in book.cells(SETTINGS).rows if len(row) > 1]
    starts = [i for i, row in enumerate(rows) if label(row[0]) == HEADER[0]]
    return rows[starts[0] + 1 :] if starts else None


def settings_of(source: Any) -> list[tuple[Field, Any]]:
    """Each option that has a value on that sheet. Any other source has none."""
    found = []
    for name, value in (settings_on(opened(source)) or ()) if is_workbook(source) else ():
        if is_blank(value):
            continue
        field = find(label(name))
        if field is None:
            valid = [each.name for each in fields_of()]
            raise unknown(f"setting on the sheet {SETTINGS!r}:", label(name), valid)
        if isinstance(value, str) and (value[:1] in '[{"' or value in ("true", "false")):
            value = from_toml(value)
        elif isinstance(value, str) and field.option.kind is kinds.PERIOD:
            value = value.split(" to ")
        elif field.option.kind is kinds.WHOLE and isinstance(value, float) and value.is_integer():
            value = int(value)
        found.append((field, value))
    return found


def with_settings(source: Any, options: ReadOptions) -> ReadOptions:
    """The options, over the workbook's own settings for reading."""
    own: Any = {each.name: x for each, x in settings_of(source) if each.table == "claims"}
    return own | {name: x for name, x in options.items() if x is not None} if own else options
