"""A normal vector with a known covariance, in PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from largeloss.distributions.symbolic.base import Drawn, Real, signature
from largeloss.distributions.symbolic.formulas import Tensor


def correlated_log_density(value: Tensor, mean: Tensor, inverse: Tensor) -> Tensor:
    """The log density of a multivariate normal, whose vector is the last axis.

    ``inverse`` is the inverse of the Cholesky factor of the covariance.
    """
    standard = (inverse * (value - mean)[..., None, :]).sum(axis=-1)
    place = pt.arange(inverse.shape[0])
    scale = pt.log(inverse[place, place] / np.sqrt(2 * np.pi)).sum()
    return scale - (standard**2).sum(axis=-1) / 2


class _CorrelatedNormalRV(Drawn):
    name = "correlated_normal"
    extended_signature = signature("n", "n,n", "n,n", result="n")
    _print_name = ("Normal", "\\operatorname{Normal}")

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
        """Draw the mean plus the Cholesky factor times standard normal noise."""
        mean, cholesky, _ = parameters
        rng, noise = pt.random.normal(size=mean.shape, rng=rng, return_next_rng=True)
        return rng, mean + (cholesky * noise).sum(axis=-1)


class CorrelatedNormal(Real):
    """A multivariate normal with the parameters ``(mean, cholesky, inverse)``.

    ``cholesky`` is the Cholesky factor of the covariance, and ``inverse`` is that factor's inverse.
    PyMC's ``MvNormal`` would solve a linear system at each step of a sampler.
    """

    rv_type = _CorrelatedNormalRV
    rv_op = _CorrelatedNormalRV.rv_op

    def support_point(rv: Tensor, size: Tensor, mean: Tensor, *rest: Tensor) -> Any:
        return mean

    def logp(value: Tensor, mean: Tensor, cholesky: Tensor, inverse: Tensor) -> Tensor:
        return correlated_log_density(value, mean, inverse)
