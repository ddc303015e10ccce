"""Next year's policies: the limits that cap their claims, and the expenses beside them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.policies import within_limits
from largeloss.distributions import Compound
from largeloss.distributions.expenses import ExpenseRatios
from largeloss.distributions.policy_limits import PolicyLimits
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.treaties.limit_shares import checked_shares

LISTED, NONE = "listed", "none"
#: A year's weight in the mix halves in so many years; or sooner, if the mix has moved.
_HALF_LIFE, _SOONER = 10.0, (4.0, 2.0, 1.0, 0.5)
#: A type's mix leans on that of all types, as on so many more claims.
_POOLED = 2.0
#: A test of the listing fails under this p-value.
_UNLIKELY = 0.01
_NAMED = 6


def with_policies(
    future: Compound, source: Fit | Compound, given: Any, rng: np.random.Generator | None
) -> Compound:
    """The future of all types, under the ``given`` policy limits and with any expenses."""
    claims = source.claims if isinstance(source, Fit) else None
    if claims is not None and "expense_ratio" in claims.rows:
        rows = within_limits(claims.rows)
        ratios = ExpenseRatios.of(rows["amount"].to_numpy(), rows["expense_ratio"].to_numpy())
        future = future.having(expenses=ratios)
    if is_off(given):
        return future.noting(*_left_out(claims))
    if not isinstance(given, str):
        shares = checked_shares(given)
        mix = np.reshape(list(shares.values()), (1, 1, 1, 1, -1))
        future = future.under(PolicyLimits(np.array(list(shares)), mix))
        return future.noting(*_far_off(future)).stating(f"Policy limits: {_described(shares)}.")
    if not isinstance(source, Fit) or not source.claims.has_limits:
        raise InputError(
            f"{option('policy_limits', LISTED)} needs a fit of claims that were read with "
            f"{option('limit')}. Read them so, or give each limit's share."
        )
    claims = source.claims
    rng = np.random.default_rng(source.settings.seed) if rng is None else rng
    kind = source.model.split(claims).kind if future.types else np.zeros(len(claims), int)
    future = future.under(_listed_mix(claims, kind, future.shape, rng))
    said = f"Policy limits as listed: {_described(listed_shares(claims))}."
    return future.noting(*_doubts(claims)).stating(said)


def is_off(given: Any) -> bool:
    """Whether the option asks for no limits. Any other word but "listed" is refused."""
    if isinstance(given, str) and given not in (LISTED, NONE):
        raise InputError(
            f'{option("policy_limits")} takes "listed", "none" or shares by limit, not {given!r}.'
        )
    return given is None or given is False or (isinstance(given, str) and given == NONE)


def mean_shares(claims: Claims, given: Any) -> dict[float, float] | None:
    """The mix that the option stands for, without its doubt."""
    if is_off(given) or (isinstance(given, str) and not claims.has_limits):
        return None
    return listed_shares(claims) if isinstance(given, str) else checked_shares(given)


def listed_shares(claims: Claims) -> dict[float, float]:
    """The mean of the listed mix."""
    weights = pd.Series(_weights(claims)).groupby(claims.rows["policy_limit"]).sum()
    return (weights / weights.sum()).to_dict()


def _listed_mix(
    claims: Claims, kind: Array, shape: tuple[int, ...], rng: np.random.Generator
) -> PolicyLimits:
    """A Bayesian bootstrap of the listed claims' limits, with a mix for each draw and type."""
    amounts, place = np.unique(claims.rows["policy_limit"], return_inverse=True)
    weights = _weights(claims)
    counts = np.zeros((shape[3], len(amounts)))
    np.add.at(counts, (kind, place), weights * weights.sum() / (weights**2).sum())
    if shape[3] > 1:
        counts += _POOLED * counts.sum(axis=0) / counts.sum()
    drawn = rng.standard_gamma(counts, (shape[0], 1, 1, *counts.shape))
    return PolicyLimits(amounts, drawn / drawn.sum(axis=-1, keepdims=True))


def _weights(claims: Claims) -> Array:
    """If the mix has moved, the half-life is the one that would best have foretold each year's."""
    year = claims.cells()[0]
    half_life = _HALF_LIFE
    if _p_steady(claims) < _UNLIKELY:
        limits = claims.rows["policy_limit"]
        counts = pd.crosstab(year, limits.to_numpy())
        ages = counts.index.to_numpy()[:, None] - counts.index.to_numpy()

        def score(half_life: float) -> float:
            past = np.where(ages > 0, 0.5 ** (np.abs(ages) / half_life), 0) @ counts.to_numpy()
            past += 1 / counts.shape[1]
            return float((counts.to_numpy() * np.log(past / past.sum(axis=1)[:, None])).sum())

        half_life = max(_SOONER, key=score)
    return 0.5 ** ((year.max() - year) / half_life)


def _p_steady(claims: Claims) -> float:
    """Kendall's test of a trend in the limits."""
    year = claims.cells()[0]
    limits = claims.rows["policy_limit"]
    if not np.ptp(year) or limits.nunique() < 2:
        return 1.0
    return float(scipy.stats.kendalltau(year, limits.rank()).pvalue)


def _size_by_limit(claims: Claims) -> float:
    """The log-rank statistic for a trend. It is high if claims under high limits are larger.

    A claim is at risk from its year's floor up to its amount.
    """
    rank = claims.rows["policy_limit"].rank().to_numpy() / len(claims)
    ends = claims.amounts[~claims.censored]

    def at_risk(values: Array) -> Array:
        sums = []
        for sizes, side in ((claims.floors[claims.cells()[0]], "right"), (claims.amounts, "left")):
            order = np.argsort(sizes)
            running = np.append(0.0, np.cumsum(values[order]))
            sums.append(running[np.searchsorted(sizes[order], ends, side=side)])  # type: ignore[call-overload]
        return sums[0] - sums[1]

    number, first, second = (at_risk(rank**power) for power in range(3))
    mean = first / np.maximum(number, 1)
    variance = np.sum(second / np.maximum(number, 1) - mean**2)
    return float(np.sum(mean - rank[~claims.censored]) / np.sqrt(max(variance, 1e-6)))


def _doubts(claims: Claims) -> list[str]:
    doubts = []
    statistic = _size_by_limit(claims)
    if 2 * scipy.special.ndtr(-abs(statistic)) < _UNLIKELY:
        size, price = ("larger", "low") if statistic > 0 else ("smaller", "high")
        doubts.append(
            f"The size of a claim depends on its policy limit: under high limits claims are "
            f"{size}, even before any cap. The forecast takes the two as unrelated, so high layers "
            f"may be priced too {price}. Make a type of each group of limits, and fit by type."
        )
    if _p_steady(claims) < _UNLIKELY:
        doubts.append(
            "The mix of policy limits has moved over the years, so the latest years count most. If "
            f"it will move further, give next year's shares as {option('policy_limits')}."
        )
    return doubts


def _left_out(claims: Claims | None) -> list[str]:
    if claims is None or not (claims.has_limits or "limit" in claims.origin.columns):
        return []
    remedy = option("policy_limits", LISTED if claims.has_limits else None)
    return [
        "The listed claims have policy limits, but this forecast does not cap each claim at its "
        f"own. So it may be far too high. Give {remedy}."
    ]


def _far_off(future: Compound) -> list[str]:
    if future.limits.amounts[0] >= future.counts_from / 2:
        return []
    return [
        f"The policy limit {figure(future.limits.amounts[0])} is far under "
        f"{figure(future.counts_from)}, from which claims are counted. Give limits in the claims' "
        "unit of money, with their shares of those claims."
    ]


def _described(shares: Mapping[float, float]) -> str:
    common = sorted(sorted(shares, key=lambda limit: -shares[limit])[:_NAMED])
    parts = [
        f"{shares[x]:.0%} {f'at {figure(x, 7)}' if x < np.inf else 'unlimited'}" for x in common
    ]
    return ", ".join(parts) + (", and others" if len(shares) > _NAMED else "")
