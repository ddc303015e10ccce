"""Draws from a fit's prior, laid out as its posterior is."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from largeloss.findings import with_findings
from largeloss.inference import Fit

if TYPE_CHECKING:
    import pymc as pm


def prior_group(fit: Fit, draws: int, rng: np.random.Generator) -> xr.Dataset:
    """One chain of ``draws`` from the prior, with the posterior's names and coordinates.

    A variable is left out if it rests on a flat prior, or if the user added it in PyMC. One that
    the user fixed keeps its fixed value.
    """
    import pymc as pm
    from pytensor.graph import ancestors

    posterior = fit.tree["posterior"].to_dataset()
    # Building repeats the findings that the fit already has, so they are dropped.
    built = with_findings(lambda: fit.model.build(fit.claims)).result
    if fit.fixed:
        built = pm.do(built, {name: posterior[name].to_numpy()[0, 0] for name in fit.fixed})
    flat = _flat_variables(fit, built)
    declared = [built[str(name)] for name in posterior.data_vars if name in built.named_vars]
    variables = [variable for variable in declared if flat.isdisjoint(ancestors([variable]))]
    group = xr.Dataset(coords={"chain": [0], "draw": np.arange(draws)})
    if not variables:
        return group
    # A wide prior's far draws overflow in the variables that are worked out from them.
    with np.errstate(all="ignore"):
        drawn = pm.draw(variables, draws, random_seed=rng, mode="FAST_COMPILE")
    for variable, values in zip(variables, drawn, strict=True):
        dims = posterior[variable.name].dims
        labels = {dim: posterior[dim] for dim in dims if dim not in ("chain", "draw")}
        group[variable.name] = xr.DataArray(values[None], labels, dims)
    return group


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
