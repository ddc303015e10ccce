"""A Poisson series of claims: its predictors, and the effects on each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.priors import Parameter
from largeloss.errors import InputError
from largeloss.models.data import Draws
from largeloss.models.effects import AnyEffect, ByType, Drift, Effect, YearAR1
from largeloss.models.effects.contract import SMALL, Term, moved


@dataclass(frozen=True, eq=False)
class Series:
    """The claims whose sizes are fitted, or the smaller ones that are only counted."""

    prefix: str
    predictors: tuple[str, ...]
    types: ByType | None
    #: The predictors that differ by type.
    by_type: tuple[str, ...]
    terms: tuple[Term, ...]

    def terms_on(self, predictor: str) -> list[Term]:
        """The effects of time on a predictor."""
        return [term for term in self.terms if term.predictor == predictor]

    @property
    def yearly(self) -> dict[str, Term]:
        """The terms of `YearAR1`, by predictor."""
        return {term.predictor: term for term in self.terms if isinstance(term.effect, YearAR1)}

    @property
    def drifting(self) -> dict[str, Term]:
        """The terms of `Drift`, by predictor."""
        return {term.predictor: term for term in self.terms if isinstance(term.effect, Drift)}

    def hierarchical(self, predictor: str) -> bool:
        """Whether a predictor is partly pooled over the types."""
        is_pooled = self.types is not None and self.types.pooling == "partial"
        return is_pooled and predictor in self.by_type

    def parameters(self, levels: dict[str, Parameter]) -> dict[str, Parameter]:
        """Every parameter that has a prior, given those of the predictors' levels."""
        found = {}
        for predictor in self.predictors:
            name = self.prefix + predictor
            found[name] = levels[predictor]
            if self.types is not None and predictor in self.by_type:
                found |= self.types.parameters_of(name, predictor, levels[predictor])
            for term in self.terms_on(predictor):
                own = term.effect.parameters_of(term)
                if taken := own.keys() & (found.keys() | levels.keys()):
                    raise InputError(
                        f"The name {min(taken)!r} of {term.effect!r} is taken. Rename it."
                    )
                found |= own
        return found

    def values(self, draws: Draws, value_of: Callable[[Term], Array]) -> list[Array]:
        """Each predictor's parameter with all its effects, by ``(draw, year, step, type)``."""
        found = []
        for predictor in self.predictors:
            level = draws[self.prefix + predictor]
            level = level.reshape(len(level), 1, 1, -1)
            offset = sum(map(value_of, self.terms_on(predictor)), np.zeros((1, 1, 1)))[..., None]
            found.append(moved(np, predictor, level, offset))
        return found


class Structure(NamedTuple):
    """The two series of a model."""

    large: Series
    small: Series

    @classmethod
    def of(
        cls,
        effects: Sequence[AnyEffect],
        predictors: tuple[str, ...],
        of_large_claims: Callable[[AnyEffect], Any] = lambda effect: effect,
    ) -> "Structure":
        """The small claims take the effects that act on the first predictor."""
        large = []
        small = []
        for place, effect in enumerate(effects):
            if not isinstance(effect, Effect):
                continue
            # A second effect of one class has names that end in _2.
            earlier = [other.label for other in effects[:place]].count(effect.label)
            number = f"_{earlier + 1}" if earlier else ""
            own = of_large_claims(effect)
            for predictor in effect.acts_on(predictors):
                if predictor != predictors[0]:
                    large.append(Term(own, predictor, "", f"_{predictor}{number}"))
                elif effect.shared and predictor == "rate":
                    large.append(Term(own, predictor, "", number))
                    small.append(large[-1])
                else:
                    small.append(Term(effect, "rate", SMALL, number))
                    large.append(Term(own, predictor, "", number, small[-1]))
        types = next((effect for effect in effects if isinstance(effect, ByType)), None)
        by_type = types.acts_on(predictors) if types else ()
        small_by_type = ("rate",) if predictors[0] in by_type else ()
        return cls(
            Series("", predictors, types and of_large_claims(types), by_type, tuple(large)),
            Series(SMALL, ("rate",), types, small_by_type, tuple(small)),
        )

    @property
    def steps(self) -> int:
        """The steps into which the effects divide a year."""
        return max((term.effect.steps for term in self.large.terms), default=1)
