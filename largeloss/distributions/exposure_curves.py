"""Exposure curves, and the claims that they give on a risk of known sum insured.

``G(x)`` is the share of a risk's expected loss that lies under ``x`` times its sum insured. A
claim's survival there is ``G'(x) / G'(0)``, and what is left at the curve's end is the chance of a
total loss. A curve of points may end beyond 1, as where business interruption is paid on top.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from largeloss._arguments import Array, number
from largeloss.distributions.family import Family
from largeloss.distributions.formulas import NUMPY
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.priors import Parameter, Prior
from largeloss.distributions.severity import Severity, SeverityKind, SimulatorInput
from largeloss.errors import InputError
from largeloss.notation.shares import as_shares

#: Stands for ``g - 1`` where that is 0, which means that every claim is a total loss.
_TINY = 1e-300
#: An amount that rounding has left just under one of a curve's points counts as at that point.
_AT_POINT = 1 + 1e-14


def _odds(math: Any, x: Any, b: Any, g: Any) -> Any:
    """The odds against a claim exceeding the share ``x`` of the sum insured, for an MBBEFD.

    That is ``1 / survival - 1``, in a form that holds at ``b = 1``, ``g * b = 1`` and ``g = 1``
    too.
    """
    log_b = math.log(b)
    return (g - 1) * x * math.expm1_ratio(-x * log_b) / math.expm1_ratio(-log_b)


class MBBEFDSeverity(Family):
    """Claims on a risk, by Bernegger's (1997) curve. One in ``g`` is a total loss."""

    parameters: ClassVar = {
        "b": Parameter(Prior("LogNormal", sigma=3), lowest=0),
        "g": Parameter(Prior("LogNormal", mu=3, sigma=3), lowest=0),
        "sum_insured": Parameter(Prior("HalfFlat"), lowest=0, money=True),
    }

    @staticmethod
    def log_survival(math: Any, x: Any, b: Any, g: Any, sum_insured: Any) -> Any:
        """``log P(X > x)``. No claim exceeds the sum insured."""
        partial = -math.log1p(_odds(math, math.minimum(x / sum_insured, 1), b, g))
        return math.where(x < sum_insured, partial, -np.inf)

    @staticmethod
    def log_density(math: Any, x: Any, b: Any, g: Any, sum_insured: Any) -> Any:
        """The log density of the partial losses. It leaves out the total losses."""
        ratio = math.minimum(x / sum_insured, 1)
        slope = (g - 1) * b**-ratio / math.expm1_ratio(-math.log(b)) / sum_insured
        partial = math.log(slope) - 2 * math.log1p(_odds(math, ratio, b, g))
        return math.where(x < sum_insured, partial, -np.inf)

    @staticmethod
    def amount_at(math: Any, log_survival: Any, b: Any, g: Any, sum_insured: Any) -> Any:
        """The amount with this log survival; the sum insured from ``-log(g)`` down."""
        share = math.minimum(math.expm1(-log_survival) / math.maximum(g - 1, _TINY), 1)
        reach = share * math.expm1_ratio(-math.log(b))
        ratio = reach * math.log1p_ratio(share * (1 / b - 1))
        return sum_insured * math.where(share < 1, ratio, 1.0)

    @staticmethod
    def xi_of(b: Any, g: Any, sum_insured: Any) -> float:
        return 0.0

    @property
    def highest(self) -> Array:
        return self.unit * self._values["sum_insured"]

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """A layer's mean in closed form, or its mean square by quadrature."""
        top = self.highest
        start = np.minimum(attachment, top)
        width = np.minimum(limit, top - start)
        if order == 2:
            return super().layer_moment(width, start, order)
        b = self._values["b"]
        g = self._values["g"]
        return top * _between(start / top, width / top, b, g)


def _between(start: Array, width: Array, b: Any, g: Any) -> Array:
    """An MBBEFD claim's mean loss to the layer of this ``width`` that begins at ``start``.

    The layer and the result are shares of the sum insured.
    """
    log_b = np.log(b)
    survival = 1 / (1 + _odds(NUMPY, start, b, g))
    grown = survival * width * exprel(width * log_b)
    return grown * NUMPY.log1p_ratio(grown * (g * b - 1) / exprel(log_b))


@dataclass(frozen=True, init=False)
class MBBEFD:
    """An exposure curve of Bernegger (1997): by the Swiss Re parameter ``c``, or ``b`` and ``g``.

    ``G(x) = log(((g - 1) b + (1 - g b) b**x) / (1 - b)) / log(g b)``, with ``b = exp(3.1 - 0.15 c
    (1 + c))`` and ``g = exp((0.78 + 0.12 c) c)``. Call the curve for ``G``.

    Parameters
    ----------
    c
        From 0, for total losses only, upwards: the higher, the more of the loss is in small claims.
    b, g
        The curve's own parameters. The chance of a total loss is ``1 / g``.

    See Also
    --------
    exposure_rate : Price layers from a risk profile, with a curve.

    Examples
    --------
    >>> round(float(ll.MBBEFD(c=3)(0.1)), 4)
    0.4056
    """

    b: float
    g: float

    def __init__(
        self, c: float | None = None, *, b: float | None = None, g: float | None = None
    ) -> None:
        has_c = c is not None
        has_b_or_g = b is not None or g is not None
        if has_c == has_b_or_g:
            raise InputError("MBBEFD takes c=, or else b= and g=.")
        if c is not None:
            c = number("c", c, least=0, most=10)
            b = float(np.exp(3.1 - 0.15 * c * (1 + c)))
            g = float(np.exp((0.78 + 0.12 * c) * c))
        set_fields(self, b=number("b", b, above=0), g=number("g", g, least=1))

    @property
    def mean(self) -> float:
        """The mean claim, as a share of the sum insured."""
        return float(_between(np.zeros(()), np.ones(()), self.b, self.g))

    def __call__(self, x: ArrayLike) -> Array:
        """The share of the expected loss that lies under the share ``x`` of the sum insured."""
        return _between(np.zeros(()), np.clip(as_shares(x), 0, 1), self.b, self.g) / self.mean

    def claims_on(self, sum_insured: Array) -> Severity:
        """The severity of a claim on a risk, for each of these sums insured."""
        return MBBEFDSeverity(b=self.b, g=self.g, sum_insured=sum_insured)


@dataclass(frozen=True)
class PointsCurve:
    """An exposure curve that is straight between points. Its claims fall at those points."""

    #: Shares of the sum insured, rising from 0, and the share of the expected loss under each.
    x: tuple[float, ...]
    share: tuple[float, ...]

    @property
    def mean(self) -> float:
        """The mean claim, as a share of the sum insured."""
        return self.x[1] / self.share[1]

    def __call__(self, x: ArrayLike) -> Array:
        """The share of the expected loss that lies under the share ``x`` of the sum insured."""
        return np.interp(x, self.x, self.share)  # type: ignore[arg-type]

    @property
    def reach(self) -> float:
        """The largest claim, as a multiple of the sum insured."""
        return self.x[-1]

    def claims_on(self, sum_insured: Array) -> Severity:
        """The severity of a claim on a risk, for each of these sums insured."""
        return _AtPoints(self, sum_insured)


class _AtPoints(Severity):
    """The severity that a `PointsCurve` implies: each claim falls at one of its points.

    The chance of reaching a point is the curve's slope just before it, over the curve's first
    slope.
    """

    array_names = ("sum_insured",)

    def __init__(self, curve: PointsCurve, sum_insured: Array) -> None:
        self.sum_insured = sum_insured
        self._ratios = np.array(curve.x[1:])
        #: The chance of a claim at each of those ratios or more, and then 0.
        self._reaching = np.append(
            np.minimum.accumulate(np.diff(curve.share) / np.diff(curve.x)) * curve.mean, 0.0
        )

    def logsf(self, x: ArrayLike) -> Array:
        """The log chance of a claim at any of the points over ``x``."""
        place = np.searchsorted(self._ratios, np.asarray(x) / self.sum_insured * _AT_POINT, "right")
        with np.errstate(divide="ignore"):
            return np.log(self._reaching[place])

    def logpdf(self, x: ArrayLike) -> Array:
        """``-inf``: claims that fall only at some points have no density."""
        return np.full(np.broadcast_shapes(np.shape(x), self.sum_insured.shape), -np.inf)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """The sum over the points of their chance times ``(the layer's loss) ** order``."""
        paid = (np.clip(r * self.sum_insured - attachment, 0, limit) ** order for r in self._ratios)
        return sum(map(np.multiply, -np.diff(self._reaching), paid), np.zeros(()))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw one of the points for each claim, and return its amount."""
        place = np.searchsorted(-self._reaching, -rng.random(size)) - 1
        return self._ratios[np.maximum(place, 0)] * self.sum_insured

    def scaled(self, factor: ArrayLike) -> Self:
        return self.having(sum_insured=self.sum_insured * np.asarray(factor))

    @property
    def lowest(self) -> Array:
        return self._ratios[0] * self.sum_insured

    @property
    def highest(self) -> Array:
        return self._ratios[-1] * self.sum_insured

    @property
    def spacing(self) -> float:
        return float(np.diff(self._ratios, prepend=0).min() * self.sum_insured.max())

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.GIVEN, (0.0, 0.0, 0.0))
