"""Transforms under which PyMC's own samplers meet no funnel in a hierarchy."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from largeloss._arguments import Array
from largeloss.distributions.symbolic.formulas import Tensor


class PartlyCentred(Transform):
    """Normal values, or their exponentials, from non-centred (``weight`` 0) to centred (1).

    The free value is Normal(``weight * centre``, ``sd ** weight``).
    """

    name = "centred"

    def __init__(self, weight: Array, log: bool = False, is_path: bool = False) -> None:
        self.weight = weight
        self.log = log
        self.is_path = is_path

    def _line(self, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """The intercept and the slope. A variable's inputs are its rng, size and parameters."""
        centre = inputs[2]
        sd = inputs[-1] if self.is_path else inputs[3]
        slope = sd ** (1 - self.weight)
        return centre * (1 - slope * self.weight), slope

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        intercept, slope = self._line(inputs)
        normal = intercept + slope * value
        return pt.exp(normal) if self.log else normal

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        intercept, slope = self._line(inputs)
        return ((pt.log(value) if self.log else value) - intercept) / slope

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        intercept, slope = self._line(inputs)
        each = pt.log(slope) + (intercept + slope * value if self.log else pt.zeros_like(value))
        return each.sum(axis=-1) if self.is_path else each


class Softplus(Transform):
    """A spread: like a logarithm under ``scale``, and a straight line above it.

    Under the logarithm alone, a half-normal prior ends in a wall.
    """

    name = "softplus"

    def __init__(self, scale: float) -> None:
        self.scale = scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self.scale * pt.softplus(value)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / self.scale + pt.log1mexp(-value / self.scale)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return np.log(self.scale) - pt.softplus(-value)
