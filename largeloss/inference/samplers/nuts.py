"""NUTS, by nutpie: on the vector machine, or else by nutpie's own compiling of the PyMC model."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numba
import numpy as np
import pyarrow
from numba import types

from largeloss._arguments import Array
from largeloss._compiled import cached
from largeloss._deferred import deferred
from largeloss.findings import Remedy, note, warn
from largeloss.inference.backend.compiling import UnsupportedError
from largeloss.inference.backend.density import Density
from largeloss.inference.backend.machine import addresses, log_density
from largeloss.inference.backend.posterior import in_coordinates
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.inference.targets import Target

# nutpie imports all of ArviZ, with its plots, which would take a third of a fit's time. It needs
# ArviZ only for the draws of `_by_pymc`.
with deferred("arviz"):
    import nutpie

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
    """Copy the point ``x`` to ``out``, in the form of nutpie's hook for derived values."""
    for i in range(size):
        out[i] = x[i]
    return 0


@cache
def _functions() -> tuple[Any, Any]:
    """Compile the two C functions that nutpie calls: the log density, and `_copy_point`."""
    word = types.uint64
    doubles = types.CPointer(types.float64)
    density = types.int64(word, doubles, doubles, doubles, types.voidptr)
    expand = types.int64(word, word, doubles, doubles, types.voidptr)
    return cached(numba.cfunc, density)(log_density), cached(numba.cfunc, expand)(_copy_point)


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw by NUTS: on the vector machine if it can run the model, and else by PyTensor."""
    if settings.backend == "pymc":
        return _by_pymc(target, settings, report)
    try:
        density = Density(target)
    except UnsupportedError as error:
        why = f"has no {error}"
    else:
        density.start(settings.seed)  # Fails here, with our message, and not in nutpie's thread.
        try:
            return _by_machine(density, settings, report)
        except (ImportError, TypeError, AttributeError) as error:
            why = f"does not suit nutpie {nutpie.__version__} ({error})"
    remedy = Remedy({"backend": "pymc"})
    text = (
        f"The quick compiler {why}, so PyTensor compiles this model. The result is the same, but "
        f"each fit may wait a minute. {remedy} does so without this note."
    )
    warn(note(text, "backend", code="slow-compiler", remedy=remedy))
    return _by_pymc(target, settings, report)


def _by_machine(density: Density, settings: Settings, report: Progress) -> Sampled:
    """Run nutpie on the vector machine's density, dressed as a compiled PyMC model."""
    # This class is private to nutpie, and may change.
    from nutpie.compile_pymc import CompiledPyMCModel

    size = density.size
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
    draws, stats = _run(model, settings, report, return_raw_trace=True).get_arrow_trace()

    def kept(read: Callable[[Any], Array], chains: Any) -> Array:
        """Stack what ``read`` takes from each chain's table, without the tuning draws."""
        return np.stack([read(chain)[-settings.draws :] for chain in chains])

    def point(chain: Any) -> Array:
        """One chain's free vectors, by ``(draw, variable)``."""
        return pyarrow.array(chain.column("x")).flatten().to_numpy().reshape(-1, size)

    def statistic(name: str) -> Array:
        return kept(lambda chain: np.asarray(chain.column(name).to_numpy()), stats)

    return Sampled(
        density.variables(kept(point, draws).reshape(-1, size)),
        {ours: statistic(theirs) for theirs, ours in _STATS.items()},
    )


@contextmanager
def _object_mode_unreported() -> Iterator[None]:
    """Silence PyTensor's warning that an operation will run in Python: slower, and no less right.

    PyTensor has no setting for this. One filter is added and then taken out again, because
    ``warnings.catch_warnings`` would also undo whatever other threads did to the filters meanwhile.
    """
    ignore = ("ignore", re.compile("Numba will use object mode"), Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, ignore)
    try:
        yield
    finally:
        # Another thread may have reset the filters.
        with suppress(ValueError):
            filters.remove(ignore)


def _by_pymc(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Run nutpie on the same density as PyTensor compiles it."""
    model = in_coordinates(target)
    with _object_mode_unreported():
        compiled = nutpie.compile_pymc_model(model)
    trace = _run(compiled, settings, report, save_warmup=False)
    variables = {}
    for name in (variable.name for variable in model.deterministics):
        values = trace["posterior"][name]
        variables[name] = values.dims[2:], values.values.reshape(-1, *values.shape[2:])
    stats = trace["sample_stats"]
    return Sampled(variables, {ours: stats[theirs].values for theirs, ours in _STATS.items()})


def _run(model: Any, settings: Settings, report: Progress, **options: Any) -> Any:
    """Sample a compiled model, and return nutpie's trace. An interrupt stops every chain."""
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
        # Left to block, nutpie would answer an interrupt with part of the draws.
        blocking=False,
        **options,
    )
    try:
        return running.wait()
    except BaseException:
        running.cancel()
        raise
