"""Model declarations. Importing them does not import PyMC."""

from largeloss.models.base import Model
from largeloss.models.effects import ByType, Covariate, Season, Trend, YearAR1
from largeloss.models.mixture import KDEMixture
from largeloss.models.pareto import Exponential, Pareto
from largeloss.models.past import Past
from largeloss.models.point_process import PointProcess
from largeloss.models.priors import Prior
from largeloss.models.truncated import Lognormal, Weibull

__all__ = [
    "ByType",
    "Covariate",
    "Exponential",
    "KDEMixture",
    "Lognormal",
    "Model",
    "Pareto",
    "Past",
    "PointProcess",
    "Prior",
    "Season",
    "Trend",
    "Weibull",
    "YearAR1",
]
