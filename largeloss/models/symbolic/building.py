"""From a target to its declaration, and to the log density that the samplers evaluate."""

import importlib
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.censored import CensoredRV
from pymc.model.transform.conditioning import change_value_transforms
from pytensor.graph import ancestors, graph_replace

from largeloss._arguments import Array
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.errors import InputError
from largeloss.models.symbolic.coordinates import Coordinates
from largeloss.models.symbolic.declarer import Declarer
from largeloss.models.symbolic.levels import place_counts
from largeloss.models.target import UNDATED, Target


class Posterior(NamedTuple):
    """A declaration's log density, as a graph in which each variable is to be substituted."""

    log_density: Tensor
    substitutes: dict[Tensor, Tensor]
    #: The free variables, each with its dimensions or its shape.
    free: dict[str, tuple[Tensor, tuple[Any, ...]]]
    #: The values that a fit keeps, each with its dimensions.
    kept: dict[str, tuple[Tensor, tuple[Any, ...]]]
    #: The name of each placeholder: in the target's inputs, or among its dimensions.
    inputs: dict[Tensor, str]
    lengths: dict[Tensor, str]


def _module(target: Target, name: str) -> Any:
    return importlib.import_module(f"largeloss.models.{target.folder}.{name}")


def _declared(m: Declarer) -> Coordinates:
    with m.model:
        _module(m.target, "declaration").declare(m)
    coordinates = Coordinates(m)
    place_counts(coordinates)
    return coordinates


def declaration(target: Target) -> pm.Model:
    """The model as the user gets it."""
    m = Declarer(target, for_user=True)
    transforms = _declared(m).transforms
    return change_value_transforms(m.model, transforms) if transforms else m.model


def prior_draws(target: Target, n: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws of the declaration's unobserved variables, under the names that a fit's draws have."""
    m = Declarer(target, for_user=True)
    _declared(m)
    variables = [*m.model.free_RVs, *m.model.deterministics]
    try:
        values = pm.draw(variables, n + 1, random_seed=rng, mode="FAST_COMPILE")
    except NotImplementedError as error:
        raise InputError("A flat prior predicts nothing. Give proper priors in priors=.") from error
    names = {shown: name for name, shown in UNDATED.items()}
    return {names.get(v.name, v.name): x[:n] for v, x in zip(variables, values, strict=True)}


def _log_density(variable: Tensor, value: Tensor) -> Tensor:
    if not isinstance(variable.owner.op, CensoredRV):
        return pm.logp(variable, value, warn_rvs=False)
    # PyMC derives the same by rewriting the graph, which takes it a second.
    uncapped, _, cap = variable.owner.inputs
    survival = pm.logccdf(uncapped, value, warn_rvs=False)
    return pt.switch(value >= cap, survival, _log_density(uncapped, value))


def posterior(target: Target, reusable: bool) -> Posterior:
    """The declaration on the target's weighted points, in the samplers' coordinates."""
    m = Declarer(target, reusable=reusable)
    c = _declared(m)
    model = m.model
    with model:
        _module(target, "coordinates").place(c)
    c.complete()
    if model.potentials:
        raise InputError("An effect may declare variables, but no Potential. Use a distribution.")
    terms = [*c.log_terms, *(_log_density(variable, variable) for variable in model.free_RVs)]
    for variable in model.observed_RVs:
        term = _log_density(variable, model.rvs_to_values[variable])
        terms.append(term * m["claim_weight"] if variable.name == "claim" else term)
    with model:
        for term, value in m.terms.items():
            if term.effect.key is None:
                m.keep(term.declared_name, value)
    kept = {
        name: (variable, tuple(model.named_vars_to_dims.get(name, ())))
        for name, variable in model.named_vars.items()
        if variable in model.free_RVs or variable in model.deterministics
    }
    return Posterior(
        pt.add(*(pt.sum(term) for term in terms)),
        c.values,
        c.free_variables,
        kept,
        {variable: name for name, variable in m.data.items()},
        {variable: name for name, variable in model.dim_lengths.items()},
    )


def in_coordinates(target: Target) -> pm.Model:
    """A PyMC model of the free variables, with the samplers' log density as its potential."""
    graph = posterior(target.for_samplers(), reusable=False)
    values = [variable for variable, _ in graph.kept.values()]
    with pm.Model(coords=dict(target.coords)) as model:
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
    """A substitute may hold further variables to substitute, so this goes round until none is."""
    while found := substitutes.keys() & set(ancestors(outputs, blockers=substitutes)):
        fitted = {old: old.type.filter_variable(substitutes[old]) for old in found}
        outputs = graph_replace(outputs, fitted, strict=False)
    return outputs
