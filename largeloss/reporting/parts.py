"""The pieces of a page, and numbers rounded for it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from largeloss._display import Block, figure

_MOST_ROWS = 60
_MOST_COLUMNS = 10
_PHONE_CHARACTERS = 42
_PAGE_CHARACTERS = 115


def rounded(value: float, error: float = 0.0, most: int = 3) -> str:
    """``value`` to the first digit of its error, and to at most ``most`` significant digits."""
    if math.isnan(value):
        return "n/a"
    if math.isinf(value) or not value:
        return "0" if not value else "infinite" if value > 0 else "minus infinity"
    size = math.floor(math.log10(abs(value)))
    places = most - 1 - size
    if error > 0 and math.isfinite(error):
        places = max(min(places, -math.floor(math.log10(error))), -size)
    return figure(value, 2) if abs(size) > 14 else f"{round(value, places):,.{max(places, 0)}f}"


def like(value: float, other: float, error: float) -> str:
    """``value`` to the last digit that `rounded` shows of ``other``, and to at most three."""
    if not (value and other and math.isfinite(value) and math.isfinite(other)):
        return rounded(value)
    size = math.floor(math.log10(abs(other)))
    step = max(10.0 ** (size - 2), min(error, 10.0**size) if math.isfinite(error) else 0.0)
    return rounded(value, step * (1 + 1e-12) if step == 10.0 ** (size - 2) else step)


def spread(median: float, lower: float, upper: float) -> str:
    """A posterior median with its interval, to the digits that the interval's width leaves."""
    error = (upper - lower) / 20
    lower = 0.0 if abs(lower) < abs(median) / 1000 < math.inf else lower
    return f"{rounded(median, error)} ({rounded(lower, error)} to {rounded(upper, error)})"


def rate(share: float) -> str:
    """A share that may pass 1, such as a rate on line."""
    return f"{rounded(100 * share)}%" if math.isfinite(share) else rounded(share)


def change(share: float) -> str:
    """With its sign."""
    if not math.isfinite(share):
        return rounded(share)
    return f"{share:+.0%}" if abs(share) >= 0.005 else "0%"


def percent(share: float) -> str:
    """A probability, which is never shown as certain or impossible unless it is."""
    if math.isnan(share):
        return "n/a"
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{share:.0%}" if 0.095 <= share < 0.99 or share in (0, 1) else f"{share:.1%}"


@dataclass(frozen=True)
class Table:
    """Cells as text. ``data`` holds the unrounded figures, saved as ``name``.csv."""

    caption: str
    columns: Mapping[str, Iterable[Any]]
    name: str = ""
    data: pd.DataFrame | None = None
    #: Whether the cells are sentences, and not figures.
    prose: bool = False

    def shown(self) -> tuple[list[tuple[str, ...]], int]:
        """The rows that the page has room for, and the number left to the file."""
        rows = list(zip(*(map(str, cells) for cells in self.columns.values()), strict=True))
        most = _MOST_ROWS if self.name else len(rows)
        return rows[:most], len(rows[most:])

    def blocks(self) -> list[Block]:
        """For a terminal, which has room for a column for each row."""
        if self.prose:
            return ["\n".join(map(": ".join, self.shown()[0]))]
        heading, *names = self.columns
        cells = {name: self.columns[name] for name in names}
        return [self.caption, pd.DataFrame(cells, list(self.columns[heading])).T]

    def turned(self) -> "Table":
        """With a column for each row, if it is too wide for a page and has few rows."""
        rows = self.shown()[0]
        fits = len(self.columns) <= _MOST_COLUMNS and self._characters <= _PAGE_CHARACTERS
        columns = {"": list(self.columns)[1:]} | {row[0]: row[1:] for row in rows}
        has_distinct_rows = len(columns) > len(rows)
        if fits or self.prose or len(rows) > _MOST_COLUMNS / 2 or not has_distinct_rows:
            return self
        return replace(self, columns=columns)

    @property
    def wide(self) -> bool:
        """Whether a phone has no room for the columns side by side."""
        return self._characters > _PHONE_CHARACTERS

    @property
    def _characters(self) -> int:
        """The least width, with each cell broken at its spaces."""
        columns = zip(self.columns, *self.shown()[0], strict=True)
        longest = (max(map(len, " ".join(cells).split()), default=0) for cells in columns)
        return sum(length + 2 for length in longest)


@dataclass(frozen=True)
class Picture:
    """A plot, drawn when the page is made, and how to read it."""

    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Code:
    """Text to show as it is typed."""

    text: str


@dataclass(frozen=True)
class Note:
    """A caution, or the reason that something is missing."""

    text: str


type Part = str | Table | Picture | Code | Note


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    title: str
    parts: list[Part] = field(default_factory=list)
