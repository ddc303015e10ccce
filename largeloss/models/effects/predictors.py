"""A predictor in PyMC, such as the rate: a level for each type, and the effects of time on it."""

from collections.abc import Mapping
from dataclasses import replace

import pymc as pm
import pytensor.tensor as pt

from largeloss.claims import Claims
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.errors import InputError
from largeloss.models.data import EffectData, on_axes
from largeloss.models.effects.contract import SMALL, Term, moved
from largeloss.models.effects.series import Structure
from largeloss.models.priors import Priors


class Effects:
    """Declares a model's parameters in PyMC with their effects. ``declare`` is given one.

    Parameters are asked for by name. The small claims' rate is ``small_rate``.
    """

    def __init__(
        self,
        structure: Structure,
        claims: Claims,
        data: Mapping[str, EffectData],
        dims: tuple[str, ...],
    ) -> None:
        self._structure = structure
        self._claims = claims
        self._data = data
        self._dims = dims
        #: Each term that has been declared, by ``(year, month)``.
        self.terms: dict[Term, Tensor] = {}

    def on(self, name: str, priors: Priors) -> Tensor:
        """Declare a parameter, and return it by cell. Without effects, it is just its prior.

        Effects of time are added to ``mu`` and ``xi``, and to the logarithm of the others.
        """
        series = self._structure.small if name.startswith(SMALL) else self._structure.large
        predictor = name.removeprefix(SMALL)
        if series.types is None:
            level = priors.declare(name)
        elif predictor in series.by_type:
            level = series.types.declare(name, predictor, priors)
        else:
            level = self._common(name, priors)
        by_cell = pt.atleast_3d(level)
        if terms := [self._declared(term, priors) for term in series.terms_on(predictor)]:
            by_cell = moved(pt, predictor, by_cell, sum(terms[1:], terms[0])[..., None])
        return on_axes(by_cell, self._dims)

    def level(self, name: str) -> Tensor:
        """The PyMC variable of a parameter that `on` has declared, before any effect of time."""
        return pm.modelcontext(None)[name]

    def next_year(self, name: str) -> Tensor:
        """A parameter in the forecast year, by ``(1, month, type)``. A rate is its expectation."""
        value = pt.atleast_3d(self.level(name))
        for term in self._structure.large.terms_on(name):
            ready = replace(term, data=self._data[term.effect.label].next_year)
            value = moved(pt, name, value, term.effect.declare_next(ready)[..., None])
        return value

    def _common(self, name: str, priors: Priors) -> Tensor:
        """Declare one value that all types share, and return it repeated for each type."""
        value = priors.declare(name, called=f"{name}_common")
        types = pm.modelcontext(None).dim_lengths["type"]
        return pm.Deterministic(name, pt.full((types,), value), dims="type")

    def _declared(self, term: Term, priors: Priors) -> Tensor:
        """Declare a term in PyMC unless that is done, and return it by ``(year, month)``.

        The small claims' term is declared first, because the large claims' term may refer to it.
        """
        if term not in self.terms:
            if term.small is not None and "small_rate" in priors:
                self._declared(term.small, priors)
            data = self._data[term.effect.label].observed
            value = term.effect.declare(
                replace(term, priors=priors, claims=self._claims, data=data)
            )
            if getattr(value, "ndim", None) not in (1, 2):
                raise InputError(f"declare of {term.effect!r} must return a value for each year.")
            self.terms[term] = value[:, None] if value.ndim == 1 else value
        return self.terms[term]
