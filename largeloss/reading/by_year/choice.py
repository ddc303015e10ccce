"""Which of a sheet's series by year is read for an option."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from largeloss.notation.words import plain
from largeloss.reading.by_year.proposal import (
    CLASSES,
    ESTIMATE,
    FINAL,
    ON_LEVEL,
    SUBJECT,
    YearlyColumn,
    named_for,
)
from largeloss.reading.by_year.value_kinds import form_of_values
from largeloss.reading.table_names import is_plain_index
from largeloss.reading.values.ties import is_multiple

#: The options that are price levels, and those that may be written as yearly changes.
INDICES = ("index", "premium_index")
CHANGING = (*INDICES, "rate_change")
#: A sum of rounded figures may miss their total by this share.
ROUNDED_SUM = 2e-3

_ACTUAL = r"\b(final|actual|ultimate)\b"
_EARNED = r"\b(earned|[gn]ep)\b"
#: A column for a part of the year, as in "Q1", "Quartal" or "Mar".
_SEASON = (
    r"\b(q ?[1-4]|t ?[1-4]|quarter|trimestre|quartal"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
#: The column for the whole year beside such parts, as in "Annual average".
_WHOLE_YEAR = r"^(annual|year\w*|average|avg)( average| avg)?$"
#: The one of several indices that is meant for the claims, as in "Selected index".
SELECTED = r"\b(selected|weighted|claims?|severity|used|applied)\b"
#: The forms of an index, from the one that needs the least conversion.
_FORMS = ("levels", "changes", "percents", "factors", "to_date")
_QUARTERS_OR_MONTHS = (4, 12)
#: An index on a new base has fewer years than this in common with the old one.
_LONG_OVERLAP = 4


class Picked(NamedTuple):
    """The columns that fit best, those that estimate their empty cells, and any close rivals."""

    best: list[YearlyColumn]
    estimates: Sequence[YearlyColumn] = ()
    rivals: Sequence[YearlyColumn] = ()
    #: Whether the best are parts of one series: classes to add up, or bases to link.
    are_parts: bool = False
    #: "mean" if the parts are quarters or months, which are averaged.
    repeats: str | None = None


class _Standing(NamedTuple):
    """How well a column serves as the premium. Earlier fields count first, and True is better."""

    is_of_its_day: bool
    is_no_estimate: bool = False
    is_subject: bool = False
    is_earned: bool = False
    is_final: bool = False

    @property
    def is_estimate(self) -> bool:
        """Whether the column estimates the premium of its day, and so may fill an empty cell."""
        return self.is_of_its_day and not self.is_no_estimate

    def is_rival_of(self, best: "_Standing") -> bool:
        """Whether the column is as good as the ``best``, except that it is not called earned."""
        is_alike = self.is_no_estimate and self.is_subject == best.is_subject
        return is_alike and self.is_earned != best.is_earned


def pick(series: Sequence[YearlyColumn], table: str) -> Picked:
    """Return the series that fit an option best.

    The choice is made only if one series is best, or if the best are parts of one.
    """
    candidates = _candidates(series, table)
    if len(candidates) < 2:
        return Picked(candidates)
    is_one_table = all(each.grid is candidates[0].grid for each in candidates)
    if table == "premium":
        if is_one_table and _are_classes(candidates):
            return Picked(candidates, are_parts=True)
        return _pick_premium(candidates)
    if table != "rate_change" and is_one_table and _follow_on(candidates):
        return Picked(candidates, are_parts=True)
    if table in CHANGING:
        return _pick_changing(candidates, table, is_one_table)
    return Picked(candidates)


def _candidates(series: Sequence[YearlyColumn], table: str) -> list[YearlyColumn]:
    """Return the series named for an option, or else all. A total stands in for its parts."""
    candidates = named_for(series, table)
    if not candidates and table in INDICES:
        candidates = named_for(series, "index") or [s for s in series if is_plain_index(s.name)]
    candidates = candidates or list(series)
    if table in ("premium", "exposure") and (total := _total_of(candidates)):
        return [total, *(each for each in candidates if each.says(ESTIMATE))]
    return candidates


def _total_of(candidates: Sequence[YearlyColumn]) -> YearlyColumn | None:
    """Return the column that is the sum of two or more others, leaving estimates aside."""
    parts = [s for s in candidates if s.grid is candidates[0].grid and not s.says(ESTIMATE)]
    if len(parts) <= 2:
        return None
    # With the total among them, the columns add up to twice the total.
    every = np.sum([np.nan_to_num(each.numbers) for each in parts], axis=0)
    for each in parts:
        known = np.isfinite(each.numbers) & (every != each.numbers)
        if known.any() and np.allclose(2 * each.numbers[known], every[known], rtol=ROUNDED_SUM):
            return each
    return None


def _are_classes(candidates: Sequence[YearlyColumn]) -> bool:
    """Whether the columns are the premiums of several classes of business, all on one basis."""
    bases = {re.sub(CLASSES, "", plain(each.name)).strip() for each in candidates if each.table}
    return len(bases) <= 1 and all(s.says(CLASSES) and not s.says("total") for s in candidates)


def _follow_on(candidates: Sequence[YearlyColumn]) -> bool:
    """Whether each series takes over from the one before, after a year or two in common."""
    known = [np.isfinite(each.numbers) for each in candidates]
    return all(0 < (a & b).sum() < min(a.sum(), b.sum(), _LONG_OVERLAP) for a, b in pairwise(known))


def _pick_changing(candidates: list[YearlyColumn], table: str, is_one_table: bool) -> Picked:
    """Choose among several columns for an index, or for the rate changes."""
    candidates = [each for each in candidates if each.says(_WHOLE_YEAR)] or candidates
    are_seasons = all(each.says(_SEASON) for each in candidates)
    if table in INDICES and are_seasons and len(candidates) in _QUARTERS_OR_MONTHS:
        return Picked(candidates, are_parts=True, repeats="mean")
    published = [each for each in candidates if not each.says(ESTIMATE)]
    if len(published) == 1 and is_one_table:
        return Picked(published, [each for each in candidates if each not in published])
    selected = [each for each in candidates if each.says(SELECTED)] or candidates
    # The same series is often there as levels, as changes and as factors.
    ranks = {each: _rank_of_form(each, table) for each in selected}
    best = [each for each in selected if ranks[each] == min(ranks.values())]
    if table in INDICES and is_one_table and min(ranks.values()) == 0:
        best = _on_one_base(best)
    usual = [each for each in best if is_plain_index(each.name)] or best
    return Picked(usual, rivals=[each for each in best if each not in usual])


def _on_one_base(levels: list[YearlyColumn]) -> list[YearlyColumn]:
    """Return the series of price levels, without those that only rebase a longer or earlier one."""
    kept: list[YearlyColumn] = []
    for each in sorted(levels, key=lambda each: np.isnan(each.numbers).sum()):
        if not any(is_multiple(each.numbers, other.numbers) for other in kept):
            kept.append(each)
    return [each for each in levels if each in kept]


def _rank_of_form(series: YearlyColumn, table: str) -> int:
    """Return 0 for a series in the form that an option needs, and more the further it is off."""
    numbers = series.numbers[np.isfinite(series.numbers)]
    form = form_of_values(numbers, table, series.name).form
    if table == "rate_change":
        return 1 if form in ("levels", "to_date") else 0
    return _FORMS.index(form)


def _standing(series: YearlyColumn, any_is_actual: bool) -> _Standing:
    if series.says(ON_LEVEL):
        return _Standing(is_of_its_day=False)
    is_early = series.says(ESTIMATE) or (any_is_actual and series.says("revised"))
    if is_early and not series.says(_ACTUAL):
        return _Standing(is_of_its_day=True, is_no_estimate=False)
    return _Standing(
        is_of_its_day=True,
        is_no_estimate=True,
        is_subject=series.says(SUBJECT),
        is_earned=series.says(_EARNED),
        is_final=series.says(FINAL),
    )


def _pick_premium(candidates: Sequence[YearlyColumn]) -> Picked:
    """Choose among several columns of premium, and find the estimates that fill its gaps."""
    any_is_actual = any(each.says(_ACTUAL) for each in candidates)
    standings = {each: _standing(each, any_is_actual) for each in candidates}
    highest = max(standings.values())
    best = [each for each in candidates if standings[each] == highest]
    best = [each for each in best if each.says(FINAL)] or best
    others = [each for each in candidates if each not in best]
    gaps = np.isnan(best[0].numbers)
    estimates = [s for s in others if s.grid is best[0].grid and standings[s].is_estimate]
    estimates = [each for each in estimates if np.isfinite(each.numbers[gaps]).any()]
    # The latest estimate comes first: a revised one, or else the one furthest to the right.
    estimates.sort(key=lambda each: (each.says(FINAL), each.column.position), reverse=True)
    return Picked(best, estimates, [s for s in others if standings[s].is_rival_of(highest)])
