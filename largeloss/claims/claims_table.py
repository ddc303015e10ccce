"""The Claims table: what was observed, when, and from what size up."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import Block, Shown, count, figure
from largeloss._spelling import option
from largeloss.claims.basis import Basis
from largeloss.claims.completeness import (
    drifting_floor,
    incomplete_year_cautions,
    short_latest_years_cautions,
)
from largeloss.claims.gaps import recorded_years
from largeloss.claims.history import History
from largeloss.claims.origin import BALANCE_COLUMNS, SET_ASIDE_COLUMNS, Origin
from largeloss.claims.period import MONTHS_A_YEAR, Period, year_start
from largeloss.claims.policies import COLUMNS
from largeloss.claims.premium import Premium
from largeloss.claims.revaluation import Revaluation, unindexed_amounts
from largeloss.claims.yearly import index_factors
from largeloss.errors import InputError
from largeloss.findings import as_finding
from largeloss.options.tables import ReadOptions


@dataclass(frozen=True, eq=False, repr=False)
class Claims(Shown):
    """A table of claims, with the period in which they were observed.

    Make one with `read_claims` or `Claims.from_frame`.

    Attributes
    ----------
    period
        The observed period, or None if only its length is known, or not even that.
    years
        The length of the observed period, years without claims included. None if unknown.
    floor
        The reporting threshold in the money of the amounts: one number, one a year, or None.
    exposure
        Volume by year, or None.
    money_year
        The year in whose money the amounts are restated, or None.
    origin
        The source, the columns used and the rows set aside.
    history
        Each claim's valuations and report date, where the listing has them.
    index, premium
        The price levels, and the premium with the volumes that it stands for; or None.

    See Also
    --------
    read_claims : Read claims from a file or a table.
    develop : Allow for late claims, and for the movement of open ones.
    fit : Fit a model to claims.
    """

    _frame: pd.DataFrame
    period: Period | None
    years: float | None
    floor: float | Mapping[int, float] | None = None
    exposure: Mapping[int, float] | None = None
    money_year: int | None = None
    origin: Origin = field(default_factory=Origin)
    #: A month (or a year, where only years are known) taken out for cross-validation.
    held_out: int | None = None
    #: The longer record that these claims were cut from, where a model's parameters must keep the
    #: meaning that they have there: its last year's volume, and its span of time.
    cut_from: "Claims | None" = None
    history: History | None = None
    index: Mapping[int, float] | None = None
    premium: Premium | None = None
    #: The day up to which the listing is complete, if that is known.
    as_at: dt.date | None = None
    #: For one completion of developed claims: the types that occur in any completion.
    every_type: tuple[str, ...] = ()
    #: Whether the latest years are known to lack no late claims, as in a completion.
    is_complete: bool = False
    #: The basis that reading set. Claims cut short have none, and forecast their next year.
    stated_basis: Basis | None = None
    #: The one-off changes in value for which the amounts are restated, if any.
    revaluation: Revaluation | None = None

    @classmethod
    def from_frame(cls, frame: Any, **options: Unpack[ReadOptions]) -> "Claims":
        """Claims from a DataFrame or a plain list of amounts. Options are `read_claims`'s."""
        # Imported here, so that the statistics never load the reader.
        from largeloss.reading.stages import read_fields

        return cls(**read_fields(frame, options))

    @property
    def frame(self) -> pd.DataFrame:
        """A row per claim: ``amount``, ``date``, ``year``, ``type``, ``censored``.

        It has the ``expenses`` too, if they were read.
        """
        frame = self._frame[COLUMNS]
        if "expense_ratio" not in self._frame:
            return frame
        return frame.assign(expenses=frame["amount"] * self._frame["expense_ratio"])

    @property
    def rows(self) -> pd.DataFrame:
        """A row per claim, with all that is known of its policy."""
        return self._frame.copy(deep=False)

    @property
    def has_limits(self) -> bool:
        """Whether some claim has a policy limit."""
        return bool(np.isfinite(self._frame.get("policy_limit", np.inf)).any())

    @property
    def listed_amounts(self) -> Array:
        """The amounts before they were restated by the index, or by ``revalue=``."""
        return unindexed_amounts(self) / np.asarray(self._frame.get("revaluation", 1.0))

    @property
    def set_aside(self) -> pd.DataFrame:
        """The rows that are not claims: ``row``, ``reason`` and the amount cell's ``value``."""
        return self.origin.set_aside[SET_ASIDE_COLUMNS]

    @property
    def balance(self) -> pd.DataFrame:
        """Where the file's money went: a row for each column of money, named as in the file.

        ``in_file`` is the sum of the column's cells, and the other four add up to it. ``used`` is
        in the claims, ``set_aside`` is in claims that were left out, ``not_claims`` is in subtotals
        and earlier valuations, and ``unused`` is in a column that was not read.

        The figures are the file's own, before any index or exchange rate. The table is empty for
        the claims of a fit that was saved without it.
        """
        sums = self.origin.balance
        names = pd.Index(list(sums), dtype="str", name="column")
        return pd.DataFrame(list(sums.values()), names, BALANCE_COLUMNS, dtype=float)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The doubts of reading, and any cautions that the record looks incomplete.

        Each is a string with a ``code``.
        """
        findings = [as_finding(message) for message in self.origin.warnings]
        findings += incomplete_year_cautions(self) or short_latest_years_cautions(self)
        if drift := drifting_floor(self):
            findings.append(drift.caution)
        return tuple(findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What every result made from these claims must repeat."""
        unit = [self.origin.unit] if self.origin.unit else []
        as_if = [*self.origin.taken_out, *self.origin.revalued]
        return (*unit, *as_if, *self.origin.describe_set_aside(), *self.warnings)

    def by_year(self) -> pd.DataFrame:
        """The count, total, smallest and largest claim of each year, empty years included."""
        table = self._summarise("year").reindex(pd.Index(recorded_years(self), name="year"))
        return table.fillna({"claims": 0, "total": 0.0}).astype({"claims": int})

    def by_type(self) -> pd.DataFrame:
        """The count, total, smallest and largest claim of each type."""
        return self._summarise("type").loc[list(self.types)]

    def ties(self) -> pd.Series:
        """How many claims have each amount that occurs more than once, commonest first."""
        counts = self._frame["amount"].value_counts()
        return counts[counts > 1].rename("claims")

    def _summarise(self, key: str) -> pd.DataFrame:
        """The count, total, smallest and largest claim for each value of the column ``key``."""
        amounts = self._frame.groupby(key)["amount"]
        return amounts.agg(claims="size", total="sum", smallest="min", largest="max")

    def __len__(self) -> int:
        return len(self._frame)

    @cached_property
    def amounts(self) -> Array:
        """The amounts, read-only."""
        return self._frame["amount"].to_numpy()

    @cached_property
    def censored(self) -> Array:
        """Whether each claim is known only to be at least its amount."""
        return self._frame["censored"].to_numpy()

    @cached_property
    def types(self) -> tuple[str, ...]:
        """The claim types in alphabetical order; empty if there are none."""
        names = self.every_type or self._frame["type"].dropna().unique()
        return tuple(sorted(names, key=str.casefold))

    @cached_property
    def resolution(self) -> Literal["day", "year"] | None:
        """How exactly the claims are dated."""
        if self._frame["date"].notna().any():
            return "day"
        return "year" if self._frame["year"].notna().any() else None

    @property
    def calendar(self) -> Array:
        """The calendar years of the period; empty for claims without dates."""
        if self.period is None or self.resolution is None:
            return np.zeros(0, dtype=np.int64)
        return self.period.calendar

    @property
    def floors(self) -> Array:
        """The floor in each calendar year (one value without dates); 0 where none was given."""
        if isinstance(self.floor, Mapping):
            return np.array([self.floor[year] for year in self.calendar])
        return np.full(len(self.calendar) or 1, self.floor or 0.0)

    @property
    def complete_from(self) -> float:
        """The size from which every year's claims are recorded.

        That is the highest floor, or the smallest claim if no floor was given.
        """
        return float(self.amounts.min() if self.floor is None else self.floors.max())

    @property
    def volumes(self) -> Array:
        """Exposure by year, as a multiple of the last year's."""
        if self.exposure is None:
            return np.ones(len(self.calendar) or 1)
        volumes = np.array([self.exposure[year] for year in self.calendar])
        return volumes / self.exposure[self.whole_record.calendar[-1]]

    @property
    def whole_record(self) -> "Claims":
        """The record whose volume and span of time a model's parameters refer to."""
        return self if self.cut_from is None else self.cut_from

    def weights(self, steps: int = 1) -> Array:
        """Observed years times relative exposure, by ``(year, step)``.

        Claims without dates are one cell. An unknown period counts as one year.
        """
        if self.period is None or self.resolution is None:
            return np.full((1, 1), self.years or 1.0)
        finest = MONTHS_A_YEAR if self.resolution == "day" else steps
        shares = self.period.shares(steps if self.held_out is None else finest)
        if self.held_out is not None:
            shares.flat[self.held_out] = 0
        return shares.reshape(len(shares), steps, -1).sum(axis=2) * self.volumes[:, None]

    def with_rows(self, frame: pd.DataFrame) -> "Claims":
        """These claims with other rows: the same period, floors and exposure, but no history."""
        return replace(self, _frame=frame.reset_index(drop=True), history=None)

    def changed(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> "Claims":
        """These claims with ``change`` applied to their table of `rows`."""
        return self.with_rows(change(self.rows))

    @property
    def can_develop(self) -> bool:
        """Whether the listing has earlier valuations or report dates."""
        history = self.history
        return history is not None and (history.has_movement or history.has_report_dates)

    @property
    def is_developed(self) -> bool:
        """Whether `develop` made these claims."""
        return False

    @property
    def central(self) -> "Claims":
        """The claims; or if they are developed, their middle completion."""
        return self

    @property
    def versions(self) -> list["Claims"]:
        """The claims; or if they are developed, the completions that a fit samples."""
        return [self]

    @property
    def every_version(self) -> list["Claims"]:
        """The claims; or if they are developed, every completion."""
        return [self]

    def only_observed(self, what: str) -> None:
        """Refuse developed claims. ``what`` names the work that needs observed ones."""
        if self.is_developed:
            raise InputError(
                f"{what} cannot use developed claims, since part of each completion is imputed. "
                "Use claims.mature(), the years that are nearly complete, as they were reported; "
                "development_check tests the development itself."
            )

    def where(self, chosen: Array) -> "Claims":
        """The claims that the mask ``chosen`` marks, observed in the same way."""
        return self.with_rows(self._frame[chosen])

    def before(self, year: int) -> "Claims":
        """The claims of the years before ``year``, with the period ended there."""
        assert self.period is not None
        earlier = self._frame["year"].to_numpy(np.int64) < year
        if not earlier.any():
            raise InputError(f"There is no claim before {year}.")
        period = replace(
            self.period,
            end=year_start(year, self.year_starts).item() - dt.timedelta(1),
            stated=True,
        )
        return replace(
            self.where(earlier), period=period, years=period.years, premium=None, stated_basis=None
        )

    def cells(self, steps: int = 1) -> tuple[Array, Array]:
        """Each claim's place among the years, and among the ``steps`` equal parts of a year."""
        zeros = np.zeros(len(self), dtype=np.int64)
        if self.resolution is None:
            return zeros, zeros
        years = self._frame["year"].to_numpy(dtype=np.int64) - self.calendar[0]
        if steps == 1:
            return years, zeros
        months = (
            self._frame["date"].dt.month.to_numpy(np.int64) - self.year_starts
        ) % MONTHS_A_YEAR
        return years, months * steps // MONTHS_A_YEAR

    @property
    def year_starts(self) -> int:
        """The month in which a year starts."""
        return self.period.year_starts if self.period else 1

    def times(self, within: Array | float = 0.5) -> Array:
        """Each claim's time in years, such as 1985.25.

        ``within`` places a claim in its day, from 0 to 1; or in its year, if only years are known.
        """
        years = self._frame["year"].to_numpy(np.int64, na_value=0)
        if self.resolution != "day":
            return years + within
        start = year_start(years, self.year_starts)
        elapsed = (self._frame["date"].to_numpy("datetime64[D]") - start).astype(float)
        length = (year_start(years + 1, self.year_starts) - start).astype(float)
        return years + (elapsed + within) / length

    @property
    def forecast_basis(self) -> Basis:
        """The year that a forecast starts in, its money and its volume."""
        return self.stated_basis or Basis.of(self.calendar, self.money_year, premium=self.premium)

    @property
    def forecast_year(self) -> int | None:
        """The first year of a forecast."""
        return self.forecast_basis.year

    @property
    def index_factors(self) -> Array:
        """By year, what the amounts as they were listed have been multiplied by."""
        factors = index_factors(self.index, self.money_year, self.calendar)
        return np.broadcast_to(factors, len(self.calendar) or 1)

    def describe_period(self) -> str:
        """The sentence that states the observed period, and how to set it if it was guessed."""
        if self.period is None:
            if self.years is None:
                return (
                    f"Observed period: unknown. Annual figures need {option('years')} or "
                    f"{option('period')}."
                )
            return f"Observed period: {count(self.years, 'year')}."
        if self.period.stated:
            return f"Observed period: {self.period}."
        cut = ", up to the as-at date" if self.as_at == self.period.end else ""
        return (
            f"Observed period: {self.period}, taken as whole "
            f"{'calendar' if self.year_starts == 1 else 'treaty'} years from the first claim to "
            f"the last{cut}. If that is wrong, set {option('period')}."
        )

    def blocks(self) -> list[Block]:
        """What printed claims show: their range, period and basis, and what reading did."""
        amounts = self.amounts
        origin = self.origin
        lines: list[Block] = [
            f"{origin.name + ': ' if origin.name else ''}{count(len(self), 'claim')} from "
            f"{figure(amounts.min())} to {figure(amounts.max())}, total {figure(amounts.sum())}.",
            self.describe_period(),
        ]
        if self.money_year is not None:
            lines.append(f"Amounts are in the money of {self.money_year}.")
        basis = self.forecast_basis
        if basis.gap or basis.volume_year != basis.last_observed:
            lines.append(basis.line())
        if self.floor is not None:
            span = dict.fromkeys(figure(f) for f in (self.floors.min(), self.floors.max()))
            lines.append(f"Reporting floor: {' to '.join(span)}.")
        if self.censored.any():
            lines.append(f"Capped by a limit: {count(self.censored.sum(), 'claim')}.")
        if "expenses" in (frame := self.frame):
            lines.append(f"Expenses beside the amounts: {figure(frame['expenses'].sum())}.")
        if self.history is not None:
            lines.append(repr(self.history))
        lines += [*origin.notes, *origin.describe_set_aside()]
        if origin.credit:
            lines.append(f"Credit: {origin.credit}")
        return [*lines, *(f"Warning: {message}" for message in self.warnings)]
