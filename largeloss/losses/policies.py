"""Next year's policies: the limits that cap their claims, and the expenses beside them."""

from collections.abc import Mapping
from typing import Any, Literal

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
from largeloss.findings import Finding, Remedy, caution
from largeloss.inference import Fit
from largeloss.treaties.limit_shares import checked_shares

#: The two words that ``policy_limits=`` takes: the listed claims' own mix, and no limits.
LISTED, NONE = "listed", "none"
#: A claim's weight in the mix of limits halves with every so many years of its age.
_HALF_LIFE = 10.0
#: If the mix has moved over the years, the best of these half-lives is used instead.
_SHORTER_HALF_LIVES = (4.0, 2.0, 1.0, 0.5)
#: A type's mix leans on the mix of all types, as if the type had so many more claims from it.
_POOLED_CLAIMS = 2.0
#: A test of the listed claims' limits fails under this p-value.
_UNLIKELY = 0.01
#: The line that states a mix names at most this many limits.
_MOST_NAMED = 6


def with_policies(
    future: Compound, fit: Fit | None, given: Any, rng: np.random.Generator | None
) -> Compound:
    """The forecast with its claims capped at policy limits, and with the listed claims' expenses.

    ``given`` is the user's ``policy_limits=``. ``future`` must still have all the claim types.
    ``rng`` draws the listed mix of limits; the default follows the fit's seed. ``fit`` is None for
    known parameters.
    """
    claims = None if fit is None else fit.claims
    if claims is not None and "expense_ratio" in claims.rows:
        rows = within_limits(claims.rows)
        ratios = ExpenseRatios.of(rows["amount"].to_numpy(), rows["expense_ratio"].to_numpy())
        future = future.having(expenses=ratios)
    if is_off(given):
        return future.noting(*_unused_limits_findings(claims))
    if isinstance(given, str):
        return _under_listed_limits(future, fit, rng)
    return _under_given_limits(future, checked_shares(given))


def _under_given_limits(future: Compound, shares: Mapping[float, float]) -> Compound:
    """The forecast under limits with known ``shares``, which are the same for all claim types."""
    mix = np.reshape(list(shares.values()), (1, 1, 1, 1, -1))
    future = future.under(PolicyLimits(np.array(list(shares)), mix))
    return future.noting(*_low_limit_cautions(future)).stating(
        f"Policy limits: {_described(shares)}."
    )


def _under_listed_limits(
    future: Compound, fit: Fit | None, rng: np.random.Generator | None
) -> Compound:
    """The forecast under the mix of limits that the fit's own claims have."""
    if fit is None or not fit.claims.has_limits:
        raise InputError(
            f"{option('policy_limits', LISTED)} needs a fit of claims that were read with "
            f"{option('limit')}. Read them so, or give each limit's share."
        )
    claims = fit.claims
    rng = np.random.default_rng(fit.settings.seed) if rng is None else rng
    type_index = fit.model.split(claims).kind if future.types else np.zeros(len(claims), int)
    future = future.under(_listed_mix(claims, type_index, future.shape, rng))
    assumption = f"Policy limits as listed: {_described(listed_shares(claims))}."
    return future.noting(*_cautions_on_mix(claims)).stating(assumption)


def is_off(given: Any) -> bool:
    """Whether a value of ``policy_limits=`` asks for no limits. An unknown word is refused."""
    if isinstance(given, str) and given not in (LISTED, NONE):
        raise InputError(
            f'{option("policy_limits")} takes "listed", "none" or shares by limit, not {given!r}.'
        )
    return given is None or given is False or (isinstance(given, str) and given == NONE)


def mean_shares(claims: Claims, given: Any) -> dict[float, float] | None:
    """Each limit's share of the claims under a value of ``policy_limits=``; None for no limits.

    For ``"listed"`` these are the mean shares, without their statistical uncertainty.
    """
    if is_off(given) or (isinstance(given, str) and not claims.has_limits):
        return None
    return listed_shares(claims) if isinstance(given, str) else checked_shares(given)


def listed_shares(claims: Claims) -> dict[float, float]:
    """Each policy limit's share of the listed claims, with the latest years counting most."""
    weights = pd.Series(_recency_weights(claims)).groupby(claims.rows["policy_limit"]).sum()
    return (weights / weights.sum()).to_dict()


def _listed_mix(
    claims: Claims, type_index: Array, shape: tuple[int, ...], rng: np.random.Generator
) -> PolicyLimits:
    """Draw a mix of the listed limits for each posterior draw and type, by a Bayesian bootstrap.

    ``type_index`` has each claim's type, and ``shape`` is that of the forecast.
    """
    draws, _, _, types = shape
    limits, limit_index = np.unique(claims.rows["policy_limit"], return_inverse=True)
    weights = _recency_weights(claims)
    # Scaled to add up to the effective number of claims, which sets the bootstrap's spread.
    effective = weights * weights.sum() / (weights**2).sum()
    counts = np.zeros((types, len(limits)))
    np.add.at(counts, (type_index, limit_index), effective)
    if types > 1:
        counts += _POOLED_CLAIMS * counts.sum(axis=0) / counts.sum()
    # Gammas that are scaled to add up to 1 are a Dirichlet.
    gammas = rng.standard_gamma(counts, (draws, 1, 1, *counts.shape))
    return PolicyLimits(limits, gammas / gammas.sum(axis=-1, keepdims=True))


def _recency_weights(claims: Claims) -> Array:
    """Each claim's weight in the mix of limits: 1 in the latest year, and less the older it is."""
    year = claims.cells()[0]
    half_life = _best_half_life(claims) if _mix_has_moved(claims) else _HALF_LIFE
    return 0.5 ** ((year.max() - year) / half_life)


def _best_half_life(claims: Claims) -> float:
    """The half-life under which the earlier years would best have foretold each year's limits."""
    table = pd.crosstab(claims.cells()[0], claims.rows["policy_limit"].to_numpy())
    counts = table.to_numpy()
    ages = table.index.to_numpy()[:, None] - table.index.to_numpy()

    def log_score(half_life: float) -> float:
        earlier = np.where(ages > 0, 0.5 ** (np.abs(ages) / half_life), 0) @ counts
        # One more claim, spread over the limits, keeps a new limit from having no chance at all.
        earlier += 1 / counts.shape[1]
        return float((counts * np.log(earlier / earlier.sum(axis=1)[:, None])).sum())

    return max(_SHORTER_HALF_LIVES, key=log_score)


def _mix_has_moved(claims: Claims) -> bool:
    """Whether the claims' policy limits rise or fall over the years, by Kendall's test."""
    year = claims.cells()[0]
    limits = claims.rows["policy_limit"]
    if not np.ptp(year) or limits.nunique() < 2:
        return False
    return bool(scipy.stats.kendalltau(year, limits.rank()).pvalue < _UNLIKELY)


def _size_by_limit(claims: Claims) -> float:
    """A statistic that is high if claims under high limits are larger, even before their caps.

    It is the log-rank statistic for a trend, and is standard normal if size and limit are
    unrelated. Each uncapped claim's limit is set against the limits of the claims *at risk* at its
    amount: those whose year's floor is at or under that amount, and which grew at least as large.
    """
    rank = claims.rows["policy_limit"].rank().to_numpy() / len(claims)
    uncapped = claims.amounts[~claims.censored]
    floors = claims.floors[claims.cells()[0]]

    def sum_under(values: Array, sizes: Array, side: Literal["left", "right"]) -> Array:
        """At each uncapped amount, the sum of ``values`` over the claims of smaller ``sizes``."""
        order = np.argsort(sizes)
        running = np.append(0.0, np.cumsum(values[order]))
        return running[np.searchsorted(sizes[order], uncapped, side=side)]

    def sum_at_risk(values: Array) -> Array:
        return sum_under(values, floors, "right") - sum_under(values, claims.amounts, "left")

    n_at_risk = np.maximum(sum_at_risk(np.ones(len(rank))), 1)
    mean_rank = sum_at_risk(rank) / n_at_risk
    variance = np.sum(sum_at_risk(rank**2) / n_at_risk - mean_rank**2)
    # The variance is 0 where every claim has the same limit.
    return float(np.sum(mean_rank - rank[~claims.censored]) / np.sqrt(max(variance, 1e-6)))


def _cautions_on_mix(claims: Claims) -> list[Finding]:
    """Cautions, if the listed limits go with the claims' sizes or have moved over the years."""
    cautions = []
    statistic = _size_by_limit(claims)
    if 2 * scipy.special.ndtr(-abs(statistic)) < _UNLIKELY:
        size, price = ("larger", "low") if statistic > 0 else ("smaller", "high")
        text = (
            f"The size of a claim depends on its policy limit: under high limits claims are "
            f"{size}, even before any cap. The forecast takes the two as unrelated, so high layers "
            f"may be priced too {price}. Make a type of each group of limits, and fit by type."
        )
        cautions.append(caution(text, "policy_limits", code="size-depends-on-limit"))
    if _mix_has_moved(claims):
        remedy = Remedy({"policy_limits": None})
        text = (
            "The mix of policy limits has moved over the years, so the latest years count most. If "
            f"it will move further, give next year's shares as {remedy}."
        )
        cautions.append(caution(text, "policy_limits", code="limits-have-moved", remedy=remedy))
    return cautions


def _unused_limits_findings(claims: Claims | None) -> list[Finding]:
    """For a forecast without policy limits: a caution, if the listed claims have limits."""
    if claims is None or not (claims.has_limits or "limit" in claims.origin.columns):
        return []
    remedy = Remedy({"policy_limits": LISTED if claims.has_limits else None})
    text = (
        "The listed claims have policy limits, but this forecast does not cap each claim at its "
        f"own. So it may be far too high. Give {remedy}."
    )
    return [caution(text, "policy_limits", code="limits-left-out", remedy=remedy)]


def _low_limit_cautions(future: Compound) -> list[Finding]:
    """A caution, if the lowest policy limit is so low that it may be in another unit of money."""
    lowest = future.limits.amounts[0]
    if lowest >= future.counts_from / 2:
        return []
    text = (
        f"The policy limit {figure(lowest)} is far under {figure(future.counts_from)}, from which "
        "claims are counted. Give limits in the claims' unit of money, with their shares of those "
        "claims."
    )
    return [caution(text, "policy_limits", code="limit-too-low")]


def _described(shares: Mapping[float, float]) -> str:
    """The commonest limits of a mix in words, such as "40% at 1,000,000, 60% unlimited"."""
    commonest = sorted(shares, key=lambda limit: -shares[limit])[:_MOST_NAMED]
    parts = []
    for limit in sorted(commonest):
        where = f"at {figure(limit, 7)}" if limit < np.inf else "unlimited"
        parts.append(f"{shares[limit]:.0%} {where}")
    if len(shares) > _MOST_NAMED:
        parts.append("and others")
    return ", ".join(parts)
