"""Replicates with too many claims to draw one by one, as a wide prior can have.

Leaving such draws out would make the prior look narrower than it is. So their claims are counted
in narrow bands of size instead. The counts are exact, and a claim is put at the middle of its band.
"""

from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound

#: A draw is crowded if it expects over so many claims, and over this multiple of those observed.
_MOST_CLAIMS, _MOST_TIMES_OBSERVED = 50_000, 5
#: The bands span these multiples of the largest observed claim, over the start. Each is 5% wide.
_STEPS = np.geomspace(1e-8, 1e16, 1130)
#: No type expects more claims than this in a year, so that sums of counts fit in 64 bits.
_MOST_EXPECTED = 1e14


class Banded(NamedTuple):
    """The claims of one replicate, counted in bands of size."""

    #: The middle of each band, in rising order.
    amounts: Array
    #: By ``(year, type, band)``.
    counts: Array


def is_crowded(compound: Compound, observed_claims: int) -> Array:
    """For each draw, whether it expects too many claims to draw them one by one."""
    most = max(_MOST_CLAIMS, _MOST_TIMES_OBSERVED * observed_claims)
    return compound.count_over(-np.inf) > most


def band_edges(start: float, largest_observed: float) -> Array:
    """The lower edges of bands of claims from ``start`` up. The last band has no upper edge."""
    return np.append(start, start + largest_observed * _STEPS)


def banded(compound: Compound, draw: int, edges: Array, rng: np.random.Generator) -> Banded:
    """Simulate the claims under one draw, as a Poisson count in each band."""
    one_draw = compound.of_draws(np.array([draw]))
    _, years, steps, types = one_draw.shape
    expected = np.zeros((years, types, len(edges)))
    for rate, severity in one_draw.streams:
        over_edge = severity.map(lambda a: a[..., None]).sf(edges[1:])
        # Rounding can leave a difference of two equal shares just under 0.
        in_band = np.maximum(-np.diff(over_edge, prepend=1.0, append=0.0), 0.0)
        rates = np.broadcast_to(np.minimum(rate, _MOST_EXPECTED / steps), one_draw.shape)
        expected += (rates[..., None] * in_band).sum(axis=(0, 2))
    middles = np.append((edges[:-1] + edges[1:]) / 2, edges[-1])
    return Banded(middles, rng.poisson(expected))
