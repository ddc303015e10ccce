"""The models. Importing them does not import PyMC; each folder's ``declaration`` does."""

from largeloss.distributions import Prior
from largeloss.models.benchmarks import Benchmark
from largeloss.models.contract import Model
from largeloss.models.effects import ByType, Covariate, Effect, Season, Trend, YearAR1
from largeloss.models.mixture.model import KDEMixture
from largeloss.models.past import Past
from largeloss.models.point_process.model import PointProcess
from largeloss.models.single.laws import Lognormal, SingleLaw, Weibull
from largeloss.models.single.shifted import Exponential, Pareto

__all__ = [
    "Benchmark",
    "ByType",
    "Covariate",
    "Effect",
    "Exponential",
    "KDEMixture",
    "Lognormal",
    "Model",
    "Pareto",
    "Past",
    "PointProcess",
    "Prior",
    "Season",
    "SingleLaw",
    "Trend",
    "Weibull",
    "YearAR1",
]
