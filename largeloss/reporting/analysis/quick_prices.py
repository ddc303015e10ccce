"""Prices that are good enough to compare with each other, in a small part of a quote's time."""

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.losses.cessions import check, priceable
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import forecast
from largeloss.losses.sources import Source
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.pricing import price
from largeloss.pricing.exact import before_annual_terms
from largeloss.pricing.offers import without_offers
from largeloss.pricing.quote import steps_alone
from largeloss.treaties import QuotaShare

#: Annual terms and loadings are worked out on so many draws, and so many simulated years.
_DRAWS = 128
_YEARS = 20_000
#: Those draws are the best of so many samples.
_SAMPLES = 1000
#: The error of a mean over draws is judged from so many blocks of them.
_BLOCKS = 20


def quick_prices(fit: Source, options: QuoteOptions, scenario: Scenario, seed: int) -> pd.DataFrame:
    """By treaty: ``price``, ``expected_recovery``, ``pure_premium``, and their relative ``error``.

    The loss ``before`` annual terms is from all draws. What the terms do to that loss is from a few
    draws, spread from the lightest to the heaviest.
    """
    future = forecast(fit, scenario, 1, path_rng(seed))
    programme, _ = priceable(options["programme"], future)
    assert programme is not None
    check(programme, future)
    by_draw = before_annual_terms(future, programme)
    before = by_draw.mean()
    first = programme.treaties[0]
    if isinstance(first, QuotaShare):
        by_draw[first.name] = first.ceded * future.layer_total(np.inf, 0.0)
    chosen = _typical_draws(by_draw, seed)
    has_pattern = any(getattr(treaty, "pattern", None) is not None for treaty in programme.written)
    discount = options.get("discount") if has_pattern else None
    treaties = without_offers(programme.written)
    quote = price(future.of_draws(chosen), treaties, seed, n=_YEARS, discount=discount)
    steps = steps_alone(quote, *options.get("loading") or (None, 0.0))
    scale = (by_draw.mean() / by_draw.iloc[chosen].mean()).fillna(1.0).replace(np.inf, 1.0)
    table = quote.table[["expected_recovery", "pure_premium"]].assign(price=steps["price"])
    return table.mul(scale, axis=0).assign(error=_relative_error(by_draw), before=before)


def _typical_draws(by_draw: pd.DataFrame, seed: int) -> Array:
    """Of many stratified samples of draws, the one nearest to each treaty's mean and spread."""
    order = np.argsort(by_draw.rank().sum(axis=1).to_numpy(), kind="stable")
    size = min(_DRAWS, len(order))
    within = np.random.default_rng(seed).random((_SAMPLES, size))
    samples = order[((np.arange(size) + within) * len(order) / size).astype(int)]
    relative = (by_draw / by_draw.mean()).fillna(0.0).to_numpy()
    measures = np.hstack([relative, np.abs(relative - 1), np.sqrt(relative.clip(0))])
    misses = measures[samples].mean(axis=1) - measures.mean(axis=0)
    return samples[(misses**2).sum(axis=1).argmin()]


def _relative_error(by_draw: pd.DataFrame) -> pd.Series:
    """The relative error of each treaty's mean, from the spread between blocks of draws."""
    blocks = by_draw.groupby(np.arange(len(by_draw)) * _BLOCKS // len(by_draw)).mean()
    # An unlimited layer's mean may be infinite, and then has no error.
    with np.errstate(invalid="ignore"):
        return (blocks.sem() / blocks.mean()).fillna(0.0)
