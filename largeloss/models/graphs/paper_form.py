"""The point process as Smith and Goodman (2000) write it.

Every Gamma-Normal pair is a regression ``y ~ Normal(centre * x, 1 / precision)``. Its two free
variables are the centre, in units of ``_unit``, and the log of the precision; the values below
them do not move when they do, which is what the conjugate step needs.
"""

import numpy as np
import pytensor.tensor as pt

from largeloss.models.graphs import gpd, terms
from largeloss.models.graphs.builder import Builder, confine, highest
from largeloss.models.graphs.gpd import Tensor
from largeloss.models.terms import PAPER, Series


def build(b: Builder) -> None:
    """The claims over the threshold, with effects on (mu, log psi, xi)."""
    series, threshold = b.options.large, b["threshold"]
    offsets = {p: _offset(b, series, p) for p in PAPER}
    together = len(series.by_type) in (0, len(PAPER))
    mu, log_psi, xi = (_from_rate_and_sigma if together else _directly)(b, series, offsets["mu"])
    for name, value in zip(PAPER, (mu, log_psi, xi), strict=True):
        if series.hierarchical(name):
            centre, sd = _gamma_normal(b, name, name, value, 1.0)
            b.keep(f"{name}_centre", pt.exp(centre) if name == "psi" else centre)
            b.keep(f"{name}_sd", sd)
        else:
            b.add(f"{name}_prior", b.log_prior_within(name, value, log=name == "psi"))
        b.keep_by_type(name, pt.exp(value) if name == "psi" else value)

    def intensity(mu: Tensor, log_psi: Tensor, xi: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        z = (threshold - mu) / pt.exp(log_psi)
        defined = xi * z > -1
        z = pt.switch(defined, z, 0.0)
        return -gpd.hazard(z, xi), log_psi + pt.log1p(xi * z), defined

    log_rate, log_sigma, base_defined = intensity(mu, log_psi, xi)
    b.keep_by_type("rate", pt.exp(log_rate))
    b.keep_by_type("sigma", pt.exp(log_sigma))
    mu, log_psi, xi = (
        pt.zeros_like(b["counts"]) + terms.grid(value, offsets[p])
        for p, value in zip(PAPER, (mu, log_psi, xi), strict=True)
    )
    log_rate, log_sigma, defined = intensity(mu, log_psi, xi)
    inside = defined & (xi * b["largest"] > -pt.exp(log_sigma)) & (xi > -1)
    b.add("support", pt.switch(inside.all() & base_defined.all(), 0.0, -np.inf))
    xi = pt.switch(inside, xi, 0.0)

    own = b["claim_cell"] * b["counts"].shape[1] + b["claim_type"]
    b.add(
        "sizes",
        gpd.excess_log_likelihood(
            b["excess"], b["uncapped"], log_sigma.ravel()[own], xi.ravel()[own]
        ),
    )
    time = b["weight"][:, None] * b["recorded"]
    if b.options.thinned:
        time = time * gpd.survival(b["floor_excess"][:, None] / pt.exp(log_sigma), xi)
    b.add("count_likelihood", b["counts"] * log_rate - time * pt.exp(log_rate))


def _unit(b: Builder, predictor: str) -> Tensor:
    return b["money_unit"] if predictor == "mu" else 1.0


def _guided(
    b: Builder, series: Series, guide: str, predictor: str
) -> tuple[Tensor, Tensor, Tensor]:
    free = b.free(guide, "type" if predictor in series.by_type else None)
    return free, b[f"{guide}_value"], (b[f"{guide}_precision"] + 4) ** -0.5


def _from_rate_and_sigma(b: Builder, series: Series, delta: Tensor | None) -> tuple[Tensor, ...]:
    """Sample (log rate, log sigma, xi), whose posterior is far rounder, and transform."""
    log_rate, log_sigma = (
        value + scale * free
        for free, value, scale in (
            _guided(b, series, g, p) for g, p in (("rate", "mu"), ("sigma", "psi"))
        )
    )
    sigma = pt.exp(log_sigma)
    reach = (
        b["largest"] if delta is None else pt.maximum(b["largest"] - delta[:, None], 1e-9 * sigma)
    )
    above = -sigma / reach.max(axis=0 if series.by_type else None)
    if series.varies_in_time("psi") or series.varies_in_time("xi"):
        above = None
    low, high = b.bounds("xi")
    xi, jacobian = confine(*_guided(b, series, "xi", "xi"), highest(low, above), high)
    b.add("to_paper_form", jacobian + log_sigma)
    mu, _ = gpd.location_scale(pt.exp(log_rate), sigma, xi, b["threshold"])
    return mu, log_sigma + xi * log_rate, xi


def _directly(b: Builder, series: Series, delta: Tensor | None) -> tuple[Tensor, ...]:
    """Sample (mu, log psi, xi) as they are, since only some of them differ by type."""
    guides = [b[f"{name}_value"].mean() for name in ("rate", "sigma", "xi")]
    mu, psi = gpd.location_scale(pt.exp(guides[0]), pt.exp(guides[1]), guides[2], b["threshold"])
    free = [b.free(p, "type" if p in series.by_type else None) / 10 for p in PAPER]
    return mu + psi * free[0], pt.log(psi) + free[1], guides[2] + free[2]


def _offset(b: Builder, series: Series, predictor: str) -> Tensor | None:
    """Time's effects. The year effect starts at 0, and rho is not confined."""
    unit = _unit(b, predictor)
    total = terms.linear(b, series, predictor, 0.1 * unit)
    if predictor not in series.yearly:
        return total
    name = series.name("year_effect", predictor)
    effect = b.keep(name, pt.concatenate([[0.0], 0.1 * unit * b.free(name, "later_year")]), "year")
    rho, sd = _gamma_normal(b, name, predictor, effect[1:], effect[:-1], slope=True)
    b.keep(series.name("rho", predictor), rho)
    b.keep(series.name("year_sd", predictor), sd)
    return terms.add_by_year(b, total, effect)


def _gamma_normal(
    b: Builder, name: str, predictor: str, y: Tensor, x: Tensor, slope: bool = False
) -> tuple[Tensor, Tensor]:
    """The prior of ``y`` with its Gamma-Normal pair. Returns the centre and the sd."""
    alpha, beta, mean, kappa = (
        b[f"{name}_prior_{key}"] for key in ("alpha", "beta", "mu", "kappa")
    )
    unit = _unit(b, predictor)
    centre = b.free(f"{name}_centre") * (1.0 if slope else unit)
    log_precision = b.free(f"{name}_precision") - 2 * pt.log(unit)
    sd = pt.exp(-log_precision / 2)
    pair = (
        alpha * log_precision
        - beta * pt.exp(log_precision)
        + terms.normal(centre, mean, sd / pt.sqrt(kappa))
    )
    b.add(f"{name}_prior", pair + terms.normal(y, centre * x, sd).sum())
    return centre, sd
