"""The rank correlation that the lines showed in their past years."""

import math
from collections.abc import Mapping
from itertools import combinations
from statistics import NormalDist

import numpy as np
import pandas as pd

from largeloss.claims import Claims
from largeloss.losses.company.common_basis import claims_by_line
from largeloss.losses.sources import Source

_LEAST_YEARS = 5
#: A year counts if at least this share of it was observed.
_WHOLE_YEAR = 0.9
#: Half the width of a 90% interval, in standard errors.
_HALF_WIDTH = NormalDist().inv_cdf(0.95)


def observed_correlations(forecasts: Mapping[str, Source]) -> pd.DataFrame:
    """By pair of lines: the common ``years``, and the ``observed`` correlation and interval."""
    totals = {name: _yearly_totals(claims) for name, claims in claims_by_line(forecasts).items()}
    by_year = pd.DataFrame(totals, columns=list(forecasts), dtype=float)
    pairs = list(combinations(forecasts, 2))
    rows = [_of_pair(by_year[list(pair)].dropna()) for pair in pairs]
    index = pd.MultiIndex.from_tuples(pairs, names=["line", "other"])
    return pd.DataFrame(rows, index, ["years", "observed", "lower", "upper"])


def _yearly_totals(claims: Claims) -> pd.Series:
    """Each whole year's total at one volume, of the claims that every year would have listed."""
    if not len(claims.calendar):
        return pd.Series(dtype=float)
    claims = claims.central
    amounts = np.where(claims.amounts >= claims.complete_from, claims.amounts, 0.0)
    totals = np.bincount(claims.cells()[0], amounts, len(claims.calendar))
    weights = claims.weights().ravel()
    is_whole = (weights > 0) & (weights >= _WHOLE_YEAR * claims.volumes)
    return pd.Series(totals[is_whole] / weights[is_whole], claims.calendar[is_whole])


def _of_pair(totals: pd.DataFrame) -> tuple[int, float, float, float]:
    """The years, the correlation and its interval, from two columns of yearly totals."""
    years = len(totals)
    if years < _LEAST_YEARS or (totals.nunique() < 2).any():
        return years, math.nan, math.nan, math.nan
    observed = float(totals.corr("spearman").to_numpy()[0, 1])
    # A few years can rank alike by chance, so the interval starts from the nearest other ranking.
    nearest = 1 - 12 / (years**3 - years)
    centre = math.atanh(np.clip(observed, -nearest, nearest))
    # The standard error of Fisher's z is that of Bonett and Wright (2000).
    margin = _HALF_WIDTH * math.sqrt((1 + observed**2 / 2) / (years - 3))
    lower = min(math.tanh(centre - margin), observed)
    upper = max(math.tanh(centre + margin), observed)
    return years, observed, lower, upper
