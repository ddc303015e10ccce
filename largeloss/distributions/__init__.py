"""Claim-size distributions as array functions, and the compound Poisson that uses them."""

from largeloss.distributions import gpd
from largeloss.distributions.compound import Compound, Stream
from largeloss.distributions.severity import GPD, Empirical, Severity
from largeloss.distributions.truncated import LognormalSeverity, WeibullSeverity

__all__ = [
    "GPD",
    "Compound",
    "Empirical",
    "LognormalSeverity",
    "Severity",
    "Stream",
    "WeibullSeverity",
    "gpd",
]
