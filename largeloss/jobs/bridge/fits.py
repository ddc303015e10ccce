"""The fits of a bridge, of which as few as possible are made, and each stage's recoveries."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.errors import InputError
from largeloss.findings import Finding, as_finding, with_findings
from largeloss.inference import Fit
from largeloss.inference.fitting import make_settings, sample
from largeloss.jobs.bridge.stages import Scale, Stage
from largeloss.jobs.cache.draws import draws_kept
from largeloss.jobs.development import developed
from largeloss.jobs.selection import selected
from largeloss.losses.cessions import check, priceable
from largeloss.losses.forecast import forecast
from largeloss.losses.sources import Source
from largeloss.options.job import Job
from largeloss.pricing.prices import Recovery, recoveries_with_errors
from largeloss.treaties.programme import Programme, as_programme


class Fitted(NamedTuple):
    """A stage with its fit."""

    stage: Stage
    fit: Fit


@dataclass(frozen=True, eq=False)
class Point:
    """A fit, and the job whose forecast, selection and treaties are priced from it."""

    fit: Fit
    job: Job

    def is_same(self, other: "Point") -> bool:
        """Whether two points must have the same expected recoveries."""
        return self.fit is other.fit and self._options == other._options

    @property
    def _options(self) -> tuple[Any, ...]:
        return self.job.forecast, self.job.selection, self.job.quote["programme"]

    @property
    def source(self) -> Source:
        """What the treaties are priced from."""
        return selected(self.fit, self.job)

    def priceable(self) -> tuple[Programme, list[str]]:
        """The treaties that can be priced here, and a caution for each of the others."""
        future = forecast(self.fit, self.job.forecast)
        cover, cautions = priceable(self.job.quote["programme"], future)
        assert cover is not None
        return cover, cautions


class Recoveries(NamedTuple):
    """The expected recoveries at one point, and for each treaty that has none, the reason."""

    by_treaty: dict[str, Recovery]
    why_not: dict[str, str]
    #: The fit's draws of the tail's shape, which no change of money or volume moves.
    shapes: Array

    def shares_draws(self, other: "Recoveries") -> bool:
        """Whether both rest on the same posterior draws."""
        is_as_many = self.shapes.shape == other.shapes.shape
        return is_as_many and np.allclose(self.shapes, other.shapes, 0, ROUNDING)


def recoveries_at(point: Point | InputError, names: list[str], n: int) -> Recoveries:
    """Price the treaties with these ``names``. ``point`` is an error if its fit failed."""
    if isinstance(point, InputError):
        return Recoveries({}, dict.fromkeys(names, str(point)), np.empty(0))
    job = point.job

    def work() -> Recoveries:
        cover, _ = point.priceable()
        seed = point.fit.settings.seed
        by_treaty = recoveries_with_errors(point.source, cover, seed, n, job.forecast)
        why_not = {}
        for treaty in job.quote["programme"].written:
            if treaty.name not in by_treaty:
                why_not[treaty.name] = _refusal(as_programme(treaty), point)
        return Recoveries(by_treaty, why_not, point.fit.draws()["xi"])

    try:
        # The bridge rescales a fit by the options of a forecast, which then warns of them.
        return with_findings(work).result
    except InputError as error:
        return recoveries_at(error, names, n)


def _refusal(programme: Programme, point: Point) -> str:
    try:
        check(programme, forecast(point.fit, point.job.forecast))
    except InputError as error:
        return str(error)
    return ""


def error_of_change(before: Recovery, after: Recovery, shares_draws: bool) -> float:
    """The standard error of a difference. On the same draws, the noise that both share cancels."""
    shared = _correlation(before.by_draw, after.by_draw) if shares_draws else 0.0
    if before.value == after.value:
        shared = 1.0
    variance = (before.error - after.error) ** 2 + 2 * (1 - shared) * before.error * after.error
    return math.sqrt(max(variance, 0.0))


def _correlation(first: Array, second: Array) -> float:
    """The correlation of two recoveries over the draws; 0 where it cannot be told."""
    is_known = all(
        len(each) and np.isfinite(each).all() and np.ptp(each) for each in (first, second)
    )
    return float(np.corrcoef(first, second)[0, 1]) if is_known else 0.0


@dataclass
class Fits:
    """The two jobs' own fits, and those that the stages between them have needed so far."""

    last: Fitted
    this: Fitted
    between: dict[str, Fitted] = field(default_factory=dict)
    #: By step, the cautions of a development that failed.
    cautions: dict[str, list[Finding]] = field(default_factory=dict)

    def point(self, step: str, stage: Stage, prefers_this: bool) -> Point:
        """The stage after ``step``, on a fit that can be rescaled to it, or else on a new one.

        If both jobs' own fits would serve as they are, ``prefers_this`` decides.
        """
        ends = [self.this, self.last] if prefers_this else [self.last, self.this]
        scales = [(each.fit, stage.scale_from(each.stage)) for each in ends]
        scales += [(each.fit, stage.scale_from(each.stage)) for each in self.between.values()]
        serving = [(fit, scale) for fit, scale in scales if scale is not None]
        if serving:
            fit, scale = min(serving, key=lambda each: each[1] != Scale())
            return Point(fit, _with_scale(stage, scale))
        self.between[step] = Fitted(stage, with_findings(lambda: self._fit(step, stage)).result)
        return Point(self.between[step].fit, stage.job)

    def _fit(self, step: str, stage: Stage) -> Fit:
        claims, _, cautions = developed(stage.claims, stage.job.development, stage.seed)
        if self.last.fit.claims.is_developed and self.this.fit.claims.is_developed:
            self.cautions[step] = list(map(as_finding, cautions))
        settings = make_settings(seed=stage.seed, **stage.job.sampling)
        with draws_kept(stage.job, stage.seed):
            return sample(stage.model, claims, settings, progress=None)


def _with_scale(stage: Stage, scale: Scale) -> Job:
    """The stage's job, with the forecast's inflation and exposure raised by ``scale``."""
    scenario = stage.job.forecast.copy()
    basis = stage.claims.forecast_basis.under(scenario)
    if scale.money != 1:
        scenario["inflation"] = basis.growth * scale.money - 1
    if scale.volume != 1:
        scenario["exposure"] = basis.exposure[0] * scale.volume
    return replace(stage.job, forecast=scenario)
