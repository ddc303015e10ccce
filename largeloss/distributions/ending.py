"""Two Paretos whose tails end: one fades out, and the other stops.

Like the Pareto, each is a law only over a positive threshold. So its formulas leave out the factor
that makes the survival 1 there, and `Family` supplies it.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import exprel

from largeloss._arguments import Array
from largeloss.distributions.family import Family
from largeloss.distributions.priors import CutPrior, Parameter, around
from largeloss.distributions.severity import ByPartialMoments

_ALPHA = Parameter(around(1.5, spread=1), lowest=0)
#: Where the tail ends: within a factor of 27 of 100 median claims, with the chance 90%. A lognormal
#: has every moment, so the predictive claim has too.
_END = Parameter(around(100), lowest=0, money=True)
#: From the start that `amount_at` takes, so many of Newton's steps leave only rounding.
_NEWTON_STEPS = 6
#: Stands for an ``alpha`` just above a bound at which its prior has no density.
_JUST_ABOVE = 1e-12


class EndingSeverity(Family):
    """A Pareto with a second parameter, an amount, that says where its tail ends."""

    #: The name of that parameter.
    end_name: ClassVar[str]
    #: The largest of the claims from which the end was estimated; infinite if the end was given.
    seen_to: float = np.inf

    @staticmethod
    def xi_of(**parameters: Any) -> float:
        return 0.0

    @classmethod
    def heaviest_xi(cls, priors: Mapping[str, CutPrior]) -> float:
        """The ``xi`` of the predictive claim, which is 0 unless the end's prior is a power law.

        No claims rule out a far end, so the posterior keeps the prior's tail. A claim exceeds x if
        both the Pareto and the end do, and so their two powers add up.
        """
        if cls.end_name not in priors:
            return 0.0
        alpha = priors["alpha"]
        least_alpha = alpha.low
        if alpha.prior.proper and alpha.prior.logpdf(least_alpha) == -np.inf:
            least_alpha += _JUST_ABOVE
        return 1 / (least_alpha + _tail_power(priors[cls.end_name]))

    def within_sight(self) -> Self:
        """The same law, with an estimated end brought down to the largest claim if it is beyond."""
        return self.having(**{self.end_name: np.minimum(self._values[self.end_name], self.seen_to)})


def _tail_power(cut: CutPrior) -> float:
    """The power at which a proper prior's survival falls; infinite if it falls faster than any."""
    if cut.high < np.inf:
        return np.inf
    settings = cut.prior.parameters
    match cut.prior.distribution:
        case "HalfCauchy":
            return 1.0
        case "StudentT":
            return settings["nu"]
        case "InverseGamma":
            return float(cut.prior.scipy.args[0])
    return np.inf


class TemperedParetoSeverity(EndingSeverity):
    """Claims with survival ``(threshold / x) ** alpha * exp(-(x - threshold) / taper)``."""

    parameters: ClassVar = {"alpha": _ALPHA, "taper": _END}
    end_name = "taper"
    why_infinite = "the prior of taper has a heavy tail"

    @staticmethod
    def log_survival(math: Any, x: Any, alpha: Any, taper: Any) -> Any:
        return -alpha * math.log(x) - x / taper

    @staticmethod
    def log_density(math: Any, x: Any, alpha: Any, taper: Any) -> Any:
        return math.log(alpha / x + 1 / taper) - alpha * math.log(x) - x / taper

    @staticmethod
    def amount_at(math: Any, log_survival: Any, alpha: Any, taper: Any) -> Any:
        """Solve ``y + exp(y) = goal`` for ``y = log(x / (alpha * taper))``, by Newton's method.

        That is Wright's omega function, which SciPy has and PyTensor lacks.
        """
        goal = -log_survival / alpha - math.log(alpha * taper)
        y = math.where(goal > 1, math.log(math.maximum(goal, 1.0)), goal)
        for _ in range(_NEWTON_STEPS):
            grown = math.exp(y)
            y = y - (y + grown - goal) / (1 + grown)
        return alpha * taper * math.exp(y)


class TruncatedParetoSeverity(ByPartialMoments, EndingSeverity):
    """Pareto claims, given that they are under ``top``."""

    alpha: Array
    top: Array

    parameters: ClassVar = {"alpha": _ALPHA, "top": _END}
    end_name = "top"
    why_infinite = "the prior of top has a heavy tail"

    @staticmethod
    def log_survival(math: Any, x: Any, alpha: Any, top: Any) -> Any:
        """The logarithm of ``x ** -alpha - top ** -alpha``."""
        room = math.log(top) - math.log(x)
        # Past the top any positive stand-in will do. It keeps the gradient finite.
        under_top = -math.expm1(-alpha * math.where(room > 0, room, 1.0))
        return math.where(room > 0, math.log(under_top) - alpha * math.log(x), -np.inf)

    @staticmethod
    def log_density(math: Any, x: Any, alpha: Any, top: Any) -> Any:
        return math.where(x <= top, math.log(alpha) - (alpha + 1) * math.log(x), -np.inf)

    @staticmethod
    def amount_at(math: Any, log_survival: Any, alpha: Any, top: Any) -> Any:
        return math.exp(-math.logaddexp(log_survival, -alpha * math.log(top)) / alpha)

    @property
    def highest(self) -> Array:
        return self.top * self.unit

    def moment_between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``, in a form that holds at ``alpha = power`` too."""
        low, high = (np.clip(x, self.threshold, self.highest) for x in (low, high))
        span = np.log(high / low)
        under_top = -np.expm1(-self.alpha * np.log(self.highest / self.threshold))
        at_low = self.alpha * low**power * (self.threshold / low) ** self.alpha / under_top
        return at_low * span * exprel((power - self.alpha) * span)
