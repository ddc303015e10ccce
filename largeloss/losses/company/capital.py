"""The arithmetic of who uses a company's capital, and of what the lines save by being together."""

import math
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.losses.chunks import Measured
from largeloss.losses.company.paired import PairedSample


def tail_shares(total: PairedSample, parts: Sequence[Array], q: float) -> list[Measured]:
    """Each part's mean in the runs that make up the total's TVaR at ``q``.

    A stop loss makes many totals equal. Those that stand at the quantile share the place that the
    worse runs leave in the tail, so the means add up to the TVaR.
    """
    quantile = total.quantile(q)
    distance = np.abs(total.values - quantile)
    is_at = distance <= ROUNDING * abs(quantile)
    is_beyond = (total.values > quantile) & ~is_at
    share_at = max((1 - q) * total.n - is_beyond.sum(), 0.0) / is_at.sum()
    weight = (is_beyond + share_at * is_at) / (1 - q)

    # A run that enters the tail pushes out one at its edge, so the noise is in their difference.
    n_near = math.ceil(math.sqrt((1 - q) * total.n))
    is_near = is_at | (distance <= np.partition(distance, n_near - 1)[n_near - 1])
    return [
        Measured(
            float(np.mean(part * weight)),
            total.average((part - part[is_near].mean()) * weight).error,
        )
        for part in parts
    ]


def saving_in_var(total: PairedSample, parts: Sequence[PairedSample], q: float) -> Measured:
    """The sum of the parts' quantiles less the total's."""

    def influence(sample: PairedSample) -> Array:
        """What each run adds to the quantile, but for a constant."""
        is_beyond = sample.values > sample.quantile(q)
        error_of_chance = max(sample.average(is_beyond).error, 1 / sample.n)
        return is_beyond * sample.quantile_error(q) / error_of_chance

    saving = sum(part.quantile(q) for part in parts) - total.quantile(q)
    return Measured(saving, total.average(sum(map(influence, parts)) - influence(total)).error)


def saving_in_tvar(total: PairedSample, parts: Sequence[PairedSample], q: float) -> Measured:
    """The sum of the parts' TVaRs less the total's."""

    def by_run(sample: PairedSample) -> Array:
        """A figure of each run whose mean is the TVaR."""
        quantile = sample.quantile(q)
        return quantile + np.maximum(sample.values - quantile, 0.0) / (1 - q)

    return total.average(sum(map(by_run, parts)) - by_run(total))
