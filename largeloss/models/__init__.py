"""Model declarations. Importing them does not import PyMC."""

from largeloss.models.base import Model
from largeloss.models.past import Past
from largeloss.models.point_process import PointProcess
from largeloss.models.priors import Prior

__all__ = ["Model", "Past", "PointProcess", "Prior"]
