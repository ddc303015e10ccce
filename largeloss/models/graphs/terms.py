"""The effects as PyMC terms, in coordinates that have no funnel.

A group-level value is sampled as its conditional mean plus its conditional standard deviation
times a free variable, under the normal approximation that the guides give. That is the
non-centred form where the claims say little, and the centred form where they say much. The exact
prior and the map's Jacobian are then added, so the posterior does not depend on the guides.
"""

import pytensor.tensor as pt

from largeloss.models.graphs.builder import Builder, confine, highest
from largeloss.models.graphs.gpd import Tensor
from largeloss.models.terms import Series

#: Typical sizes of an effect, which set the scale of its free variable.
_SPREAD = {"rate": 0.4, "sigma": 0.3, "xi": 0.1}
#: A claim's information on each predictor, roughly; and the default prior's.
_INFORMATION = {"rate": 1.0, "sigma": 0.5, "xi": 0.5}
_PRIOR_PRECISION = {"rate": 0.25, "sigma": 0.25, "xi": 4.0}


def normal(value: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
    """The normal log density, up to a constant."""
    return -pt.log(sd) - ((value - mean) / sd) ** 2 / 2


def linear(b: Builder, series: Series, predictor: str, scale: Tensor = 0.1) -> Tensor | None:
    """The sum of a predictor's linear effects in each cell, or None."""
    total = None
    for label in series.labels(predictor):
        name, dim = series.name(label, predictor), f"{label}_term"
        coefficients = b.keep(name, b.parameter(name, 0.0, scale, dim=dim), dim)
        term = (b[f"{label}_design"] * coefficients).sum(axis=1)
        total = term if total is None else total + term
    return total


def add_by_year(b: Builder, total: Tensor | None, effect: Tensor) -> Tensor:
    """A value for each year, added to one for each cell."""
    by_cell = effect if b.options.steps == 1 else pt.repeat(effect, b.options.steps)
    return by_cell if total is None else total + by_cell


def offset(b: Builder, series: Series, predictor: str) -> Tensor | None:
    """All that time adds to a predictor in each cell, or None."""
    total = linear(b, series, predictor)
    if predictor not in series.yearly:
        return total
    effect_name, rho_name, sd_name = (
        series.name(s, predictor) for s in ("year_effect", "rho", "year_sd")
    )
    rho = b.keep(rho_name, b.parameter(rho_name, 0.0, 0.5))
    sd = b.keep(sd_name, b.parameter(sd_name, _SPREAD[predictor], _SPREAD[predictor]))
    innovation = sd * pt.sqrt(1 - rho**2)

    prior = (1 - rho) ** 2 + rho * b["wave_roughness"] + rho * (1 - rho) * b["wave_ends"]
    data = _INFORMATION[predictor] * b[f"{series.prefix}wave_precision"]
    precision = prior / innovation**2 + data
    waves = b.free(effect_name, "year") / pt.sqrt(precision)
    if predictor == "rate":
        unexplained = b[f"{series.prefix}year_value"]
        if total is not None:
            unexplained = unexplained - total.reshape((-1, b.options.steps)).mean(axis=1)
        waves += data / precision * (b["waves"] * unexplained).sum(axis=1)
    effect = b.keep(effect_name, (b["waves"] * waves[:, None]).sum(axis=0), "year")

    path = normal(effect[0], 0, sd) + normal(effect[1:], rho * effect[:-1], innovation).sum()
    b.add(f"{effect_name}_prior", path - pt.log(precision).sum() / 2)
    return add_by_year(b, total, effect)


def base(
    b: Builder, series: Series, predictor: str, shift: Tensor = 0.0, above: Tensor | None = None
) -> Tensor:
    """A predictor's value without time's effects: by type, or one for all.

    ``shift`` moves the guide. ``above`` is the likelihood's lower bound, in the same shape.
    """
    name, log = series.prefix + predictor, predictor != "xi"
    value, precision = b[f"{name}_value"] + shift, b[f"{name}_precision"]
    vague = _PRIOR_PRECISION[predictor]
    if not series.hierarchical(predictor):
        dim = "type" if predictor in series.by_type else None
        return b.parameter(name, value, (precision + vague) ** -0.5, dim=dim, log=log, above=above)

    sd = b.keep(f"{name}_sd", b.parameter(f"{name}_sd", _SPREAD[predictor], _SPREAD[predictor]))
    # Each type's pull on the centre; and the share of the way to its guide that its mean goes.
    pull = precision / (1 + precision * sd**2)
    trust = pull * sd**2
    total = pull.sum() + vague
    guess = ((pull * value).sum() + vague * value.mean()) / total
    centre = b.parameter(name, guess, total**-0.5, log=log, label=f"{name}_centre")
    b.keep(f"{name}_centre", pt.exp(centre) if log else centre)

    low, high = (None, None) if log else b.bounds(name)
    mean, spread = centre + trust * (value - centre), sd / pt.sqrt(1 + precision * sd**2)
    each, jacobian = confine(b.free(name, "type"), mean, spread, highest(low, above), high)
    b.add(f"{name}_types", normal(each, centre, sd) + jacobian)
    return each


def grid(base: Tensor, offset: Tensor | None) -> Tensor:
    """A predictor, broadcastable to (cell, type)."""
    return pt.atleast_2d(base) if offset is None else base + offset[:, None]
