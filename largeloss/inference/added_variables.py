"""The variables that a user added to a model in PyMC, and whether they reach the forecast.

Only draws come back from PyMC, with no graph. So one variable is known to be worked out from others
only where its draws are an exact function of theirs. The functions that are recognised are sums,
products and powers of several variables, and any rising or falling function of one.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss.errors import comma_list
from largeloss.findings import Finding, caution

#: A relation is exact if it leaves less than this share of a standard deviation unexplained, which
#: allows for draws in single precision.
_EXACT = 1e-4
#: A term of an exact relation counts if it has this weight, in standard deviations.
_LEAST_WEIGHT = 1e-3
#: With fewer distinct draws than this for each term, a relation could hold by chance.
_DRAWS_PER_TERM = 2
#: Relations are sought in about this many draws, or in more if there are many terms.
_ENOUGH_DRAWS = 500


class AddedVariables(NamedTuple):
    """The variables that a user added, and that are not seen to reach the forecast."""

    #: Those that certainly do not reach it.
    ignored: list[str]
    #: Those of which the draws do not show whether they do.
    untraced: list[str]

    def cautions(self) -> list[Finding]:
        """One caution that names the ignored variables; or none."""
        if not self.ignored:
            return []
        text = (
            f"The forecast ignores {comma_list(self.ignored)}, which you added to the model, so "
            "prices may be wrong. Give from_idata the parameter that your term moves, as in "
            'next_year={"rate": draws}. If a variable has no bearing on next year, drop it from '
            "idata."
        )
        return [caution(text, *self.ignored, code="added-parameter-ignored")]


def added_variables(
    posterior: xr.Dataset, declared: Collection[str], next_year: Mapping[str, xr.DataArray]
) -> AddedVariables:
    """Trace each variable that the user added to the ``next_year`` values, if the draws allow.

    ``declared`` has the names of the model's own variables.
    """
    sampled = {str(name): _by_draw(values) for name, values in posterior.data_vars.items()}
    added = [name for name in sampled if name not in declared and np.ptp(sampled[name], 0).any()]
    if not added:
        return AddedVariables([], [])
    relations = _Relations(sampled, declared, added)
    added = [name for name in added if not relations.follows_from_model(sampled[name])]
    reached = relations.behind(map(_by_draw, next_year.values()))
    if reached is None:
        return AddedVariables(ignored=[], untraced=added)
    return AddedVariables(ignored=[name for name in added if name not in reached], untraced=[])


def _by_draw(values: xr.DataArray) -> Array:
    """A variable's draws, by ``(draw, scalar)``."""
    return values.to_numpy().reshape(values.shape[0] * values.shape[1], -1).astype(float)


class _Relations:
    """Finds the exact relations among the draws of a posterior's variables."""

    def __init__(
        self, sampled: Mapping[str, Array], declared: Collection[str], added: list[str]
    ) -> None:
        from scipy.linalg import orth

        self._sampled = sampled
        every = np.hstack(list(sampled.values()))
        _, distinct = np.unique(np.nan_to_num(every), axis=0, return_index=True)
        # Each scalar has three terms: itself, its logarithm and its rank.
        needed = _DRAWS_PER_TERM * 3 * every.shape[1]
        self._has_enough_draws = len(distinct) >= needed
        self._rows = np.sort(distinct)[:: max(1, len(distinct) // max(needed, _ENOUGH_DRAWS))]
        of_model = [values for name, values in sampled.items() if name in declared]
        self._model_basis = orth(self._terms(np.hstack(of_model)), rcond=_EXACT**2)
        self._of_added = {name: self._beyond_model(sampled[name]) for name in added}

    def follows_from_model(self, values: Array) -> bool:
        """Whether ``values`` are worked out from the model's own variables alone."""
        if not self._has_enough_draws:
            return False
        return all(self._is_explained(scalar[:, None]) for scalar in values.T)

    def behind(self, targets: Iterable[Array]) -> set[str] | None:
        """The added variables from which the ``targets`` are worked out; None if that is unknown.

        A variable that lies behind one of those counts too.
        """
        reached: set[str] = set()
        for target in targets:
            sources = self._sources(target) if self._has_enough_draws else None
            if sources is None:
                return None
            reached |= sources
        waiting = list(reached)
        while waiting:
            name = waiting.pop()
            further = (self._sources(self._sampled[name], without=name) or set()) - reached
            reached |= further
            waiting += further
        return reached

    def _sources(self, target: Array, without: str = "") -> set[str] | None:
        """The added variables in exact relations with ``target``; None if a scalar has none."""
        others = {name: terms for name, terms in self._of_added.items() if name != without}
        terms = np.hstack([np.zeros((len(self._rows), 0)), *others.values()])
        owners = np.array([name for name, each in others.items() for _ in each.T], str)
        sources: set[str] = set()
        for scalar in target.T:
            if self._is_explained(scalar[:, None]):
                continue
            weights, left = _regression(terms, self._beyond_model(scalar[:, None]))
            is_exact = left.std(axis=0) < _EXACT
            if not is_exact.any():
                return None
            counts = (np.abs(weights[:, is_exact]) > _LEAST_WEIGHT).any(axis=1)
            sources |= set(owners[counts].tolist())
        return sources

    def _is_explained(self, scalar: Array) -> bool:
        """Whether one scalar is constant, or an exact function of the model's variables."""
        left = self._beyond_model(scalar)
        return not np.ptp(scalar) or bool((left.std(axis=0) < _EXACT).any())

    def _beyond_model(self, values: Array) -> Array:
        """The part of each term of ``values`` that the model's variables do not explain."""
        terms = self._terms(values)
        return terms - self._model_basis @ (self._model_basis.T @ terms)

    def _terms(self, values: Array) -> Array:
        """Each scalar, its logarithm and its rank, standardised, by ``(draw, term)``."""
        from scipy.stats import rankdata

        values = values[self._rows]
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = np.hstack([values, np.log(np.abs(values)), rankdata(values, axis=0)])
        terms = terms[:, np.isfinite(terms).all(axis=0)]
        terms = terms[:, np.ptp(terms, axis=0) > 0]
        return (terms - terms.mean(axis=0)) / terms.std(axis=0)


def _regression(terms: Array, targets: Array) -> tuple[Array, Array]:
    """The least-squares weights of ``terms`` for each of the ``targets``, and what they leave."""
    weights = np.linalg.lstsq(terms, targets, rcond=_EXACT**2)[0]
    return weights, targets - terms @ weights
