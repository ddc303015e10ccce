"""From a declaration to the log density that the samplers evaluate.

The declaration runs as it is written. All else is done by the data that it is handed, or to its
graph afterwards.
"""

import importlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pytensor.graph import Constant, ancestors, graph_replace

from largeloss.distributions.family import is_ours
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.errors import InputError
from largeloss.inference.coordinates.effects import place_counts
from largeloss.inference.coordinates.maps import Coordinates
from largeloss.inference.targets import Target
from largeloss.inference.targets.target import Estimates
from largeloss.models.data import Inputs, mapped
from largeloss.models.graph import constant, declare


class Posterior(NamedTuple):
    """A declaration's log density, as a graph in which each variable is to be substituted."""

    log_density: Tensor
    substitutes: dict[Tensor, Tensor]
    #: The free variables, each with its dimensions or its shape.
    free: dict[str, tuple[Tensor, tuple[Any, ...]]]
    #: The values that a fit keeps, each with its dimensions.
    kept: dict[str, tuple[Tensor, tuple[Any, ...]]]
    #: The dimension of each placeholder for a length.
    lengths: dict[Tensor, str]


class _Numbers(NamedTuple):
    """All the numbers that enter a graph."""

    #: The declaration's inputs, with weighted points in place of the claims.
    inputs: Inputs
    #: The first estimates, and the ``weights`` of the points.
    estimates: Estimates


class Bound:
    """A graph of the target's posterior, and the value of each of its placeholders.

    A graph is built once for each structure, since the numbers reach it as placeholders. A user's
    effect may put data in the graph itself, which is then built each time.
    """

    def __init__(self, target: Target) -> None:
        numbers = _numbers(target)
        leaves: dict[str, Any] = {}
        # Visit every number, and record it under its path.
        mapped(tuple(numbers), leaves.setdefault)
        self.lengths = {dim: len(labels) for dim, labels in target.problem.coords.items()}
        self.lengths["claim_number"] = len(numbers.inputs.data.amount)
        if all(is_ours(type(term.effect)) for term in target.structure.large.terms):
            key = _key(target, leaves)
            if key not in _graphs:
                placeholders = {path: _placeholder(path, leaf) for path, leaf in leaves.items()}
                _graphs[key] = _posterior(target, numbers, placeholders.get), placeholders
            self.graph, placeholders = _graphs[key]
            self.known = {
                placeholders[p]: x for p, x in leaves.items() if isinstance(x, np.ndarray)
            }
        else:
            self.graph = _posterior(target, numbers, constant)
            self.known = {}
        self.known |= {v: np.array(self.lengths[dim]) for v, dim in self.graph.lengths.items()}


#: Each graph that has been built, with its placeholders by path, under its `_key`.
_graphs: dict[Any, tuple[Posterior, dict[str, Any]]] = {}


def _numbers(target: Target) -> _Numbers:
    """Collect the numbers that the target's graph needs."""
    data, weights = target.points()
    inputs = replace(target.problem.inputs, data=data)
    return _Numbers(inputs, target.estimates() | {"weights": weights})


def _placeholder(path: str, leaf: Any) -> Any:
    """A tensor that stands for an array of any length. Anything else is returned as it is.

    An axis of length 1 keeps that length, so that it still broadcasts.
    """
    if not isinstance(leaf, np.ndarray):
        return leaf
    return pytensor.shared(leaf, path, shape=tuple(1 if n == 1 else None for n in leaf.shape))


def _key(target: Target, leaves: dict[str, Any]) -> tuple[Any, ...]:
    """A key that is equal for two targets when they can share a graph.

    It has all that decides the graph's form: the declaration, the effects, the kind of each prior
    and its bounds, and the type and the broadcasting of each array among the ``leaves``.
    """
    series = target.structure.large
    terms = tuple((type(term.effect), term.effect.label, term.predictor) for term in series.terms)
    types = type(series.types), series.by_type, tuple(map(series.hierarchical, series.by_type))
    priors = tuple(
        (name, cut.prior.distribution, cut.is_cut, cut.low > 0, cut.low >= 0, cut.high < 0)
        for name, cut in target.priors.items()
    )
    forms = tuple(
        (path, leaf.dtype.kind, *(n == 1 for n in leaf.shape))
        if isinstance(leaf, np.ndarray)
        else (path, leaf)
        for path, leaf in leaves.items()
        if not isinstance(leaf, list)
    )
    return target.problem.declaration, terms, types, priors, forms


def _posterior(
    target: Target, numbers: _Numbers, as_tensor: Callable[[str, Any], Any]
) -> Posterior:
    """Run the target's declaration, place its variables, and return the graph of its log density.

    ``as_tensor(path, value)`` turns each of the ``numbers`` into a placeholder or a constant.
    """
    inputs, estimates = mapped(tuple(numbers), as_tensor)
    coords = {**target.problem.coords, "claim_number": np.arange(len(numbers.inputs.data.amount))}
    with pm.Model(coords=coords, model=None) as model:
        priors, effects = declare(target.problem, inputs)
        if model.potentials:
            raise InputError(
                "An effect may declare variables, but no Potential. Use a distribution."
            )
        unseen = _depending_on(model, target.summed_out)
        coordinates = Coordinates(model, target.structure, inputs.data, priors, effects, estimates)
        place_counts(coordinates)
        of_sizes = importlib.import_module(f"largeloss.inference.coordinates.{target.coordinates}")
        of_sizes.place(coordinates)
        for term, value in effects.terms.items():
            if not is_ours(type(term.effect)):
                pm.Deterministic(term.declared_name, value)
    free = [variable for variable in model.free_RVs if variable not in unseen]
    coordinates.complete(free)
    terms = [*coordinates.log_terms, *(_log_density(variable, variable) for variable in free)]
    for variable in model.observed_RVs:
        if variable not in unseen:
            term = _log_density(variable, model.rvs_to_values[variable])
            terms.append(term * coordinates["weights"] if variable.name == "claim" else term)
    kept = {
        name: (variable, tuple(model.named_vars_to_dims.get(name, ())))
        for name, variable in model.named_vars.items()
        if variable not in (*model.observed_RVs, *unseen) and name not in target.derived
    }
    lengths = {variable: name for name, variable in model.dim_lengths.items()}
    log_density = pt.add(*map(pt.sum, terms))
    return Posterior(log_density, coordinates.values, coordinates.free_variables, kept, lengths)


def _depending_on(model: pm.Model, names: tuple[str, ...]) -> set[Tensor]:
    """The model's variables with these names, and every variable that depends on one of them."""
    if not names:
        return set()
    sources = {model[name] for name in names}
    return {each for each in model.named_vars.values() if sources & set(ancestors([each]))}


def _log_density(variable: Tensor, value: Tensor) -> Tensor:
    """The log density of a declared random variable at ``value``, capped or not."""
    if not isinstance(variable.owner.op, CensoredRV):
        return pm.logp(variable, value, warn_rvs=False)
    # PyMC derives the same by rewriting the graph, which takes it a second.
    uncapped, _, cap = variable.owner.inputs
    density = _log_density(uncapped, value)
    if isinstance(cap, Constant) and np.isinf(cap.data).all():
        return density
    return pt.switch(value >= cap, pm.logccdf(uncapped, value, warn_rvs=False), density)


def in_coordinates(target: Target) -> pm.Model:
    """A PyMC model of the free variables, with the samplers' log density as its potential."""
    graph = _posterior(target, _numbers(target), constant)
    values = [variable for variable, _ in graph.kept.values()]
    with pm.Model(coords=target.problem.coords) as model:
        substitutes = dict(graph.substitutes)
        for name, (free, dims) in graph.free.items():
            size = {"dims": dims} if dims and isinstance(dims[0], str) else {"shape": dims}
            substitutes[free] = pm.Flat(f"{name}_free", **size)
        log_density, *values = _substituted([graph.log_density, *values], substitutes)
        pm.Potential("log_density", log_density)
        for (name, (_, dims)), value in zip(graph.kept.items(), values, strict=True):
            pm.Deterministic(name, value, dims=dims or None)
    return model


def _substituted(outputs: list[Tensor], substitutes: dict[Tensor, Tensor]) -> list[Tensor]:
    """The ``outputs``, with each variable in ``substitutes`` replaced by its substitute.

    A substitute may hold further variables to replace, so this goes round until none is left.
    """
    while remaining := substitutes.keys() & set(ancestors(outputs, blockers=substitutes)):
        replacements = {old: old.type.filter_variable(substitutes[old]) for old in remaining}
        outputs = graph_replace(outputs, replacements, strict=False)
    return outputs
