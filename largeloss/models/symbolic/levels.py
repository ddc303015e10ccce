"""Coordinates for the predictors' levels and for the effects, from the first estimates."""

from typing import Any

import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.models.series import Series
from largeloss.models.symbolic.coordinates import Coordinates, highest
from largeloss.models.symbolic.predictors import level_name, offset

#: The default prior's precision, roughly.
_PRIOR_PRECISION = {"rate": 0.25, "sigma": 0.25, "xi": 4.0}


def place_level(
    c: Coordinates, series: Series, predictor: str, shift: Tensor = 0.0, above: Tensor | None = None
) -> None:
    """``shift`` moves the first estimate. ``above`` is the likelihood's lower bound."""
    m = c.m
    name = series.prefix + predictor
    log = predictor != "xi"
    estimate = m[f"{name}_estimate"]
    precision = m[f"{name}_precision"]
    vague = _PRIOR_PRECISION[predictor]
    if not series.hierarchical(predictor):
        scale = (precision + vague) ** -0.5
        c.near(level_name(m, series, predictor), estimate + shift, scale, log=log, above=above)
        return

    sd = c.spread(f"{name}_sd", predictor)
    pull = precision / (1 + precision * sd**2)
    total = pull.sum() + vague
    shifted = estimate + shift
    guess = ((pull * shifted).sum() + vague * shifted.mean()) / total
    c.near(f"{name}_centre", guess, total**-0.5, log=log)

    def conditional(shift: Tensor, centre: Tensor, sd: Tensor, *bounds: Any) -> tuple[Any, Any]:
        odds = precision * sd**2
        return centre + odds / (1 + odds) * (estimate + shift - centre), sd / pt.sqrt(1 + odds)

    low, high = (None, None) if log else c.bounds(name)
    c.partly_centred(name, conditional, shift, log=log, bounds=(highest(low, above), high))
    cut = m.target.priors[name]
    if not log and (cut.low > -1 or high is not None):
        # PyMC's own transform keeps a sampler off these bounds, and ours would not.
        del c.transforms[m.variable(name)]


def place_rate(c: Coordinates, series: Series) -> None:
    """The claims fix the rate averaged over time, so that is what the sampler moves."""
    moved = offset(c.m, series, "rate")
    time = c.m["time"]
    shift = 0.0 if moved is None else -pt.log((time / time.sum() * pt.exp(moved)).sum())
    place_level(c, series, "rate", shift)


def place_counts(c: Coordinates) -> None:
    """Every effect's variables, and the rates."""
    m = c.m
    for term in m.terms:
        term.effect.place(term.within(m), c)
    for series in m.target.structure[:2]:
        if f"{series.prefix}rate" in m.target.priors:
            place_rate(c, series)
