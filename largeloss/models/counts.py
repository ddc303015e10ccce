"""The counts of claims by cell: a step of a year, and a type.

First estimates come with them: a rough normal approximation of what the claims say of a parameter,
as an ``estimate`` and a ``precision``. They shape the coordinates in which a sampler moves, and
never change the posterior.
"""

import numpy as np

from largeloss._arguments import Array
from largeloss.models.caps import Split
from largeloss.models.effects.contract import SMALL
from largeloss.models.effects.year_ar1 import cosine_waves
from largeloss.models.series import Series, Structure
from largeloss.models.target import Data

#: The largest first estimate of a year effect's standard deviation.
_WIDEST = 0.5


def count_data(split: Split, structure: Structure, seen: Array | float = 1.0) -> Data:
    """Each series' ``count`` and ``exposure``, by ``(year, step, type)``, and first estimates.

    ``seen`` is roughly the share of each year's large claims that reach its floor.
    """
    time = split.claims.weights(structure.steps)[..., None]
    large = _counts(split, split.large, structure.steps)
    small = _counts(split, split.small, structure.steps)
    data: Data = {
        "count": large,
        "exposure": time * split.large_recorded,
        f"{SMALL}count": small,
        f"{SMALL}exposure": time * split.small_recorded,
        "time": time[..., 0],
        **_first_estimates(structure.large, large, time * np.reshape(seen, (-1, 1, 1))),
        **_first_estimates(structure.small, small, time),
    }
    return data | _shared_estimates(data) if structure.small.yearly else data


def _shared_estimates(data: Data) -> Data:
    """The regression of the large claims' years on the small claims', shrunk towards none."""
    large, small = (np.asarray(data[f"{prefix}year_estimate"]) for prefix in ("", SMALL))
    noise = np.mean(1 / (np.sum(data["count"], axis=(1, 2)) + 0.5))
    covariance = np.cov(large, small)
    slope = covariance[0, 1] / (covariance[1, 1] + noise / 4)
    own = max(np.var(large - slope * small) - noise, 0.0) + noise / np.sqrt(len(large))
    return {"slope_estimate": slope, "own_variance_estimate": min(own, _WIDEST**2)}


def _counts(split: Split, chosen: Array, steps: int) -> Array:
    year, step = split.claims.cells(steps)
    counts = np.zeros((len(split.claims.floors), steps, split.types), np.int64)
    np.add.at(counts, (year[chosen], step[chosen], split.kind[chosen]), 1)
    return counts


def _first_estimates(series: Series, counts: Array, time: Array) -> Data:
    by_type = series.predictors[0] in series.by_type
    seen = (counts.sum(axis=(0, 1)) if by_type else counts.sum()) + 0.5
    data = {
        "rate_estimate": np.log(seen / time.sum() / (1 if by_type else counts.shape[2])),
        "rate_precision": seen,
    }
    if series.yearly:
        by_year = counts.sum(axis=(1, 2))
        due = time.sum(axis=(1, 2)) * counts.sum() / time.sum()
        precision = cosine_waves(len(by_year)) ** 2 @ by_year
        # The constant wave is left to the prior: the claims cannot tell it from the level.
        precision[0] = 0
        data |= {
            "year_estimate": np.log((by_year + 0.5) / (due + 0.5)),
            "wave_precision": precision,
        }
    return {series.prefix + name: values for name, values in data.items()}


def claim_data(amounts: Array, capped: Array, **more: Array) -> Data:
    """What a declaration reads of each fitted claim, or of each weighted point."""
    data: Data = {f"claim_{name}": values for name, values in more.items()}
    data["claim_amount"] = amounts
    if capped.any():
        data["claim_cap"] = np.where(capped, amounts, np.inf)
    return data
