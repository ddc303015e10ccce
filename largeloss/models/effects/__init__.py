"""Effects: terms that are added to a model's predictors.

The predictors are log ``rate``, and for the point process also log ``sigma`` and ``xi``; in the
paper's form, ``mu``, log ``psi`` and ``xi``. Each effect's ``on`` names one or several of them.
"""

from largeloss.models.effects.by_type import ByType
from largeloss.models.effects.contract import AnyEffect, Effect
from largeloss.models.effects.covariate import Covariate
from largeloss.models.effects.drift import Drift
from largeloss.models.effects.season import Season
from largeloss.models.effects.trend import Trend
from largeloss.models.effects.year_ar1 import YearAR1

__all__ = ["AnyEffect", "ByType", "Covariate", "Drift", "Effect", "Season", "Trend", "YearAR1"]
