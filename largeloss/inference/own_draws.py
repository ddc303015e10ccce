"""A user's own draws of ``model.build(claims)``, as the groups of a fit."""

import json
from typing import Any

import numpy as np
import xarray as xr

from largeloss.errors import InputError, comma_list
from largeloss.inference.settings import Settings

_SAMPLE = ("chain", "draw")


def adopted(built: Any, idata: Any) -> tuple[xr.DataTree, Settings]:
    """The posterior with any fixed variable filled in, and the settings for a refit of its size."""
    if "posterior" not in getattr(idata, "children", ()):
        raise InputError("idata has no posterior. Give what pm.sample returned.")
    posterior = idata["posterior"].to_dataset()
    _check_observed(built, idata)
    names = [variable.name for variable in (*built.free_RVs, *built.deterministics)]
    constants = idata["constant_data"] if "constant_data" in idata.children else {}
    fixed = [name for name in names if name not in posterior and name in constants]
    _check_names(built, [name for name in names if name not in posterior], fixed)
    sample = xr.zeros_like(posterior["chain"] + posterior["draw"], float)
    draws = {name: (sample + constants[name]).rename(name) for name in fixed}
    draws |= posterior.data_vars
    ours = {name: _in_order(built, draws[name]) for name in names if name in draws}
    # The user's further variables stay, so that they are summarised and judged too.
    groups = {"posterior": xr.Dataset(ours | {n: x for n, x in draws.items() if n not in ours})}
    groups["sample_stats"] = xr.Dataset(coords={axis: posterior[axis] for axis in _SAMPLE})
    if "sample_stats" in idata.children:
        stats = idata["sample_stats"].data_vars.items()
        groups["sample_stats"].update(
            {n: x for n, x in stats if x.dims == _SAMPLE and x.dtype.kind in "biuf"}
        )
    groups["sample_stats"].attrs["fixed"] = json.dumps(fixed)
    settings = Settings("nuts", posterior.sizes["draw"], posterior.sizes["chain"], 0, 500, 0.9)
    return xr.DataTree.from_dict(groups).copy(deep=True), settings


def _check_observed(built: Any, idata: Any) -> None:
    from pymc.pytensorf import extract_obs_data

    if "observed_data" not in idata.children:
        return
    for variable in built.observed_RVs:
        if (theirs := idata["observed_data"].get(variable.name)) is None:
            continue
        ours = np.ravel(extract_obs_data(built.rvs_to_values[variable]))
        if ours.size != theirs.size or not np.allclose(
            np.sort(ours), np.sort(theirs, None), atol=0
        ):
            raise InputError(
                f"The draws were made with another observed {variable.name!r} than this model and "
                "these claims give. Give the model and the claims that you built from."
            )


def _check_names(built: Any, absent: list[str], fixed: list[str]) -> None:
    from pytensor.graph import ancestors

    def feeding(blockers: list[str]) -> set[str]:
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


def _in_order(built: Any, values: xr.DataArray) -> xr.DataArray:
    """With the model's own dimensions, and its order of labels along each."""
    dims = built.named_vars_to_dims.get(values.name, ())
    labels = {dim: list(built.coords[dim]) for dim in dims}
    try:
        ordered = values.transpose(*_SAMPLE, *dims, ...).sel(labels)
    except (KeyError, ValueError):
        ordered = None
    if (
        ordered is None
        or ordered.size != values.size
        or ordered.ndim != 2 + built[values.name].ndim
    ):
        raise InputError(
            f"{values.name!r} does not have this model's dimensions, which are {labels or 'none'}. "
            "Give the model and the claims that you built from."
        )
    if not np.isfinite(ordered).all():
        raise InputError(f"Some draws of {values.name!r} are not finite. Sample again.")
    return ordered
