"""Where on a sheet the tables by year are, and which column serves which option."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.words import fold, plain
from largeloss.reading.by_year.value_kinds import kind_of_values
from largeloss.reading.cells.cells import (
    Cells,
    Rows,
    filled,
    is_blank,
    is_figure,
    label,
    transposed,
)
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import count_valuations, header_rows
from largeloss.reading.cells.layout import BY_YEAR, Area, Layout
from largeloss.reading.cells.shape import small_table, view
from largeloss.reading.table_names import is_plain_index, table_of
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.titles import is_unit
from largeloss.reading.values.years import year_of

_STATISTIC = r"%|\b(growth|ratio|change|rate|per|average|avg|mean|count|no|number|yoy|months)\b"
_OF_CLAIMS = r"\b(claims?|loss(es)?|paid|incurred|outstanding|schaden\w*)\b"
_CEDED = r"\b(ceded|xl|xol|reinsurance|ri|deposit|minimum|mdp|layer|reinstatement)\b"
_ESTIMATE = (
    r"\b(e(gn)?pi|est|estimated?|original|budget\w*|plan\w*|proj\w*|forecast|initial|expected)\b"
)
ON_LEVEL = r"\b(on ?level\w*|as if|indexed|adjusted|trended|revalued|restated|current rates?)\b"
_FINAL = r"\b(final|revised|actual|latest|current|ultimate)\b"
_DERIVED = (
    r"\b(ratio|growth|share|commission|expenses?|count|number|no|variance|diff\w*|\w*quote)\b"
)
_ACTUAL = r"\b(final|actual|ultimate)\b"
_SEASON = r"\b(q ?[1-4]|t ?[1-4]|quarter|trimestre|quartal"
_SEASON += r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_SUBJECT = r"\b(subject|gnpi)\b"
CLASSES = (
    r"\b(fire|property|engineering|marine|motor|liability|casualty|accident|commercial|industrial"
    r"|personal|household|residential|interruption|bi|misc\w*|other|cargo|hull|feuer|incendie)\b"
)
_BARE = r"(index|rpi|factor|change|value|level|annual|cumulative|yoy|%|\d+| )*"


@dataclass(frozen=True, eq=False)
class Series:
    """A column of numbers beside a column of years."""

    cells: Cells
    layout: Layout
    grid: Grid
    year: Evidence
    column: Evidence

    @property
    def name(self) -> str:
        """All that the header says of it."""
        return self.grid.full_name(self.column.position)

    @property
    def heading(self) -> str:
        """The table that its title or its sheet suggests."""
        return next(filter(None, map(table_of, [*self.grid.titles[:1], self.cells.sheet])), "")

    @property
    def table(self) -> str:
        """The option that its own name suggests. A bare "Index" takes after its heading."""
        own = table_of(self.name)
        is_bare = re.fullmatch(_BARE, plain(self.name))
        if (
            is_bare
            and self.heading in ("rate_change", "premium_index")
            and not self.is_beside_premium
        ):
            return self.heading
        return own

    @property
    def is_beside_premium(self) -> bool:
        """Whether its table has the premium too."""
        return "premium" in map(table_of, self.grid.names)

    @property
    def numbers(self) -> Array:
        """Its values as they are written, without any per cent sign."""
        bare = self.column.sample._replace(cells=self.column.text.str.rstrip("% "))
        return Evidence(0, bare).numbers

    def says(self, pattern: str) -> bool:
        """Whether its name has such words."""
        return bool(re.search(pattern, plain(self.name)))


class _Run(NamedTuple):
    """Years under each other in one column."""

    column: int
    first: int
    last: int


def _runs(rows: Rows) -> Iterator[_Run]:
    for column in range(len(rows[0]) if rows else 0):
        found: list[tuple[int, int]] = []
        is_broken = False
        for place, row in enumerate([*rows, None]):
            year = None
            if row is not None and (found or _has_figure_beside(row, column)):
                year = year_of(row[column])
                is_alone = len(filled(row)) == 1 and len(label(row[column])) > 20
                year = None if is_alone else year
            steps = year is not None and found and abs(year - found[-1][1]) == 1
            is_header = row is not None and year is None and _is_header(row[column : column + 3])
            if found and (row is None or is_header or (year and is_broken and not steps)):
                years = np.unique([year for _, year in found])
                if len(years) > 1 and np.median(np.diff(years)) <= 2:
                    yield _Run(column, found[0][0], found[-1][0])
                found = []
            if year is not None:
                found.append((place, year))
                is_broken = False
            elif (
                row is not None
                and not is_blank(row[column])
                and not _has_figure_beside(row, column)
            ):
                is_broken = True


def _has_figure_beside(row: Sequence[object], column: int) -> bool:
    others = [*row[:column], *row[column + 1 :]]
    return len(filled(others)) > 0 and (any(map(is_figure, others)) or len(label(row[column])) < 12)


def _is_header(cells: Sequence[object]) -> bool:
    return len(filled(cells)) > 1 and not any(map(is_figure, cells))


def _areas(rows: Rows) -> list[tuple[Area, int]]:
    """Each table whose years run down, and the number of rows in its header."""
    runs = list(_runs(rows))

    def overlap(one: _Run, other: _Run) -> bool:
        return one.first <= other.last and other.first <= one.last

    def beside(run: _Run, columns: range) -> list[object]:
        return filled([row[i] for row in rows[run.first : run.last + 1] for i in columns])

    def has_figures(run: _Run, start: int, stop: int) -> bool:
        return any(map(is_figure, beside(run, range(start, stop))))

    width = len(rows[0]) if rows else 0
    kept: list[_Run] = []
    for run in runs:
        before = [other for other in runs if overlap(run, other) and other.column < run.column]
        start = max((other.column for other in before), default=-1)
        # More dates or years in one table, as of inception and expiry, start no other.
        has_values = has_figures(run, start + 1, run.column) and has_figures(
            run, run.column + 1, width
        )
        if not before or has_values:
            kept.append(run)
    found = []
    for run in kept:
        starts = [other.column for other in kept if overlap(run, other)]
        right = min((column for column in starts if column > run.column), default=width)
        left = run.column
        while left and min(starts) == run.column and beside(run, range(left - 1, left)):
            left -= 1
        while right > run.column + 1 and not beside(run, range(right - 1, right)):
            right -= 1
        own = [row[left:right] for row in rows]
        bottom = run.last + 1
        others = {other.first for other in runs}
        while bottom < len(rows) and bottom not in others and any(map(is_figure, own[bottom])):
            bottom += 1
        top, height = _header_over(own, run.first, run.column - left)
        found.append((Area(top, bottom, left, right), height))
    return found


def _header_over(rows: Rows, first: int, years: int) -> tuple[int, int]:
    """The first row of the header over a table's first year, and its height."""

    def names(place: int) -> list[object]:
        return filled([cell for i, cell in enumerate(rows[place]) if i != years])

    def is_header(place: int) -> bool:
        own = names(place)
        if own and count_valuations(["year", *own]) == sum(map(is_figure, own)):
            return True
        return (
            bool(own) and sum(is_figure(c) and not is_unit(label(c)) for c in own) <= len(own) / 2
        )

    lowest = next((p for p in range(first - 1, max(first - 5, -1), -1) if is_header(p)), None)
    if lowest is None:
        return first, 0
    top = lowest
    while top and lowest - top < 2 and is_header(top - 1):
        is_named = bool(names(top)) and not all(is_unit(label(cell)) for cell in names(top))
        if is_named and len(label(names(top - 1)[0])) > 40:
            break
        top -= 1
    return top, lowest - top + 1


def layouts_on(cells: Cells, given: Layout) -> list[Layout]:
    """A layout for each table by year on a sheet."""
    found: list[list[Layout]] = []
    sizes = []
    for across in (False, True) if not given.is_placed else ():
        areas = _areas(transposed(cells.rows) if across else cells.rows)
        sizes.append(sum((area.bottom or 0) - area.top - height for area, height in areas))
        found.append([])
        for area, height in areas:
            if across:
                area = Area(area.left, area.right, area.top, area.bottom or 0)
            layout = Layout(range=str(area), across=across or None)
            first = view(cells, layout)[1]
            found[-1].append(replace(layout, header=list(range(first, first + height))))
    if any(sizes):
        return [given.over(layout) for layout in _joined(cells, found[int(sizes[1] > sizes[0])])]
    if given.header is not None or given.range or given.across or cells.is_frame:
        return [given]
    header = header_rows(cells.head, None, cells.name, "index")
    return [replace(given, header=[position + 1 for position in header])]


def _joined(cells: Cells, layouts: list[Layout]) -> list[Layout]:
    """Tables with the same names and different years are one, wrapped."""
    grids = [small_table(cells, layout) for layout in layouts]
    years = [{*filter(None, map(year_of, grid.cells[0]))} for grid in grids]
    is_apart = sum(map(len, years)) == len(set().union(*years))
    if len(layouts) > 1 and is_apart and all(grid.names == grids[0].names for grid in grids):
        return [replace(layouts[0], range=[str(layout.range) for layout in layouts])]
    return layouts


def series_on(cells: Cells, given: Layout, decimal: str | None = None) -> list[Series]:
    """Every column of numbers in them."""
    found = []
    for layout in layouts_on(cells, given):
        grid = small_table(cells, layout)
        columns = gather(grid, decimal)
        dated = [c for c in columns if _are_years(c)]
        called = [c for c in columns if fold(c.name) == fold(layout.columns.get("year", ""))]
        year = next(
            iter(called or [c for c in dated if "year" in c.hints] or dated or columns), None
        )
        if year is None:
            continue
        if layout.fill_down is None and _is_once_a_block(year):
            layout = replace(layout, fill_down=[year.name])
            grid = small_table(cells, layout)
        others = [c for c in columns if c is not year]
        numeric = [c for c in others if c.is_numeric or c.text.str.endswith("%").any()]
        numeric = [c for c in numeric if not (c in dated and c.dates)] or numeric
        found += [Series(cells, layout, grid, year, c) for c in numeric or others[:1]]
    return found


def _are_years(column: Evidence) -> bool:
    years = [year_of(cell) for cell in column.sample.cells[column.filled]]
    return (
        len(set(filter(None, years))) > min(len(years) - 1, 1)
        and years.count(None) < len(years) / 2
    )


def _is_once_a_block(year: Evidence) -> bool:
    return bool(year.filled[:1].all() and year.filled.mean() <= 0.5)


def tables_on(cells: Cells) -> list[str]:
    """The options that a sheet's tables by year could serve."""
    found: list[Series] = []
    with suppress(InputError):
        found = [each for each in series_on(cells, Layout()) if _are_years(each.year)]
    return [table for table in BY_YEAR if _named(found, table)]


def _named(found: Sequence[Series], table: str) -> list[Series]:
    """By their own names, or else by their heading."""
    own = [each for each in found if each.table == table]
    if table in ("premium", "exposure", "floor"):
        own = [each for each in own if not each.says(_STATISTIC if table == "premium" else "%")]
        own = [each for each in own if each.says(_SUBJECT) or not each.says(_CEDED)] or own
    headed = [each for each in found if each.heading == table and not each.table]
    if table == "premium":
        headed = [e for e in headed if not e.says(f"{_STATISTIC}|{_OF_CLAIMS}|{_CEDED}")]
        # "Estimate" beside "Premium" is premium too.
        own += [
            e
            for e in found
            if own and not e.table and e.says(rf"^({_ESTIMATE} ?|{_FINAL} ?|\d+)+$")
        ]
    if table == "index" and own:
        own += [each for each in found if not each.table and each.says(r"^(selected|weighted)")]
    is_alone = len(headed) == len(found) or not any(each.table for each in found)
    return own or (headed if is_alone or table == "premium" else [])


class Picked(NamedTuple):
    """The columns that fit best, those that estimate their empty cells, and any close rivals."""

    best: list[Series]
    estimates: Sequence[Series] = ()
    rivals: Sequence[Series] = ()
    #: Whether the best are parts of one series: classes to add up, or bases to link.
    are_parts: bool = False
    repeats: str | None = None


def pick(found: Sequence[Series], table: str) -> Picked:
    """There is no proposal unless exactly one column fits best."""
    own = _named(found, table)
    if not own and table in ("index", "premium_index"):
        own = _named(found, "index") or [each for each in found if is_plain_index(each.name)]
    own = own or list(found)
    if len(own) > 1 and table in ("premium", "exposure") and (total := _total_of(own)):
        own = [total, *(each for each in own if each.says(_ESTIMATE) and each is not total)]
    if len(own) < 2:
        return Picked(own)
    is_one_table = all(each.grid is own[0].grid for each in own)
    bases = {re.sub(CLASSES, "", plain(each.name)).strip() for each in own if each.table}
    are_classes = all(each.says(CLASSES) and not each.says("total") for each in own)
    if table == "premium" and is_one_table and are_classes and len(bases) <= 1:
        return Picked(own, are_parts=True)
    if table == "premium":
        return _premium(own)
    if table != "rate_change" and is_one_table and _follow_on(own):
        return Picked(own, are_parts=True)
    if table not in ("index", "premium_index", "rate_change"):
        return Picked(own)
    own = [e for e in own if e.says(r"^(annual|year\w*|average|avg)( average| avg)?$")] or own
    if table != "rate_change" and len(own) in (4, 12) and all(e.says(_SEASON) for e in own):
        return Picked(own, are_parts=True, repeats="mean")
    published = [each for each in own if not each.says(_ESTIMATE)]
    if len(published) == 1 and is_one_table:
        return Picked(published, [each for each in own if each not in published])
    selected = [
        e for e in own if e.says(r"\b(selected|weighted|claims?|severity|used|applied)\b")
    ] or own
    # The same series is often there as levels, as changes and as factors.
    forms = [_form(each, table) for each in selected]
    best = [each for each, form in zip(selected, forms, strict=True) if form == min(forms)]
    usual = [each for each in best if is_plain_index(each.name)] or best
    return Picked(usual, rivals=[each for each in best if each not in usual])


def _follow_on(own: Sequence[Series]) -> bool:
    """Whether each series takes over from the one before, after a year or two in common."""
    known = [np.isfinite(each.numbers) for each in own]
    return all(0 < (a & b).sum() < min(a.sum(), b.sum(), 4) for a, b in pairwise(known))


def unexplained(found: Sequence[Series], picked: Picked) -> Iterator[tuple[Series, str]]:
    """Beside the premium, each column that may be premium too, or rate changes; and which."""
    best = picked.best[0]
    for each in found:
        is_used = each in (*picked.best, *picked.estimates, *picked.rivals)
        if is_used or each.grid is not best.grid or each.table not in ("", "premium"):
            continue
        if each.says(f"{_OF_CLAIMS}|{_CEDED}|{_ESTIMATE}|{ON_LEVEL}|{CLASSES}|{_DERIVED}"):
            continue
        values = each.numbers[np.isfinite(each.numbers)]
        ratios = (each.numbers / best.numbers)[np.isfinite(each.numbers + best.numbers)]
        growth = np.append(np.nan, best.numbers[1:] / best.numbers[:-1] - 1)
        is_growth = any(
            np.nanmax(np.abs(each.numbers / x - growth), initial=0) < 2e-3 for x in (1, 100)
        )
        if (
            len(ratios)
            and 0.6 < np.median(ratios) < 1.6
            and (ratios != 1).any()
            and not best.says(_SUBJECT)
        ):
            yield each, "premium"
        elif not is_growth and _are_like_changes(values, each.says("%")):
            yield each, "rate_change"


def _are_like_changes(values: Array, in_per_cent: bool) -> bool:
    if len(values) < 4 or np.abs(values).max() > 30 or not np.ptp(values):
        return False
    return bool(
        values.min() <= 0 or np.median(values) < 0.15 or (in_per_cent and (values % 1).any())
    )


def _form(series: Series, table: str) -> int:
    numbers = series.numbers[np.isfinite(series.numbers)]
    kind = kind_of_values(numbers, table, series.name).kind
    order = ["levels", "changes", "percents", "factors", "to_date"]
    return order.index(kind) if table != "rate_change" else int(kind in ("levels", "to_date"))


def _total_of(own: Sequence[Series]) -> Series | None:
    """The column that is the sum of all the others but estimates."""
    parts = [e for e in own if e.grid is own[0].grid and not e.says(_ESTIMATE)]
    whole = sum(np.nan_to_num(each.numbers) for each in parts)
    for each in parts if len(parts) > 2 else ():
        known = np.isfinite(each.numbers) & (whole != each.numbers)
        if known.any() and np.allclose(2 * each.numbers[known], whole[known], rtol=2e-3):  # type: ignore[index]
            return each
    return None


def _premium(own: Sequence[Series]) -> Picked:
    has_actual = any(each.says(_ACTUAL) for each in own)

    def rank(each: Series) -> int:
        if each.says(ON_LEVEL):
            return -2
        is_early = each.says(_ESTIMATE) or (has_actual and each.says("revised"))
        if is_early and not each.says(_ACTUAL):
            return -1
        return 4 * each.says(_SUBJECT) + 2 * each.says(r"\b(earned|[gn]ep)\b") + each.says(_FINAL)

    highest = max(map(rank, own))
    best = [each for each in own if rank(each) == highest]
    best = [each for each in best if each.says(_FINAL)] or best
    others = [each for each in own if each not in best and each.grid is best[0].grid]
    estimates = [each for each in others if rank(each) == -1]
    # The latest estimate comes first: a revised one, or else the one furthest to the right.
    estimates.sort(key=lambda each: (each.says(_FINAL), each.column.position), reverse=True)
    gaps = np.isnan(best[0].numbers)
    estimates = [each for each in estimates if np.isfinite(each.numbers[gaps]).any()]
    rivals = [each for each in own if each not in best and rank(each) // 4 == highest // 4 >= 0]
    rivals = [each for each in rivals if rank(each) // 2 != highest // 2]
    return Picked(best, estimates, rivals)
