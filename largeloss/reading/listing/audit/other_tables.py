"""Tables that look like a list of claims and are none, told from their cells alone.

No column needs a role here, so a table can be recognised even where reading it has failed.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.claims.period import MAX_YEARS, MONTHS_A_YEAR
from largeloss.notation.words import plain
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.audit.counts import LEAST_AVERAGE, count_by_policy, counts_events
from largeloss.reading.listing.proposal.repeats import is_named_claim, is_named_count
from largeloss.reading.listing.proposal.triangle import OLDEST_AGE, is_age
from largeloss.reading.listing.triangles import CLAIM, VALUED
from largeloss.reading.listing.vocabulary import MONEY_HINTS, Options
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.dates import glimpse

#: A longer table is not searched for a triangle of totals.
_SEARCHED = 100_000
#: A triangle has at least so many periods of origin, and at most so many (20 years of months).
_FEWEST_ORIGINS, _MOST_ORIGINS = 4, 240
#: The share of rows on which a pattern must hold, since a total may stand among them.
_NEARLY_ALL = 0.9
#: Fewer rows do not show what a column of rates or of return periods is.
_FEWEST_ROWS = 4
#: An event's yearly rate is typically under this, or under the second if its name does not help.
_RARE, _VERY_RARE = 0.2, 0.02
#: Rank correlations with the loss: above the first two columns rise together, and above the second
#: one is only the other in other terms.
_RELATED, _IN_STEP = 0.4, 0.99
#: The return periods at which a catastrophe model's results are usually shown.
_RETURN_PERIODS = (1, 2, 5, 10, 20, 25, 30, 50, 75, 100, 150, 200, 250, 500, 1000, 5000, 10_000)
#: Simulated years are numbered from 1 to at least this, and so mostly lie outside the calendar's.
_FEWEST_SIMULATED = 90
_CALENDAR = (1800, 2100)
#: A count whose name does not help has a median of at most this, and rows enough to show a slope.
_LARGEST_COUNT = 20
_ROWS_FOR_SLOPE = 30
#: Totals grow in proportion to their counts: on log scales, the slope lies between these.
_PROPORTIONAL = (0.75, 1.5)

_OF_CLAIMS = r"claims|losses|accidents|scha[e]?den|schades|sinistr[eio]s?\b|siniestros|skad[eo]r"
_RATE = r"rate|freq|prob|lambda|haufigkeit|wahrsch|taux|tasa|frecuencia|\b[ao]?ep\b|exceed"
_NOT_OF_EVENTS = r"exchange|\bfx\b|change|premium|interest|discount|tax\b|commission|inflation"
_RETURN_PERIOD = r"return ?period|\brp\b|wiederkehr|jahrlichkeit|(de|di) r[ei]to(ur|rno)"
_SIMULATED = r"\b(sim\w*|trial|iteration|sample|scenario|period)( ?(id|no|number))?$"
_LAG = r"\b(age|lag|delay|maturity|months?)\b"
#: Counts of things within one claim, which also grow with its amount.
_WITHIN_A_CLAIM = r"vehicle|car|person|people|part(y|ies)|payment|building|unit|item|floor|storey"
#: The heading of a column that names each row's event.
_EVENT_HEADING = r"(cat )?event( name| no| id| code)?"


class OtherTable(NamedTuple):
    """What a table seems to be, if it is no list of claims."""

    code: str
    #: The column that shows it.
    column: str
    #: What the table seems to be, and what to do.
    text: str
    rows: Sequence[int] = ()


ASK_FOR_CLAIMS = "Ask for a listing with a row for each large claim"


def recognise(grid: Grid, columns: Sequence[Evidence], options: Options) -> OtherTable | None:
    """Return what a table seems to be instead of a list of claims; or None if it may be one."""
    money = [c for c in columns if c.is_numeric and not c.dates and _may_be_money(c)]
    return (
        _simulated_years(columns, options)
        or _event_losses(columns, money)
        or _triangle_of_totals(grid, columns)
        or _staircase(grid, columns)
        or _grouped_claims(grid, columns, money)
        or _policies(columns)
    )


def _may_be_money(column: Evidence) -> bool:
    is_large = np.median(np.abs(column.values)) >= 1 or bool(column.hints & MONEY_HINTS)
    return is_large and (column.is_money_like or bool(column.hints & MONEY_HINTS))


def has_claim_numbers(columns: Sequence[Evidence]) -> bool:
    """Whether a column is named as claim numbers, which a table of totals does not have."""
    return any(is_named_claim(c) and "claim" in c.hints and _is_no_count(c) for c in columns)


def _is_no_count(column: Evidence) -> bool:
    """Whether a column with a name such as "Claim" or "Claim no" holds neither money nor counts."""
    return not column.is_numeric or ("id" in column.hints or column.is_id_like)


def _rank_correlation(one: Evidence, other: Evidence) -> float:
    """Spearman's correlation of two columns; 0 if either does not vary."""
    ranks = pd.DataFrame({"one": one.numbers, "other": other.numbers}).dropna().rank()
    if len(ranks) < _FEWEST_ROWS or (ranks.nunique() < 2).any():
        return 0.0
    return float(np.corrcoef(ranks["one"], ranks["other"])[0, 1])


def _has_calendar_dates(columns: Sequence[Evidence]) -> bool:
    """Whether some column dates the rows, in years that differ."""
    return any(
        c.dates and not _numbers_simulated_years(c) and np.nanstd(c.dates.days) > 0 for c in columns
    )


def _numbers_simulated_years(column: Evidence) -> bool:
    """Whether a column counts years from 1 to a hundred or more."""
    is_named = "year" in column.hints or re.search(_SIMULATED, plain(column.name))
    if not is_named or not column.whole_between(1, np.inf) or len(column.values) < TELLING:
        return False
    years = column.values
    in_calendar = np.mean((years >= _CALENDAR[0]) & (years <= _CALENDAR[1]))
    starts_at_one = years.min() <= years.max() * (1 - _NEARLY_ALL)
    # Years such as 98, 99, 01 and ages in years do not spread over the whole range.
    is_spread = np.histogram(years, 4)[0].all() and not column.hints & {"policy", "other_number"}
    return bool(
        years.max() >= _FEWEST_SIMULATED and starts_at_one and is_spread and in_calendar < 0.5
    )


def _simulated_years(columns: Sequence[Evidence], options: Options) -> OtherTable | None:
    """Recognise a year loss table: a model's losses, in years that are numbered from 1."""
    column = next(filter(_numbers_simulated_years, columns), None)
    is_answered = options.get("years") is not None and options.get("date") is False
    if column is None or is_answered or _has_calendar_dates(columns):
        return None
    advice = (
        f"To fit them all the same, give {option('date', False)}, and the number of simulated "
        f"years as {option('years')}."
    )
    if column.values.max() > MAX_YEARS:
        advice = "Price a layer on the simulated years themselves, or ask for the claims."
    return OtherTable(
        "simulated-years",
        column.name,
        f"{column.name!r} counts years up to {column.values.max():,.0f}, so this seems to be a "
        f"model's table of simulated losses, and no record of claims. {advice}",
    )


def _event_losses(columns: Sequence[Evidence], money: Sequence[Evidence]) -> OtherTable | None:
    """Recognise an event loss table: possible losses, each with a rate or a return period."""
    if _has_calendar_dates([c for c in columns if not _holds_return_periods(c, money)]):
        return None
    for column in columns:
        if not column.is_numeric or len(column.values) < _FEWEST_ROWS:
            continue
        if _holds_return_periods(column, money):
            meaning = "return period"
        elif _holds_yearly_rates(column, money) and not has_claim_numbers(columns):
            meaning = "yearly rate or chance"
        else:
            continue
        return OtherTable(
            "event-loss-table",
            column.name,
            f"{column.name!r} seems to give each row's {meaning}, so this is a model's table of "
            "possible events. Read as claims, each would count as having happened once. Price a "
            "layer on the table itself, or ask for the claims that did happen.",
        )
    return None


def _holds_return_periods(column: Evidence, money: Sequence[Evidence]) -> bool:
    if not column.is_numeric or len(column.values) < _FEWEST_ROWS:
        return False
    if re.search(_RETURN_PERIOD, plain(column.name)):
        return True
    are_usual = np.isin(column.values, _RETURN_PERIODS).all() and 100 in column.values
    if not are_usual or len(set(column.values)) < len(column.values):
        return False
    return any(_rank_correlation(column, loss) > _IN_STEP for loss in money if loss is not column)


def _holds_yearly_rates(column: Evidence, money: Sequence[Evidence]) -> bool:
    """Whether a column has small fractions that, unlike damage ratios, do not follow the loss."""
    name = plain(column.name)
    rates = column.values
    if rates.min() < 0 or not rates.any() or re.search(_NOT_OF_EVENTS, name) or column in money:
        return False
    correlations = [_rank_correlation(column, loss) for loss in money]
    if not correlations or min(correlations) > _RELATED:
        return False
    if re.search(_RATE, name):
        return bool(np.median(rates) < _RARE or min(correlations) < -_RELATED)
    is_rare = rates.min() > 0 and np.median(rates) < _VERY_RARE and len(rates) >= TELLING
    return bool(is_rare and "other_money" not in column.hints)


def _triangle_of_totals(grid: Grid, columns: Sequence[Evidence]) -> OtherTable | None:
    """Recognise a triangle with one figure for each period of origin and each age."""
    if len(grid.rows) > _SEARCHED or has_claim_numbers(columns):
        return None
    for origin in columns:
        is_period = origin.dates or origin.whole_between(0, _MOST_ORIGINS)
        is_origin = is_period and origin.name not in (VALUED, CLAIM) and not is_age(origin)
        if is_origin and _has_one_row_for_each_age(grid, columns, origin):
            return totals_triangle(origin.name)
    if CLAIM in grid.names and not _has_calendar_dates([c for c in columns if c.name != VALUED]):
        # The origins are not dated, or they head the columns. Each row is then one figure shorter.
        lengths = grid.cells[grid.names.index(CLAIM)].value_counts().to_numpy()
        if len(lengths) >= _FEWEST_ORIGINS and (np.diff(lengths) == -1).mean() >= _NEARLY_ALL:
            return totals_triangle(columns[0].name)
    return None


def _staircase(grid: Grid, columns: Sequence[Evidence]) -> OtherTable | None:
    """Recognise a triangle of totals by its shape alone, where no header names its ages."""
    numeric = [column for column in columns if column.is_numeric]
    if len(grid.rows) > _MOST_ORIGINS or len(numeric) < _FEWEST_ORIGINS:
        return None
    has_figure = np.nan_to_num([column.numbers for column in numeric]).T != 0
    lengths = (has_figure * np.arange(1, len(numeric) + 1)).max(axis=1)
    # The oldest origins may all have reached the last age. Each later one has one age fewer.
    steps = np.trim_zeros(-np.diff(lengths[lengths > 0]), "f")
    if len(steps) < _FEWEST_ORIGINS - 1 or (steps == 1).mean() < _NEARLY_ALL:
        return None
    if has_claim_numbers(columns):
        return None
    return OtherTable(
        "triangle-of-totals",
        columns[0].name,
        "Each row has one figure fewer than the row above, so this seems to be a triangle of "
        "totals. Read as claims, whole years would be priced as single losses. "
        f"{ASK_FOR_CLAIMS}.",
    )


def totals_triangle(origin: str) -> OtherTable:
    """The finding that a table is a triangle of totals, whose rows are told apart by ``origin``."""
    return OtherTable(
        "triangle-of-totals",
        origin,
        f"Each period in {origin!r} has one figure at each age, so this seems to be a triangle of "
        "totals. Read as claims, whole years would be priced as single losses. "
        f"{ASK_FOR_CLAIMS}.",
    )


def _has_one_row_for_each_age(grid: Grid, columns: Sequence[Evidence], origin: Evidence) -> bool:
    """Whether the origins, some column of ages and perhaps one of segments tell all rows apart."""
    if not _FEWEST_ORIGINS <= origin.text.nunique() <= _MOST_ORIGINS:
        return False
    origins = _numbered_in_order(grid, origin)
    rows_by_origin = np.bincount(origins)
    steps = np.trim_zeros(-np.diff(rows_by_origin), "f")
    # The oldest origins may all have reached the last age. Each later one has one age fewer.
    is_staircase = len(steps) >= _FEWEST_ORIGINS - 1 and (steps == steps[0]).all() and steps[0] > 0
    is_square = not len(steps) and origin.dates is not None
    if not is_staircase and not is_square:
        return False
    for age in _possible_ages(columns, origin, is_staircase):
        cells = pd.DataFrame({"origin": origins, "age": grid[age.position].text()[origins.index]})
        rows_by_cell = cells.value_counts()
        segments = rows_by_cell.iloc[0]
        if rows_by_cell.nunique() > 1 or rows_by_origin.max() < _FEWEST_ORIGINS * segments:
            continue
        if cells["age"].nunique() > len(rows_by_origin) + rows_by_origin.max() / segments:
            continue
        if segments == 1 or _has_segments(grid, columns, cells, segments):
            return True
    return False


def _numbered_in_order(grid: Grid, origin: Evidence) -> pd.Series:
    """Number the periods of origin from the oldest, on the rows that have one."""
    written = grid[origin.position]
    if origin.dates is None:
        times = pd.to_numeric(written.text(), errors="coerce").to_numpy(float)
    else:
        times = glimpse(written, origin.dates.orders).days
    # Quarters are read as their years, so their texts tell them apart.
    keys = pd.DataFrame({"time": times, "text": written.text()}).dropna()
    return keys.groupby(["time", "text"]).ngroup()


def _possible_ages(
    columns: Sequence[Evidence], origin: Evidence, is_staircase: bool
) -> Iterator[Evidence]:
    """The columns that may be ages or valuation dates. In a full square, a name must say so."""
    for column in columns:
        if column is origin or is_named_claim(column):
            continue
        is_named = is_age(column) or "valued" in column.hints or re.search(_LAG, plain(column.name))
        is_in_months = column.is_numeric and not (column.values % MONTHS_A_YEAR).any()
        could_be = column.dates or column.whole_between(0, OLDEST_AGE) or is_named
        is_month_of_loss = "month" in column.hints and not is_in_months and not is_age(column)
        if could_be and (is_staircase or ((is_named or is_in_months) and not is_month_of_loss)):
            yield column


def _has_segments(grid: Grid, columns: Sequence[Evidence], cells: pd.DataFrame, size: int) -> bool:
    """Whether a column with ``size`` labels, such as lines of business, parts each cell's rows."""
    for column in columns:
        labels = grid[column.position].text()[cells.index]
        if labels.nunique() == size and not cells.assign(label=labels).duplicated().any():
            return not is_named_claim(column)
    return False


def _grouped_claims(
    grid: Grid, columns: Sequence[Evidence], money: Sequence[Evidence]
) -> OtherTable | None:
    """Recognise rows that each stand for several claims, by a column that counts them."""
    for column in columns:
        if column.dates or not column.whole_between(0, np.inf) or column.values.max() <= 1:
            continue
        losses = [each for each in money if each is not column]
        if not losses or not _counts_claims(column, columns, losses):
            continue
        counts = pd.to_numeric(grid[column.position].text(), errors="coerce").to_numpy(float)
        consequence = (
            "That gives too few claims, and totals are too large for single ones. "
            f"{ASK_FOR_CLAIMS}."
        )
        if any(re.fullmatch(_EVENT_HEADING, plain(name)) for name in grid.names):
            consequence = (
                "That is right for a cover of whole events, such as a catastrophe layer, and wrong "
                "for a cover of single risks."
            )
        return OtherTable(
            "rows-of-several-claims",
            column.name,
            f"{column.name!r} seems to count the claims that each row stands for, but each row is "
            f"read as one claim. {consequence}",
            np.unique(grid.rows[counts > 1]).tolist(),
        )
    return None


def _policies(columns: Sequence[Evidence]) -> OtherTable | None:
    """Recognise a table of policies, even one with no money, by a count that is mostly 0."""
    column = count_by_policy(columns)
    if column is None or has_claim_numbers(columns):
        return None
    return OtherTable(
        "rows-of-several-claims",
        column.name,
        f"{column.name!r} counts no claim on most rows, so this seems to be a table of policies, "
        f"and its rows are not claims. {ASK_FOR_CLAIMS}.",
    )


def _counts_claims(
    column: Evidence, columns: Sequence[Evidence], losses: Sequence[Evidence]
) -> bool:
    """Whether whole numbers are counts of claims: by their name, or by what the money does."""
    if has_claim_numbers(columns):
        return False
    if is_named_count(column):
        # A column such as "N" or "Count" may only number the rows.
        return not (np.diff(column.values) == 1).mean() >= _NEARLY_ALL or "claim" in column.hints
    has_days = any(each.dates and not each.dates.only_years for each in columns)
    totals = (loss for loss in losses if not has_days and counts_events(column, loss))
    if any(_rank_correlation(column, total) > _RELATED for total in totals):
        return True
    is_of_other_things = column.hints - {"id", "claim", "perhaps_amount"} or re.search(
        _WITHIN_A_CLAIM, plain(column.name)
    )
    if is_of_other_things or is_named_claim(column):
        return False
    if column.values.min() < 1:
        # A table of policies may have their dates, so only the name then speaks for a count.
        is_named = bool(re.search(_OF_CLAIMS, plain(column.name)))
        return any(
            _are_nil_together(loss, column)
            and (is_named or (not has_days and _grows_in_proportion(loss, column)))
            for loss in losses
        )
    if has_days:
        return False
    return _has_average(column, losses) or any(_grows_in_proportion(c, column) for c in losses)


def _are_nil_together(loss: Evidence, counts: Evidence) -> bool:
    """Whether there is money just where the count is not 0, as in a table of policies."""
    has_money = np.nan_to_num(loss.numbers) != 0
    is_counted = counts.numbers > 0
    if not has_money.any() or has_money[~is_counted].any():
        return False
    # A claim may be counted and cost nothing. A part of the money is not so far below the whole.
    is_paid = has_money[is_counted].mean() >= _NEARLY_ALL
    averages = loss.numbers[has_money] / counts.numbers[has_money]
    return bool(is_paid and np.median(averages) > LEAST_AVERAGE)


def _has_average(counts: Evidence, losses: Sequence[Evidence]) -> bool:
    """Whether one column of money is another divided by the counts."""
    is_several = counts.numbers > 1
    return int(is_several.sum()) >= _FEWEST_ROWS and any(
        np.isclose(mean.numbers * counts.numbers, total.numbers, rtol=1e-2)[is_several].mean()
        >= _NEARLY_ALL
        for mean in losses
        for total in losses
    )


def _grows_in_proportion(loss: Evidence, counts: Evidence) -> bool:
    """Whether the amounts are like sums of so many claims as the counts say."""
    is_usable = (loss.numbers > 0) & (counts.numbers > 0)
    positive = counts.values[counts.values > 0]
    are_small = positive.min() == 1 and np.median(positive) <= _LARGEST_COUNT
    if not are_small or is_usable.sum() < _ROWS_FOR_SLOPE:
        return False
    if _rank_correlation(loss, counts) < _RELATED:
        return False
    log_counts = np.log(counts.numbers[is_usable])
    log_losses = np.log(loss.numbers[is_usable])
    if not np.ptp(log_counts):
        return False
    return bool(_PROPORTIONAL[0] < np.polyfit(log_counts, log_losses, 1)[0] < _PROPORTIONAL[1])
