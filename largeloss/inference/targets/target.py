"""A posterior as the samplers take it, and the first estimates that every model has.

A first estimate is a rough normal approximation of what the claims say of a parameter, as an
``estimate`` and a ``precision``. It shapes the coordinates in which a sampler moves, and never
changes the posterior.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import scipy

from largeloss._arguments import Array
from largeloss.claims.gaps import without_gaps
from largeloss.findings import Finding
from largeloss.inference.settings import Variables
from largeloss.models.data import CELL, Data, Draws, caps
from largeloss.models.effects.contract import SMALL
from largeloss.models.effects.series import Series
from largeloss.models.problem import Problem

#: First estimates by name. Each reaches the coordinates as a placeholder in the model's graph.
type Estimates = dict[str, Any]

#: The largest first estimate of a year effect's standard deviation.
_WIDEST = 0.5
#: Added to a count, so that one of 0 has a logarithm.
_HALF_CLAIM = 0.5


class Target:
    """A model bound to claims. A subclass adds what is known of one declaration."""

    #: The module under ``inference.coordinates`` that places the variables of the claims' sizes.
    coordinates: ClassVar[str]
    can_be_direct: ClassVar[bool] = False
    #: Declared variables that a sampler never sees, and nor all that depends on them.
    summed_out: ClassVar[tuple[str, ...]] = ()
    #: Deterministic variables that `completed` works out, more quickly than a sampler would.
    derived: ClassVar[tuple[str, ...]] = ()

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.structure = problem.structure
        self.claims = problem.claims
        self.priors = problem.priors
        self.data: Any = problem.data

    def points(self) -> tuple[Data, Array]:
        """The data with fewer amounts that give the same likelihood, and the weight of each."""
        return self.data, np.ones(len(self.data.amount))

    def estimates(self) -> Estimates:
        """The first estimates, from which the coordinates take their centres and scales."""
        return self._of_counts(np.ones(1))

    def completed(self, sampled: Variables, rng: np.random.Generator) -> Variables:
        """The posterior's variables, from those that the sampler kept."""
        return sampled

    def warnings(self, draws: Draws) -> list[Finding]:
        """Cautions that only the posterior's draws can give."""
        return []

    def totals(self) -> dict[str, tuple[float, float]]:
        """The count of claims and the exposure behind each rate, by the rate's name."""
        data = self.data
        totals = {"rate": (float(data.count.sum()), float(data.exposure.sum()))}
        if data.small_count is not None:
            totals["small_rate"] = float(data.small_count.sum()), float(data.small_exposure.sum())
        return totals

    def _with_points(self, amounts: Array, capped: Array, **more: Any) -> Data:
        """The data with other amounts in place of the claims'. ``more`` replaces further fields."""
        return replace(self.data, amount=amounts, cap=caps(amounts, capped), **more)

    def _by_cell(self, values: Array) -> Array:
        """Values by the model's cells, given all of the axes ``(year, month, type)``."""
        lacking = tuple(axis for axis, dim in enumerate(CELL) if dim not in self.data.dims)
        return np.expand_dims(values, lacking)

    def _of_counts(self, share_over_floor: Array) -> Estimates:
        """First estimates of the rates, and of any year effects and drift.

        ``share_over_floor`` is roughly the share of each year's large claims that are recorded.
        """
        time = self.claims.weights(self.structure.steps)[..., None]
        counts = self._by_cell(self.data.count)
        large, small = self.structure
        estimates = {"time": time[..., 0]}
        estimates |= _of_series(large, counts, time * share_over_floor[:, None, None])
        if self.data.small_count is not None:
            estimates |= _of_series(small, self._by_cell(self.data.small_count), time)
        if large.yearly or large.drifting:
            estimates |= _of_waves(len(time), has_drift=bool(large.drifting))
        if f"{SMALL}year_estimate" in estimates:
            by_year = estimates["year_estimate"], estimates[f"{SMALL}year_estimate"], counts
            estimates |= _of_shared_years(*(without_gaps(self.claims, each) for each in by_year))
        return estimates


def _cosine_waves(years: int) -> Array:
    """A basis, by ``(wave, year)``, in which an AR(1) precision matrix is nearly diagonal."""
    return scipy.fft.dct(np.eye(years), norm="ortho", axis=0)


def _of_waves(years: int, has_drift: bool) -> Estimates:
    """The cosine waves in which year effects and drift move, and what their priors need of each.

    A wave's ``roughness`` is the sum of its squared steps, and its ``ends`` are the squares of its
    first and last value. Together they give its precision under an AR(1).
    """
    waves = _cosine_waves(years)
    estimates = {
        "waves": waves,
        "wave_roughness": (np.diff(waves) ** 2).sum(axis=1),
        "wave_ends": waves[:, 0] ** 2 + waves[:, -1] ** 2,
    }
    if has_drift:
        # The same waves as steps from year to year. The first step moves no year from the mean.
        steps = np.diff(waves, prepend=waves[:, :1])
        steps[0] = np.eye(years)[0]
        estimates["wave_slopes"] = np.linalg.norm(steps, axis=1)
        estimates["wave_steps"] = steps / estimates["wave_slopes"][:, None]
    return estimates


def _of_series(series: Series, counts: Array, time: Array) -> Estimates:
    """First estimates of one series' log rate and, if that moves by year, of each year's level.

    ``counts`` and the exposure, ``time``, are by ``(year, month, type)``.
    """
    by_type = series.predictors[0] in series.by_type
    seen = (counts.sum(axis=(0, 1)) if by_type else counts.sum()) + _HALF_CLAIM
    estimates = {
        "rate_estimate": np.log(seen / time.sum() / (1 if by_type else counts.shape[2])),
        "rate_precision": seen,
    }
    if series.yearly or series.drifting:
        by_year = counts.sum(axis=(1, 2))
        due = time.sum(axis=(1, 2)) * counts.sum() / time.sum()
        precision = _cosine_waves(len(by_year)) ** 2 @ by_year
        # The constant wave is left to the prior: the claims cannot tell it from the level.
        precision[0] = 0
        estimates["year_estimate"] = np.log((by_year + _HALF_CLAIM) / (due + _HALF_CLAIM))
        estimates["wave_precision"] = precision
    return {series.prefix + name: values for name, values in estimates.items()}


def _of_shared_years(large: Array, small: Array, counts: Array) -> Estimates:
    """Regress the large claims' yearly levels on the small claims', shrunk towards no slope.

    Return the slope, and the variance that is left beyond the Poisson noise of the ``counts``.
    """
    noise = np.mean(1 / (np.sum(counts, axis=(1, 2)) + _HALF_CLAIM))
    covariance = np.cov(large, small)
    slope = covariance[0, 1] / (covariance[1, 1] + noise / 4)
    unshared = max(np.var(large - slope * small) - noise, 0.0) + noise / np.sqrt(len(large))
    return {"slope_estimate": slope, "own_variance_estimate": min(unshared, _WIDEST**2)}
