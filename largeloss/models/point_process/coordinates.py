"""The samplers' coordinates for the point process's sizes. Every draw supports every claim."""

import pytensor.tensor as pt

from largeloss.distributions.gpd import mu_and_psi
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.models.effects.contract import PAPER, STANDARD
from largeloss.models.series import Series
from largeloss.models.symbolic.coordinates import Coordinates, confine, highest
from largeloss.models.symbolic.levels import place_level
from largeloss.models.symbolic.predictors import level_name, offset


def place(c: Coordinates) -> None:
    """The levels of sigma and xi, or those of the paper's form."""
    series = c.m.target.structure.large
    if series.predictors == PAPER:
        _place_paper_form(c, series)
    else:
        _place_sizes(c, series)


def _place_sizes(c: Coordinates, series: Series) -> None:
    m = c.m
    sigma_offset = offset(m, series, "sigma")
    xi_offset = offset(m, series, "xi")
    timeless = sigma_offset is None and xi_offset is None
    largest = m["largest"].max(axis=(0, 1), keepdims=True) if timeless else m["largest"]

    def tightest(bound: Tensor, predictor: str) -> Tensor:
        return bound.max(axis=(0, 1) if predictor in series.by_type else None)

    above = None
    if timeless and m.target.priors["xi"].high < 0:
        # A prior that allows only light tails leaves room for xi only if sigma is large enough.
        above = tightest(pt.log(-m["xi_prior_high"] * largest), "sigma")
    place_level(c, series, "sigma", -_mean(sigma_offset), above)

    # Every claim must lie inside the support: xi > -sigma / excess.
    sigma = m.variable(level_name(m, series, "sigma"))
    bound = -sigma / largest
    if sigma_offset is not None:
        bound = bound * pt.exp(sigma_offset[..., None])
    if xi_offset is not None:
        bound = pt.maximum(bound, -1) - xi_offset[..., None]
    # In the GPD's likelihood, xi falls by half of any rise in log sigma.
    rise = pt.log(sigma) + _mean(sigma_offset) - m["sigma_estimate"]
    shift = -(rise if "xi" in series.by_type else rise.mean()) / 2 - _mean(xi_offset)
    place_level(c, series, "xi", shift, tightest(bound, "xi"))


def _mean(moved: Tensor | None) -> Tensor:
    return 0.0 if moved is None else moved.mean()


def _place_paper_form(c: Coordinates, series: Series) -> None:
    m = c.m
    names = [level_name(m, series, predictor) for predictor in PAPER]
    free = [c.free(name, name) for name in names]
    together = len(series.by_type) in (0, len(PAPER))
    mu, log_psi, xi = (_from_rate_and_sigma if together else _directly)(c, series, free)
    c.put(names[0], mu, 0.0)
    c.put(names[1], log_psi, 0.0, log=True)
    c.put(names[2], xi, 0.0)
    for name in filter(series.hierarchical, PAPER):
        unit = m["money_unit"] if name == "mu" else 1.0
        c.gamma_normal(name, f"{name}_centre", unit, unit, log=name == "psi")


def _from_rate_and_sigma(c: Coordinates, series: Series, free: list[Tensor]) -> tuple[Tensor, ...]:
    """Move in (log rate, log sigma, xi), whose posterior is far rounder, and transform."""
    m = c.m
    estimates = [m[f"{name}_estimate"] for name in STANDARD]
    scales = [(m[f"{name}_precision"] + 4) ** -0.5 for name in STANDARD]
    log_rate = estimates[0] + scales[0] * free[0]
    log_sigma = estimates[1] + scales[1] * free[1]
    sigma = pt.exp(log_sigma)
    above = None
    if not (series.terms_on("psi") or series.terms_on("xi")):
        reach = m["largest"]
        if (moved := offset(m, series, "mu")) is not None:
            reach = pt.maximum(reach - moved[..., None], 1e-9 * sigma)
        above = -sigma / reach.max(axis=(0, 1) if series.by_type else None)
    low, high = c.bounds("xi")
    xi, slope = confine(free[2], estimates[2], scales[2], highest(low, above), high)
    c.log_terms += [slope, log_sigma]
    mu, psi = mu_and_psi(TENSOR, pt.exp(log_rate), sigma, xi, m["threshold"])
    return mu, pt.log(psi), xi


def _directly(c: Coordinates, series: Series, free: list[Tensor]) -> tuple[Tensor, ...]:
    """Move in (mu, log psi, xi) as they are, since only some of them differ by type."""
    log_rate, log_sigma, xi = (c.m[f"{name}_estimate"].mean() for name in STANDARD)
    mu, psi = mu_and_psi(TENSOR, pt.exp(log_rate), pt.exp(log_sigma), xi, c.m["threshold"])
    return mu + psi * free[0] / 10, pt.log(psi) + free[1] / 10, xi + free[2] / 10
