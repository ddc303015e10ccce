"""The past as it was observed: the intensity of claims by time, type and size, per draw."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, Empirical, Stream
from largeloss.errors import InputError
from largeloss.models.split import Split, just_under, over


@dataclass(frozen=True, eq=False)
class Past:
    """A model's account of the observed period.

    Attributes
    ----------
    claims
        What was observed, with its floors, caps and exposure.
    compound
        Rates and severities by ``(draw, year, step, type)``. A rate here is per full year at the
        last year's exposure, before any floor. A claim capped under ``level`` counts as small.
    level
        The model gives a density to the claims over this amount.
    type_index
        Each claim's place on the type axis.
    rounding
        The unit to which the model takes amounts to be rounded, or 0.
    """

    claims: Claims
    compound: Compound
    level: float
    type_index: Array
    rounding: float = 0.0

    def thinned(self, most: int = 500) -> "Past":
        """This past with at most ``most`` of its draws, evenly spread."""
        return replace(self, compound=self.compound.thinned(most))

    def reaching(self, level: float) -> "Past":
        """This past without the streams that have no claim over ``level``."""
        return replace(self, compound=self.compound.reaching(level))

    def recorded(self) -> Compound:
        """The fitted claims as the observed period would record them, ready to simulate.

        Each rate becomes the expected count in its cell. A GPD that starts under a year's floor is
        restarted at that floor. The claims that are resampled are left to `recorded_small`.
        """
        draws, _, steps, types = self.compound.shape
        weights = self.claims.weights(steps)[None, :, :, None]
        floors = self.claims.floors[None, :, None, None]
        streams = []
        for rate, law in self.compound.streams:
            if isinstance(law, GPD) and law.threshold.max() <= self.level < floors.max():
                start = np.maximum(floors, law.threshold)
                share_over_floor = law.sf(floors)
                sigma = np.where(
                    share_over_floor > 0, law.sigma + law.xi * (start - law.threshold), 1.0
                )
                rate = rate * share_over_floor
                law = GPD(sigma, law.xi, start)
            if not isinstance(law, Empirical):
                streams.append(Stream(rate * weights, law))
        return self.compound.having(
            streams=tuple(streams), shape=(draws, weights.shape[1], steps, types)
        )

    def recorded_small(self) -> Compound | None:
        """The resampled small claims as the observed period would record them; or None."""
        draws, _, steps, types = self.compound.shape
        weights = self.claims.weights(steps)[None, :, :, None]
        for rate, law in self.compound.streams:
            if isinstance(law, Empirical):
                shape = (draws, weights.shape[1], steps, types)
                return self.compound.having(streams=(Stream(rate * weights, law),), shape=shape)
        return None

    def least_recorded(self, level: float) -> Array:
        """For each year, the true amount over which a claim is listed as more than ``level``."""
        start = np.maximum(level, just_under(self.claims.floors))
        if self.rounding:
            return (np.floor(start / self.rounding) + 0.5) * self.rounding
        return start

    def rate_over(self, level: float) -> Array:
        """The rate of recorded claims over ``level``, by ``(draw, year, step, type)``."""
        start = self.least_recorded(level)[None, :, None, None]
        rate = sum(stream.rate * stream.severity.sf(start) for stream in self.compound.streams)
        draws, _, steps, types = self.compound.shape
        return np.broadcast_to(rate, (draws, start.size, steps, types))

    def expected(self, level: float | None = None, steps: int = 1) -> Array:
        """Expected recorded claims over ``level``, by ``(draw, year, step, type)``.

        ``steps`` is 1 for years and 12 for months.
        """
        level = self.level if level is None else level
        model_steps = self.compound.n_steps
        weights = self.claims.weights(max(steps, model_steps))[None, :, :, None]
        counts = self.rate_over(level) * weights
        return counts.sum(axis=2, keepdims=True) if steps < model_steps else counts

    def _passing(self, level: float) -> Array:
        """By year and type, the share of the claims over ``level`` that no cap holds under it."""
        fitted, higher = (
            Split(self.claims, over(self.claims, start), self.type_index, self.compound.types)
            for start in (self.level, max(level, self.level))
        )
        return higher.large_recorded / fitted.large_recorded

    def seen_over(self, level: float) -> "Past":
        """This past for scoring the claims over a higher level: without those capped under it."""
        passing = self._passing(level)
        streams = tuple(Stream(s.rate * passing, s.severity) for s in self.compound.streams)
        shape = np.broadcast_shapes(self.compound.shape, passing.shape)
        return replace(self, compound=self.compound.having(streams=streams, shape=shape))

    def log_intensity(self, which: Array, by_type: bool = True) -> Array:
        """Log intensity per year and unit of money at the chosen claims, by ``(draw, claim)``.

        A capped claim has the intensity of all claims at least that large. Without ``by_type``
        the intensity is summed over the types.
        """
        claims = self.claims
        compound = self.compound
        amounts = claims.amounts[which]
        capped = claims.censored[which]
        if not over(claims, self.level)[which].all():
            raise InputError(f"The model has a density only for claims over {self.level:g}.")
        year, step = (index[which] for index in claims.cells(compound.n_steps))
        type_indices = [self.type_index[which]] if by_type else range(compound.n_types)
        terms = []
        for type_index in type_indices:
            at_claims = partial(at, year=year, step=step, type_index=type_index)
            for stream in compound.streams:
                rate, severity = stream.map(at_claims)
                log_density = severity.log_likelihood(amounts, capped, self.rounding)
                with np.errstate(divide="ignore"):
                    terms.append(
                        np.broadcast_to(np.log(rate) + log_density, (compound.n_draws, len(year)))
                    )
        return reduce(np.logaddexp, terms) + np.log(claims.volumes[year])


def at(array: Array, year: Array, step: Array, type_index: Array | int) -> Array:
    """A ``(draw, year, step, type)`` array at some cells, as ``(draw, cell)`` or ``(draw, 1)``.

    An axis of length 1 holds one value for all of its places.
    """
    indices = zip((year, step, type_index), array.shape[1:], strict=True)
    cell = (index if length > 1 else 0 for index, length in indices)
    return array[:, *cell].reshape(len(array), -1)
