"""A first-order autoregression about a known path, in PyMC."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.symbolic.base import Drawn, Real, signature
from largeloss.distributions.symbolic.formulas import Tensor


class _AR1RV(Drawn):
    name = "ar1"
    extended_signature = signature("n", "", "", "", result="n")
    _print_name = ("AR1", "\\operatorname{AR1}")

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
        """Draw a path: each year's gap sums the shocks so far, each fading by ``rho`` a year."""
        mean, rho, first_sd, innovation_sd = parameters
        time = pt.arange(mean.shape[-1])
        rng, noise = pt.random.normal(size=mean.shape, rng=rng, return_next_rng=True)
        shocks = noise * pt.switch(time > 0, innovation_sd, first_sd)
        lag = time[:, None] - time
        memory = pt.switch(lag >= 0, rho ** pt.abs(lag), 0.0)
        return rng, mean + (memory * shocks).sum(axis=-1)


class AR1(Real):
    """One path with the parameters ``(mean, rho, first_sd, innovation_sd)``.

    Its gap from ``mean`` starts as Normal(0, ``first_sd``). Each later gap is Normal(``rho`` times
    the one before, ``innovation_sd``). PyMC's own ``AR`` needs a loop, which is slow to build.
    """

    rv_type = _AR1RV
    rv_op = _AR1RV.rv_op

    @classmethod
    def dist(
        cls, mean: Tensor, rho: Tensor, first_sd: Tensor, innovation_sd: Tensor, **options: Any
    ) -> Tensor:
        return super().dist(mean, rho, first_sd, innovation_sd, **options)

    def support_point(rv: Tensor, size: Tensor, mean: Tensor, *rest: Tensor) -> Any:
        return mean

    def logp(value: Tensor, mean: Tensor, rho: Tensor, first: Tensor, later: Tensor) -> Tensor:
        """The log density of a whole path: its first gap's, plus each innovation's."""
        gap = value - mean
        start = pm.logp(pm.Normal.dist(0, first), gap[0])
        return start + pm.logp(pm.Normal.dist(0, later), gap[1:] - rho * gap[:-1]).sum()
