"""Programmes with every treaty at our price, where some are quoted and others are not.

A quote has the market's margin and our price has ours. So of two programmes, the one with fewer
quotes can look the better for that reason alone.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from largeloss.findings import Finding, caution
from largeloss.pricing.costs import MEAN, QUOTED
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import ExcessOfLoss, StopLoss, Treaty

#: A programme's quotes are far from our price if their gaps add up to this share of it.
FAR_FROM_OURS = 0.2
#: Two mean results are equal if they differ by less than this share.
_TIE = 1e-6


def without_quotes(programme: Programme) -> Programme:
    """The programme without its quoted premiums and swing rates."""
    return as_programme(list(map(_without_quote, programme.written)))


def _without_quote(treaty: Treaty) -> Treaty:
    if isinstance(treaty, ExcessOfLoss):
        return replace(treaty, premium=None, swing=None)
    return replace(treaty, premium=None) if isinstance(treaty, StopLoss) else treaty


def has_mixed_bases(prices: pd.DataFrame) -> bool:
    """Whether some treaties of a comparison cost their quote, and others our price."""
    return {QUOTED, MEAN} <= set(prices["cost_basis"])


def mixed_bases_cautions(
    results: pd.DataFrame,
    costs: Mapping[str, pd.DataFrame],
    at_our_price: Mapping[str, pd.DataFrame],
) -> list[Finding]:
    """A caution if the two bases rank the programmes differently, or the quotes are far off.

    ``costs`` and ``at_our_price`` have each programme's prices, with its quotes and without them.
    """
    reasons = []
    reversed_pair = next(_reversed_pairs(results.loc[list(costs)]), ())
    if reversed_pair:
        reasons.append(
            "On the mean of net claims and cost, {!r} looks better than {!r}, but is worse with "
            "every treaty at our price.".format(*reversed_pair)
        )
    quotes = [_quotes(costs[name], at_our_price[name]) for name in costs]
    if any(map(_are_far, quotes)):
        ratios = pd.concat([each["quoted"] / each["ours"] for each in quotes if len(each)])
        ends = dict.fromkeys(f"{ratio:.0%}" for ratio in (ratios.min(), ratios.max()))
        reasons.append(f"The quoted treaties cost {' to '.join(ends)} of our price.")
    if not reasons:
        return []
    text = (
        f"The options are not costed like for like, because only some treaties are quoted. "
        f"{' '.join(reasons)} Compare them at our price, or give every treaty its quote."
    )
    return [caution(text, *reversed_pair, code="costs-not-like-for-like")]


def _reversed_pairs(results: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Each two programmes of which the first has the lower mean, but the higher at our price."""
    as_costed = results["total_mean"].to_dict()
    at_our_price = results["total_mean_at_our_price"].to_dict()
    for pair in combinations(results.index, 2):
        better, worse = sorted(pair, key=as_costed.__getitem__)
        looks_better = _is_lower(as_costed[better], as_costed[worse])
        if looks_better and _is_lower(at_our_price[worse], at_our_price[better]):
            yield better, worse


def _is_lower(first: float, second: float) -> bool:
    return first < second and not math.isclose(first, second, rel_tol=_TIE)


def _quotes(costed: pd.DataFrame, at_our_price: pd.DataFrame) -> pd.DataFrame:
    """The cost of each quoted treaty as ``quoted``, and as ``ours`` where we have a price."""
    table = pd.DataFrame({"quoted": costed["cost"], "ours": at_our_price["cost"]})
    has_our_price = np.isfinite(table["ours"]) & (table["ours"] > 0)
    return table[(costed["cost_basis"] == QUOTED) & has_our_price]


def _are_far(quotes: pd.DataFrame) -> bool:
    gaps = (quotes["quoted"] - quotes["ours"]).abs()
    return bool(gaps.sum() > FAR_FROM_OURS * quotes["ours"].sum())
