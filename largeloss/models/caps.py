"""The share of a year's policies whose cap lets a claim be seen over some level.

An index lifts an old year's limits and not a recent year's. So the same limit can lie over a
threshold in one year and under it in the next, and the share must be found year by year.
"""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.policies import indexed

#: A year's own limits lean on those of all years, as on so many more claims.
_POOLED = 5
_JUST_UNDER = 1 - 1e-9


def passing(claims: Claims, chosen: Array, level: float) -> Array:
    """By year, among the policies of the ``chosen`` claims."""
    find = _by_limits if claims.has_limits else _by_capped_claims
    return np.where(claims.floors < level, find(claims, chosen, level * _JUST_UNDER), 1.0)


def _by_limits(claims: Claims, chosen: Array, level: float) -> Array:
    rows = claims.rows[chosen]
    factors = claims.index_factors
    year = claims.cells()[0][chosen]
    terms = rows["policy_limit"].to_numpy(), np.asarray(rows.get("deductible", 0.0))
    pooled = np.array([np.mean(indexed(terms[0], f, terms[1]) >= level) for f in factors])
    caps = np.where(rows["censored"], rows["amount"], indexed(terms[0], factors[year], terms[1]))
    own, every = (np.bincount(year, each, len(factors)) for each in (caps >= level, None))
    return (own + _POOLED * pooled) / (every + _POOLED)


def _by_capped_claims(claims: Claims, chosen: Array, level: float) -> Array:
    """Kaplan and Meier's estimate of the limits, in the money of their day."""
    factors = claims.index_factors
    floors = claims.floors / factors
    amounts = claims.listed_amounts[chosen]
    starts = np.sort(floors[claims.cells()[0][chosen]]) * _JUST_UNDER
    caps, at_cap = np.unique(
        amounts[claims.censored[chosen]].astype(np.float32), return_counts=True
    )
    ended = np.searchsorted(np.sort(amounts.astype(np.float32)), caps, side="right")
    larger = np.maximum(np.searchsorted(starts.astype(np.float32), caps, side="right") - ended, 0)
    survival = np.append(1.0, np.cumprod(larger / (larger + at_cap)))
    over, listed = (
        survival[np.searchsorted(caps, sizes.astype(np.float32))]
        for sizes in (level / factors, floors)
    )
    return np.divide(over, listed, out=np.ones(len(factors)), where=listed > 0)
