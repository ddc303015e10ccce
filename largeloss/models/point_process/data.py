"""The point process's data: the claims, weighted points in their place, and first estimates."""

from collections.abc import Callable

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd
from largeloss.models.caps import Split
from largeloss.models.counts import claim_data, count_data
from largeloss.models.exceedances import excesses
from largeloss.models.points import compress, distinct
from largeloss.models.profile import Excesses, quick_estimate
from largeloss.models.series import Series, Structure
from largeloss.models.target import Data

#: A type with fewer uncapped claims takes the pooled first estimate.
_OWN_ESTIMATE = 3
_TYPE_XI_SD = 0.2
#: Up to this many excesses of a type are not worth compressing.
_ALL_KEPT = 150


def data_and_points(
    split: Split, threshold: float, structure: Structure
) -> tuple[Data, Callable[[], Data]]:
    """What the declaration reads, and what the samplers read in place of the claims."""
    claims = split.claims
    series = structure.large
    tail = excesses(claims, threshold)
    year, month = (index[split.large] for index in claims.cells(structure.steps))
    kind = split.kind[split.large]
    floors = np.maximum(claims.floors, threshold)
    sigma, xi = quick_estimate(tail)

    data = count_data(split, structure, gpd.sf(floors, sigma, max(xi, 0.0), threshold))
    # A cell without claims sets no bound on xi; a tiny excess says so without a special case.
    largest = np.full(np.shape(data["count"]), 1e-9 * tail.values.max())
    np.maximum.at(largest, (year, month, kind), tail.values)
    data |= {"threshold": threshold, "money_unit": sigma, "largest": largest}
    data |= _first_estimates(tail, kind, split.types, series, (sigma, xi))
    each = claim_data(
        claims.amounts[split.large], ~tail.uncapped, year=year, month=month, type=kind
    )
    if floors.max() > threshold:
        data["floor"] = floors.reshape(-1, 1, 1)
        each["claim_floor"] = floors[year]

    if any(term.predictor != "rate" for term in series.terms):
        return data | each, lambda: each | {"claim_weight": np.ones(len(kind))}
    return data | each, lambda: _points(tail, kind, threshold)


def _points(tail: Excesses, kind: Array, threshold: float) -> Data:
    """Where sizes do not change with time, a large portfolio costs little more than a small one.

    Truncation at a floor divides by the survival there, which is a capped claim of weight -1.
    """
    parts = []
    for place in np.unique(kind):
        own = tail.where(kind == place)
        groups = [
            (own.values[own.uncapped], False, 1),
            (own.values[~own.uncapped], True, 1),
            (own.floors[own.floors > 0], True, -1),
        ]
        for values, capped, sign in groups:
            points, weights = (compress if len(values) > _ALL_KEPT else distinct)(values)
            parts.append(np.broadcast_arrays(points, sign * weights, capped, place))
    points, weights, are_capped, places = map(np.concatenate, zip(*parts, strict=True))
    return claim_data(threshold + points, are_capped, weight=weights, type=places)


def _first_estimates(
    tail: Excesses, kind: Array, types: int, series: Series, pooled: tuple[float, float]
) -> Data:
    """For log sigma, and for xi given sigma, from the GPD's Fisher information."""
    counts = np.bincount(kind, tail.uncapped, types)
    by_type = np.tile(pooled, (types, 1))
    if series.by_type:
        telling = np.bincount(kind, tail.uncapped & (tail.values > tail.floors), types)
        for place in np.flatnonzero(telling >= _OWN_ESTIMATE):
            by_type[place] = quick_estimate(tail.where(kind == place), pooled[1], _TYPE_XI_SD)
    data: Data = {}
    for name, predictor in zip(("sigma", "xi"), series.predictors[1:], strict=True):
        own = predictor in series.by_type
        sigma, xi = by_type.T if own else pooled
        heavy = np.maximum(xi, -0.25)
        information = 1 / (1 + 2 * heavy) if name == "sigma" else 2 / (1 + heavy) / (1 + 2 * heavy)
        data[f"{name}_estimate"] = np.log(sigma) if name == "sigma" else xi
        data[f"{name}_precision"] = information * (counts if own else counts.sum())
    return data
