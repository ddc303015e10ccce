"""The level of claims in each year, which drift and year effects move, and its forecast."""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Forecast, Term
from largeloss.models.effects.series import Series

#: A smaller change in frequency would print as 0%, and is called none.
_LEAST = 0.005


def paths(
    terms: list[Term], claims: Claims, draws: Draws, horizon: int, seed: int | None
) -> tuple[Array, Array]:
    """The sum of some terms by ``(draw, year)``: in the observed years, and in ``horizon`` more."""
    forecast = Forecast(claims, draws, horizon, np.random.default_rng(seed))
    past = sum(term.past(draws, claims).mean(axis=2) for term in terms)
    future = sum(forecast.value(term).mean(axis=2) for term in terms)
    return np.asarray(past), np.asarray(future)


def describe_level(
    series: Series, claims: Claims, draws: Draws, seed: int | None, next_year: Draws
) -> list[str]:
    """One sentence on the forecast year's level, if the rate drifts; or none.

    There is none either if the user's ``next_year`` has the rate. Their own terms are then missing
    from the past, so the two cannot be compared.
    """
    if "rate" not in series.drifting or "rate" in next_year:
        return []
    basis = claims.forecast_basis
    past, future = paths(series.terms_on("rate"), claims, draws, basis.gap + 1, seed)
    rate = draws["rate"].reshape(len(past), -1).sum(axis=1)
    usual = rate * np.average(np.exp(past), axis=1, weights=claims.weights().ravel())
    coming = rate * np.exp(future[:, -1])
    change = coming.mean() / usual.mean() - 1
    low, high = np.quantile(coming / usual - 1, [0.05, 0.95])
    if abs(change) < _LEAST:
        compared = "about as frequent as"
        consequence = "leaves a layer's expected loss where that average would put it"
    else:
        compared = f"{abs(change):.0%} {'more' if change > 0 else 'less'} frequent than"
        consequence = (
            f"{'raises' if change > 0 else 'lowers'} each layer's expected loss by as much, before "
            "annual terms"
        )
    return [
        f"At equal volume, large claims in {basis.year} are expected to be {compared} on average "
        f"in the past (90% interval {low:+.0%} to {high:+.0%}), which {consequence}."
    ]
