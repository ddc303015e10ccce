"""The point process's PyMC graph."""

import pytensor.tensor as pt

from largeloss.models.graphs import gpd, paper_form, terms
from largeloss.models.graphs.builder import Builder
from largeloss.models.graphs.gpd import Tensor
from largeloss.models.terms import PAPER, Series


def build(b: Builder) -> None:
    """Poisson counts over the threshold, GPD excesses, and Poisson counts under it."""
    large, small = b.options.large, b.options.small
    if large.predictors == PAPER:
        paper_form.build(b)
    else:
        rate = _counts(b, large, _sizes(b, large))
        if b.derived:
            mu, psi = gpd.location_scale(rate, b.model["sigma"], b.model["xi"], b["threshold"])
            b.keep_by_type("mu", mu)
            b.keep_by_type("psi", psi)
    if small is not None:
        _counts(b, small, None)


def _sizes(b: Builder, series: Series) -> Tensor | None:
    """The excesses' likelihood. Returns the share of claims over the floor, by (cell, type)."""
    sigma_offset, xi_offset = (terms.offset(b, series, p) for p in ("sigma", "xi"))
    timeless = sigma_offset is None and xi_offset is None
    largest = b["largest_by_type"][None, :] if timeless else b["largest"]

    def reduced(bound: Tensor, predictor: str) -> Tensor:
        return bound.max(axis=0) if predictor in series.by_type else bound.max()

    above, xi_high = None, b.target.parameters["xi"].high
    if timeless and xi_high < 0:
        # A prior that allows only light tails leaves room for xi only if sigma is large enough.
        above = reduced(pt.log(-b["xi_prior_high"] * largest), "sigma")
    log_sigma = terms.base(b, series, "sigma", -_mean(sigma_offset), above)
    b.keep_by_type("sigma", pt.exp(log_sigma))
    sigma = pt.exp(terms.grid(log_sigma, sigma_offset))

    # Every claim must lie inside the support: xi > -sigma / excess.
    bound = -sigma / largest
    if xi_offset is not None:
        bound = pt.maximum(bound, -1) - xi_offset[:, None]
    # In the GPD's likelihood, xi falls by half of any rise in log sigma.
    rise = log_sigma + _mean(sigma_offset) - b["sigma_value"]
    shift = -(rise if "xi" in series.by_type else rise.mean()) / 2 - _mean(xi_offset)
    xi = terms.base(b, series, "xi", shift, reduced(bound, "xi"))
    b.keep_by_type("xi", xi)

    if timeless:
        own = (x[b["point_type"]] if x.ndim else x for x in (log_sigma, xi))
        sizes = b["point_weight"] * gpd.excess_log_likelihood(b["point"], b["point_uncapped"], *own)
    else:
        own = (_of_claims(b, *pair) for pair in ((log_sigma, sigma_offset), (xi, xi_offset)))
        sizes = gpd.excess_log_likelihood(b["excess"], b["uncapped"], *own)
    b.add("sizes", sizes)
    if not b.options.thinned:
        return None
    return gpd.survival(b["floor_excess"][:, None] / sigma, terms.grid(xi, xi_offset))


def _counts(b: Builder, series: Series, seen: Tensor | None) -> Tensor:
    """The Poisson likelihood of the counts by cell and type. Returns the base rate."""
    prefix, weight, offset = series.prefix, b["weight"], terms.offset(b, series, "rate")
    total, shift = 0.0, 0.0
    if offset is not None:
        total = (b[f"{prefix}counts_by_cell"] * offset).sum()
        weight = weight * pt.exp(offset)
        # The claims fix the rate averaged over time, so that is what the sampler moves.
        shift = pt.log(b["weight"].sum() / weight.sum())
    log_rate = terms.base(b, series, "rate", shift) + b["zeros_by_type"]
    time = weight.sum() if seen is None else (weight[:, None] * seen).sum(axis=0)
    time = time * b[f"{prefix}recorded"]
    by_type = b[f"{prefix}counts_by_type"] * log_rate - pt.exp(log_rate) * time
    b.add(f"{prefix}count_likelihood", total + by_type.sum())
    return b.keep_by_type(f"{prefix}rate", pt.exp(log_rate))


def _mean(offset: Tensor | None) -> Tensor:
    return 0.0 if offset is None else offset.mean()


def _of_claims(b: Builder, base: Tensor, offset: Tensor | None) -> Tensor:
    own = base[b["claim_type"]] if base.ndim else base
    return own if offset is None else own + offset[b["claim_cell"]]
