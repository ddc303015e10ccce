"""Draws from a fit's prior, laid out as its posterior is."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from largeloss.findings import with_findings
from largeloss.inference import Fit

if TYPE_CHECKING:
    import pymc as pm


class PriorGroup(NamedTuple):
    """Draws from a prior, and the names of the posterior's variables that have none."""

    draws: xr.Dataset
    #: The variables that rest on a flat prior.
    flat: list[str]
    #: The variables that the user added in PyMC, whose priors are unknown here.
    added: list[str]


def prior_group(fit: Fit, draws: int, rng: np.random.Generator) -> PriorGroup:
    """One chain of ``draws`` from the prior, with the posterior's names and coordinates.

    A variable that the user fixed keeps its fixed value.
    """
    import pymc as pm
    from pytensor.graph import ancestors

    posterior = fit.tree["posterior"].to_dataset()
    # Building repeats the findings that the fit already has, so they are dropped.
    built = with_findings(lambda: fit.model.build(fit.claims)).result
    if fit.fixed:
        built = pm.do(built, {name: posterior[name].to_numpy()[0, 0] for name in fit.fixed})
    flat_priors = _flat_variables(fit, built)
    names = [str(name) for name in posterior.data_vars]
    added = [name for name in names if name not in built.named_vars]
    declared = [name for name in names if name not in added]
    flat = [name for name in declared if flat_priors.intersection(ancestors([built[name]]))]
    variables = [built[name] for name in declared if name not in flat]
    # A wide prior's far draws overflow in the variables that are worked out from them.
    with np.errstate(all="ignore"):
        drawn = pm.draw(variables, draws, random_seed=rng, mode="FAST_COMPILE") if variables else []
    group = xr.Dataset(coords={"chain": [0], "draw": np.arange(draws)})
    for variable, values in zip(variables, drawn, strict=True):
        dims = posterior[variable.name].dims
        labels = {dim: posterior[dim] for dim in dims if dim not in ("chain", "draw")}
        group[variable.name] = xr.DataArray(values[None], labels, dims)
    return PriorGroup(group, flat, added)


def _flat_variables(fit: Fit, built: "pm.Model") -> set[object]:
    """The variables of the PyMC model whose priors are flat, or all but flat."""
    priors = fit.model.cut_priors(fit.claims)
    # Everything under a GammaNormal prior rests on its precision.
    precisions = {
        f"{name}_precision"
        for name, cut in priors.items()
        if cut.prior.distribution == "GammaNormal"
    }
    return {
        variable
        for variable in built.free_RVs
        if variable.owner.op.name == "flat" or variable.name in precisions
    }
