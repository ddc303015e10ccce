"""The effects of a model, laid out as named terms of its predictors."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.models.base import Draws
from largeloss.models.effects import ByType, Effect, Linear, YearAR1

STANDARD = ("rate", "sigma", "xi")
PAPER = ("mu", "psi", "xi")
SMALL = "small_"


class Series(NamedTuple):
    """The structure of one Poisson series: the claims over the threshold, or those under it."""

    prefix: str
    predictors: tuple[str, ...]
    by_type: tuple[str, ...]
    pooled: bool
    #: The predictors with a year effect.
    yearly: tuple[str, ...]
    #: Each linear effect's label, with a predictor that it acts on.
    linear: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, effects: Sequence[Effect], predictors: tuple[str, ...]) -> "Series":
        """The series over the threshold."""

        def acted_on(kind: type[Effect]) -> tuple[str, ...]:
            return tuple(p for e in effects if isinstance(e, kind) for p in e._acts_on(predictors))

        pooled = any(isinstance(e, ByType) and e.pooling == "partial" for e in effects)
        linear = [
            (e._label, p) for e in effects if isinstance(e, Linear) for p in e._acts_on(predictors)
        ]
        return cls("", predictors, acted_on(ByType), pooled, acted_on(YearAR1), tuple(linear))

    def small(self) -> "Series":
        """The series under the threshold: the effects on the rate, with parameters of its own."""
        first = self.predictors[0]
        by_type, yearly = (("rate",) * (first in names) for names in (self.by_type, self.yearly))
        linear = tuple((label, "rate") for label, p in self.linear if p == first)
        return Series(SMALL, ("rate",), by_type, self.pooled, yearly, linear)

    def name(self, stem: str, predictor: str) -> str:
        """A term's variable: ``trend`` on the rate, ``trend_sigma`` on sigma."""
        return self.prefix + stem + ("" if predictor == self.predictors[0] else f"_{predictor}")

    def labels(self, predictor: str) -> list[str]:
        """The linear effects on a predictor."""
        return [label for label, on in self.linear if on == predictor]

    def hierarchical(self, predictor: str) -> bool:
        """Whether a predictor is partly pooled over the types."""
        return self.pooled and predictor in self.by_type

    def varies_in_time(self, predictor: str) -> bool:
        """Whether any effect moves a predictor from one cell of time to another."""
        return predictor in self.yearly or bool(self.labels(predictor))


def steps_of(effects: Sequence[Effect]) -> int:
    """The steps into which the effects divide a year."""
    return max((e._STEPS for e in effects if isinstance(e, Linear)), default=1)


def types_of(effects: Sequence[Effect], claims: Claims) -> tuple[tuple[str, ...], Array]:
    """The names along the type axis (none without `ByType`), and each claim's place on it."""
    for effect in effects:
        if isinstance(effect, ByType):
            classes = effect._class_of(claims)
            names = tuple(sorted(set(classes.values()), key=str.casefold))
            places = np.array([names.index(classes[name]) for name in claims.types])
            return names, places[pd.Index(claims.types).get_indexer(claims.frame["type"])]
    return (), np.zeros(len(claims), dtype=np.int64)


def designs(effects: Sequence[Effect], claims: Claims) -> dict[str, Array]:
    """Each linear effect's terms in the observed period, by ``(year, step, term)``."""
    return {e._label: e._design(claims) for e in effects if isinstance(e, Linear)}


def future_designs(
    effects: Sequence[Effect], claims: Claims, horizon: int, covariates: Mapping[str, Any]
) -> dict[str, Array]:
    """The same in the years after it."""
    return {
        e._label: e._future_design(claims, claims.calendar[-1] + 1 + np.arange(horizon), covariates)
        for e in effects
        if isinstance(e, Linear)
    }


def observed_paths(series: Series, draws: Draws) -> dict[str, Array]:
    """The year effects by predictor, each by ``(draw, year)``."""
    return {p: draws[series.name("year_effect", p)] for p in series.yearly}


def next_year(
    series: Series, draws: Draws, predictor: str, last: Array, rng: np.random.Generator
) -> Array:
    """One step of a year effect's AR(1) path, with a fresh innovation."""
    rho, sd = (draws[series.name(stem, predictor)] for stem in ("rho", "year_sd"))
    # In the paper's form, rho is unconstrained and year_sd is the innovation's.
    spread = sd if series.predictors == PAPER else sd * np.sqrt(1 - rho**2)
    return rho * last + spread * rng.standard_normal(len(last))


def future_paths(
    series: Series, draws: Draws, horizon: int, rng: np.random.Generator
) -> dict[str, Array]:
    """The year effects, continued from the last observed year."""
    paths = {}
    for predictor, observed in observed_paths(series, draws).items():
        path = [observed[:, -1]]
        for _ in range(horizon):
            path.append(next_year(series, draws, predictor, path[-1], rng))
        paths[predictor] = np.stack(path[1:], axis=1)
    return paths


def values(
    series: Series, draws: Draws, design: Mapping[str, Array], paths: Mapping[str, Array]
) -> list[Array]:
    """Each predictor's parameter with all its effects, by ``(draw, year, step, type)``."""
    found = []
    for predictor in series.predictors:
        base = draws[series.prefix + predictor]
        offset = paths[predictor][:, :, None] if predictor in paths else np.zeros((1, 1, 1))
        for label in series.labels(predictor):
            coefficients = draws[series.name(label, predictor)].reshape(len(base), -1)
            offset = offset + np.einsum("dk,ysk->dys", coefficients, design[label])
        base, offset = base.reshape(len(base), 1, 1, -1), offset[..., None]
        found.append(base + offset if predictor in ("mu", "xi") else base * np.exp(offset))
    return found
