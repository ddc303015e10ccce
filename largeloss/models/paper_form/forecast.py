"""Forecasts in Smith and Goodman's own parameters, ``(mu, psi, xi)``."""

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd_formulas
from largeloss.distributions.formulas import NUMPY
from largeloss.findings import note
from largeloss.models.answers import FutureValues
from largeloss.models.effects.contract import Forecast, Term, TermDraws
from largeloss.models.effects.series import Series

#: A forecast year may have this many times the claims of its draw's busiest observed year.
MOST_GROWTH = 10
#: The most times that a year is drawn, before it falls back on the year before.
_REDRAWS = 100


def rate_and_sigma(mu: Array, psi: Array, xi: Array, threshold: float) -> tuple[Array, Array]:
    """The rate over the threshold and the GPD's scale; the rate is NaN where ``sigma <= 0``."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rate, sigma = gpd_formulas.rate_and_sigma(NUMPY, mu, psi, xi, threshold)
    return np.where(sigma > 0, rate, np.nan), sigma


def future_values(series: Series, forecast: Forecast, threshold: float) -> FutureValues:
    """``(mu, psi, xi)`` in the coming years, and a note on how many years had to be redrawn.

    An innovation on ``mu`` can leave ``psi + xi * (threshold - mu)`` at or near 0, where the rate
    is undefined or explodes. Such a year's innovation is drawn again. If that never helps, the
    year takes the parameters of the one before.
    """
    draws = forecast.draws
    if not series.terms:
        return FutureValues(series.values(draws, forecast.value), [])

    observed = series.values(draws, lambda term: term.recorded_past(draws, forecast.claims))
    ceiling = MOST_GROWTH * np.nanmax(_yearly_rate(observed, threshold), axis=1)
    previous = [value[:, -1:] for value in observed]
    term_draws = {term: TermDraws(term, draws) for term in series.yearly.values()}
    last_effects = {term: each["year_effect"][:, -1] for term, each in term_draws.items()}
    years = []
    redrawn = repeated = 0
    for year in range(forecast.horizon):
        effects = dict(last_effects)
        unusable = np.ones(len(ceiling), dtype=bool)
        for attempt in range(_REDRAWS if last_effects else 1):
            for term, each in term_draws.items():
                shock = each["year_sd"] * forecast.rng.standard_normal(len(unusable))
                proposed = each["rho"] * last_effects[term] + shock
                effects[term] = np.where(unusable, proposed, effects[term])
            values = _values_in(year, series, forecast, effects)
            # An undefined rate is NaN, which fails this test too.
            unusable = ~(_yearly_rate(values, threshold)[:, 0] <= ceiling)
            if attempt == 0:
                redrawn += int(unusable.sum())
            if not unusable.any():
                break
        repeated += int(unusable.sum())
        repeats = unusable[:, None, None, None]
        previous = [np.where(repeats, old, new) for old, new in zip(previous, values, strict=True)]
        years.append(previous)
        last_effects = {
            term: np.where(unusable, last, effects[term]) for term, last in last_effects.items()
        }
    total = forecast.horizon * len(ceiling)
    text = (
        f"{redrawn / total:.2%} of the forecast years had an undefined rate, or over {MOST_GROWTH} "
        f"times the highest fitted one, and were redrawn; {repeated / total:.2%} repeat the "
        "year before."
    )
    by_predictor = [np.concatenate(parts, axis=1) for parts in zip(*years, strict=True)]
    return FutureValues(by_predictor, [note(text, "rate", code="years-redrawn")])


def _yearly_rate(values: list[Array], threshold: float) -> Array:
    """The rate of all types together, by ``(draw, year)``, from the values of mu, psi and xi."""
    mu, psi, xi = values
    rate, _ = rate_and_sigma(mu, psi, xi, threshold)
    return rate.sum(axis=3).mean(axis=2)


def _values_in(
    year: int, series: Series, forecast: Forecast, year_effects: dict[Term, Array]
) -> list[Array]:
    """``(mu, psi, xi)`` in one year of the forecast, counted from 0, under these year effects."""

    def value_of(term: Term) -> Array:
        if term in year_effects:
            return year_effects[term][:, None, None]
        by_year = forecast.value(term)
        return by_year[:, [year]] if by_year.shape[1] > 1 else by_year

    return series.values(forecast.draws, value_of)
