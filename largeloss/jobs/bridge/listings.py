"""This year's claims as they would be with last year's period, index or volumes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.gaps import carried_over_gaps
from largeloss.claims.history import History
from largeloss.claims.period import Period
from largeloss.claims.policies import as_listed, indexed, indexed_floors, usual_deductibles
from largeloss.findings import Finding, caution
from largeloss.jobs.bridge.relation import observed_in
from largeloss.options.job import Job

type ByYear = Mapping[int, float]


class Listings(NamedTuple):
    """The claims after each of the first three steps. After the fourth they are this year's."""

    old_claims: Claims
    new_claims: Claims
    inflation: Claims
    #: The growth of prices from last year's money to this year's.
    growth: float
    cautions: list[Finding]


def listings_between(last: Claims, this: Claims, last_job: Job, this_job: Job) -> Listings:
    """Lead from last year's claims to this year's. Neither has been developed."""
    if this.resolution is None:
        return _without_dates(last, this)
    last_basis = last.forecast_basis
    this_basis = this.forecast_basis
    volume_year = last_basis.volume_year
    assert volume_year is not None
    years = {*last.calendar.tolist(), *this.calendar.tolist(), volume_year}
    years |= {year for year in (last.money_year, this.money_year) if year is not None}
    last_index = _extended(last.index, this.index, years)
    this_index = _extended(this.index, last.index, years)
    # A premium is deflated by the index, so a revised index revises the volumes too.
    revision = {year: this_index[year] / last_index[year] for year in years}

    in_last_money = _restated(this, last_index if last.index else None, last.money_year)
    old, cautions = _of_last_period(in_last_money, last)

    this_volumes = this.exposure
    if this_volumes and _is_deflated_by_index(this, this_job):
        this_volumes = {year: volume * revision[year] for year, volume in this_volumes.items()}
    volumes = _extended(last.exposure, this_volumes, this.calendar.tolist())
    forecast_volume = last_basis.volume * _at_end(last, last.exposure)
    runs_on = this_basis.last_observed != last_basis.last_observed
    year = this_basis.year if runs_on else last_basis.year
    new = _at_volumes(in_last_money, last.exposure and volumes, forecast_volume, year)

    if _is_deflated_by_index(last, last_job):
        volumes = {year: volume / revision[year] for year, volume in volumes.items()}
        forecast_volume /= revision[volume_year]
    inflated = _at_volumes(this, last.exposure and volumes, forecast_volume, this_basis.year)
    growth = 1.0
    if last.money_year is not None and this.money_year is not None:
        growth = this_index[this.money_year] / this_index[last.money_year]
    return Listings(old, new, inflated, growth, cautions)


def _without_dates(last: Claims, this: Claims) -> Listings:
    """Claims without dates are old if the period is as long as it was, and otherwise new."""
    if last.years == this.years:
        return Listings(this, this, this, 1.0, [])
    text = "Without dates, old claims cannot be told from new ones. Both are under new claims."
    return Listings(last, this, this, 1.0, [caution(text, "date", code="bridge-without-dates")])


def _is_deflated_by_index(claims: Claims, job: Job) -> bool:
    """Whether the volumes are premiums that the claims' index deflates, or would if given."""
    if claims.premium is None or not claims.premium.measures_volume:
        return False
    return claims.premium.follows_index or not (claims.index or "premium_index" in job.claims)


def _extended(table: ByYear | None, guide: ByYear | None, years: Iterable[int]) -> dict[int, float]:
    """A table's values in ``years``; or 1 in each, if there is no table.

    A year that the table lacks grows from the nearest that it has, as it does in the ``guide``.
    """
    if not table:
        return dict.fromkeys(years, 1.0)
    guide = guide or {}

    def value(year: int) -> float:
        nearest = min(table, key=lambda known: abs(known - year))
        if nearest == year or not {year, nearest} <= guide.keys():
            return table[nearest]
        return table[nearest] * guide[year] / guide[nearest]

    return {year: value(year) for year in sorted(years)}


def _at_end(claims: Claims, volumes: ByYear | None) -> float:
    """The volume of the claims' last observed year."""
    return volumes[int(claims.calendar[-1])] if volumes else 1.0


def _at_volumes(
    claims: Claims, volumes: ByYear | None, forecast_volume: float, year: int | None
) -> Claims:
    """The claims with other volumes by year, and a forecast for ``year`` in the same unit."""
    basis = replace(
        claims.forecast_basis,
        year=year,
        last_observed=int(claims.calendar[-1]),
        money_year=claims.money_year,
        volume_year=year,
        volume=forecast_volume / _at_end(claims, volumes),
        premium=None,
    )
    return replace(claims, exposure=volumes, premium=None, stated_basis=basis)


def _restated(claims: Claims, index: ByYear | None, money_year: int | None) -> Claims:
    """The claims, their history and their floors, as another index would restate them."""
    result = replace(claims, index=index, money_year=money_year)
    before = carried_over_gaps(claims, claims.index_factors)
    after = carried_over_gaps(claims, result.index_factors)
    if np.array_equal(before, after):
        return result

    def moved(amounts: pd.Series, rows: pd.DataFrame) -> Any:
        place = rows["year"].to_numpy(np.int64) - claims.calendar[0]
        deductible = np.asarray(rows.get("deductible", 0.0))
        listed = as_listed(amounts.to_numpy(), before[place], deductible)
        return indexed(listed, after[place], deductible)

    rows = claims.rows
    amounts = moved(rows["amount"], rows)
    floor = None
    if claims.floor is not None:
        ends = usual_deductibles(rows)
        written = np.minimum(*(as_listed(claims.floors, before, end) for end in ends))
        floors = indexed_floors(written, after, rows)
        floor = dict(zip(claims.calendar.tolist(), floors.tolist(), strict=True))
        of_claim = floors[claims.cells()[0]]
        # Rounding must not put a claim that stands at its floor under it.
        amounts = np.where(np.isclose(amounts, of_claim, rtol=1e-9, atol=0), of_claim, amounts)
        is_listed = amounts >= of_claim
        rows = rows[is_listed]
        amounts = amounts[is_listed]
    history = claims.history
    if history is not None:
        listed = history.claims
        valuations = history.valuations
        history = replace(
            history,
            claims=listed.assign(
                amount=moved(listed["amount"], listed), limit=moved(listed["limit"], listed)
            ),
            valuations=valuations.assign(
                amount=moved(valuations["amount"], listed.iloc[valuations["claim"]])
            ),
        )
    return replace(result.with_rows(rows.assign(amount=amounts)), floor=floor, history=history)


def _of_last_period(this: Claims, last: Claims) -> tuple[Claims, list[Finding]]:
    """Last year's period as this year's listing has it, with last year's volumes and basis.

    Time that this year's listing no longer covers keeps last year's claims, so that dropping it
    counts as a change of the period.
    """
    assert last.period is not None
    assert this.period is not None
    period, cautions = _separable(last.period, this)
    dropped = ~observed_in(this.period, last.rows)
    covered = _overlap(period, this.period)
    is_spliced = covered.years < period.years and _can_splice(last, this)
    if covered.years < period.years and not is_spliced:
        period = covered
        text = (
            "This year's listing leaves out part of last year's period, and is too unlike last "
            "year's to be joined to it. So leaving that part out counts under old claims."
        )
        cautions.append(caution(text, "period", code="bridge-period-shortened"))

    rows = this.rows[observed_in(period, this.rows)]
    history = this.history and this.history.where(observed_in(period, this.history.claims))
    if is_spliced:
        rows = pd.concat([last.rows[dropped], rows])
    if is_spliced and history is not None and last.history is not None:
        earlier = last.history.where(~observed_in(this.period, last.history.claims))
        history = _joined(earlier, history)
    floor = None
    if this.floor is not None:
        floors = _floors(last) | _floors(this, this.period.is_recorded)
        floor = {year: floors[year] for year in period.calendar.tolist()}
    claims = replace(
        this.with_rows(rows),
        period=period,
        years=period.years,
        floor=floor,
        history=history,
        as_at=this.as_at or this.period.end,
    )
    basis = last.forecast_basis
    forecast_volume = basis.volume * _at_end(last, last.exposure)
    return _at_volumes(claims, last.exposure, forecast_volume, basis.year), cautions


def _floors(claims: Claims, chosen: Array | slice = slice(None)) -> dict[int, float]:
    return dict(zip(claims.calendar[chosen].tolist(), claims.floors[chosen].tolist(), strict=True))


def _separable(period: Period, this: Claims) -> tuple[Period, list[Finding]]:
    """Last year's period; or if claims have only years, that period up to its last year's end."""
    assert this.period is not None
    last_year = int(period.calendar[-1])
    end = min(Period.of((last_year, last_year), period.year_starts).end, this.period.end)
    if this.resolution == "day" or end <= period.end:
        return period, []
    text = (
        f"The claims have years but no dates, so those from {period.end} to {end} cannot be told "
        "from late ones. They count under old claims, with their time."
    )
    return replace(period, end=end), [caution(text, "date", code="bridge-part-year")]


def _overlap(first: Period, second: Period) -> Period:
    """The time that both periods record."""
    start = max(first.start, second.start)
    end = min(first.end, second.end)
    return replace(first, start=start, end=end, gaps=(*first.gaps, *second.gaps))


def _can_splice(last: Claims, this: Claims) -> bool:
    """Whether some of last year's claims can stand beside this year's, as one listing."""
    assert last.period is not None
    assert this.period is not None
    are_alike = (
        last.resolution == this.resolution
        and set(last.rows) == set(this.rows)
        and bool(last.types) == bool(this.types)
        and (last.floor is None) == (this.floor is None)
    )
    if this.history is None or not are_alike:
        return are_alike
    # Development would take the stale values of recent years for claims that stood still.
    return (
        last.history is not None
        and last.history.has_movement == this.history.has_movement
        and last.period.end <= this.period.end
    )


def _joined(first: History, second: History) -> History:
    """The claims of two histories as one, known up to the second's day."""
    renumbered = second.valuations.assign(claim=second.valuations["claim"] + len(first))
    return replace(
        second,
        claims=pd.concat([first.claims, second.claims], ignore_index=True),
        valuations=pd.concat([first.valuations, renumbered], ignore_index=True),
    )
