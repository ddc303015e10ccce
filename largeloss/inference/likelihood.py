"""The units of a pointwise likelihood: months, or years, or for undated claims the claims.

A point process has no natural observation. A block of time has the log likelihood of its claims'
intensities less its expected count, and an empty block counts too.
"""

from functools import partial

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss.claims import Claims
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.errors import InputError
from largeloss.inference.past import Past
from largeloss.models.split import over

#: The most draws times claims that are worked on at once.
_BATCH = 200_000
#: The most draws times units that are held in memory: 400 MB of them.
MOST_VALUES = 50_000_000


class Blocks:
    """The months, or else the years, in which some claims were observed.

    Attributes
    ----------
    steps
        Blocks to a year: 12 for claims with full dates, and else 1.
    cells
        Each block's flat position among all ``(year, step)`` cells.
    of_claim
        The block of each claim.
    labels
        Each block's name, such as ``"1985-03"``. Empty for claims without dates.
    """

    def __init__(self, claims: Claims) -> None:
        self.steps = MONTHS_A_YEAR if claims.resolution == "day" else 1
        self.cells = np.flatnonzero(claims.weights(self.steps))
        year, step = claims.cells(self.steps)
        self.of_claim = np.searchsorted(self.cells, year * self.steps + step)
        self.labels = [str(claims.calendar[c]) for c in self.cells if claims.resolution == "year"]
        if claims.resolution == "day":
            first = np.datetime64(f"{claims.calendar[0]:04}-{claims.year_starts:02}")
            self.labels = (first + self.cells.astype("timedelta64[M]")).astype(str).tolist()

    def expected(self, past: Past, level: float | None = None) -> Array:
        """The expected count over ``level``, by ``(draw, block)``."""
        counts = past.expected(level, self.steps).sum(axis=3)
        return counts.reshape(len(counts), -1)[:, self.cells]


def in_batches(rows: Array, draws: int) -> list[Array]:
    """Split the positions of some claims, so that each batch is small enough under every draw."""
    return np.array_split(rows, max(1, min(len(rows), draws * len(rows) // _BATCH)))


def log_likelihood(past: Past, level: float | None = None, units_over: float = -np.inf) -> Array:
    """The pointwise log likelihood, by ``(draw, unit)``.

    Without ``level`` it is that of the claims as they were fitted. With one, it is that of the
    claims over ``level``, whatever their type, so that different models can be compared. Where the
    units are claims, only those over ``units_over`` are returned.
    """
    past = past if level is None else past.seen_over(level)
    claims = past.claims
    draws = past.compound.n_draws
    blocks = Blocks(claims)
    chosen = np.flatnonzero(over(claims, past.level if level is None else level))
    if not claims.resolution:
        chosen = chosen[over(claims, units_over)[chosen]]
    expected = blocks.expected(past, level)
    if not claims.resolution and draws * len(chosen) > MOST_VALUES:
        raise InputError(
            f"{len(chosen):,} undated claims are too many to score one by one under {draws:,} "
            "draws. Use fewer draws, or only the larger claims."
        )
    batches = in_batches(chosen, draws)
    terms = in_order(partial(past.log_intensity, by_type=level is None), batches)
    if not claims.resolution:
        return np.hstack(list(terms)) - np.log(expected / claims.weights().sum())
    total = -expected
    for batch, term in zip(batches, terms, strict=True):
        np.add.at(total.T, blocks.of_claim[batch], term.T)
    return total


def log_likelihood_group(past: Past, claims: Claims, posterior: xr.DataTree) -> xr.Dataset | None:
    """ArviZ's ``log_likelihood`` group, on the axes of ``posterior``; None if it is too large."""
    if over(claims, past.level).sum() * past.compound.n_draws > MOST_VALUES:
        return None
    chain = posterior.coords["chain"]
    draw = posterior.coords["draw"]
    values = log_likelihood(past).reshape(len(chain), len(draw), -1)
    units = Blocks(claims).labels or np.arange(values.shape[2])
    coords = {"chain": chain, "draw": draw, "unit": units}
    return xr.Dataset({"claims": (tuple(coords), values)}, coords)
