"""The share of a year's policies whose cap lets a claim be seen over some level.

An index lifts an old year's limits and not a recent year's. So the same limit can lie over a
threshold in one year and under it in the next, and the share must be found year by year.
"""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.policies import indexed
from largeloss.claims.revaluation import unindexed_amounts

#: A year may have few claims. So its share is pulled towards the share of all years, which counts
#: for as much as this many more claims.
_POOLED_CLAIMS = 5
#: A level is lowered by this factor, so that rounding cannot hide a limit that equals it.
_JUST_UNDER = 1 - 1e-9


def passing(claims: Claims, chosen: Array, level: float) -> Array:
    """For each year, the share of policies whose limit lets a claim reach ``level``.

    The share is estimated from the claims where ``chosen`` is true. It is 1 in a year whose
    reporting floor is at or above the level, because every listed claim has then reached it.
    """
    estimate = _by_limits if claims.has_limits else _by_capped_claims
    return np.where(claims.floors < level, estimate(claims, chosen, level * _JUST_UNDER), 1.0)


def _by_limits(claims: Claims, chosen: Array, level: float) -> Array:
    """Each year's share of policy limits at or above ``level``, where the limits are listed."""
    rows = claims.rows[chosen]
    factors = claims.index_factors
    year = claims.cells()[0][chosen]
    limits = rows["policy_limit"].to_numpy()
    deductibles = np.asarray(rows.get("deductible", 0.0))
    # The limits of all years together, at each year's index.
    pooled_share = np.array(
        [np.mean(indexed(limits, factor, deductibles) >= level) for factor in factors]
    )
    caps = np.where(rows["censored"], rows["amount"], indexed(limits, factors[year], deductibles))
    reaching = np.bincount(year, caps >= level, len(factors))
    in_year = np.bincount(year, minlength=len(factors))
    return (reaching + _POOLED_CLAIMS * pooled_share) / (in_year + _POOLED_CLAIMS)


def _by_capped_claims(claims: Claims, chosen: Array, level: float) -> Array:
    """Each year's share of policy limits at or above ``level``, from capped claims.

    A capped claim shows its policy's limit, and any other claim shows only that its limit is
    higher. Kaplan and Meier's estimate turns both into the survival function of the limits. Amounts
    are taken before indexing, when equal limits are still equal, and are compared in single
    precision so that rounding does not part them.
    """
    factors = claims.index_factors
    floors = claims.floors / factors
    amounts = unindexed_amounts(claims)[chosen]
    claim_floors = np.sort(floors[claims.cells()[0][chosen]]) * _JUST_UNDER
    caps, at_cap = np.unique(
        amounts[claims.censored[chosen]].astype(np.float32), return_counts=True
    )
    ended = np.searchsorted(np.sort(amounts.astype(np.float32)), caps, side="right")
    larger = np.maximum(
        np.searchsorted(claim_floors.astype(np.float32), caps, side="right") - ended, 0
    )
    survival = np.append(1.0, np.cumprod(larger / (larger + at_cap)))
    over_level, over_floor = (
        survival[np.searchsorted(caps, sizes.astype(np.float32))]
        for sizes in (level / factors, floors)
    )
    return np.divide(over_level, over_floor, out=np.ones(len(factors)), where=over_floor > 0)
