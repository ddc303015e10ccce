"""PyMC's other ways to state a distribution, each turned into the one that a `Prior` holds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from largeloss._arguments import number
from largeloss.errors import InputError

type Settings = dict[str, float]


class _Alternative(NamedTuple):
    """Some settings that may stand in place of others."""

    given: tuple[str, ...]
    replaced: tuple[str, ...]
    #: Takes the given values, in order, and returns the replaced ones.
    convert: Callable[..., tuple[float, ...]]


def _gamma(mu: float, sigma: float) -> tuple[float, float]:
    """The shape and the rate of the Gamma with this mean and standard deviation."""
    return (mu / sigma) ** 2, mu / sigma**2


def _inverse_gamma(mu: float, sigma: float) -> tuple[float, float]:
    """The shape and the scale of the inverse Gamma with this mean and standard deviation."""
    alpha = 2 + (mu / sigma) ** 2
    return alpha, mu * (alpha - 1)


def _beta_by_size(mu: float, nu: float) -> tuple[float, float]:
    """The shapes of the Beta with the mean ``mu``, where the two add up to ``nu``."""
    return mu * nu, (1 - mu) * nu


def _beta_by_spread(mu: float, sigma: float) -> tuple[float, float]:
    """The shapes of the Beta with this mean and standard deviation."""
    size = mu * (1 - mu) / sigma**2 - 1
    if size <= 0:
        raise InputError(
            "sigma of the Beta prior is too large for its mean. It must be under "
            f"{(mu * (1 - mu)) ** 0.5:.3g} of the range."
        )
    return _beta_by_size(mu, size)


_SHAPES = ("alpha", "beta")
_PRECISION = _Alternative(("tau",), ("sigma",), lambda tau: (tau**-0.5,))
_ALTERNATIVES = {
    "Normal": [_PRECISION],
    "TruncatedNormal": [_PRECISION],
    "HalfNormal": [_PRECISION],
    "LogNormal": [_PRECISION],
    "StudentT": [_PRECISION._replace(given=("lam",))],
    "Exponential": [_Alternative(("scale",), ("lam",), lambda scale: (1 / scale,))],
    "Gamma": [_Alternative(("mu", "sigma"), _SHAPES, _gamma)],
    "InverseGamma": [_Alternative(("mu", "sigma"), _SHAPES, _inverse_gamma)],
    "Beta": [
        _Alternative(("mu", "sigma"), _SHAPES, _beta_by_spread),
        _Alternative(("mu", "nu"), _SHAPES, _beta_by_size),
    ],
}


def other_names(distribution: str) -> list[str]:
    """The settings that a distribution takes beyond those that a `Prior` holds."""
    alternatives = _ALTERNATIVES.get(distribution, [])
    return list(dict.fromkeys(name for each in alternatives for name in each.given))


def in_usual_form(distribution: str, settings: Mapping[str, float]) -> Settings:
    """The ``settings`` of a distribution, with any alternative ones converted."""
    others = set(other_names(distribution)) & settings.keys()
    if not others:
        return dict(settings)
    alternatives = _ALTERNATIVES[distribution]
    for alternative in alternatives:
        if others == set(alternative.given) and not settings.keys() & alternative.replaced:
            break
    else:
        forms = [alternatives[0].replaced, *(each.given for each in alternatives)]
        choices = ", or ".join(" and ".join(f"{name}=" for name in form) for form in forms)
        raise InputError(f"A {distribution} prior takes either {choices}. Give one of these.")
    kept = {name: value for name, value in settings.items() if name not in others}
    given = {name: settings[name] for name in alternative.given}
    if distribution == "Beta":
        given = _on_unit_range(given, kept)
    values = [
        number(f"{name} of the {distribution} prior", x, above=0) for name, x in given.items()
    ]
    return kept | dict(zip(alternative.replaced, alternative.convert(*values), strict=True))


def _on_unit_range(given: Settings, bounds: Settings) -> Settings:
    """A stretched Beta's mean and standard deviation, as those of the Beta from 0 to 1."""
    lower = number("lower of the Beta prior", bounds.get("lower", 0))
    upper = number("upper of the Beta prior", bounds.get("upper", 1))
    mean = number("mu of the Beta prior", given["mu"])
    if not lower < mean < upper:
        raise InputError(
            f"mu of the Beta prior must lie between its lower and upper, {lower:g} and {upper:g}."
        )
    scaled = given | {"mu": (mean - lower) / (upper - lower)}
    if "sigma" in given:
        sigma = number("sigma of the Beta prior", given["sigma"], above=0)
        scaled["sigma"] = sigma / (upper - lower)
    return scaled
