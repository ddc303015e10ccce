"""What is fitted and priced after each step, and when one fit can serve for two stages."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.claims.history import History
from largeloss.inference.fitting import make_settings
from largeloss.jobs.bridge.listings import Listings
from largeloss.jobs.bridge.options import job_after
from largeloss.jobs.default_model import Prepared
from largeloss.models import Benchmark, ByType, PointProcess
from largeloss.options.job import Job

#: Figures that agree to this share need no fit of their own. Rounding an index or a premium table
#: afresh moves them by less, and another fit's noise would be larger.
NEGLIGIBLE = 1e-3


class Scale(NamedTuple):
    """The factors on a fit's claim sizes and on its number of claims."""

    money: float = 1.0
    volume: float = 1.0


@dataclass(frozen=True, eq=False)
class Stage:
    """The claims as reported, the model and the options, at one point of the bridge."""

    claims: Claims
    model: PointProcess
    job: Job
    #: The price level of the claims' money, over that of last year's money.
    growth: float = 1.0

    @classmethod
    def of(cls, prepared: Prepared, growth: float = 1.0) -> "Stage":
        """The stage that a job's own price stands on."""
        claims = getattr(prepared.claims, "as_reported", prepared.claims)
        return cls(claims, cast(PointProcess, prepared.model), prepared.job, growth)

    @property
    def seed(self) -> int:
        seed = self.job.top["seed"]
        assert seed is not None
        return seed

    def scale_from(self, fitted: "Stage", tolerance: float = NEGLIGIBLE) -> Scale | None:
        """What turns the forecast of a fit of another stage into this one's; None if nothing."""
        volume = self.claims.forecast_basis.volume / fitted.claims.forecast_basis.volume
        factors = self.growth / fitted.growth, volume
        scale = Scale(*(1.0 if abs(x - 1) < min(ROUNDING, tolerance) else x for x in factors))
        is_same = (
            self._method == fitted._method
            and _same_model(self.model, rescaled(fitted.model, scale), tolerance)
            and _same_claims(self.claims, fitted.claims, scale.money, tolerance)
            and (not self._is_developed or _same_history(self, fitted, scale.money, tolerance))
        )
        return scale if is_same else None

    @property
    def _is_developed(self) -> bool:
        given = self.job.development
        return bool(given.get("develop", True)) and (self.claims.can_develop or "pattern" in given)

    @property
    def _method(self) -> tuple[Any, ...]:
        """How the claims are developed and sampled."""
        terms = {name: value for name, value in self.job.development.items() if name != "develop"}
        return self._is_developed, terms, make_settings(seed=self.seed, **self.job.sampling)


def held_stages(last: Stage, expiring: Stage, listings: Listings) -> dict[str, Stage]:
    """The stages after the first four steps, which keep last year's assumptions.

    ``expiring`` is this year's job with last year's treaties, which is the stage after the fifth.
    """
    this = expiring.claims
    volume = volume_growth(listings.inflation, this)
    claims_and_scale = {
        "old_claims": (listings.old_claims, Scale()),
        "new_claims": (listings.new_claims, Scale()),
        "inflation": (listings.inflation, Scale(listings.growth)),
        "volume": (this, Scale(listings.growth, volume)),
    }
    stages = {}
    for step, (claims, scale) in claims_and_scale.items():
        job = job_after(step, last.job, expiring.job)
        if job.forecast.get("policy_limits") == "listed" and not claims.has_limits:
            del job.forecast["policy_limits"]
        stage = Stage(claims, rescaled(last.model, scale), job, scale.money)
        stages[step] = replace(stage, model=_held_model(stage, last, expiring))
    return stages


def volume_growth(before: Claims, after: Claims) -> float:
    """The growth of the forecast's volume, each measured against its own observed years."""

    def against_past(claims: Claims) -> float:
        return claims.forecast_basis.volume / float(claims.weights().sum())

    return against_past(after) / against_past(before)


def rescaled(model: PointProcess, scale: Scale) -> PointProcess:
    """The same model in real terms, for claims in other money and at another volume."""
    benchmarks = [
        replace(
            each,
            inflation=(1 + each.inflation) / scale.money - 1,
            exposure=each.exposure / scale.volume,
        )
        for each in model.benchmarks
    ]
    if scale == Scale():
        return model
    return replace(model, threshold=model.threshold * scale.money, benchmarks=benchmarks)


def _held_model(stage: Stage, last: Stage, expiring: Stage) -> PointProcess:
    """Last year's model in real terms, changed only as far as the stage's claims force that."""
    model = stage.model
    effects = model.effects
    if len(stage.claims.types) < 2:
        effects = tuple(each for each in effects if not isinstance(each, ByType))
    benchmarks = model.benchmarks
    if _views(last.model) == _views(expiring.model):
        # A profile that was not renewed stands for the forecast of each stage, as of each job.
        basis = stage.claims.forecast_basis.under(stage.job.forecast)
        benchmarks = tuple(
            replace(each, exposure=basis.exposure[0], inflation=basis.inflation[0])
            for each in last.model.benchmarks
        )
    threshold = _held_threshold(stage, last, expiring)
    return replace(model, threshold=threshold, effects=effects, benchmarks=benchmarks)


def _held_threshold(stage: Stage, last: Stage, expiring: Stage) -> float:
    """Last year's threshold in real terms, kept under the layers and over the floors as it was."""
    threshold = stage.model.threshold
    for at_last, here, at_this in zip(*map(_layer_starts, (last, stage, expiring)), strict=True):
        is_reached_by_both = _reaches(last, at_last) and _reaches(expiring, at_this)
        if is_reached_by_both and not _reaches(stage, here):
            threshold = min(threshold, here)
    if last.model.threshold >= last.claims.floors.min() * (1 - ROUNDING):
        lowest_floor = float(stage.claims.floors.min())
        if threshold < lowest_floor * (1 - ROUNDING):
            threshold = lowest_floor
    return threshold


def _layer_starts(stage: Stage) -> list[float]:
    """The least gross claim that each layer pays on, in the money of the stage's claims."""
    growth = stage.claims.forecast_basis.under(stage.job.forecast).growth
    layers = stage.job.quote["programme"].layers()
    return [each.layer.least_claim / each.retained / growth for each in layers if each.retained]


def _reaches(stage: Stage, start: float) -> bool:
    return stage.model.threshold <= start * (1 + ROUNDING)


def _views(model: PointProcess) -> list[Benchmark]:
    """A model's outside evidence, apart from the money and the volume that it is taken to be in."""
    return [replace(each, exposure=1.0, inflation=0.0) for each in model.benchmarks]


def same_evidence(first: PointProcess, second: PointProcess, tolerance: float = NEGLIGIBLE) -> bool:
    """Whether two models have the same outside evidence, in the same money and volume."""

    def bases(model: PointProcess) -> list[tuple[float, float]]:
        return [(each.exposure, 1 + each.inflation) for each in model.benchmarks]

    return _views(first) == _views(second) and _close(bases(first), bases(second), tolerance)


def _same_model(first: PointProcess, second: PointProcess, tolerance: float) -> bool:
    return (
        math.isclose(first.threshold, second.threshold, rel_tol=tolerance)
        and tuple(first.effects) == tuple(second.effects)
        and first.priors == second.priors
        and same_evidence(first, second, tolerance)
    )


def _close(first: Any, second: Any, tolerance: float) -> bool:
    is_same_shape = np.shape(first) == np.shape(second)
    return is_same_shape and np.allclose(first, second, tolerance, 0, equal_nan=True)


def _same_claims(first: Claims, second: Claims, money: float, tolerance: float) -> bool:
    """Whether the first claims are the second with their amounts multiplied by ``money``."""
    periods = [each.period and replace(each.period, stated=True) for each in (first, second)]
    if periods[0] != periods[1] or first.years != second.years:
        return False
    floors = [without_gaps(each, each.floors) for each in (first, second)]
    return (
        first.forecast_year == second.forecast_year
        and _close(first.weights(), second.weights(), tolerance)
        and _close(floors[0], floors[1] * money, tolerance)
        and _same_rows(first.rows, second.rows, money, tolerance)
    )


def _same_history(first: Stage, second: Stage, money: float, tolerance: float) -> bool:
    """Whether development would learn the same from two stages' claims."""
    histories = first.claims.history, second.claims.history
    if "pattern" in first.job.development or histories[0] is None or histories[1] is None:
        return known_until(first.claims) == known_until(second.claims)
    days = np.asarray(histories[0].valuation_days), np.asarray(histories[1].valuation_days)
    return (
        histories[0].as_at == histories[1].as_at
        and np.array_equal(days[0], days[1])
        and _same_rows(_valued(histories[0]), _valued(histories[1]), money, tolerance)
    )


def known_until(claims: Claims) -> Any:
    """The day of the listing, as it is stated or else the period's end; None without dates."""
    return claims.as_at or (claims.period and claims.period.end)


def _valued(history: History) -> pd.DataFrame:
    """A row for each valuation, with the facts of its claim."""
    facts = history.claims.drop(columns=["id", "amount", "limit"])
    of_valuations = facts.iloc[history.valuations["claim"]].reset_index(drop=True)
    return of_valuations.join(history.valuations.drop(columns="claim").reset_index(drop=True))


def _same_rows(first: pd.DataFrame, second: pd.DataFrame, money: float, tolerance: float) -> bool:
    """Whether two tables of claims agree once the second's amounts are multiplied by ``money``.

    Their order counts only if there is no tolerance, since it changes only a fit's noise.
    """
    if len(first) != len(second) or set(first) != set(second):
        return False
    numbers = list(first.select_dtypes(float))
    others = [name for name in first if name not in numbers]
    if tolerance:
        first = first.sort_values([*others, *numbers])
        second = second.sort_values([*others, *numbers])
    second = second.assign(amount=second["amount"] * money)
    are_equal = first[others].reset_index(drop=True).equals(second[others].reset_index(drop=True))
    return are_equal and _close(first[numbers], second[numbers], tolerance)
