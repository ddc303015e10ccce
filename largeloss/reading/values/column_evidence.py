"""What a sample of a column's cells shows it to be."""

from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.currencies import CURRENCY
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.values import names
from largeloss.reading.values.amounts import (
    MISSING,
    NIL_WORDS,
    NO_VALUE,
    looks_numeric,
    numbers_among,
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
#: Excel's day numbers from 1908 to 2119, for a column whose name says that it holds dates.
_ANY_SERIALS = (3000, 80_000)
#: Days written as 20231231, months written as 202312, and years that may be coded 1, 2, 3.
_DAY_STAMPS = (19_000_101, 21_001_231)
_MONTH_STAMPS = (190_001, 210_012)
_CODED_YEARS = (1, 2999)
#: Evenly spread numbers have their median between these shares of their range.
_MIDDLE = (0.3, 0.7)
#: A running number rises by 1 on more than this share of a sample, half of which skips rows.
_OFTEN_NEXT = 1 / 3
#: Amounts have over one different value in five, or else over thirty different values.
_CELLS_PER_AMOUNT, _MANY_AMOUNTS = 5, 30
#: Whole numbers whose median is under this are counts, as of claimants.
_LARGEST_COUNT = 20
#: Among so many numbers, codes show by having one value for every so many rows.
_MANY_CODES, _ROWS_PER_CODE = 50, 10
#: Up to this share of the codes may be mistyped.
_MISTYPED = 0.02
#: With this share of bare numbers, a column that is not named for time must prove to hold dates.
_SOME_BARE = 0.3
#: So many cells are tried as dates before the whole sample is.
_PROBE = 20
#: A listing may name the next year or two, but no later one.
_YEARS_AHEAD = 2
#: The longest sign or code of a currency, such as "sfr.".
_LONGEST_CURRENCY = 4
#: A column of money may say in so many different words that there is no figure.
_FEW_WORDS = 4
_MONEY_HINTS = {"amount", "total", "paid", "reserve"}
#: A name with no other words than these is that of the column of currencies.
_CURRENCY_WORDS = {"currency", "ccy", "wahrung", "devise", "valuta", "code"}
_CURRENCY_WORDS |= {"orig", "original", "claim", "loss", "local"}


class Evidence:
    """What one column seems to hold, judged by its name's ``hints`` and a sample of its cells."""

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
        """Whether most of the filled cells are among those marked True."""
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
        """Whether the cells are numbers, apart from any that say in words that there is none."""
        if not self._numeric_cells.any() or not len(self.values):
            return False
        if self._numeric_cells[self.filled].mean() >= 0.5:
            return True
        words = self.words[~self.words.str.fullmatch(NIL_WORDS)]
        if len(words) <= len(self.values):
            return True
        are_few_words = words.nunique() <= _FEW_WORDS and not words.str.contains("[0-9]").any()
        is_called_money = bool(self.hints & {"paid", "reserve", "expenses", "total"})
        is_money = is_called_money or ("amount" in self.hints and self.is_money_like)
        return bool(is_money and are_few_words and np.count_nonzero(self.values) > 1)

    @property
    def words(self) -> pd.Series:
        """The sample's filled cells that are not numbers."""
        return self.text[self.filled & ~self._numeric_cells]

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
        if not self._numeric_cells.any():
            return values
        cells = self.sample.where(self._numeric_cells)
        marks = dict.fromkeys([self.mark or self.decimal or ".", ".", ","])
        for mark in marks:
            with suppress(InputError):
                values[self._numeric_cells] = parse_amounts(cells, mark).values
                return values
        # One mistyped cell must not hide a whole column of numbers.
        readings = [numbers_among(cells, mark) for mark in marks]
        fullest = max(readings, key=lambda numbers: np.isfinite(numbers).sum())
        if np.isfinite(fullest).mean() >= 0.5:
            values[self._numeric_cells] = fullest
        return values

    @cached_property
    def values(self) -> Array:
        """The sample's numbers, without the cells that hold none."""
        return self.numbers[np.isfinite(self.numbers)]

    def whole_between(self, low: float, high: float) -> bool:
        """Whether the cells are whole numbers in a range."""
        x = self.numbers
        return self.is_numeric and self._mostly((x == np.round(x)) & (x >= low) & (x <= high))

    @cached_property
    def is_running_number(self) -> bool:
        """Whether the numbers rise from each row to the next, and often by just 1."""
        steps = np.diff(self.values)
        if len(steps) < TELLING or (steps <= 0).any():
            return False
        return bool(np.mean(steps == 1) > _OFTEN_NEXT)

    @cached_property
    def is_id_like(self) -> bool:
        """Whether the numbers are whole, and consecutive or evenly spread, as amounts never are."""
        distinct = np.unique(self.values)
        if len(distinct) < 3 or (distinct % 1).any() or distinct[0] < 0:
            return False
        if np.count_nonzero(self.values == 0) > 1:
            return False
        if self.is_running_number:
            return True
        if np.median(np.diff(distinct)) == 1 and np.ptp(distinct) < 2 * len(distinct):
            return True
        middle = (np.median(distinct) - distinct[0]) / np.ptp(distinct)
        return len(distinct) >= TELLING and _MIDDLE[0] < middle < _MIDDLE[1]

    @cached_property
    def is_money_like(self) -> bool:
        """Whether the numbers have many different values and a long upper tail, as claims do."""
        sizes = np.abs(self.values[self.values != 0])
        if len(sizes) < TELLING or self.is_id_like:
            return False
        varied = len(np.unique(sizes)) > min(len(sizes) / _CELLS_PER_AMOUNT, _MANY_AMOUNTS)
        counts = not (sizes % 1).any() and np.median(sizes) < _LARGEST_COUNT
        return bool(varied and not counts and sizes.max() > 2 * np.median(sizes))

    @cached_property
    def is_recurring_code(self) -> bool:
        """Whether a few whole numbers, neither round nor 0, recur under a name without hints."""
        values = self.values
        if self.hints or len(values) < _MANY_CODES:
            return False
        if np.mean((values % 1 != 0) | (values <= 0)) > _MISTYPED:
            return False
        are_few = len(np.unique(values)) <= len(values) / _ROWS_PER_CODE
        return bool(are_few and np.mean(values % 10 == 0) < 0.5)

    @property
    def zero_share(self) -> float:
        """The share of cells that are 0 or empty."""
        return float(np.mean(np.nan_to_num(self.numbers) == 0))

    @cached_property
    def dates(self) -> Glimpse | None:
        """The cells as dates or years; None if most of them are neither."""
        bare_share = self.text[self.filled].str.fullmatch(r"\d+([.,]\d+)?").mean()
        is_bare = bare_share >= (MOSTLY if self._is_named_for_time else _SOME_BARE)
        if not self.filled.any() or (is_bare and not self._are_numbers_times()):
            return None
        probe = self.filled & (np.cumsum(self.filled) <= _PROBE)
        if np.isfinite(glimpse(self.sample.where(probe)).days).mean() < 0.5:
            return None
        dates = glimpse(self.sample)
        return dates if np.isfinite(dates.days[self.filled]).mean() >= 0.5 else None

    @property
    def _is_named_for_figures(self) -> bool:
        return bool(self.hints & {*_MONEY_HINTS, "other_money", "id"})

    @property
    def _is_named_for_time(self) -> bool:
        if self.hints & {"date", "year"}:
            return True
        names_occasion = bool(self.hints & {"occurred", "reported", "valued", "policy"})
        return names_occasion and not self._is_named_for_figures and "claim" not in self.hints

    def _are_numbers_times(self) -> bool:
        """Whether a column of bare numbers holds dates or years, by their size and its name."""
        are_days = self.whole_between(*_DAY_STAMPS)
        are_years = self.whole_between(*_YEARS) and not self.is_id_like_years
        if not self._is_named_for_time:
            return (are_days or are_years) and not self._is_named_for_figures
        are_coded = "year" in self.hints and self.whole_between(*_CODED_YEARS)
        first, last = _ANY_SERIALS
        are_serials = self._mostly((self.numbers >= first) & (self.numbers <= last))
        are_months = self.whole_between(*_MONTH_STAMPS)
        return any([are_days, are_years, are_coded, are_serials, are_months])

    @property
    def is_id_like_years(self) -> bool:
        """Whether numbers that look like years run into the future, as ids from 2001 up do."""
        latest = pd.Timestamp.now().year + _YEARS_AHEAD
        return "year" not in self.hints and bool(self.values.max() > latest)

    @property
    def may_be_day_numbers(self) -> bool:
        """Whether the cells could be Excel's day numbers, though the name does not say so."""
        return len(self.values) >= TELLING and self.whole_between(*_SERIALS) and not self.hints

    @property
    def is_currency(self) -> bool:
        """Whether the cells are currency codes or signs."""
        if self.is_numeric or not self.filled.any():
            return False
        if "currency" in self.hints and set(names.words(self.name)) <= _CURRENCY_WORDS:
            return True
        are_short = self._mostly(self.text.str.len().le(_LONGEST_CURRENCY).to_numpy())
        return are_short and self._mostly(self.text.str.fullmatch(CURRENCY).to_numpy(bool))


def _is_sparse(column: Evidence) -> bool:
    """Whether a column's sample is so empty that it may have missed the column's few figures."""
    if column.text.str.contains("[1-9]").sum() >= TELLING:
        return False
    is_nil = column.text.str.fullmatch(f"{NIL_WORDS}|[^A-Za-z]*").to_numpy(bool) | ~column.filled
    return bool(is_nil.mean() >= MOSTLY or column.hints & {"paid", "reserve", "expenses"})


def _rows_with_figures(column: Column) -> Array:
    """Return the positions of the first few cells that have a figure other than 0."""
    if column.cells.dtype.kind in "iuf":
        has_figure = column.cells.fillna(0).ne(0)
    else:
        has_figure = column.text().str.contains("[1-9]")
    return np.flatnonzero(has_figure.to_numpy(bool))[:_PROBE]


def gather(grid: Grid, decimal: str | None) -> list[Evidence]:
    """Return the evidence on each column that holds anything.

    Each is told the ``decimal`` mark, or else the mark on which the columns of money agree.
    """
    rows = np.arange(min(len(grid.rows), SAMPLE))
    if len(grid.rows) > SAMPLE:
        rest = np.linspace(SAMPLE, len(grid.rows) - 1, SAMPLE).astype(int)
        rows = np.union1d(rows, rest)
    columns = [Evidence(i, grid[i].where(rows)) for i in range(len(grid.names))]
    if len(rows) < len(grid.rows):
        rare = [_rows_with_figures(grid[each.position]) for each in columns if _is_sparse(each)]
        if any(map(len, rare)):
            rows = np.union1d(rows, np.concatenate(rare))
            columns = [Evidence(i, grid[i].where(rows)) for i in range(len(grid.names))]
    marks = {each.mark for each in columns if each.hints & _MONEY_HINTS} - {None}
    agreed_mark = marks.pop() if len(marks) == 1 else None
    for each in columns:
        each.decimal = decimal or agreed_mark
    return [e for e in columns if e.filled.any() or grid[e.position].text().ne("").any()]
