"""The PyMC side of `largeloss.distributions.formulas`."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

type Tensor = Any

#: Under this size a four-term series is exact to rounding, and the direct gradient is not.
_SERIES = 1e-4
#: Names that tell a backend what a variable is. `log1p_ratio` can then be one instruction; and a
#: test of the support can be skipped, where the log density is not finite without it either.
LOG1P_RATIO = "log1p_ratio"
IN_SUPPORT = "in_support"


def named(name: str, variable: Tensor) -> Tensor:
    """Give a tensor a name by which a backend can recognise it, and return the tensor."""
    variable.name = name
    return variable


class _PyTensor:
    """PyTensor's functions, and a few more."""

    def __getattr__(self, name: str) -> Any:
        return getattr(pt, name)

    @staticmethod
    def log1p_ratio(t: Tensor) -> Tensor:
        """``log1p(t) / t``, with the right value and gradient at 0."""
        small = pt.abs(t) < _SERIES
        safe = pt.switch(small, 1.0, t)
        series = 1 - t * (1 / 2 - t * (1 / 3 - t / 4))
        return named(LOG1P_RATIO, pt.switch(small, series, pt.log1p(safe) / safe))

    @staticmethod
    def expm1_ratio(t: Tensor) -> Tensor:
        """``expm1(t) / t``, with the right value and gradient at 0."""
        small = pt.abs(t) < _SERIES
        safe = pt.switch(small, 1.0, t)
        return pt.switch(small, 1 + t * (1 / 2 + t * (1 / 6 + t / 24)), pt.expm1(safe) / safe)

    @staticmethod
    def log_ndtr(z: Tensor) -> Tensor:
        """The log of the standard normal distribution function, accurate in both tails."""
        low = pt.switch(z < 0, -z, 0.0) / np.sqrt(2)
        high = pt.switch(z < 0, 0.0, z) / np.sqrt(2)
        return pt.switch(z < 0, pt.log(pt.erfcx(low) / 2) - low**2, pt.log1p(-pt.erfc(high) / 2))

    @staticmethod
    def ndtri_exp(log_p: Tensor) -> Tensor:
        """The standard normal quantile of the probability ``exp(log_p)``."""
        return -np.sqrt(2) * pt.erfcinv(2 * pt.exp(log_p))


TENSOR = _PyTensor()


def log1p_ratio_argument(ratio: Tensor) -> Tensor:
    """Recover the tensor ``t`` from the graph that ``log1p_ratio(t)`` built."""
    small = ratio.owner.inputs[0]
    return small.owner.inputs[0].owner.inputs[0]
