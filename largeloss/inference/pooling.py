"""One posterior from the fits of many completions. Convergence is judged within each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.inference.convergence import MAX_ONE_R_HAT, WITHIN, diagnostics
from largeloss.inference.settings import Settings

#: A completion's chains: their number, and the draws that tune each and that judge it.
_CHAINS, _TUNE, _JUDGED = 2, 200, 300


def for_one_completion(settings: Settings, completions: int, place: int) -> Settings:
    """Fewer and shorter chains. Settings that the user raised are raised in proportion."""
    seed = int(np.random.SeedSequence([settings.seed, place]).generate_state(1)[0])
    kept = settings.chains * -(-settings.draws // completions)
    if settings.sampler == "direct":
        return replace(settings, chains=1, draws=kept, seed=seed)
    draws = max(-(-kept // _CHAINS), _JUDGED * max(settings.draws, 500) // 1000)
    tune = max(_TUNE * (settings.tune or 0) // 500, min(settings.tune or 0, _TUNE))
    return replace(settings, chains=_CHAINS, draws=draws, tune=tune, seed=seed)


def judged(tree: xr.DataTree) -> bool:
    """Keep one completion's diagnostics with its draws, and say whether its chains agree."""
    tree.attrs["diagnostics"] = found = diagnostics(tree["posterior"])
    return not (found[0] > MAX_ONE_R_HAT).any()


def pooled(trees: Sequence[xr.DataTree], settings: Settings) -> xr.DataTree:
    """The draws of ``settings``' shape. Each chain holds the completions, one after another."""
    if len({tuple(tree["posterior"].data_vars) for tree in trees}) > 1:
        raise InputError(
            "Only some completions have claims under the threshold. Put the threshold at the "
            "floor, or well above it."
        )
    completion = np.arange(settings.draws) * len(trees) // settings.draws
    sizes = np.bincount(completion, minlength=len(trees))
    coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}

    def spread(name: str, group: str) -> Array:
        parts = []
        for tree, size in zip(trees, sizes, strict=True):
            values = np.asarray(tree[group][name])
            flat = values.reshape(-1, *values.shape[2:])
            chosen = np.linspace(0, len(flat) - 1, size * settings.chains).astype(int)
            parts.append(flat[chosen].reshape(settings.chains, size, *flat.shape[1:]))
        return np.concatenate(parts, axis=1)

    groups = {}
    for group in ("posterior", "sample_stats"):
        first = trees[0][group]
        variables = {
            name: (x.dims, spread(str(name), group)) for name, x in first.data_vars.items()
        }
        groups[group] = xr.Dataset(variables, {**first.coords, **coords})
    groups["sample_stats"]["completion"] = (
        ("chain", "draw"),
        np.tile(completion, (settings.chains, 1)),
    )
    if settings.sampler != "direct":
        groups["sample_stats"].attrs |= _within(trees, settings.chains * sizes)
    return xr.DataTree.from_dict(groups)


def _within(trees: Sequence[xr.DataTree], kept: Array) -> dict[str, Array]:
    """For each scalar of the posterior, its diagnostics within the completions."""
    r_hat, bulk, tail = np.array([tree.attrs["diagnostics"] for tree in trees]).swapaxes(0, 1)
    stats = [tree["sample_stats"] for tree in trees]
    divergent = [float(own["diverging"].mean()) for own in stats if "diverging" in own]
    values = (
        r_hat.mean(axis=0),
        r_hat.max(axis=0),
        np.minimum(bulk, kept[:, None]).sum(axis=0),
        np.minimum(tail, kept[:, None]).sum(axis=0),
        np.array([np.mean(divergent) if divergent else 0.0]),
    )
    return dict(zip(WITHIN, values, strict=True))
