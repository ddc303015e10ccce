"""The series by year on a sheet, and which option each of them is named for."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.words import fold, plain
from largeloss.reading.by_year.areas import layouts_on
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import BY_YEAR, Layout
from largeloss.reading.cells.shape import small_table
from largeloss.reading.table_names import table_of
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.years import year_of

# These patterns are for names as `plain` gives them.
_STATISTIC = r"%|\b(growth|ratio|change|rate|per|average|avg|mean|count|no|number|yoy|months)\b"
#: A column of claims and not of premium, as in "Incurred losses".
OF_CLAIMS = r"\b(claims?|loss(es)?|paid|incurred|outstanding|schaden\w*)\b"
#: A premium that is paid to reinsurers, as in "XL premium" or "Deposit".
CEDED = r"\b(ceded|xl|xol|reinsurance|ri|deposit|minimum|mdp|layer|reinstatement)\b"
#: A premium that was only expected, as in "Original EPI" or "Budget".
ESTIMATE = (
    r"\b(e(gn)?pi|est|estimated?|original|budget\w*|plan\w*|proj\w*|forecast|initial|expected)\b"
)
#: A premium that has been restated already, as in "On-level premium".
ON_LEVEL = r"\b(on ?level\w*|as if|indexed|adjusted|trended|revalued|restated|current rates?)\b"
#: A premium as it turned out, as in "Revised GNPI" or "Actual".
FINAL = r"\b(final|revised|actual|latest|current|ultimate)\b"
SUBJECT = r"\b(subject|gnpi)\b"
#: A column for one class of business, as in "Fire" or "Motor".
CLASSES = (
    r"\b(fire|property|engineering|marine|motor|liability|casualty|accident|commercial|industrial"
    r"|personal|household|residential|interruption|bi|misc\w*|other|cargo|hull|feuer|incendie)\b"
)
#: A name that does not say what it is the index or the change of.
_BARE = r"(index|rpi|factor|change|value|level|annual|cumulative|yoy|%|\d+| )*"
#: A name that only says which version of a figure it is, such as "Estimate" or "Revised 2024".
_ONLY_VERSION = rf"^({ESTIMATE} ?|{FINAL} ?|\d+)+$"


@dataclass(frozen=True, eq=False)
class YearlyColumn:
    """A column of numbers beside a column of years."""

    cells: Cells
    layout: Layout
    grid: Grid
    year: Evidence
    column: Evidence

    @property
    def name(self) -> str:
        """All that the header says of the column."""
        return self.grid.full_name(self.column.position)

    @property
    def place(self) -> str:
        """The name of the sheet or the file that holds the series."""
        return self.cells.sheet or self.cells.name or "file"

    @property
    def address(self) -> str:
        """What a user writes to name this series, such as "Premium#Earned"."""
        return f"{self.place}#{self.column.name}"

    @property
    def heading(self) -> str:
        """The option that the table's title or the sheet's name suggests; empty if none."""
        return next(filter(None, map(table_of, [*self.grid.titles[:1], self.cells.sheet])), "")

    @property
    def table(self) -> str:
        """The option that the column's name suggests. A bare "Index" takes after the heading."""
        is_bare = re.fullmatch(_BARE, plain(self.name))
        is_under_rates = is_bare and self.heading in ("rate_change", "premium_index")
        if is_under_rates and not self.is_beside_premium:
            return self.heading
        return table_of(self.name)

    @property
    def is_beside_premium(self) -> bool:
        """Whether the same table has a column of premium."""
        return "premium" in map(table_of, self.grid.names)

    @cached_property
    def numbers(self) -> Array:
        """The values as they are written, so that "5%" is 5."""
        bare = self.column.sample._replace(cells=self.column.text.str.rstrip("% "))
        return Evidence(0, bare).numbers

    def says(self, pattern: str) -> bool:
        """Whether the column's name has the words of a pattern."""
        return bool(re.search(pattern, plain(self.name)))


def series_on(cells: Cells, given: Layout, decimal: str | None = None) -> list[YearlyColumn]:
    """Return every column of numbers in the tables by year on a sheet."""
    series = []
    for layout in layouts_on(cells, given):
        grid = small_table(cells, layout)
        columns = gather(grid, decimal)
        if not columns:
            continue
        dated = [column for column in columns if _are_years(column)]
        year = _year_column(columns, dated, layout)
        if layout.fill_down is None and _is_once_a_block(year):
            layout = replace(layout, fill_down=[year.name])
            grid = small_table(cells, layout)
        others = [column for column in columns if column is not year]
        numeric = [c for c in others if c.is_numeric or c.text.str.endswith("%").any()]
        undated = [c for c in numeric if not (c in dated and c.dates)]
        series += [
            YearlyColumn(cells, layout, grid, year, c) for c in undated or numeric or others[:1]
        ]
    return series


def _year_column(columns: list[Evidence], dated: list[Evidence], layout: Layout) -> Evidence:
    """Return the column that the layout names, or else the likeliest to hold a table's years."""
    chosen = [c for c in columns if fold(c.name) == fold(layout.columns.get("year", ""))]
    called_year = [c for c in dated if "year" in c.hints]
    return (chosen or called_year or dated or columns)[0]


def _are_years(column: Evidence) -> bool:
    """Whether most of a column's cells name years, and not all the same one."""
    years = [year_of(cell) for cell in column.sample.cells[column.filled]]
    fewest = min(len(years), 2)
    return len(set(filter(None, years))) >= fewest and years.count(None) < len(years) / 2


def _is_once_a_block(year: Evidence) -> bool:
    """Whether each year is written only on the first of its rows."""
    return bool(year.filled[:1].all() and year.filled.mean() <= 0.5)


def _dated_series(cells: Cells) -> list[YearlyColumn]:
    """Return the series of a sheet that may hold no table by year at all."""
    with suppress(InputError):
        return [each for each in series_on(cells, Layout()) if _are_years(each.year)]
    return []


def tables_on(cells: Cells) -> list[str]:
    """Return the options that a sheet's tables by year could serve."""
    series = _dated_series(cells)
    return [table for table in BY_YEAR if named_for(series, table)]


def places_by_year(cells: Cells) -> list[Layout]:
    """Return the layout of each table by year on a sheet that could serve an option."""
    series = _dated_series(cells)
    return [each.layout for table in BY_YEAR for each in named_for(series, table)]


def named_for(series: Sequence[YearlyColumn], table: str) -> list[YearlyColumn]:
    """Return the series whose names suit an option, or else those whose heading suits it."""
    named = [each for each in series if each.table == table]
    nameless = [each for each in series if not each.table]
    headed = [each for each in nameless if each.heading == table]
    if table in ("premium", "exposure", "floor"):
        named = [each for each in named if not each.says(_STATISTIC if table == "premium" else "%")]
        named = [each for each in named if each.says(SUBJECT) or not each.says(CEDED)] or named
    if table == "premium":
        if named:
            # "Estimate" beside "Premium" is premium too.
            return named + [each for each in nameless if each.says(_ONLY_VERSION)]
        return [each for each in headed if not each.says(f"{_STATISTIC}|{OF_CLAIMS}|{CEDED}")]
    if table == "index" and named:
        return named + [each for each in nameless if each.says(r"^(selected|weighted)")]
    # A heading does not speak for one column if another column is named for something else.
    return named or (headed if len(nameless) == len(series) else [])
