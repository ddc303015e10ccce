"""Which columns are the dates of loss, of report and of valuation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.dates import glimpse
from largeloss.reading.values.names import ambiguous_columns

#: What a date may be of, other than the loss. The first that a name hints at holds.
_OTHER_EVENTS = ("reported", "valued", "movement", "policy", "closed", "paid")
#: The share of rows on which a pattern must hold, since a few dates may be mistyped.
_NEARLY_ALL = 0.9
#: In days: the lag of one calendar year after another, and the longest term of a policy.
_YEAR = 365
_POLICY_TERM = 366
#: A date that is typically so many days before the others is a birth, and no loss.
_LONGEST_DELAY = 5 * _POLICY_TERM
#: Years of making or of birth have over this multiple of the spread of the years of loss.
_FAR_WIDER = 1.5
#: Years are counted from the first, and those under the second lack their century.
_YEAR_0, _CENTURY = 1970, 100


@dataclass(frozen=True, eq=False)
class DateColumn:
    """A column of dates, with its sample as days since 1970."""

    column: Evidence
    days: Array
    only_years: bool

    @property
    def of(self) -> str:
        """What the name says that these are the dates of, such as "loss"; empty if it does not."""
        hints = self.column.hints
        other = next((hint for hint in _OTHER_EVENTS if hint in hints), "")
        return other or ("loss" if "occurred" in hints else "")

    @property
    def _known(self) -> Array:
        return self.days[np.isfinite(self.days)].astype("datetime64[D]")

    @property
    def years(self) -> Array:
        """Each cell's calendar year, counted from 1970."""
        years = np.full(len(self.days), np.nan)
        years[np.isfinite(self.days)] = self._known.astype("datetime64[Y]").astype(float)
        return years

    @property
    def is_constant(self) -> bool:
        """Whether several rows all have one date."""
        return len(self._known) > 1 and len(np.unique(self._known)) == 1

    def _on_first_days(self, days_later: int) -> bool:
        """Whether nearly every date, moved so many days later, is the first of a month."""
        days = self._known + np.timedelta64(days_later, "D")
        is_first = days == days.astype("datetime64[M]")
        return not self.only_years and len(days) > 1 and bool(is_first.mean() >= _NEARLY_ALL)

    @property
    def on_period_ends(self) -> bool:
        """Whether the dates are the last days of months."""
        return self._on_first_days(days_later=1)

    @property
    def is_scattered(self) -> bool:
        """Whether the dates fall on any day, as losses do."""
        return not (self.is_constant or self.on_period_ends or self._on_first_days(days_later=0))

    def lags(self, earlier: "DateColumn") -> Array:
        """The days from another column's dates to these, on the rows that have both."""
        by_year = self.only_years or earlier.only_years
        lags = _YEAR * (self.years - earlier.years) if by_year else self.days - earlier.days
        return lags[np.isfinite(lags)]

    def follows(self, earlier: "DateColumn") -> bool:
        """Whether the dates are on or after another column's."""
        lags = self.lags(earlier)
        return bool(len(lags) and np.mean(lags >= 0) >= _NEARLY_ALL)


class ChosenDates(NamedTuple):
    """The column that is chosen for a role, and why."""

    dates: DateColumn
    reason: str


class Times(NamedTuple):
    """A listing's columns of dates, and the order of day and month if together they settle it."""

    dates: list[DateColumn]
    order: str | None


def read_times(columns: Sequence[Evidence], order: str | None) -> Times:
    """Read the sample of each column of dates, in the user's ``order`` or in one that all share."""
    samples = {column: column.dates for column in columns if column.dates is not None}
    if not order:
        shared = {"dmy", "mdy", "ymd"}
        for sample in samples.values():
            shared = shared & set(sample.orders) or shared
        order = min(shared) if len(shared) == 1 else None
    dates = []
    for column, sample in samples.items():
        # The sample was read in the first of the orders that suit it.
        if order in sample.orders[1:]:
            sample = glimpse(column.sample, [order])
        dates.append(DateColumn(column, sample.days, sample.only_years))
    return Times(dates, order)


def choose_loss(dates: Sequence[DateColumn]) -> ChosenDates | None:
    """Choose the date of loss, or another date to stand in for it. None if no column will do."""
    named = [each for each in dates if each.of == "loss"]
    unnamed = [each for each in dates if not each.of]
    if len(dates) > 1:
        scattered = [each for each in unnamed if each.is_scattered]
        hinted = [each for each in unnamed if each.column.hints and not each.is_constant]
        unnamed = scattered if scattered or named else hinted
    named = list(dict.fromkeys(_with_century(each, dates) for each in named))
    unnamed = list(dict.fromkeys(_with_century(each, dates) for each in unnamed))
    if named:
        finer = [each for each in unnamed if _refines_a_year(each, named)]
        candidates = _without_repeated_years([*named, *finer])
        reason = "its name"
    elif unnamed:
        candidates = _without_repeated_years(unnamed)
        reason = "its dates vary, and come before any others"
    else:
        return _stand_in(dates)
    candidates = _without_years_of_making(candidates)
    fullest = list(dict.fromkeys(_fullest_twin(each, dates) for each in candidates))
    loss = _earliest(fullest) if len(fullest) > 1 else fullest[0]
    if loss not in candidates:
        reason = f"it has the dates of {candidates[0].column.name!r}, and has them on more rows"
    for other in dates:
        is_reported_earlier = other.of == "reported" and not other.follows(loss)
        if is_reported_earlier and len(other.lags(loss)) >= TELLING:
            raise ambiguous_columns([loss.column.name, other.column.name], "date")
    if not named and not loss.column.hints and _may_be_a_later_date(loss, dates):
        raise ambiguous_columns([each.column.name for each in dates], "date")
    return ChosenDates(loss, reason)


def _with_century(short: DateColumn, dates: Sequence[DateColumn]) -> DateColumn:
    """Return a column that has two-digit years in full, at best with days; or else ``short``."""
    has_year = np.isfinite(short.days)
    years = short.years[has_year] + _YEAR_0
    if not short.only_years or not len(years) or years.max() >= _CENTURY:
        return short

    def spells_out(other: DateColumn) -> bool:
        in_full = other.years[has_year] + _YEAR_0
        agrees = (in_full >= _CENTURY) & (in_full % _CENTURY == years)
        return other.of in ("", short.of) and bool(agrees.mean() >= _NEARLY_ALL)

    def merit(other: DateColumn) -> tuple[int, bool, bool]:
        return int(np.isfinite(other.days).sum()), not other.only_years, other.of == short.of

    return max(filter(spells_out, dates), key=merit, default=short)


def _fullest_twin(chosen: DateColumn, dates: Sequence[DateColumn]) -> DateColumn:
    """Return a column that dates the same event and fills the holes, or else the ``chosen`` one."""
    has_date = np.isfinite(chosen.days)

    def is_twin(other: DateColumn) -> bool:
        if other.of not in ("", "loss") or other.only_years != chosen.only_years:
            return False
        lags = other.lags(chosen)
        # The time at which a loss was noticed, or its time in another zone, may be past midnight.
        is_same_event = len(lags) >= TELLING and np.mean(np.abs(lags) <= 1) >= _NEARLY_ALL
        return bool(is_same_event and np.isfinite(other.days[has_date]).all())

    return max([chosen, *filter(is_twin, dates)], key=lambda each: np.isfinite(each.days).sum())


def _without_years_of_making(dates: Sequence[DateColumn]) -> list[DateColumn]:
    """Return the columns without years that lie long before some full dates, and spread far wider.

    Those say when a ship or a house was built, or when someone was born.
    """

    def is_of_making(years: DateColumn, full: DateColumn) -> bool:
        lags = full.lags(years)
        if not years.only_years or years.of == "loss" or full.only_years or len(lags) < TELLING:
            return False
        is_wider = np.nanstd(years.years) > _FAR_WIDER * np.nanstd(full.years)
        return bool(is_wider and np.median(lags) > _LONGEST_DELAY)

    return [each for each in dates if not any(is_of_making(each, other) for other in dates)]


def _refines_a_year(dates: DateColumn, named: Sequence[DateColumn]) -> bool:
    """Whether a plain "date" always lies in a named year of loss, and so is the date of loss."""
    is_within = any(years.only_years and not dates.lags(years).any() for years in named)
    return is_within and "date" in dates.column.hints


def _may_be_a_later_date(chosen: DateColumn, dates: Sequence[DateColumn]) -> bool:
    """Whether an unnamed column of month ends comes before the chosen dates.

    Those could be the months of loss, and the chosen dates those of report.
    """
    rivals = (each for each in dates if each is not chosen and not each.of and not each.is_constant)
    return any(
        rival.on_period_ends and chosen.follows(rival) and not rival.follows(chosen)
        for rival in rivals
    )


def _without_repeated_years(dates: Sequence[DateColumn]) -> list[DateColumn]:
    """Return the columns without those of years that only repeat a column of full dates."""
    full_dates = [each for each in dates if not each.only_years]

    def repeats(years: DateColumn, full: DateColumn) -> bool:
        is_named = full.of == "loss" or "date" in full.column.hints
        # A treaty year is its date's year, or the one before.
        return bool(np.isin(full.lags(years), (0, _YEAR) if is_named else 0).all())

    return [
        each
        for each in dates
        if not (each.only_years and any(repeats(each, full) for full in full_dates))
    ]


def _earliest(dates: Sequence[DateColumn]) -> DateColumn:
    """Return the column that comes before all others, unless it may be of policies or births."""
    earliest = [each for each in dates if all(other.follows(each) for other in dates)]
    if len(earliest) > 1:
        if all(np.array_equal(each.days, earliest[0].days, equal_nan=True) for each in earliest):
            return earliest[0]
    elif earliest:
        (first,) = earliest
        lags = min((each.lags(first) for each in dates if each is not first), key=np.median)
        # Losses are spread over a policy's term, while reports crowd soon after the loss.
        may_be_inception = lags.max() <= _POLICY_TERM and np.median(lags) > _POLICY_TERM / 4
        if len(lags) >= TELLING and not may_be_inception and np.median(lags) < _LONGEST_DELAY:
            return first
    raise ambiguous_columns([each.column.name for each in dates], "date")


def _stand_in(dates: Sequence[DateColumn]) -> ChosenDates | None:
    """Choose the one other date, such as that of report, that can stand in for the loss's."""
    usable = [
        each
        for each in dates
        if each.of != "valued" and each.column.hints & {"date", "year"} and not each.is_constant
    ]
    if len(usable) > 1:
        raise ambiguous_columns([each.column.name for each in usable], "date")
    if usable:
        return ChosenDates(usable[0], "there is no date of loss, and it stands in for one")
    return None


def choose_valued(dates: Sequence[DateColumn], loss: DateColumn | None) -> ChosenDates | None:
    """Choose the date at which a row was valued or booked, by the first test that one passes."""
    later = [each for each in dates if loss is None or each.follows(loss)]
    unnamed = [] if loss is None else [each for each in later if not each.of]
    by_name = "its name, and it follows the loss"
    for candidates, reason in (
        ([each for each in later if each.of == "valued"], by_name),
        ([each for each in later if each.of in ("movement", "paid")], by_name),
        ([each for each in unnamed if each.on_period_ends], "it falls on period ends"),
        (
            [each for each in unnamed if each.is_constant and not each.only_years],
            "it is one date, after every loss",
        ),
    ):
        if len(candidates) == 1:
            return ChosenDates(candidates[0], reason)
    return None


def choose_reported(dates: Sequence[DateColumn], loss: DateColumn | None) -> ChosenDates | None:
    """Choose the date on which the claim was reported, if just one column is named so."""
    if loss is None:
        return None
    named = [d for d in dates if d.of == "reported" and d.follows(loss) and not d.is_constant]
    return ChosenDates(named[0], "its name, and it follows the loss") if len(named) == 1 else None
