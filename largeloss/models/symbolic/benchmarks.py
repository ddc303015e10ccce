"""Benchmarks in PyMC: each layer's expected loss next year, and the view of it as observed."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial.legendre import leggauss

from largeloss.distributions.symbolic.correlated import CorrelatedNormal
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.distributions.symbolic.gpd import layer_mean, survival
from largeloss.models.effects.contract import ADDITIVE
from largeloss.models.symbolic.declarer import Declarer

#: A layer's survival is integrated in the log amount, over panels that end at these shares of it.
_PANELS = np.array([0.0, 0.08, 0.35, 1.0])
_NODES, _WEIGHTS = leggauss(4)
_PLACES = (_PANELS[:-1, None] + np.diff(_PANELS)[:, None] * (_NODES + 1) / 2).ravel()
_SHARES = np.outer(np.diff(_PANELS), _WEIGHTS / 2).ravel()


def next_year(m: Declarer, predictor: str, level: Tensor) -> Tensor:
    """A predictor in the forecast year, by ``(1, month, type)``. A rate is its expectation."""
    value = pt.atleast_3d(level)
    for term in m.target.structure.large.terms_on(predictor):
        moved = term.effect.declare_next(term.within(m))[..., None]
        value = value + moved if predictor in ADDITIVE else value * pt.exp(moved)
    return value


def of_layers(m: Declarer, name: str, axes: int = 2) -> Tensor:
    """A term of each benchmark's layer, along the first axis."""
    return m[f"benchmark_{name}"][:, *[None] * axes]


def gpd_per_claim(
    m: Declarer, sigma: Tensor, xi: Tensor, threshold: Tensor, axes: int = 2
) -> Tensor:
    """What a GPD claim puts into each layer, on average."""
    excess = of_layers(m, "start", axes) - threshold
    beyond = layer_mean(of_layers(m, "width", axes), sigma + xi * excess, xi)
    return survival(excess / sigma, xi) * (of_layers(m, "jump", axes) + beyond)


def per_claim(m: Declarer, log_survival: Callable[[Tensor], Tensor]) -> Tensor:
    """The same for any law, by quadrature."""
    start = of_layers(m, "start", 1)
    span = pt.log1p(of_layers(m, "width", 1) / start)
    amounts = start * pt.exp(span * _PLACES)
    beyond = (pt.exp(log_survival(amounts)) * (amounts * span * _SHARES)).sum(axis=1)
    at_once = m["benchmark_jump"] * pt.exp(log_survival(m["benchmark_start"]))
    return (beyond + at_once)[:, None, None]


def yearly(m: Declarer, per_cell: Tensor) -> Tensor:
    """From a yearly loss by ``(benchmark, month, type)`` to each benchmark's."""
    weights = m["benchmark_weight"][:, None, :] * m["month_shares"][:, None]
    return (per_cell * weights).sum(axis=(1, 2))


def observe_benchmarks(m: Declarer, per_cell: Tensor) -> None:
    """The logarithms of the benchmarks, about those of the model's expected losses."""
    cost = m.keep("benchmark_cost", yearly(m, per_cell), "benchmark_layer")
    errors = m["benchmark_cholesky"], m["benchmark_whitening"]
    CorrelatedNormal(
        "benchmark", pt.log(cost), *errors, **m.observed("benchmark_log"), dims="benchmark_layer"
    )
