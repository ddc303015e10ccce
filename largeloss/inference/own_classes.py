"""Checks of a user's own family and effects, whose code a fit does not hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.family import is_ours
from largeloss.errors import InputError
from largeloss.inference.intensity import past_of
from largeloss.inference.settings import Variables
from largeloss.models import Model
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Forecast, Term

#: The years ahead in which a change to an effect's ``future`` shows.
_YEARS = 10


def _users_terms(model: Model) -> list[Term]:
    """The terms of the model whose effect is a class that the user wrote."""
    terms = dict.fromkeys(term for series in model.structure for term in series.terms)
    return [term for term in terms if not is_ours(type(term.effect))]


def without_declared_terms(model: Model, sampled: Variables, claims: Claims) -> Variables:
    """The sampled variables, less the recorded values of each effect that the user wrote.

    Those values are recorded only for this check: the effect's ``past`` must reproduce them, or the
    fit is refused.
    """
    draws = {name: values for name, (_, values) in sampled.items()}
    for term in _users_terms(model):
        declared = draws.pop(term.declared_name, None)
        if declared is not None and not np.allclose(term.past(draws, claims), declared):
            raise InputError(
                f"past of {term.effect!r} does not give the values that its declare does, so "
                "every check would be wrong. Make the two agree."
            )
    return {name: sampled[name] for name in draws}


def check_steps(model: Model, draws: Draws, claims: Claims) -> None:
    """Refuse a user's effect whose values have an axis that is neither the year nor its steps.

    The model would use only the first values along that axis.
    """
    for term in _users_terms(model):
        if term.prefix and "small_rate" not in draws:
            continue
        values_a_year = term.past(draws, claims).shape[2]
        if values_a_year not in (1, model.structure.steps):
            raise InputError(
                f"{term.effect!r} gives {values_a_year} values for each year. An effect has one "
                "value a year, or one a month if its class sets steps = 12, and all claim types "
                "share it. For a term that moves one type, fit that type's claims alone, or add "
                "the term in PyMC and give it to Fit.from_idata as next_year=."
            )


def fingerprints(model: Model, draws: Draws, claims: Claims) -> dict[str, Array]:
    """Figures that change if a formula does: some expected counts, and each effect's forecast."""
    compound = past_of(model, draws, claims.central).compound
    amounts = np.quantile(claims.amounts, [0.5, 0.9, 1.0])
    figures = {"fingerprint": np.array([compound.count_over(amount).mean() for amount in amounts])}
    first, second = (_forecasts(model, draws, claims.central) for _ in range(2))
    # An effect that draws from a random stream of its own gives other figures each time.
    if first.size and np.array_equal(first, second):
        figures["future_fingerprint"] = first
    return figures


def formulas_changed(saved: Mapping[Any, Any], current: Mapping[str, Array]) -> bool:
    """Whether the ``current`` fingerprints differ from those in a fit's ``saved`` attributes."""
    for name in ("fingerprint", "future_fingerprint"):
        if name not in saved:
            continue
        figures = current.get(name, np.zeros(0))
        if figures.size != np.size(saved[name]):
            return True
        # Another machine rounds differently, and a figure of 0 needs an absolute tolerance.
        if not np.allclose(figures, saved[name], rtol=1e-6, atol=np.abs(saved[name]).max() * 1e-12):
            return True
    return False


def _forecasts(model: Model, draws: Draws, claims: Claims) -> Array:
    """The means and standard deviations of each user's effect's forecast, under a fixed seed."""
    moments: list[Any] = []
    for term in _users_terms(model):
        if term.prefix and "small_rate" not in draws:
            continue
        for horizon in (1, _YEARS):
            try:
                values = Forecast(claims, draws, horizon, np.random.default_rng(0)).value(term)
            except (ValueError, LookupError):
                # It may not reach so far; a forecast that needs those years will say so.
                break
            moments += [*values.mean(axis=0).ravel(), *values.std(axis=0).ravel()]
    return np.array(moments)
