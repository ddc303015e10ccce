"""A PyMC model's log density and gradient as one C function, compiled once per structure.

The data and the sizes of the free variables are arguments, so another threshold, portfolio or
prior setting needs no new compilation.
"""

import threading
from typing import Any, NamedTuple

from largeloss.models.target import Target


class Layout(NamedTuple):
    """What a compiled density reads and writes, in order."""

    #: Name and dimensions of each free variable.
    free: list[tuple[str, tuple[str, ...]]]
    inputs: list[str]
    #: Name and dimensions of each value recorded in the posterior.
    kept: list[tuple[str, tuple[str, ...]]]


class Compiled(NamedTuple):
    """A ``numba.cfunc`` with the signature `native.DENSITY`, and its layout."""

    function: Any
    layout: Layout


# The table's first two words are the address and length of a buffer for the kept values, or 0.
# Then come the free vectors' lengths, and each input's address and shape.
_SOURCE = """\
import math

import numpy as np
from numba import carray, cfunc

from largeloss.inference.native import DENSITY, pointer, put


@cfunc(DENSITY)
def density(size, x_, gradient_, log_density_, table_):
    table = carray(table_, ({words},), np.int64)
    x, gradient = carray(x_, (size,)), carray(gradient_, (size,))
    end = 0
{unpack}
    try:
        out = graph({arguments})
    except Exception:
        return 1
    log_density_[0] = total = out[0].item()
    end = 0
{gradient}
    if table[0] != 0:
        kept, end = carray(pointer(table[0]), (table[1],), np.float64), 0
{kept}
    for slope in gradient:
        total += slope
    return 0 if math.isfinite(total) else 3
"""

_compiled: dict[str, Compiled] = {}
_lock = threading.Lock()


def compiled(target: Target) -> Compiled:
    """The compiled density of the target's structure."""
    key = target.key
    with _lock:
        if key not in _compiled:
            graph, layout = _graph(target)
            scope = {"graph": graph}
            exec(_source(target, layout), scope)
            _compiled[key] = Compiled(scope["density"], layout)
        return _compiled[key]


def _graph(target: Target) -> tuple[Any, Layout]:
    """The numba function (free variables, inputs) -> (log density, gradients, kept values)."""
    import pytensor
    import pytensor.tensor as pt
    from pymc.pytensorf import compile as compile_pymc
    from pytensor.graph import graph_replace, rewrite_graph
    from pytensor.graph.traversal import graph_inputs

    model = target.build(derived=False)
    free = [model.rvs_to_values[variable] for variable in model.free_RVs]
    total, *kept = model.replace_rvs_by_values([pt.add(*model.potentials), *model.deterministics])
    # Priors' settings are checked on entry, and the maps keep each value inside its support.
    total = rewrite_graph(
        total, include=["canonicalize", "stabilize", "local_remove_check_parameter"]
    )
    outputs = [total, *pytensor.grad(total, free), *kept]
    used = set(graph_inputs(outputs))
    data = [variable for variable in model.data_vars if variable in used]
    values = target.inputs()
    explicit = [pt.tensor(v.name, dtype=values[v.name].dtype, shape=v.type.shape) for v in data]
    pairs = {v: e.astype(v.dtype) for v, e in zip(data, explicit, strict=True)}
    function = compile_pymc([*free, *explicit], graph_replace(outputs, pairs), mode="NUMBA")

    def described(variables: Any) -> list[tuple[str, tuple[str, ...]]]:
        return [(v.name, tuple(model.named_vars_to_dims.get(v.name, ()))) for v in variables]

    layout = Layout(described(free), [v.name for v in data], described(model.deterministics))
    return function.vm.jit_fn, layout


def _source(target: Target, layout: Layout) -> str:
    unpack, word, values = [], 2, target.inputs()
    for i, (_, dims) in enumerate(layout.free):
        length, shape = (f"table[{word}]", "") if dims else ("1", ".reshape(())")
        unpack.append(f"free{i}, end = x[end : end + {length}]{shape}, end + {length}")
        word += bool(dims)
    for i, name in enumerate(layout.inputs):
        array = values[name]
        shape = "".join(f"table[{word + 1 + axis}], " for axis in range(array.ndim))
        unpack.append(f"input{i} = carray(pointer(table[{word}]), ({shape}), np.{array.dtype})")
        word += 1 + array.ndim
    free = len(layout.free)
    names = [*(f"free{i}" for i in range(free)), *(f"input{i}" for i in range(len(layout.inputs)))]
    return _SOURCE.format(
        words=word,
        unpack="\n".join(f"    {line}" for line in unpack),
        arguments=", ".join(names),
        gradient="\n".join(f"    end = put(gradient, end, out[{1 + i}])" for i in range(free)),
        kept="\n".join(
            f"        end = put(kept, end, out[{1 + free + i}])" for i in range(len(layout.kept))
        ),
    )
