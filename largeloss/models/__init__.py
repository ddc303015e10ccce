"""The models. Importing them does not import PyMC; each folder's ``declaration`` does."""

from largeloss.distributions import Prior
from largeloss.models.benchmarks.benchmark import Benchmark
from largeloss.models.effects import ByType, Covariate, Drift, Effect, Season, Trend, YearAR1
from largeloss.models.mixture.model import KDEMixture
from largeloss.models.model import Model
from largeloss.models.pareto.model import Exponential, Pareto
from largeloss.models.point_process.model import PointProcess
from largeloss.models.single_law.ending import TemperedPareto, TruncatedPareto
from largeloss.models.single_law.model import Lognormal, SingleLaw, Weibull

__all__ = [
    "Benchmark",
    "ByType",
    "Covariate",
    "Drift",
    "Effect",
    "Exponential",
    "KDEMixture",
    "Lognormal",
    "Model",
    "Pareto",
    "PointProcess",
    "Prior",
    "Season",
    "SingleLaw",
    "TemperedPareto",
    "Trend",
    "TruncatedPareto",
    "Weibull",
    "YearAR1",
]
