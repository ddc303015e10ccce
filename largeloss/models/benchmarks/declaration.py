"""Benchmarks in PyMC: each layer's expected loss next year, and the view of it as observed."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from numpy.polynomial.legendre import leggauss

from largeloss.distributions import Family
from largeloss.distributions.symbolic.correlated import CorrelatedNormal
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.distributions.symbolic.gpd import layer_mean, survival
from largeloss.models.benchmarks.benchmark import Views

#: A layer's survival is integrated in the log amount, over panels that end at these shares of it.
_PANELS = np.array([0.0, 0.08, 0.35, 1.0])
_NODES, _WEIGHTS = leggauss(4)
#: Where the survival is read, as shares of the layer's span, and the weight of each reading.
_PLACES = (_PANELS[:-1, None] + np.diff(_PANELS)[:, None] * (_NODES + 1) / 2).ravel()
_SHARES = np.outer(np.diff(_PANELS), _WEIGHTS / 2).ravel()


def observe_benchmarks(views: Views, yearly_loss: Tensor) -> None:
    """Add the benchmarks to the current PyMC model, as observations.

    The logarithm of each is normal about the logarithm of the model's expected loss to its layer.
    ``yearly_loss`` is that loss by ``(benchmark, month, type)``.
    """
    cost = pm.Deterministic("benchmark_cost", total(views, yearly_loss), dims="benchmark_layer")
    errors = views.cholesky, views.whitening
    CorrelatedNormal(
        "benchmark", pm.math.log(cost), *errors, observed=views.log, dims="benchmark_layer"
    )


def total(views: Views, yearly_loss: Tensor) -> Tensor:
    """Sum a loss by ``(benchmark, month, type)`` over the months and each layer's covered types.

    Each part is weighted by the layer's share, the volume and the month's length.
    """
    return (yearly_loss * (views.weight[:, None, :] * views.months[:, None])).sum(axis=(1, 2))


def gpd_loss(views: Views, sigma: Tensor, xi: Tensor, threshold: Tensor) -> Tensor:
    """What a GPD claim puts into each layer on average, with the layers along the first axis."""
    start, jump = (x[:, None, None, None] for x in (views.start, views.jump))
    width, chance = (x[:, :, None, None] for x in (views.width, views.chance))
    excess = start - threshold
    beyond = layer_mean(width, sigma + xi * excess, xi)
    return (chance * survival(excess / sigma, xi) * (jump + beyond)).sum(axis=1)


def family_loss(
    views: Views, family: type[Family], parameters: Sequence[Tensor], over: Tensor | None
) -> Tensor:
    """What one claim of any family puts into each layer on average, by quadrature.

    The claim is known to exceed ``over``, unless that is None. The layers are along the first axis.
    """
    values = dict(zip(family.parameters, parameters, strict=True))
    log_mass = 0.0 if over is None else family.log_survival(TENSOR, over, **values)

    def exceeding(amount: Tensor) -> Tensor:
        return pm.math.exp(family.log_survival(TENSOR, amount, **values) - log_mass)

    span = TENSOR.log1p(views.width / views.start[:, None])[:, :, None]
    amounts = views.start[:, None, None] * pm.math.exp(span * _PLACES)
    beyond = (exceeding(amounts) * (amounts * span * _SHARES)).sum(axis=2)
    at_once = (views.jump * exceeding(views.start))[:, None]
    return (views.chance * (beyond + at_once)).sum(axis=1)[:, None, None]
