"""The size and the limit of a late claim, which are those of its own year."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.claims.policies import indexed
from largeloss.development.positions import floors_of

#: A late claim takes its limit from at least so many claims of its year, or of those beside it.
_LIMITS = 5
#: The bounds of the shape. A positive one leaves no amount outside the law's support.
_LIGHTEST = 1e-3
_HEAVIEST = 2.0


class Limits(NamedTuple):
    """Late claims' limits: as they were written, and in the money of the restated claims."""

    written: Array
    restated: Array


@dataclass(frozen=True)
class SizeLaw:
    """A GPD over the lowest floor. It serves only to pass from one year's floor to another's."""

    floors: Array
    sigma: float
    xi: float

    @classmethod
    def of(cls, claims: Claims) -> "SizeLaw":
        """Fit the law by maximum likelihood, to each claim's excess over its own year's floor."""
        floors = floors_of(claims)
        start = floors[claims.cells()[0]]
        excess = np.maximum(claims.amounts - start, 0)
        unit = np.median(excess) or np.median(claims.amounts)

        def loss(free: Array) -> float:
            """The mean negative log likelihood. A capped claim gives only its survival."""
            log_sigma, xi = free
            scale = unit * np.exp(log_sigma) + xi * (start - floors.min())
            growth = np.log1p(xi * excess / scale)
            of_exact = np.where(claims.censored, 0.0, np.log(scale / unit) + growth)
            return float(np.mean(growth / xi + of_exact))

        bounds = [(-5, 5), (_LIGHTEST, _HEAVIEST)]
        log_sigma, xi = scipy.optimize.minimize(loss, [0.0, 0.5], bounds=bounds).x
        # Rounded, so that one seed gives one result in any unit of money.
        return cls(floors, unit * np.exp(round(log_sigma, 3)), round(xi, 3))

    def scale(self, over: Array) -> Array:
        """The scale of the GPD that the excesses over each of these amounts follow."""
        return self.sigma + self.xi * np.maximum(over - self.floors.min(), 0)

    @property
    def shares(self) -> Array:
        """By year, the share of claims that reach its floor, relative to the last year's."""
        return (self.scale(self.floors) / self.scale(self.floors[-1])) ** (-1 / self.xi)

    def moved(
        self, amount: Array, capped: Array, from_year: Array, year: Array, rng: np.random.Generator
    ) -> Array:
        """Carry amounts from ``from_year`` to ``year``, each as rare over its new floor as its old.

        The years are places in the calendar. An amount that was ``capped`` first gets a random
        excess over its cap. One that is under its floor keeps its ratio to the floor.
        """
        beyond = np.expm1(self.xi * rng.standard_exponential(len(amount))) / self.xi
        amount = np.where(capped, amount + self.scale(amount) * beyond, amount)
        old = self.floors[from_year]
        new = self.floors[year]
        if_over = new + (amount - old) * self.scale(new) / self.scale(old)
        if_under = amount * np.divide(new, old, out=np.ones(len(old)), where=old > 0)
        return np.where(old == new, amount, np.where(amount >= old, if_over, if_under))


def late_limits(
    claims: Claims,
    listed: pd.DataFrame,
    caps: Array,
    donor: Array,
    year: Array,
    rng: np.random.Generator,
) -> Limits:
    """Draw a limit for each late claim, given its ``donor`` and its ``year`` in the calendar.

    A claim takes the policy limit of some ``listed`` claim of its own year, or of the nearest
    years. If the listing shows no policy limits, the claim takes its donor's cap, from ``caps``, as
    that stood in the money of its day.
    """
    years = listed["year"].to_numpy(np.int64) - claims.calendar[0]
    factors = claims.index_factors
    written = np.asarray(listed.get("policy_limit", np.full(len(listed), np.inf)))
    if np.isinf(written).all():
        return Limits(written[donor], caps[donor] / factors[years[donor]] * factors[year])
    source = np.zeros(len(year), np.int64)
    for late_year in np.unique(year):
        distance = np.abs(years - late_year)
        near = np.flatnonzero(distance <= np.sort(distance)[:_LIMITS].max())
        source[year == late_year] = rng.choice(near, np.count_nonzero(year == late_year))
    # A late claim keeps its donor's deductible, and its limit sits on top of that.
    deductible = np.asarray(listed.get("deductible", np.zeros(len(listed))))[donor]
    return Limits(written[source], indexed(written[source], factors[year], deductible))
