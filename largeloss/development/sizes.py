"""The size and the limit of a late claim, which are those of its own year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from largeloss._arguments import Array
from largeloss.claims.claims_table import Claims
from largeloss.development.positions import floors_of

#: A late claim takes its limit from at least so many claims of its year, or of those beside it.
_LIMITS = 5
_HEAVIEST = 2.0


@dataclass(frozen=True)
class Tail:
    """A GPD over the lowest floor. It serves only to pass from one year's floor to another's."""

    floors: Array
    sigma: float
    xi: float

    @classmethod
    def of(cls, claims: Claims) -> "Tail":
        """By maximum likelihood, with each claim taken from its own floor."""
        floors = floors_of(claims)
        start = floors[claims.cells()[0]]
        excess = np.maximum(claims.amounts - start, 0)
        unit = np.median(excess) or np.median(claims.amounts)

        def loss(free: Array) -> float:
            xi = free[1]
            scale = unit * np.exp(free[0]) + xi * (start - floors.min())
            growth = np.log1p(xi * excess / scale)
            return float(np.mean(growth / xi + ~claims.censored * (np.log(scale / unit) + growth)))

        best = scipy.optimize.minimize(loss, [0.0, 0.5], bounds=[(-5, 5), (1e-3, _HEAVIEST)]).x
        # Rounded, so that one seed gives one result in any unit of money.
        return cls(floors, unit * np.exp(round(best[0], 3)), round(best[1], 3))

    def scale(self, over: Array) -> Array:
        """That of the excess over some amounts."""
        return self.sigma + self.xi * np.maximum(over - self.floors.min(), 0)

    @property
    def shares(self) -> Array:
        """By year, the share of claims that reach its floor, relative to the last year's."""
        return (self.scale(self.floors) / self.scale(self.floors[-1])) ** (-1 / self.xi)

    def moved(
        self, amount: Array, capped: Array, years: tuple[Array, Array], rng: np.random.Generator
    ) -> Array:
        """Amounts over the floors of the first ``years``, as equally rare ones over the second's.

        One that was ``capped`` is first drawn on from there.
        """
        beyond = np.expm1(self.xi * rng.standard_exponential(len(amount))) / self.xi
        amount = np.where(capped, amount + self.scale(amount) * beyond, amount)
        old, new = (self.floors[year] for year in years)
        over = new + (amount - old) * self.scale(new) / self.scale(old)
        fallen = amount * np.divide(new, old, out=np.ones(len(old)), where=old > 0)
        return np.where(old == new, amount, np.where(amount >= old, over, fallen))


def late_limits(
    claims: Claims,
    listed: pd.DataFrame,
    caps: Array,
    donor: Array,
    year: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Late claims' limits: as written, and as restated. ``caps`` are those of the ``listed``.

    A limit stays as it was written. Where only the caps are known, a late claim has its donor's.
    """
    years = listed["year"].to_numpy(np.int64) - claims.calendar[0]
    factors = claims.index_factors
    written = np.asarray(listed.get("policy_limit", np.full(len(listed), np.inf)))
    if np.isinf(written).all():
        return written[donor], caps[donor] / factors[years[donor]] * factors[year]
    source = np.zeros(len(year), np.int64)
    for own in np.unique(year):
        distance = np.abs(years - own)
        near = np.flatnonzero(distance <= np.sort(distance)[:_LIMITS].max())
        source[year == own] = rng.choice(near, np.count_nonzero(year == own))
    return written[source], written[source] * factors[year]
