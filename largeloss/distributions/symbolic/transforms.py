"""Transforms under which PyMC's own samplers meet no funnel in a hierarchy."""

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import IntervalTransform, Transform

from largeloss._arguments import Array
from largeloss.distributions.symbolic.formulas import Tensor


class PartlyCentred(Transform):
    """Lets a sampler move normal values in a form between centred and non-centred.

    The sampler's free value is Normal(``weight * centre``, ``sd ** weight``). So a ``weight`` of 0
    is non-centred, and 1 is centred. With ``log``, the variable is the exponential of the normal
    values. With ``is_path``, it is an `AR1` path and not independent values.
    """

    name = "centred"

    def __init__(self, weight: Array, log: bool = False, is_path: bool = False) -> None:
        self.weight = weight
        self.log = log
        self.is_path = is_path

    def _line(self, inputs: tuple[Tensor, ...]) -> tuple[Tensor, Tensor]:
        """The intercept and the slope that turn a free value into the normal value.

        ``inputs`` are those of the PyMC variable: its random generator, its size, and then its
        parameters.
        """
        _rng, _size, centre, *others = inputs
        # A normal's sd follows its mean. An AR(1)'s innovations have the last parameter as theirs.
        sd = others[-1] if self.is_path else others[0]
        slope = sd ** (1 - self.weight)
        return centre * (1 - slope * self.weight), slope

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the sampler's free value into the variable's value."""
        intercept, slope = self._line(inputs)
        normal = intercept + slope * value
        return pt.exp(normal) if self.log else normal

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the variable's value into the sampler's free value."""
        intercept, slope = self._line(inputs)
        return ((pt.log(value) if self.log else value) - intercept) / slope

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """The log of the slope of `backward`; for a path, summed over its years."""
        intercept, slope = self._line(inputs)
        each = pt.log(slope) + (intercept + slope * value if self.log else pt.zeros_like(value))
        return each.sum(axis=-1) if self.is_path else each


class Softplus(Transform):
    """A transform for a standard deviation: a logarithm under ``scale``, and linear above it.

    Under the logarithm alone, a half-normal prior falls so steeply that a sampler diverges there.
    """

    name = "softplus"

    def __init__(self, scale: float) -> None:
        self.scale = scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the sampler's free value into the standard deviation."""
        return self.scale * pt.softplus(value)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the standard deviation into the sampler's free value."""
        return value / self.scale + pt.log1mexp(-value / self.scale)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """The log of the slope of `backward`."""
        return np.log(self.scale) - pt.softplus(-value)


class ReciprocalSoftplus(Softplus):
    """`Softplus` for the reciprocal of a value, such as the amount at which a tail fades."""

    name = "reciprocal"

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the sampler's free value into the variable's value."""
        return 1 / super().backward(value)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the variable's value into the sampler's free value."""
        return super().forward(1 / value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """The log of the size of the slope of `backward`."""
        return super().log_jac_det(value) - 2 * pt.log(super().backward(value))


class DistanceAbove(IntervalTransform):
    """Lets a sampler move the logarithm of a positive value's distance above ``low``.

    It is for a bound that the likelihood sets, and that the prior does not know. A finite ``high``
    is kept to as well.
    """

    name = "distance"

    def __init__(self, low: float, high: float) -> None:
        upper = pt.constant(np.float64(high)) if high < np.inf else None
        super().__init__(lambda *inputs: (pt.constant(np.float64(low)), upper))
        self.low = low
        self.start = min(2 * low, (low + high) / 2)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Turn the variable's value into the sampler's free value.

        PyMC starts from the middle of the prior. If that is under ``low``, it is moved above.
        """
        return super().forward(pt.switch(value > self.low, value, self.start), *inputs)
