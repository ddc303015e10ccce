"""A user's own draws of ``model.build(claims)``, as the groups of a fit."""

import json
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from largeloss.claims import Claims
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, with_findings
from largeloss.inference.added_variables import added_variables
from largeloss.inference.convergence import NO_RECORD
from largeloss.inference.draw_layout import CHAIN_AND_DRAW, STACKED, Layout, posterior_of
from largeloss.inference.next_year import DATED, GROUP, UNTRACED, NextYear, NextYearReader
from largeloss.inference.settings import DEFAULT_TARGET_ACCEPT, DEFAULT_TUNE, Settings
from largeloss.models import Model

if TYPE_CHECKING:
    import pymc as pm

#: PyMC ends the name of a value on its sampler's scale with this, as in ``rate_log__``.
_TRANSFORMED = "__"
#: A Markov chain records a statistic whose name holds one of these.
_OF_A_CHAIN = ("diverging", "accept", "step", "jump", "tune")


class Adopted(NamedTuple):
    """A user's draws, ready to make a fit."""

    tree: xr.DataTree
    #: What any refit will use: our own settings, at the size of these draws.
    settings: Settings
    #: What the user must know of the variables that they added.
    findings: list[Finding]


def adopted(model: Model, claims: Claims, idata: Any, next_year: Any) -> Adopted:
    """Check a user's draws of ``model.build(claims)``, and return them as a fit's groups."""
    given = posterior_of(idata)
    layout = Layout.of(given)
    groups = getattr(idata, "children", {})
    # Building warns of the model's findings again, so they are dropped here.
    built = with_findings(lambda: model.build(claims)).result
    _check_observed(built, groups)
    posterior, fixed = _posterior(built, given, groups.get("constant_data", {}), layout)
    stats = _sample_stats(groups.get("sample_stats"), layout)
    stats.attrs["fixed"] = json.dumps(fixed)
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
    if next_year is None and GROUP in groups:
        # These are a fit's own groups, which the user may have thinned.
        next_year = groups[GROUP].data_vars
    if next_year is not None:
        reader = NextYearReader(model, claims, given, posterior, layout)
        if values := reader.group(next_year, end_to_end(posterior)):
            tree[GROUP] = values
    added = added_variables(posterior, built.named_vars, NextYear.of(tree).values)
    if added.untraced:
        tree[GROUP].attrs[UNTRACED] = json.dumps(added.untraced)
    settings = Settings(
        "nuts",
        draws=posterior.sizes["draw"],
        chains=posterior.sizes["chain"],
        seed=0,
        tune=DEFAULT_TUNE,
        target_accept=DEFAULT_TARGET_ACCEPT,
    )
    return Adopted(tree.copy(deep=True), settings, added.cautions())


def end_to_end(posterior: xr.Dataset | xr.DataTree) -> dict[str, Any]:
    """Each variable, with the chains end to end. An undated count is called a rate."""
    return {
        DATED.get(str(name), str(name)): values.values.reshape(-1, *values.shape[2:])
        for name, values in posterior.data_vars.items()
    }


def _posterior(
    built: "pm.Model", given: xr.Dataset, constants: Any, layout: Layout
) -> tuple[xr.Dataset, list[str]]:
    """The draws in the model's order, and the names of the variables that the user fixed.

    A fixed variable is filled in, with its one value in every draw.
    """
    names = [variable.name for variable in (*built.free_RVs, *built.deterministics)]
    absent = [name for name in names if name not in given]
    fixed = [name for name in absent if name in constants]
    _check_names(built, absent, fixed)
    variables = {name: constants[name].astype(float) for name in fixed}
    for name, values in given.data_vars.items():
        if not str(name).endswith(_TRANSFORMED):
            variables[str(name)] = values
    draws = {name: layout.arranged(values, repr(name)) for name, values in variables.items()}
    ours = {name: _in_order(built, draws[name]) for name in names if name in draws}
    # The user's further variables stay, so that they are summarised and judged too.
    further = {name: values for name, values in draws.items() if name not in ours}
    return xr.Dataset(ours | further), fixed


def _sample_stats(given: xr.DataTree | None, layout: Layout) -> xr.Dataset:
    """The user's sampler's statistics that have one number for each draw, which a file can hold.

    The result is marked if they do not show that the draws are whole Markov chains.
    """
    stats = xr.Dataset(coords=layout.positions.coords)
    if given is None or not layout.has_chains or not _is_record_of_chains(given, layout):
        return stats.assign_attrs({NO_RECORD: 1})
    for name, values in given.data_vars.items():
        is_by_draw = set(values.dims) in (set(CHAIN_AND_DRAW), {STACKED})
        # Sequential Monte Carlo numbers its stages as if they were draws.
        if is_by_draw and values.dtype.kind in "biuf" and values.size >= len(layout.labels):
            stats[name] = layout.arranged(values, f"The sampler's {name!r}")
    return stats


def _is_record_of_chains(stats: xr.DataTree, layout: Layout) -> bool:
    """Whether ``sample_stats`` is that of a sampler, and not that of an approximation."""
    if NO_RECORD in stats.attrs:
        return False
    if any(word in str(name) for name in stats.data_vars for word in _OF_A_CHAIN):
        return True
    # Our own exact samplers record nothing. Where PyMC records nothing, no chain was run.
    return layout.positions.sizes["chain"] > 1 and "inference_library" not in stats.attrs


def _check_observed(built: "pm.Model", groups: Any) -> None:
    """Refuse draws that were made from other observations than those of the ``built`` model."""
    from pymc.pytensorf import extract_obs_data

    if "observed_data" not in groups:
        return
    for variable in built.observed_RVs:
        if (theirs := groups["observed_data"].data_vars.get(variable.name)) is None:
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
            "One that pm.do has fixed must be in idata.constant_data, which az.extract leaves out."
        )


def _in_order(built: "pm.Model", values: xr.DataArray) -> xr.DataArray:
    """A variable's draws, with the model's order of dimensions and of labels along each.

    Draws of another shape are refused, and so are draws that are not finite.
    """
    dims = built.named_vars_to_dims.get(values.name, ())
    labels = {dim: list(built.coords[dim]) for dim in dims}
    try:
        ordered = values.transpose(*CHAIN_AND_DRAW, *dims, ...).sel(labels)
    except (KeyError, ValueError):
        ordered = None
    expected_axes = len(CHAIN_AND_DRAW) + built[values.name].ndim
    if ordered is None or (ordered.size, ordered.ndim) != (values.size, expected_axes):
        raise InputError(
            f"{values.name!r} does not have this model's dimensions, which are {labels or 'none'}. "
            "Give the model and the claims that you built from."
        )
    if not np.isfinite(ordered).all():
        raise InputError(f"Some draws of {values.name!r} are not finite. Sample again.")
    return ordered
