"""The samplers' coordinates for Smith and Goodman's form."""

import pytensor.tensor as pt

from largeloss.distributions.gpd import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.inference.coordinates.maps import Coordinates, confine, highest
from largeloss.models.effects.series import Series

#: The parameters in which the first estimates are made.
_STANDARD = ("rate", "sigma", "xi")
#: Added to the claims' precision for the prior's, so that a type without claims has a scale.
_PRIOR_PRECISION = 4


def place(coordinates: Coordinates) -> None:
    """Place the year effects, the levels of mu, psi and xi, and the centres of the types."""
    series = coordinates.structure.large
    for predictor, term in series.yearly.items():
        _place_pair(
            coordinates,
            term.name("year_effect"),
            term.name("rho"),
            1.0,
            coordinates.unit(predictor),
        )
        coordinates.near(term.name("later_year_effect"), 0.0, 0.1 * coordinates.unit(predictor))
    names = [coordinates.level_name(predictor) for predictor in series.predictors]
    free = [coordinates.free(name, like=name) for name in names]
    all_or_none_by_type = len(series.by_type) in (0, len(series.predictors))
    if all_or_none_by_type:
        mu, log_psi, xi = _from_rate_and_sigma(coordinates, series, free)
    else:
        mu, log_psi, xi = _directly(coordinates, free)
    coordinates.put(names[0], mu, 0.0)
    coordinates.put(names[1], log_psi, 0.0, log=True)
    coordinates.put(names[2], xi, 0.0)
    for name in filter(series.hierarchical, series.predictors):
        _place_pair(
            coordinates, name, f"{name}_centre", coordinates.unit(name), coordinates.unit(name)
        )


def _place_pair(
    coordinates: Coordinates, name: str, centre: str, centre_unit: Tensor, unit: Tensor
) -> None:
    """Place the ``centre`` and the precision of the Gamma-Normal prior called ``name``.

    No other variable moves with either, as their Gibbs step needs. ``centre_unit`` is the centre's
    natural size, and ``unit`` is that of the values whose precision this is.
    """
    coordinates.put(
        centre, centre_unit * coordinates.free(f"{name}_centre"), 0.0, log=name == "psi"
    )
    log_precision = coordinates.free(f"{name}_precision") - 2 * pt.log(unit)
    coordinates.put(f"{name}_precision", log_precision, 0.0, log=True)


def _from_rate_and_sigma(
    coordinates: Coordinates, series: Series, free: list[Tensor]
) -> tuple[Tensor, ...]:
    """Return ``(mu, log psi, xi)``, from ``free`` variables for (log rate, log sigma, xi).

    The posterior is far rounder in those. The Jacobian is added to the density here.
    """
    estimates = [coordinates[f"{name}_estimate"] for name in _STANDARD]
    scales = [(coordinates[f"{name}_precision"] + _PRIOR_PRECISION) ** -0.5 for name in _STANDARD]
    log_rate = estimates[0] + scales[0] * free[0]
    log_sigma = estimates[1] + scales[1] * free[1]
    sigma = pt.exp(log_sigma)
    least_xi = None
    if not (series.terms_on("psi") or series.terms_on("xi")):
        largest_excess = coordinates["largest"]
        if (offset := coordinates.offset(series, "mu")) is not None:
            largest_excess = pt.maximum(largest_excess - offset[..., None], 1e-9 * sigma)
        least_xi = -sigma / largest_excess.max(axis=(0, 1) if series.by_type else None)
    low, high = coordinates.bounds("xi")
    xi, slope = confine(free[2], estimates[2], scales[2], highest(low, least_xi), high)
    coordinates.log_terms += [slope, log_sigma]
    mu, psi = mu_and_psi(TENSOR, pt.exp(log_rate), sigma, xi, coordinates.data.threshold)
    return mu, pt.log(psi), xi


def _directly(coordinates: Coordinates, free: list[Tensor]) -> tuple[Tensor, ...]:
    """Return ``(mu, log psi, xi)``, each from one of the ``free`` variables.

    This serves where only some of them differ by type. A unit step moves each by about a tenth.
    """
    log_rate, log_sigma, xi = (coordinates[f"{name}_estimate"].mean() for name in _STANDARD)
    mu, psi = mu_and_psi(
        TENSOR, pt.exp(log_rate), pt.exp(log_sigma), xi, coordinates.data.threshold
    )
    return mu + psi * free[0] / 10, pt.log(psi) + free[1] / 10, xi + free[2] / 10
