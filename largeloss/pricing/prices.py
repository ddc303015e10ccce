"""``price``: each treaty by the most exact method that its terms and its place allow."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss.distributions import Compound
from largeloss.errors import InputError, listing, warn
from largeloss.inference import Fit
from largeloss.losses.ceding import ceded_chunks, check
from largeloss.losses.chunks import BLOCKS, Plan, block_error, path_rng
from largeloss.losses.outlook import Scenario, Source, doubts, outlook, why_infinite
from largeloss.pricing import burning
from largeloss.pricing.layers import PerDraw, per_draw
from largeloss.pricing.quote import Quote
from largeloss.treaties.programme import Paid, Programme, as_programme
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, Treaty

#: A simulated treaty's interval comes from this many draws, so that each gets enough years.
_INTERVAL_DRAWS = 200
#: Beyond the claim that this share of years exceeds, a claim's part is taken from its closed form.
_RARE = 5e-4


def price(
    fit: Source,
    programme: Programme | Treaty | Sequence[Treaty],
    seed: int | None = None,
    *,
    n: int = 400_000,
    **scenario: Unpack[Scenario],
) -> Quote:
    """Price a treaty or a programme for next year.

    A layer that reads the gross claims, or a quota share of them, is priced by closed forms, or by
    FFT if it has annual terms. Whatever reads the net of another treaty is simulated for ``n``
    years. The other arguments are `simulate`'s.
    """
    result, infinite = quote(
        fit, as_programme(programme), seed_or_fresh(seed), whole("n", n), scenario
    )
    if infinite:
        warn(infinite)
    return result


class _Simulation:
    """One year of a programme, ``n`` times."""

    def __init__(self, future: Compound, programme: Programme, n: int, seed: int) -> None:
        self.plan = Plan.of(future, n, seed)
        parts = [(c.paid, c.chunk.largest) for c in ceded_chunks(self.plan, programme) if c.paid]
        self.paid = Paid(
            *(np.concatenate(a)[:, 0] for a in zip(*(p for p, _ in parts), strict=True))
        )
        self.largest = np.concatenate([largest for _, largest in parts])
        self.draws = self.plan.draws(slice(0, n))

    def recoveries(self, column: int, slope: float) -> Array:
        """The recoveries, with their rarest part replaced by its expectation."""
        seen = self.paid.recoveries[:, column]
        if not slope:
            return seen
        cut = float(np.quantile(self.largest, 1 - _RARE))
        exact = self.plan.future.layer_total(np.inf, cut)[self.draws]
        return seen + slope * (exact - np.maximum(self.largest - cut, 0.0))


def _error(values: Array, blocks: Array) -> float:
    return block_error(np.bincount(blocks, values), np.bincount(blocks))


def quote(
    fit: Source, programme: Programme, seed: int, n: int, scenario: Scenario
) -> tuple[Quote, str]:
    """The quote, and the reason for any infinite price in it."""
    future = outlook(fit, scenario, 1, path_rng(seed))
    check(programme, future)
    size, slopes = future.shape[0], programme._slopes(future.types)

    @cache
    def simulation(thinned: bool = False) -> _Simulation:
        if thinned and size <= _INTERVAL_DRAWS:
            return simulation()
        return _Simulation(
            future._thinned(_INTERVAL_DRAWS) if thinned else future, programme, n, seed
        )

    exact = {
        t.name: per_draw(future._scaled(kept), t)
        for t, kept, first in programme._layers()
        if first and kept
    }
    net: Array | None = future.layer_total(np.inf, 0.0)
    rows, retained = [], 1.0
    for column, treaty in enumerate(programme.treaties):
        known, unlimited = exact.get(treaty.name), slopes[column].any()
        expected = None if known is None else known.mean
        if isinstance(treaty, QuotaShare) and net is not None:
            expected = treaty.ceded * net
            if all(isinstance(t, QuotaShare) for t in programme.treaties[:column]):
                known, retained = (
                    _quota_share(future, treaty.ceded * retained),
                    retained * (1 - treaty.ceded),
                )
        row = _from_draws(known) if known else _from_years(simulation().paid, column)
        finite = not unlimited or future.has_moment(1)
        if expected is None:
            slope = float(slopes[column].min())
            row["method"], some = "simulation", simulation(thinned=True)
            spread = np.bincount(some.draws, some.recoveries(column, slope)) / np.maximum(
                np.bincount(some.draws), 1
            )
            values, blocks = (
                simulation().recoveries(column, slope),
                simulation().plan.blocks(slice(0, n)),
            )
        else:
            row["method"] = (
                "FFT"
                if isinstance(treaty, ExcessOfLoss) and treaty._annual_terms
                else "closed form"
            )
            spread, values, blocks = expected, expected, np.arange(size) * BLOCKS // size
        sampling = _error(values, blocks) if finite and len(values) >= BLOCKS else 0.0
        row["expected_recovery"] = values.mean() if finite else math.inf
        row["error"] = (
            math.hypot(sampling, known.lattice_error if known else 0.0) if finite else math.nan
        )
        if unlimited and not future.has_moment(2):
            row["sd"] = math.inf
        quantiles = np.quantile(spread, [0.5, 0.05, 0.95], method="inverted_cdf")
        rows.append(row | dict(zip(("median", "lower", "upper"), quantiles, strict=True)))
        # The expected net follows by subtraction, unless that would be inf - inf.
        subtracts = (
            net is not None
            and expected is not None
            and (isinstance(treaty, QuotaShare) or np.isfinite(expected).all())
        )
        if subtracts:
            assert net is not None and expected is not None
            net = (
                (net * (1 - treaty.ceded) if treaty.ceded < 1 else np.zeros(size))
                if isinstance(treaty, QuotaShare)
                else net - expected
            )
        else:
            net = None

    table, premiums = _table(rows, programme, fit, scenario)
    endless = table.index[np.isinf(table["expected_recovery"])]
    reason = why_infinite(future, f"The price of {listing(endless)} is") if len(endless) else ""
    notes = [
        *doubts(fit),
        *future.notes,
        *([f"{reason} Until then, use its median."] if reason else []),
    ]
    if not reason and np.isinf(table["sd"]).any():
        notes.append(why_infinite(future, "The standard deviation of unlimited cover is", 2))

    def recoveries() -> pd.DataFrame:
        return pd.DataFrame(simulation().paid.recoveries, columns=table.index)

    return Quote(table, future.counts_from, seed, tuple(notes), premiums, recoveries), reason


def _quota_share(future: Compound, share: float) -> PerDraw | None:
    if not share:
        return None
    return per_draw(future, replace(ExcessOfLoss(math.inf, 0.0), share=share))


def _from_draws(known: PerDraw) -> dict[str, Any]:
    mean, square = known.mean.mean(), known.square.mean()
    return {
        "sd": math.sqrt(max(square - mean**2, 0.0)) if math.isfinite(square) else math.inf,
        "prob_attach": known.attach.mean(),
        "prob_exhaust": known.exhaust.mean(),
        "prob_full_limit": known.full_limit.mean(),
        "reinstated": known.reinstated.mean(),
    }


def _from_years(paid: Paid, column: int) -> dict[str, Any]:
    return {
        "sd": paid.recoveries[:, column].std(),
        "prob_attach": np.mean(paid.recoveries[:, column] > 0),
        "prob_exhaust": paid.exhausted[:, column].mean(),
        "prob_full_limit": paid.full_limit[:, column].mean(),
        "reinstated": paid.reinstated[:, column].mean(),
    }


def _table(
    rows: list[dict[str, Any]], programme: Programme, fit: Source, scenario: Scenario
) -> tuple[pd.DataFrame, pd.Series]:
    burnt: Any = [math.nan] * len(rows)
    if isinstance(fit, Fit) and scenario.get("type") is None:
        # Undated claims, or types that exist only as the model's classes, have no burning cost.
        with suppress(InputError):
            paid = burning.by_year(fit.claims, programme).to_numpy()[:, 1:-1]
            burnt = paid.sum(axis=0) / fit.claims._weights().sum()
    premiums = [1 + row["reinstated"] for row in rows]
    for row, treaty, premium, cost in zip(rows, programme.treaties, premiums, burnt, strict=True):
        line = getattr(treaty, "limit", math.inf) * getattr(treaty, "share", 1.0)
        row["pure_premium"], row["burning_cost"] = row["expected_recovery"] / premium, cost
        row["rate_on_line"] = row["pure_premium"] / line if line < math.inf else math.nan
        if not isinstance(treaty, ExcessOfLoss):
            row["prob_full_limit"] = math.nan
    columns = [
        "expected_recovery",
        "error",
        "sd",
        "median",
        "lower",
        "upper",
        "pure_premium",
        "rate_on_line",
    ]
    columns += ["prob_attach", "prob_exhaust", "prob_full_limit", "burning_cost", "method"]
    index = pd.Index(programme.names, name="treaty")
    return pd.DataFrame(rows, index, columns), pd.Series(premiums, index)
