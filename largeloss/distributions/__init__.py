"""Claim sizes as array functions, priors, and the compound Poisson. ``symbolic`` is for PyMC."""

from largeloss.distributions import gpd
from largeloss.distributions.compound import Compound, Stream
from largeloss.distributions.empirical import Empirical
from largeloss.distributions.family import Family
from largeloss.distributions.gpd import GPD
from largeloss.distributions.lognormal import LognormalSeverity
from largeloss.distributions.priors import Parameter, Prior
from largeloss.distributions.severity import Severity
from largeloss.distributions.weibull import WeibullSeverity

__all__ = [
    "GPD",
    "Compound",
    "Empirical",
    "Family",
    "LognormalSeverity",
    "Parameter",
    "Prior",
    "Severity",
    "Stream",
    "WeibullSeverity",
    "gpd",
]
