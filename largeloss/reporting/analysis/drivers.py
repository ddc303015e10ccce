"""What moves each price: the same quote, under one change at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.claims.policies import indexed, indexed_floors
from largeloss.development.developed import Developed
from largeloss.diagnostics.sensitivities import Case, thresholds
from largeloss.diagnostics.variants import at_threshold
from largeloss.distributions import LognormalSeverity
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.jobs.default_model import YEARS_FOR_EFFECTS
from largeloss.losses.cessions import check, priceable
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import forecast
from largeloss.models import ByType, Drift, Lognormal
from largeloss.models.split import over
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.pricing import Quote, price
from largeloss.pricing.exact import before_annual_terms
from largeloss.treaties import ExcessOfLoss, Programme

AS_REPORTED, CLAIMS_ALONE = "without development", "without outside evidence"
#: The change in yearly claims inflation that is tried.
_POINTS = 0.02
#: A threshold within this share of the fit's own is no change.
_NEAR = 0.8
#: Annual terms and loadings are worked out on so many draws, and so many simulated years.
_DRAWS, _YEARS = 128, 20_000
#: Those draws are the best of so many samples.
_SAMPLES = 1000


def cases(fit: Fit, threshold: float) -> Iterator[Case]:
    """The changes that are tried for prices alone. `sensitivity` has more."""
    model = fit.model
    claims = fit.claims
    if isinstance(claims, Developed):
        yield Case.of(AS_REPORTED, model, claims.as_reported)
    if model.benchmarks:
        yield Case.of(CLAIMS_ALONE, replace(model, benchmarks=()), claims)
    if model.fixed_threshold is not None:
        # A price needs only the claims that reach its layer, so it allows thresholds that a total
        # does not.
        lowest = claims.complete_from if claims.floor is None else float(claims.floors.min())
        others = {max(threshold / 2, lowest), 2 * threshold} - {*thresholds(fit)}
        yield from (
            Case.at(fit, u) for u in sorted(others) if not _NEAR < u / threshold < 1 / _NEAR
        )
    if getattr(model, "family", None) is not LognormalSeverity:
        yield Case("lognormal tail", partial(_lognormal, fit, threshold))
    if claims.resolution is None:
        return
    for word, change in (("higher", _POINTS), ("lower", -_POINTS)):
        name = f"past inflation {100 * _POINTS:g} points {word}"
        yield Case(name, partial(_inflated, fit, change))
    steady = tuple(effect for effect in model.effects if not isinstance(effect, Drift))
    if steady != model.effects:
        yield Case("without drift", partial(_with_effects, model, steady, claims))
    elif len(claims.calendar) >= YEARS_FOR_EFFECTS:
        yield Case("with drift", partial(_with_effects, model, (*steady, Drift()), claims))


def _inflated(fit: Fit, change: float) -> Any:
    """Lower inflation would sink claims under the threshold, so that sinks with them."""
    claims = reindexed(fit.claims, change)
    threshold = fit.model.fixed_threshold
    if threshold is None or change > 0:
        return fit.model, claims, ()
    last = over(fit.claims.central, threshold).sum() - 1
    before, after = (np.sort(each.central.amounts)[::-1] for each in (fit.claims, claims))
    sunk = max(threshold * after[min(last, len(after) - 1)] / before[last], claims.floors.min())
    if sunk >= threshold:
        return fit.model, claims, ()
    return at_threshold(fit.model, sunk, fit.draws(), fit.claims.central)[0], claims, ()


def other_terms(
    wanted: QuoteOptions, scenario: Scenario
) -> dict[str, tuple[QuoteOptions, Scenario]]:
    """The changes that need no other fit."""
    changes = {}
    if np.isfinite(cap := scenario.get("max_claim") or np.inf):
        higher: Scenario = {**scenario, "max_claim": 2 * cap}
        changes[f"largest possible claim {figure(2 * cap)}"] = wanted, higher
    treaties = wanted["programme"].written
    if any(getattr(treaty, "index_clause", None) for treaty in treaties):
        plain = [
            replace(t, index_clause=None) if isinstance(t, ExcessOfLoss) else t for t in treaties
        ]
        unindexed: QuoteOptions = {**wanted, "programme": Programme(plain)}
        changes["without the index clause"] = unindexed, scenario
    return changes


def _with_effects(model: Any, effects: tuple[Any, ...], claims: Claims) -> Any:
    changed = replace(model, effects=effects, priors=None)
    priors = {name: prior for name, prior in model.priors.items() if name in changed.parameters()}
    return replace(changed, priors=priors), claims, ()


def _lognormal(fit: Fit, threshold: float) -> Any:
    """With the same benchmarks, and the same effects on the rate."""
    model = fit.model
    start = max(threshold, fit.claims.complete_from)
    effects = [
        ByType(groups=each.groups) if isinstance(each, ByType) else replace(each, on=None)
        for each in model.effects
    ]
    views = [each for each in model.benchmarks if each.in_fit_money(each.start) >= start]
    return Lognormal(start, effects=effects, benchmarks=views), fit.claims, ()


def reindexed(claims: Claims, change: float) -> Claims:
    """The claims, had inflation been so much higher in each year. The volumes stay."""
    money = claims.money_year or claims.forecast_year
    assert money is not None
    years = claims.calendar.tolist()
    levels = claims.index or dict.fromkeys([*years, money], 1.0)
    growth = 1 + change

    def restated(rows: pd.DataFrame) -> pd.DataFrame:
        factors = growth ** (money - rows["year"].to_numpy(float))
        least = floors[rows["year"].to_numpy(np.int64) - years[0]]
        amounts = indexed(rows["amount"], factors, rows.get("deductible", 0))
        return rows.assign(amount=np.maximum(amounts, least))[amounts >= least * (1 - 1e-9)]

    floors = (
        claims.floors if claims.floor is not None else np.full(len(years), claims.complete_from)
    )
    floors = indexed_floors(floors, growth ** (money - claims.calendar), claims.rows)
    return replace(
        claims.changed(restated),
        floor=dict(zip(years, floors.tolist(), strict=True)),
        index={year: level * growth ** (year - money) for year, level in levels.items()},
        money_year=money,
    )


def prices(fit: Fit, wanted: QuoteOptions, scenario: Scenario, seed: int) -> pd.DataFrame:
    """By treaty: ``price``, ``expected_recovery``, ``pure_premium``, and their relative ``error``.

    The loss before annual terms is from all draws. What the terms do to it is from a few, spread
    from the lightest to the heaviest.
    """
    future = forecast(fit, scenario, 1, path_rng(seed))
    programme, _ = priceable(wanted["programme"], future)
    assert programme is not None
    check(programme, future)
    plain = before_annual_terms(future, programme)
    chosen = _spread(plain, seed)
    discount = wanted.get("discount") if any(_has_pattern(programme)) else None
    quote = price(future.of_draws(chosen), programme, seed, n=_YEARS, discount=discount)
    steps = quote.steps(*wanted.get("loading") or ())
    scale = (plain.mean() / plain.iloc[chosen].mean()).fillna(1.0).replace(np.inf, 1.0)
    table = quote.table[["expected_recovery", "pure_premium"]].assign(price=steps["price"])
    return table.mul(scale, axis=0).assign(error=_relative_error(plain), before=plain.mean())


def _has_pattern(programme: Programme) -> Iterator[bool]:
    return (getattr(treaty, "pattern", None) is not None for treaty in programme.written)


def _spread(plain: pd.DataFrame, seed: int) -> Array:
    """Of many stratified samples, the one nearest to each treaty's own mean and spread."""
    order = np.argsort(plain.rank().sum(axis=1).to_numpy(), kind="stable")
    size = min(_DRAWS, len(order))
    within = np.random.default_rng(seed).random((_SAMPLES, size))
    samples = order[((np.arange(size) + within) * len(order) / size).astype(int)]
    relative = (plain / plain.mean()).fillna(0.0).to_numpy()
    measures = np.hstack([relative, np.abs(relative - 1), np.sqrt(relative.clip(0))])
    misses = measures[samples].mean(axis=1) - measures.mean(axis=0)
    return samples[(misses**2).sum(axis=1).argmin()]


def _relative_error(plain: pd.DataFrame) -> pd.Series:
    """From the spread between blocks of neighbouring draws."""
    blocks = plain.groupby(np.arange(len(plain)) * 20 // len(plain)).mean()
    return (blocks.sem() / blocks.mean()).fillna(0.0)


def table(quote: Quote, steps: pd.DataFrame, found: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """A row for each treaty and change. Within a treaty, the largest effect comes first."""
    rows = []
    own_error = (quote.table["error"] / quote.table["expected_recovery"]).fillna(0.0)
    for treaty, quoted in steps["price"].items():
        own = [
            {
                "treaty": treaty,
                "change": change,
                "price": row["price"],
                "effect": row["price"] / quoted - 1 if 0 < quoted < np.inf else np.nan,
                "effect_error": np.hypot(row["error"], own_error[treaty]),
                "expected_recovery": row["expected_recovery"],
                "converged": bool(row["converged"]),
            }
            for change, prices in found.items()
            for name, row in prices.iterrows()
            if name == treaty
        ]
        rows += sorted(own, key=lambda row: -np.nan_to_num(abs(row["effect"])))
    if not rows:
        raise InputError("None of the changes could be fitted.")
    return pd.DataFrame(rows).set_index("treaty")
