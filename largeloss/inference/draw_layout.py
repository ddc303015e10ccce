"""How a user's draws are laid out: by chain and draw, or stacked as ``az.extract`` leaves them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._arguments import Array
from largeloss.errors import InputError

CHAIN_AND_DRAW = ("chain", "draw")
#: The dimension into which ArviZ stacks the chains.
STACKED = "sample"


def posterior_of(idata: Any) -> xr.Dataset:
    """The draws in what a user gave: a whole DataTree, its posterior, or an extract of it."""
    if "posterior" in getattr(idata, "children", ()):
        return idata.children["posterior"].to_dataset()
    if isinstance(idata, xr.DataTree) and idata.name == "posterior":
        return idata.to_dataset()
    if isinstance(idata, xr.Dataset):
        return idata
    raise InputError(
        "idata has no posterior. Give what pm.sample returned, or az.extract of it with all its "
        "variables."
    )


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each of a user's draws goes in a fit, which holds its draws by chain and draw."""

    #: The user's label of each draw, in the user's order. Resampling may have repeated some.
    labels: pd.Index
    #: By the fit's chain and draw: the position of that draw in ``labels``.
    positions: xr.DataArray
    #: False if the draws are a selection whose chains cannot be put together again.
    has_chains: bool

    @classmethod
    def of(cls, posterior: xr.Dataset) -> "Layout":
        """The layout of these draws. Stacked draws go back into their chains if those are whole."""
        if STACKED in posterior.dims:
            return cls._of_stacked(_labels(posterior))
        if not set(CHAIN_AND_DRAW) <= set(posterior.dims):
            raise InputError(
                f"The draws must have the dimensions 'chain' and 'draw', or {STACKED!r}. These "
                f"have {list(posterior.dims)}. To keep one chain, select it as chain=[0]."
            )
        chains = posterior["chain"].to_numpy()
        draws = posterior["draw"].to_numpy()
        labels = _labels(posterior)
        return cls(labels, _by_chain_and_draw(np.arange(len(labels)), chains, draws), True)

    @classmethod
    def _of_stacked(cls, labels: pd.Index) -> "Layout":
        """The layout of stacked draws with these labels."""
        if isinstance(labels, pd.MultiIndex) and labels.is_unique:
            chains = np.unique(labels.get_level_values("chain"))
            draws = np.unique(labels.get_level_values("draw"))
            if len(chains) * len(draws) == len(labels):
                positions = labels.get_indexer(pd.MultiIndex.from_product([chains, draws]))
                return cls(labels, _by_chain_and_draw(positions, chains, draws), True)
        in_order = np.arange(len(labels))
        return cls(labels, _by_chain_and_draw(in_order, np.arange(1), in_order), False)

    def arranged(self, values: xr.DataArray, what: str) -> xr.DataArray:
        """``values`` by the fit's chain and draw, paired by label. ``what`` names them in an error.

        Values that have no dimension of draws are the same in every draw.
        """
        drawn = [dim for dim in (*CHAIN_AND_DRAW, STACKED) if dim in values.dims]
        if drawn not in ([], [STACKED], list(CHAIN_AND_DRAW)):
            raise InputError(f"{what} must be by chain and draw, and is by {list(values.dims)}.")
        others = [dim for dim in values.dims if dim not in drawn]
        array = values.transpose(*drawn, *others).to_numpy()
        flat = array.reshape(-1, *array.shape[len(drawn) :])
        if drawn:
            rows = self._rows_in(_labels(values), what)
        else:
            rows = np.zeros(len(self.labels), np.int64)
        coords = {dim: values[dim].to_numpy() for dim in others if dim in values.coords}
        coords |= {dim: self.positions[dim].to_numpy() for dim in CHAIN_AND_DRAW}
        chosen = flat[rows[self.positions.to_numpy()]]
        return xr.DataArray(chosen, coords, (*CHAIN_AND_DRAW, *others), values.name, values.attrs)

    def _rows_in(self, labels: pd.Index, what: str) -> Array:
        """The position in ``labels`` of each of the user's draws."""
        if labels.equals(self.labels):
            return np.arange(len(labels))
        if labels.is_unique and labels.nlevels == self.labels.nlevels:
            rows = labels.get_indexer(self.labels)
            if (rows >= 0).all():
                return rows
        raise InputError(
            f"{what} has {len(labels):,} draws, whose labels do not match the {len(self.labels):,} "
            "draws of idata. Work it out from those same draws."
        )


def _labels(values: xr.Dataset | xr.DataArray) -> pd.Index:
    """Each draw's chain and number. Stacked draws that lost those are labelled by ``sample``."""
    if STACKED in values.dims and not set(CHAIN_AND_DRAW) <= set(values.coords):
        return pd.Index(values[STACKED].to_numpy())
    levels = [values[dim].to_numpy() for dim in CHAIN_AND_DRAW]
    if STACKED in values.dims:
        return pd.MultiIndex.from_arrays(np.broadcast_arrays(*levels), names=CHAIN_AND_DRAW)
    return pd.MultiIndex.from_product(levels, names=CHAIN_AND_DRAW)


def _by_chain_and_draw(positions: Array, chains: Array, draws: Array) -> xr.DataArray:
    """Fold positions that run chain after chain into a labelled table."""
    table = positions.reshape(len(chains), len(draws))
    return xr.DataArray(table, {"chain": chains, "draw": draws}, CHAIN_AND_DRAW)
