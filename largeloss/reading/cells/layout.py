"""`Layout`: what the cells of a table mean, as data. One class serves every kind of table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, NamedTuple

from largeloss._spelling import option
from largeloss.errors import InputError, unknown

BY_YEAR = ("index", "premium", "premium_index", "rate_change", "exposure", "floor")
TABLES = ("claims", *BY_YEAR, "profile", "programme")
#: The months that one step of each kind of triangle takes.
AGES = {"years": 12, "quarters": 3, "months": 1}

_SHAPE = ("range", "across", "header", "fill_down", "headings", "unit")
_PARTS = {
    "claims": (*_SHAPE, "items", "triangle", "origin", "valued_on"),
    **dict.fromkeys(BY_YEAR, (*_SHAPE, "columns", "values", "repeats")),
    **dict.fromkeys(("profile", "programme"), (*_SHAPE, "columns")),
}
_CHOICES = {
    "across": (True, False),
    "triangle": ("dates", *AGES, False),
    "values": ("levels", "changes", "percents", "factors", "to_date"),
    "repeats": ("sum", "mean"),
}
_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d*):\$?([A-Z]{1,3})\$?([1-9]\d*)?")


class Area(NamedTuple):
    """Rows and columns, counted from 0. ``bottom`` and ``right`` lie just outside."""

    top: int
    bottom: int | None
    left: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{letters(self.right - 1)}{self.bottom or ''}"

    def holds(self, row: int, column: int) -> bool:
        """Whether a cell lies in it."""
        return self.top <= row < (self.bottom or row + 1) and self.left <= column < self.right


@dataclass(frozen=True)
class Layout:
    """A part that is None is not set. docs/layouts.md says what each means."""

    range: str | Sequence[str] | None = None
    across: bool | None = None
    header: Sequence[int] | None = None
    fill_down: Sequence[str] | None = None
    headings: str | bool | None = None
    items: str | bool | None = None
    triangle: str | bool | None = None
    origin: str | None = None
    valued_on: str | None = None
    unit: float | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    values: str | None = None
    repeats: str | None = None

    def written(self) -> dict[str, Any]:
        """The parts that are set."""
        return {name: value for name, value in vars(self).items() if value not in (None, {})}

    def over(self, other: "Layout") -> "Layout":
        """The other layout, with whatever this one sets."""
        merged = replace(other, **self.written())
        return replace(merged, columns={**other.columns, **self.columns})

    @property
    def ranges(self) -> list[str | None]:
        """Each range. The whole sheet is None."""
        return [self.range] if isinstance(self.range, str | None) else list(self.range)

    def parts(self) -> list["Layout"]:
        """A layout for each range, with its header where the first has its own."""
        found = [replace(self, range=each) for each in self.ranges]
        areas = [each.area for each in found if each.area]
        starts = [area.left if self.across else area.top for area in areas]
        if self.header is None or len(found) == 1:
            return found
        return [
            replace(each, header=[row + start - starts[0] for row in self.header])
            for each, start in zip(found, starts, strict=True)
        ]

    @property
    def area(self) -> Area | None:
        """The range, as numbers; or the first of several."""
        found = _RANGE.fullmatch(str(self.ranges[0]).upper().strip())
        if found is None:
            return None
        bottom = int(found[4]) if found[4] else None
        return Area(int(found[2]) - 1, bottom, column_number(found[1]) - 1, column_number(found[3]))

    @property
    def is_placed(self) -> bool:
        """Whether it says where on its sheet the table is."""
        return any(part is not None for part in (self.range, self.across, self.header))


def layout_of(options: Mapping[str, Any], table: str) -> Layout:
    """What the user has said of a table's layout."""
    given = options.get("layout") or {}
    if not isinstance(given, Mapping):
        raise InputError(f"Write a layout by its table, as in {setting('premium', unit=1000)}.")
    if unexpected := given.keys() - set(TABLES):
        raise unknown(f"table in {option('layout')}", min(unexpected), TABLES)
    parts = given.get(table, {})
    if not isinstance(parts, Mapping):
        raise InputError(f"Write a layout by its parts, as in {setting(table, unit=1000)}.")
    if unexpected := parts.keys() - set(_PARTS[table]):
        raise unknown(f"part of the layout of the {table}:", min(unexpected), _PARTS[table])
    return Layout(**{name: _checked(table, name, value) for name, value in parts.items()})


def _checked(table: str, part: str, value: Any) -> Any:
    several = list(value) if isinstance(value, list | tuple) else [value] * (value is not False)
    example: Any = "Item"
    if part in _CHOICES:
        if value not in _CHOICES[part]:
            raise unknown(f"{part} of the {table}:", value, map(str, _CHOICES[part]))
        return value
    if part == "fill_down":
        return list(map(str, several))
    if part == "header":
        several = [column_number(x) if str(x).isalpha() else x for x in several]
        if all(isinstance(x, int) and x > 0 for x in several):
            return sorted(several)
        example = [3, 4]
    elif part == "unit":
        if isinstance(value, Real) and 0 < float(value) < float("inf"):
            return float(value)
        example = 1000
    elif part == "range":
        areas = [Layout(range=str(each)).area for each in several]
        if areas and all(a and a.left < a.right and a.top < (a.bottom or a.top + 1) for a in areas):
            return value
        example = "A3:F20"
    elif part == "valued_on":
        if re.fullmatch(r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", str(value)):
            return value
        example = "12-31"
    elif part == "columns":
        if isinstance(value, Mapping):
            return dict(value)
        example = {"premium": "GNPI"}
    elif isinstance(value, str) or value is False:
        return value
    raise InputError(f"Cannot use {value!r}. Write it as in {setting(table, **{part: example})}.")


def setting(table: str, **parts: Any) -> str:
    """What to write for some parts of a table's layout."""
    assert parts.keys() <= {each.name for each in fields(Layout)}
    return option("layout", {table: parts})


def column_number(name: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(c) - ord("A") + 1) * 26**place for place, c in enumerate(name.upper()[::-1]))


def letters(column: int) -> str:
    """The name of a column that is counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(row: int, column: int) -> str:
    """``A1`` for 0 and 0."""
    return f"{letters(column)}{row + 1}"
