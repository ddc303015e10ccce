"""Each claim's amount, drawn again under each draw of a model's parameters.

A replicate keeps the claim's date and type, and is recorded as the claim was: over its year's
floor, rounded to the same unit, and cut at its cap.
"""

from functools import partial

import numpy as np
from scipy import stats

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss.claims import Claims
from largeloss.claims.policies import indexed
from largeloss.claims.revaluation import unindexed_amounts
from largeloss.distributions import GPD, Family
from largeloss.distributions.gpd import isf
from largeloss.distributions.severity import Severity
from largeloss.inference.past import at
from largeloss.inference.sizes import Sizes

#: A survival function with no inverse is tabulated at this many amounts, and interpolated.
_TABLE_POINTS = 400


def replicated_amounts(sizes: Sizes, rng: np.random.Generator) -> Array:
    """A replicate of each claim over the level of ``sizes``, by ``(draw, claim)``.

    It is NaN under a draw that allows no such claim, as a draw from the prior may.
    """
    batches = sizes.batches()
    tasks = list(zip(batches, rng.spawn(len(batches)), strict=True))
    amounts = np.hstack(list(in_order(lambda task: _true_amounts(sizes, *task), tasks)))
    caps = _caps(sizes.past.claims, sizes.rows, len(amounts), rng)
    unit = sizes.past.rounding
    rounded = np.round(amounts / unit) * unit if unit else amounts
    return np.where(amounts >= caps, caps, rounded)


def _true_amounts(sizes: Sizes, rows: Array, rng: np.random.Generator) -> Array:
    """Replicates of the claims at ``rows``, before any rounding or cap, by ``(draw, claim)``."""
    past = sizes.past
    year, step = (index[rows] for index in past.claims.cells(past.compound.n_steps))
    at_claims = partial(at, year=year, step=step, type_index=past.type_index[rows])
    start = past.least_recorded(sizes.level)[year]
    shape = (past.compound.n_draws, len(rows))
    amounts = np.full(shape, np.nan)
    rate_so_far = np.zeros(shape)
    for stream in past.compound.streams:
        rate, severity = stream.map(at_claims)
        rate_over_start = rate * severity.sf(start)
        rate_so_far += rate_over_start
        # Each stream replaces the earlier ones' claims with its share of the rate so far, which
        # leaves every stream with its share of the whole rate.
        is_replaced = rng.random(shape) * rate_so_far < rate_over_start
        amounts = np.where(is_replaced, _drawn_over(severity, start, shape, rng), amounts)
    return amounts


def _drawn_over(
    severity: Severity, start: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Draw amounts by ``(draw, claim)``, each given that it is over its claim's ``start``."""
    if isinstance(severity, Family):
        restarted = severity.having(threshold=np.maximum(severity.threshold, start))
        flattened = restarted.map(lambda values: np.broadcast_to(values, shape).ravel())
        return flattened.draw(shape[0] * shape[1], rng).reshape(shape)
    survival = severity.sf(start) * (1 - rng.random(shape))
    if isinstance(severity, GPD):
        with np.errstate(over="ignore"):
            return isf(survival, severity.sigma, severity.xi, severity.threshold)
    return _from_table(severity, survival)


def _from_table(severity: Severity, survival: Array) -> Array:
    """The amounts that have the chances ``survival`` of being exceeded, by ``(draw, claim)``.

    The ``severity`` must be bounded, and the same for all claims, as a mixture's bulk is.
    """
    lowest = severity.lowest
    falling = lowest * (severity.highest / lowest) ** np.linspace(1, 0, _TABLE_POINTS)
    table_shape = (len(survival), _TABLE_POINTS)
    amounts = np.broadcast_to(falling, table_shape)
    chances = np.broadcast_to(severity.sf(falling), table_shape)
    return np.array(
        [np.interp(*of_draw) for of_draw in zip(survival, chances, amounts, strict=True)]
    )


def _caps(claims: Claims, rows: Array, draws: int, rng: np.random.Generator) -> Array:
    """The cap of each claim at ``rows``, by ``(draw, claim)`` or by claim; infinite for none.

    A capped claim's cap is its amount. Any other claim's cap is over its amount, so the cap never
    changes whether a replicate is under the claim, and LOO-PIT does not depend on it.
    """
    amounts = claims.amounts[rows]
    is_capped = claims.censored[rows]
    if not claims.has_limits and not is_capped.any():
        return np.full(len(rows), np.inf)
    policies = claims.rows.iloc[rows]
    if claims.has_limits:
        limits = policies["policy_limit"].to_numpy()
    else:
        limits = _likely_limits(unindexed_amounts(claims)[rows], is_capped, draws, rng)
    factors = claims.index_factors[claims.cells()[0][rows]]
    caps = indexed(limits, factors, np.asarray(policies.get("deductible", 0.0)))
    return np.where(is_capped, amounts, np.where(caps > amounts, caps, np.inf))


def _likely_limits(listed: Array, is_capped: Array, draws: int, rng: np.random.Generator) -> Array:
    """Draw a limit over each ``listed`` amount, where only the capped claims show their limits.

    The limits follow Kaplan and Meier's estimate, in which an uncapped claim shows only that its
    limit is higher. What the estimate leaves beyond the highest cap has no limit.
    """
    # Undoing an index leaves equal limits slightly apart, and single precision joins them again.
    listed = listed.astype(np.float32).astype(float)
    survival = stats.ecdf(stats.CensoredData.right_censored(listed, ~is_capped)).sf
    chances = survival.evaluate(listed) * (1 - rng.random((draws, len(listed))))
    first_under = np.searchsorted(-survival.probabilities, -chances, side="right")
    return np.append(survival.quantiles, np.inf)[first_under]
