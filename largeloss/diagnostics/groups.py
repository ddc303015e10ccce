"""The summaries of a predictive check as groups of a fit's tree, beside what is there already."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss.claims.gaps import recorded_years
from largeloss.diagnostics.replicates import LARGEST, Summaries
from largeloss.findings import Finding, note
from largeloss.inference.likelihood import Blocks
from largeloss.inference.past import Past

#: The last dimension of each variable that a check adds to a fit's tree.
_DIMS = {
    "claims": "unit",
    "yearly_count": "year",
    "yearly_total": "year",
    "yearly_total_of_all": "year",
    "type_count": "type",
    "largest": "rank",
}
#: Ends the name of the group for summaries that cannot share the usual one.
_APART = "_of_check"


def as_group(
    summaries: Summaries, units: Array | None, past: Past, sample: Mapping[str, Array]
) -> xr.Dataset:
    """Summaries without gap years as a group, with any ``units`` as its variable ``claims``.

    ``sample`` has the labels of the replicates' chains and draws. It is empty for observed claims.
    """
    coords: dict[str, Any] = {**sample, "rank": np.arange(1, LARGEST + 1)}
    if past.claims.resolution:
        coords |= {"year": recorded_years(past.claims), "unit": Blocks(past.claims).labels}
    if past.compound.types:
        coords["type"] = list(past.compound.types)
    arrays = {
        name: array for name, array in summaries._asdict().items() if _DIMS.get(name) in coords
    }
    if units is not None:
        arrays["claims"] = units
    sample_shape = [len(labels) for labels in sample.values()]
    group = xr.Dataset()
    for name, array in arrays.items():
        group[name] = (*sample, _DIMS[name]), array.reshape(*sample_shape, array.shape[-1])
    return group.assign_coords(
        {dim: coords.get(str(dim), np.arange(size)) for dim, size in group.sizes.items()}
    )


def add_group(tree: xr.DataTree, name: str, summaries: xr.Dataset) -> list[Finding]:
    """Put the summaries in the tree's group ``name``, in place of those of any earlier check.

    Every other variable stays as it is. If the summaries cannot stand beside those variables, they
    get a group of their own, and the result is a note that says so.
    """
    if name + _APART in tree.children:
        del tree[name + _APART]
    others = _without_summaries(tree[name].to_dataset()) if name in tree.children else xr.Dataset()
    # PyMC's variables have a place for each gap year, in which the summaries are then missing.
    years = [set(group.indexes.get("year", ())) for group in (summaries, others)]
    aligned = summaries.reindex(year=others["year"]) if set() < years[0] < years[1] else summaries
    if _can_join(others, aligned):
        tree[name] = others.assign(aligned.data_vars)
        return []
    tree[name] = others
    tree[name + _APART] = summaries
    text = (
        f"The group {name} of fit.idata already holds variables whose draws, labels or names clash "
        f"with the check's. They are kept, and the check's are in the group {name + _APART}."
    )
    return [note(text, name, code="check-in-own-group")]


def _without_summaries(group: xr.Dataset) -> xr.Dataset:
    """A group without the variables of an earlier check, and the labels that only they used."""
    earlier = [name for name, dim in _DIMS.items() if name in group and dim in group[name].dims]
    others = group.drop_vars(earlier)
    in_use = {dim for variable in others.data_vars.values() for dim in variable.dims}
    return others.drop_dims(set(others.dims) - in_use)


def _can_join(first: xr.Dataset, second: xr.Dataset) -> bool:
    """Whether two groups share no variable, and have the same labels along each shared axis."""
    if set(first.variables) & set(second.data_vars) or set(first.data_vars) & set(second.dims):
        return False
    shared = set(first.dims) & set(second.dims)
    return all(first.get_index(dim).equals(second.get_index(dim)) for dim in shared)
