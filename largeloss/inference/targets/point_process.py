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
#: A type's first estimate of ``xi`` is pulled towards the pooled one by a prior of this spread.
_TYPE_XI_SD = 0.2
#: Up to this many excesses of a type are not worth compressing.
_ALL_KEPT = 150
#: The GPD's Fisher information is taken at no lighter a tail, since it has no bound towards -0.5.
_LIGHTEST_XI = -0.25


class PointProcessTarget(Target):
    """The point process: a Poisson number of claims over a threshold, with GPD excesses."""

    coordinates = "point_process"
    can_be_direct = True
    derived = ("mu", "psi")

    @cached_property
    def excesses(self) -> Excesses:
        """The claims over the threshold."""
        return excesses(self.claims, self.data.threshold)

    @cached_property
    def pooled_estimate(self) -> tuple[float, float]:
        """A quick estimate of ``(sigma, xi)`` from the excesses of all types together."""
        return quick_estimate(self.excesses)

    def _places(self, dim: str) -> Array:
        """Each large claim's index along ``dim``; 0 if the model's cells lack that dimension."""
        places = dict(zip(self.data.dims, self.data.cell, strict=True))
        return places.get(dim, np.zeros(len(self.data.amount), np.int64))

    def points(self) -> tuple[Data, Array]:
        """The data with each type's excesses compressed to a few points, and their weights.

        A large portfolio then costs little more than a small one. That is possible only where sizes
        do not change with time. Truncation at a floor divides the likelihood by the survival there,
        so it enters as a capped claim of weight -1.
        """
        if any(term.predictor != "rate" for term in self.structure.large.terms):
            return super().points()
        type_index = self._places("type")
        parts = []
        for place in np.unique(type_index):
            of_type = self.excesses.where(type_index == place)
            groups = [
                (of_type.values[of_type.uncapped], False, 1),
                (of_type.values[~of_type.uncapped], True, 1),
                (of_type.floors[of_type.floors > 0], True, -1),
            ]
            for values, capped, sign in groups:
                points, weights = (compress if len(values) > _ALL_KEPT else distinct)(values)
                parts.append(np.broadcast_arrays(points, sign * weights, capped, place))
        points, weights, are_capped, places = map(np.concatenate, zip(*parts, strict=True))
        threshold = self.data.threshold
        cell = tuple(places if dim == "type" else np.zeros_like(places) for dim in self.data.dims)
        data = self._with_points(threshold + points, are_capped, claim_floor=threshold, cell=cell)
        return data, weights

    def estimates(self) -> Estimates:
        """First estimates of the rates and sizes, with each cell's ``largest`` excess."""
        sigma, xi = self.pooled_estimate
        threshold = self.data.threshold
        share_over_floor = gpd.sf(
            np.maximum(self.claims.floors, threshold), sigma, max(xi, 0.0), threshold
        )
        # A cell without claims sets no bound on xi; a tiny excess says so without a special case.
        values = self.excesses.values
        largest = np.full(self._by_cell(self.data.count).shape, 1e-9 * values.max())
        np.maximum.at(largest, tuple(map(self._places, ("year", "month", "type"))), values)
        return (
            self._of_counts(share_over_floor)
            | self._of_sizes()
            | {"money_unit": sigma, "largest": largest}
        )

    def _of_sizes(self) -> Estimates:
        """First estimates of log sigma, and of xi given sigma, by type where they differ by type.

        Their precisions are the GPD's Fisher information.
        """
        series = self.structure.large
        types = len(self.problem.types) or 1
        counts = np.bincount(self._places("type"), self.excesses.uncapped, types)
        by_type = self._estimates_by_type(types)
        estimates: Estimates = {}
        for name, predictor in zip(("sigma", "xi"), series.predictors[1:], strict=True):
            differs_by_type = predictor in series.by_type
            sigma, xi = by_type.T if differs_by_type else self.pooled_estimate
            claims = counts if differs_by_type else counts.sum()
            shape = np.maximum(xi, _LIGHTEST_XI)
            if name == "sigma":
                estimates["sigma_estimate"] = np.log(sigma)
                estimates["sigma_precision"] = 1 / (1 + 2 * shape) * claims
            else:
                estimates["xi_estimate"] = xi
                estimates["xi_precision"] = 2 / (1 + shape) / (1 + 2 * shape) * claims
        return estimates

    def _estimates_by_type(self, types: int) -> Array:
        """A row of ``(sigma, xi)`` for each type: its own estimate, or else the pooled one."""
        by_type = np.tile(self.pooled_estimate, (types, 1))
        if not self.structure.large.by_type:
            return by_type
        _, pooled_xi = self.pooled_estimate
        tail = self.excesses
        type_index = self._places("type")
        informative = np.bincount(type_index, tail.uncapped & (tail.values > tail.floors), types)
        for place in np.flatnonzero(informative >= _OWN_ESTIMATE):
            by_type[place] = quick_estimate(tail.where(type_index == place), pooled_xi, _TYPE_XI_SD)
        return by_type

    def completed(self, sampled: Variables, rng: np.random.Generator) -> Variables:
        """The sampler's variables with ``mu`` and ``psi`` added, in the order of a summary."""
        first = {name: sampled[name] for name in ("rate", "sigma", "xi")}
        dims = sampled["rate"][0]
        rate, sigma, xi = (values for _, values in first.values())
        mu, psi = gpd.location_scale(rate, sigma, xi, self.data.threshold)
        small = {name: value for name, value in sampled.items() if name.startswith(SMALL)}
        large = {name: value for name, value in sampled.items() if name not in small}
        return first | {"mu": (dims, mu), "psi": (dims, psi)} | large | small


class PaperTarget(PointProcessTarget):
    """Claims over a threshold, in Smith and Goodman's parameters ``mu``, ``psi`` and ``xi``."""

    coordinates = "paper_form"
    can_be_direct = False
    derived = ()  # type: ignore[assignment]
