"""The samplers' coordinates for Smith and Goodman's form."""

import pytensor.tensor as pt

from largeloss.distributions.gpd import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.inference.coordinates.maps import Coordinates, confine, highest
from largeloss.models.effects.series import Series

_STANDARD = ("rate", "sigma", "xi")


def place(c: Coordinates) -> None:
    """The years, the levels of mu, psi and xi, and the centres of the types."""
    series = c.structure.large
    for predictor, term in series.yearly.items():
        _place_pair(c, term.name("year_effect"), term.name("rho"), 1.0, c.unit(predictor))
        c.near(term.name("later_year_effect"), 0.0, 0.1 * c.unit(predictor))
    names = [c.level_name(predictor) for predictor in series.predictors]
    free = [c.free(name, name) for name in names]
    together = len(series.by_type) in (0, len(series.predictors))
    mu, log_psi, xi = (_from_rate_and_sigma if together else _directly)(c, series, free)
    c.put(names[0], mu, 0.0)
    c.put(names[1], log_psi, 0.0, log=True)
    c.put(names[2], xi, 0.0)
    for name in filter(series.hierarchical, series.predictors):
        _place_pair(c, name, f"{name}_centre", c.unit(name), c.unit(name))


def _place_pair(c: Coordinates, name: str, centre: str, centre_unit: Tensor, unit: Tensor) -> None:
    """A Gamma-Normal pair. No other variable moves with it, as its Gibbs step needs."""
    c.put(centre, centre_unit * c.free(f"{name}_centre"), 0.0, log=name == "psi")
    log_precision = c.free(f"{name}_precision") - 2 * pt.log(unit)
    c.put(f"{name}_precision", log_precision, 0.0, log=True)


def _from_rate_and_sigma(c: Coordinates, series: Series, free: list[Tensor]) -> tuple[Tensor, ...]:
    """Move in (log rate, log sigma, xi), whose posterior is far rounder, and transform."""
    estimates = [c[f"{name}_estimate"] for name in _STANDARD]
    scales = [(c[f"{name}_precision"] + 4) ** -0.5 for name in _STANDARD]
    log_rate = estimates[0] + scales[0] * free[0]
    log_sigma = estimates[1] + scales[1] * free[1]
    sigma = pt.exp(log_sigma)
    above = None
    if not (series.terms_on("psi") or series.terms_on("xi")):
        reach = c["largest"]
        if (moved := c.offset(series, "mu")) is not None:
            reach = pt.maximum(reach - moved[..., None], 1e-9 * sigma)
        above = -sigma / reach.max(axis=(0, 1) if series.by_type else None)
    low, high = c.bounds("xi")
    xi, slope = confine(free[2], estimates[2], scales[2], highest(low, above), high)
    c.log_terms += [slope, log_sigma]
    mu, psi = mu_and_psi(TENSOR, pt.exp(log_rate), sigma, xi, c.data.threshold)
    return mu, pt.log(psi), xi


def _directly(c: Coordinates, series: Series, free: list[Tensor]) -> tuple[Tensor, ...]:
    """Move in (mu, log psi, xi) as they are, since only some of them differ by type."""
    log_rate, log_sigma, xi = (c[f"{name}_estimate"].mean() for name in _STANDARD)
    mu, psi = mu_and_psi(TENSOR, pt.exp(log_rate), pt.exp(log_sigma), xi, c.data.threshold)
    return mu + psi * free[0] / 10, pt.log(psi) + free[1] / 10, xi + free[2] / 10
