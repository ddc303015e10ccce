"""Which effects act on which parameters, for a model's large claims and for its small ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.priors import Parameter
from largeloss.errors import InputError
from largeloss.models.data import CELL, Draws
from largeloss.models.effects import AnyEffect, ByType, Drift, Effect, YearAR1
from largeloss.models.effects.contract import SMALL, Term, moved


@dataclass(frozen=True, eq=False)
class Series:
    """One group of claims with its own Poisson rate, and the effects on its parameters.

    A model has two: the large claims, whose sizes are fitted, and the small claims, which are only
    counted.
    """

    #: What the names of its variables begin with: nothing, or ``small_``.
    prefix: str
    #: The parameters that effects can move, such as ``("rate", "sigma", "xi")``.
    predictors: tuple[str, ...]
    types: ByType | None
    #: The predictors that differ by type.
    by_type: tuple[str, ...]
    terms: tuple[Term, ...]

    def terms_on(self, predictor: str) -> list[Term]:
        """The terms of the effects of time that act on ``predictor``."""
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
        """Every parameter of this series that has a prior, by name.

        ``levels`` has the `Parameter` of each predictor itself. The parameters of the types and of
        the effects of time are added to these.
        """
        parameters = {}
        for predictor in self.predictors:
            name = self.prefix + predictor
            parameters[name] = levels[predictor]
            if self.types is not None and predictor in self.by_type:
                parameters |= self.types.parameters_of(name, predictor, levels[predictor])
            for term in self.terms_on(predictor):
                of_term = term.effect.parameters_of(term)
                if taken := of_term.keys() & (parameters.keys() | levels.keys()):
                    raise InputError(
                        f"The name {min(taken)!r} of {term.effect!r} is taken. Rename it."
                    )
                parameters |= of_term
        return parameters

    def values(self, draws: Draws, value_of: Callable[[Term], Array]) -> list[Array]:
        """The values of each predictor with all its effects, by ``(draw, year, step, type)``.

        ``value_of`` gives a term's values, and so decides whether the years are past or future.
        """
        values = []
        for predictor in self.predictors:
            level = draws[self.prefix + predictor]
            # A user's values for the forecast may come with all four axes.
            if level.ndim < len(CELL) + 1:
                level = level.reshape(len(level), 1, 1, -1)
            offset = sum(map(value_of, self.terms_on(predictor)), np.zeros((1, 1, 1)))[..., None]
            values.append(moved(np, predictor, level, offset))
        return values


class Structure(NamedTuple):
    """A model's effects, sorted into those on its large claims and those on its small ones."""

    large: Series
    small: Series

    @classmethod
    def of(
        cls,
        effects: Sequence[AnyEffect],
        predictors: tuple[str, ...],
        of_large_claims: Callable[[AnyEffect], Any] = lambda effect: effect,
    ) -> "Structure":
        """Make a term for each of the ``effects`` on each of the ``predictors`` that it moves.

        An effect on the first predictor, which sets the number of large claims, also acts on the
        small claims' rate: through the same term if the effect is ``shared``, and else through a
        term of their own. ``of_large_claims`` can swap an effect for another version, for the large
        claims alone.
        """
        large = []
        small = []
        for place, effect in enumerate(effects):
            if not isinstance(effect, Effect):
                continue
            # A second effect of one class has names that end in _2.
            earlier = [other.label for other in effects[:place]].count(effect.label)
            ending = f"_{earlier + 1}" if earlier else ""
            large_effect = of_large_claims(effect)
            for predictor in effect.acts_on(predictors):
                if predictor != predictors[0]:
                    large.append(Term(large_effect, predictor, suffix=f"_{predictor}{ending}"))
                elif effect.shared and predictor == "rate":
                    shared_term = Term(large_effect, predictor, suffix=ending)
                    large.append(shared_term)
                    small.append(shared_term)
                else:
                    small_term = Term(effect, "rate", prefix=SMALL, suffix=ending)
                    small.append(small_term)
                    large.append(Term(large_effect, predictor, suffix=ending, small=small_term))
        types = next((effect for effect in effects if isinstance(effect, ByType)), None)
        by_type = types.acts_on(predictors) if types else ()
        small_by_type = ("rate",) if predictors[0] in by_type else ()
        return cls(
            Series("", predictors, types and of_large_claims(types), by_type, tuple(large)),
            Series(SMALL, ("rate",), types, small_by_type, tuple(small)),
        )

    @property
    def steps(self) -> int:
        """The number of steps into which the effects divide a year: 1, or 12 for months."""
        return max((term.effect.steps for term in self.large.terms), default=1)
