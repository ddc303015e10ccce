"""From a declaration to a PyMC model, and what is done afterwards to the one that a user gets."""

import copy
import importlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.fgraph import fgraph_from_model, model_from_fgraph
from pymc.model.transform.conditioning import change_value_transforms

from largeloss.distributions.symbolic.transforms import PartlyCentred, Softplus
from largeloss.models.data import UNDATED, Inputs, mapped
from largeloss.models.effects.predictors import Effects
from largeloss.models.effects.series import Series
from largeloss.models.priors import Priors
from largeloss.models.problem import Problem

_UNDATED = UNDATED | {"count": "observed_count", "small_count": "observed_small_count"}
#: A group's typical spread is this quantile of its prior.
_TYPICAL = 0.3
#: What a claim counts for, in centring a group. These gave few divergences on the Danish claims.
_CENTRING = {"rate": 1.0, "sigma": 0.05, "xi": 0.05, "type": 1.0, "year": 0.5}


def declare(problem: Problem, tensors: Inputs) -> tuple[Priors, Effects]:
    """Run the declaration in the current PyMC model, on the problem's inputs as tensors."""
    priors = Priors(problem.priors, tensors.priors)
    effects = Effects(problem.structure, problem.claims, tensors.effects, tensors.data.dims)
    module = importlib.import_module(f"largeloss.models.{problem.declaration}")
    module.declare(tensors.data, priors, effects)
    return priors, effects


def constant(path: str, leaf: Any) -> Any:
    """An input as a constant of the graph."""
    return pt.constant(leaf) if isinstance(leaf, np.ndarray) else leaf


def declared(problem: Problem) -> pm.Model:
    """The declaration as it is written, on the claims themselves."""
    coords: dict[str, Any] = {
        **problem.coords,
        "claim_number": np.arange(len(problem.inputs.data.amount)),
    }
    with pm.Model(coords=coords, model=None) as model:
        # With fixed lengths, PyMC knows each shape without drawing, which a flat prior cannot do.
        model.dim_lengths.update(
            {dim: pt.constant(len(x), dtype="int64") for dim, x in coords.items()}
        )
        declare(problem, mapped(problem.inputs, constant))
    return model


def for_user(problem: Problem) -> pm.Model:
    """With a fit's names, and with transforms under which PyMC's own samplers do well."""
    model = declared(problem)
    if transforms := _transforms(model, problem):
        model = change_value_transforms(model, transforms)
    return model if problem.claims.years is not None else _undated(model)


def _transforms(model: pm.Model, problem: Problem) -> dict[Any, Any]:
    """Each group of types or years is centred as far as its claims outweigh its spread."""
    transforms = {}
    data = problem.data
    for series, count in zip(problem.structure, (data.count, data.small_count), strict=True):
        for name, spread, predictor, dim in _groups(series):
            if count is None or (prior := problem.priors.get(spread)) is None:
                continue
            typical = prior.prior.scipy.ppf(_TYPICAL) if prior.prior.proper else 1.0
            claims = count.sum(axis=tuple(i for i, each in enumerate(data.dims) if each != dim))
            odds = claims * _CENTRING[predictor] * _CENTRING[dim] * typical**2
            # Where a prior has bounds that bind, PyMC's own transform keeps a sampler off them.
            if name != "xi" or problem.priors[name][1:] == (-1, np.inf):
                is_log = dim == "type" and predictor != "xi"
                transforms[model[name]] = PartlyCentred(odds / (1 + odds), is_log, dim == "year")
            if prior[1:] == (0, np.inf):
                transforms[model[spread]] = Softplus(typical)
    return transforms


def _groups(series: Series) -> Iterator[tuple[str, str, str, str]]:
    """Each group's variable, its spread, its predictor and its dimension."""
    for predictor in series.by_type:
        yield series.prefix + predictor, f"{series.prefix}{predictor}_sd", predictor, "type"
    for predictor, term in series.yearly.items():
        yield term.name("year_effect"), term.name("year_sd"), predictor, "year"


def _undated(model: pm.Model) -> pm.Model:
    """Where the observed period is unknown, a rate is a count, and ``mu`` and ``psi`` go."""
    graph, _ = fgraph_from_model(model)
    for output in list(graph.outputs):
        node = output.owner
        name = _UNDATED.get(node.op.name, node.op.name)
        if name is None and model[node.op.name] in model.deterministics:
            graph.remove_output(graph.outputs.index(output))
        elif name is not None and name != node.op.name:
            for value in node.inputs[1:]:
                value.name = value.name and value.name.replace(node.op.name, name, 1)
            renamed = copy.copy(node.op)
            renamed.name = name
            graph.replace(output, renamed(*node.inputs))
    return model_from_fgraph(graph, mutate_fgraph=True)
