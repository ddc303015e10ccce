"""Building the PyMC model from a model's ``declare`` function, and preparing it for a user."""

import copy
import importlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.fgraph import fgraph_from_model, model_from_fgraph
from pymc.model.transform.conditioning import change_value_transforms

from largeloss.distributions.priors import CutPrior
from largeloss.distributions.symbolic.transforms import PartlyCentred, Softplus
from largeloss.models.data import UNDATED, Inputs, mapped
from largeloss.models.effects.predictors import Effects
from largeloss.models.effects.series import Series
from largeloss.models.priors import Priors
from largeloss.models.problem import Problem
from largeloss.models.single_law.transforms import transforms_of_ends

#: Without dates, a rate is renamed to a count, so the observed counts need other names.
_UNDATED = UNDATED | {"count": "observed_count", "small_count": "observed_small_count"}
#: The typical spread between types, or between years, is this quantile of the spread's prior.
_TYPICAL = 0.3
#: What a claim counts for, in centring a group. These gave few divergences on the Danish claims.
_CENTRING = {"rate": 1.0, "sigma": 0.05, "xi": 0.05, "type": 1.0, "year": 0.5}


class _Group(NamedTuple):
    """A variable with a value for each type or each year, drawn from one normal distribution."""

    variable: str
    #: The name of that distribution's standard deviation.
    spread: str
    #: The parameter that the values move, such as ``"rate"``.
    predictor: str
    #: ``"type"`` or ``"year"``.
    dim: str


def declare(problem: Problem, tensors: Inputs) -> tuple[Priors, Effects]:
    """Call the model's ``declare`` function inside the current PyMC model.

    ``tensors`` is ``problem.inputs`` with tensors in place of arrays. The priors and effects are
    returned because they record the variables and terms that were declared.
    """
    priors = Priors(problem.priors, tensors.priors)
    effects = Effects(problem.structure, problem.claims, tensors.effects, tensors.data.dims)
    module = importlib.import_module(f"largeloss.models.{problem.declaration}")
    module.declare(tensors.data, priors, effects)
    return priors, effects


def constant(path: str, leaf: Any) -> Any:
    """Turn an array into a PyTensor constant, and leave any other value. For use in `mapped`."""
    return pt.constant(leaf) if isinstance(leaf, np.ndarray) else leaf


def declared(problem: Problem) -> pm.Model:
    """The PyMC model exactly as ``declare`` states it, with the data as constants."""
    coords: dict[str, Any] = {
        **problem.coords,
        "claim_number": np.arange(len(problem.inputs.data.amount)),
    }
    with pm.Model(coords=coords, model=None) as model:
        # With fixed lengths, PyMC knows each shape without drawing, which a flat prior cannot do.
        model.dim_lengths.update(
            {dim: pt.constant(len(labels), dtype="int64") for dim, labels in coords.items()}
        )
        declare(problem, mapped(problem.inputs, constant))
    return model


def for_user(problem: Problem) -> pm.Model:
    """The PyMC model that `Model.build` returns.

    Its variables have the names that a fit uses, and transforms under which PyMC's own samplers do
    well.
    """
    model = declared(problem)
    if transforms := _transforms(model, problem) | transforms_of_ends(model, problem):
        model = change_value_transforms(model, transforms)
    return model if problem.claims.years is not None else _undated(model)


def _transforms(model: pm.Model, problem: Problem) -> dict[Any, Any]:
    """The transform under which to sample each effect by type or by year, and its spread.

    A type or year with many claims is best sampled centred, and one with few non-centred. Each is
    centred as far as its claims outweigh the typical spread.
    """
    transforms = {}
    data = problem.data
    for series, count in zip(problem.structure, (data.count, data.small_count), strict=True):
        for group in _groups(series):
            spread_prior = problem.priors.get(group.spread)
            if count is None or spread_prior is None:
                continue
            typical = spread_prior.prior.scipy.ppf(_TYPICAL) if spread_prior.prior.proper else 1.0
            other_axes = tuple(axis for axis, dim in enumerate(data.dims) if dim != group.dim)
            claims = count.sum(axis=other_axes)
            odds = claims * _CENTRING[group.predictor] * _CENTRING[group.dim] * typical**2
            # Where a prior has bounds that bind, PyMC's own transform keeps a sampler off them.
            if group.variable != "xi" or _is_cut_to(problem.priors["xi"], -1, np.inf):
                transforms[model[group.variable]] = PartlyCentred(
                    odds / (1 + odds),
                    log=group.dim == "type" and group.predictor != "xi",
                    is_path=group.dim == "year",
                )
            if _is_cut_to(spread_prior, 0, np.inf):
                transforms[model[group.spread]] = Softplus(typical)
    return transforms


def _is_cut_to(prior: CutPrior, low: float, high: float) -> bool:
    return prior.low == low and prior.high == high


def _groups(series: Series) -> Iterator[_Group]:
    """The variables of ``series`` that have a value for each type, or for each year."""
    for predictor in series.by_type:
        name = series.prefix + predictor
        yield _Group(name, f"{name}_sd", predictor, "type")
    for predictor, term in series.yearly.items():
        yield _Group(term.name("year_effect"), term.name("year_sd"), predictor, "year")


def _undated(model: pm.Model) -> pm.Model:
    """A copy of the PyMC model with the names for claims whose observed period is unknown.

    Each rate is renamed to a count. ``mu`` and ``psi`` are dropped, because they are defined by a
    yearly rate.
    """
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
