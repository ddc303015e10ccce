"""The functions with which a formula is written once, for NumPy and for PyMC.

A formula takes ``math`` as its first argument, and calls ``math.log`` and the like. This is the
NumPy side. `largeloss.distributions.symbolic.formulas` has the same names for PyMC.
"""

from typing import Any

import numpy as np
from scipy import special

from largeloss._arguments import Array


class _NumPy:
    """NumPy's functions, SciPy's special ones, and a few more."""

    def __getattr__(self, name: str) -> Any:
        return getattr(np if hasattr(np, name) else special, name)

    @staticmethod
    def log1p_ratio(t: Array) -> Array:
        """``log1p(t) / t``, which is 1 at 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(t == 0, 1.0, np.log1p(t) / t)

    expm1_ratio = staticmethod(special.exprel)


NUMPY = _NumPy()
