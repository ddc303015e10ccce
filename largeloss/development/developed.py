"""Claims with many completions, and the evidence for them."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from largeloss._arguments import Array, whole
from largeloss._display import Block, count
from largeloss._rounding import ROUNDING
from largeloss.claims.claims_table import Claims
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.claims.policies import kept, within_limits
from largeloss.development.central import Central, by_weight
from largeloss.development.positions import Positions
from largeloss.development.triangles import Measure, chain_ladder, triangle
from largeloss.distributions.strata import Strata
from largeloss.errors import InputError

#: A fit samples so many of the completions, spread evenly from the lightest to the heaviest.
FITTED = 20
#: A year is mature if its number of claims is expected to change by less than this share.
_MATURE = 0.1
#: A year's change is taken with that of the years before it, this many in all, so that chance
#: alone does not mark it as immature.
_YEARS_TOGETHER = 3
_INTERVAL = (0.05, 0.95)

type DevelopedFrom = Literal["valuations", "report dates", "pattern"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Developed(Claims):
    """Claims as reported, with many ways in which they may end. `develop` makes them.

    They stand wherever claims do. ``frame`` and ``amounts`` are as reported.

    Attributes
    ----------
    completions
        A row per completion and claim: ``completion``, ``year``, ``amount``, ``date``, ``type``,
        ``censored``, and ``claim``, which is -1 for a late one. None is under the floor.
    basis
        What was developed from: ``"valuations"``, ``"report dates"`` or ``"pattern"``.

    See Also
    --------
    develop : Make developed claims.
    development_check : Test the development on the listing's own past.
    """

    completions: pd.DataFrame
    basis: DevelopedFrom
    #: The yearly steps taken.
    years_ahead: int
    #: The notes and cautions of the development.
    remarks: tuple[str, ...] = ()
    most_fitted: int = field(default=FITTED)
    #: The central completion of the standard development. A fit saved in format 2 or 3 has none,
    #: and takes the middle one of its own completions.
    standard: Central | None = None
    #: Whether `thinned` chose the completions, for fits that are compared with each other.
    is_thinned: bool = False

    @cached_property
    def as_reported(self) -> Claims:
        """The claims without their development."""
        return Claims(**{each.name: getattr(self, each.name) for each in fields(Claims)})

    @cached_property
    def types(self) -> tuple[str, ...]:
        """The types of the claims as reported, and of any completion, in alphabetical order."""
        names = {*self.as_reported.types, *self.completions["type"].dropna().unique()}
        if names:
            names |= set(self.central_rows["type"].dropna())
        return tuple(sorted(names, key=str.casefold))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of the middle completion, whose latest years lack no claims."""
        return self.central.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What every result made from these claims must repeat."""
        return (*super().notes, *self.remarks)

    @property
    def is_developed(self) -> bool:
        return True

    @cached_property
    def _completion_count(self) -> int:
        return int(self.completions["completion"].max()) + 1

    def completed(self, number: int) -> Claims:
        """The completion with this number, as claims."""
        first, after = np.searchsorted(self.completions["completion"], [number, number + 1])
        return self._as_claims(self.completions.iloc[first:after])

    def _as_claims(self, rows: pd.DataFrame) -> Claims:
        """The rows of one completion, as claims that need no further development."""
        claims = self.as_reported.with_rows(kept(rows))
        floor = self.complete_from if self.floor is None else self.floor
        return replace(claims, floor=floor, every_type=self.types, is_complete=True)

    @cached_property
    def central(self) -> Claims:
        """A completion of median weight, as claims. The threshold and the priors are set from it.

        It is the same whatever the seed and the number of completions.
        """
        return self._as_claims(self.central_rows)

    @cached_property
    def central_rows(self) -> pd.DataFrame:
        """The central completion, in the columns of ``completions``."""
        return (self.standard or Central(self.completions)).rows

    @cached_property
    def _by_weight(self) -> Array:
        """The numbers of the completions, from the lightest to the heaviest."""
        return by_weight(self.completions)

    def _evenly_spread(self, most: int) -> Array:
        """The numbers of at most ``most`` completions, evenly spread from light to heavy."""
        size = min(most, self._completion_count)
        ranks = ((np.arange(size) + 0.5) * self._completion_count / size).astype(int)
        return np.sort(self._by_weight[ranks])

    @cached_property
    def versions(self) -> list[Claims]:
        """The completions that a fit samples."""
        return [self.completed(number) for number in self._evenly_spread(self.most_fitted)]

    def thinned(self, most: int) -> "Developed":
        """These claims with only ``most`` completions, evenly spread from light to heavy.

        A fit samples them all, so two fits that differ in some other way use the same ones.
        """
        numbers = self._evenly_spread(most)
        rows = self.completions[self.completions["completion"].isin(numbers)]
        rows = rows.assign(completion=np.searchsorted(numbers, rows["completion"]))
        rows = rows.reset_index(drop=True)
        return replace(self, completions=rows, every_type=self.types, is_thinned=True)

    def strata(self, version_of_draw: Array) -> Strata | None:
        """The completions behind a fit's draws, given each draw's place in `versions`.

        It is None for thinned claims, whose fits share their completions and so their luck.
        """
        if self.is_thinned or not version_of_draw.any():
            return None
        numbers = self._evenly_spread(self.most_fitted)
        rank_among_all = np.argsort(self._by_weight)[numbers]
        used, rank = np.unique(rank_among_all[version_of_draw], return_inverse=True)
        return Strata(rank, len(used), self._completion_count)

    @cached_property
    def every_version(self) -> list[Claims]:
        """All the completions."""
        return [self.completed(number) for number in range(self._completion_count)]

    def with_rows(self, frame: pd.DataFrame) -> Claims:
        """The claims as reported, with other rows. The result has no development."""
        return self.as_reported.with_rows(frame)

    def changed(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Claims:
        """These claims with ``change`` applied to the reported rows and to every completion."""
        parts = [
            change(rows).assign(completion=n) for n, rows in self.completions.groupby("completion")
        ]
        frame = change(self.rows).reset_index(drop=True)
        return replace(
            self,
            _frame=frame,
            history=None,
            completions=pd.concat(parts, ignore_index=True),
            standard=Central(change(self.central_rows).assign(completion=0)),
        )

    def mature(self) -> Claims:
        """The claims as reported, of the years before the first that is far from complete."""
        table = self.table()
        table = table.assign(change=table["ultimate"] - table["reported"])
        sums = table[["change", "ultimate"]].rolling(_YEARS_TOGETHER, min_periods=1).sum()
        immature = sums.index[sums["change"].abs() > _MATURE * sums["ultimate"]]
        claims = self.before(immature[0]) if len(immature) else self.with_rows(self.rows)
        return replace(claims, is_complete=True)

    # The evidence.

    def measure(self, layer: Any = None) -> Measure:
        """The function that gives what each row of claims counts for in the tables.

        That is what the claim puts into the ``layer``. Without a layer it is 1 for a claim that has
        reached the floor, and else 0.
        """
        if layer is None:
            least = np.maximum(self.floors * (1 - ROUNDING), np.nextafter(0, 1))
            if self.floor is None:
                least = least + self.complete_from * (1 - ROUNDING)
            return lambda rows: (rows["amount"] >= least[self._calendar_places(rows)]).to_numpy(
                float
            )
        if not hasattr(layer, "of_claims") or layer.types or layer.has_annual_terms:
            raise InputError(
                "Development is shown for one ExcessOfLoss on all types, without annual terms, not "
                f"{layer!r}. For a whole programme, use burning_cost."
            )
        layer = layer.indexed
        if layer.least_claim < self.complete_from * (1 - ROUNDING):
            raise InputError(
                f"{layer.name!r} attaches under the floor, {self.complete_from:g}. Raise it."
            )
        layer.check_expenses("expense_ratio" in self._frame)

        def recovered(rows: pd.DataFrame) -> Array:
            amounts = within_limits(rows)["amount"].to_numpy()
            ratios = np.asarray(rows.get("expense_ratio", 0.0))
            return layer.share * layer.with_expenses(amounts, ratios)

        return recovered

    def _calendar_places(self, rows: pd.DataFrame) -> Array:
        """The place of each row's year in the calendar."""
        return rows["year"].to_numpy(np.int64) - self.calendar[0]

    @cached_property
    def _positions(self) -> Positions:
        """The history as positions, for the triangles. Claims without one are refused."""
        if self.basis == "pattern" or self.history is None:
            raise InputError(
                "A triangle needs valuations or report dates, which were not used here."
            )
        return Positions.of(self.as_reported, by_report=self.basis == "report dates")

    def triangle(self, layer: Any = None) -> pd.DataFrame:
        """The number of claims at or over the floor, or a layer's losses, by year and age."""
        return triangle(self._positions, self.measure(layer))

    def totals(self, layer: Any = None, late: bool | None = None) -> Array:
        """The ultimate number of claims, or a layer's losses, by ``(completion, year)``.

        With ``late=True`` only the late claims count, and with False only the listed ones. A gap
        year is left out, as it is in `table`.
        """
        rows = self.completions
        values = self.measure(layer)(rows)
        if late is not None:
            values = np.where((rows["claim"] < 0) == late, values, 0.0)
        shape = self._completion_count, len(self.calendar)
        cell = rows["completion"].to_numpy() * len(self.calendar) + self._calendar_places(rows)
        totals = np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)
        return without_gaps(self, totals, axis=1)

    def table(self, layer: Any = None) -> pd.DataFrame:
        """By recorded year, the number of claims or a layer's losses, from reported to ultimate.

        ``reported``, ``late`` and ``movement`` add up to ``ultimate``, the mean of the completions.
        ``lower`` and ``upper`` are its 90% interval. ``chain_ladder`` is for comparison. In a
        year that is observed in part, every column is for that part alone.
        """
        year = self.cells()[0]
        reported = np.bincount(year, self.measure(layer)(self.rows), len(self.calendar))
        reported = without_gaps(self, reported)
        totals = self.totals(layer)
        late = self.totals(layer, late=True).mean(axis=0)
        lower, upper = np.quantile(totals, _INTERVAL, axis=0)
        ladder: Array | float = np.nan
        if self.basis != "pattern" and self.history is not None:
            ladder = chain_ladder(self._positions, self.measure(layer), self.years_ahead)
        movement = totals.mean(axis=0) - reported - late
        columns = {
            "reported": reported,
            "late": late,
            "movement": np.where(np.abs(movement) > ROUNDING * (reported + late), movement, 0.0),
            "ultimate": totals.mean(axis=0),
            "lower": lower,
            "upper": upper,
            "chain_ladder": ladder,
        }
        return pd.DataFrame(columns, pd.Index(recorded_years(self), name="year"))

    def open_claims(self, n: int = 10) -> pd.DataFrame:
        """The largest open claims, each with the mean and 90% range of its ultimate amount.

        An amount under the floor counts as 0.
        """
        if self.basis != "valuations" or self.history is None:
            raise InputError(
                "Claims move only if the listing has their valuations, and it has not."
            )
        status = self.history.valuations.groupby("claim")["open"].last()
        listed = self.history.claims[(status != 0).to_numpy()].nlargest(whole("n", n), "amount")
        rows = self.completions[self.completions["claim"].isin(listed.index)]
        ultimates = np.zeros((self._completion_count, len(listed)))
        ultimates[rows["completion"], listed.index.get_indexer(rows["claim"])] = rows["amount"]
        lower, upper = np.quantile(ultimates, _INTERVAL, axis=0)
        table = listed[["id", "year", "amount"]].rename(columns={"amount": "reported"})
        return table.assign(ultimate=ultimates.mean(axis=0), lower=lower, upper=upper).set_index(
            "id"
        )

    def blocks(self) -> list[Block]:
        """What printed claims show, and then the outcome of the development."""
        table = self.table()
        return [
            *super().blocks(),
            f"Developed from the {self.basis}, in {count(self._completion_count, 'completion')}: "
            f"{table['reported'].sum():,.0f} claims become {table['ultimate'].sum():,.0f} on "
            "average.",
            *self.remarks,
        ]
