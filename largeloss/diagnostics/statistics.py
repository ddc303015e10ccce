"""The statistics that the predictive checks compare, and what it means when one is extreme."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from largeloss._arguments import Array
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.diagnostics import remedies
from largeloss.diagnostics.remedies import Misfit
from largeloss.diagnostics.replicates import Summaries
from largeloss.inference.past import Past

DISPERSION = "dispersion of yearly counts"
CORRELATION = "correlation of the types' counts"
LARGEST_CLAIM = "largest claim"
#: Statistics of how years differ need at least this many years.
LEAST_YEARS = 3
#: Stands for 0 in a divisor.
_TINY = 1e-300
#: Few claims give many ties. Rounding to so many decimals keeps floating point from breaking them.
_DECIMALS = 9
#: Yearly counts rise or fall if Kendall's test of that has a p-value under this.
_TREND_P = 0.01


class Statistic(NamedTuple):
    """One figure of the claims, or one for each replicate; and what it means if the two differ."""

    value: Array
    #: The misfit, if the observed figure is above its replicates.
    if_high: Misfit
    #: The misfit if it is below them, where that is another one.
    if_low: Misfit | None = None
    #: Whether it measures how counts vary between years, whatever their level.
    is_variation: bool = False


def statistics(past: Past, summaries: Summaries) -> dict[str, Statistic]:
    """The statistics that are checked, by the name of their row in the table.

    ``summaries`` has no gap years.
    """
    checked = {
        LARGEST_CLAIM: Statistic(summaries.largest[..., 0], remedies.TAIL_MISFIT),
        "third largest claim": Statistic(summaries.largest[..., -1], remedies.TAIL_MISFIT),
    }
    has_years = len(recorded_years(past.claims)) >= LEAST_YEARS
    if has_years:
        checked |= _yearly(past, summaries)
    for place, name in enumerate(past.compound.types):
        count = summaries.type_count[..., place]
        checked[f"count of {name}"] = Statistic(count, remedies.TYPE_PULLED)
    if has_years and past.compound.types:
        checked |= _yearly_by_type(past, summaries.yearly_type_count)
    return checked


def _yearly(past: Past, summaries: Summaries) -> dict[str, Statistic]:
    """The statistics of how the years differ from each other."""
    due = _due(past, by_type=False)[:, 0]
    counts = summaries.yearly_count
    totals = summaries.yearly_total
    of_all = summaries.yearly_total_of_all / _volumes(past)
    lower_quartile, upper_quartile = np.quantile(of_all, [0.25, 0.75], axis=-1)
    busiest = (counts * due.max() / due).max(axis=-1)
    spread = upper_quartile - lower_quartile
    dispersion = (_residuals(counts, due) ** 2).sum(axis=-1) / (len(due) - 1)
    return {
        "busiest year's count": Statistic(busiest, remedies.YEARS_DIFFER, remedies.YEARS_ALIKE),
        DISPERSION: Statistic(
            dispersion, remedies.YEARS_DIFFER, remedies.YEARS_ALIKE, is_variation=True
        ),
        "worst year's total": Statistic(totals.max(axis=-1), remedies.TAIL_MISFIT),
        "median year's total": Statistic(np.median(totals, axis=-1), remedies.USUAL_YEAR_DIFFERS),
        "worst total of all claims": Statistic(
            of_all.max(axis=-1), remedies.TOTALS_DIFFER, remedies.TOTALS_ALIKE
        ),
        "spread of the totals of all claims": Statistic(
            spread, remedies.TOTALS_DIFFER, remedies.TOTALS_ALIKE
        ),
    }


def _yearly_by_type(past: Past, yearly_type_count: Array) -> dict[str, Statistic]:
    """The dispersion of each type's yearly counts, and the correlation between the types."""
    counts = np.swapaxes(yearly_type_count, -1, -2)
    residuals = _residuals(counts, _due(past, by_type=True).T)
    totals = counts.sum(axis=-1)
    dispersions = (residuals**2).sum(axis=-1) / (counts.shape[-1] - 1)
    # A type without claims says nothing about its years, so it gets the Poisson's value.
    dispersions = np.where(totals > 0, dispersions, 1.0).round(_DECIMALS)
    checked = {
        f"dispersion of counts of {name}": Statistic(
            dispersions[..., place], remedies.TYPE_VARIES, remedies.TYPE_STEADY, is_variation=True
        )
        for place, name in enumerate(past.compound.types)
    }
    checked[CORRELATION] = Statistic(
        _mean_correlation(residuals * np.sqrt(totals)[..., None]).round(_DECIMALS),
        remedies.TYPES_MOVE_TOGETHER,
        remedies.TYPES_MOVE_APART,
        is_variation=True,
    )
    return checked


def _volumes(past: Past) -> Array:
    """Each recorded year's exposure, times the share of the year that was observed."""
    return without_gaps(past.claims, past.claims.weights().ravel())


def _due(past: Past, by_type: bool) -> Array:
    """What steady counts would be in proportion to, by ``(year, type)``; or by ``(year, 1)``.

    That is the year's volume, times the share of the claims that the year's floor lets through.
    """
    claims = past.claims
    volumes = _volumes(past)[:, None]
    if claims.floors.max() <= past.level:
        return volumes
    axes = (0, 1, 2) if by_type else None
    typical = past.compound.severity.map(lambda a: np.median(a, axis=axes))
    return np.maximum(volumes * typical.sf(without_gaps(claims, claims.floors)[:, None]), _TINY)


def _residuals(counts: Array, due: Array) -> Array:
    """Pearson's residuals of counts that should be in proportion to ``due``, along the last axis.

    For Poisson counts, the sum of their squares is about the number of years less 1.
    """
    shares = due / due.sum(axis=-1, keepdims=True)
    expected = np.maximum(counts.sum(axis=-1, keepdims=True) * shares, _TINY)
    return (counts - expected) / np.sqrt(expected)


def _mean_correlation(deviations: Array) -> Array:
    """The mean correlation over all pairs of types, from deviations by ``(..., type, year)``.

    A pair weighs as the product of its standard deviations, so that a rare type adds little noise.
    The result is 0 if fewer than two types vary.
    """
    products = deviations @ np.swapaxes(deviations, -1, -2)
    lengths = np.sqrt(np.diagonal(products, axis1=-2, axis2=-1))
    first, second = np.triu_indices(lengths.shape[-1], 1)
    weight = (lengths[..., first] * lengths[..., second]).sum(axis=-1)
    return products[..., first, second].sum(axis=-1) / np.maximum(weight, _TINY)


def counts_rise_or_fall(past: Past, observed: Summaries) -> bool:
    """Whether the observed yearly counts rise or fall, beyond what volumes and floors explain."""
    years = recorded_years(past.claims)
    if len(years) < LEAST_YEARS:
        return False
    rates = observed.yearly_count / _due(past, by_type=False)[:, 0]
    return bool(np.ptp(rates) > 0 and stats.kendalltau(years, rates).pvalue < _TREND_P)
