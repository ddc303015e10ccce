"""What belongs to the whole company and to no line: its attritional claims and its cover."""

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.streams import attritional_rng
from largeloss.treaties import Programme


def attritional_years(company: Company, n: int, horizon: int, seed: int) -> Array:
    """The total of the small claims that belong to no line, by ``(run, year)``."""
    if company.attritional is None:
        return np.zeros((n, horizon))
    return company.attritional.draw(n, np.ones(horizon), attritional_rng(seed))


def paid_by(cover: Programme | None, totals: Array) -> Array:
    """What a cover pays by ``(run, year, treaty)``, on totals by ``(run, year)``."""
    if cover is None:
        return np.empty((*totals.shape, 0))
    no_claims = np.empty(0, np.int64)
    paid = cover.pay(totals.ravel(), np.empty(0), no_claims, no_claims, ())
    return paid.recoveries.reshape(*totals.shape, -1)
