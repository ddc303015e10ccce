"""The point process in PyMC: Poisson counts over the threshold, and GPD amounts."""

import pytensor.tensor as pt

from largeloss.distributions.gpd import mu_and_psi, rate_and_sigma
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.distributions.symbolic.gpd import GeneralizedPareto, survival
from largeloss.models.effects.contract import PAPER
from largeloss.models.symbolic.benchmarks import gpd_per_claim, next_year, observe_benchmarks
from largeloss.models.symbolic.declarer import Declarer
from largeloss.models.symbolic.predictors import by_cell, declare_small_claims, level

#: The expected count of a cell whose intensity is undefined, which rules those parameters out.
IMPOSSIBLE = 1e15


def declare(m: Declarer) -> None:
    """Each predictor has a level and effects; in the paper's form they are (mu, psi, xi)."""
    series = m.target.structure.large
    threshold = m["threshold"]
    declare_small_claims(m)
    levels = [level(m, series, name) for name in series.predictors]
    cells = [by_cell(m, series, *pair) for pair in zip(series.predictors, levels, strict=True)]
    if "benchmark_log" in m:
        _observe_benchmarks(m, levels)
    if series.predictors == PAPER:
        _declare_paper_form(m, levels, cells)
        return
    rate, sigma, xi = cells
    m.observe_counts("count", rate * _exposure(m, sigma, xi))
    _observe_claims(m, sigma, xi)
    if m.for_user:
        mu, psi = mu_and_psi(TENSOR, *[*levels, threshold])
        m.keep_by_type("mu", mu)
        m.keep_by_type("psi", psi)


def _exposure(m: Declarer, sigma: Tensor, xi: Tensor) -> Tensor:
    """Years times volume, times the share of claims that reach a floor over the threshold."""
    if "floor" not in m:
        return m["exposure"]
    return m["exposure"] * survival((m["floor"] - m["threshold"]) / sigma, xi)


def _observe_claims(m: Declarer, sigma: Tensor, xi: Tensor) -> None:
    sigma = m.of_claims(sigma)
    xi = m.of_claims(xi)
    start = m["threshold"]
    if "claim_floor" in m:
        # A GPD truncated at a floor is the GPD from there, with a larger scale.
        start = m["claim_floor"]
        sigma = pt.maximum(sigma + xi * (start - m["threshold"]), 0.0)
    m.observe_claims(GeneralizedPareto, sigma, xi, start)


def _observe_benchmarks(m: Declarer, levels: list[Tensor]) -> None:
    predictors = m.target.structure.large.predictors
    rate, sigma, xi = (next_year(m, *pair) for pair in zip(predictors, levels, strict=True))
    if predictors == PAPER:
        rate, sigma = rate_and_sigma(TENSOR, rate, sigma, xi, m["threshold"])
    observe_benchmarks(m, rate * gpd_per_claim(m, sigma, xi, m["threshold"]))


def _declare_paper_form(m: Declarer, levels: list[Tensor], cells: list[Tensor]) -> None:
    """Smith and Goodman's (2000) form: a cell's rate and scale follow from its mu, psi and xi."""
    level_rate, level_sigma = rate_and_sigma(TENSOR, *[*levels, m["threshold"]])
    m.keep_by_type("rate", level_rate)
    m.keep_by_type("sigma", level_sigma)
    mu, psi, xi = cells
    _, sigma = rate_and_sigma(TENSOR, mu, psi, xi, m["threshold"])
    defined = (sigma > 0) & (level_sigma > 0) & (xi > -1)
    # Where the intensity is undefined, any harmless mu keeps the gradient finite.
    safe_mu = pt.switch(defined, mu, m["threshold"])
    rate, safe_sigma = rate_and_sigma(TENSOR, safe_mu, psi, xi, m["threshold"])
    mean = pt.switch(defined, rate * _exposure(m, safe_sigma, xi), IMPOSSIBLE)
    m.observe_counts("count", pt.minimum(mean, IMPOSSIBLE))
    _observe_claims(m, pt.maximum(sigma, 0.0), xi)
