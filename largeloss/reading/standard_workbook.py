"""The settings that the standard workbook carries. ``largeloss template`` writes that workbook."""

from typing import Any, NamedTuple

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


class Setting(NamedTuple):
    """An option that a workbook sets."""

    field: Field
    value: Any


def settings_on(book: Workbook) -> list[list[Any]] | None:
    """The name and the value in each row under our header; None if there is no such sheet."""
    if SETTINGS not in book.sheets:
        return None
    rows = [row[:2] for row in book.cells(SETTINGS).rows if len(row) > 1]
    starts = [i for i, row in enumerate(rows) if label(row[0]) == HEADER[0]]
    return rows[starts[0] + 1 :] if starts else None


def settings_of(source: Any) -> list[Setting]:
    """Each option that has a value on a workbook's sheet of settings. Other sources have none."""
    rows = settings_on(opened(source)) if is_workbook(source) else None
    settings = []
    for name, cell in rows or ():
        if is_blank(cell):
            continue
        field = find(label(name))
        if field is None:
            valid = [each.name for each in fields_of()]
            raise unknown(f"setting on the sheet {SETTINGS!r}:", label(name), valid)
        settings.append(Setting(field, _value_in(cell, field)))
    return settings


def _value_in(cell: Any, field: Field) -> Any:
    """The value that a cell gives an option. Lists, tables and switches are written as TOML."""
    kind = field.option.kind
    if isinstance(cell, str):
        if cell.startswith(("[", "{", '"')) or cell in ("true", "false"):
            return from_toml(cell)
        return cell.split(" to ") if kind is kinds.PERIOD else cell
    if kind is kinds.WHOLE and isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell


def with_settings(source: Any, options: ReadOptions) -> ReadOptions:
    """The options for reading that the workbook sets, with the user's ``options`` over them."""
    settings: Any = {
        field.name: value for field, value in settings_of(source) if field.table == "claims"
    }
    if not settings:
        return options
    return settings | {name: value for name, value in options.items() if value is not None}
