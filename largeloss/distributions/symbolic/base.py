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
    """The base of our PyMC random variables. A subclass says in `draw` how to draw one."""

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Any, **named: Any) -> tuple[Tensor, Tensor]:
        """Return the next state of ``rng``, and ``size`` draws made from PyTensor's variables."""
        raise NotImplementedError

    @classmethod
    def rv_op(cls, *parameters: Tensor, size: Tensor = None, rng: Tensor = None) -> Tensor:
        """Make the random variable from its parameters. PyMC calls this."""
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=list(cls.draw(*inputs)))(*inputs)


class Real(pm.Continuous):
    """The base of our PyMC distributions, whose parameters are floats that are given in order.

    PyMC calls a subclass's ``logp`` (log density), ``logcdf``, ``logccdf`` (log survival) and
    ``support_point`` (a start for samplers) as plain functions, without ``self``.
    """

    @classmethod
    def dist(cls, *parameters: Tensor, **options: Any) -> Tensor:
        """A variable of this distribution that has no name, and so is in no PyMC model."""
        real = [pt.as_tensor_variable(value).astype("float64") for value in parameters]
        return super().dist(real, **options)


def signature(*axes: str, result: str = "") -> str:
    """The text that tells PyMC the axes of each parameter, and of one draw.

    ``""`` is a scalar, ``"n"`` is a vector and ``"n,n"`` is a matrix.
    """
    return f"[rng],[size],{','.join(f'({axis})' for axis in axes)}->[rng],({result})"


def filled(size: Tensor, value: Tensor) -> Tensor:
    """Repeat ``value`` to the shape ``size``, or return it as it is if there is no size."""
    return value if rv_size_is_none(size) else pt.full(size, value)
