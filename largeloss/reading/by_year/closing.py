"""The closing check of a sheet of tables by year.

Each column is used, or is tied to the used columns by arithmetic, or is known to be harmless, or is
a doubt. So is each figure that stands outside the tables. ``year_rows.py`` checks the rows.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.findings import Remedy
from largeloss.notation.words import plain
from largeloss.reading.by_year.choice import INDICES, SELECTED
from largeloss.reading.by_year.proposal import (
    CEDED,
    CLASSES,
    ESTIMATE,
    FINAL,
    OF_CLAIMS,
    ON_LEVEL,
    SUBJECT,
    YearlyColumn,
)
from largeloss.reading.cells.cells import line_of
from largeloss.reading.cells.layout import BY_YEAR
from largeloss.reading.cells.outside import lines_outside
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.sense import layout_remedy
from largeloss.reading.values.ties import follows_from, is_growth, is_multiple, is_sum
from largeloss.reading.values.years import year_of

#: A column of the account's statistics or of the treaty's terms, as in "Loss ratio" or "Retention".
_STATISTICS = (
    r"\b(ratio|[ue]?lr|share|commission|brokerage|expenses?|costs?|count|number|no|risks|variance"
    r"|diff\w*|\w*quote|result|profit|margin|reserves?|ibnr|recover\w*|burn\w*|frequency|severity"
    r"|retention|limit|deductible|priority|sums? insured|tsi|tiv|weights?|months?|quarter|days"
    r"|sinistres?|siniestr\w*|sinistri|schade\w*|anzahl|nombre)\b"
)
#: A premium on another basis than the one that is read, as in "Net premium" or "Unearned".
_OTHER_BASIS = r"\b(net|retained|gross|written|(un)?earned|average|avg|per|rate)\b"
#: The words of another kind of table that may share the sheet, and has a check of its own.
_OF_OTHER_TABLE = r"\b(layers?|limits?|attachment|retention|xs|reinst\w*|sums? insured|bands?)\b"
_VOLUMES = ("premium", "exposure")
#: The same series on another basis, such as written beside earned, lies between these multiples.
_LEAST_RATIO, _MOST_RATIO = 0.6, 1.6
#: Rate changes number at least the first, and stay under the second even in per cent.
_FEWEST_CHANGES, _LARGEST_CHANGE = 4, 30
#: A usual year's rate change is under this, as a fraction.
_USUAL_CHANGE = 0.15
#: In a wider table, only so many columns on either side are tried in sums with a column.
_NEAR = 6


def audit_columns(
    table: str,
    every_series: Sequence[YearlyColumn],
    used: Mapping[str, Sequence[YearlyColumn]],
    is_named: bool,
    options: Mapping[str, Any],
    log: ReadingLog,
) -> None:
    """Doubt each column of a sheet that no option uses, and that nothing explains.

    ``used`` has the series that each option takes from the sheet. If the user has named the column
    for ``table``, only what may be the rate changes is still doubted.
    """
    chosen = used[table][0]
    in_use = [series for of_option in used.values() for series in of_option]
    unused = [each for each in every_series if each not in in_use and _has_figures(each)]
    unused = [each for each in unused if _option_beside(each, used) == table]
    if not unused:
        return
    numbers = _aligned(every_series, chosen)
    whole = _whole_of(table, used[table], unused, numbers)
    if whole is not None and not is_named:
        _doubt_unused(table, whole, Remedy({table: whole.address}), "the whole of it", log)
        return
    tied = _tied(in_use, unused, numbers, _rows_a_year(chosen))
    for each in unused:
        if each in tied or _is_harmless(table, each, chosen, numbers):
            continue
        if table == "premium" and _is_like_changes(each):
            if options.get("rate_change") is None and options.get("exposure") is None:
                remedy = Remedy({"rate_change": each.address})
                _doubt_unused(table, each, remedy, "the rate change", log)
        elif not is_named:
            _doubt_other(table, each, used[table], numbers, log)


def _has_figures(series: YearlyColumn) -> bool:
    """Whether a column has figures other than 0, years or the numbers of its rows."""
    values = series.numbers[np.isfinite(series.numbers)]
    counts_rows = len(values) > 1 and values[0] <= 1 and (np.diff(values) == 1).all()
    return bool(values.any()) and not counts_rows and not all(map(year_of, values))


def _option_beside(series: YearlyColumn, used: Mapping[str, Sequence[YearlyColumn]]) -> str:
    """Return the one option whose check covers a column, so that it is doubted only once."""
    beside = [table for table in BY_YEAR if table in used and used[table][0].grid is series.grid]
    tables = beside or [table for table in BY_YEAR if table in used]
    return next(table for table in (series.table, "premium", *tables) if table in tables)


def _years(series: YearlyColumn) -> pd.Series:
    return pd.Series(map(year_of, series.year.sample.cells), dtype=float)


def _rows_a_year(series: YearlyColumn) -> int:
    counts = _years(series).value_counts()
    return int(counts.median()) if len(counts) else 1


def _aligned(
    every_series: Sequence[YearlyColumn], chosen: YearlyColumn
) -> dict[YearlyColumn, Array]:
    """Return each series' numbers in the rows of the ``chosen`` one. Other tables go by year."""
    years = _years(chosen)
    numbers = {}
    for each in every_series:
        if each.grid is chosen.grid:
            numbers[each] = each.numbers
        else:
            by_year = pd.Series(each.numbers).groupby(_years(each)).mean()
            numbers[each] = years.map(by_year).to_numpy(float)
    return numbers


def _whole_of(
    table: str,
    used: Sequence[YearlyColumn],
    unused: Sequence[YearlyColumn],
    numbers: Mapping[YearlyColumn, Array],
) -> YearlyColumn | None:
    """Return an unused column that adds the volume which is read to further business, if any."""
    if table not in _VOLUMES or used[0].says(SUBJECT):
        return None
    further = [each for each in unused if not each.says(f"{CEDED}|{OF_CLAIMS}|{_STATISTICS}")]
    further = [each for each in further if (np.nan_to_num(numbers[each]) >= 0).all()]
    for whole in further:
        others = [each for each in further if each is not whole and not _is_like_changes(each)]
        for parts in (others, *([each] for each in others)):
            columns = [numbers[each] for each in (used[0], *parts)]
            if is_sum(numbers[whole], columns) and not is_multiple(numbers[whole], columns[0]):
                return whole
    return None


def _tied(
    in_use: Sequence[YearlyColumn],
    unused: Sequence[YearlyColumn],
    numbers: Mapping[YearlyColumn, Array],
    rows_a_year: int,
) -> set[YearlyColumn]:
    """Return the unused columns that follow from a used one, or that add up to a used one."""
    used = [numbers[each] for each in in_use]
    tied = set()
    for place, each in enumerate(unused):
        column = numbers[each]
        near = [other for other in unused[max(place - _NEAR, 0) : place + _NEAR] if other != each]
        if (
            any(_restates(column, other, rows_a_year) for other in used)
            or follows_from(column, used)
            or any(is_growth(column, numbers[other]) for other in near)
        ):
            tied.add(each)
            continue
        for other in near:
            if _links(column, numbers[other], used):
                tied |= {each, other}
    # Classes of business stand side by side, so the parts of a total are a run of columns.
    for start, stop in combinations(range(len(unused) + 1), 2):
        parts = [numbers[each] for each in unused[start:stop]]
        if any(is_sum(total, parts) for total in used):
            tied.update(unused[start:stop])
    return tied


def _restates(column: Array, used: Array, rows_a_year: int) -> bool:
    """Whether a column is a used one on another base, its growth, or the levels that it gives."""
    with np.errstate(divide="ignore"):
        to_date = 1 / used
    if is_multiple(column, used) or is_multiple(column, to_date):
        return True
    lags = [lag for lag in {1, rows_a_year} if lag < len(used)]
    with np.errstate(divide="ignore"):
        pairs = [(column, used), (used, column), (used, 1 / column)]
    return any(is_growth(growth, levels, lag) for growth, levels in pairs for lag in lags)


def _links(column: Array, other: Array, used: Sequence[Array]) -> bool:
    """Whether a column is worked out from a used one and one ``other``, as a loss ratio is."""
    return not follows_from(column, [other]) and any(
        follows_from(column, [each, other]) for each in used
    )


def _is_harmless(
    table: str, series: YearlyColumn, chosen: YearlyColumn, numbers: Mapping[YearlyColumn, Array]
) -> bool:
    """Whether a column's name shows that it is not wanted for the ``table``."""
    if series.table not in ("", table):
        # The check of a job's sheets doubts a table that is there for another option.
        return True
    if table in INDICES and series.table == table:
        return chosen.says(SELECTED) or series.says(ESTIMATE)
    if series.says(f"{OF_CLAIMS}|{CEDED}|{ESTIMATE}|{ON_LEVEL}|{_STATISTICS}"):
        return True
    if table not in _VOLUMES:
        return chosen.says(SELECTED)
    if series.says(CLASSES) and not series.says("other"):
        return not chosen.says(CLASSES) and _ratio(series, chosen, numbers) < 1
    if series.table == table and series.says(rf"{_OTHER_BASIS}|{FINAL}"):
        return chosen.says(SUBJECT) or not _is_of_like_size(series, chosen, numbers)
    return chosen.says(SUBJECT) and _ratio(series, chosen, numbers) > _LEAST_RATIO


def _ratio(
    series: YearlyColumn, chosen: YearlyColumn, numbers: Mapping[YearlyColumn, Array]
) -> float:
    """Return a column's usual multiple of the chosen one; NaN if they have no year in common."""
    with np.errstate(all="ignore"):
        ratios = numbers[series] / numbers[chosen]
    ratios = ratios[np.isfinite(ratios)]
    return float(np.median(ratios)) if len(ratios) else np.nan


def _is_of_like_size(
    series: YearlyColumn, chosen: YearlyColumn, numbers: Mapping[YearlyColumn, Array]
) -> bool:
    return _LEAST_RATIO < _ratio(series, chosen, numbers) < _MOST_RATIO


def _is_like_changes(series: YearlyColumn) -> bool:
    """Whether a column's values could be yearly changes of rates."""
    values = series.numbers[np.isfinite(series.numbers)]
    if len(values) < _FEWEST_CHANGES or np.abs(values).max() > _LARGEST_CHANGE:
        return False
    if not np.ptp(values):
        return False
    has_sign = series.says("%") or series.column.text.str.endswith("%").any()
    are_percentages = has_sign and (values % 1).any()
    return bool(values.min() <= 0 or np.median(values) < _USUAL_CHANGE or are_percentages)


def _doubt_other(
    table: str,
    series: YearlyColumn,
    used: Sequence[YearlyColumn],
    numbers: Mapping[YearlyColumn, Array],
    log: ReadingLog,
) -> None:
    """Doubt a column that may be a further part of a volume, or else the table itself."""
    chosen = used[0]
    may_be_part = series.says(CLASSES) or not _is_of_like_size(series, chosen, numbers)
    if table in _VOLUMES and may_be_part and series.grid is chosen.grid:
        remedy = layout_remedy(table, columns={"value": [chosen.column.name, series.column.name]})
        _doubt_unused(table, series, remedy, "to be added to it", log)
    else:
        words = table.replace("_", " ")
        _doubt_unused(table, series, Remedy({table: series.address}), f"the {words}", log)


def _doubt_unused(
    table: str, series: YearlyColumn, remedy: Remedy, what: str, log: ReadingLog
) -> None:
    name = series.column.name
    log.doubt(
        f"The column {name!r} beside the {table.replace('_', ' ')} is not used. If it is {what}, "
        f"give {remedy}.",
        f"{table}#{name}",
        name,
        code="unused-beside-table",
        remedy=remedy,
    )


def audit_outside(table: str, every_series: Sequence[YearlyColumn], log: ReadingLog) -> None:
    """Doubt the figures on a sheet that stand in none of its tables by year."""
    first = every_series[0]
    cells = first.cells
    layouts = list({str(each.layout.range): each.layout for each in every_series}.values())
    lines = lines_outside(cells, layouts, first.grid)
    # The header of a programme or a profile has several of its words.
    has_other_table = any(
        len(set(re.findall(_OF_OTHER_TABLE, plain(line_of(row))))) > 1 for row in cells.head
    )
    if lines and not has_other_table:
        log.doubt(
            f"The sheet of {option(table)} has {lines[0].cited(len(lines))}, outside its table. "
            "That is not used.",
            f"{table}#{lines[0].cell}",
            table,
            code="figures-outside-table",
        )
