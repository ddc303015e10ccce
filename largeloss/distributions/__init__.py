"""Laws of claim sizes, priors, and the compound Poisson, all on NumPy arrays.

The folder ``symbolic`` has the same laws for PyMC.
"""

from largeloss.distributions import gpd
from largeloss.distributions.compound import Compound
from largeloss.distributions.empirical import Empirical
from largeloss.distributions.family import Family
from largeloss.distributions.gpd import GPD
from largeloss.distributions.lognormal import LognormalSeverity
from largeloss.distributions.priors import Parameter, Prior
from largeloss.distributions.severity import Severity
from largeloss.distributions.streams import Stream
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
