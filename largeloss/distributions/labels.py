"""Parameters from xarray or pandas, placed by their dimensions' names and never by position."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, numbers
from largeloss.errors import InputError, comma_list

#: The axes of every array in a stream. An axis of length 1 broadcasts.
AXES = ("draw", "year", "step", "type")
#: The names that a user's dimension of draws may have, and all the names that a dimension may.
_OF_DRAWS = ("chain", "draw", "sample")
_KNOWN = (*_OF_DRAWS, *AXES[1:])


class Labelled(NamedTuple):
    """An array with the four `AXES`, and the labels along those on which it varies."""

    values: Array
    indexes: dict[str, pd.Index]


class Labels(NamedTuple):
    """The labels that some parameters share, by axis and in the order of `AXES`."""

    indexes: dict[str, pd.Index]

    @property
    def chains(self) -> int:
        """The number of chains, if the draws are whole chains one after another; else 1."""
        draws = self.indexes.get("draw")
        if draws is None or draws.nlevels == 1:
            return 1
        chain = draws.get_level_values("chain")
        whole = chain.is_monotonic_increasing and chain.value_counts().nunique() == 1
        return int(chain.nunique()) if whole else 1

    @property
    def types(self) -> tuple[str, ...]:
        """The names along the type axis, if it has any."""
        types = self.indexes.get("type")
        return () if types is None or _counts_up(types) else tuple(types)

    def compact(self, array: Array) -> Array:
        """Reshape an array on the four `AXES` so that it has only the labelled ones.

        If there are several chains, the draws are split into ``(chain, draw)``.
        """
        if array.size == 1:
            return array.reshape(())
        shape = [array.shape[AXES.index(axis)] for axis in self.indexes]
        if self.chains > 1 and len(array) > 1:
            return array.reshape(self.chains, -1, *shape[1:])
        return array.reshape(shape)

    def restored(self, array: Array) -> Labelled:
        """Put an array that `compact` made back on the four `AXES`, with its labels."""
        within = [axis for axis in AXES[1:] if axis in self.indexes]
        lengths = dict(zip(reversed(within), reversed(array.shape), strict=False))
        values = array.reshape(-1, *(lengths.get(axis, 1) for axis in AXES[1:]))
        indexes = {
            axis: index
            for axis, index in self.indexes.items()
            if len(index) == values.shape[AXES.index(axis)]
        }
        return Labelled(values, indexes)


class _Order(NamedTuple):
    """The order of labels along one axis, which every parameter is put into."""

    #: The parameter or argument that set this order, for errors.
    source: str
    labels: pd.Index


def aligned(
    parameters: Mapping[str, Any], types: Sequence[str] = ()
) -> tuple[dict[str, Any], Labels | None]:
    """Put parameters from xarray or pandas on the four `AXES`, so that equal labels line up.

    Return the arrays by name, and the labels that they share. If no parameter has labels, they are
    all returned as they are, with None.

    Draws and years are put in rising order. Types are in the order of ``types``, if it is given.
    """
    read = {name: _read(name, value) for name, value in parameters.items()}
    labelled = {name: value for name, value in read.items() if isinstance(value, Labelled)}
    if not labelled:
        return dict(parameters), None
    shared: dict[str, _Order] = {}
    for name, value in labelled.items():
        for axis, index in value.indexes.items():
            if axis == "type" and len(types) and not _counts_up(index):
                shared.setdefault(axis, _Order("types=", pd.Index(list(types))))
            shared.setdefault(axis, _Order(name, _in_order(axis, index)))
    placed = {}
    for name, value in read.items():
        if name in labelled:
            placed[name] = _reordered(name, value, shared)
            continue
        # A severity's own arrays are checked already, and some hold whole numbers.
        plain = value if isinstance(value, np.ndarray) else numbers(name, value)
        if plain.size > 1:
            raise InputError(
                f"{next(iter(labelled))} has labelled dimensions, but {name} is an array with "
                "none, so their values cannot be paired. Give it the same labels, or one number."
            )
        placed[name] = plain.reshape(1, 1, 1, 1)
    return placed, Labels({axis: shared[axis].labels for axis in AXES if axis in shared})


def _counts_up(index: pd.Index) -> bool:
    """Whether the labels are only the positions 0, 1, 2 and so on."""
    return bool(index.nlevels == 1 and index.equals(pd.RangeIndex(len(index))))


def _in_order(axis: str, index: pd.Index) -> pd.Index:
    """The labels in rising order. Types, text and repeated labels keep the order that they have."""
    is_text = index.inferred_type in ("string", "mixed-integer")
    if axis == "type" or is_text or not index.is_unique:
        return index
    return index.sort_values()


def _reordered(name: str, value: Labelled, shared: Mapping[str, _Order]) -> Array:
    """A parameter's values, with each axis in the ``shared`` order. Other labels are refused."""
    values = value.values
    for axis, index in value.indexes.items():
        source, wanted = shared[axis]
        # Draws numbered within chains cannot be paired with draws numbered straight through.
        comparable = axis != "draw" or index.names == wanted.names
        if comparable and index.equals(wanted):
            continue
        if not (comparable and _is_permutation(index, wanted)):
            raise InputError(
                f"{name} and {source} differ in their {axis}s: {comma_list(index, 4)} against "
                f"{comma_list(wanted, 4)}. Select the same {axis}s for both."
            )
        values = values.take(index.get_indexer(wanted), AXES.index(axis))
    return values


def _is_permutation(index: pd.Index, wanted: pd.Index) -> bool:
    """Whether two indexes hold the same labels, each once, in any order."""
    if not (index.is_unique and wanted.is_unique):
        return False
    return len(index) == len(wanted) and bool(wanted.isin(index).all())


def _read(name: str, value: Any) -> Any:
    """A parameter from xarray or pandas as a `Labelled`. One without labels stays as it is."""
    if isinstance(value, pd.DataFrame):
        _check_names(name, [*value.index.names, *value.columns.names])
        if not value.columns.is_unique:
            raise InputError(f"{name} has two columns of one name. Keep one of them.")
        value = value.stack(list(range(value.columns.nlevels)))
    if isinstance(value, pd.Series):
        return _of_series(name, value)
    if getattr(value, "dims", None):
        indexes = getattr(value, "indexes", {})
        values = numbers(name, value)
        along = {
            dim: indexes[dim] if dim in indexes else pd.RangeIndex(length)
            for dim, length in zip(value.dims, values.shape, strict=True)
        }
        return _placed(name, values, along)
    return value


def _of_series(name: str, series: pd.Series) -> Any:
    """A pandas Series as a `Labelled`; or the Series itself, if its index only counts rows."""
    index = series.index
    if index.names == [None] and _counts_up(index):
        # A column of a plain table of draws.
        return series
    _check_names(name, index.names)
    if index.nlevels == 1:
        return _placed(name, numbers(name, series), {index.name: index})
    if set(index.names) == {"chain", "draw"}:
        return _placed(name, numbers(name, series), {"sample": index})
    index = index.remove_unused_levels()
    if not index.is_unique or len(index) != np.prod(index.levshape):
        raise InputError(f"{name} must have one value for each {comma_list(index.names)}.")
    return _read(name, series.set_axis(index).to_xarray())


def _check_names(name: str, dims: Sequence[Any]) -> None:
    """Refuse a parameter with a dimension that is unnamed, unknown or repeated."""
    for dim in dims:
        if dim is None:
            raise InputError(
                f"{name} has labels along an axis with no name. Name it with rename_axis, as one "
                f"of {comma_list(_KNOWN)}."
            )
        if dim not in _KNOWN:
            raise InputError(
                f"{name} has the dimension {dim!r}. Select one value along it, or rename it to "
                f"one of {comma_list(_KNOWN)}."
            )
    if len(set(dims)) < len(dims):
        raise InputError(f"{name} has two dimensions of one name. Rename one of them.")


def _placed(name: str, values: Array, along: Mapping[Any, pd.Index]) -> Labelled:
    """Move an array's dimensions onto the four `AXES`, joining chains and draws into one.

    ``along`` has the labels of each of the array's dimensions, in their order. ``name`` is the
    parameter's, for errors.
    """
    _check_names(name, list(along))
    for dim, index in along.items():
        is_stacked_draws = dim == "sample" and set(index.names) == {"chain", "draw"}
        if index.nlevels > 1 and not is_stacked_draws:
            raise InputError(f"The dimension {dim!r} of {name} is stacked. Unstack it.")
    of_draws = [dim for dim in _OF_DRAWS if dim in along]
    if "sample" in of_draws and len(of_draws) > 1:
        raise InputError(f"{name} has both {comma_list(of_draws)}. Keep one kind of draws.")
    within = [axis for axis in AXES[1:] if axis in along]
    indexes = {axis: along[axis] for axis in within}
    for axis, index in indexes.items():
        if not index.is_unique:
            raise InputError(f"{name} has a {axis} twice. Give each {axis} once.")
    if "type" in indexes and not _counts_up(indexes["type"]):
        indexes["type"] = pd.Index([str(label) for label in indexes["type"]])
    if of_draws:
        indexes["draw"] = _draws({dim: along[dim] for dim in of_draws})
    order = [list(along).index(dim) for dim in (*of_draws, *within)]
    shape = [len(indexes[axis]) if axis in indexes else 1 for axis in AXES]
    return Labelled(values.transpose(order).reshape(shape), indexes)


def _draws(along: Mapping[str, pd.Index]) -> pd.Index:
    """One label for each draw: its chain and its number, where it has both."""
    if len(along) == 2:
        return pd.MultiIndex.from_product(list(along.values()), names=list(along))
    ((dim, index),) = along.items()
    if index.nlevels == 2:
        return index.reorder_levels(["chain", "draw"])
    return index.rename("chain" if dim == "chain" else "draw")
