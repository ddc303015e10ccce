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
_STEP = 1e-4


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
        Reasons to doubt the claims or the threshold.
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
        """With doubts that every result made from it must repeat."""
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
    """Maximum likelihood with profile intervals. ``units`` are the parameters' natural sizes."""
    names = list(start)
    origin = np.array(list(start.values()))
    unit = np.array(units)

    def cost(x: Array) -> float:
        with np.errstate(all="ignore"):
            value = log_likelihood(*(origin + unit * x))
        # A large finite wall, because the simplex subtracts costs.
        return -float(value) if np.isfinite(value) else 1e100

    def search(function: Callable[[Array], float], x: Array) -> Array:
        simplex = np.vstack([x, x + 0.1 * np.eye(len(x))])
        options = {"xatol": 1e-8, "fatol": 1e-9, "maxiter": 4000, "initial_simplex": simplex}
        return (
            scipy.optimize.minimize(function, x, method="Nelder-Mead", options=options).x
            if len(x)
            else x
        )

    best = search(cost, search(cost, np.zeros(len(names))))
    least = cost(best)
    steps = _STEP * np.eye(len(names))
    hessian = np.array(
        [
            [
                cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)
                for a in steps
            ]
            for b in steps
        ]
    ) / (4 * _STEP**2)
    if least >= 1e100 or np.abs(hessian).max() > 1e50 or np.linalg.eigvalsh(hessian).min() <= 0:
        raise InputError(
            f"{title}: the likelihood has no regular maximum. Try other claims or another "
            "threshold."
        )
    errors = np.sqrt(np.diag(np.linalg.inv(hessian)))

    def interval(name: str) -> tuple[float, float]:
        i = names.index(name)

        def drop(z: float) -> float:
            def held(rest: Array) -> float:
                return cost(np.insert(rest, i, best[i] + z * errors[i]))

            # The start follows the ridge of the normal approximation.
            ridge = best + z * np.linalg.inv(hessian)[i] / errors[i]
            start = min((np.delete(x, i) for x in (ridge, best)), key=held)
            return min(held(search(held, start)) - least, 50.0) - Z90**2 / 2

        def end(side: int) -> float:
            far = next((z for z in (2.0, 3.0, 5.0, 10.0, 30.0) if drop(side * z) > 0), None)
            z = np.nan if far is None else scipy.optimize.brentq(drop, 0, side * far, xtol=1e-4)
            return float(origin[i] + unit[i] * (best[i] + z * errors[i]))

        return end(-1), end(1)

    values, spread = (
        dict(zip(names, x.tolist(), strict=True)) for x in (origin + unit * best, unit * errors)
    )
    return Estimate(f"{title} by maximum likelihood", values, spread, n, -least, None, interval)
