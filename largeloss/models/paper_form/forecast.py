"""Forecasts in Smith and Goodman's own parameters, ``(mu, psi, xi)``."""

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd
from largeloss.distributions.formulas import NUMPY
from largeloss.models.effects.contract import Forecast, Term, TermDraws
from largeloss.models.effects.series import Series

#: A forecast year may have this many times the claims of its draw's busiest observed year.
MOST_GROWTH = 10
_REDRAWS = 100


def rate_and_sigma(mu: Array, psi: Array, xi: Array, threshold: float) -> tuple[Array, Array]:
    """The rate over the threshold and the GPD's scale; the rate is NaN where ``sigma <= 0``."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate, sigma = gpd.rate_and_sigma(NUMPY, mu, psi, xi, threshold)
    return np.where(sigma > 0, rate, np.nan), sigma


def future_values(
    series: Series, forecast: Forecast, threshold: float
) -> tuple[list[Array], list[str]]:
    """``(mu, psi, xi)`` in the coming years, and a note on how many years had to be redrawn.

    An innovation on ``mu`` can leave ``psi + xi * (threshold - mu)`` at or near 0, where the rate
    is undefined or explodes. Such a year's innovation is drawn again. If that never helps, the
    year takes the parameters of the one before.
    """
    draws = forecast.draws
    if not series.terms:
        return series.values(draws, forecast.value), []

    def yearly_rate(values: list[Array]) -> Array:
        mu, psi, xi = values
        return rate_and_sigma(mu, psi, xi, threshold)[0].sum(axis=3).mean(axis=2)

    def values_in(year: int, effects: dict[Term, Array]) -> list[Array]:
        def value_of(term: Term) -> Array:
            if term in effects:
                return effects[term][:, None, None]
            every = forecast.value(term)
            return every[:, [year]] if every.shape[1] > 1 else every

        return series.values(draws, value_of)

    observed = series.values(draws, lambda term: term.past(draws, forecast.claims))
    ceiling = MOST_GROWTH * np.nanmax(yearly_rate(observed), axis=1)
    years = [[value[:, -1:] for value in observed]]
    own = {term: TermDraws(term, draws) for term in series.yearly.values()}
    last = {term: own[term]["year_effect"][:, -1] for term in own}
    redrawn = held = 0
    for year in range(forecast.horizon):
        effects = dict(last)
        bad = np.ones(len(ceiling), dtype=bool)
        for attempt in range(_REDRAWS if last else 1):
            for term in last:
                shock = own[term]["year_sd"] * forecast.rng.standard_normal(len(bad))
                effects[term] = np.where(bad, own[term]["rho"] * last[term] + shock, effects[term])
            values = values_in(year, effects)
            bad = ~(yearly_rate(values)[:, 0] <= ceiling)
            redrawn += int(bad.sum()) if attempt == 0 else 0
            if not bad.any():
                break
        held += int(bad.sum())
        keep = bad[:, None, None, None]
        years.append([np.where(keep, old, new) for old, new in zip(years[-1], values, strict=True)])
        last = {term: np.where(bad, last[term], effects[term]) for term in last}
    total = forecast.horizon * len(ceiling)
    note = (
        f"{redrawn / total:.2%} of the forecast years had an undefined rate, or over {MOST_GROWTH} "
        f"times the highest fitted one, and were redrawn; {held / total:.2%} repeat the "
        "year before."
    )
    return [np.concatenate(parts, axis=1) for parts in zip(*years[1:], strict=True)], [note]
