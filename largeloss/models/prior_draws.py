"""Draws from a model's prior."""

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.models import exceedances, terms
from largeloss.models.base import Model
from largeloss.models.effects import Linear
from largeloss.models.mixture import KDEMixture
from largeloss.models.point_process import PointProcess
from largeloss.models.target import Parameter


def _draw(parameter: Parameter, size: tuple[int, ...], rng: np.random.Generator) -> Array:
    law = parameter.prior.scipy
    return law.ppf(rng.uniform(law.cdf(parameter.low), law.cdf(parameter.high), size))


def prior_draws(model: Model, claims: Claims, n: int, rng: np.random.Generator) -> dict[str, Array]:
    """``n`` draws. The claims give the years, the types and the scale of the default priors."""
    if isinstance(model, PointProcess):
        # Bounds on xi cut the joint prior, so a draw with any type outside them goes whole.
        batches: list[dict[str, Array]] = []
        _, low, high = model._parameters(claims)["xi"]
        while sum(len(batch["xi"]) for batch in batches) < n:
            draws = _point_process(model, claims, n, rng)
            inside = ((draws["xi"] > low) & (draws["xi"] < high)).reshape(n, -1).all(axis=1)
            batches.append({name: values[inside] for name, values in draws.items()})
        return {name: np.concatenate([batch[name] for batch in batches])[:n] for name in batches[0]}
    parameters = model._parameters(claims)
    if not isinstance(model, KDEMixture):
        fixed = {"threshold": np.full(n, model.target(claims).data.get("highest_threshold", 0.0))}
        return fixed | {name: _draw(p, (n,), rng) for name, p in parameters.items()}
    candidates = model.candidates(claims)
    weights = np.exp(parameters.pop("threshold").log_density(candidates))
    draws = {name: _draw(p, (n,), rng) for name, p in parameters.items()}
    chosen = rng.choice(len(candidates), n, p=weights / weights.sum())
    medians = np.array([exceedances.median_excess(claims, u) for u in candidates])
    return draws | {
        "threshold": candidates[chosen],
        "sigma": draws["relative_sigma"] * medians[chosen],
    }


def _point_process(
    model: PointProcess, claims: Claims, n: int, rng: np.random.Generator
) -> dict[str, Array]:
    parameters, types = model._parameters(claims), len(terms.types_of(model.effects, claims)[0])
    widths = {e._label: len(e._terms) for e in model.effects if isinstance(e, Linear)}
    draws = {name: _draw(p, (n,), rng) for name, p in parameters.items()}
    for series in [model.series, *[model.series.small()] * ("small_rate" in parameters)]:
        for predictor in series.by_type:
            name = series.prefix + predictor
            if series.pooled:
                centre = draws[f"{name}_centre"] = draws[name]
                spread = draws[f"{name}_sd"][:, None] * rng.standard_normal((n, types))
                draws[name] = (
                    centre[:, None] + spread
                    if predictor == "xi"
                    else centre[:, None] * np.exp(spread)
                )
            else:
                draws[name] = _draw(parameters[name], (n, types), rng)
        for label, predictor in series.linear:
            name = series.name(label, predictor)
            draws[name] = _draw(parameters[name], (n, widths[label]), rng)
        for predictor in series.yearly:
            path = [draws[series.name("year_sd", predictor)] * rng.standard_normal(n)]
            for _ in claims.calendar[1:]:
                path.append(terms.next_year(series, draws, predictor, path[-1], rng))
            draws[series.name("year_effect", predictor)] = np.stack(path, axis=1)
    return draws
