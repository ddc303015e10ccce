"""What a sample of a column's cells shows it to be."""

from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.values import names
from largeloss.reading.values.amounts import (
    CURRENCY,
    MISSING,
    NO_VALUE,
    looks_numeric,
    parse_amounts,
    shown_mark,
)
from largeloss.reading.values.dates import Glimpse, glimpse

#: The rows looked at: so many from the top, and as many spread over the rest.
SAMPLE = 300
#: Totals and headings aside, a column is of one kind. This share of its cells must be.
MOSTLY = 0.7
#: With fewer values than this, their spread says nothing.
TELLING = 8
_YEARS = (1900, 2100)
#: Excel's day numbers from 1980 to 2036.
_SERIALS = (29_221, 50_000)


class Evidence:
    """One column, by its name's ``hints`` and a sample of its cells."""

    def __init__(self, position: int, sample: Column) -> None:
        self.position = position
        self.name = sample.name
        self.hints = names.hints(sample.name)
        self.sample = sample
        self.text = sample.text()
        self.filled = ~self.text.str.lower().isin([*MISSING, sample.name.lower()]).to_numpy()
        #: The decimal mark that the user or another column gives.
        self.decimal: str | None = None

    def _mostly(self, cells: Array) -> bool:
        return bool(self.filled.any() and cells[self.filled].mean() >= MOSTLY)

    @cached_property
    def _typed(self) -> Array | None:
        """The numbers, if a spreadsheet has stored every cell as one. They need no parsing."""
        cells = self.sample.cells.to_numpy()[self.filled]
        if cells.dtype != object or not all(type(cell) is float for cell in cells):
            return None
        values = np.full(len(self.filled), np.nan)
        values[self.filled] = cells
        return values

    @cached_property
    def _numeric_cells(self) -> Array:
        if self._typed is not None:
            return self.filled
        if not self.text.str.contains("[0-9]").any():
            return np.zeros(len(self.text), dtype=bool)
        return looks_numeric(self.sample) & self.filled

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the cells are numbers."""
        share = self._numeric_cells[self.filled].mean() if self.filled.any() else 0
        return bool(share >= 0.5 and np.isfinite(self.numbers).any())

    @property
    def is_unstored(self) -> bool:
        """Whether the cells are formulas without values."""
        return self._mostly(self.text.eq(NO_VALUE).to_numpy())

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if this column settles it."""
        numeric = self._numeric_cells
        if self._typed is not None or not self._mostly(numeric):
            return None
        return shown_mark(self.sample.where(numeric))

    @cached_property
    def numbers(self) -> Array:
        """The sample as numbers; NaN where a cell is none."""
        if self._typed is not None:
            return self._typed
        values = np.full(len(self.text), np.nan)
        for mark in dict.fromkeys([self.mark or self.decimal or ".", ".", ","]):
            try:
                values[self._numeric_cells] = parse_amounts(
                    self.sample.where(self._numeric_cells), mark
                ).values
                break
            except InputError:
                continue
        return values

    @cached_property
    def values(self) -> Array:
        """The numbers that there are."""
        return self.numbers[np.isfinite(self.numbers)]

    def whole_between(self, low: float, high: float) -> bool:
        """Whether the cells are whole numbers in a range."""
        x = self.numbers
        return self.is_numeric and self._mostly((x == np.round(x)) & (x >= low) & (x <= high))

    @cached_property
    def is_id_like(self) -> bool:
        """Whole, and consecutive or evenly spread. Amounts crowd at the low end."""
        distinct = np.unique(self.values)
        if len(distinct) < 3 or (distinct % 1).any() or distinct[0] < 0:
            return False
        if np.count_nonzero(self.values == 0) > 1:
            return False
        if np.median(np.diff(distinct)) == 1 and np.ptp(distinct) < 2 * len(distinct):
            return True
        middle = (np.median(distinct) - distinct[0]) / np.ptp(distinct)
        return len(distinct) >= TELLING and 0.3 < middle < 0.7

    @cached_property
    def is_money_like(self) -> bool:
        """Many different values, with a long upper tail."""
        sizes = np.abs(self.values[self.values != 0])
        if len(sizes) < TELLING or self.is_id_like:
            return False
        varied = len(np.unique(sizes)) > min(len(sizes) / 5, 30)
        counts = not (sizes % 1).any() and np.median(sizes) < 20
        return bool(varied and not counts and sizes.max() > 2 * np.median(sizes))

    @property
    def zero_share(self) -> float:
        """The share of cells that are 0 or empty."""
        return float(np.mean(np.nan_to_num(self.numbers) == 0))

    @cached_property
    def dates(self) -> Glimpse | None:
        """The cells as dates or years, if that is what they are."""
        timed = self.hints & {"date", "year"}
        for_money = self.hints & {"amount", "total", "paid", "reserve", "other_money", "id"}
        named_time = self.hints & {"occurred", "reported", "valued", "policy"}
        for_time = timed or (named_time and not for_money and "claim" not in self.hints)
        plain = self.text[self.filled].str.fullmatch(r"\d+([.,]\d+)?").mean()
        if plain >= (MOSTLY if for_time else 0.3):
            stamps = self.whole_between(19_000_101, 21_001_231)
            years = self.whole_between(*_YEARS) and not self.is_id_like_years
            coded = "year" in self.hints and self.whole_between(1, 2999)
            serial = self._mostly((self.numbers >= 3000) & (self.numbers <= 80_000))
            months = self.whole_between(190_001, 210_012)
            by_name = for_time and (stamps or years or coded or serial or months)
            if not (by_name or ((stamps or years) and not for_money)):
                return None
        probe = self.filled & (np.cumsum(self.filled) <= 20)
        if (
            not self.filled.any()
            or np.isfinite(glimpse(self.sample.where(probe)).days).mean() < 0.5
        ):
            return None
        found = glimpse(self.sample)
        return found if np.isfinite(found.days[self.filled]).mean() >= 0.5 else None

    @property
    def is_id_like_years(self) -> bool:
        """Claim numbers can run from 2001 up; years repeat, and stop at the present."""
        return "year" not in self.hints and bool(self.values.max() > pd.Timestamp.now().year + 2)

    @property
    def may_be_day_numbers(self) -> bool:
        """Whether the cells could be Excel's day numbers, though the name does not say so."""
        return len(self.values) >= TELLING and self.whole_between(*_SERIALS) and not self.hints

    @property
    def is_currency(self) -> bool:
        """Whether the cells are currency codes or signs."""
        if self.is_numeric or not self._mostly(self.text.str.len().le(4).to_numpy()):
            codes = np.zeros(len(self.text), dtype=bool)
        else:
            codes = self.text.str.fullmatch(CURRENCY).to_numpy(bool)
        named = "currency" in self.hints and set(names.words(self.name)) <= {*_PLAIN_CURRENCY}
        return self._mostly(codes) or (named and self.filled.any() and not self.is_numeric)


_PLAIN_CURRENCY: tuple[str, ...] = ("currency", "ccy", "wahrung", "devise", "valuta", "code")
_PLAIN_CURRENCY += ("orig", "original", "claim", "loss", "local")


def gather(grid: Grid, decimal: str | None) -> list[Evidence]:
    """The evidence on each column that holds anything."""
    rows = np.arange(min(len(grid.rows), SAMPLE))
    if len(grid.rows) > SAMPLE:
        rest = np.linspace(SAMPLE, len(grid.rows) - 1, SAMPLE).astype(int)
        rows = np.union1d(rows, rest)
    found = [Evidence(i, grid[i].where(rows)) for i in range(len(grid.names))]
    marks = {each.mark for each in found if each.hints & _MONEY} - {None}
    for each in found:
        each.decimal = decimal or (min(marks) if len(marks) == 1 else None)  # type: ignore[type-var]
    return [e for e in found if e.filled.any() or grid[e.position].text().ne("").any()]


_MONEY = {"amount", "total", "paid", "reserve"}
