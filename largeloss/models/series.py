"""A Poisson series of claims: its predictors, and the effects on each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.priors import GAMMA_NORMAL, Parameter, Prior
from largeloss.errors import InputError
from largeloss.models.effects import AnyEffect, ByType, Effect, YearAR1
from largeloss.models.effects.by_type import TYPE_SD
from largeloss.models.effects.contract import ADDITIVE, PAPER, RATE, SMALL, Term
from largeloss.models.target import Draws


@dataclass(frozen=True, eq=False)
class Series:
    """The claims whose sizes are fitted, or the smaller ones that are only counted."""

    prefix: str
    predictors: tuple[str, ...]
    by_type: tuple[str, ...]
    pooled: bool
    terms: tuple[Term, ...]

    def terms_on(self, predictor: str) -> list[Term]:
        """The effects of time on a predictor."""
        return [term for term in self.terms if term.predictor == predictor]

    @property
    def yearly(self) -> dict[str, Term]:
        """The terms of `YearAR1`, by predictor."""
        return {term.predictor: term for term in self.terms if isinstance(term.effect, YearAR1)}

    @property
    def varies(self) -> bool:
        """Whether any effect acts on the series."""
        return bool(self.terms or self.by_type)

    def hierarchical(self, predictor: str) -> bool:
        """Whether a predictor is partly pooled over the types."""
        return self.pooled and predictor in self.by_type

    def parameters(self, levels: dict[str, Parameter]) -> dict[str, Parameter]:
        """Every parameter that has a prior, given those of the predictors' levels."""
        found = {}
        for predictor in self.predictors:
            name = self.prefix + predictor
            found[name] = levels[predictor]
            if self.hierarchical(predictor) and self.predictors == PAPER:
                found[name] = Parameter(GAMMA_NORMAL, -1 if predictor == "xi" else -np.inf)
            elif self.hierarchical(predictor):
                found[f"{name}_sd"] = Parameter(Prior("HalfNormal", sigma=TYPE_SD[predictor]), 0)
            for term in self.terms_on(predictor):
                own = term.effect.parameters_of(term)
                for taken in own.keys() & (found.keys() | levels.keys()):
                    raise InputError(f"The name {taken!r} of {term.effect!r} is taken. Rename it.")
                found |= own
        return found

    def values(self, draws: Draws, value_of: Callable[[Term], Array]) -> list[Array]:
        """Each predictor's parameter with all its effects, by ``(draw, year, step, type)``."""
        found = []
        for predictor in self.predictors:
            level = draws[self.prefix + predictor]
            level = level.reshape(len(level), 1, 1, -1)
            offset = sum(map(value_of, self.terms_on(predictor)), np.zeros((1, 1, 1)))[..., None]
            found.append(level + offset if predictor in ADDITIVE else level * np.exp(offset))
        return found


class Structure(NamedTuple):
    """The two series of a model. ``sizes`` is whatever else shapes its graph."""

    large: Series
    small: Series
    sizes: Any = None

    @classmethod
    def of(cls, effects: Sequence[AnyEffect], predictors: tuple[str, ...]) -> "Structure":
        """The small claims take the effects that act on the first predictor."""
        by_type: tuple[str, ...] = ()
        pooled = False
        large = []
        small = []
        paper = predictors == PAPER
        for effect in effects:
            if isinstance(effect, ByType):
                by_type = effect.acts_on(predictors)
                pooled = effect.pooling == "partial"
                continue
            assert isinstance(effect, Effect)
            for predictor in effect.acts_on(predictors):
                if predictor != predictors[0]:
                    large.append(Term(effect, predictor, "", f"_{predictor}", paper))
                elif effect.shared and not paper:
                    large.append(Term(effect, predictor))
                    small.append(large[-1])
                else:
                    small.append(Term(effect, "rate", SMALL))
                    large.append(Term(effect, predictor, "", "", paper, small[-1]))
        small_by_type = RATE if predictors[0] in by_type else ()
        return cls(
            Series("", predictors, by_type, pooled, tuple(large)),
            Series(SMALL, RATE, small_by_type, pooled, tuple(small)),
        )

    @property
    def steps(self) -> int:
        """The steps into which the effects divide a year."""
        return max((term.effect.steps for term in self.large.terms), default=1)

    @property
    def reusable(self) -> bool:
        """Whether the graph holds no data of its own, and so can serve other claims."""
        return all(term.effect.key is not None for term in self.large.terms)

    @property
    def key(self) -> tuple[Any, ...]:
        """Equal for structures with one graph."""
        large = self.large
        terms = tuple((term.effect.key, term.predictor) for term in large.terms)
        return large.predictors, large.by_type, large.pooled, terms, self.sizes
