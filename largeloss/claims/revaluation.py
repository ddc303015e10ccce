"""What one-off changes in the value of claims, such as a change of law, did to a listing."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.policies import as_listed

#: A `Claims`, which imports this module.
type Claims = Any


@dataclass(frozen=True)
class Revaluation:
    """The changes for which claims were restated by ``revalue=``.

    Each claim's own factor is in the column ``revaluation`` of its row.

    Attributes
    ----------
    factors
        By the day of each change, as in ``"2023-03-01"``, the factor on what came before it.
    floors
        By year of loss, the factor on that year's floor.
    """

    factors: Mapping[str, float]
    floors: Mapping[int, float]


def floor_factors(claims: Claims) -> Array:
    """By year, what the floor has been multiplied by for changes in value; 1 if there are none."""
    if claims.revaluation is None:
        return np.ones(len(claims.floors))
    return np.array([claims.revaluation.floors[year] for year in claims.calendar.tolist()])


def unindexed_amounts(claims: Claims) -> Array:
    """The amounts with the index undone, but still restated for any change in value."""
    factors = claims.index_factors[claims.cells()[0]]
    return np.asarray(as_listed(claims.amounts, factors, claims.rows.get("deductible", 0)))
