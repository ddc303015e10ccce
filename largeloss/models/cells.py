"""The point process's data: counts by cell, excesses, and guides for the sampler.

A guide is a rough normal approximation of what the claims say about a parameter: a ``value`` and
a ``precision``. Guides shape the coordinates in which the sampler moves. They never change the
posterior.
"""

from typing import Any

import numpy as np
from scipy.fft import dct

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions import gpd
from largeloss.models import exceedances
from largeloss.models.past import over
from largeloss.models.profile import Excesses, rough
from largeloss.models.tail import compress
from largeloss.models.terms import SMALL, Series

#: A type with fewer uncapped claims takes the pooled guide.
_OWN_GUIDE = 3
_TYPE_XI_SD = 0.2
#: Up to this many excesses of a type are not worth compressing.
_ALL_KEPT = 150


def excesses(claims: Claims, threshold: float) -> Excesses:
    """The claims over the threshold."""
    large = over(claims, threshold)
    floors = np.maximum(claims.floors - threshold, 0.0)[claims.cells()[0][large]]
    return Excesses(claims.amounts[large] - threshold, ~claims.censored[large], floors)


def cell_data(
    claims: Claims, threshold: float, series: Series, steps: int, type_index: Array, types: int
) -> dict[str, Any]:
    """The inputs of the graph. A cell is a step of a year; arrays run by ``(cell, type)``."""
    large, tail = over(claims, threshold), excesses(claims, threshold)
    year, step = claims.cells(steps)
    cell, weight = year * steps + step, claims.weights(steps).ravel()
    floor = np.repeat(np.maximum(claims.floors - threshold, 0.0), steps)

    def counts(chosen: Array) -> Array:
        flat = np.bincount((cell * types + type_index)[chosen], minlength=len(weight) * types)
        return flat.reshape(-1, types).astype(float)

    # A cell without claims sets no bound on xi; a tiny excess says so without a special case.
    largest = np.full((len(weight), types), 1e-9 * tail.values.max())
    np.maximum.at(largest, (cell[large], type_index[large]), tail.values)
    sigma, xi = rough(tail)
    seen = weight * gpd.sf(floor, sigma, max(xi, 0.0))
    data = {
        "threshold": threshold,
        "money_unit": sigma,
        "excess": tail.values,
        "uncapped": tail.uncapped,
        "claim_type": type_index[large],
        "claim_cell": cell[large],
        **_points(tail, type_index[large]),
        "weight": weight,
        "floor_excess": floor,
        "largest": largest,
        "largest_by_type": largest.max(axis=0),
        "zeros_by_type": np.zeros(types),
        **_count_data(
            "", counts(large), seen, steps, "rate" in series.by_type or "mu" in series.by_type
        ),
        **_count_data(
            SMALL,
            counts(exceedances.small(claims, threshold)),
            weight,
            steps,
            bool(series.small().by_type),
        ),
        **_size_guides(tail, type_index[large], types, series, (sigma, xi)),
    }
    return data | _year_basis(len(weight) // steps) if series.yearly else data


def _points(tail: Excesses, kind: Array) -> dict[str, Array]:
    """Weighted points that stand for the excesses wherever their law does not change with time.

    They keep the cost of a large portfolio's likelihood near that of a small one.
    """
    parts = []
    for j, uncapped in np.unique(np.column_stack([kind, tail.uncapped]), axis=0):
        values = tail.values[(kind == j) & (tail.uncapped == uncapped)]
        points, weights = (
            compress(values) if len(values) > _ALL_KEPT else (values, np.ones(len(values)))
        )
        parts.append(
            (points, weights, np.full(len(points), bool(uncapped)), np.full(len(points), j))
        )
    names = ("point", "point_weight", "point_uncapped", "point_type")
    return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))


def _count_data(
    prefix: str, counts: Array, seen: Array, steps: int, by_type: bool
) -> dict[str, Any]:
    per_type, per_year = counts.sum(axis=0), counts.sum(axis=1).reshape(-1, steps).sum(axis=1)
    due = seen.reshape(-1, steps).sum(axis=1) * counts.sum() / seen.sum()
    own = (per_type if by_type else counts.sum()) + 0.5
    basis = dct(np.eye(len(per_year)), norm="ortho", axis=0)
    data = {
        "counts": counts,
        "counts_by_type": per_type,
        "counts_by_cell": counts.sum(axis=1),
        "rate_value": np.log(own / seen.sum() / (1 if by_type else len(per_type))),
        "rate_precision": own,
        "year_value": np.log((per_year + 0.5) / (due + 0.5)),
        # The constant wave is left to the prior: the claims cannot tell it from the base level.
        "wave_precision": (basis**2 @ per_year) * (np.arange(len(per_year)) > 0),
    }
    return {prefix + name: values for name, values in data.items()}


def _size_guides(
    tail: Excesses, kind: Array, types: int, series: Series, pooled: tuple[float, float]
) -> dict[str, Any]:
    """Guides for log sigma and for xi given sigma, from the GPD's Fisher information."""
    n = np.bincount(kind, tail.uncapped, types)
    estimates = np.tile(pooled, (types, 1))
    if series.by_type:
        for j in np.flatnonzero(
            np.bincount(kind, tail.uncapped & (tail.values > tail.floors), types) >= _OWN_GUIDE
        ):
            estimates[j] = rough(tail.where(kind == j), pooled[1], _TYPE_XI_SD)
    guides = {}
    for name, predictor in zip(("sigma", "xi"), series.predictors[1:], strict=True):
        own = predictor in series.by_type
        (sigma, xi), size = (estimates.T, n) if own else (pooled, n.sum())
        heavy = np.maximum(xi, -0.25)
        information = 1 / (1 + 2 * heavy) if name == "sigma" else 2 / (1 + heavy) / (1 + 2 * heavy)
        guides[f"{name}_value"] = np.log(sigma) if name == "sigma" else xi
        guides[f"{name}_precision"] = size * information
    return guides


def _year_basis(years: int) -> dict[str, Any]:
    """Cosine waves over the years, in which an AR(1) precision matrix is nearly diagonal."""
    waves = dct(np.eye(years), norm="ortho", axis=0)
    return {
        "waves": waves,
        "wave_roughness": (np.diff(waves) ** 2).sum(axis=1),
        "wave_ends": waves[:, 0] ** 2 + waves[:, -1] ** 2,
    }
