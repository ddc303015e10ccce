"""The Pareto and the exponential. Each keeps its form above any threshold, and is then a GPD."""

from typing import Any, ClassVar

from largeloss.distributions.family import Family
from largeloss.distributions.priors import SIGMA, Parameter, Prior


class ParetoSeverity(Family):
    """Claims with survival ``(threshold / x) ** alpha``."""

    parameters: ClassVar = {"alpha": Parameter(Prior("HalfFlat"), lowest=0)}

    @staticmethod
    def log_survival(math: Any, x: Any, alpha: Any) -> Any:
        return -alpha * math.log(x)

    @staticmethod
    def log_density(math: Any, x: Any, alpha: Any) -> Any:
        return math.log(alpha) - (alpha + 1) * math.log(x)

    @staticmethod
    def amount_at(math: Any, log_survival: Any, alpha: Any) -> Any:
        return math.exp(-log_survival / alpha)

    @staticmethod
    def xi_of(alpha: Any) -> Any:
        return 1 / alpha


class ExponentialSeverity(Family):
    """Claims with survival ``exp(-(x - threshold) / sigma)``."""

    parameters: ClassVar = {"sigma": SIGMA}

    @staticmethod
    def log_survival(math: Any, x: Any, sigma: Any) -> Any:
        return -x * (1 / sigma)

    @staticmethod
    def log_density(math: Any, x: Any, sigma: Any) -> Any:
        return -math.log(sigma) - x * (1 / sigma)

    @staticmethod
    def amount_at(math: Any, log_survival: Any, sigma: Any) -> Any:
        return -sigma * log_survival

    @staticmethod
    def xi_of(sigma: Any) -> float:
        return 0.0
