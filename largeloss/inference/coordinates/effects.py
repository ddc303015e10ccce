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
#: The typical yearly step of a drift: in most predictors, and in ``xi``.
_STEP = 0.1
_XI_STEP = 0.02
#: The typical size of a coefficient of a trend, a season or a covariate; and of a correlation.
_COEFFICIENT = 0.1
_CORRELATION = 0.5


def place_counts(coordinates: Coordinates) -> None:
    """Place the rates, and the variables of our own effects.

    An effect that a user wrote keeps PyMC's transforms.
    """
    for term in dict.fromkeys(
        (*coordinates.structure.small.terms, *coordinates.structure.large.terms)
    ):
        if term not in coordinates.effects.terms:
            continue
        if isinstance(term.effect, Linear):
            coordinates.near(
                term.name(term.effect.label), 0.0, _COEFFICIENT * coordinates.unit(term.predictor)
            )
        elif isinstance(term.effect, YearAR1) and term.name("rho") in coordinates.priors:
            _place_years(coordinates, term)
        elif isinstance(term.effect, Drift):
            _place_drift(coordinates, term)
    for series in coordinates.structure:
        if f"{series.prefix}rate" in coordinates.priors:
            _place_rate(coordinates, series)


def _place_rate(coordinates: Coordinates, series: Series) -> None:
    """Place a series' rate, net of its effects of time.

    The claims fix the rate averaged over time, so that average is what the sampler moves.
    """
    offset = coordinates.offset(series, "rate")
    time = coordinates["time"]
    shift = 0.0 if offset is None else -pt.log((time / time.sum() * pt.exp(offset)).sum())
    place_level(coordinates, series, "rate", shift)


def place_level(
    coordinates: Coordinates,
    series: Series,
    predictor: str,
    shift: Tensor = 0.0,
    above: Tensor | None = None,
) -> None:
    """Place a predictor's level: one value, or the types' values with their centre and spread.

    ``shift`` is added to the first estimate. ``above`` is a lower bound that the likelihood sets.
    """
    name = series.prefix + predictor
    log = predictor != "xi"
    estimate = coordinates[f"{name}_estimate"] + shift
    precision = coordinates[f"{name}_precision"]
    prior_precision = _PRIOR_PRECISION[predictor]
    if not series.hierarchical(predictor):
        coordinates.near(
            coordinates.level_name(name),
            estimate,
            (precision + prior_precision) ** -0.5,
            log=log,
            above=above,
        )
        return

    sd = coordinates.spread(f"{name}_sd", predictor)
    type_weight = precision / (1 + precision * sd**2)
    centre_precision = type_weight.sum() + prior_precision
    guess = ((type_weight * estimate).sum() + prior_precision * estimate.mean()) / centre_precision
    centre = coordinates.near(f"{name}_centre", guess, centre_precision**-0.5, log=log)

    # Each type moves about its conditional mean, in its conditional sd. That is the non-centred
    # form where the claims say little, and the centred form where they say much.
    odds = precision * sd**2
    mean = centre + odds / (1 + odds) * (estimate - centre)
    low, high = (None, None) if log else coordinates.bounds(name)
    coordinates.within(name, mean, sd / pt.sqrt(1 + odds), highest(low, above), high, log=log)


def _place_drift(coordinates: Coordinates, term: Term) -> None:
    """Place a drift: its standard deviation, and its steps as a sum of cosine waves.

    Each wave moves about its mean given the claims, in its standard deviation given the claims.
    """
    unit = coordinates.unit(term.predictor)
    scale = (_XI_STEP if term.predictor == "xi" else _STEP) * unit
    sd = coordinates.near(term.name("drift_sd"), scale, scale)
    # How far a standard wave of the steps moves the same wave of the path.
    reach = sd / unit / coordinates["wave_slopes"]
    precision = 1.0
    pull = 0.0
    for series in coordinates.structure:
        has_estimates = f"{series.prefix}wave_precision" in coordinates.estimates
        if term not in series.terms or not has_estimates:
            continue
        information = _wave_information(coordinates, series, term.predictor)
        precision = precision + information * reach**2
        if term.predictor == "rate":
            declared = [t for t in series.terms_on("rate") if t in coordinates.effects.terms]
            linear = [other for other in declared if isinstance(other.effect, Linear)]
            pull = pull + information * reach * _observed_waves(coordinates, series, linear)
    name = term.name("drift_step")
    # Adding a zero for each wave makes a vector of the precision, even if no claims bear on it.
    width = (precision + 0 * reach) ** -0.5
    coefficients = pull / precision + width * coordinates.free(name, like=name)
    steps = (coordinates["wave_steps"] * coefficients[:, None]).sum(axis=0)
    coordinates.put(name, steps, pt.log(width))


def _observed_waves(coordinates: Coordinates, series: Series, others: list[Term]) -> Tensor:
    """The size of each cosine wave in a series' yearly log counts, net of some other terms."""
    explained = sum(coordinates.effects.terms[term].mean(axis=1) for term in others)
    unexplained = coordinates[f"{series.prefix}year_estimate"] - explained
    return (coordinates["waves"] * unexplained).sum(axis=1)


def _wave_information(coordinates: Coordinates, series: Series, predictor: str) -> Tensor:
    """The precision with which a series' claims show each cosine wave of a predictor's drift.

    Year effects on the same predictor are noise in that, and lower it.
    """
    per_claim = _INFORMATION.get(predictor, _INFORMATION["sigma"])
    information = per_claim * coordinates[f"{series.prefix}wave_precision"]
    year_effect = series.yearly.get(predictor)
    if year_effect in coordinates.effects.terms and year_effect.name("rho") in coordinates.priors:
        return information / (1 + information / _prior_precision(coordinates, year_effect))
    return information


def _prior_precision(coordinates: Coordinates, term: Term) -> Tensor:
    """The precision of each cosine wave of a year effect, under its AR(1) prior."""
    *_, rho, _, innovation_sd = coordinates.model[term.name("year_effect")].owner.inputs
    diagonal = (
        (1 - rho) ** 2
        + rho * coordinates["wave_roughness"]
        + rho * (1 - rho) * coordinates["wave_ends"]
    )
    return diagonal / innovation_sd**2


def _place_years(coordinates: Coordinates, term: Term) -> None:
    """Place a year effect: its correlation, its spread, and its path as a sum of cosine waves.

    Each wave moves about its mean given the claims, in its standard deviation given the claims.
    """
    coordinates.near(term.name("rho"), 0.0, _CORRELATION)
    if term.small is not None and CORRELATION in coordinates.priors:
        coordinates.near(CORRELATION, 0.0, _CORRELATION)
        # Where the two series move as one, the claims fix the ratio of their spreads.
        shared = coordinates["slope_estimate"] * coordinates.model["small_year_sd"]
        guess = (shared**2 + coordinates["own_variance_estimate"]) ** 0.5
        coordinates.near("year_sd", guess, guess)
    else:
        coordinates.spread(term.name("year_sd"), term.predictor)

    name = term.name("year_effect")
    prior_mean = coordinates.model[name].owner.inputs[2]
    waves = coordinates["waves"]
    from_claims = _INFORMATION[term.predictor] * coordinates[f"{term.prefix}wave_precision"]
    precision = _prior_precision(coordinates, term) + from_claims
    centre = (waves * prior_mean).sum(axis=1)
    if term.predictor == "rate":
        series = coordinates.structure.small if term.prefix else coordinates.structure.large
        others = [other for other in series.terms_on("rate") if other is not term]
        observed = _observed_waves(coordinates, series, others)
        centre = centre + from_claims / precision * (observed - centre)
    scale = precision**-0.5
    coefficients = centre + scale * coordinates.free(name, like=name)
    coordinates.put(name, (waves * coefficients[:, None]).sum(axis=0), pt.log(scale))
