"""What our PyMC distributions share."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from largeloss.distributions.symbolic.formulas import Tensor


class Drawn(SymbolicRandomVariable):
    """A random variable that a subclass draws, in `draw`, from PyTensor's own."""

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Any, **named: Any) -> tuple[Tensor, Tensor]:
        """The next state of ``rng``, and the draws."""
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *parameters: Tensor, size: Tensor = None, rng: Tensor = None) -> Tensor:
        """PyMC's way to make the variable."""
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=list(cls.draw(*inputs)))(*inputs)


class Real(pm.Continuous):
    """A distribution with real parameters, given in order."""

    @classmethod
    def dist(cls, *parameters: Tensor, **options: Any) -> Tensor:
        """The unnamed variable."""
        real = [pt.as_tensor_variable(value).astype("float64") for value in parameters]
        return super().dist(real, **options)


def signature(*axes: str, result: str = "") -> str:
    """PyMC's description of parameters with these core axes."""
    return f"[rng],[size],{','.join(f'({axis})' for axis in axes)}->[rng],({result})"


def filled(size: Tensor, value: Tensor) -> Tensor:
    """A value for each element of a variable."""
    return value if rv_size_is_none(size) else pt.full(size, value)
