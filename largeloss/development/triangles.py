"""Triangles of a history, and the chain ladder on them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.development.positions import Positions, maturity

#: What each row of claims counts for: 1, or what it puts into a layer.
type Measure = Callable[[pd.DataFrame], Array]


def measured(positions: Positions, measure: Measure) -> Array:
    """What each claim counts for, by ``(claim, date)``, and in one more column as last known."""
    listed = positions.listed
    columns = np.nan_to_num(positions.amounts).T
    return np.column_stack([measure(listed.assign(amount=amounts)) for amounts in columns])


def _by_year_and_column(positions: Positions, measure: Measure) -> Array:
    """The values of `measured`, summed over each year's claims."""
    values = measured(positions, measure)
    totals = np.zeros((len(positions.claims.calendar), values.shape[1]))
    np.add.at(totals, positions.year, values)
    return totals


def triangle(positions: Positions, measure: Measure) -> pd.DataFrame:
    """The total by recorded year and age, where age 1 is a year's first yearly valuation."""
    totals = _by_year_and_column(positions, measure)[:, :-1]
    cells = np.full((len(totals), positions.oldest + 1), np.nan)
    for year, first in enumerate(positions.first_date):
        row = np.where(positions.valued, totals[year], np.nan)[first:]
        cells[year, : len(row)] = row
    ages = pd.RangeIndex(1, cells.shape[1] + 1, name="age")
    years = pd.Index(recorded_years(positions.claims), name="year")
    return pd.DataFrame(without_gaps(positions.claims, cells), years, ages)


def factors(cells: Array) -> Array:
    """A triangle's volume-weighted factor from each age to the next; 1 where there is none."""
    both = np.isfinite(cells[:, 1:] + cells[:, :-1])
    before = np.sum(cells[:, :-1], axis=0, where=both)
    after = np.sum(cells[:, 1:], axis=0, where=both)
    return np.divide(after, before, out=np.ones(len(before)), where=before > 0)


def _occurred_by_age(positions: Positions) -> Array:
    """For each cell of the triangle, the share of its year's losses that had occurred.

    It is NaN while a part year has got further or less far than a whole one would have, since its
    claims are then older or younger than the others of their age.
    """
    claims = positions.claims
    observed = maturity(claims, positions.dates).occurred
    whole = maturity(claims, positions.dates, whole_years=True).occurred
    by_date = np.where(np.isclose(observed, whole) & (observed > 0), observed, np.nan)
    place_of_date = positions.first_date[:, None] + np.arange(positions.oldest + 1)
    place_of_date = np.minimum(place_of_date, len(positions.dates) - 1)
    return without_gaps(claims, np.take_along_axis(by_date, place_of_date, axis=1))


def chain_ladder(positions: Positions, measure: Measure, years_ahead: int) -> Array:
    """Each recorded year's latest total, times the factors of its next ``years_ahead`` ages.

    A year that is observed in part is projected for that part alone, as its completions are. So
    each total is first divided by the share of its year's observed time that had passed. The
    factors then hold development, and not the losses of the months that were still to come.
    """
    claims = positions.claims
    cells = triangle(positions, measure).to_numpy() / _occurred_by_age(positions)
    logs = np.log(np.maximum(factors(cells), 1e-300))
    log_growth_by_age = np.append(0.0, np.cumsum(logs))
    age = len(positions.dates) - 1 - positions.first_date
    now = np.interp(age + positions.into_year, np.arange(len(log_growth_by_age)), log_growth_by_age)
    then = np.interp(age + years_ahead, np.arange(len(log_growth_by_age)), log_growth_by_age)
    latest = _by_year_and_column(positions, measure)[:, -1]
    days = np.append(positions.known, positions.later_dates(years_ahead))
    occurred_now, occurred_then = maturity(claims, days[[0, -1]]).occurred.T
    to_come = np.divide(occurred_then, occurred_now, out=np.ones(len(age)), where=occurred_now > 0)
    return without_gaps(claims, latest * to_come * np.exp(then - now))
