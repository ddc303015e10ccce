"""The point process for the samplers: weighted points for its excesses, and first estimates."""

from functools import cached_property

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd
from largeloss.distributions.excesses import Excesses, quick_estimate
from largeloss.inference.settings import Variables
from largeloss.inference.targets.points import compress, distinct
from largeloss.inference.targets.target import Estimates, Target
from largeloss.models.data import Data
from largeloss.models.effects.contract import SMALL
from largeloss.models.split import excesses

#: A type with fewer uncapped claims takes the pooled first estimate.
_OWN_ESTIMATE = 3
_TYPE_XI_SD = 0.2
#: Up to this many excesses of a type are not worth compressing.
_ALL_KEPT = 150


class PointProcessTarget(Target):
    """Claims over a threshold."""

    coordinates = "point_process"
    can_be_direct = True
    derived = ("mu", "psi")

    @cached_property
    def excesses(self) -> Excesses:
        """The claims over the threshold."""
        return excesses(self.claims, self.data.threshold)

    @cached_property
    def pooled_estimate(self) -> tuple[float, float]:
        """Of ``sigma`` and ``xi``."""
        return quick_estimate(self.excesses)

    def _places(self, dim: str) -> Array:
        places = dict(zip(self.data.dims, self.data.cell, strict=True))
        return places.get(dim, np.zeros(len(self.data.amount), np.int64))

    def points(self) -> tuple[Data, Array]:
        """Where sizes do not change with time, a large portfolio costs little more than a small.

        Truncation at a floor divides by the survival there, which is a capped claim of weight -1.
        """
        if any(term.predictor != "rate" for term in self.structure.large.terms):
            return super().points()
        kind = self._places("type")
        parts = []
        for place in np.unique(kind):
            own = self.excesses.where(kind == place)
            groups = [
                (own.values[own.uncapped], False, 1),
                (own.values[~own.uncapped], True, 1),
                (own.floors[own.floors > 0], True, -1),
            ]
            for values, capped, sign in groups:
                points, weights = (compress if len(values) > _ALL_KEPT else distinct)(values)
                parts.append(np.broadcast_arrays(points, sign * weights, capped, place))
        points, weights, are_capped, places = map(np.concatenate, zip(*parts, strict=True))
        threshold = self.data.threshold
        cell = tuple(places * (dim == "type") for dim in self.data.dims)
        data = self._with_points(threshold + points, are_capped, claim_floor=threshold, cell=cell)
        return data, weights

    def estimates(self) -> Estimates:
        sigma, xi = self.pooled_estimate
        threshold = self.data.threshold
        seen = gpd.sf(np.maximum(self.claims.floors, threshold), sigma, max(xi, 0.0), threshold)
        # A cell without claims sets no bound on xi; a tiny excess says so without a special case.
        values = self.excesses.values
        largest = np.full(self._by_cell(self.data.count).shape, 1e-9 * values.max())
        np.maximum.at(largest, tuple(map(self._places, ("year", "month", "type"))), values)
        return self._of_counts(seen) | self._of_sizes() | {"money_unit": sigma, "largest": largest}

    def _of_sizes(self) -> Estimates:
        """For log sigma, and for xi given sigma, from the GPD's Fisher information."""
        series = self.structure.large
        tail = self.excesses
        kind = self._places("type")
        types = len(self.problem.types) or 1
        pooled = self.pooled_estimate
        counts = np.bincount(kind, tail.uncapped, types)
        by_type = np.tile(pooled, (types, 1))
        if series.by_type:
            telling = np.bincount(kind, tail.uncapped & (tail.values > tail.floors), types)
            for place in np.flatnonzero(telling >= _OWN_ESTIMATE):
                by_type[place] = quick_estimate(tail.where(kind == place), pooled[1], _TYPE_XI_SD)
        found: Estimates = {}
        for name, predictor in zip(("sigma", "xi"), series.predictors[1:], strict=True):
            own = predictor in series.by_type
            sigma, xi = by_type.T if own else pooled
            heavy = np.maximum(xi, -0.25)
            information = (
                1 / (1 + 2 * heavy) if name == "sigma" else 2 / (1 + heavy) / (1 + 2 * heavy)
            )
            found[f"{name}_estimate"] = np.log(sigma) if name == "sigma" else xi
            found[f"{name}_precision"] = information * (counts if own else counts.sum())
        return found

    def completed(self, sampled: Variables, rng: np.random.Generator) -> Variables:
        first = {name: sampled[name] for name in ("rate", "sigma", "xi")}
        dims = sampled["rate"][0]
        rate, sigma, xi = (values for _, values in first.values())
        mu, psi = gpd.location_scale(rate, sigma, xi, self.data.threshold)
        small = {name: value for name, value in sampled.items() if name.startswith(SMALL)}
        large = {name: value for name, value in sampled.items() if name not in small}
        return first | {"mu": (dims, mu), "psi": (dims, psi)} | large | small


class PaperTarget(PointProcessTarget):
    """The same in Smith and Goodman's parameters."""

    coordinates = "paper_form"
    can_be_direct = False
    derived = ()  # type: ignore[assignment]
