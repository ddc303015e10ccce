"""Model declarations. Importing them does not import PyMC."""

from largeloss.models.base import Model
from largeloss.models.effects import ByType, Covariate, Season, Trend, YearAR1
from largeloss.models.past import Past
from largeloss.models.point_process import PointProcess
from largeloss.models.priors import Prior

__all__ = [
    "ByType",
    "Covariate",
    "Model",
    "Past",
    "PointProcess",
    "Prior",
    "Season",
    "Trend",
    "YearAR1",
]
