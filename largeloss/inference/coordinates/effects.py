"""Coordinates for the predictors' levels and for the effects, from the first estimates."""

import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.inference.coordinates.maps import Coordinates, highest
from largeloss.models.effects import Drift, YearAR1
from largeloss.models.effects.contract import Term
from largeloss.models.effects.linear import Linear
from largeloss.models.effects.series import Series
from largeloss.models.effects.year_ar1 import CORRELATION

#: The default prior's precision, roughly.
_PRIOR_PRECISION = {"rate": 0.25, "sigma": 0.25, "xi": 4.0}
#: A claim's information on each predictor, roughly.
_INFORMATION = {"rate": 1.0, "sigma": 0.5, "xi": 0.5}
#: The typical step of a drift: in most predictors, and in ``xi``.
_STEP = (0.1, 0.02)


def place_counts(c: Coordinates) -> None:
    """The variables of our own effects, and the rates. A user's effect keeps PyMC's transforms."""
    for term in dict.fromkeys((*c.structure.small.terms, *c.structure.large.terms)):
        if term not in c.effects.terms:
            continue
        if isinstance(term.effect, Linear):
            c.near(term.name(term.effect.label), 0.0, 0.1 * c.unit(term.predictor))
        elif isinstance(term.effect, YearAR1) and term.name("rho") in c.priors:
            _place_years(c, term)
        elif isinstance(term.effect, Drift):
            _place_drift(c, term)
    for series in c.structure:
        if f"{series.prefix}rate" in c.priors:
            _place_rate(c, series)


def _place_rate(c: Coordinates, series: Series) -> None:
    """The claims fix the rate averaged over time, so that is what the sampler moves."""
    moved = c.offset(series, "rate")
    time = c["time"]
    shift = 0.0 if moved is None else -pt.log((time / time.sum() * pt.exp(moved)).sum())
    place_level(c, series, "rate", shift)


def place_level(
    c: Coordinates, series: Series, predictor: str, shift: Tensor = 0.0, above: Tensor | None = None
) -> None:
    """``shift`` moves the first estimate. ``above`` is the likelihood's lower bound."""
    name = series.prefix + predictor
    log = predictor != "xi"
    estimate = c[f"{name}_estimate"] + shift
    precision = c[f"{name}_precision"]
    vague = _PRIOR_PRECISION[predictor]
    if not series.hierarchical(predictor):
        c.near(c.level_name(name), estimate, (precision + vague) ** -0.5, log=log, above=above)
        return

    sd = c.spread(f"{name}_sd", predictor)
    pull = precision / (1 + precision * sd**2)
    total = pull.sum() + vague
    guess = ((pull * estimate).sum() + vague * estimate.mean()) / total
    centre = c.near(f"{name}_centre", guess, total**-0.5, log=log)

    # Each type moves about its conditional mean, in its conditional sd. That is the non-centred
    # form where the claims say little, and the centred form where they say much.
    odds = precision * sd**2
    mean = centre + odds / (1 + odds) * (estimate - centre)
    low, high = (None, None) if log else c.bounds(name)
    c.within(name, mean, sd / pt.sqrt(1 + odds), highest(low, above), high, log=log)


def _place_drift(c: Coordinates, term: Term) -> None:
    """Each cosine wave of the steps, given the claims, with any year effects as more noise."""
    unit = c.unit(term.predictor)
    scale = _STEP[term.predictor == "xi"] * unit
    sd = c.near(term.name("drift_sd"), scale, scale)
    # How far a standard wave of the steps moves the same wave of the path.
    reach = sd / unit / c["wave_slopes"]
    precision = 1.0
    pull = 0.0
    for series in (series for series in c.structure if term in series.terms):
        if f"{series.prefix}wave_precision" not in c.estimates:
            continue
        information = _INFORMATION.get(term.predictor, 0.5) * c[f"{series.prefix}wave_precision"]
        years = series.yearly.get(term.predictor)
        if years in c.effects.terms and years.name("rho") in c.priors:
            information = information / (1 + information / _prior_precision(c, years))
        precision = precision + information * reach**2
        if term.predictor == "rate":
            lines = [t for t in series.terms_on("rate") if isinstance(t.effect, Linear)]
            known = sum(c.effects.terms[t].mean(axis=1) for t in lines if t in c.effects.terms)
            seen = (c["waves"] * (c[f"{series.prefix}year_estimate"] - known)).sum(axis=1)
            pull = pull + information * reach * seen
    name = term.name("drift_step")
    width = (precision + 0 * reach) ** -0.5
    coefficients = pull / precision + width * c.free(name, name)
    c.put(name, (c["wave_steps"] * coefficients[:, None]).sum(axis=0), pt.log(width))


def _prior_precision(c: Coordinates, term: Term) -> Tensor:
    """Of each cosine wave of a year effect."""
    *_, rho, _, innovation_sd = c.model[term.name("year_effect")].owner.inputs
    diagonal = (1 - rho) ** 2 + rho * c["wave_roughness"] + rho * (1 - rho) * c["wave_ends"]
    return diagonal / innovation_sd**2


def _place_years(c: Coordinates, term: Term) -> None:
    """Each cosine wave of the path moves about its conditional mean, in its conditional sd."""
    c.near(term.name("rho"), 0.0, 0.5)
    if term.small is not None and CORRELATION in c.priors:
        c.near(CORRELATION, 0.0, 0.5)
        # Where the two series move as one, the claims fix the ratio of their spreads.
        shared = c["slope_estimate"] * c.model["small_year_sd"]
        guess = (shared**2 + c["own_variance_estimate"]) ** 0.5
        c.near("year_sd", guess, guess)
    else:
        c.spread(term.name("year_sd"), term.predictor)

    name = term.name("year_effect")
    mean = c.model[name].owner.inputs[2]
    waves = c["waves"]
    from_claims = _INFORMATION[term.predictor] * c[f"{term.prefix}wave_precision"]
    precision = _prior_precision(c, term) + from_claims
    centre = (waves * mean).sum(axis=1)
    if term.predictor == "rate":
        series = c.structure.small if term.prefix else c.structure.large
        others = [c.effects.terms[t].mean(axis=1) for t in series.terms_on("rate") if t is not term]
        seen = (waves * (c[f"{term.prefix}year_estimate"] - sum(others))).sum(axis=1)
        centre = centre + from_claims / precision * (seen - centre)
    scale = precision**-0.5
    coefficients = centre + scale * c.free(name, name)
    c.put(name, (waves * coefficients[:, None]).sum(axis=0), pt.log(scale))
