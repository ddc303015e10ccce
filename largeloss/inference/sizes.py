"""The likelihood of the claims' amounts alone, without their number or their timing.

A claim is scored given its date, and given that it is listed as more than some level. Its density
is then the intensity at its amount, over the rate of all such claims at that date. The types are
summed in both, so models that group the claims differently predict the same thing.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.inference.likelihood import in_batches
from largeloss.inference.past import Past
from largeloss.models.split import over


class SizeTerms(NamedTuple):
    """Two log likelihoods of some claims' sizes, each by ``(draw, claim)``."""

    #: Of the amount and the type: all that a fit loses when the claim's size is left out.
    fitted: Array
    #: Of the amount, whatever the type.
    scored: Array


class Sizes:
    """A model's account of the amounts of the claims over a level.

    Attributes
    ----------
    past
        The model's account of the period, without the claims that cannot reach the level.
    level
        Claims over this amount are scored.
    rows
        The position of each such claim among all the claims.
    """

    def __init__(self, past: Past, level: float) -> None:
        self.past = past.seen_over(level).reaching(level)
        self.level = level
        self.rows = np.flatnonzero(over(past.claims, level))
        self._rate_by_type = self.past.rate_over(level)
        self._rate_by_cell = self._rate_by_type.sum(axis=3)
        self._year, self._step = past.claims.cells(past.compound.n_steps)

    def batches(self) -> list[Array]:
        """The `rows`, in batches that are small enough to work on under every draw."""
        return in_batches(self.rows, self.past.compound.n_draws)

    def log_rate(self, rows: Array) -> Array:
        """The log rate of all claims over the level at these claims' dates, by draw and claim."""
        year = self._year[rows]
        rate = self._rate_by_cell[:, year, self._step[rows]] * self.past.claims.volumes[year]
        with np.errstate(divide="ignore"):
            return np.log(rate)

    def log_likelihood(self, rows: Array, by_type: bool = False) -> Array:
        """The log density of each amount, by ``(draw, claim)``; for a capped claim, log survival.

        With ``by_type`` it is the joint density of the amount and the claim's type.
        """
        return self._at_most_certain(
            rows, self.past.log_intensity(rows, by_type) - self.log_rate(rows)
        )

    def log_likelihood_given_type(self, rows: Array) -> Array:
        """As `log_likelihood`, but of each amount among the claims of its own type."""
        year = self._year[rows]
        rate = self._rate_by_type[:, year, self._step[rows], self.past.type_index[rows]]
        log_rate = np.log(rate * self.past.claims.volumes[year])
        return self._at_most_certain(rows, self.past.log_intensity(rows) - log_rate)

    def _at_most_certain(self, rows: Array, log_density: Array) -> Array:
        """The ``log_density`` of these claims, with no capped claim's chance above 1."""
        # A cap may lie in the half unit that rounding adds to the level. It is reached for certain.
        return np.where(self.past.claims.censored[rows], np.minimum(log_density, 0.0), log_density)

    def sets_an_end(self) -> Array:
        """For each of the `rows`, whether that claim alone bounds an estimated end of the sizes.

        The smallest claim bounds an unknown threshold, and the largest an unknown top. A fit
        without such a claim would allow ends that rule it out. The fit with it has no such draws,
        so no reweighting can imitate leaving it out.
        """
        amounts = self.past.claims.amounts[self.rows]
        severities = [stream.severity for stream in self.past.compound.streams]
        lowest = reduce(np.minimum, (severity.lowest for severity in severities))
        highest = reduce(np.maximum, (severity.highest for severity in severities))
        extremes = []
        if np.ptp(lowest) > 0 and lowest.max() > self.level:
            extremes.append(amounts == amounts.min())
        if np.isfinite(highest).all() and np.ptp(highest) > 0:
            extremes.append(amounts == amounts.max())
        lone_extremes = (is_extreme for is_extreme in extremes if is_extreme.sum() == 1)
        return reduce(np.logical_or, lone_extremes, np.zeros(len(amounts), bool))

    def terms(self, rows: Array) -> SizeTerms:
        """The log likelihoods that leaving out each of these claims needs."""
        scored = self.log_likelihood(rows)
        if not self.past.compound.types:
            return SizeTerms(scored, scored)
        return SizeTerms(self.log_likelihood(rows, by_type=True), scored)
