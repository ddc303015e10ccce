"""Smith and Goodman's own parameters: from ``(mu, psi, xi)`` to a rate and a GPD."""

from collections.abc import Mapping

import numpy as np

from largeloss._arguments import Array
from largeloss.models import terms
from largeloss.models.base import Draws
from largeloss.models.terms import Series

#: A forecast year may have this many times the claims of its draw's busiest observed year.
MOST_GROWTH = 10
_REDRAWS = 100


def rate_and_sigma(mu: Array, psi: Array, xi: Array, threshold: float) -> tuple[Array, Array]:
    """The rate over the threshold and the GPD's scale; the rate is NaN where ``sigma <= 0``."""
    z = (threshold - mu) / psi
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate = np.exp(-np.where(xi == 0, z, np.log1p(xi * z) / xi))
    return np.where(xi * z > -1, rate, np.nan), psi * (1 + xi * z)


def forecast(
    series: Series,
    draws: Draws,
    threshold: float,
    designs: tuple[Mapping[str, Array], Mapping[str, Array]],
    horizon: int,
    rng: np.random.Generator,
) -> tuple[list[Array], str]:
    """``(mu, psi, xi)`` in the coming years, and a note on how many years had to be redrawn.

    An innovation on ``mu`` can leave ``psi + xi * (threshold - mu)`` at or near 0, where the rate
    is undefined or explodes. Such a year's innovation is drawn again. If that never helps, the
    year takes the parameters of the one before.
    """
    past_design, future_design = designs
    paths = terms.observed_paths(series, draws)

    def yearly_rate(values: list[Array]) -> Array:
        mu, psi, xi = values
        return rate_and_sigma(mu, psi, xi, threshold)[0].sum(axis=3).mean(axis=2)

    observed = terms.values(series, draws, past_design, paths)
    ceiling = MOST_GROWTH * np.nanmax(yearly_rate(observed), axis=1)
    years = [[value[:, -1:] for value in observed]]
    last, redrawn, held = {p: path[:, -1] for p, path in paths.items()}, 0, 0
    for year in range(horizon):
        design = {k: x[year : year + 1] if len(x) > 1 else x for k, x in future_design.items()}
        effects, bad = dict(last), np.ones(len(ceiling), dtype=bool)
        for attempt in range(_REDRAWS if last else 1):
            for p in last:
                effects[p] = np.where(
                    bad, terms.next_year(series, draws, p, last[p], rng), effects[p]
                )
            values = terms.values(
                series, draws, design, {p: e[:, None] for p, e in effects.items()}
            )
            bad = ~(yearly_rate(values)[:, 0] <= ceiling)
            redrawn += int(bad.sum()) if attempt == 0 else 0
            if not bad.any():
                break
        held += int(bad.sum())
        keep = bad[:, None, None, None]
        years.append([np.where(keep, old, new) for old, new in zip(years[-1], values, strict=True)])
        last = {p: np.where(bad, last[p], effects[p]) for p in last}
    total = horizon * len(ceiling)
    note = (
        f"{redrawn / total:.2%} of the forecast years had an undefined rate, or over {MOST_GROWTH} "
        f"times the highest fitted one, and were redrawn; {held / total:.2%} repeat the "
        "year before."
    )
    return [np.concatenate(parts, axis=1) for parts in zip(*years[1:], strict=True)], note
