"""The rows of a table by year: which are used, which are doubted, and which make up one year."""

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.notation.words import plain
from largeloss.reading.by_year.choice import CHANGING, INDICES, ROUNDED_SUM
from largeloss.reading.by_year.proposal import YearlyColumn
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import setting
from largeloss.reading.cells.shape import texts, total_rows
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.names import hints
from largeloss.reading.values.years import is_split, year_of

#: The label of a row that is no year, as in "5-year average" or "Source: ONS".
_STATISTIC = (
    r"(?i).*\b(average|avg|mean|cagr|median|all years|durchschnitt|moyenne|source|note)\b.*"
)
#: The label of one year with a remark, as in "2027 (see note 2)".
_YEAR_AND_REMARK = r"\d{4}(/\d\d)?\D*(\d\D*)?"
#: The label of a figure that tells about the table, such as its base year.
_ABOUT_TABLE = r"(?i).*\b(base|date|after|release|weight).*"
#: The label of a year that is not over, as in "2026 YTD" or "2026 (9 months)".
_PART_YEAR = (
    r"(?i)\b(ytd|to date|\d+ ?(months?|mths?|m)\b(?<!12 months)|q[1-3]|h1|part|(up )?to \d)"
)
_FROM_YEAR_TO_YEAR = r"(?i)\d{4} ?(to|->|→) ?\d{4}"
#: Rows that differ in these words give the same business twice, and must not be added up.
_BASES = r"(?i)\b(?:gross|net|earned|written|est\w*|all)\b"
#: A rounded mean lies within this share of the true one.
_ROUNDED_MEAN = 5e-4
#: Only the first and the last year can be part years. More such remarks mean something else.
_MOST_PART_YEARS = 2
#: With more rows than this for each year, the rows are quarters or months.
_ROWS_OF_SEASONS = 3


class YearRows(NamedTuple):
    """The year of each row of a table, and which rows are read."""

    labels: Column
    #: NaN for a row without a year.
    years: Array
    is_used: Array
    #: Whether a row is neither a year's nor a total.
    is_other: Array


def matches(column: Column, pattern: str) -> Array:
    """Return which cells of a column match a pattern as a whole."""
    return column.text().str.fullmatch(pattern).to_numpy(bool)


def year_rows(
    table: str, grid: Grid, labels: Column, year_starts: int, until: int | None
) -> YearRows:
    """Return the years of the ``labels``. Totals and the years after ``until`` are not used."""
    years = np.array([year_of(cell, year_starts) or np.nan for cell in labels.cells], float)
    if table in CHANGING and year_starts == 1:
        # A change "2016 to 2017" is that of 2017.
        years[matches(labels, _FROM_YEAR_TO_YEAR)] += 1
    if np.isnan(years).all():
        # Years may be coded 1, 2, 3.
        years = pd.to_numeric(labels.text(), errors="coerce").to_numpy(float)
    is_statistic = matches(labels, _STATISTIC)
    # A year with a remark is still that year's row, unless the year has another.
    is_remarked = matches(labels, _YEAR_AND_REMARK) & ~np.isin(years, years[~is_statistic])
    is_year = np.isfinite(years) & (~is_statistic | is_remarked)
    is_total = total_rows(grid)
    is_used = is_year & ~is_total & ~(years > (until or np.inf))
    is_used &= ~_are_superseded(grid, years, is_used)
    return YearRows(labels, years, is_used, ~is_year & ~is_total)


def _are_superseded(grid: Grid, years: Array, is_used: Array) -> Array:
    """Return which rows are a part year or a first estimate, beside one other row of that year."""
    lines = pd.Series(map(" ".join, texts(grid)), dtype="str")
    says_early = lines.str.count(rf"{_PART_YEAR}|\b(original|initial)\b").gt(0).to_numpy()
    is_early = says_early & is_used
    other_rows = pd.Series(years).map(pd.Series(years[is_used & ~is_early]).value_counts())
    return is_early & other_rows.eq(1).to_numpy()


def audit_rows(
    table: str, series: YearlyColumn, rows: YearRows, year_starts: int, log: ReadingLog
) -> None:
    """Doubt a figure without a year, a part year, and years that are not those of the claims."""
    _audit_stray_figures(table, series, rows, log)
    if table in ("premium", "exposure"):
        _audit_totals(table, series, rows, log)
    labels = list(rows.labels.cells[rows.is_used])
    if not labels:
        return
    if table in INDICES and year_starts == 1:
        _audit_split_index(table, labels, log)
    elif table == "rate_change":
        _audit_days_of_change(labels, year_starts, log)
    elif table in ("premium", "exposure"):
        _audit_part_years(table, series.grid.where(rows.is_used), log)
        if year_starts == 1:
            _audit_split_volume(table, labels, log)


def _audit_stray_figures(table: str, series: YearlyColumn, rows: YearRows, log: ReadingLog) -> None:
    """Doubt a figure that has no year, unless it is labelled, or the others' sum or mean."""
    column = series.grid[series.column.position]
    numbers = pd.to_numeric(column.text().str.replace(r"[,% ]", "", regex=True), errors="coerce")
    of_years = numbers[rows.is_used]
    is_sum = np.isclose(numbers, of_years.sum(), rtol=ROUNDED_SUM)
    is_mean = np.isclose(numbers, of_years.mean(), rtol=_ROUNDED_MEAN) & (rows.labels.text() != "")
    has_figure = column.text().str.contains(r"\d").to_numpy(bool)
    is_labelled = matches(rows.labels, _STATISTIC) | matches(rows.labels, _ABOUT_TABLE)
    is_explained = is_sum | np.asarray(is_mean) | is_labelled
    is_stray = rows.is_other & has_figure & ~is_explained
    if is_stray.any():
        log.doubt(
            f"{column.cite(int(is_stray.argmax()))}, with no year beside it, so {option(table)} "
            "leaves it out. Write its year.",
            table,
            code="figure-without-year",
        )


def _audit_totals(table: str, series: YearlyColumn, rows: YearRows, log: ReadingLog) -> None:
    """Doubt a last row of totals that is not the sum of any run of the rows above it."""
    numbers = series.numbers
    is_total = total_rows(series.grid)
    # A long table is only sampled, and one with several totals has them by year or by class.
    if len(numbers) != len(is_total) or is_total.sum() != 1:
        return
    place = int(is_total.argmax())
    total = numbers[place]
    values = np.nan_to_num(numbers[np.isfinite(rows.years) & ~is_total & ~rows.is_other])
    running = np.append(0, np.cumsum(values))
    sums = np.subtract.outer(running, running)
    is_mean = matches(rows.labels, _STATISTIC)[place]
    if total > 0 and not is_mean and not np.isclose(sums, total, rtol=ROUNDED_SUM).any():
        log.doubt(
            f"{series.grid[series.column.position].cite(place)} as its total, but the years of "
            f"{option(table)} add up to {figure(values.sum(), 7)}. Check that none is missing or "
            "mistyped.",
            table,
            code="total-of-years-differs",
        )


def _audit_split_index(table: str, labels: list[object], log: ReadingLog) -> None:
    """Doubt an index by years such as "2019/20", which may be the change into 2020."""
    if all(isinstance(cell, str) and is_split(cell) and " to " not in cell for cell in labels):
        log.doubt(
            f"The row {label(labels[0])!r} of {option(table)} is taken as the year "
            f"{year_of(labels[0])}. If it is the change into the next year, write that year "
            "alone.",
            table,
            code="index-by-split-years",
        )


def _audit_days_of_change(labels: list[object], year_starts: int, log: ReadingLog) -> None:
    """Warn of rate changes that are dated on another day than the first of the year."""
    days = [cell for cell in labels if isinstance(cell, dt.date)]
    if any((day.month, day.day) != (year_starts, 1) for day in days):
        log.caution(
            f"Some changes in {option('rate_change')} took effect during a year, and each is taken "
            "to hold for the whole of it. Give the change in each year's average rate.",
            "rate_change",
            code="rate-change-within-year",
        )


def _audit_part_years(table: str, grid: Grid, log: ReadingLog) -> None:
    """Doubt a volume whose row has a remark such as "YTD" or "9 months"."""
    lines = list(map(" ".join, texts(grid)))
    partial = [line for line in lines if re.search(_PART_YEAR, line)]
    if 0 < len(partial) <= _MOST_PART_YEARS < len(lines):
        log.doubt(
            f"The row {partial[-1][:80]!r} of {option(table)} seems to be of a part year. Give "
            "the whole year's: the period allows for the part.",
            table,
            code="volume-of-part-year",
        )


def _audit_split_volume(table: str, labels: list[object], log: ReadingLog) -> None:
    """Doubt volumes by years such as "2019/20", beside claims that are by calendar year."""
    if all(map(is_split, labels)):
        log.doubt(
            f"{option(table)} is by years such as {label(labels[0])!r}, but the claims are "
            f"counted by calendar year. Give their first month, as in {option('year_starts', 7)}.",
            table,
            code="volume-by-split-years",
            remedy=Remedy({"year_starts": None}),
        )


def joined_by_year(table: str, values: pd.Series, how: str, log: ReadingLog) -> pd.Series:
    """Return the "sum" or the "mean" of each year's values, for a series with repeated years."""
    years = values.groupby(level=0)
    sizes = years.size()
    if how == "sum" and sizes.nunique() > 1:
        log.doubt(
            f"{option(table)} has fewer rows for {int(sizes.idxmin())} than for other years, so "
            "its sum may be short. Give the whole year's.",
            table,
            code="year-short-of-rows",
        )
    log.note(f"Each year's {table} is the {how} of its rows.", table, code="rows-joined-by-year")
    return years.agg(how)


def proposed_repeats(table: str, grid: Grid, years: pd.Index, year_column: str) -> str:
    """Return how to join the rows of one year: by their "sum" or their "mean".

    It is an error if no column shows the rows to be seasons of the year or classes of business.
    """
    has_rows_of_seasons = len(years) > _ROWS_OF_SEASONS * years.nunique()
    for position, name in enumerate(grid.names):
        keys = grid[position].text()
        if pd.DataFrame({"year": years, "key": keys}).duplicated().any():
            continue
        is_dated = name == year_column or re.search("month|q(uar)?te?r", plain(name))
        is_season = is_dated and has_rows_of_seasons
        is_named = "type" in hints(name) or re.search("segment|region|branch|product", plain(name))
        is_class = is_named and not keys.str.contains(_BASES).any()
        if is_class and table in ("premium", "exposure"):
            return "sum"
        if is_season and table in ("premium", *INDICES):
            return "sum" if table == "premium" else "mean"
    year = int(years[years.duplicated()][0])
    raise InputError(
        f"{option(table)} has the year {year} twice. Keep one of them; or to join each year's "
        f"rows, give {setting(table, repeats='sum')} or {setting(table, repeats='mean')}."
    )
