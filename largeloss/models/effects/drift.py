"""A level that wanders, as a random walk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.distributions.priors import Parameter, Prior
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Effect, Forecast, Term

#: The scale of the half-normal prior on the size of a year's step.
STEP = 0.2
#: A step of ``xi`` has a smaller scale, because a small change in it moves the tail a long way.
_XI_STEP = 0.03


@dataclass(frozen=True, repr=False)
class Drift(Effect):
    """A level that wanders, and stays where it has got to: a random walk ``drift`` by year.

    It is added to the log rate, to log ``sigma`` or to ``xi``. Each year's step is normal, with the
    standard deviation ``drift_sd``. The walk averages 0 over the observed years, so ``rate`` is
    their usual level. A forecast starts from the last year's level, and its uncertainty grows with
    each year. One walk moves the rates of large and small claims, and of all types.

    Parameters
    ----------
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``. The default is the rate.

    See Also
    --------
    YearAR1 : Good and bad years, which return to the usual level.
    Trend : A steady change, which a forecast continues.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.YearAR1(), ll.Drift()])
    """

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        """The one parameter, ``drift_sd``: the standard deviation of a year's step."""
        scale = _XI_STEP if term.predictor == "xi" else STEP
        return {term.name("drift_sd"): Parameter(Prior("HalfNormal", sigma=scale), 0)}

    def data(self, claims: Claims) -> Array:
        """The matrix that turns the walk's steps into its level in each year.

        Row ``t`` sums the steps up to year ``t``. The mean row is taken off, so that the levels
        average 0 over the recorded years. The walk takes its steps in a gap too.
        """
        taken = np.tri(len(claims.calendar))
        return taken - without_gaps(claims, taken).mean(axis=0)

    def declare(self, term: Term) -> Any:
        """Declare a standard normal step for each year, and return the walk's level by year."""
        import pymc as pm

        sd = term.prior("drift_sd")  # HalfNormal(0.2), or 0.03 on xi
        steps = pm.Normal(term.name("drift_step"), dims="year")
        return pm.Deterministic(
            term.name("drift"), sd * (term.data * steps).sum(axis=1), dims="year"
        )

    def past(self, draws: Draws, claims: Claims) -> Array:
        """The walk's level in the observed years, by ``(draw, year)``."""
        return draws["drift"]

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        """Continue the walk from its last level with fresh steps, by ``(draw, year)``."""
        steps = draws["drift_sd"][:, None] * forecast.normal()
        return draws["drift"][:, -1:] + np.cumsum(steps, axis=1)

    def next_data(self, claims: Claims, year: int) -> float:
        """The number of years from the last observed year to the forecast ``year``."""
        return float(year - claims.calendar[-1])

    def declare_next(self, term: Term) -> Any:
        """``log(E[exp(drift)])`` in the forecast year: the last level plus variance / 2."""
        import pymc as pm

        if term.predictor != "rate":
            return super().declare_next(term)
        model = pm.modelcontext(None)
        variance = term.data * model[term.name("drift_sd")] ** 2
        return (model[term.name("drift")][-1] + variance / 2)[None, None]
