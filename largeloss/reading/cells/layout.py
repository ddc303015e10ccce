"""`Layout`: what the cells of a table mean, as data. One class serves every kind of table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from math import inf
from numbers import Real
from typing import Any, NamedTuple

from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.reading import sheet_kinds

#: The names of the tables that can have a layout, and of those among them that are by year.
TABLES = tuple(sheet_kinds.SHEET_KINDS)
BY_YEAR = tuple(sheet_kinds.BY_YEAR)
#: The months that one step of each kind of triangle takes.
AGES = {"years": 12, "quarters": 3, "months": 1}

_CHOICES = {
    "across": (True, False),
    "triangle": ("dates", *AGES, False),
    "values": ("levels", "changes", "percents", "factors", "to_date"),
    "repeats": ("sum", "mean"),
}
_RANGE = re.compile(
    r"""
    \$? (?P<left>[A-Z]{1,3}) \$? (?P<top>[1-9]\d*)          # A3, or $A$3
    :
    \$? (?P<right>[A-Z]{1,3}) \$? (?P<bottom>[1-9]\d*)?     # F20, or F for "to the last row"
    """,
    re.VERBOSE,
)
#: A day of the year, as in "12-31".
_MONTH_AND_DAY = r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
#: A value to show in the error for each part. Any other part is the name of a column.
_EXAMPLES = {
    "header": [3, 4],
    "unit": 1000,
    "range": "A3:F20",
    "valued_on": "12-31",
    "columns": {"premium": "GNPI"},
}


class Area(NamedTuple):
    """A rectangle of cells, with rows and columns counted from 0.

    ``bottom`` and ``right`` lie just outside it. A ``bottom`` of None runs to the last row.
    """

    top: int
    bottom: int | None
    left: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{letters(self.right - 1)}{self.bottom or ''}"

    def holds(self, row: int, column: int) -> bool:
        """Whether a cell lies in the area."""
        return self.top <= row < (self.bottom or row + 1) and self.left <= column < self.right


@dataclass(frozen=True)
class Layout:
    """Where a table is on its sheet, and how to take its cells.

    A part that is None is not set. docs/layouts.md says what each part means.
    """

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
        """The ranges as a list, in which None stands for the whole sheet."""
        return [self.range] if isinstance(self.range, str | None) else list(self.range)

    def parts(self) -> list["Layout"]:
        """A layout for each range. Each header lies as far into its range as the first does."""
        layouts = [replace(self, range=each) for each in self.ranges]
        if self.header is None or len(layouts) == 1:
            return layouts
        areas = [each.area for each in layouts if each.area]
        starts = [area.left if self.across else area.top for area in areas]
        return [
            replace(each, header=[row + start - starts[0] for row in self.header])
            for each, start in zip(layouts, starts, strict=True)
        ]

    @property
    def area(self) -> Area | None:
        """The range as numbers, or the first of several; None if no valid range is set."""
        corners = _RANGE.fullmatch(str(self.ranges[0]).upper().strip())
        if corners is None:
            return None
        return Area(
            top=int(corners["top"]) - 1,
            bottom=int(corners["bottom"]) if corners["bottom"] else None,
            left=column_number(corners["left"]) - 1,
            right=column_number(corners["right"]),
        )

    @property
    def is_placed(self) -> bool:
        """Whether the layout says where on its sheet the table is."""
        return any(part is not None for part in (self.range, self.across, self.header))


def layout_of(options: Mapping[str, Any], table: str) -> Layout:
    """The parts of a table's layout that the user has set in ``options``, checked."""
    given = options.get("layout") or {}
    if not isinstance(given, Mapping):
        raise InputError(f"Write a layout by its table, as in {setting('premium', unit=1000)}.")
    if unexpected := given.keys() - set(TABLES):
        raise unknown(f"table in {option('layout')}", min(unexpected), TABLES)
    parts = given.get(table, {})
    if not isinstance(parts, Mapping):
        raise InputError(f"Write a layout by its parts, as in {setting(table, unit=1000)}.")
    allowed = sheet_kinds.SHEET_KINDS[table].parts
    if unexpected := parts.keys() - set(allowed):
        raise unknown(f"part of the layout of the {table}:", min(unexpected), allowed)
    return Layout(**{name: _checked(table, name, value) for name, value in parts.items()})


def _checked(table: str, part: str, value: Any) -> Any:
    """The user's value for a part, as `Layout` holds it. A value of the wrong form is refused."""
    if part in _CHOICES:
        if value not in _CHOICES[part]:
            raise unknown(f"{part} of the {table}:", value, map(str, _CHOICES[part]))
        return value
    converted = _converted(part, value)
    if converted is None:
        example = setting(table, **{part: _EXAMPLES.get(part, "Item")})
        raise InputError(f"Cannot use {value!r}. Write it as in {example}.")
    return converted


def _converted(part: str, value: Any) -> Any:
    """The value as `Layout` holds it, or None if it has the wrong form for the part."""
    match part:
        case "fill_down":
            return list(map(str, _as_list(value)))
        case "header":
            # The header of a table that runs across is given by its columns' letters.
            rows = [column_number(x) if str(x).isalpha() else x for x in _as_list(value)]
            return sorted(rows) if all(isinstance(x, int) and x > 0 for x in rows) else None
        case "unit":
            return float(value) if isinstance(value, Real) and 0 < float(value) < inf else None
        case "range":
            ranges = _as_list(value)
            return value if ranges and all(map(_is_range, ranges)) else None
        case "valued_on":
            return value if re.fullmatch(_MONTH_AND_DAY, str(value)) else None
        case "columns":
            return dict(value) if isinstance(value, Mapping) else None
    return value if isinstance(value, str) or value is False else None


def _as_list(value: Any) -> list[Any]:
    """One value or several as a list. False stands for none."""
    if isinstance(value, list | tuple):
        return list(value)
    return [] if value is False else [value]


def _is_range(text: Any) -> bool:
    """Whether text such as "A3:F20" names at least one cell, from top left to bottom right."""
    area = Layout(range=str(text)).area
    if area is None:
        return False
    return area.left < area.right and (area.bottom is None or area.top < area.bottom)


def setting(table: str, **parts: Any) -> str:
    """What the user writes to set these parts of a table's layout, spelt for a message."""
    assert parts.keys() <= {each.name for each in fields(Layout)}
    return option("layout", {table: parts})


def column_number(name: str) -> int:
    """The number of a spreadsheet's column: A is 1, and AA is 27."""
    return sum((ord(c) - ord("A") + 1) * 26**place for place, c in enumerate(name.upper()[::-1]))


def letters(column: int) -> str:
    """The name of a column that is counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_name(row: int, column: int) -> str:
    """The name of a cell whose row and column are counted from 0, such as ``A1``."""
    return f"{letters(column)}{row + 1}"
