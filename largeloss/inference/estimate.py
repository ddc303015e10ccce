"""A classical estimate, and the maximising and profiling that gives it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from largeloss._arguments import Array
from largeloss._display import Block, Shown
from largeloss.distributions import Compound
from largeloss.errors import InputError

#: The normal quantile of a central 90% interval.
Z90 = 1.6448536269514722
#: The step of the differences that give the curvature, in the parameters' natural sizes.
_STEP = 1e-4
#: The cost of an impossible point. It is finite, because the simplex subtracts costs.
_WALL = 1e100
#: A curvature this large comes from a difference that reached the wall.
_AT_WALL = 1e50
#: The distances, in standard errors, at which the end of an interval is bracketed.
_BRACKETS = (2.0, 3.0, 5.0, 10.0, 30.0)
#: A profile's fall in log likelihood is cut off here, so that the wall does not slow root finding.
_DEEPEST_FALL = 50.0

#: A negative log likelihood, of the parameters' distances from their start in natural sizes.
type _Cost = Callable[[Array], float]


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Shown):
    """A classical fit, as a cross-check of the posterior.

    Attributes
    ----------
    values, errors
        The estimates and their standard errors, by name.
    n
        The claims or maxima fitted.
    known
        The estimates taken as the truth, for `simulate`, `price` and the tail questions; or None.
    notes
        Notes and cautions on the claims and the threshold.
    """

    title: str
    values: Mapping[str, float]
    errors: Mapping[str, float]
    n: int
    log_likelihood: float
    known: Compound | None
    _interval: Callable[[str], tuple[float, float]]
    notes: tuple[str, ...] = ()

    def noting(self, notes: Iterable[str]) -> "Estimate":
        """The estimate with further notes, which every result made from it will repeat."""
        every = tuple(dict.fromkeys((*self.notes, *notes)))
        return replace(self, notes=every, known=self.known and self.known.noting(*every))

    def __getstate__(self) -> dict[str, Any]:
        # The profile likelihood is a closure, so its results travel in its place.
        ends = {name: self._interval(name) for name in self.values}
        return {**vars(self), "_interval": ends.get}

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Estimates, standard errors and 90% intervals. An end that does not exist is NaN."""
        rows = {
            name: (x, self.errors[name], *self._interval(name)) for name, x in self.values.items()
        }
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["estimate", "se", "lower", "upper"]
        )

    def blocks(self) -> list[Block]:
        return [f"{self.title}; n = {self.n:,}; 90% intervals.", self.table, *self.notes]


def maximise(
    title: str,
    log_likelihood: Callable[..., float],
    start: Mapping[str, float],
    units: list[float],
    n: int,
) -> Estimate:
    """Maximise a likelihood, and return the estimates with their profile intervals.

    ``log_likelihood`` takes the parameters in the order of ``start``, where the search begins.
    ``units`` are the parameters' natural sizes, and ``n`` is the number of observations.
    """
    names = list(start)
    origin = np.array(list(start.values()))
    unit = np.array(units)

    def cost(x: Array) -> float:
        with np.errstate(all="ignore"):
            value = log_likelihood(*(origin + unit * x))
        return -float(value) if np.isfinite(value) else _WALL

    # A simplex can collapse short of the minimum, so a fresh one starts from where it stopped.
    best = _minimum(cost, _minimum(cost, np.zeros(len(names))))
    least = cost(best)
    hessian = _hessian(cost, best)
    is_at_wall = least >= _WALL or np.abs(hessian).max() > _AT_WALL
    if is_at_wall or np.linalg.eigvalsh(hessian).min() <= 0:
        raise InputError(
            f"{title}: the likelihood has no regular maximum. Try other claims or another "
            "threshold."
        )
    covariance = np.linalg.inv(hessian)
    errors = np.sqrt(np.diag(covariance))

    def interval(name: str) -> tuple[float, float]:
        """The two ends of one parameter's 90% profile interval."""
        i = names.index(name)
        ends = (_profile_end(cost, best, covariance, i, side) for side in (-1, 1))
        lower, upper = (float(origin[i] + unit[i] * end) for end in ends)
        return lower, upper

    return Estimate(
        f"{title} by maximum likelihood",
        dict(zip(names, (origin + unit * best).tolist(), strict=True)),
        dict(zip(names, (unit * errors).tolist(), strict=True)),
        n,
        -least,
        None,
        interval,
    )


def _minimum(cost: _Cost, start: Array) -> Array:
    """The point of least cost that Nelder and Mead's simplex finds from ``start``."""
    if not len(start):
        return start
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    options = {"xatol": 1e-8, "fatol": 1e-9, "maxiter": 4000, "initial_simplex": simplex}
    return scipy.optimize.minimize(cost, start, method="Nelder-Mead", options=options).x


def _hessian(cost: _Cost, x: Array) -> Array:
    """The second derivatives of the cost at ``x``, by central differences."""

    def difference(a: Array, b: Array) -> float:
        return cost(x + a + b) - cost(x + a - b) - cost(x - a + b) + cost(x - a - b)

    steps = _STEP * np.eye(len(x))
    return np.array([[difference(a, b) for a in steps] for b in steps]) / (4 * _STEP**2)


def _profile_end(cost: _Cost, best: Array, covariance: Array, i: int, side: int) -> float:
    """One end of the 90% profile interval of parameter ``i``; NaN if there is none.

    ``best`` is the minimum of the cost. ``side`` is -1 for the lower end, and 1 for the upper.
    """
    least = cost(best)
    error = np.sqrt(covariance[i, i])

    def overshoot(z: float) -> float:
        """How far past the interval's level the profile has fallen, ``z`` errors from the best."""

        def held(others: Array) -> float:
            return cost(np.insert(others, i, best[i] + z * error))

        # The start follows the ridge of the normal approximation, unless that meets a wall.
        ridge = best + z * covariance[i] / error
        start = min((np.delete(x, i) for x in (ridge, best)), key=held)
        return min(held(_minimum(held, start)) - least, _DEEPEST_FALL) - Z90**2 / 2

    far = next((z for z in _BRACKETS if overshoot(side * z) > 0), None)
    if far is None:
        return np.nan
    return best[i] + scipy.optimize.brentq(overshoot, 0, side * far, xtol=1e-4) * error
