"""The year's total of the small claims that no forecast counts."""

import math
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array, number, share
from largeloss.errors import InputError
from largeloss.notation.amounts import as_amount

#: A larger coefficient of variation is a percentage without its sign, or a standard deviation.
_MOST_VARIATION = 2.0


class Attritional(NamedTuple):
    """A lognormal yearly total, by its mean and its coefficient of variation."""

    mean: float
    variation: float

    def draw(self, runs: int, growth: Array, rng: np.random.Generator) -> Array:
        """Independent totals by ``(run, year)``. ``growth`` has each year's factor on the mean."""
        log_variance = math.log1p(self.variation**2)
        factors = rng.lognormal(-log_variance / 2, math.sqrt(log_variance), (runs, len(growth)))
        return self.mean * growth * factors


def checked_attritional(given: Any) -> Attritional | None:
    """Check a user's pair of a mean and a coefficient of variation. None stays None."""
    if given is None:
        return None
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            "attritional takes the mean of the year's total and its coefficient of variation, "
            f"such as (60e6, 0.06), and not {given!r}."
        )
    mean = number("The attritional mean", as_amount(given[0]), least=0)
    variation = share("The attritional coefficient of variation", given[1], least=0)
    if variation > _MOST_VARIATION:
        raise InputError(
            f"The attritional coefficient of variation is {variation:g}, which is {variation:.0%}. "
            'It is the standard deviation over the mean: write 6% as 0.06 or "6%".'
        )
    return Attritional(mean, variation)
