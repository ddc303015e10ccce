"""A user's own draws of ``model.build(claims)``, as the groups of a fit."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from largeloss.errors import InputError, comma_list
from largeloss.inference.settings import DEFAULT_TARGET_ACCEPT, DEFAULT_TUNE, Settings

if TYPE_CHECKING:
    import pymc as pm

_SAMPLE = ("chain", "draw")


def adopted(built: "pm.Model", idata: xr.DataTree) -> tuple[xr.DataTree, Settings]:
    """Check a user's draws of the ``built`` model, and return them as a fit's groups.

    The second result is the settings that any refit will use: ours, at the size of these draws.
    """
    if "posterior" not in getattr(idata, "children", ()):
        raise InputError("idata has no posterior. Give what pm.sample returned.")
    _check_observed(built, idata)
    posterior, fixed = _posterior(built, idata)
    stats = _sample_stats(idata)
    stats.attrs["fixed"] = json.dumps(fixed)
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
    settings = Settings(
        "nuts",
        draws=posterior.sizes["draw"],
        chains=posterior.sizes["chain"],
        seed=0,
        tune=DEFAULT_TUNE,
        target_accept=DEFAULT_TARGET_ACCEPT,
    )
    return tree.copy(deep=True), settings


def _posterior(built: "pm.Model", idata: xr.DataTree) -> tuple[xr.Dataset, list[str]]:
    """The draws in the model's order, and the names of the variables that the user fixed.

    A fixed variable is filled in, with its one value in every draw.
    """
    posterior = idata.children["posterior"].to_dataset()
    names = [variable.name for variable in (*built.free_RVs, *built.deterministics)]
    constants: Any = idata.children.get("constant_data", {})
    absent = [name for name in names if name not in posterior]
    fixed = [name for name in absent if name in constants]
    _check_names(built, absent, fixed)
    zeros = xr.zeros_like(posterior["chain"] + posterior["draw"], float)
    draws = {name: (zeros + constants[name]).rename(name) for name in fixed}
    draws |= posterior.data_vars
    ours = {name: _in_order(built, draws[name]) for name in names if name in draws}
    # The user's further variables stay, so that they are summarised and judged too.
    further = {name: values for name, values in draws.items() if name not in ours}
    return xr.Dataset(ours | further), fixed


def _sample_stats(idata: xr.DataTree) -> xr.Dataset:
    """The user's sampler's statistics that have one number for each draw, which a file can hold."""
    stats = xr.Dataset(coords={axis: idata.children["posterior"][axis] for axis in _SAMPLE})
    if "sample_stats" in idata.children:
        for name, values in idata["sample_stats"].data_vars.items():
            if values.dims == _SAMPLE and values.dtype.kind in "biuf":
                stats[name] = values
    return stats


def _check_observed(built: "pm.Model", idata: xr.DataTree) -> None:
    """Refuse draws that were made from other observations than those of the ``built`` model."""
    from pymc.pytensorf import extract_obs_data

    if "observed_data" not in idata.children:
        return
    for variable in built.observed_RVs:
        if (theirs := idata.children["observed_data"].data_vars.get(variable.name)) is None:
            continue
        ours = np.sort(extract_obs_data(built.rvs_to_values[variable]), None)
        if ours.size != theirs.size or not np.allclose(ours, np.sort(theirs, None), atol=0):
            raise InputError(
                f"The draws were made with another observed {variable.name!r} than this model and "
                "these claims give. Give the model and the claims that you built from."
            )


def _check_names(built: "pm.Model", absent: list[str], fixed: list[str]) -> None:
    """Refuse a ``fixed`` variable that changes nothing, and an ``absent`` one that is needed."""
    from pytensor.graph import ancestors

    def feeding(blockers: list[str]) -> set[str]:
        """The variables that the observations depend on, other than through ``blockers``."""
        return {each.name for each in ancestors(built.observed_RVs, [built[n] for n in blockers])}

    if idle := [name for name in fixed if name not in feeding([])]:
        raise InputError(
            f"{comma_list(idle)} is only worked out from the other variables, so fixing it changed "
            "nothing. Fix one of those."
        )
    # What fed only a fixed variable may have been pruned with it.
    pruned = feeding([]) - feeding(fixed)
    if missing := [name for name in absent if name not in (*fixed, *pruned)]:
        raise InputError(
            f"idata lacks {comma_list(missing)}. Sample model.build(claims) "
            "with all its variables. "
            "One that pm.do has fixed must be in idata.constant_data."
        )


def _in_order(built: "pm.Model", values: xr.DataArray) -> xr.DataArray:
    """A variable's draws, with the model's order of dimensions and of labels along each.

    Draws of another shape are refused, and so are draws that are not finite.
    """
    dims = built.named_vars_to_dims.get(values.name, ())
    labels = {dim: list(built.coords[dim]) for dim in dims}
    try:
        ordered = values.transpose(*_SAMPLE, *dims, ...).sel(labels)
    except (KeyError, ValueError):
        ordered = None
    expected_axes = len(_SAMPLE) + built[values.name].ndim
    if ordered is None or (ordered.size, ordered.ndim) != (values.size, expected_axes):
        raise InputError(
            f"{values.name!r} does not have this model's dimensions, which are {labels or 'none'}. "
            "Give the model and the claims that you built from."
        )
    if not np.isfinite(ordered).all():
        raise InputError(f"Some draws of {values.name!r} are not finite. Sample again.")
    return ordered
