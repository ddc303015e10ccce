"""NUTS, by nutpie."""

from functools import cache
from typing import Any

import numba
import numpy as np
import nutpie
import pyarrow
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel

from largeloss._arguments import Array
from largeloss._compiled import cached
from largeloss.inference.density import Density
from largeloss.inference.machine import addresses, log_density
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.models.target import Target

#: nutpie's statistics that a fit keeps, under ArviZ's names.
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def _copy_point(size: int, expanded: int, x: Any, out: Any, table: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0


@cache
def _functions() -> tuple[Any, Any]:
    """The log density, and nutpie's hook for derived values, which here only copies."""
    word, doubles = types.uint64, types.CPointer(types.float64)
    density = types.int64(word, doubles, doubles, doubles, types.voidptr)
    expand = types.int64(word, word, doubles, doubles, types.voidptr)
    return cached(numba.cfunc, density)(log_density), cached(numba.cfunc, expand)(_copy_point)


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw from the target's posterior."""
    density = Density(target)
    size = density.size
    density.start(settings.seed)  # Fails here, with our message, rather than in nutpie's thread.
    model = CompiledPyMCModel(
        dims={"x": ("free",)},
        compiled_logp_func=_functions()[0],
        compiled_expand_func=_functions()[1],
        initial_point_func=density.start,
        shared_data={"density": density},
        shared_var_keys={},
        user_data=addresses(density.program),
        n_expanded=size,
        shape_info=(["x"], [slice(0, size)], [(size,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=size,
        _shapes={"x": (size,)},
        _coords={"free": [str(i) for i in range(size)]},
    )
    running = nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
        target_accept=settings.target_accept,
        progress_bar=False,
        progress_callback=lambda chains: report(
            sum(chain.finished_draws / chain.total_draws for chain in chains) / len(chains)
        ),
        return_raw_trace=True,
        # Left to block, nutpie would answer an interrupt with part of the draws.
        blocking=False,
    )
    try:
        draws, stats = running.wait().get_arrow_trace()
    except BaseException:
        running.cancel()
        raise

    def kept(batches: Any, name: str) -> Array:
        return np.stack([np.asarray(b.column(name).to_numpy())[-settings.draws :] for b in batches])

    points = [pyarrow.array(b.column("x")).flatten().to_numpy().reshape(-1, size) for b in draws]
    return Sampled(
        density.variables(np.concatenate([chain[-settings.draws :] for chain in points])),
        {ours: kept(stats, theirs) for theirs, ours in _STATS.items()},
    )
