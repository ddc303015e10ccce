"""One posterior from the fits of many completions. Convergence is judged within each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.findings import Finding
from largeloss.inference.convergence import MAX_ONE_R_HAT, Diagnostics, WithinCompletions
from largeloss.inference.settings import DEFAULT_DRAWS, DEFAULT_TUNE, Settings

#: The chains of one completion: the fewest that give an R-hat.
_CHAINS = 2
#: At the default settings, the draws that tune each such chain, and those by which it is judged.
#: Sound chains of n draws have an R-hat of about 1 + 1.5 / n. With only 300 draws, chance alone
#: takes some variable's mean over the completions past the limit in a few fits in 100.
_TUNE = 150
_JUDGED = 420


class Run(NamedTuple):
    """One run of a sampler, on claims as reported or on one completion."""

    tree: xr.DataTree
    #: The cautions that the draws gave rise to.
    cautions: list[Finding]
    #: Measured only for the Markov chains of a completion.
    diagnostics: Diagnostics | None = None

    @property
    def chains_disagree(self) -> bool:
        """Whether some R-hat is too high even for one completion's short chains."""
        return self.diagnostics is not None and bool((self.diagnostics.r_hat > MAX_ONE_R_HAT).any())


def for_one_completion(settings: Settings, completions: int, place: int) -> Settings:
    """The settings for the completion at ``place``: a seed of its own, and fewer, shorter chains.

    Where the user raised ``draws`` or ``tune`` for the whole fit, they are raised in proportion.
    """
    seed = int(np.random.SeedSequence([settings.seed, place]).generate_state(1)[0])
    kept = settings.chains * math.ceil(settings.draws / completions)
    if settings.sampler == "direct":
        return replace(settings, chains=1, draws=kept, seed=seed)
    judged = max(_JUDGED * settings.draws // DEFAULT_DRAWS, _JUDGED // 2)
    draws = max(math.ceil(kept / _CHAINS), judged)
    whole_tune = settings.tune or 0
    tune = max(_TUNE * whole_tune // DEFAULT_TUNE, min(whole_tune, _TUNE))
    return replace(settings, chains=_CHAINS, draws=draws, tune=tune, seed=seed)


def pooled(runs: Sequence[Run], settings: Settings) -> Run:
    """Join the completions' runs into one, with the chains and draws that ``settings`` asks for.

    Each chain holds the completions one after another. The cautions are those of the typical
    completion: the one with the median number of them.
    """
    trees = [run.tree for run in runs]
    if len({tuple(tree["posterior"].data_vars) for tree in trees}) > 1:
        raise InputError(
            "Only some completions have claims under the threshold. Put the threshold at the "
            "floor, or well above it."
        )
    completion_of_draw = np.arange(settings.draws) * len(trees) // settings.draws
    sizes = np.bincount(completion_of_draw, minlength=len(trees))
    posterior = _joined([tree.children["posterior"] for tree in trees], sizes, settings)
    stats = _joined([tree.children["sample_stats"] for tree in trees], sizes, settings)
    stats["completion"] = ("chain", "draw"), np.tile(completion_of_draw, (settings.chains, 1))
    if settings.sampler != "direct":
        stats.attrs |= _within(runs, settings.chains * sizes)._asdict()
    typical_cautions = sorted((run.cautions for run in runs), key=len)[len(runs) // 2]
    tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
    return Run(tree, typical_cautions)


def _joined(groups: Sequence[xr.DataTree], sizes: Array, settings: Settings) -> xr.Dataset:
    """The same group of every completion, as one. Each gives its ``sizes`` draws to each chain."""
    variables = {}
    for name, variable in groups[0].data_vars.items():
        parts = [
            _evenly_chosen(np.asarray(group[str(name)]), settings.chains, size)
            for group, size in zip(groups, sizes, strict=True)
        ]
        variables[name] = variable.dims, np.concatenate(parts, axis=1)
    coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}
    return xr.Dataset(variables, {**groups[0].coords, **coords})


def _evenly_chosen(values: Array, chains: int, draws: int) -> Array:
    """Evenly spaced draws of ``values``, rearranged as ``chains`` chains of ``draws`` each."""
    flat = values.reshape(-1, *values.shape[2:])
    chosen = np.linspace(0, len(flat) - 1, draws * chains).astype(int)
    return flat[chosen].reshape(chains, draws, *flat.shape[1:])


def _within(runs: Sequence[Run], kept: Array) -> WithinCompletions:
    """Combine the completions' diagnostics.

    ``kept`` is the number of each completion's draws in the pool, which bounds its effective draws.
    """
    r_hat, ess_bulk, ess_tail = np.array([run.diagnostics for run in runs]).swapaxes(0, 1)
    every_stats = [run.tree["sample_stats"] for run in runs]
    divergent = [float(stats["diverging"].mean()) for stats in every_stats if "diverging" in stats]
    return WithinCompletions(
        r_hat=r_hat.mean(axis=0),
        worst_r_hat=r_hat.max(axis=0),
        ess_bulk=np.minimum(ess_bulk, kept[:, None]).sum(axis=0),
        ess_tail=np.minimum(ess_tail, kept[:, None]).sum(axis=0),
        divergent_share=np.array([np.mean(divergent) if divergent else 0.0]),
    )
