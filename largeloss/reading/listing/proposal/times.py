"""Which columns are the dates of loss, of report and of valuation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.dates import glimpse
from largeloss.reading.values.names import ambiguous_columns

#: What a date may be of, other than the loss. The first that a name hints at holds.
_OTHER = ("reported", "valued", "movement", "policy", "closed", "paid")
_NEARLY_ALL = 0.9
_YEAR = 366


@dataclass(frozen=True, eq=False)
class Timed:
    """A column of dates, with its sample as days since 1970."""

    column: Evidence
    days: Array
    only_years: bool

    @property
    def of(self) -> str:
        """What the name says that it is the date of; empty if it does not."""
        hints = self.column.hints
        other = next((hint for hint in _OTHER if hint in hints), "")
        return other or ("loss" if "occurred" in hints else "")

    @property
    def _known(self) -> Array:
        return self.days[np.isfinite(self.days)].astype("datetime64[D]")

    @property
    def years(self) -> Array:
        """Each cell's calendar year, counted from 1970."""
        found = np.full(len(self.days), np.nan)
        found[np.isfinite(self.days)] = self._known.astype("datetime64[Y]").astype(float)
        return found

    @property
    def is_constant(self) -> bool:
        """Whether several rows all have one date."""
        return len(self._known) > 1 and len(np.unique(self._known)) == 1

    def _on_first_days(self, shift: int) -> bool:
        days = self._known + np.timedelta64(shift, "D")
        first = days == days.astype("datetime64[M]")
        return not self.only_years and len(days) > 1 and bool(first.mean() >= _NEARLY_ALL)

    @property
    def on_period_ends(self) -> bool:
        """Whether the dates are the last days of months."""
        return self._on_first_days(1)

    @property
    def is_scattered(self) -> bool:
        """Whether the dates fall on any day, as losses do."""
        return not (self.is_constant or self.on_period_ends or self._on_first_days(0))

    def lags(self, earlier: "Timed") -> Array:
        """Days after another column's, on the rows that have both."""
        by_year = self.only_years or earlier.only_years
        lags = 365 * (self.years - earlier.years) if by_year else self.days - earlier.days
        return lags[np.isfinite(lags)]

    def follows(self, earlier: "Timed") -> bool:
        """Whether the dates are on or after another column's."""
        lags = self.lags(earlier)
        return bool(len(lags) and np.mean(lags >= 0) >= _NEARLY_ALL)


def read_times(columns: Sequence[Evidence], order: str | None) -> tuple[list[Timed], str | None]:
    """The columns of dates, and the order of day and month if together they settle it."""
    dated = [(column, column.dates) for column in columns if column.dates is not None]
    orders = {order} if order else {"dmy", "mdy", "ymd"}
    for _, found in dated:
        orders = orders & set(found.orders) or orders
    order = order or (min(orders) if len(orders) == 1 else None)
    times = []
    for column, found in dated:
        if order in found.orders[1:]:
            found = glimpse(column.sample, [order])
        times.append(Timed(column, found.days, found.only_years))
    return times, order


def choose_loss(times: Sequence[Timed]) -> tuple[Timed | None, str]:
    """The date of loss and the reason; or None, and why no column will do."""
    named = [t for t in times if t.of == "loss"]
    plain = [t for t in times if not t.of]
    if len(times) > 1:
        plain = [t for t in plain if t.is_scattered] or [
            t for t in plain if t.column.hints and not named and not t.is_constant
        ]
    if named:
        # A plain date in the named year is the same date, more exactly.
        finer = [t for t in plain if any(n.only_years and not t.lags(n).any() for n in named)]
        found = _finest([*named, *(t for t in finer if "date" in t.column.hints)])
        reason = "its name"
    elif plain:
        found = _finest(plain)
        reason = "its dates vary, and come before any others"
    else:
        return _stand_in(times)
    if len(found) > 1:
        found = _earliest(found)
    for other in times:
        before = other.of == "reported" and not other.follows(found[0])
        if before and len(other.lags(found[0])) >= TELLING:
            raise ambiguous_columns([found[0].column.name, other.column.name], "date")
    if not named and not found[0].column.hints and _may_be_a_later_date(found[0], times):
        raise ambiguous_columns([t.column.name for t in times], "date")
    return found[0], reason


def _may_be_a_later_date(chosen: Timed, times: Sequence[Timed]) -> bool:
    """A column of unknown name, in the middle of others that we could not rule out either."""
    doubtful = (t for t in times if t is not chosen and not t.of and not t.is_constant)
    return any(chosen.follows(t) and not t.follows(chosen) and t.on_period_ends for t in doubtful)


def _finest(times: Sequence[Timed]) -> list[Timed]:
    """Without the years that only repeat a column of full dates."""
    full = [t for t in times if not t.only_years]
    dated = [t for t in full if t.of == "loss" or "date" in t.column.hints]

    def repeats(years: Timed) -> bool:
        # A treaty year is its date's year, or the one before.
        return any(np.isin(t.lags(years), (0, 365) if t in dated else 0).all() for t in full)

    return [t for t in times if not (t.only_years and repeats(t))]


def _earliest(times: Sequence[Timed]) -> list[Timed]:
    """The loss comes first, unless the first is a policy's start or a birth."""
    first = [t for t in times if all(other.follows(t) for other in times)]
    if len(first) > 1 and all(np.array_equal(t.days, first[0].days, equal_nan=True) for t in first):
        return first[:1]
    if len(first) == 1:
        lags = min((t.lags(first[0]) for t in times if t is not first[0]), key=np.median)
        within_a_policy = lags.max() <= _YEAR and np.median(lags) > _YEAR / 4
        if len(lags) >= TELLING and not within_a_policy and np.median(lags) < 5 * _YEAR:
            return first
    raise ambiguous_columns([t.column.name for t in times], "date")


def _stand_in(times: Sequence[Timed]) -> tuple[Timed | None, str]:
    usable = [t for t in times if t.of in ("reported", "policy", "closed", "paid", "movement", "")]
    usable = [t for t in usable if t.column.hints & {"date", "year"} and not t.is_constant]
    if len(usable) > 1:
        raise ambiguous_columns([t.column.name for t in usable], "date")
    if usable:
        return usable[0], "there is no date of loss, and it stands in for one"
    return None, ""


def choose_valued(times: Sequence[Timed], loss: Timed | None) -> tuple[Timed | None, str]:
    """The date at which a row was valued or booked."""
    later = [t for t in times if loss is None or t.follows(loss)]
    for found, reason in (
        ([t for t in later if t.of == "valued"], "its name, and it follows the loss"),
        ([t for t in later if t.of in ("movement", "paid")], "its name, and it follows the loss"),
        ([t for t in later if not t.of and loss and t.on_period_ends], "it falls on period ends"),
        (
            [t for t in later if not t.of and loss and t.is_constant and not t.only_years],
            "it is one date, after every loss",
        ),
    ):
        if len(found) == 1:
            return found[0], reason
    return None, ""


def choose_reported(times: Sequence[Timed], loss: Timed | None) -> tuple[Timed | None, str]:
    """The date on which the claim was reported."""
    later = [t for t in times if loss is not None and t.follows(loss) and not t.is_constant]
    named = [t for t in later if t.of == "reported"]
    if len(named) == 1:
        return named[0], "its name, and it follows the loss"
    return None, ""
